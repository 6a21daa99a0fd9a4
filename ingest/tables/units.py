"""Finds the factor from a column's unit to its field's, and notices fractions that stand for percentages."""

from collections.abc import Iterable

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.project import Hints
from soilbook.config.spelling import number_text, text_key
from soilbook.db.records import DEPTHS, Table
from soilbook.ingest.cells.inches import UNIT_OF_MARK
from soilbook.ingest.tables.draft import TableDraft

TEXTURE_FRACTIONS = ("coarse_sand_pct", "fine_sand_pct", "sand_pct", "silt_pct", "clay_pct")
MIN_FRACTIONS_IN_TEXTURE = 3  # so many columns describe a whole texture, as sand, silt and clay do
# Percentages that are far above 1 in almost any soil
_LARGE_PERCENTAGES = (
    "porosity_pct",
    "base_saturation_pct",
    "field_capacity_pct",
    "water_retention_pct",
    "wilting_point_pct",
)
_MIN_VALUES_TO_ASSUME_FRACTIONS = 3


def normalise_stated_units(hints: Hints) -> dict[str, str]:
    """The user's `units` by folded header or field, with the marks for inches and feet spelt out."""
    return {text_key(header): UNIT_OF_MARK.get(unit, unit) for header, unit in hints.units.items()}


def stated_unit_factor(draft: TableDraft, name: str) -> float | None:
    """The factor from the unit that the user or else the header states, to the field's. None if neither states one.

    Raises `SoilbookError` if the user's unit is no unit of that field.
    """
    match = draft.assignment.matches.get(name)
    if match is None:
        return None
    field = draft.vocabulary.field(name)
    header = draft.header(name)
    users_unit = draft.stated_units.get(text_key(header)) or draft.stated_units.get(text_key(name))
    if name in DEPTHS:
        users_unit = users_unit or draft.stated_units.get("depth")
    unit = users_unit or match.unit
    factor = draft.vocabulary.factor(field, unit or "")
    if users_unit and factor is None:
        message = say(
            '"{header}" cannot be converted from "{told}". Its units are: {known}.',
            header=header,
            told=users_unit,
            known=", ".join(draft.vocabulary.units.get(field.quantity, ())) or "none",
        )
        raise SoilbookError(message)
    if match.scale != 1:
        factor = (factor or 1) * match.scale
        message = say(
            '"{header}" counts an oxide. It is multiplied by {factor:g} to give {caption}.',
            header=header,
            factor=factor,
            caption=field.caption,
        )
        draft.report_column("unit_converted", name, message)
    elif match.is_unit_assumed and not users_unit:
        message = say(
            '"{header}" is read in {unit}, because only then do its values fit. '
            "State its unit with `units` to be sure.",
            header=header,
            unit=unit,
        )
        draft.report_column("unit_assumed", name, message)
    elif factor not in (None, 1):
        message = say('"{header}" is converted from {told} to {unit}.', header=header, told=unit, unit=field.unit)
        draft.report_column("unit_converted", name, message)
    _record_factor(draft.table, name, factor or 1)
    return factor


def _record_factor(table: Table, name: str, factor: float) -> None:
    if column := table.columns.get(name):
        table.columns[name] = column._replace(factor=column.factor * factor)


def convert_fractions_to_percent(draft: TableDraft, columns_without_unit: set[str]) -> None:
    """Multiplies by 100 the percentages that never exceed 1. A whole texture is judged as one, whatever its unit."""
    table = draft.table
    texture = [name for name in TEXTURE_FRACTIONS if name in table.columns]
    if len(texture) >= MIN_FRACTIONS_IN_TEXTURE:
        groups = [texture]
    else:
        groups = [[name] for name in texture if name in columns_without_unit]
    groups += [[name] for name in _LARGE_PERCENTAGES if name in columns_without_unit]
    for names in groups:
        numbers = (row.number(name) for name in names for row in table.rows)
        non_zero = [number for number in numbers if number]
        says_fraction = any("fraction" in draft.header(name).lower() for name in names)
        fewest_values = 1 if says_fraction else _MIN_VALUES_TO_ASSUME_FRACTIONS
        if len(non_zero) < fewest_values or max(non_zero) > 1:
            continue
        rescale_columns(table, names, factor=100, repair="fraction")
        for name in names:
            message = say(
                '"{header}" is never above 1, so it is read as a fraction and multiplied by 100. '
                "State its unit with `units` to be sure.",
                header=draft.header(name),
            )
            draft.report_column("unit_assumed", name, message)


def rescale_columns(table: Table, names: Iterable[str], *, factor: float, repair: str) -> None:
    """Multiplies the numbers in these columns, and records the repair in each cell."""
    for name in names:
        _record_factor(table, name, factor)
        for row in table.rows:
            value = row.number(name)
            if value is not None:
                row.cells[name] = row.cells[name]._replace(value=float(number_text(value * factor)), repair=repair)
