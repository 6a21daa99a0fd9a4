"""What all figures share: the style, the way they are saved, and the colour bar."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from soilbook.config.language import say
from soilbook.maps.figures.palette import Palette

INK = "#26211c"
ACCENT = "#1d5c8a"
# Okabe and Ito's colours and then Paul Tol's, which readers with any kind of colour blindness tell apart
DISTINCT_COLOURS = (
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
    "text.parse_math": False,  # a dollar sign in users' text stays one
    "axes.edgecolor": "#6b6259",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, so that the text can be edited
    "svg.hashsalt": "soilbook",  # the same figure gives the same file
}
SCREEN_DPI = 130
PRINT_DPI = 300
MOST_SHOWN_IN_METRES = 3000


@contextmanager
def saved_figure(
    target: Path | IO[bytes],
    size: tuple[float, float],
    *,
    synthetic: bool,
    print_formats: Sequence[str] = (),
    layout: Any = "compressed",
) -> Iterator[Figure]:
    """A figure of that size in inches to draw on. It is then saved as PNG, and beside that in each print format."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(size, dpi=SCREEN_DPI, layout=layout)
        yield figure
        if synthetic:
            figure.suptitle(say("Synthetic data"), size=9, weight="bold", color="#b3261e")
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)  # or saving would lay it out, and draw it, once more
        box = figure.get_tightbbox().padded(0.08)  # no long title is cut, and a narrow map has no wide margins
        figure.savefig(
            target, format="png", bbox_inches=box, metadata={"Software": "soilbook"}, pil_kwargs={"compress_level": 3}
        )
        if isinstance(target, Path):
            for suffix in print_formats:
                no_date = {"CreationDate" if suffix == "pdf" else "Date": None}
                figure.savefig(target.with_suffix(f".{suffix}"), dpi=PRINT_DPI, bbox_inches=box, metadata=no_date)


def length_unit(longest_m: float) -> tuple[str, int]:
    """The symbol of the unit in which to show lengths up to this one, and that unit in metres."""
    return ("km", 1000) if longest_m > MOST_SHOWN_IN_METRES else ("m", 1)


def add_colour_bar(figure: Figure, palette: Palette, caption: str, *, beside: Axes) -> None:
    _draw_colour_bar(figure, palette, caption, ax=beside, shrink=0.8, aspect=28)


def fill_with_colour_bar(figure: Figure, palette: Palette, caption: str, *, axes: Axes) -> None:
    """The axes become the bar."""
    _draw_colour_bar(figure, palette, caption, cax=axes)


def _draw_colour_bar(figure: Figure, palette: Palette, caption: str, **placement: Any) -> None:
    is_percentage = palette.low == 0 and palette.high == 100  # then no value lies beyond the ends
    bar = figure.colorbar(
        ScalarMappable(palette.norm, palette.colours),
        label=caption,
        extend="neither" if is_percentage else "both",
        **placement,
    )
    ticks = palette.ticks()
    bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    bar.ax.yaxis.set_minor_locator(NullLocator())
