"""What surrounds a map in a picture: the area's outline, the axes, the scale bar and the north arrow."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from soilbook.config.language import say
from soilbook.maps.figures.canvas import INK, length_unit
from soilbook.model.core.grid import Grid, round_number
from soilbook.model.core.orientation import orient

# In inches
FIGURE_WIDTH = 8.4
MAP_WIDTH = 6.7
MAP_HEIGHTS = (2.6, 7.6)  # the least and the most
TEXT_HEIGHT = 1.3  # for the title, the ticks and the legend

# In shares of the map's longer side
MARGIN = 0.015
STRIP = 0.085  # under the map, so that the scale bar and the north arrow hide no data
INSET = 0.02  # of both from the sides
SCALE_BAR_DROP = 0.062  # below the map
ARROW_DROP = 0.0415
ARROW_LENGTH = 0.067


def map_figure_size(grid: Grid) -> tuple[float, float]:
    """Width and height in inches."""
    left, bottom, right, top = orient(grid).bounds(grid)
    map_height = float(np.clip(MAP_WIDTH * (top - bottom) / (right - left), *MAP_HEIGHTS))
    return FIGURE_WIDTH, map_height + TEXT_HEIGHT


def frame_map(axes: Axes, grid: Grid) -> None:
    """The axes are in page coordinates, which grow rightwards and upwards, and their ticks read in the CRS's own."""
    orientation = orient(grid)
    left, bottom, right, top = orientation.bounds(grid)
    span = max(right - left, top - bottom)
    if grid.outline:
        for ring in shapely.get_rings(shapely.get_parts(grid.shape())):
            axes.plot(*orientation.points(shapely.get_coordinates(ring)).T, color=INK, linewidth=0.5)
    axes.set(
        xlim=(left - MARGIN * span, right + MARGIN * span),
        ylim=(bottom - STRIP * span, top + MARGIN * span),
        aspect="equal",
    )
    sign_across, sign_up = orientation.signs
    _label_axis(axes.xaxis, say("Easting") if sign_across > 0 else say("Westing"), sign=sign_across, span=span)
    _label_axis(axes.yaxis, say("Northing") if sign_up > 0 else say("Southing"), sign=sign_up, span=span)

    bar_start = (left + INSET * span, bottom - SCALE_BAR_DROP * span)
    _draw_scale_bar(axes, bar_start, length=round_number((right - left) / 3.5), span=span)
    if orientation.north is not None:
        right_edge = (right - INSET * span, bottom - ARROW_DROP * span)
        _draw_north_arrow(axes, right_edge, length=ARROW_LENGTH * span, azimuth=orientation.north)


def _label_axis(axis: Axis, name: str, *, sign: int, span: float) -> None:
    unit, metres = length_unit(span)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{sign * value / metres:z.10g}"))
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_label_text(f"{name} ({unit})")


def _draw_scale_bar(axes: Axes, start: tuple[float, float], *, length: float, span: float) -> None:
    x, y = start
    unit, metres = length_unit(span)
    axes.plot([x, x + length], [y, y], color=INK, linewidth=3, solid_capstyle="butt")
    axes.text(x + length / 2, y + 0.01 * span, f"{length / metres:g} {unit}", ha="center", va="bottom")


def _draw_north_arrow(axes: Axes, right_edge: tuple[float, float], *, length: float, azimuth: float) -> None:
    """Points to true north, which lies `azimuth` degrees clockwise from up."""
    half_across = length / 2 * np.sin(np.radians(azimuth))
    half_up = length / 2 * np.cos(np.radians(azimuth))
    x = right_edge[0] - abs(half_across)
    y = right_edge[1]
    axes.annotate(
        "",
        xy=(x + half_across, y + half_up),
        xytext=(x - half_across, y - half_up),
        arrowprops={"arrowstyle": "-|>", "color": INK, "linewidth": 1.5},
    )
    axes.text(x - abs(half_across) - 0.2 * length, y - 0.12 * length, say("N"), ha="right", va="center", weight="bold")
