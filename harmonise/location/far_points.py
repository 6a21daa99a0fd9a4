"""Decides what to do with a point that lies apart from the survey: swap its axes, withhold it, or warn."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from soilbook.config.crs.frame import Floats
from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.config.spelling import place_key
from soilbook.db.findings import CellAddress, Finding
from soilbook.db.records import Row
from soilbook.harmonise.location.conversion import Conversion
from soilbook.harmonise.location.point_checks import MIN_SECTION_ROWS, SECTION_REACH_M
from soilbook.harmonise.location.remoteness import FAR_M, Remoteness, measure_remoteness
from soilbook.harmonise.location.typed_points import fills_its_cell, pair_text
from soilbook.harmonise.location.typos import Typo, corrections, number_as_typed
from soilbook.harmonise.location.zones import prefix_of

ANOTHER_COUNTRY_M = 1_000_000
ANOTHER_CONTINENT_M = 5_000_000
IMPOSSIBLE_EXTENTS = 20  # a stray point so many widths of the survey away, and in another country, is an error
SWAP_GAIN = 10  # swapping the axes must bring a point so many times nearer
CORRECTION_GAIN = 20  # and so must a correction that does not put it among the other points


class Explanation(NamedTuple):
    """A typing error whose correction puts the point among the others."""

    field: str  # "x", "y" or "zone"
    typo: Typo | Literal["zone"]
    suggestion: str | None  # None where several corrections fit


@dataclass(frozen=True)
class FarPoint:
    """A row whose point lies apart from the survey. `Remoteness` says what the four flags mean."""

    conversion: Conversion
    index: int  # among the points of its sheet
    distance: float  # from the core of the survey; infinite if the point cannot be projected
    is_stray: bool
    is_isolated: bool = False
    is_detached: bool = False
    is_off_region: bool = False

    @property
    def row(self) -> Row:
        return self.conversion.sheet.rows[self.index]


def check_far_points(conversions: list[Conversion], confirmed: Collection[CellAddress]) -> list[Finding]:
    """Corrects `typed` and `usable` in the conversions. A `confirmed` cell, which the user marked as right, is kept."""
    remoteness, far_points = _find_far_points(conversions)
    rows_per_section = Counter(_section(row) for conversion in conversions for row in conversion.sheet.rows)
    far_rows_per_section = Counter(_section(point.row) for point in far_points)
    findings = []
    in_other_parts = []  # of a survey that has several
    for point in far_points:
        section = _section(point.row)
        is_whole_section_far = bool(section) and far_rows_per_section[section] == rows_per_section[section]
        has_section_check = bool(section) and rows_per_section[section] >= MIN_SECTION_ROWS
        if has_section_check and not is_whole_section_far and SECTION_REACH_M < point.distance < FAR_M:
            continue  # `check_sections` reports it: its section may be what is wrong

        finding = _check_point(point, remoteness)
        if finding is None:
            if point.is_detached:
                in_other_parts.append(point)
        elif finding.code == "coordinate_far_from_survey" and is_whole_section_far:
            in_other_parts.append(point)  # another map sheet is expected to lie elsewhere
        else:
            findings.append(finding)
            if finding.severity == "error":
                is_confirmed = _is_confirmed(finding, point, confirmed) and np.isfinite(point.distance)
                point.conversion.usable[point.index] = is_confirmed
    if in_other_parts:
        findings.append(_survey_in_parts(in_other_parts))
    return findings


def _is_confirmed(finding: Finding, point: FarPoint, confirmed: Collection[CellAddress]) -> bool:
    """Where most of a sheet's points are far, the user is shown one finding at the header, and confirms them there."""
    header = point.row.table.place(finding.fields[0])
    return finding.place.cell_address in confirmed or header.cell_address in confirmed


def _section(row: Row) -> str:
    return place_key(row.section) if row.section else ""


