"""Reads a column of depth ranges into tops and bottoms, and converts limits that are in unstated metres."""

from soilbook.config.language import later, say
from soilbook.config.spelling import tidy
from soilbook.db.records import DEPTHS, Reading, Row, Table, interval_text
from soilbook.ingest.cells.depths import (
    ALL_METRES,
    FROM_DATE,
    LIKELY_METRES,
    POINT_FOR_DASH,
    SINGLE_NUMBER,
    Depth,
    parse_depth,
    parse_depths,
)
from soilbook.ingest.cells.inches import has_fraction
from soilbook.ingest.cells.reader import CellRemark, unreadable
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.depths.neighbours import look_like_metres, resolve_depths
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.units import rescale_columns

_SURFACE = Reading("", 0.0, repair="surface sample")


def read_depth_ranges(draft: TableDraft, factor: float | None, *, has_single_numbers: bool) -> None:
    """Reads the column `depth`, which then stands for both `top_cm` and `bottom_cm`.

    `factor` converts the column's unit to cm, and is None if nothing gives that unit. Without
    `has_single_numbers`, a single number is unreadable; with it, it is stored as a top.
    """
    table = draft.table
    words = words_of(draft.vocabulary)
    cells = draft.column_cells("depth")
    column = table.columns.pop("depth")
    table.columns.update(dict.fromkeys(DEPTHS, column))

    parsed = parse_depths(cells, words)
    if not has_single_numbers:
        parsed = [None if depth and depth.interpretation == SINGLE_NUMBER else depth for depth in parsed]
    depths = resolve_depths(parsed, factor)
    if any(depth and depth.interpretation == ALL_METRES for depth in depths):
        message = say('"{header}" holds only small decimal numbers, and is read as metres.', header=column.header)
        draft.report_column("unit_assumed", "top_cm", message)
    if any(depth and depth.interpretation == POINT_FOR_DASH for depth in depths):
        message = say(
            '"{header}" is read as ranges with a point for the dash, so that 0.20 is 0-20.', header=column.header
        )
        draft.report_column("depth_guessed", "top_cm", message)
    if any(depth and depth.imperial_unit for depth in parsed):
        message = say('Inches and feet in "{header}" are converted to cm.', header=column.header)
        draft.report_column("unit_converted", "top_cm", message)

    is_converted = factor not in (None, 1)
    for row, cell, depth in zip(table.rows, cells, depths):
        if depth:
            remark = _store_depth(row, cell_text(cell), depth, is_converted=is_converted)
        else:
            remark = _store_non_depth(row, cell, meaning=words.meaning(tidy(cell_text(cell))))
        if remark:
            draft.report_cell(row, DEPTHS, remark)


def _store_depth(row: Row, raw: str, depth: Depth, *, is_converted: bool) -> CellRemark | None:
    repair = None if depth.interpretation == SINGLE_NUMBER else depth.interpretation
    if repair is None and (depth.imperial_unit or is_converted):
        repair = "unit"
    bottom = None if depth.bottom is None else float(depth.bottom)
    row.cells["top_cm"] = Reading(raw, float(depth.top), repair=repair)
    row.cells["bottom_cm"] = Reading(raw, bottom, repair=repair)
    return _repair_remark(raw, depth)


def _repair_remark(raw: str, depth: Depth) -> CellRemark | None:
    # Single numbers, metres and points for dashes are reported once for the whole column.
    if depth.interpretation is None or depth.interpretation in (SINGLE_NUMBER, ALL_METRES, POINT_FOR_DASH):
        return None
    interval = interval_text((depth.top, depth.bottom))
    if depth.interpretation == FROM_DATE:
        return CellRemark("date_as_depth", say('The date "{raw}" is read as {depth} cm.', raw=raw, depth=interval))
    message = say(
        'Depth "{raw}" is read as {depth} cm ({how}).', raw=raw, depth=interval, how=say(depth.interpretation)
    )
    if depth.interpretation == LIKELY_METRES:
        return CellRemark("doubtful_repair", message + " " + say("Check it on the page."))
    return CellRemark("depth_repaired", message)


def _store_non_depth(row: Row, cell: Cell, *, meaning: str | None) -> CellRemark | None:
    if meaning in ("ditto", "missing"):
        row.cells.update(dict.fromkeys(DEPTHS, Reading(cell_text(cell), qualifier=meaning)))
        return None
    if cell is None:
        return None
    reading, remark = unreadable(cell, title=later("Depth"), expected=say("a range such as 0-20"))
    row.cells.update(dict.fromkeys(DEPTHS, reading))
    return remark


def read_ranges_among_tops(draft: TableDraft) -> None:
    """A top such as "65+" or "18-30", beside an empty bottom, gives both limits."""
    table = draft.table
    if table.columns["top_cm"].factor != 1:
        return
    words = words_of(draft.vocabulary)
    for row in table.rows:
        cell = row.cells.get("top_cm")
        if cell is None or cell.qualifier != "unreadable" or "bottom_cm" in row.cells:
            continue
        depth = parse_depth(cell.raw, words)
        if depth is None or depth.interpretation is not None:
            continue
        place = row.place("top_cm")
        draft.findings = [finding for finding in draft.findings if finding.place != place]
        _store_depth(row, cell.raw, depth, is_converted=False)
        interval = interval_text((depth.top, depth.bottom))
        message = say('The top "{raw}" is read as {depth} cm.', raw=cell.raw, depth=interval)
        draft.report_cell(row, DEPTHS, CellRemark("depth_repaired", message))


def convert_unstated_metres(draft: TableDraft, columns_without_unit: set[str]) -> None:
    """Deals with columns of tops, bottoms or thicknesses that state no unit, and are in metres."""
    table = draft.table
    limits = [name for name in DEPTHS if name in table.columns]
    if columns_without_unit.issuperset(limits) and _limits_are_metres(table):
        rescale_columns(table, limits, factor=100, repair=ALL_METRES)
        message = say("The depths are all small decimal numbers, and are read as metres.")
        draft.report_column("unit_assumed", limits[0], message)


def read_as_surface_samples(table: Table) -> None:
    """Gives each row the top 0 and no bottom."""
    for row in table.rows:
        row.cells["top_cm"] = _SURFACE


def _limits_are_metres(table: Table) -> bool:
    cells = [row.cells[name] for row in table.rows for name in DEPTHS if name in row.cells]
    if any(cell.repair == "unit" or has_fraction(cell.raw) for cell in cells):
        return False
    limits = (row.number(name) for row in table.rows for name in DEPTHS)
    return look_like_metres([abs(limit) for limit in limits if limit is not None])
