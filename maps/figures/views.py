"""A surface in three dimensions: as a wireframe, isometric, in perspective, and draped on the DEM."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from soilbook.config.language import say
from soilbook.maps.figures.canvas import ACCENT, fill_with_colour_bar, saved_figure
from soilbook.maps.figures.palette import Palette
from soilbook.maps.figures.relief import hillshaded
from soilbook.maps.rasters.geotiffs import Preview
from soilbook.model.core.grid import Grid
from soilbook.model.core.orientation import orient
from soilbook.model.core.predictor import Floats
from soilbook.model.core.request import MapSubject
from soilbook.model.core.terrain import smoothed

MOST_FACETS = 130  # along the longer side
COLOUR_BAR_BOX = (0.9, 0.25, 0.018, 0.5)  # left, bottom, width and height, in shares of the figure


@dataclass(frozen=True)
class _Camera:
    """How a surface is looked at."""

    projection: str
    elevation: float  # degrees
    azimuth: float


ISOMETRIC = _Camera("ortho", elevation=35.264, azimuth=-135)
PERSPECTIVE = _Camera("persp", elevation=32, azimuth=-110)


@dataclass(frozen=True)
class _View:
    """One of the figure's panels."""

    title: str
    camera: _Camera
    heights: Floats
    height_caption: str
    colours: Floats | None  # of the facets; None draws a wireframe


def draw_views(
    path: Path, subject: MapSubject, *, values: Preview, palette: Palette, elevation: Floats | None, synthetic: bool
) -> None:
    views = _views(subject, values, palette, elevation)
    turn = orient(subject.grid).turn
    with saved_figure(path, (10.5, 8), synthetic=synthetic, layout=None) as figure:
        for position, view in enumerate(views):
            _draw_view(figure, position, view, subject.grid)
        fill_with_colour_bar(figure, palette, subject.field.caption, axes=figure.add_axes(COLOUR_BAR_BOX))
        figure.text(0.01, 0.975, subject.title, size=12)
        if turn:
            figure.text(0.01, 0.95, say("True north lies {angle:.0f}° clockwise from grid north.", angle=turn % 360))


def _views(subject: MapSubject, values: Preview, palette: Palette, elevation: Floats | None) -> list[_View]:
    orientation = orient(subject.grid)
    step = max(values.shape) // MOST_FACETS + 1
    surface = smoothed(orientation.raster(values).astype(float), step)
    heights = np.clip(surface, palette.low, palette.high)[::step, ::step]
    colours = palette.rgba(heights)
    caption = subject.field.caption
    views = [
        _View(say("Wireframe"), ISOMETRIC, heights, height_caption=caption, colours=None),
        _View(say("Isometric"), ISOMETRIC, heights, height_caption=caption, colours=colours),
        _View(say("Perspective"), PERSPECTIVE, heights, height_caption=caption, colours=colours),
    ]
    if elevation is not None:
        relief = orientation.raster(elevation)[::step, ::step]
        draped = _View(
            say("Draped on the relief"),
            PERSPECTIVE,
            heights=np.where(np.isnan(heights), np.nan, relief),
            height_caption=say("Elevation (m)"),
            colours=hillshaded(colours, relief),
        )
        views.append(draped)
    return views


def _draw_view(figure: Figure, position: int, view: _View, grid: Grid) -> None:
    """The panels stand in two rows of two, and `position` counts them from the top left."""
    row, column = divmod(position, 2)
    box = (0.43 * column, 0.5 - 0.48 * row, 0.42, 0.44)
    axes: Any = figure.add_axes(box, projection="3d", proj_type=view.camera.projection)

    orientation = orient(grid)
    left, bottom, right, top = orientation.bounds(grid)
    size_km = np.array([right - left, top - bottom]) / 1000
    rows, columns = view.heights.shape
    x, y = np.meshgrid(np.linspace(0, size_km[0], columns), np.linspace(size_km[1], 0, rows))
    if view.colours is None:
        axes.plot_wireframe(x, y, view.heights, rcount=35, ccount=35, color=ACCENT, linewidth=0.4)
    else:
        axes.plot_surface(
            x,
            y,
            view.heights,
            facecolors=view.colours,
            rstride=1,
            cstride=1,
            shade=False,
            linewidth=0,
            antialiased=False,
        )

    axes.view_init(view.camera.elevation, view.camera.azimuth)
    axes.set_box_aspect((*size_km / size_km.max(), 0.3), zoom=1.02)
    if orientation.turn or orientation.north is None:
        axes.set(xlabel=say("Grid east (km)"), ylabel=say("Grid north (km)"), zlabel=view.height_caption)
    else:
        axes.set(xlabel=say("East (km)"), ylabel=say("North (km)"), zlabel=view.height_caption)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8)
    axes.set_title(view.title, y=1)
