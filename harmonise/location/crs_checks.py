"""Checks that the project's CRS and datum shift suit the place where the survey lies."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyproj import Geod
from pyproj._crs import AreaOfUse  # the name under which pyproj's type stubs know it

from soilbook.config.crs import datums
from soilbook.config.crs.degrees import median_position, wrap_longitude
from soilbook.config.crs.frame import Floats, Frame, parse_crs, utm_frame
from soilbook.config.crs.ground_axes import counts_south_or_west, ground_steps
from soilbook.config.language import say
from soilbook.config.project import Project
from soilbook.db.findings import Finding, Place

MAX_POINTS = 500  # a larger survey is thinned to about so many
MAX_DISTORTION = 0.01
MAX_REGIONAL_DISTORTION = 0.04  # the official grids of Canada, Europe and Antarctica come close to this
WORLDWIDE_DEGREES = 120  # a CRS whose area of use spans so much latitude is one for the world
BESIDE_AREA_KM = 100  # countries commonly carry one zone this far beyond its edge
FAR_FROM_AREA_KM = 500
SHIFTS_DISAGREE_M = 100
GEOTIFF_TOLERANCE_M = 0.1
GEOTIFF_HARMLESS_M = 10
MAX_UTM_WIDTH_DEGREES = 14  # across so much longitude, a UTM zone distorts by less than 1%
MAX_UTM_LATITUDE = 84


class Problem(NamedTuple):
    """The code and message of a finding about the project file."""

    code: str
    message: str


def check_crs(frame: Frame | None, xy: Floats, project: Project) -> list[Finding]:
    """`xy` holds the survey's plausible points, in the frame."""
    if frame is None or not len(xy):
        return []
    step = len(xy) // MAX_POINTS + 1
    xy = xy[np.lexsort(xy.T)][::step]  # sorted, so that the order of the rows changes nothing
    lon, lat = frame.lonlat(*xy.T)
    is_on_earth = np.isfinite(lon) & np.isfinite(lat)
    if not is_on_earth.any():
        return []
    xy = xy[is_on_earth]
    lon = lon[is_on_earth]
    lat = lat[is_on_earth]
    problems = [
        *_check_distortion(frame, xy, lon, lat),
        *_check_area_of_use(frame, lon, lat),
        *_check_shift_against_proj(frame, lon, lat),
        *_check_shift_in_geotiffs(frame, xy, lon, lat),
        *_check_shift_is_used(frame, project),
        *_check_source_datums(frame, project),
        *_check_axis_directions(frame),
    ]
    return [Finding(code, Place(project.path.name), message) for code, message in problems]


def _crs_title(frame: Frame) -> str:
    name = frame.crs.name
    if name == "unknown":
        return frame.code
    return name if name in frame.code else f"{frame.code} ({name})"


def _suitable_crs(lon: Floats, lat: Floats) -> str:
    """The points' UTM zone, or an equal-area projection around them where one zone cannot hold them."""
    middle_lon, middle_lat = median_position(np.column_stack([lon, lat]))
    if np.ptp(wrap_longitude(lon - middle_lon)) < MAX_UTM_WIDTH_DEGREES and abs(middle_lat) < MAX_UTM_LATITUDE:
        return utm_frame(middle_lon, middle_lat).code
    return f"+proj=laea +lat_0={middle_lat:.0f} +lon_0={middle_lon:.0f} +datum=WGS84"


def _check_distortion(frame: Frame, xy: Floats, lon: Floats, lat: Floats) -> Iterator[Problem]:
    steps = ground_steps(frame, xy)
    steps = steps[np.isfinite(steps).all(axis=(1, 2))]
    if not len(steps):
        return
    scales = 1 / np.linalg.svd(steps, compute_uv=False)  # the half-axes of Tissot's indicatrix
    low_scale = np.quantile(scales[:, 0], 0.05)
    high_scale = np.quantile(scales[:, 1], 0.95)
    distortion = max(1 - low_scale, high_scale - 1)
    area = frame.crs.area_of_use
    is_regional = area and area.north - area.south < WORLDWIDE_DEGREES and datums.covers(area, lon, lat).mean() > 0.5
    if distortion <= (MAX_REGIONAL_DISTORTION if is_regional else MAX_DISTORTION):
        return
    message = say(
        "{crs} distorts distances in this survey by up to {error:.1%}: 1,000 m on the ground measure {low:.0f} to "
        "{high:.0f} m in it. Scale bars, cell sizes, ranges, slopes and areas are off accordingly. "
        'Set crs = "{better}" in [project], and give each source the crs that its coordinates are in.',
        crs=_crs_title(frame),
        error=distortion,
        low=1000 * low_scale,
        high=1000 * high_scale,
        better=_suitable_crs(lon, lat),
    )
    yield Problem("crs_distorts", message)


def _km_outside(area: AreaOfUse, lon: Floats, lat: Floats) -> Floats:
    """How far each point lies outside an area of use. It is 0 for a point inside."""
    nearest_lat = np.clip(lat, area.south, area.north)
    to_west_side = _metres_between((lon, lat), (np.full_like(lon, area.west), nearest_lat))
    to_east_side = _metres_between((lon, lat), (np.full_like(lon, area.east), nearest_lat))
    along_meridian = _metres_between((lon, lat), (lon, nearest_lat))
    is_between_sides = datums.covers(area, lon, nearest_lat)
    return np.where(is_between_sides, along_meridian, np.minimum(to_west_side, to_east_side)) / 1000


