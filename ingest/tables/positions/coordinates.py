"""Reads each row's two coordinates as they were typed, whichever way the table spreads them over its columns."""

from soilbook.config.spelling import tidy
from soilbook.db.records import Reading
from soilbook.ingest.cells.degrees import Coordinate, parse_coordinate
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.reader import CellReader
from soilbook.ingest.cells.zones import split_zone_from_easting
from soilbook.ingest.formats.sheet import cell_text
from soilbook.ingest.tables.positions.angle_parts import read_angle_parts
from soilbook.ingest.tables.positions.pairs import read_pairs
from soilbook.ingest.tables.positions.points import AXES, PositionDraft


def read_coordinates(positions: PositionDraft, decimal_mark: str | None) -> None:
    """Fills in `coordinates` of each point. The rows' cells get their raw text, and their final values later."""
    columns = positions.table.columns
    if "xy" in columns:
        read_pairs(positions)
        return
    for axis in AXES:
        if axis not in columns:
            continue
        if f"{axis}_minutes" in columns:
            read_angle_parts(positions, axis)
        else:
            _read_single_column(positions, axis, decimal_mark)


def _read_single_column(positions: PositionDraft, axis: str, decimal_mark: str | None) -> None:
    reader = CellReader(axis, positions.vocabulary, decimal_mark=decimal_mark)
    for point, cell in zip(positions.points, positions.column_cells(axis)):
        if cell is None:
            continue
        raw = cell_text(cell)
        if isinstance(cell, str) and parse_number(tidy(cell)) is None:
            zone, cell = split_zone_from_easting(cell, positions.words)
            point.zone = zone or point.zone
            if coordinate := parse_coordinate(cell, positions.words):
                point.coordinates[axis] = coordinate
                point.row.cells[axis] = Reading(raw)
                continue
        reading, remark = reader.read(cell)
        point.row.cells[axis] = reading._replace(raw=raw)  # with any zone in front
        if isinstance(reading.value, float):
            point.coordinates[axis] = Coordinate(abs(reading.value), has_minus=reading.value < 0)
        if remark:
            positions.findings.append(point.row.finding(remark.code, axis, remark.message, remark.suggestion))
