"""What all figures share: the style, colour scales, and a map's frame, scale bar and north arrow."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from soilbook.model.grid import Grid, round_number
from soilbook.model.predictor import Floats

COLOURS, INK, ACCENT = "viridis", "#26211c", "#1d5c8a"
STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 11,
    "text.parse_math": False,
    "axes.edgecolor": "#6b6259",
    "legend.frameon": False,
}
HALO = [withStroke(linewidth=3, foreground="white")]


@contextmanager
def figure(path: Path, size: tuple[float, float], synthetic: bool) -> Iterator[Figure]:
    with matplotlib.rc_context(STYLE):
        canvas = Figure(size, dpi=130, layout="compressed")
        yield canvas
        if synthetic:
            canvas.suptitle("Synthetic data", x=0.99, ha="right", size=9, weight="bold", color="#b3261e")
        canvas.savefig(path, metadata={"Software": "soilbook"}, pil_kwargs={"compress_level": 3})


def map_size(grid: Grid) -> tuple[float, float]:
    return 8.4, float(np.clip(6.7 * grid.height / grid.width, 2.6, 7.6)) + 1.3


def colour_scale(observed: Floats, predicted: list[Any], log: bool) -> Normalize:
    """One scale for all methods. Percentiles keep an outlier from washing it out."""
    ranges = [
        np.quantile(observed, [0.1, 0.9]),
        *(np.nanquantile(values, [0.01, 0.99]) for values in predicted if np.isfinite(values).any()),
    ]
    low, high = min(limits[0] for limits in ranges), max(limits[1] for limits in ranges)
    if high <= low:
        low, high = observed.min(), observed.max()
    return LogNorm(max(low, observed.min()), high) if log else Normalize(low, high)


def add_legend(canvas: Figure, axes: Axes, image: Any, caption: str) -> None:
    bar = canvas.colorbar(
        image,
        ax=axes,
        label=caption,
        extend="both",
        shrink=0.8,
        aspect=28,
        format=FuncFormatter(lambda value, _: f"{value:g}"),
    )
    if isinstance(image.norm, LogNorm):
        low, high = image.get_clim()
        span = high / low
        bar.locator = (
            LogLocator(subs=(1,) if span > 1000 else (1, 2, 5) if span > 12 else (1, 1.5, 2, 3, 5, 7))
            if span > 3
            else MaxNLocator(6)
        )
        bar.ax.yaxis.set_minor_locator(NullLocator())


def frame_map(axes: Axes, grid: Grid) -> None:
    """Leaves a strip under the area for the scale bar and the north arrow, so that they hide no data."""
    west, south, east, north = grid.bounds
    width, span = east - west, max(east - west, north - south)
    for ring in shapely.get_rings(shapely.get_parts(grid.shape())) if grid.outline else ():
        axes.plot(*shapely.get_coordinates(ring).T, color=INK, linewidth=0.5)
    axes.set(
        xlim=(west - 0.015 * span, east + 0.015 * span),
        ylim=(south - 0.085 * span, north + 0.015 * span),
        aspect="equal",
    )
    unit, metres = ("km", 1000) if span > 3000 else ("m", 1)
    for axis, name in ((axes.xaxis, "Easting"), (axes.yaxis, "Northing")):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / metres:.10g}"))
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_label_text(f"{name} ({unit})")
    length, base = round_number(width / 3.5), south - 0.062 * span
    left = west + 0.02 * span
    axes.plot([left, left + length], [base, base], color=INK, linewidth=3, solid_capstyle="butt")
    axes.text(left + length / 2, base + 0.01 * span, f"{length / metres:g} {unit}", ha="center", va="bottom")
    x = east - 0.02 * span
    axes.annotate(
        "",
        (x, south - 0.008 * span),
        (x, south - 0.075 * span),
        arrowprops={"arrowstyle": "-|>", "color": INK, "linewidth": 1.5},
    )
    axes.text(x - 0.014 * span, south - 0.05 * span, "N", ha="right", va="center", weight="bold")
