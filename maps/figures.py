"""The pictures of one map: its rasters, and the plots that show what they were made from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from soilbook.maps.canvas import ACCENT, COLOURS, INK, add_legend, figure, frame_map, map_size
from soilbook.model.grid import Grid, round_number
from soilbook.model.observations import Observations
from soilbook.model.outcome import Fit
from soilbook.model.predictor import Floats, Integers
from soilbook.model.validation import Trial

MARKERS_ACROSS = 24


@dataclass(frozen=True)
class Painter:
    grid: Grid
    observed: Observations
    title: str
    caption: str  # with the unit
    synthetic: bool

    def map(self, path: Path, values: Any, fit: Fit, trial: Trial, norm: Normalize) -> None:
        west, south, east, north = self.grid.bounds
        shown = _spread_out(
            self.observed.xy[trial.index],
            max(east - west, north - south) / MARKERS_ACROSS * (1.6 if len(trial.index) > 400 else 0.75),
        )
        x, y = self.observed.xy[trial.index[shown]].T
        with figure(path, map_size(self.grid), self.synthetic) as canvas:
            axes = canvas.subplots()
            image = axes.imshow(
                values, extent=(west, east, south, north), cmap=COLOURS, norm=norm, interpolation="nearest"
            )
            frame_map(axes, self.grid)
            style: dict[str, Any] = {
                "cmap": COLOURS,
                "norm": norm,
                "edgecolors": "white",
                "linewidths": 0.7,
                "zorder": 3,
            }
            axes.scatter(x, y, 30, self.observed.raw[trial.index[shown]], marker="o", **style)
            beside = offset_copy(axes.transData, canvas, x=6, units="points")
            axes.scatter(
                x, y, 24, self.observed.scale.back(trial.predicted[shown]), marker="s", transform=beside, **style
            )
            add_legend(canvas, axes, image, self.caption)
            keys = [Line2D([], [], marker=marker, linestyle="", markerfacecolor="white", color=INK) for marker in "os"]
            which = "" if len(shown) == len(trial.index) else f" ({len(shown):,} of {len(trial.index):,} points shown)"
            canvas.legend(keys, ["observed", f"cross-validated{which}"], loc="outside lower center", ncols=2)
            r2 = trial.score().r2
            axes.set_title(
                f"{self.title}\n{fit.title}" + ("" if r2 is None else f", leave-one-out R² {r2:.2f}"), loc="left"
            )

    def bubbles(self, path: Path) -> None:
        raw, xy = self.observed.raw, self.observed.xy
        top = float(np.quantile(np.abs(raw), 0.98)) or float(np.abs(raw).max())
        largest = float(np.clip(40_000 / len(raw), 45, 260))
        with figure(path, map_size(self.grid), self.synthetic) as canvas:
            axes = canvas.subplots()
            frame_map(axes, self.grid)
            style: dict[str, Any] = {"color": ACCENT, "alpha": 0.45, "edgecolors": INK, "linewidths": 0.3}
            axes.scatter(xy[:, 0], xy[:, 1], np.clip(np.abs(raw) / top, 0.01, 2) * largest, **style)
            for value in dict.fromkeys(round_number(top / step) for step in (20, 5, 2, 1)):
                axes.scatter([], [], value / top * largest, label=f"{value:g}", **style)
            canvas.legend(loc="outside lower center", ncols=4, title=self.caption)
            axes.set_title(f"{self.title}\n{len(raw):,} points; a circle's area shows the value", loc="left")

    def histograms(self, path: Path) -> None:
        after = "Logarithm, standardised" if self.observed.scale.log else "Standardised"
        with figure(path, (8.4, 3.1), self.synthetic) as canvas:
            for axes, values, title, label in zip(
                canvas.subplots(1, 2),
                (self.observed.raw, self.observed.values),
                ("As measured", "As modelled"),
                (self.caption, after),
            ):
                axes.hist(
                    values,
                    int(np.clip(np.sqrt(len(values)) * 1.5, 8, 40)),
                    color=ACCENT,
                    edgecolor="white",
                    linewidth=0.5,
                )
                axes.set(xlabel=label, ylabel="Points", title=title)

    def variograms(self, path: Path, fits: list[Fit]) -> None:
        with figure(path, (8.4, 3.4), self.synthetic) as canvas:
            for axes, fit in zip(canvas.subplots(1, len(fits), squeeze=False, sharey=True)[0], fits):
                assert fit.bins is not None
                assert fit.variogram is not None
                bins, reach = fit.bins, 1.05 * fit.bins.distance.max(initial=1)
                unit, metres = ("km", 1000) if reach > 3000 else ("m", 1)
                distances = np.linspace(reach / 1000, reach, 200)
                axes.plot(distances / metres, fit.variogram(distances), color=INK, label=f"{fit.variogram}, in m")
                sizes = 12 + 70 * np.sqrt(bins.pairs / bins.pairs.max(initial=1))
                axes.scatter(
                    bins.distance / metres,
                    bins.gamma,
                    sizes,
                    color=ACCENT,
                    zorder=3,
                    label="bins; larger have more pairs",
                )
                axes.set(
                    xlabel=f"Distance ({unit})",
                    xlim=(0, reach / metres),
                    title=fit.title + (", residuals" if fit.uses_covariates else ""),
                )
                axes.legend(loc="lower right", fontsize=8.5)
            canvas.axes[0].set(ylim=(0, None), ylabel="Semivariance (standardised)")


def _spread_out(xy: Floats, spacing: float) -> Integers:
    """Points no closer than `spacing`, so that their markers do not cover each other or the map."""
    kept: list[int] = []
    for index in range(0, len(xy), max(1, len(xy) // 5000)):
        if not kept or np.hypot(*(xy[kept] - xy[index]).T).min() >= spacing:
            kept.append(index)
    return np.array(kept, np.int64)
