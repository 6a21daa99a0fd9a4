"""Decides what to do with a point that lies apart from the survey: turn it round, withhold it, or warn."""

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
from soilbook.db.findings import Finding
from soilbook.db.records import Row
from soilbook.harmonise.location.conversion import Conversion
from soilbook.harmonise.location.point_checks import LEAST_SECTION_ROWS, SECTION_REACH_M
from soilbook.harmonise.location.remoteness import FAR_M, Remoteness, measure_remoteness
from soilbook.harmonise.location.slips import Slip, corrections, number_as_typed
from soilbook.harmonise.location.typed_points import fills_its_cell, pair_text
from soilbook.harmonise.location.zones import prefix_of

ANOTHER_LAND_M = 1_000_000
ANOTHER_CONTINENT_M = 5_000_000


class Explanation(NamedTuple):
    """A slip whose correction puts the point among the others."""

    field: str
    slip: Slip | Literal["zone"]
    suggestion: str | None  # None where several corrections fit


@dataclass(frozen=True)
class FarPoint:
    conversion: Conversion
    index: int  # in its sheet
    distance: float  # from the core of the survey
    is_stray: bool
    is_isolated: bool = False
    is_detached: bool = False
    is_off_region: bool = False

    @property
    def row(self) -> Row:
        return self.conversion.sheet.rows[self.index]


def check_far_points(conversions: list[Conversion], confirmed: Collection[tuple[object, ...]]) -> list[Finding]:
    """Corrects `typed` and `usable` in the conversions. A `confirmed` row, which the user marked as right, is kept."""
    findings = []
    outlying = []
    survey, points = _far_points(conversions)
    rows_of_section = Counter(_section(row) for conversion in conversions for row in conversion.sheet.rows)
    far_rows_of_section = Counter(_section(point.row) for point in points)
    for point in points:
        section = _section(point.row)
        is_whole_section_far = bool(section) and far_rows_of_section[section] == rows_of_section[section]
        has_section_check = bool(section) and rows_of_section[section] >= LEAST_SECTION_ROWS
        if has_section_check and not is_whole_section_far and 2 * SECTION_REACH_M < point.distance < FAR_M:
            continue  # `check_sections` reports it: its section may be what is wrong
        finding = _judge(point, survey)
        if finding and finding.code == "coordinate_far_from_survey" and is_whole_section_far:
            outlying.append(point)  # another map sheet is expected to lie elsewhere
        elif finding:
            findings.append(finding)
            if finding.severity == "error":
                is_confirmed = finding.place[:4] in confirmed and np.isfinite(point.distance)
                point.conversion.usable[point.index] = is_confirmed
        elif point.is_detached:
            outlying.append(point)
    if outlying:
        message = say(
            "{count:,} rows, starting here, lie up to {distance:,.0f} km from the main part of the survey. "
            "They are taken as further parts of it, and the maps reach them.",
            count=len(outlying),
            distance=max(point.distance for point in outlying) / 1000,
        )
        findings.append(outlying[0].row.finding("survey_in_parts", ("x", "y"), message))
    return findings


def _section(row: Row) -> str:
    return place_key(row.section) if row.section else ""


def _far_points(conversions: list[Conversion]) -> tuple[Remoteness | None, list[FarPoint]]:
    """The survey's shape, if any point can be projected, and the points that need a closer look."""
    projected = []
    points = []
    for conversion in conversions:
        is_finite = np.isfinite(conversion.xy[:, 0]) & np.isfinite(conversion.xy[:, 1])
        for index in np.flatnonzero(conversion.usable).tolist():
            if is_finite[index]:
                projected.append((conversion, index))
            else:
                points.append(FarPoint(conversion, index, np.inf, is_stray=True))
    if not projected:
        return None, points
    xy = np.array([conversion.xy[index] for conversion, index in projected])
    survey = measure_remoteness(xy, conversions[0].target.region)
    distances = survey.distance(xy)
    for at in np.flatnonzero(survey.stray | survey.isolated | survey.detached | survey.off_region):
        conversion, index = projected[at]
        point = FarPoint(
            conversion,
            index,
            distance=float(distances[at]),
            is_stray=bool(survey.stray[at]),
            is_isolated=bool(survey.isolated[at]),
            is_detached=bool(survey.detached[at]),
            is_off_region=bool(survey.off_region[at]),
        )
        points.append(point)
    return survey, points