def _find_far_points(conversions: list[Conversion]) -> tuple[Remoteness | None, list[FarPoint]]:
    """The survey's remoteness, if any point can be projected, and the points that need a closer look."""
    projected = []
    far_points = []
    for conversion in conversions:
        is_finite = np.isfinite(conversion.xy[:, 0]) & np.isfinite(conversion.xy[:, 1])
        for index in np.flatnonzero(conversion.usable).tolist():
            if is_finite[index]:
                projected.append((conversion, index))
            else:
                far_points.append(FarPoint(conversion, index, distance=np.inf, is_stray=True))
    if not projected:
        return None, far_points

    xy = np.array([conversion.xy[index] for conversion, index in projected])
    remoteness = measure_remoteness(xy, conversions[0].target.region)
    distances = remoteness.distance(xy)
    is_far = remoteness.stray | remoteness.isolated | remoteness.detached | remoteness.off_region
    for position in np.flatnonzero(is_far):
        conversion, index = projected[position]
        point = FarPoint(
            conversion,
            index,
            distance=float(distances[position]),
            is_stray=bool(remoteness.stray[position]),
            is_isolated=bool(remoteness.isolated[position]),
            is_detached=bool(remoteness.detached[position]),
            is_off_region=bool(remoteness.off_region[position]),
        )
        far_points.append(point)
    return remoteness, far_points


def _check_point(point: FarPoint, remoteness: Remoteness | None) -> Finding | None:
    """Swaps the point's axes where that is the fault. None for a point that may well be right."""
    if remoteness is None:
        return _finding("coordinate_impossible", point, explanation=None)
    if point.distance <= remoteness.reach:
        return None
    if _are_axes_swapped(point, remoteness):
        typed = point.conversion.typed
        typed[point.index] = typed[point.index, ::-1].copy()
        message = say(
            "In {pair}, easting and northing are swapped. It is used the right way round.", pair=pair_text(point.row)
        )
        return point.row.finding("coordinates_swapped", ("x", "y"), message)

    explanation = _explain(point, remoteness)
    if _is_impossible(point, explanation, remoteness.extent):
        return _finding("coordinate_impossible", point, explanation)
    if point.is_stray or (point.is_isolated and explanation):
        return _finding("coordinate_far_from_survey", point, explanation)
    return None


def _are_axes_swapped(point: FarPoint, remoteness: Remoteness) -> bool:
    """Whether swapping easting and northing puts a very distant point at or near the survey."""
    if point.distance < FAR_M:
        return False
    conversion = point.conversion
    swapped_xy = conversion.convert(conversion.typed[[point.index], ::-1], [conversion.zone_names[point.index]])
    return bool(remoteness.distance(swapped_xy)[0] < min(FAR_M, point.distance / SWAP_GAIN))


def _is_impossible(point: FarPoint, explanation: Explanation | None, survey_extent: float) -> bool:
    if point.distance > max(ANOTHER_CONTINENT_M, 2 * survey_extent):
        return True
    is_abroad = point.distance > ANOTHER_COUNTRY_M
    if point.is_stray:
        is_beyond_doubt = is_abroad and (point.is_off_region or point.distance > IMPOSSIBLE_EXTENTS * survey_extent)
        return explanation is not None or is_beyond_doubt
    # One wrong digit explains many a real cluster by chance. The other typing errors seldom do.
    has_telling_typo = explanation is not None and explanation.typo != "wrong digit"
    return has_telling_typo and (is_abroad or point.is_off_region)


def _explain(point: FarPoint, remoteness: Remoteness) -> Explanation | None:
    """Looks for one typing error, in the zone or in a number, that would have moved the point out of the survey."""
    if wrong_zone := _explain_by_zone(point, remoteness):
        return wrong_zone
    conversion = point.conversion
    explanations, corrected = _corrected_pairs(point)
    xy = conversion.convert(corrected, [conversion.zone_names[point.index]] * len(corrected))
    fits = remoteness.is_among_core(xy)
    if point.is_stray and not fits.any():  # the true place may lie just beyond the other points
        fits = remoteness.distance(xy) < min(point.distance / CORRECTION_GAIN, remoteness.extent)
    fitting = list(compress(explanations, fits))
    if not fitting:
        return None
    if len(fitting) == 1:
        return fitting[0]
    for explanation in fitting:
        if explanation.typo == "sign":
            return explanation
    return fitting[0]._replace(suggestion=None)


