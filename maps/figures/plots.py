"""The plots that show what a map was made from, and how well it predicts."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from soilbook.config.language import say
from soilbook.db.quoted import QUOTED_SCHEMES
from soilbook.maps.figures.canvas import ACCENT, DISTINCT_COLOURS, INK, length_unit, saved_figure
from soilbook.maps.figures.palette import round_ticks
from soilbook.model.core.fitted import Exploration
from soilbook.model.core.observations import Observations
from soilbook.model.core.predictor import Floats
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.results import MethodFit
from soilbook.model.core.scores import SCALE_CAPTIONS, ValidationRun

MOST_PANELS_IN_A_ROW = 4
DIRECTION_STYLES: list[dict[str, Any]] = [
    {"color": colour, "marker": marker, "ms": 4, "linewidth": 1} for colour, marker in zip(DISTINCT_COLOURS, "os^D")
]


def _distance_axis(longest_m: float) -> tuple[str, int]:
    """The axis's label, and its unit in metres."""
    unit, metres = length_unit(longest_m)
    return say("Distance ({unit})", unit=unit), metres


def histograms(path: Path, observations: Observations, caption: str, *, synthetic: bool) -> None:
    """Of the values as they were measured, and on the modelling scale."""
    with saved_figure(path, (8.4, 3.1), synthetic=synthetic) as figure:
        measured, modelled = figure.subplots(1, 2)
        scale_title = say(SCALE_CAPTIONS[observations.scale.kind])
        _draw_histogram(measured, observations.raw, title=say("As measured"), label=caption)
        _draw_histogram(modelled, observations.values, title=say("As modelled"), label=scale_title)


def _draw_histogram(axes: Axes, values: Floats, *, title: str, label: str) -> None:
    bins = int(np.clip(np.sqrt(len(values)) * 1.5, 8, 40))
    axes.hist(values, bins, color=ACCENT, edgecolor="white", linewidth=0.5)
    axes.set(xlabel=label, ylabel=say("Points"), title=title)


def variograms(path: Path, fits: list[MethodFit], *, synthetic: bool) -> None:
    """A panel for each method, with its experimental variogram and the fitted model."""
    with saved_figure(path, (8.4, 3.6), synthetic=synthetic) as figure:
        panels = figure.subplots(1, len(fits), squeeze=False, sharey=True)[0]
        for axes, fit in zip(panels, fits):
            _draw_variogram(axes, fit)
        panels[0].set(ylim=(0, None), ylabel=say("Semivariance (standardised)"))


def _draw_variogram(axes: Axes, fit: MethodFit) -> None:
    bins = fit.bins
    curve = fit.variogram
    assert bins is not None
    assert curve is not None
    reach = curve.distance[-1]
    label, metres = _distance_axis(reach)
    axes.plot(curve.distance / metres, curve.gamma, color=INK, label=textwrap.fill(f"{curve.description} m", 44))
    sizes = 12 + 70 * np.sqrt(bins.pairs / bins.pairs.max(initial=1))
    axes.scatter(
        bins.distance / metres, bins.gamma, s=sizes, color=ACCENT, zorder=3, label=say("bins; larger have more pairs")
    )
    title = say(fit.title)
    if fit.uses_covariates:
        title += ", " + say("residuals")
    axes.set(xlabel=label, xlim=(0, reach / metres), title=title)
    axes.legend(loc="lower right", fontsize=8.5)


