"""What all figures share: the style, the legend, and a map's frame, scale bar and north arrow."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from soilbook.config.language import say
from soilbook.maps.figures.palette import Palette
from soilbook.model.core.grid import Grid, round_number
from soilbook.model.core.orientation import orient

INK, ACCENT = "#26211c", "#1d5c8a"
# Okabe and Ito's colours and then Paul Tol's, which readers with any kind of colour blindness tell apart
DISTINCT = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
    "#332288",
    "#882255",
    "#999933",
    "#bbbbbb",
    "#44aa99",
)
STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 11,
    "text.parse_math": False,
    "axes.edgecolor": "#6b6259",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "soilbook",
}
HALO = [withStroke(linewidth=2.2, foreground="white")]


@contextmanager
def figure(
    path: Path | IO[bytes],
    size: tuple[float, float],
    synthetic: bool,
    formats: Sequence[str] = (),
    layout: Any = "compressed",
) -> Iterator[Figure]:
    """Saved as PNG, and beside it in each of `formats`."""
    with matplotlib.rc_context(STYLE):
        canvas = Figure(size, dpi=130, layout=layout)
        yield canvas
        if synthetic:
            canvas.suptitle(say("Synthetic data"), size=9, weight="bold", color="#b3261e")
        if engine := canvas.get_layout_engine():
            engine.execute(canvas)
            canvas.set_layout_engine(None)  # or saving would lay it out, and draw it, once more
        box = canvas.get_tightbbox().padded(0.08)  # no long title is cut, and a narrow map has no wide margins
        canvas.savefig(
            path, format="png", bbox_inches=box, metadata={"Software": "soilbook"}, pil_kwargs={"compress_level": 3}
        )
        for kind in formats if isinstance(path, Path) else ():
            canvas.savefig(
                f"{str(path).removesuffix('png')}{kind}",
                dpi=300,
                bbox_inches=box,
                metadata={"CreationDate" if kind == "pdf" else "Date": None},
            )


def map_size(grid: Grid) -> tuple[float, float]:
    left, bottom, right, top = orient(grid).bounds(grid)
    return 8.4, float(np.clip(6.7 * (top - bottom) / (right - left), 2.6, 7.6)) + 1.3


def add_legend(
    canvas: Figure,
    axes: Axes | None,
    palette: Palette,
    caption: str,
    box: tuple[float, float, float, float] | None = None,
) -> None:
    """Beside the axes, or in the box, or filling the figure."""
    where: dict[str, Any] = {"ax": axes, "shrink": 0.8, "aspect": 28}
    if axes is None:
        where = {"cax": canvas.add_axes(box) if box else canvas.subplots(subplot_kw={"box_aspect": 14})}
    extend = "neither" if (palette.low, palette.high) == (0, 100) else "both"
    bar = canvas.colorbar(ScalarMappable(palette.norm, palette.colours), label=caption, extend=extend, **where)
    bar.set_ticks(palette.ticks(), labels=[f"{tick:g}" for tick in palette.ticks()])
    bar.ax.yaxis.set_minor_locator(NullLocator())


def frame_map(axes: Axes, grid: Grid) -> None:
    """Leaves a strip under the area for the scale bar and the north arrow, so that they hide no data.

    The axes are in page coordinates, and their ticks read in the CRS's own.
    """
    page = orient(grid)
    west, south, east, north = page.bounds(grid)
    width, span = east - west, max(east - west, north - south)
    for ring in shapely.get_rings(shapely.get_parts(grid.shape())) if grid.outline else ():
        axes.plot(*page.points(shapely.get_coordinates(ring)).T, color=INK, linewidth=0.5)
    axes.set(
        xlim=(west - 0.015 * span, east + 0.015 * span),
        ylim=(south - 0.085 * span, north + 0.015 * span),
        aspect="equal",
    )
    unit, metres = ("km", 1000) if span > 3000 else ("m", 1)
    across = say("Easting") if page.signs[0] > 0 else say("Westing")
    up = say("Northing") if page.signs[1] > 0 else say("Southing")
    for axis, name, sign in zip((axes.xaxis, axes.yaxis), (across, up), page.signs):
        axis.set_major_formatter(FuncFormatter(lambda value, _, sign=sign: f"{sign * value / metres:z.10g}"))
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_label_text(f"{name} ({unit})")
    length, base = round_number(width / 3.5), south - 0.062 * span
    left = west + 0.02 * span
    axes.plot([left, left + length], [base, base], color=INK, linewidth=3, solid_capstyle="butt")
    axes.text(left + length / 2, base + 0.01 * span, f"{length / metres:g} {unit}", ha="center", va="bottom")
    if page.north is not None:
        _north_arrow(axes, (east - 0.02 * span, south - 0.0415 * span), 0.067 * span, page.north)


def _north_arrow(axes: Axes, right_edge: tuple[float, float], length: float, azimuth: float) -> None:
    """Points to true north, which lies `azimuth` degrees clockwise from up."""
    half = length / 2 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    x, y = right_edge[0] - abs(half[0]), right_edge[1]
    axes.annotate(
        "",
        (x + half[0], y + half[1]),
        (x - half[0], y - half[1]),
        arrowprops={"arrowstyle": "-|>", "color": INK, "linewidth": 1.5},
    )
    axes.text(x - abs(half[0]) - 0.2 * length, y - 0.12 * length, say("N"), ha="right", va="center", weight="bold")
