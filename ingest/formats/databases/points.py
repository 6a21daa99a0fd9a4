"""Adds the points of a GIS layer to its attributes, as two more columns."""

from collections.abc import Iterable, Sequence
from typing import Any

from soilbook.config.language import say
from soilbook.ingest.formats.databases.records import sheet_of_records
from soilbook.ingest.formats.sheet import Sheet, SheetRemark

# Attributes often repeat the coordinates, but may be out of date or in another CRS. So these headers are unlike theirs.
GEOMETRY_COLUMNS = {"geometry x": "x", "geometry y": "y"}

Point = tuple[float, float] | tuple[None, None]
NO_POINT = (None, None)


def points_of(geometries: Any) -> list[Point] | None:
    """The point of each geometry, which is given as WKB. None if there are geometries, and none of them is a point."""
    import shapely  # reading other formats does without it

    shapes = shapely.from_wkb(geometries, on_invalid="ignore")
    is_single_point = shapely.get_num_coordinates(shapes) == 1
    if not is_single_point.any() and shapely.get_num_coordinates(shapes).any():
        return None
    coordinates = iter(shapely.get_coordinates(shapes[is_single_point]).tolist())
    return [tuple(next(coordinates)) if is_point else NO_POINT for is_point in is_single_point]


def sheet_of_points(
    name: str, field_names: Sequence[str], records: Iterable[Sequence[object]], *, points: list[Point], crs: str | None
) -> Sheet:
    """`crs` is as GDAL reports it: an EPSG code or WKT."""
    if all(point == NO_POINT for point in points):
        return sheet_of_records(name, field_names, records)
    records_with_points = ([*values, *point] for values, point in zip(records, points, strict=True))
    sheet = sheet_of_records(name, [*field_names, *GEOMETRY_COLUMNS], records_with_points)
    sheet.known_columns = dict(GEOMETRY_COLUMNS)
    sheet.crs = crs if crs and _places_points_on_earth(crs) else None
    if count := points.count(NO_POINT):
        message = say("Features that are no single point, and are read without coordinates: {count:,}.", count=count)
        sheet.remarks.append(SheetRemark("part_not_read", message))
    return sheet


def _places_points_on_earth(crs: str) -> bool:
    """A layer without a CRS may still name one, such as "Undefined geographic SRS" or a local grid."""
    from pyproj import CRS  # reading other formats does without it
    from pyproj.exceptions import CRSError

    try:
        parsed = CRS.from_user_input(crs)
    except CRSError:
        return False
    return (parsed.is_projected or parsed.is_geographic) and "undefined" not in parsed.name.lower()
