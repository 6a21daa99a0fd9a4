"""Checks placed points against their section, the boundary and the CRS, and asks whether they are fine enough."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from soilbook.config.language import say
from soilbook.config.spelling import place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Row
from soilbook.harmonise.location.conversion import Conversion, inside
from soilbook.harmonise.location.typed_points import TypedPoints
from soilbook.harmonise.location.zones import METRES_PER_DEGREE

SECTION_REACH_M = 15_000
LEAST_SECTION_ROWS = 4
CRS_MARGIN_M = 500_000  # a country may use one UTM zone well beyond its edges
LOCAL_CRS = "+proj=tmerc +lat_0=LATITUDE +lon_0=LONGITUDE +datum=WGS84"
XY = dict[Row, tuple[float, float]]


def check_sections(xy: XY) -> Iterator[Finding]:
    sections: dict[str, list[Row]] = {}
    for row in xy:
        if row.section:
            sections.setdefault(place_key(row.section), []).append(row)
    for rows in sections.values():
        if len(rows) < LEAST_SECTION_ROWS:
            continue
        points = np.array([xy[row] for row in rows])
        distances = np.hypot(*(points - np.median(points, axis=0)).T)
        reach = max(2 * SECTION_REACH_M, 4 * float(np.median(distances)))
        for row, distance in zip(rows, distances):
            if distance > reach:
                message = say(
                    'The point lies {distance:.0f} km from the middle of section "{section}". '
                    "Check its digits and its section.",
                    distance=distance / 1000,
                    section=row.section,
                )
                yield row.finding("coordinate_far_from_section", ("x", "y"), message)


def check_boundary(xy: XY, boundary: Any) -> Iterator[Finding]:
    points = np.array(list(xy.values())).reshape(-1, 2)
    shapely.prepare(boundary)
    seen = set()
    for row, is_inside in zip(xy, shapely.intersects_xy(boundary, points[:, 0], points[:, 1])):
        if not is_inside and (row.label, xy[row]) not in seen:
            seen.add((row.label, xy[row]))
            message = say(
                "Profile {label} lies {distance:,.0f} m outside the boundary, and is left out of maps.",
                label=row.label or "",
                distance=shapely.distance(boundary, shapely.Point(xy[row])),
            )
            yield row.finding("coordinate_outside_boundary", ("x", "y"), message)


def local_grid(sheet: TypedPoints) -> Finding:
    message = say(
        "The coordinates look like metres of a local grid, not like longitude and latitude. To map them, set "
        'crs = "{crs}" in [project], with the degrees of the grid\'s (0, 0); its y must point north. '
        'If they are degrees, head the columns "Longitude" and "Latitude".',
        crs=LOCAL_CRS,
    )
    return sheet.finding("local_grid", message)


def unsettled_zones(sheet: TypedPoints) -> Finding:
    message = say(
        'The zones do not tell where the points are: no hemisphere is given, or "S" may be the south or the band '
        'from 32° N to 40° N. Set crs in [project], or write UTM zones as "35 north" or "35 south".'
    )
    table = next(row.table for row in sheet.rows if row.zone)
    return Finding("zone_ambiguous", table.place("zone"), message)


def lost_signs(conversion: Conversion) -> Finding | None:
    """A column of degrees that misses the project's region, and would hit it with a minus sign."""
    target = conversion.target
    if not conversion.sheet.in_degrees or target.share_in_region(conversion.xy) > 0:
        return None
    is_positive = np.median(conversion.typed, axis=0) > 0
    for axes in ([0], [1], [0, 1]):
        signed = conversion.typed.copy()
        signed[:, axes] = -np.abs(signed[:, axes])
        if is_positive[axes].all() and target.share_in_region(conversion.convert(signed, conversion.names)) > 0.5:
            columns = conversion.sheet.table.columns
            message = say(
                "The points lie far outside the project's area, and would lie in it with a minus sign in {headers}. "
                "West and south are negative. Add the signs, or correct crs and the boundary.",
                headers=", ".join(f'"{columns[conversion.axes[axis]].header}"' for axis in axes),
            )
            return conversion.sheet.finding("sign_missing", message, conversion.axes[axes[0]])
    return None


def check_crs_fits(conversion: Conversion) -> Iterator[Finding]:
    """Whether numbers that are taken to be in the project's CRS can be. `check_crs` judges all other points."""
    sheet = conversion.sheet
    frame = conversion.target.frame
    area = frame.area_of_use()
    xy = conversion.xy[conversion.usable]
    if area is None or not len(xy):
        return
    if sheet.verdict == "local grid":
        yield local_grid(sheet)
    elif not (sheet.in_degrees or sheet.crs) and not inside(xy, area, CRS_MARGIN_M).any():
        message = say(
            "All points of this sheet lie far outside the area for which {code} is meant. "
            "Check crs, and the unit and order of the coordinates.",
            code=frame.code,
        )
        yield sheet.finding("survey_outside_crs", message)


def check_precision(sheet: TypedPoints) -> Iterator[Finding]:
    """Rounding shows where it has put several profiles on one point. A planned grid is round too, but does not."""
    profiles = {(row.section, row.label, x, y) for row, (x, y) in zip(sheet.rows, sheet.xy.tolist()) if row.label}
    points = np.unique(sheet.xy, axis=0)
    if len(profiles) - len(points) < max(2, len(profiles) / 10):
        return
    steps = (1, 0.1, 1 / 60, 0.01, 0.001) if sheet.in_degrees else (10_000, 1000, 100)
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