def _judge(point: FarPoint, survey: Remoteness | None) -> Finding | None:
    if survey is None:
        return _finding("coordinate_impossible", point, None)
    if point.distance <= survey.reach:
        return None
    if _turn_round(point, survey):
        message = say(
            "In {pair}, easting and northing are swapped. It is used the right way round.", pair=pair_text(point.row)
        )
        return point.row.finding("coordinates_swapped", ("x", "y"), message)

    explanation = _explain(point, survey)
    is_out_of_place = point.is_off_region or point.distance > ANOTHER_LAND_M
    if point.is_stray:
        is_hopeless = point.distance > ANOTHER_LAND_M and (point.is_off_region or point.distance > 20 * survey.extent)
        is_wrong = bool(explanation) or is_hopeless
    else:
        # One wrong digit explains many a real cluster by chance. The other slips seldom do.
        is_wrong = bool(explanation and explanation.slip != "wrong digit" and is_out_of_place)
    if is_wrong or point.distance > max(ANOTHER_CONTINENT_M, 2 * survey.extent):
        return _finding("coordinate_impossible", point, explanation)
    if point.is_stray or (point.is_isolated and explanation):
        return _finding("coordinate_far_from_survey", point, explanation)
    return None


def _turn_round(point: FarPoint, survey: Remoteness) -> bool:
    """Swaps easting and northing, if that puts a very distant point at or near the survey."""
    conversion = point.conversion
    swapped = conversion.typed[[point.index], ::-1]
    xy = conversion.convert(swapped, [conversion.names[point.index]])
    is_near = survey.distance(xy)[0] < min(FAR_M, point.distance / 10)
    if point.distance < FAR_M or not is_near:
        return False
    conversion.typed[point.index] = swapped[0]
    return True


def _explain(point: FarPoint, survey: Remoteness) -> Explanation | None:
    conversion = point.conversion
    name = conversion.names[point.index]
    if name and (zones := _other_zones(point, name, survey)):
        return zones[0]
    explanations, typed = _retyped(point)
    xy = conversion.convert(typed, [name] * len(typed))
    fitting = survey.fits(xy)
    if point.is_stray and not fitting.any():  # the true place may lie just beyond the other points
        fitting = survey.distance(xy) < min(point.distance / 20, survey.extent)
    found = [explanation for explanation, fits in zip(explanations, fitting) if fits]
    if len(found) > 1:
        signs = [explanation for explanation in found if explanation.slip == "sign"]
        return signs[0] if signs else found[0]._replace(suggestion=None)
    return found[0] if found else None


def _retyped(point: FarPoint) -> tuple[list[Explanation], Floats]:
    """Every correction of one slip, and the pair of numbers that it gives."""
    conversion = point.conversion
    easting, northing = conversion.typed[point.index].tolist()
    has_prefix = bool(conversion.zones and conversion.zones.home and prefix_of(easting))
    explanations = []
    pairs = []
    for value, slip in corrections(easting).items():
        changes_zone = has_prefix and slip == "wrong digit" and prefix_of(value) != prefix_of(easting)
        explanations.append(Explanation(conversion.axes[0], "zone" if changes_zone else slip, number_as_typed(value)))
        pairs.append((value, northing))
    for value, slip in corrections(northing).items():
        explanations.append(Explanation(conversion.axes[1], slip, number_as_typed(value)))
        pairs.append((easting, value))
    return explanations, np.array(pairs)


def _other_zones(point: FarPoint, name: ZoneName, survey: Remoteness) -> list[Explanation]:
    """The zones of the sheet's other rows that would put the point among them."""
    conversion = point.conversion
    found = {}
    for other in dict.fromkeys(compress(conversion.names, conversion.usable)):
        if other and other != name:
            xy = conversion.convert(conversion.typed[[point.index]], [other])
            if survey.fits(xy)[0]:
                found[other.number] = Explanation("zone", "zone", str(other))
    return list(found.values())


def _finding(code: str, point: FarPoint, explanation: Explanation | None) -> Finding:
    message = _message(point, explanation)
    if code != "coordinate_impossible":
        message += " " + say("It is kept, and the maps reach it unless [area] has bounds or a boundary.")
    if explanation is None:
        return point.row.finding(code, point.conversion.axes, message)
    fields = tuple(dict.fromkeys((explanation.field, *point.conversion.axes)))
    suggestion = explanation.suggestion if fills_its_cell(point.row, explanation.field) else None
    return point.row.finding(code, fields, message, suggestion)


def _message(point: FarPoint, explanation: Explanation | None) -> str:
    pair = pair_text(point.row)
    slip = explanation.slip if explanation else None
    what = say("easting") if explanation and explanation.field == point.conversion.axes[0] else say("northing")
    if slip == "zone":
        return say("{pair} seems to have the wrong zone.", pair=pair)
    if slip == "sign":
        return say("{pair} lies far from the survey: its {what} has the wrong sign.", pair=pair, what=what)
    if slip == "extra digit":
        return say("{pair} lies far from the survey: its {what} has a digit too many.", pair=pair, what=what)
    if slip == "lost digit":
        return say("{pair} lies far from the survey: its {what} has lost a digit.", pair=pair, what=what)
    if not np.isfinite(point.distance):
        return say("{pair} lies far from the rest of the survey. Check it against the map.", pair=pair)
    return say(
        "{pair} lies {distance:,.0f} km from the rest of the survey. Check it against the map.",
        pair=pair,
        distance=point.distance / 1000,
    )
