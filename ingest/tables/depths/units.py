"""Infers the unit of a depth column whose header states none."""

from soilbook.config.language import say
from soilbook.config.spelling import text_key
from soilbook.db.records import DEPTHS
from soilbook.ingest.cells.depths import Depth, parse_depth
from soilbook.ingest.cells.inches import CENTIMETRES_PER_UNIT, mentions_inches_or_feet
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.tables.draft import TableDraft

_MAX_QUOTED_CHARACTERS = 80


def implied_depth_factor(draft: TableDraft, name: str) -> float | None:
    """The factor to cm, from the unit of the horizon's other limit, or from inches or feet that some cells name.

    Returns None if nothing implies a unit other than cm.
    """
    depth_columns = [limit for limit in DEPTHS if limit in draft.table.columns] if name in DEPTHS else [name]
    for column_name in depth_columns:
        unit = draft.stated_units.get(text_key(draft.header(column_name))) or draft.assignment.matches[column_name].unit
        factor = draft.vocabulary.factor(draft.vocabulary.field(name), unit or "")
        if factor == 1:
            return None
        if unit and factor:
            _report_assumed_unit(draft, name, unit)
            return factor
    return _factor_from_cells(draft, name, _distinct_depths(draft, depth_columns))


def _distinct_depths(draft: TableDraft, names: list[str]) -> list[Depth]:
    """The depths in these columns, except 0, which is the same in any unit."""
    words = words_of(draft.vocabulary)
    cells = {cell for name in names for cell in draft.column_cells(name)}
    depths = (parse_depth(cell, words) for cell in cells)
    return [depth for depth in depths if depth and (depth.top or depth.bottom)]


def _factor_from_cells(draft: TableDraft, name: str, depths: list[Depth]) -> float | None:
    """Depths with no unit are in inches or feet if all the depths that have a unit are."""
    units = {depth.imperial_unit for depth in depths if not depth.takes_column_unit}  # None for a metric unit
    if not units and name != "bottom_cm":  # one warning is enough for top and bottom
        _warn_if_sheet_mentions_inches(draft, name)
    if not any(units) or not any(depth.takes_column_unit for depth in depths):
        return None
    unit = units.pop() if len(units) == 1 else None
    _report_assumed_unit(draft, name, unit or "cm")
    return CENTIMETRES_PER_UNIT[unit] if unit else None


def _report_assumed_unit(draft: TableDraft, name: str, unit: str) -> None:
    message = say(
        '"{header}" states no unit, but other depths do. Those without one are read in "{unit}". '
        "State its unit with `units` to be sure.",
        header=draft.header(name),
        unit=unit,
    )
    draft.report_column("unit_assumed", name, message)


def _warn_if_sheet_mentions_inches(draft: TableDraft, name: str) -> None:
    """A title, a legend or a column of units may say what the header does not."""
    later_data_rows = set(draft.block.rows[1:])  # a column of units shows in the first data row already
    for number, cells in draft.sheet.rows.items():
        if number in later_data_rows:
            continue
        for cell in cells:
            if isinstance(cell, str) and mentions_inches_or_feet(cell):
                message = say(
                    '"{header}" is read as centimetres, but the sheet says "{typed}". State its unit with `units`.',
                    header=draft.header(name),
                    typed=cell[:_MAX_QUOTED_CHARACTERS],
                )
                draft.report_column("depth_unit_doubtful", name, message)
                return
