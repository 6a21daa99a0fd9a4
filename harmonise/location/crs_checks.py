"""Checks that the project's CRS and datum shift suit the place where the survey lies."""

from collections.abc import Iterator

import numpy as np
from pyproj import Geod
from pyproj._crs import AreaOfUse  # the name under which pyproj's type stubs know it

from soilbook.config.crs import datums
from soilbook.config.crs.degrees import middle, wrap_longitude
from soilbook.config.crs.frame import Floats, Frame, parse_crs, utm_frame
from soilbook.config.crs.ground_axes import counts_south_or_west, ground_steps
from soilbook.config.language import say
from soilbook.config.project import Project
from soilbook.db.findings import Finding, Place

MOST_POINTS = 500  # that are measured
DISTORTION = 0.01
DISTORTION_OF_A_REGIONAL_GRID = 0.04  # the official grids of Canada, Europe and Antarctica come close to this
WORLDWIDE_DEGREES = 120  # of latitude, in the area of a CRS for the world
BESIDE_AREA_KM = 100  # countries commonly carry one zone this far beyond its edge
FAR_FROM_AREA_KM = 500
SHIFTS_DISAGREE_M = 100
GEOTIFF_TOLERANCE_M = 0.1
GEOTIFF_HARMLESS_M = 10
ZONE_HOLDS_DEGREES = 14  # of longitude; across this, a UTM zone distorts by less than 1%

Doubt = tuple[str, str]  # a finding's code and message


