"""Chooses the project's frame where the project file names no projected CRS, and pins the datum of degrees."""

import numpy as np
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from soilbook.config.crs.degrees import are_on_the_globe, middle, wrap_longitude
from soilbook.config.crs.frame import WGS84, Floats, Frame, choose_shift, make_frame, parse_crs, utm_frame
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import project_boundary
from soilbook.config.project import Project
from soilbook.db.findings import Finding, Place
from soilbook.harmonise.location.typed_points import TypedPoints, is_geographic
from soilbook.harmonise.location.zone_cells import latitude_from_names, zone_names
from soilbook.harmonise.location.zones import (
    FALSE_EASTING_M,
    METRES_PER_DEGREE,
    PREFIX_M,
    UTM,
    hemisphere_of,
    rough_latitude,
)

WHOLE_WORLD = "EPSG:6933"  # a projection in metres that holds any boundary
NEAR_DEGREES = 10


def choose_frame(project: Project, sheets: list[TypedPoints]) -> Frame | None:
    """The project's crs, else the UTM zone of the points, else the crs of a source."""
    settings = project.config.project
    if settings.crs and not is_geographic(settings.crs, project):
        return _make_frame(settings.crs, project)
    if not sheets:
        return None

    on_boundary = _point_on_boundary(project)
    degrees = [_as_lonlat(sheet.xy) for sheet in sheets if sheet.in_degrees]
    degrees = degrees or [_rough_lonlat_of_zones(sheet, on_boundary) for sheet in sheets if not sheet.crs]
    lonlat = np.concatenate([np.empty((0, 2)), *degrees])
    if len(lonlat):
        centre = middle(lonlat)
        if on_boundary and _degrees_apart(centre, on_boundary) > NEAR_DEGREES:
            centre = on_boundary  # the axes are swapped, or a sign is lost
        return utm_frame(*centre)
    if settings.crs:
        raise SoilbookError(
            f'{project.path}: the crs "{settings.crs}" is in degrees, but the coordinates are not; '
            "name their projected CRS."
        )
    stated = [sheet.crs for sheet in sheets if sheet.crs and parse_crs(sheet.crs).axis_info[0].unit_name == "metre"]
    return _make_frame(stated[0], project) if stated else None


def _make_frame(code: str, project: Project) -> Frame:
    try:
        return make_frame(code, project.config.project.datum_shift)
    except SoilbookError as error:
        raise SoilbookError(f"{project.path}: {error}") from error


def _degrees_apart(one: tuple[float, float], other: tuple[float, float]) -> float:
    return max(abs(float(wrap_longitude(one[0] - other[0]))), abs(one[1] - other[1]))


def _point_on_boundary(project: Project) -> tuple[float, float] | None:
    if not project.config.area.boundary:
        return None
    world = Frame(WHOLE_WORLD)
    point = project_boundary(project, world).representative_point()
    lon, lat = world.lonlat(point.x, point.y)
    return float(lon), float(lat)


def _as_lonlat(xy: Floats) -> Floats:
    """The points that are on the globe, with the columns in the order that puts more of them there."""
    if are_on_the_globe(xy[:, ::-1]).mean() > 0.5 >= are_on_the_globe(xy).mean():
        xy = xy[:, ::-1]
    return xy[are_on_the_globe(xy)]


def _rough_lonlat_of_zones(sheet: TypedPoints, on_boundary: tuple[float, float] | None) -> Floats:
    """The rough longitude and latitude of each point whose UTM zone and hemisphere are beyond doubt."""
    names = zone_names(sheet)
    if not any(names) or sheet.verdict != "projected":
        return np.empty((0, 2))
    near_latitude = on_boundary[1] if on_boundary else latitude_from_names(names, sheet.xy)
    is_headed_utm = any("utm" in row.table.columns["zone"].header.lower() for row in sheet.rows if row.zone)
    lonlat = []
    for name, (easting, northing) in zip(names, sheet.xy.tolist()):
        if name is None:
            continue
        meridian = UTM.meridian(name.number)
        is_on_boundary = on_boundary and abs(wrap_longitude(meridian - on_boundary[0])) < NEAR_DEGREES
        hemisphere = hemisphere_of(name, northing, near_latitude)
        if hemisphere and (name.suffix or is_headed_utm or is_on_boundary):
            east_of_meridian = (easting % PREFIX_M - FALSE_EASTING_M) / METRES_PER_DEGREE
            lonlat.append((meridian + east_of_meridian, rough_latitude(northing, hemisphere)))
    return np.array(lonlat).reshape(-1, 2)


def crs_of_degrees(project: Project, frame: Frame, sheets: list[TypedPoints]) -> tuple[str, list[Finding]]:
    """What longitude and latitude are in, where a source does not say: the project's datum with one shift pinned."""
    code = project.config.project.crs
    if not code or not is_geographic(code, project):
        return WGS84, []
    zone = frame.crs.utm_zone
    assert zone is not None
    on_datum = ProjectedCRS(UTMConversion(zone[:-1], zone[-1]), name=code, geodetic_crs=parse_crs(code).geodetic_crs)
    datum_frame = _make_frame(on_datum.to_wkt(), project)
    degrees = [_as_lonlat(sheet.xy) for sheet in sheets if sheet.in_degrees and not sheet.crs]
    lonlat = np.concatenate([np.empty((0, 2)), *degrees])
    x, y = datum_frame.project(code, lonlat[:, 0], lonlat[:, 1])
    is_finite = np.isfinite(x)
    pinned, doubt = choose_shift(datum_frame, x[is_finite], y[is_finite])
    findings = [unpinned_shift(doubt.replace(datum_frame.code, code), project)] if doubt else []
    return pinned.bind(code), findings


def unpinned_shift(doubt: str, project: Project) -> Finding:
    message = say(
        "{doubt} Set datum_shift in [project] to the EPSG code of the shift to WGS 84 that your mapping agency "
        'uses there, or to its numbers after "+towgs84=".',
        doubt=doubt,
    )
    return Finding("datum_shift_unpinned", Place(project.path.name), message)
