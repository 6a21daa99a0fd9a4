"""Reads packed angles, whose degrees, minutes and seconds are run together, as in 423728N or 42.3728 (DD.MMSS)."""

import re
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.ingest.cells.degrees import (
    AXIS_OF_HEMISPHERE,
    MAX_DEGREES,
    MAX_LATITUDE,
    MAX_LONGITUDE,
    Coordinate,
    unpack_degrees,
)
from soilbook.ingest.tables.positions.points import AXES, PositionDraft, TypedPoint

_LARGEST_DDDMM = 18_000  # 180°00'; a larger packed angle must have seconds
# With fewer different values or minutes, decimals may all stay below 60 by chance.
_MIN_VALUES_FOR_PATTERN = 20
_MIN_MINUTES_FOR_PATTERN = 8


class _Candidate(NamedTuple):
    """A coordinate that may be a packed angle."""

    point: TypedPoint
    axis: str
    coordinate: Coordinate


def unpack_packed_degrees(positions: PositionDraft) -> None:
    """Unpacks the angles where a header or hemisphere letters show that they are no metres, and warns in doubt."""
    if "zone" in positions.table.columns or any(point.zone for point in positions.points):
        return
    dotted_axes = {axis for axis in AXES if _has_dotted_notation(positions, axis)}
    candidates = [
        _Candidate(point, axis, coordinate)
        for point in positions.points
        for axis, coordinate in point.coordinates.items()
        if not coordinate.in_degrees or axis in dotted_axes
    ]
    if not candidates:
        return
    angles = _unpack_all(positions, candidates, dotted_axes)
    states_notation = any(header.notation for header in positions.axis_headers.values())
    is_geographic = all(header.is_geographic for header in positions.axis_headers.values())
    all_have_letters = all(candidate.coordinate.letter for candidate in candidates)

    # Where the table surely holds degrees, a few faulty cells do not stop the others from being unpacked.
    surely_degrees = states_notation or (is_geographic and all_have_letters)
    angle_count = len(angles) - angles.count(None)
    can_unpack = angle_count == len(angles) or (surely_degrees and angle_count > len(angles) / 2)
    if not can_unpack:
        if _decimals_look_packed(positions, states_notation=states_notation):
            _warn_of_packing(positions, "x" if "x" in positions.table.columns else "y")
    elif states_notation or all_have_letters:
        _store_angles(positions, candidates, angles)
        _report_unpacking(positions, candidates[0], is_sure=states_notation or is_geographic)
    elif is_geographic:
        _warn_of_packing(positions, candidates[0].axis)


def _has_dotted_notation(positions: PositionDraft, axis: str) -> bool:
    """Whether the header says that the digits after the point are minutes and seconds, as "DD.MMSS" does."""
    if f"{axis}_minutes" in positions.table.columns:
        return False
    return bool(re.match(r"[dg]+[.,]mm", positions.axis_headers[axis].notation or ""))


def _all_coordinates(positions: PositionDraft) -> list[Coordinate]:
    return [coordinate for point in positions.points for coordinate in point.coordinates.values()]


def _unpack_all(positions: PositionDraft, candidates: list[_Candidate], dotted_axes: set[str]) -> list[float | None]:
    """Each candidate in decimal degrees, or None where it cannot be a packed latitude or longitude."""
    # 11530 may be 115°30' or 1°15'30". Where no header says which, the table's other coordinates must tell.
    table_has_seconds = any(coordinate.magnitude > _LARGEST_DDDMM for coordinate in _all_coordinates(positions))
    angles = []
    for _, axis, coordinate in candidates:
        notation = positions.axis_headers[axis].notation
        with_seconds = "s" in notation if notation else table_has_seconds
        angle = _unpack(coordinate.magnitude, is_dotted=axis in dotted_axes, with_seconds=with_seconds)
        hemisphere = positions.words.hemisphere(coordinate.letter)
        true_axis = AXIS_OF_HEMISPHERE[hemisphere] if hemisphere else axis
        largest = MAX_LATITUDE if true_axis == "y" else MAX_LONGITUDE
        angles.append(angle if angle is not None and angle <= largest else None)
    return angles


def _unpack(magnitude: float, *, is_dotted: bool, with_seconds: bool) -> float | None:
    if is_dotted:
        digits = round(magnitude * (10_000 if with_seconds else 100), 6)
        return unpack_degrees(digits, with_seconds=with_seconds)
    return unpack_degrees(magnitude, with_seconds=with_seconds) if magnitude > MAX_DEGREES else None


def _store_angles(positions: PositionDraft, candidates: list[_Candidate], angles: list[float | None]) -> None:
    for (point, axis, coordinate), angle in zip(candidates, angles):
        if angle is None:
            message = say('"{typed}" is no angle. Type it again.', typed=point.row.cells[axis].raw)
            positions.reject(point, code="unreadable_cell", name=axis, message=message)
        elif axis in point.coordinates:  # it is gone if the point was just rejected for its other coordinate
            point.coordinates[axis] = coordinate._replace(magnitude=angle, in_degrees=True)


def _report_unpacking(positions: PositionDraft, example: _Candidate, *, is_sure: bool) -> None:
    message = say(
        'Digits such as "{typed}" are read as degrees, minutes and perhaps seconds, run together.',
        typed=example.point.row.cells[example.axis].raw,
    )
    positions.report_column("degrees_unpacked" if is_sure else "doubtful_repair", example.axis, message)


def _decimals_look_packed(positions: PositionDraft, *, states_notation: bool) -> bool:
    """42.3728 may stand for 42°37'28". Then neither pair of its first four decimals ever reaches 60."""
    coordinates = _all_coordinates(positions)
    has_spelt_out_angles = any(coordinate.in_degrees and not coordinate.letter for coordinate in coordinates)
    magnitudes = {coordinate.magnitude for coordinate in coordinates if coordinate.magnitude <= MAX_LONGITUDE}
    decimals = [round(magnitude % 1 * 10_000, 3) for magnitude in magnitudes if magnitude % 1]
    if has_spelt_out_angles or not decimals:
        return False
    minutes_and_seconds = [divmod(digits, 100) for digits in decimals]
    if any(minutes >= 60 or seconds >= 60 for minutes, seconds in minutes_and_seconds):
        return False
    if states_notation:
        return True
    minutes_before_seconds = [minutes for minutes, seconds in minutes_and_seconds if seconds]
    return (
        len(minutes_before_seconds) >= _MIN_VALUES_FOR_PATTERN
        and len(set(minutes_before_seconds)) >= _MIN_MINUTES_FOR_PATTERN
    )


def _warn_of_packing(positions: PositionDraft, axis: str) -> None:
    message = say(
        'The digits of "{header}" look like degrees, minutes and seconds run together, but are read as plain '
        "numbers. If they are not, add their form to both headers: (DDMMSS), (DDMM.mm) or (DD.MMSS).",
        header=positions.header(axis),
    )
    positions.report_column("degrees_perhaps_packed", axis, message)
