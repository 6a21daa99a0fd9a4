"""Chooses the project's frame where the project file names no projected CRS, and pins the datum of degrees."""

import numpy as np
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from soilbook.config.crs.degrees import are_on_the_globe, median_position, wrap_longitude
from soilbook.config.crs.frame import WGS84, Floats, Frame, choose_shift, make_frame, parse_crs, utm_frame
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import project_boundary
from soilbook.config.project import Project
from soilbook.db.findings import Finding, Place
from soilbook.harmonise.location.typed_points import TypedPoints, is_geographic, is_latitude_first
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
NEAR_DEGREES = 10  # points or a zone this near to the boundary agree with it

LonLat = tuple[float, float]


def choose_frame(project: Project, sheets: list[TypedPoints]) -> Frame | None:
    """The project's crs if it is projected, or else the UTM zone of the points, or else the crs of a source."""
    project_crs = project.config.project.crs
    if project_crs and not is_geographic(project_crs, project):
        return _make_frame(project_crs, project)
    if not sheets:
        return None

    boundary_point = _point_in_boundary(project)
    lonlat_of_sheets = [_as_lonlat(sheet.xy) for sheet in sheets if sheet.in_degrees]
    if not lonlat_of_sheets:
        lonlat_of_sheets = [_rough_lonlat_of_zones(sheet, boundary_point) for sheet in sheets if not sheet.crs]
    lonlat = np.concatenate([np.empty((0, 2)), *lonlat_of_sheets])
    if len(lonlat):
        centre = median_position(lonlat)
        if boundary_point and _degrees_apart(centre, boundary_point) > NEAR_DEGREES:
            centre = boundary_point  # the points' axes are swapped, or a sign is lost
        return utm_frame(*centre)
    if project_crs:
        message = f'The crs "{project_crs}" is in degrees, but the coordinates are not; name their projected CRS.'
        raise project.error_about(project_crs, ["crs"], message)
    for sheet in sheets:
        if sheet.crs and parse_crs(sheet.crs).axis_info[0].unit_name == "metre":
            return _make_frame(sheet.crs, project)
    return None


def _make_frame(code: str, project: Project) -> Frame:
    datum_shift = project.config.project.datum_shift
    try:
        return make_frame(code, datum_shift)
    except SoilbookError as error:
        at_fault = datum_shift if "datum_shift" in str(error) else code
        raise project.error_about(at_fault, ["crs", "datum_shift"], str(error)) from error


def _degrees_apart(one: LonLat, other: LonLat) -> float:
    return max(abs(float(wrap_longitude(one[0] - other[0]))), abs(one[1] - other[1]))


def _point_in_boundary(project: Project) -> LonLat | None:
    if not project.config.area.boundary:
        return None
    world = Frame(WHOLE_WORLD)
    point = project_boundary(project, world).representative_point()
    lon, lat = world.lonlat(point.x, point.y)
    return float(lon), float(lat)


def _as_lonlat(xy: Floats) -> Floats:
    """The points that are on the globe, with the columns in the order that puts more of them there."""
    if is_latitude_first(xy):
        xy = xy[:, ::-1]
    return xy[are_on_the_globe(xy)]


def _rough_lonlat_of_zones(sheet: TypedPoints, boundary_point: LonLat | None) -> Floats:
    """The rough longitude and latitude of each point whose UTM zone and hemisphere are beyond doubt."""
    names = zone_names(sheet)
    if not any(names) or sheet.verdict != "projected":
        return np.empty((0, 2))
    near_latitude = boundary_point[1] if boundary_point else latitude_from_names(names, sheet.xy)
    is_headed_utm = any("utm" in row.table.columns["zone"].header.lower() for row in sheet.rows if row.zone)
    lonlat = []
    for name, (easting, northing) in zip(names, sheet.xy.tolist()):
        if name is None:
            continue
        meridian = UTM.meridian(name.number)
        is_near_boundary = boundary_point and abs(wrap_longitude(meridian - boundary_point[0])) < NEAR_DEGREES
        hemisphere = hemisphere_of(name, northing, near_latitude)
        if hemisphere and (name.suffix or is_headed_utm or is_near_boundary):
            east_of_meridian = (easting % PREFIX_M - FALSE_EASTING_M) / METRES_PER_DEGREE
            lonlat.append((meridian + east_of_meridian, rough_latitude(northing, hemisphere)))
    return np.array(lonlat).reshape(-1, 2)


def crs_of_degrees(project: Project, frame: Frame, sheets: list[TypedPoints]) -> tuple[str, list[Finding]]:
    """The CRS of longitudes and latitudes whose source states none, and any finding on its datum shift.

    That is WGS 84, unless the project's crs is in degrees. Then it is that crs, with one datum shift pinned.
    """
    code = project.config.project.crs
    if not code or not is_geographic(code, project):
        return WGS84, []

    # Only a projected frame can choose a shift, so the points go into a UTM zone on the project's datum.
    zone = frame.crs.utm_zone  # such as "34N"
    assert zone is not None
    projection = UTMConversion(zone=zone[:-1], hemisphere=zone[-1])
    utm_on_datum = ProjectedCRS(projection, name=code, geodetic_crs=parse_crs(code).geodetic_crs)
    datum_frame = _make_frame(utm_on_datum.to_wkt(), project)
    lonlat_of_sheets = [_as_lonlat(sheet.xy) for sheet in sheets if sheet.in_degrees and not sheet.crs]
    lonlat = np.concatenate([np.empty((0, 2)), *lonlat_of_sheets])
    x, y = datum_frame.project(code, lonlat[:, 0], lonlat[:, 1])
    is_finite = np.isfinite(x)
    pinned_frame, doubt = choose_shift(datum_frame, x[is_finite], y[is_finite])
    findings = [unpinned_shift(doubt.replace(datum_frame.code, code), project)] if doubt else []
    return pinned_frame.bind(code), findings


def unpinned_shift(doubt: str, project: Project) -> Finding:
    """The finding for a datum shift that the user did not choose. `doubt` is the sentence from `choose_shift`."""
    message = say(
        "{doubt} Set datum_shift in [project] to the EPSG code of the shift to WGS 84 that your mapping agency "
        'uses there, or to its numbers after "+towgs84=".',
        doubt=doubt,
    )
    return Finding("datum_shift_unpinned", Place(project.path.name), message)