def observed_against_predicted(
    path: Path, validations: list[ValidationRun], observations: Observations, *, caption: str, synthetic: bool
) -> None:
    """A panel for each method. The axes are on the modelling scale, and are labelled in the property's unit."""
    columns = min(len(validations), MOST_PANELS_IN_A_ROW)
    rows = math.ceil(len(validations) / columns)
    row_height = 4.1 if columns == 1 else 2.15
    size = (2.1 * max(columns, 2) + 0.4, row_height * rows + 0.75)

    limits = np.array([observations.values.min() - 0.2, observations.values.max() + 0.2])
    scale = observations.scale
    lowest = observations.raw.min()
    ticks = round_ticks(lowest, observations.raw.max(), log=scale.kind != "none" and lowest > 0, most=5)

    with saved_figure(path, size, synthetic=synthetic) as figure:
        panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
        for axes, validation in zip(panels, validations):
            opacity = float(np.clip(400 / len(validation.index), 0.15, 0.7))
            axes.plot(limits, limits, color=INK, linewidth=0.6)
            axes.plot(validation.predicted, validation.observed, ".", color=ACCENT, ms=4, mew=0, alpha=opacity)
            axes.set(xlim=limits, ylim=limits, box_aspect=1)
            axes.set_title(f"{validation.method}, R² {validation.score().r2 or 0:z.2f}", size=9)
        for axes in panels[len(validations) :]:
            axes.set_visible(False)
        for axis in (panels[0].xaxis, panels[0].yaxis):
            axis.set_ticks(scale.forward(np.array(ticks)), [f"{tick:g}" for tick in ticks])
        scheme = say(QUOTED_SCHEMES[validations[0].scheme])
        figure.supxlabel(say("Predicted by {scheme}: {what}", scheme=scheme, what=caption), size=9.5)
        figure.supylabel(say("Observed"), size=9.5)


def spatial_structure(path: Path, exploration: Exploration, *, synthetic: bool) -> None:
    """The variogram cloud, the directional variograms and the ellipse of their ranges."""
    distance, gamma = exploration.cloud.T
    label, metres = _distance_axis(distance.max(initial=1))
    with saved_figure(path, (10, 3.6), synthetic=synthetic) as figure:
        cloud, directions, ranges = figure.subplots(1, 3)

        cloud.plot(distance / metres, gamma, ".", color=ACCENT, ms=3, mew=0, alpha=0.35)
        cloud.set(title=say("Variogram cloud"), xlabel=label, ylabel=say("Semivariance (standardised)"), xlim=0, ylim=0)

        for (azimuth, bins), style in zip(exploration.directions.items(), DIRECTION_STYLES):
            directions.plot(bins.distance / metres, bins.gamma, label=f"{azimuth}°", **style)
        directions.set(title=say("Directional variograms"), xlabel=label, xlim=0, ylim=0)
        directions.legend(loc="lower right", ncols=2, fontsize=8.5)

        _draw_ranges(ranges, exploration, label=label, metres=metres)


def _draw_ranges(axes: Axes, exploration: Exploration, *, label: str, metres: int) -> None:
    ellipse = exploration.ellipse
    if ellipse is None:
        axes.set_visible(False)
        return
    for (azimuth, range_m), style in zip(exploration.ranges.items(), DIRECTION_STYLES):
        ends = np.array([-1, 1]) * range_m / metres
        axes.plot(ends * np.sin(np.radians(azimuth)), ends * np.cos(np.radians(azimuth)), **style)
    width = 2 * ellipse.shorter / metres
    height = 2 * ellipse.longer / metres
    axes.add_patch(Ellipse((0, 0), width, height, angle=-ellipse.azimuth, fill=False, color=INK))
    reach = 1.15 * max(ellipse.longer, *exploration.ranges.values()) / metres
    axes.set(title=say("Ranges; north is up"), xlabel=label, xlim=(-reach, reach), ylim=(-reach, reach), box_aspect=1)


def trend_orders(path: Path, anova: ReportTable, *, synthetic: bool) -> None:
    """The R² of a trend surface of each order."""
    orders, r2 = np.array([row[:2] for row in anova.rows], float).T
    with saved_figure(path, (4.6, 3.1), synthetic=synthetic) as figure:
        axes = figure.subplots()
        axes.plot(orders, r2, "o-", color=ACCENT)
        axes.set(xlabel=say("Order"), ylabel="R²", ylim=0, title=say("Trend surface"))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
