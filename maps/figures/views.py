"""A surface in three dimensions: as a wireframe, isometric, in perspective, and draped on the DEM."""

from pathlib import Path
from typing import Any

import numpy as np

from soilbook.config.language import say
from soilbook.maps.figures.canvas import ACCENT, add_legend, figure
from soilbook.maps.figures.palette import Palette
from soilbook.maps.figures.relief import shaded
from soilbook.model.core.orientation import orient
from soilbook.model.core.predictor import Floats
from soilbook.model.core.request import MapSubject
from soilbook.model.core.terrain import smoothed

ACROSS = 130  # facets


def draw_views(
    path: Path, synthetic: bool, subject: MapSubject, values: Any, palette: Palette, elevation: Floats | None
) -> None:
    page = orient(subject.grid)
    values = page.raster(values)
    elevation = None if elevation is None else page.raster(elevation)
    across, up = say("East (km)"), say("North (km)")
    if page.turn or page.north is None:
        across, up = say("Grid east (km)"), say("Grid north (km)")
    step, (west, south, east, north) = max(values.shape) // ACROSS + 1, page.bounds(subject.grid)
    thin, size = np.s_[::step, ::step], np.array([east - west, north - south]) / 1000
    heights = np.clip(smoothed(values.astype(float), step), palette.low, palette.high)[thin]
    x, y = np.meshgrid(np.linspace(0, size[0], heights.shape[1]), np.linspace(size[1], 0, heights.shape[0]))
    titles = [say("Wireframe"), say("Isometric"), say("Perspective"), say("Draped on the relief")]
    with figure(path, (10.5, 8), synthetic, layout=None) as canvas:
        for number, title in enumerate(titles[: 3 + (elevation is not None)]):
            axes: Any = canvas.add_axes(
                (0.43 * (number % 2), 0.5 - 0.48 * (number // 2), 0.42, 0.44),
                projection="3d",
                proj_type="ortho" if number < 2 else "persp",
            )
            z, colours, label = heights, palette.rgba(heights), subject.field.caption
            if number == 3 and elevation is not None:
                z, label = elevation[thin] + 0 * heights, say("Elevation (m)")
                colours = shaded(colours, elevation[thin])
            if number:
                axes.plot_surface(
                    x, y, z, facecolors=colours, rstride=1, cstride=1, shade=False, linewidth=0, antialiased=False
                )
            else:
                axes.plot_wireframe(x, y, z, rcount=35, ccount=35, color=ACCENT, linewidth=0.4)
            axes.view_init(*((35.264, -135) if number < 2 else (32, -110)))
            axes.set_box_aspect((*size / size.max(), 0.3), zoom=1.02)
            axes.set(xlabel=across, ylabel=up, zlabel=label)
            axes.locator_params(nbins=4)
            axes.tick_params(labelsize=8)
            axes.set_title(title, y=1)
        add_legend(canvas, None, palette, subject.field.caption, (0.9, 0.25, 0.018, 0.5))
        canvas.text(0.01, 0.975, subject.title, size=12)
        if page.turn:
            remark = say("True north lies {angle:.0f}° clockwise from grid north.", angle=page.turn % 360)
            canvas.text(0.01, 0.95, remark)
