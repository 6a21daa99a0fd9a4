"""The area that a project maps: its grid, from the bounds, the boundary, the masks and the profiles."""

from dataclasses import replace

import numpy as np
import shapely

from soilbook.config.crs.frame import Floats, Frame, parse_crs
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import boundary_polygons, mask_polygons
from soilbook.config.project import Project
from soilbook.config.remarks import LayerRemark
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Survey
from soilbook.model.core.grid import Grid, make_grid


def project_grid(project: Project, survey: Survey) -> Grid:
    """The grid that all maps of the project share."""
    frame = survey.frame
    if frame is None:
        raise SoilbookError(str(missing_crs_finding(project, survey)))
    bounds_crs = _geographic_crs_of_bounds(project)
    xy = _profile_coordinates(project, survey)
    if survey.boundary is not None:
        _check_boundary(survey.boundary, xy, project, frame)
    grid = make_grid(project.config.area, frame, boundary=survey.boundary, xy=xy, bounds_crs=bounds_crs)
    masks = [polygons.union() for polygons in mask_polygons(project, frame)]
    return replace(grid, holes=shapely.union_all(masks).wkb) if masks else grid


def area_remarks(project: Project, grid: Grid) -> list[LayerRemark]:
    """What is odd about the files of the boundary and the masks."""
    remarks: list[LayerRemark] = []
    for polygons in (boundary_polygons(project, grid.frame), *mask_polygons(project, grid.frame)):
        if polygons:
            remarks.extend(polygons.remarks_for(grid.bounds))
    return remarks


def missing_crs_finding(project: Project, survey: Survey) -> Finding:
    """Says that there can be no grid, and so no map, while the CRS is not known."""
    x, y = np.median(_profile_coordinates(project, survey), axis=0)
    message = say(
        "No map is made, since the system of the coordinates around ({x:.0f}, {y:.0f}) is not known. "
        "Set crs in [project].",
        x=x,
        y=y,
    )
    return Finding("crs_missing", Place(project.path.name), message)


def _profile_coordinates(project: Project, survey: Survey) -> Floats:
    xy = np.array([(profile.x, profile.y) for profile in survey.profiles if profile.x is not None])
    if not len(xy):
        raise SoilbookError(
            f"{project.path}: no profile has coordinates, so no map can be made; "
            "add [coordinates], or run with --until harmonise and see errors.html."
        )
    return xy


def _geographic_crs_of_bounds(project: Project) -> str | None:
    """The CRS of the bounds in [area] if they are in degrees. Otherwise they are in the grid's own CRS."""
    crs = project.config.project.crs
    bounds = project.config.area.bounds
    if crs and not parse_crs(crs).is_geographic:
        return None
    if not bounds or max(map(abs, bounds)) > 180:
        return None
    return crs or "EPSG:4326"


def _check_boundary(boundary: shapely.Geometry, xy: Floats, project: Project, frame: Frame) -> None:
    """Refuses a boundary with no profile in it, which is in a wrong CRS or is the wrong layer."""
    if shapely.intersects_xy(boundary, *xy.T).any():
        return
    polygons = boundary_polygons(project, frame)
    assert polygons is not None
    distance = shapely.distance(boundary, shapely.multipoints(xy))
    refusal = (
        f"No profile lies inside the boundary {polygons.path}; the nearest is {distance / 1000:,.1f} km from it. "
        "Check the CRS of that file, and of the coordinates."
    )
    raise SoilbookError("\n".join([refusal, *(remark.message for remark in polygons.remarks)]))
