"""Runs the steps that read a table's positions."""

from soilbook.db.findings import Finding
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.headers.axes import AxisHeader, parse_axis_heading
from soilbook.ingest.tables.positions.coordinates import read_coordinates
from soilbook.ingest.tables.positions.hemispheres import (
    interpret_ambiguous_letters,
    read_hemisphere_columns,
    store_signed_coordinates,
    swap_columns_if_letters_say_so,
    warn_of_mixed_signs,
)
from soilbook.ingest.tables.positions.packed import unpack_packed_degrees
from soilbook.ingest.tables.positions.points import AXES, AXIS_FIELD_SUFFIXES, PositionDraft, TypedPoint
from soilbook.ingest.tables.positions.zones import read_zones
from soilbook.ingest.tables.struck import mark_struck_fields

# The fields whose columns are read here
POSITION_FIELDS = ("xy", "xy_hemisphere", "zone", *(axis + suffix for axis in AXES for suffix in AXIS_FIELD_SUFFIXES))


def read_positions(draft: TableDraft, decimal_mark: str | None) -> list[Finding]:
    """Gives each row its cells `x`, `y` and `zone`, as far as the table has them."""
    table = draft.table
    if not any(name in table.columns for name in (*AXES, "xy")):
        return []
    mark_struck_fields(table, draft.sheet)  # so that nothing is filled down from a struck cell
    positions = PositionDraft(
        table=table,
        cells_by_column=draft.cells_by_column,
        points=[TypedPoint(row) for row in table.rows],
        axis_headers=_axis_headers(draft),
        vocabulary=draft.vocabulary,
        words=words_of(draft.vocabulary),
    )
    read_coordinates(positions, decimal_mark)
    read_hemisphere_columns(positions)
    unpack_packed_degrees(positions)
    interpret_ambiguous_letters(positions)
    swap_columns_if_letters_say_so(positions)
    warn_of_mixed_signs(positions)
    read_zones(positions)
    store_signed_coordinates(positions)
    return positions.findings


def _axis_headers(draft: TableDraft) -> dict[str, AxisHeader]:
    headers = {}
    for axis in AXES:
        column = draft.table.columns.get(axis)
        header = parse_axis_heading(draft.block.headings[column.position], draft.vocabulary) if column else None
        headers[axis] = header or AxisHeader()
    if all(header.letter == "o" for header in headers.values()):  # over both axes, it was typed for a degree sign
        return {axis: header._replace(letter=None) for axis, header in headers.items()}
    return headers
