"""Checks points against their section, the boundary and the CRS, and for lost signs and lost decimals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from soilbook.config.language import say
from soilbook.config.spelling import place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Row
from soilbook.harmonise.location.conversion import Conversion
from soilbook.harmonise.location.target import in_box
from soilbook.harmonise.location.typed_points import RowPoints, TypedPoints
from soilbook.harmonise.location.zones import METRES_PER_DEGREE

SECTION_REACH_M = 30_000  # from the middle of a section; twice as far as its map sheet reaches
SECTION_REACH_MEDIANS = 4  # the reach in a wider section, in median distances from its middle
MIN_SECTION_ROWS = 4  # fewer rows do not show where a section lies
CRS_MARGIN_M = 500_000  # a country may use one UTM zone well beyond its edges
LOCAL_CRS = "+proj=tmerc +lat_0=LATITUDE +lon_0=LONGITUDE +datum=WGS84"
DEGREE_ROUNDINGS = (1, 0.1, 1 / 60, 0.01, 0.001)  # the coarsest first
METRE_ROUNDINGS = (10_000, 1000, 100)


def check_sections(xy: RowPoints) -> Iterator[Finding]:
    """Reports the points that lie far from the other points of their section."""
    sections: dict[str, list[Row]] = {}
    for row in xy:
        if row.section:
            sections.setdefault(place_key(row.section), []).append(row)
    for rows in sections.values():
        if len(rows) < MIN_SECTION_ROWS:
            continue
        points = np.array([xy[row] for row in rows])
        distances = np.hypot(*(points - np.median(points, axis=0)).T)
        reach = max(SECTION_REACH_M, SECTION_REACH_MEDIANS * float(np.median(distances)))
        for row, distance in zip(rows, distances):
            if distance > reach:
                message = say(
                    'The point lies {distance:.0f} km from the middle of section "{section}". '
                    "Check its digits and its section.",
                    distance=distance / 1000,
                    section=row.section,
                )
                yield row.finding("coordinate_far_from_section", ("x", "y"), message)


def check_boundary(xy: RowPoints, boundary: Any) -> Iterator[Finding]:
    """Reports each profile outside the boundary once, however many rows repeat its point."""
    points = np.array(list(xy.values())).reshape(-1, 2)
    shapely.prepare(boundary)
    reported = set()
    for row, is_inside in zip(xy, shapely.intersects_xy(boundary, points[:, 0], points[:, 1])):
        if not is_inside and (row.label, xy[row]) not in reported:
            reported.add((row.label, xy[row]))
            message = say(
                "Profile {label} lies {distance:,.0f} m outside the boundary, and is left out of maps.",
                label=row.label or "",
                distance=shapely.distance(boundary, shapely.Point(xy[row])),
            )
            yield row.finding("coordinate_outside_boundary", ("x", "y"), message)


def local_grid_finding(sheet: TypedPoints) -> Finding:
    message = say(
        "The coordinates look like metres of a local grid, not like longitude and latitude. To map them, set "
        'crs = "{crs}" in [project], with the degrees of the grid\'s (0, 0); its y must point north. '
        'If they are degrees, head the columns "Longitude" and "Latitude".',
        crs=LOCAL_CRS,
    )
    return sheet.finding("local_grid", message)


def ambiguous_zones_finding(sheet: TypedPoints) -> Finding:
    message = say(
        'The zones do not tell where the points are: no hemisphere is given, or "S" may be the south or the band '
        'from 32° N to 40° N. Set crs in [project], or write UTM zones as "35 north" or "35 south".'
    )
    table = next(row.table for row in sheet.rows if row.zone)
    return Finding("zone_ambiguous", table.place("zone"), message)


def check_signs(conversion: Conversion) -> Finding | None:
    """Reports degrees that miss the project's region, but would lie in it with a minus sign in one or both columns."""
    target = conversion.target
    if not conversion.sheet.in_degrees or target.share_in_region(conversion.xy) > 0:
        return None
    is_positive = np.median(conversion.typed, axis=0) > 0
    for axes in ([0], [1], [0, 1]):
        if not is_positive[axes].all():
            continue
        negated = conversion.typed.copy()
        negated[:, axes] = -np.abs(negated[:, axes])
        if target.share_in_region(conversion.convert(negated, conversion.zone_names)) > 0.5:
            fields = [conversion.axes[axis] for axis in axes]
            columns = conversion.sheet.table.columns
            message = say(
                "The points lie far outside the project's area, and would lie in it with a minus sign in {headers}. "
                "West and south are negative. Add the signs, or correct crs and the boundary.",
                headers=", ".join(f'"{columns[field].header}"' for field in fields),
            )
            return conversion.sheet.finding("sign_missing", message, column=fields[0])
    return None


def check_crs_fits(conversion: Conversion) -> Iterator[Finding]:
    """Reports a sheet whose numbers are taken to be in the project's CRS, but cannot be."""
    sheet = conversion.sheet
    frame = conversion.target.frame
    area = frame.area_of_use()
    xy = conversion.xy[conversion.usable]
    if area is None or not len(xy):
        return
    if sheet.verdict == "local grid":
        yield local_grid_finding(sheet)
    elif not (sheet.in_degrees or sheet.crs) and not in_box(xy, area, CRS_MARGIN_M).any():
        message = say(
            "All points of this sheet lie far outside the area for which {code} is meant. "
            "Check crs, and the unit and order of the coordinates.",
            code=frame.code,
        )
        yield sheet.finding("survey_outside_crs", message)


def check_precision(sheet: TypedPoints) -> Iterator[Finding]:
    """Reports coordinates that are rounded so coarsely that a tenth of the profiles fall on another's point.

    A planned sampling grid has round numbers too, but its profiles do not share points.
    """
    profiles = {(row.section, row.label, x, y) for row, (x, y) in zip(sheet.rows, sheet.xy.tolist()) if row.label}
    points = np.unique(sheet.xy, axis=0)
    if len(profiles) - len(points) < max(2, len(profiles) / 10):
        return
    steps = DEGREE_ROUNDINGS if sheet.in_degrees else METRE_ROUNDINGS
    for step in steps:
        if np.allclose(points / step, np.round(points / step), rtol=0, atol=1e-4):
            message = say(
                "The coordinates are rounded to about {metres:,.0f} m, so that {profiles:,} profiles share "
                "{points:,} points. Maps cannot show finer detail. Check whether decimals were lost.",
                metres=step * METRES_PER_DEGREE if sheet.in_degrees else step,
                profiles=len(profiles),
                points=len(points),
            )
            yield sheet.finding("coordinates_coarse", message)
            return