def check_crs(frame: Frame | None, xy: Floats, project: Project) -> list[Finding]:
    """`xy` holds the survey's sound points, in the frame."""
    if frame is None or not len(xy):
        return []
    xy = xy[np.lexsort(xy.T)][:: len(xy) // MOST_POINTS + 1]
    lon, lat = frame.lonlat(*xy.T)
    on_earth = np.isfinite(lon) & np.isfinite(lat)
    if not on_earth.any():
        return []
    xy, lon, lat = xy[on_earth], lon[on_earth], lat[on_earth]
    doubts = [
        *_distortion(frame, xy, lon, lat),
        *_outside_area(frame, lon, lat),
        *_doubtful_shift(frame, lon, lat),
        *_shift_in_geotiffs(frame, xy, lon, lat),
        *_unused_shift(frame, project),
        *_other_datums(frame, project),
        *_reversed_axes(frame),
    ]
    return [Finding(code, Place(project.path.name), message) for code, message in doubts]


def _title(frame: Frame) -> str:
    name = frame.crs.name
    if name == "unknown":
        return frame.code
    return name if name in frame.code else f"{frame.code} ({name})"


def _better_crs(lon: Floats, lat: Floats) -> str:
    middle_lon, middle_lat = middle(np.column_stack([lon, lat]))
    if np.ptp(wrap_longitude(lon - middle_lon)) < ZONE_HOLDS_DEGREES and abs(middle_lat) < 84:
        return utm_frame(middle_lon, middle_lat).code
    return f"+proj=laea +lat_0={middle_lat:.0f} +lon_0={middle_lon:.0f} +datum=WGS84"


def _distortion(frame: Frame, xy: Floats, lon: Floats, lat: Floats) -> Iterator[Doubt]:
    steps = ground_steps(frame, xy)
    steps = steps[np.isfinite(steps).all(axis=(1, 2))]
    if not len(steps):
        return
    scales = 1 / np.linalg.svd(steps, compute_uv=False)  # the half-axes of Tissot's indicatrix
    low, high = np.quantile(scales[:, 0], 0.05), np.quantile(scales[:, 1], 0.95)
    error = max(1 - low, high - 1)
    area = frame.crs.area_of_use
    is_regional = area and area.north - area.south < WORLDWIDE_DEGREES and datums.covers(area, lon, lat).mean() > 0.5
    if error <= (DISTORTION_OF_A_REGIONAL_GRID if is_regional else DISTORTION):
        return
    message = say(
        "{crs} distorts distances in this survey by up to {error:.1%}: 1,000 m on the ground measure {low:.0f} to "
        "{high:.0f} m in it. Scale bars, cell sizes, ranges, slopes and areas are off accordingly. "
        'Set crs = "{better}" in [project], and give each source the crs that its coordinates are in.',
        crs=_title(frame),
        error=error,
        low=1000 * low,
        high=1000 * high,
        better=_better_crs(lon, lat),
    )
    yield "crs_distorts", message


def _km_outside(area: AreaOfUse, lon: Floats, lat: Floats) -> Floats:
    geod = Geod(ellps="WGS84")
    nearest_lat = np.clip(lat, area.south, area.north)
    to_sides = [geod.inv(lon, lat, np.full_like(lon, side), nearest_lat)[2] for side in (area.west, area.east)]
    to_end = geod.inv(lon, lat, lon, nearest_lat)[2]
    return np.where(datums.covers(area, lon, nearest_lat), to_end, np.minimum(*to_sides)) / 1000


def _outside_area(frame: Frame, lon: Floats, lat: Floats) -> Iterator[Doubt]:
    if (area := frame.crs.area_of_use) is None:
        return
    distances = _km_outside(area, lon, lat)
    if distances.max() <= BESIDE_AREA_KM:
        return
    middle_lon, middle_lat = middle(np.column_stack([lon, lat]))
    message = say(
        "The survey, around longitude {lon:.2f}° and latitude {lat:.2f}°, reaches {distance:.0f} km beyond the area "
        "that {crs} is meant for. If that is not where it was made, correct crs in [project]. If it is, "
        '"{better}" suits it.',
        lon=middle_lon,
        lat=middle_lat,
        distance=distances.max(),
        crs=_title(frame),
        better=_better_crs(lon, lat),
    )
    yield "crs_far_from_area" if np.median(distances) > FAR_FROM_AREA_KM else "crs_beside_area", message


def _doubtful_shift(frame: Frame, lon: Floats, lat: Floats) -> Iterator[Doubt]:
    """Compares the shift with those that PROJ knows for the place."""
    if not frame.shift:
        return
    crs = frame.crs
    centre = middle(np.column_stack([lon, lat]))
    local = {known.shift for known in datums.known_shifts(crs) if datums.covers(known.area, lon, lat).any()}
    others = local - {frame.shift}
    if not others or (frame.shift in local and len(others) < 2):
        return

    def nearest(shift: tuple[float, ...]) -> float:
        return min(datums.shifts_apart(crs, shift, other, *centre) for other in others)

    if nearest(frame.shift) <= SHIFTS_DISAGREE_M:
        return
    message = say(
        "The datum shift in use puts the survey {distance:.0f} m or more from where the other shifts that PROJ knows "
        "for this place do. Check datum_shift in [project].",
        distance=nearest(frame.shift),
    )
    turned_back = (*frame.shift[:3], *(-angle for angle in frame.shift[3:6]), *frame.shift[6:])
    if nearest(turned_back) <= datums.SAME_PLACE_M:
        message += " " + say(
            'With the signs of its rotations reversed it agrees with them: "+towgs84={numbers}".',
            numbers=",".join(f"{number:.12g}" for number in turned_back),
        )
    yield "datum_shift_doubtful", message


def _shift_in_geotiffs(frame: Frame, xy: Floats, lon: Floats, lat: Floats) -> Iterator[Doubt]:
    if (code := frame.geotiff_code) is None:
        return
    distance = Geod(ellps="WGS84").inv(lon, lat, *Frame(code).lonlat(*xy.T))[2].max()
    if distance > GEOTIFF_TOLERANCE_M:
        message = say(
            "A GeoTIFF cannot hold a datum shift with this projection, so the maps carry only {code}. A GIS that "
            "converts them to another datum may put them {distance:.1f} m off, unless the same shift is chosen in it.",
            code=code,
            distance=distance,
        )
        yield "geotiff_misplaced" if distance > GEOTIFF_HARMLESS_M else "geotiff_without_shift", message


def _unused_shift(frame: Frame, project: Project) -> Iterator[Doubt]:
    settings = project.config.project
    if settings.datum_shift and not frame.shift and not settings.crs:
        message = say(
            "datum_shift is not used, since crs in [project] names no projection. Name one on the survey's datum."
        )
        yield "datum_shift_unused", message


def _other_datums(frame: Frame, project: Project) -> Iterator[Doubt]:
    config = project.config
    stated = {source.crs for source in config.sources} | {config.coordinates.crs if config.coordinates else None}
    for code in sorted(code for code in stated if code):
        crs = parse_crs(code)
        is_pinned = frame.bind(code) != code or datums.same_datum(crs, frame.crs)
        if is_pinned or crs.is_bound or datums.is_wgs84_like(crs):
            continue
        if datums.known_shifts(crs):
            message = say(
                "Coordinates in {crs} are on another datum than the project's, so PROJ chooses their shift.", crs=code
            )
            yield "datum_shift_by_proj", message
        else:
            message = say(
                "PROJ knows no datum shift for {crs}, so its points may lie hundreds of metres off. "
                "Make it the project's crs, and set datum_shift.",
                crs=code,
            )
            yield "datum_shift_unpinned", message


def _reversed_axes(frame: Frame) -> Iterator[Doubt]:
    if counts_south_or_west(frame):
        message = say(
            "The axes of {crs} count south or west. x and y, and bounds in [area], follow them. Pictures are turned "
            "so that north is up. A variogram's azimuth is counted from the y axis towards the x axis.",
            crs=_title(frame),
        )
        yield "crs_axes_reversed", message
