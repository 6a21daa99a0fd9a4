"""Fills in what a row takes from the row above it: its section, square, label and location, and its ditto marks."""

from collections.abc import Iterator
from dataclasses import dataclass

from soilbook.config.language import say
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Reading, Row
from soilbook.ingest.cells.ditto import expand_partial_ditto
from soilbook.ingest.tables.struck import with_dependent_fields

# The fields that an empty cell takes from above. Each is also an attribute of `Row`, which holds the result.
FILLED_DOWN = ("label", "location", "section", "square")


@dataclass
class FillState:
    """What the next row can take from the rows before it."""

    row_above: Row | None = None
    section: str | None = None
    square: str | None = None

    def clear(self) -> None:
        self.row_above = None
        self.section = None
        self.square = None


def fill_row(row: Row, state: FillState) -> list[Finding]:
    """Fills the row in place, and moves `state` on past it."""
    above = state.row_above
    findings: list[Finding] = []
    for name, cell in row.cells.items():
        if cell.qualifier == "ditto":
            findings += _resolve_ditto(row, name, above)
            if above and name in above.struck:
                findings += _inherit_strike(row, name)
    if above and above.struck:
        findings += _check_names_from_struck_row(row, above)

    typed_label = row.text("label")
    is_same_profile = above is not None and typed_label in (None, above.label)
    _fill_section_and_square(row, state, is_same_profile=is_same_profile)
    # Surface samples and sites each stand for themselves, so only a horizon takes the label above it.
    is_horizon = row.table.role == "horizons" and "top_cm" in row.table.columns
    row.label = typed_label or (above.label if above and is_horizon else None)
    row.location = row.text("location") or (above.location if above else None)
    state.row_above = row
    return findings


def _fill_section_and_square(row: Row, state: FillState, *, is_same_profile: bool) -> None:
    """Each comes from the row's cell, or else from a marker just above the row, or else from the rows before."""
    table = row.table
    section = row.text("section") or row.section
    if section:
        if section != state.section:
            state.square = None
        state.section = section
    elif table.role == "sites" and "section" in table.columns and not is_same_profile:
        state.section = None
    if "square" in table.columns and not is_same_profile:
        state.square = None
    state.square = row.text("square") or row.square or state.square
    row.section = state.section
    row.square = state.square


def _resolve_ditto(row: Row, name: str, above: Row | None) -> Iterator[Finding]:
    """Replaces a ditto mark with what stands above it."""
    cell = row.cells[name]
    source = _ditto_source(above, name) if above else None
    if source is None or source.qualifier == "unreadable":
        row.cells[name] = Reading(cell.raw, qualifier="unreadable")
        if not _is_bottom_of_range(row, name):
            message = say('"{typed}" has nothing readable above it. Type the value in full.', typed=cell.raw)
            yield row.finding("ditto_without_source", DEPTHS if name == "top_cm" else name, message)
    elif isinstance(cell.value, str):  # the mark stands beside other text
        expansion = expand_partial_ditto(cell.value, str(source.value))
        row.cells[name] = Reading(cell.raw, expansion.text, repair="ditto")
        message = say(
            '"{typed}" under "{value}" is read as "{other_typed}".',
            typed=cell.raw,
            value=source.value,
            other_typed=expansion.text,
        )
        yield row.finding("partial_ditto" if expansion.is_sure else "doubtful_repair", name, message)
    else:
        row.cells[name] = Reading(cell.raw, source.value, source.qualifier, repair="ditto")


def _ditto_source(above: Row, name: str) -> Reading | None:
    """What a ditto mark under this row repeats. An empty cell repeats as missing, but a name must be there."""
    if name in ("label", "location", "section"):
        if filled_down := getattr(above, name):
            return Reading("", filled_down)
        return Reading("", qualifier="missing") if name == "section" else None
    return above.cells.get(name) or Reading("", qualifier="missing")


def _is_bottom_of_range(row: Row, name: str) -> bool:
    """Whether the field is a bottom that shares its cell with the top. That cell is reported once, for the top."""
    return name == "bottom_cm" and row.table.columns[name] == row.table.columns.get("top_cm")


def _inherit_strike(row: Row, name: str) -> Iterator[Finding]:
    """A ditto mark under a struck cell is struck too. It keeps the value, so that the user can mark it as right."""
    if name in row.struck or name in FILLED_DOWN:
        return
    row.struck[name] = ""
    if not _is_bottom_of_range(row, name):
        message = say(
            '"{typed}" repeats a cell that is struck through. Type the value in full.', typed=row.cells[name].raw
        )
        yield row.finding("struck_through", with_dependent_fields(row, name), message)


def _check_names_from_struck_row(row: Row, above: Row) -> Iterator[Finding]:
    """Names are filled down from a struck row, since its profile may well go on below it. The first is reported."""
    struck_names = [name for name in FILLED_DOWN if name in above.struck]
    if row.is_struck_out:  # it only passes them on, and the first row that is not struck gets the finding
        row.struck.update({name: "" for name in struck_names if name not in row.cells})
        return
    for name in struck_names:
        if getattr(above, name) and _takes_from_above(row, name):
            message = say(
                '"{value}" is taken from row {row}, where it is struck through. Type it here if it holds, with any '
                "coordinates.",
                value=getattr(above, name),
                row=above.sheet_row,
            )
            yield row.finding("filled_from_struck_row", name, message, related=(above.place(name),))
            return


def _takes_from_above(row: Row, name: str) -> bool:
    if name in row.cells:
        return row.cells[name].repair == "ditto"
    return name != "label" or "top_cm" in row.table.columns
