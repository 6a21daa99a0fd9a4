"""Smoothed isolines, on a picture and as a GeoPackage."""

from pathlib import Path

import numpy as np
import pyogrio
import shapely
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from soilbook.maps.figures.canvas import HALO, INK
from soilbook.model.core.grid import Grid
from soilbook.model.core.orientation import orient
from soilbook.model.core.predictor import Floats
from soilbook.model.core.terrain import smoothed

Isolines = list[tuple[float, Floats]]  # each line's level, and its points
SMOOTHING, SHORTEST, LABELLED, LABELS_APART = 0.012, 0.06, 0.12, 0.085  # shares of the map's longer side


def trace_isolines(values: ArrayLike, grid: Grid, levels: list[float]) -> Isolines:
    """Contours of a smoothed surface are smooth and never cross. Specks are left out."""
    surface, (west, south, east, north) = np.asarray(values, float), grid.bounds
    if min(surface.shape) < 2:
        return []
    x, y = (
        start + (np.arange(count) + 0.5) / count * (end - start)
        for start, end, count in ((west, east, surface.shape[1]), (north, south, surface.shape[0]))
    )
    tracer = contour_generator(
        x, y, np.ma.masked_invalid(smoothed(surface, max(round(SMOOTHING * max(surface.shape)), 2)))
    )
    lines = [(level, np.asarray(line)) for level in levels for line in tracer.lines(level)]
    return [(level, line) for level, line in lines if len(line) > 1 and _length(line) >= SHORTEST * _span(grid)]


def _length(line: Floats) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())


def _span(grid: Grid) -> float:
    return max(grid.width, grid.height) * grid.cell_size


def draw_isolines(axes: Axes, lines: Isolines, grid: Grid) -> None:
    """The longest lines are labelled first, each where it is clear of the edge and of every other label."""
    page = orient(grid)
    lines = [(level, page.points(line)) for level, line in lines]
    axes.add_collection(
        LineCollection([line for _, line in lines], colors=INK, linewidths=0.45, alpha=0.8), autolim=False
    )
    span, taken, (west, south, east, north) = _span(grid), np.array([[1e30, 1e30]]), page.bounds(grid)
    for level, line in sorted(lines, key=lambda pair: -_length(pair[1])):
        inner = line[
            ((line > np.add((west, south), 0.03 * span)) & (line < np.add((east, north), -0.03 * span))).all(axis=1)
        ]
        for part in np.array_split(inner, int(_length(line) / span) + 1) if _length(line) >= LABELLED * span else ():
            room = np.linalg.norm(part[:, None] - taken, axis=2).min(axis=1)
            if len(clear := part[room >= LABELS_APART * span]):
                taken = np.vstack([taken, clear[len(clear) // 2]])
                axes.text(*taken[-1], f"{level:g}", size=7.5, ha="center", va="center", color=INK, path_effects=HALO)  # type: ignore[call-arg]


def write_isolines(path: Path, lines: Isolines, grid: Grid, unit: str) -> None:
    shapes = shapely.to_wkb(
        np.array([shapely.LineString(line).simplify(grid.cell_size / 20) for _, line in lines], object)
    )
    columns = [np.array([level for level, _ in lines], float), np.array([unit] * len(lines), object)]
    pyogrio.set_gdal_config_options(
        {"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"}
    )  # the same map gives the same file
    try:
        pyogrio.raw.write(
            path,
            shapes,
            columns,
            ["value", "unit"],
            layer="isolines",
            driver="GPKG",
            geometry_type="LineString",
            crs=grid.frame.pinned,
            dataset_options={"VERSION": "1.3"},
        )
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
