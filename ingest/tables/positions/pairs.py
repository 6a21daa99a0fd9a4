"""Reads a column that holds both coordinates in each cell, such as "42.6246, 19.3115"."""

import re
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import tidy
from soilbook.db.records import Reading
from soilbook.ingest.cells.degrees import AXIS_OF_HEMISPHERE, MAX_LATITUDE, Coordinate, parse_coordinate, split_pair
from soilbook.ingest.cells.reader import unreadable
from soilbook.ingest.cells.zones import split_zone_from_easting
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.headers.axes import axis_named
from soilbook.ingest.tables.positions.points import AXES, OTHER_AXIS, PositionDraft, TypedPoint


class _Pair(NamedTuple):
    """One row's two coordinates, in the order in which they were typed."""

    point: TypedPoint
    first: Coordinate
    second: Coordinate


def read_pairs(positions: PositionDraft) -> None:
    """Reads the column `xy`, which then stands for both `x` and `y`."""
    columns = positions.table.columns
    cells = positions.column_cells("xy")
    column = columns.pop("xy")
    columns.update(dict.fromkeys(AXES, column))
    pairs = []
    for point, cell in zip(positions.points, cells):
        if pair := _read_cell(positions, point, cell):
            pairs.append(pair)
    usual_first_axis = _first_axis_in_header(positions) or _first_axis_by_values(positions, pairs)
    for point, first, second in pairs:
        hemisphere = positions.words.hemisphere(first.letter)
        first_axis = AXIS_OF_HEMISPHERE[hemisphere] if hemisphere else usual_first_axis
        point.coordinates = {first_axis: first, OTHER_AXIS[first_axis]: second}


def _read_cell(positions: PositionDraft, point: TypedPoint, cell: Cell) -> _Pair | None:
    """Stores the cell's raw text in the row, and returns its coordinates if it has two."""
    words = positions.words
    raw = cell_text(cell)
    point.zone, text = split_zone_from_easting(raw, words)
    if halves := split_pair(text, words):
        point.row.cells.update(dict.fromkeys(AXES, Reading(raw)))
        first, second = (parse_coordinate(half, words) for half in halves)
        assert first and second  # `split_pair` has parsed them
        return _Pair(point, first, second)
    meaning = words.meaning(tidy(raw))
    if meaning in ("ditto", "missing"):
        point.row.cells.update(dict.fromkeys(AXES, Reading(raw, qualifier=meaning)))
    elif raw:
        title = positions.vocabulary.field("xy").title
        reading, remark = unreadable(cell, title=title, expected=say("two coordinates"))
        point.row.cells.update(dict.fromkeys(AXES, reading))
        if remark:
            positions.findings.append(point.row.finding(remark.code, AXES, remark.message))
    return None


def _first_axis_in_header(positions: PositionDraft) -> str | None:
    """The axis that comes first in a header that names both, such as "Lon/Lat"."""
    header_words = re.findall(r"[^\W_]+", positions.header("x"))
    axes = [axis for axis in (axis_named(word, positions.vocabulary) for word in header_words) if axis]
    return axes[0] if len(set(axes)) == 2 else None


def _first_axis_by_values(positions: PositionDraft, pairs: list[_Pair]) -> str:
    """Numbers above 90 are no latitudes. Where that does not tell, the latitude is assumed first, with a warning."""
    without_letters = [pair for pair in pairs if pair.first.letter is None]
    half = len(without_letters) / 2
    if sum(pair.first.magnitude > MAX_LATITUDE for pair in without_letters) > half:
        return "x"
    if sum(pair.second.magnitude > MAX_LATITUDE for pair in without_letters) < half:
        message = say(
            '"{header}" does not say which coordinate comes first, and is read as latitude, longitude. '
            'To be sure, call the column "Lat, Lon" or "Lon, Lat".',
            header=positions.header("x"),
        )
        positions.report_column("coordinate_order_assumed", "x", message)
    return "y"
