"""The plots that show what a map was made from, and how well it predicts."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from soilbook.config.language import say
from soilbook.db.quoted import QUOTED_SCHEMES
from soilbook.maps.figures.canvas import ACCENT, DISTINCT, INK, figure
from soilbook.maps.figures.palette import Palette
from soilbook.model.core.observations import Observations
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.results import MethodFit
from soilbook.model.core.scores import SCALES, ValidationRun
from soilbook.model.exploration.statistics import Exploration


def _length_unit(reach: float) -> tuple[str, int]:
    return (say("Distance ({unit})", unit="km"), 1000) if reach > 3000 else (say("Distance ({unit})", unit="m"), 1)


def histograms(path: Path, synthetic: bool, observed: Observations, caption: str) -> None:
    with figure(path, (8.4, 3.1), synthetic) as canvas:
        sides = (
            (observed.raw, say("As measured"), caption),
            (observed.values, say("As modelled"), say(SCALES[observed.scale.kind])),
        )
        for axes, (values, title, label) in zip(canvas.subplots(1, 2), sides):
            axes.hist(
                values, int(np.clip(np.sqrt(len(values)) * 1.5, 8, 40)), color=ACCENT, edgecolor="white", linewidth=0.5
            )
            axes.set(xlabel=label, ylabel=say("Points"), title=title)


def variograms(path: Path, synthetic: bool, fits: list[MethodFit]) -> None:
    with figure(path, (8.4, 3.6), synthetic) as canvas:
        for axes, fit in zip(canvas.subplots(1, len(fits), squeeze=False, sharey=True)[0], fits):
            assert fit.bins is not None
            assert fit.variogram is not None
            bins, reach = fit.bins, 1.05 * fit.bins.distance.max(initial=1)
            (label, metres), distances = _length_unit(reach), np.linspace(reach / 1000, reach, 200)
            axes.plot(
                distances / metres, fit.variogram(distances), color=INK, label=textwrap.fill(f"{fit.variogram} m", 44)
            )
            sizes = 12 + 70 * np.sqrt(bins.pairs / bins.pairs.max(initial=1))
            axes.scatter(
                bins.distance / metres,
                bins.gamma,
                sizes,
                color=ACCENT,
                zorder=3,
                label=say("bins; larger have more pairs"),
            )
            axes.set(
                xlabel=label,
                xlim=(0, reach / metres),
                title=say(fit.title) + (", " + say("residuals")) * fit.uses_covariates,
            )
            axes.legend(loc="lower right", fontsize=8.5)
        canvas.axes[0].set(ylim=(0, None), ylabel=say("Semivariance (standardised)"))


def agreement(path: Path, synthetic: bool, trials: list[ValidationRun], observed: Observations, caption: str) -> None:
    """Observed against predicted. The axes are on the modelling scale, and labelled in the property's unit."""
    columns, scale = min(len(trials), 4), observed.scale
    rows, limits = -(-len(trials) // columns), np.array([observed.values.min() - 0.2, observed.values.max() + 0.2])
    ticks = Palette("", observed.raw.min(), observed.raw.max(), scale.kind != "none" and observed.raw.min() > 0).ticks(
        5
    )
    with figure(
        path, (2.1 * max(columns, 2) + 0.4, (4.1 if columns == 1 else 2.15) * rows + 0.75), synthetic
    ) as canvas:
        panels = canvas.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
        for axes, trial in zip(panels, trials):
            axes.plot(limits, limits, color=INK, linewidth=0.6)
            axes.plot(
                trial.predicted,
                trial.observed,
                ".",
                color=ACCENT,
                ms=4,
                mew=0,
                alpha=float(np.clip(400 / len(trial.index), 0.15, 0.7)),
            )
            axes.set(xlim=limits, ylim=limits, box_aspect=1)
            axes.set_title(f"{trial.method}, R² {trial.score().r2 or 0:z.2f}", size=9)
        for axes in panels[len(trials) :]:
            axes.set_visible(False)
        for axis in (panels[0].xaxis, panels[0].yaxis):
            axis.set_ticks(scale.forward(np.array(ticks)), [f"{tick:g}" for tick in ticks])
        scheme = say(QUOTED_SCHEMES[trials[0].scheme])
        canvas.supxlabel(say("Predicted by {scheme}: {what}", scheme=scheme, what=caption), size=9.5)
        canvas.supylabel(say("Observed"), size=9.5)


def structure(path: Path, synthetic: bool, found: Exploration) -> None:
    """The variogram cloud, the directional variograms and their ellipse."""
    label, metres = _length_unit(found.cloud[:, 0].max(initial=1))
    with figure(path, (10, 3.6), synthetic) as canvas:
        cloud, directions, rose = canvas.subplots(1, 3)
        cloud.plot(found.cloud[:, 0] / metres, found.cloud[:, 1], ".", color=ACCENT, ms=3, mew=0, alpha=0.35)
        cloud.set(title=say("Variogram cloud"), xlabel=label, ylabel=say("Semivariance (standardised)"), xlim=0, ylim=0)
        for (azimuth, bins), colour, marker in zip(found.directions.items(), DISTINCT, "os^D"):
            style: dict[str, Any] = {"color": colour, "marker": marker, "ms": 4, "linewidth": 1}
            directions.plot(bins.distance / metres, bins.gamma, label=f"{azimuth}°", **style)
            ends = np.array([-1, 1]) * found.ranges.get(azimuth, np.nan) / metres
            rose.plot(ends * np.sin(np.radians(azimuth)), ends * np.cos(np.radians(azimuth)), **style)
        directions.set(title=say("Directional variograms"), xlabel=label, xlim=0, ylim=0)
        directions.legend(loc="lower right", ncols=2, fontsize=8.5)
        if found.ellipse:
            longer, shorter, turn = found.ellipse
            reach = 1.15 * max(longer, *found.ranges.values()) / metres
            rose.add_patch(
                Ellipse((0, 0), 2 * shorter / metres, 2 * longer / metres, angle=-turn, fill=False, color=INK)
            )
            rose.set(
                title=say("Ranges; north is up"), xlabel=label, xlim=(-reach, reach), ylim=(-reach, reach), box_aspect=1
            )
        else:
            rose.set_visible(False)


def orders(path: Path, synthetic: bool, anova: ReportTable) -> None:
    with figure(path, (4.6, 3.1), synthetic) as canvas:
        axes = canvas.subplots()
        axes.plot(*np.array([row[:2] for row in anova.rows], float).T, "o-", color=ACCENT)
        axes.set(xlabel=say("Order"), ylabel="R²", ylim=0, title=say("Trend surface"))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