def _metres_between(lonlat: tuple[Floats, Floats], other_lonlat: tuple[Floats, Floats]) -> Floats:
    _, _, distances = Geod(ellps="WGS84").inv(*lonlat, *other_lonlat)
    return distances


def _check_area_of_use(frame: Frame, lon: Floats, lat: Floats) -> Iterator[Problem]:
    area = frame.crs.area_of_use
    if area is None:
        return
    distances = _km_outside(area, lon, lat)
    if distances.max() <= BESIDE_AREA_KM:
        return
    middle_lon, middle_lat = median_position(np.column_stack([lon, lat]))
    message = say(
        "The survey, around longitude {lon:.2f}° and latitude {lat:.2f}°, reaches {distance:.0f} km beyond the area "
        "that {crs} is meant for. If that is not where it was made, correct crs in [project]. If it is, "
        '"{better}" suits it.',
        lon=middle_lon,
        lat=middle_lat,
        distance=distances.max(),
        crs=_crs_title(frame),
        better=_suitable_crs(lon, lat),
    )
    code = "crs_far_from_area" if np.median(distances) > FAR_FROM_AREA_KM else "crs_beside_area"
    yield Problem(code, message)


def _check_shift_against_proj(frame: Frame, lon: Floats, lat: Floats) -> Iterator[Problem]:
    """Compares the shift with those that PROJ knows for the place."""
    if not frame.shift:
        return
    crs = frame.crs
    centre = median_position(np.column_stack([lon, lat]))
    local_shifts = {listed.shift for listed in datums.known_shifts(crs) if datums.covers(listed.area, lon, lat).any()}
    other_shifts = local_shifts - {frame.shift}
    needed_count = 2 if frame.shift in local_shifts else 1  # one listed shift does not outvote another
    if len(other_shifts) < needed_count:
        return

    def metres_from_others(shift: tuple[float, ...]) -> float:
        return min(datums.shifts_apart(crs, shift, other, *centre) for other in other_shifts)

    distance = metres_from_others(frame.shift)
    if distance <= SHIFTS_DISAGREE_M:
        return
    message = say(
        "The datum shift in use puts the survey {distance:.0f} m or more from where the other shifts that PROJ knows "
        "for this place do. Check datum_shift in [project].",
        distance=distance,
    )
    # The position-vector and the coordinate-frame conventions differ in the signs of the three rotations.
    reversed_rotations = [-angle for angle in frame.shift[3:6]]
    in_other_convention = (*frame.shift[:3], *reversed_rotations, *frame.shift[6:])
    if metres_from_others(in_other_convention) <= datums.SAME_PLACE_M:
        message += " " + say(
            'With the signs of its rotations reversed it agrees with them: "+towgs84={numbers}".',
            numbers=",".join(f"{number:.12g}" for number in in_other_convention),
        )
    yield Problem("datum_shift_doubtful", message)


def _check_shift_in_geotiffs(frame: Frame, xy: Floats, lon: Floats, lat: Floats) -> Iterator[Problem]:
    geotiff_crs = frame.geotiff_code
    if geotiff_crs is None:
        return
    distance = _metres_between((lon, lat), Frame(geotiff_crs).lonlat(*xy.T)).max()
    if distance > GEOTIFF_TOLERANCE_M:
        message = say(
            "A GeoTIFF cannot hold a datum shift with this projection, so the maps carry only {code}. A GIS that "
            "converts them to another datum may put them {distance:.1f} m off, unless the same shift is chosen in it.",
            code=geotiff_crs,
            distance=distance,
        )
        code = "geotiff_misplaced" if distance > GEOTIFF_HARMLESS_M else "geotiff_without_shift"
        yield Problem(code, message)


def _check_shift_is_used(frame: Frame, project: Project) -> Iterator[Problem]:
    stated = project.config.project
    if stated.datum_shift and not frame.shift and not stated.crs:
        message = say(
            "datum_shift is not used, since crs in [project] names no projection. Name one on the survey's datum."
        )
        yield Problem("datum_shift_unused", message)


def _check_source_datums(frame: Frame, project: Project) -> Iterator[Problem]:
    """Reports each source's crs that lies on another datum, to which the project's datum shift does not apply."""
    config = project.config
    stated_codes = {source.crs for source in config.sources if source.crs}
    if config.coordinates and config.coordinates.crs:
        stated_codes.add(config.coordinates.crs)
    for code in sorted(stated_codes):
        crs = parse_crs(code)
        is_pinned = frame.bind(code) != code or datums.same_datum(crs, frame.crs)
        if is_pinned or crs.is_bound or datums.is_wgs84_like(crs):
            continue
        if datums.known_shifts(crs):
            message = say(
                "Coordinates in {crs} are on another datum than the project's, so PROJ chooses their shift.", crs=code
            )
            yield Problem("datum_shift_by_proj", message)
        else:
            message = say(
                "PROJ knows no datum shift for {crs}, so its points may lie hundreds of metres off. "
                "Make it the project's crs, and set datum_shift.",
                crs=code,
            )
            yield Problem("datum_shift_unpinned", message)


def _check_axis_directions(frame: Frame) -> Iterator[Problem]:
    if counts_south_or_west(frame):
        message = say(
            "The axes of {crs} count south or west. x and y, and bounds in [area], follow them. Pictures are turned "
            "so that north is up. A variogram's azimuth is counted from the y axis towards the x axis.",
            crs=_crs_title(frame),
        )
        yield Problem("crs_axes_reversed", message)
