"""Reads the polygons of a vector file into the project's coordinate system."""

from pathlib import Path
from typing import Any

import shapely

from soilbook.config.crs import Frame
from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.project import Project


def read_polygons(path: Path, frame: Frame, field: str | None = None) -> tuple[Any, Any]:
    """A vector file's polygons in the project's CRS, and their values in one field."""
    import pyogrio  # slow to import, and many projects have no polygons

    try:
        meta, _, geometries, columns = pyogrio.raw.read(path, columns=None if field else [])
        shapes = shapely.make_valid(shapely.from_wkb(geometries))
    except (RuntimeError, OSError, TypeError) as error:
        raise SoilbookError(
            f"{path} cannot be read as polygons; save it as GeoJSON, GeoPackage or shapefile."
        ) from error
    areas, fields = shapely.area(shapes) > 0, dict(zip(meta["fields"], columns))
    if not areas.any():
        raise SoilbookError(f"{path} holds no polygon; it must hold areas.")
    if not meta["crs"]:
        raise SoilbookError(f"{path} does not say which CRS it is in; assign one in a GIS and save it again.")
    if field and field not in fields:
        raise SoilbookError(f'{path} has no field "{field}". {did_you_mean(field, fields)}')
    return frame.project_shape(meta["crs"], shapes[areas]), fields[field][areas] if field else None


def read_boundary(path: Path, frame: Frame) -> Any:
    """All polygons of a vector file as one shape."""
    return shapely.union_all(shapely.make_valid(read_polygons(path, frame)[0]))


def project_boundary(project: Project, frame: Frame) -> Any:
    """The shape that `[area] boundary` names, or None if the project has no boundary."""
    name = project.config.area.boundary
    return read_boundary(project.file(name, "[area] boundary"), frame) if name else None
