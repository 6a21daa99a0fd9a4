"""Reads an angle whose degrees, minutes and perhaps seconds stand in columns of their own."""

import re
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.db.records import Reading
from soilbook.ingest.cells.degrees import Coordinate, decimal_degrees, normalise_angle_marks, parse_coordinate
from soilbook.ingest.cells.words import Words
from soilbook.ingest.tables.positions.fill_down import resolve_dittos
from soilbook.ingest.tables.positions.points import PositionDraft, TypedPoint, mark_unreadable

_MISSING_CODE_MAGNITUDES = (999, 9999, 99999)  # with a minus sign


class _Part(NamedTuple):
    """One row's cell of degrees, of minutes or of seconds."""

    name: str  # the column's field
    text: str
    number: Coordinate | None  # None if the cell is empty or unreadable

    @property
    def magnitude(self) -> float | None:
        return self.number.magnitude if self.number else None


def read_angle_parts(positions: PositionDraft, axis: str) -> None:
    """Reads one axis, for which the table has a column of minutes."""
    names = [name for name in (axis, f"{axis}_minutes", f"{axis}_seconds") if name in positions.table.columns]
    columns = [resolve_dittos(positions, name) for name in names]
    for point, *cells in zip(positions.points, *columns):
        if not any(cell.text for cell in cells):
            continue
        parts = [_Part(name, cell.text, _parse_part(cell.text, positions.words)) for name, cell in zip(names, cells)]
        for cell, part in zip(cells, parts):
            if cell.raw or part.name == axis:
                point.row.cells[part.name] = Reading(cell.raw, part.magnitude)
        degrees = parts[0].number
        if degrees and degrees.has_minus and degrees.magnitude in _MISSING_CODE_MAGNITUDES:
            point.coordinates[axis] = degrees  # `missing_codes` deals with it
        else:
            _join_parts(positions, point, parts)


def _parse_part(text: str, words: Words) -> Coordinate | None:
    return parse_coordinate(re.sub("['\"]", " ", normalise_angle_marks(text)), words)


def _join_parts(positions: PositionDraft, point: TypedPoint, parts: list[_Part]) -> None:
    """`parts` are the degrees, the minutes and, if the table has them, the seconds."""
    axis = parts[0].name
    degrees = parts[0].magnitude
    minutes = parts[1].magnitude
    has_seconds_column = len(parts) == 3
    seconds = parts[2].magnitude if has_seconds_column else None

    faulty_part = _find_faulty_part(parts, has_seconds=seconds is not None)
    angle = None if faulty_part else decimal_degrees(degrees or 0, minutes, seconds)
    if angle is None:
        message = say(
            '"{typed}" are not degrees, minutes and seconds. Type this cell again from the page.',
            typed=" | ".join(part.text for part in parts),
        )
        blamed = faulty_part or parts[1]
        fields = tuple(dict.fromkeys((blamed.name, axis)))
        positions.findings.append(point.row.finding("unreadable_cell", fields, message))
        mark_unreadable(point.row, axis)
        return
    if has_seconds_column and seconds is None and minutes is not None and minutes % 1 == 0:
        message = say("The seconds are missing, and are read as 0. The point may be 2 km off.")
        positions.findings.append(point.row.finding("doubtful_repair", (parts[2].name, axis), message))
    numbers = [part.number for part in parts if part.number]
    point.coordinates[axis] = Coordinate(
        angle,
        has_minus=any(number.has_minus for number in numbers),  # "0 | -15" is a quarter of a degree west
        letter=next((number.letter for number in numbers if number.letter), None),
        in_degrees=True,
    )


def _find_faulty_part(parts: list[_Part], *, has_seconds: bool) -> _Part | None:
    """The first part that is unreadable, or else above 60, or else empty although it is needed."""
    for part in parts:
        if part.text and part.number is None:
            return part
    for part in parts[1:]:
        if (part.magnitude or 0) > 60:
            return part
    degrees, minutes = parts[:2]
    if degrees.magnitude is None:
        return degrees
    if minutes.magnitude is None and (degrees.magnitude % 1 == 0 or has_seconds):
        return minutes
    return None