def _corrected_pairs(point: FarPoint) -> tuple[list[Explanation], Floats]:
    """Every correction of one typing error, and the pair of numbers that it gives."""
    conversion = point.conversion
    easting_field, northing_field = conversion.axes
    easting, northing = conversion.typed[point.index].tolist()
    has_prefix = bool(conversion.zones and conversion.zones.home and prefix_of(easting))
    explanations = []
    pairs = []
    for value, typo in corrections(easting).items():
        changes_zone = has_prefix and typo == "wrong digit" and prefix_of(value) != prefix_of(easting)
        explanations.append(Explanation(easting_field, "zone" if changes_zone else typo, number_as_typed(value)))
        pairs.append((value, northing))
    for value, typo in corrections(northing).items():
        explanations.append(Explanation(northing_field, typo, number_as_typed(value)))
        pairs.append((easting, value))
    return explanations, np.array(pairs)


def _explain_by_zone(point: FarPoint, remoteness: Remoteness) -> Explanation | None:
    """Tries the zones that the sheet's other rows name, for one that puts the point among them."""
    conversion = point.conversion
    typed_name = conversion.zone_names[point.index]
    if typed_name is None:
        return None
    fitting: dict[int, ZoneName] = {}  # by number, since one zone can be written in several ways
    for name in dict.fromkeys(compress(conversion.zone_names, conversion.usable)):
        if name and name != typed_name:
            xy = conversion.convert(conversion.typed[[point.index]], [name])
            if remoteness.is_among_core(xy)[0]:
                fitting[name.number] = name
    if not fitting:
        return None
    return Explanation(field="zone", typo="zone", suggestion=str(next(iter(fitting.values()))))


def _survey_in_parts(points: list[FarPoint]) -> Finding:
    message = say(
        "{count:,} rows, starting here, lie up to {distance:,.0f} km from the main part of the survey. "
        "They are taken as further parts of it, and the maps reach them.",
        count=len(points),
        distance=max(point.distance for point in points) / 1000,
    )
    return points[0].row.finding("survey_in_parts", ("x", "y"), message)


def _finding(code: str, point: FarPoint, explanation: Explanation | None) -> Finding:
    message = _message(point, explanation)
    if code != "coordinate_impossible":
        message += " " + say("It is kept, and the maps reach it unless [area] has bounds or a boundary.")
    if explanation is None:
        return point.row.finding(code, point.conversion.axes, message)
    fields = tuple(dict.fromkeys((explanation.field, *point.conversion.axes)))
    suggestion = explanation.suggestion if fills_its_cell(point.row, explanation.field) else None
    return point.row.finding(code, fields, message, suggestion=suggestion)


def _message(point: FarPoint, explanation: Explanation | None) -> str:
    pair = pair_text(point.row)
    typo = explanation.typo if explanation else None
    axis = say("easting") if explanation and explanation.field == point.conversion.axes[0] else say("northing")
    if typo == "zone":
        return say("{pair} seems to have the wrong zone.", pair=pair)
    if typo == "sign":
        return say("{pair} lies far from the survey: its {what} has the wrong sign.", pair=pair, what=axis)
    if typo == "extra digit":
        return say("{pair} lies far from the survey: its {what} has a digit too many.", pair=pair, what=axis)
    if typo == "lost digit":
        return say("{pair} lies far from the survey: its {what} has lost a digit.", pair=pair, what=axis)
    if not np.isfinite(point.distance):
        return say("{pair} lies far from the rest of the survey. Check it against the map.", pair=pair)
    return say(
        "{pair} lies {distance:,.0f} km from the rest of the survey. Check it against the map.",
        pair=pair,
        distance=point.distance / 1000,
    )
