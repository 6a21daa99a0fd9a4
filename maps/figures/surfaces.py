"""Pictures of a map's surfaces and points."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from soilbook.config.language import say
from soilbook.maps.figures.canvas import ACCENT, INK, add_legend, figure, frame_map, map_size
from soilbook.maps.figures.isolines import Isolines, draw_isolines
from soilbook.maps.figures.palette import Palette
from soilbook.maps.figures.relief import shaded
from soilbook.model.core.grid import round_number
from soilbook.model.core.observations import Observations
from soilbook.model.core.orientation import Orientation, orient
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.request import MapSubject, RunContext
from soilbook.model.core.scores import ValidationRun

MARKERS_ACROSS = 24


@dataclass(frozen=True)
class Painter:
    subject: MapSubject
    setting: RunContext
    elevation: Floats | None = None

    @property
    def page(self) -> Orientation:
        return orient(self.subject.grid)

    @contextmanager
    def sheet(
        self, name: str, subtitle: str, rgba: Floats | None = None, with_relief: bool = False
    ) -> Iterator[tuple[Figure, Axes]]:
        """A framed map, saved under that name, and also for print if the project asks. It takes page coordinates."""
        grid, formats = self.subject.grid, [kind for kind in self.subject.settings.extras if kind in ("pdf", "svg")]
        west, south, east, north = self.page.bounds(grid)
        with figure(self.setting.outputs.path(name), map_size(grid), self.setting.synthetic, formats) as canvas:
            axes = canvas.subplots()
            if rgba is not None:
                rgba = self.page.raster(rgba)
                if with_relief and self.elevation is not None:
                    rgba = shaded(rgba, self.page.raster(self.elevation))
                axes.imshow((rgba * 255).astype(np.uint8), extent=(west, east, south, north), interpolation="none")
            frame_map(axes, grid)
            axes.set_title(f"{self.subject.title}\n{subtitle}", loc="left")
            yield canvas, axes

    def method(
        self, name: str, subtitle: str, values: Any, palette: Palette, observed: Observations, trial: ValidationRun
    ) -> None:
        grid = self.subject.grid
        spacing = (
            max(grid.width, grid.height) * grid.cell_size / MARKERS_ACROSS * (1.6 if len(trial.index) > 400 else 0.75)
        )
        shown = _spread_out(observed.xy[trial.index], spacing)
        x, y = self.page.points(observed.xy[trial.index[shown]]).T
        with self.sheet(name, subtitle, palette.rgba(values)) as (canvas, axes):
            add_legend(canvas, axes, palette, self.subject.field.caption)
            if not len(shown):
                return
            style: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.7, "zorder": 3}
            axes.scatter(x, y, 30, palette.rgba(observed.raw[trial.index[shown]]), marker="o", **style)
            beside = offset_copy(axes.transData, canvas, x=6, units="points")
            axes.scatter(
                x,
                y,
                24,
                palette.rgba(observed.scale.back(trial.predicted[shown])),
                marker="s",
                transform=beside,
                **style,
            )
            keys = [Line2D([], [], marker=marker, linestyle="", markerfacecolor="white", color=INK) for marker in "os"]
            which = " " + say("({shown:,} of {count:,} points shown)", shown=len(shown), count=len(trial.index))
            labels = [say("observed"), say("cross-validated") + which * (len(shown) < len(trial.index))]
            canvas.legend(keys, labels, loc="outside lower center", ncols=2)

    def plate(self, name: str, subtitle: str, values: Any, palette: Palette, lines: Isolines) -> None:
        with self.sheet(name, subtitle, palette.rgba(values), with_relief=True) as (canvas, axes):
            draw_isolines(axes, lines, self.subject.grid)
            add_legend(canvas, axes, palette, self.subject.field.caption)

    def surface(
        self, name: str, subtitle: str, values: Any, palette: Palette, caption: str, outside: Any = None
    ) -> None:
        """`outside` is 1 where the covariates lie beyond what was sampled."""
        rgba = palette.rgba(values)
        if outside is not None:
            rgba[(outside == 1) & np.isfinite(values)] = 0.55, 0.55, 0.55, 1
        with self.sheet(name, subtitle, rgba) as (canvas, axes):
            add_legend(canvas, axes, palette, caption)
            if outside is not None:
                label = say("covariates outside what was sampled ({share:.1%} of the area)", share=np.nanmean(outside))
                canvas.legend([Patch(color="0.55")], [label], loc="outside lower center")

    def classes(
        self, name: str, subtitle: str, numbers: Any, labels: list[str], colours: list[Any], caption: str
    ) -> None:
        """Classes are numbered from 1."""
        rgba = ListedColormap(colours)(np.ma.masked_invalid((numbers - 0.5) / len(colours)))
        with self.sheet(name, subtitle, rgba, with_relief=True) as (canvas, _):
            canvas.legend(
                [Patch(color=colour) for colour in colours], labels, loc="outside lower center", ncols=4, title=caption
            )

    def bubbles(self, name: str, observed: Observations, new_sites: list[tuple[Any, ...]]) -> None:
        raw, xy = observed.raw, self.page.points(observed.xy)
        top = float(np.quantile(np.abs(raw), 0.98)) or float(np.abs(raw).max())
        largest = float(np.clip(40_000 / len(raw), 45, 260))
        with self.sheet(name, say("{count:,} points; a circle's area shows the value", count=len(raw))) as (
            canvas,
            axes,
        ):
            style: dict[str, Any] = {"color": ACCENT, "alpha": 0.45, "edgecolors": INK, "linewidths": 0.3}
            axes.scatter(xy[:, 0], xy[:, 1], np.clip(np.abs(raw) / top, 0.01, 2) * largest, **style)
            for value in dict.fromkeys(round_number(top / step) for step in (20, 5, 2, 1)):
                axes.scatter([], [], value / top * largest, label=f"{value:g}", **style)
            if new_sites:
                sites = self.page.points(np.array([site[1:3] for site in new_sites], float))
                axes.scatter(
                    sites[:, 0],
                    sites[:, 1],
                    60,
                    "#d55e00",
                    marker="X",
                    label=say("dig here next"),
                )
            canvas.legend(loc="outside lower center", ncols=5, title=self.subject.field.caption)

    def residuals(self, name: str, subtitle: str, xy: Floats, residuals: Floats) -> None:
        xy = self.page.points(xy)
        with self.sheet(name, subtitle) as (canvas, axes):
            norm = CenteredNorm(0, float(np.quantile(np.abs(residuals), 0.97)) or 1)
            size = float(np.clip(20_000 / len(xy), 8, 70))
            dots = axes.scatter(
                xy[:, 0], xy[:, 1], size, residuals, cmap="PuOr_r", norm=norm, edgecolors=INK, linewidths=0.25
            )
            canvas.colorbar(
                dots,
                ax=axes,
                shrink=0.8,
                aspect=28,
                extend="both",
                label=say("Observed less fitted (standard deviations)"),
            )


def _spread_out(xy: Floats, spacing: float) -> Integers:
    """Points no closer than `spacing`, so that their markers do not cover each other or the map."""
    kept: list[int] = []
    for index in range(0, len(xy), max(1, len(xy) // 5000)):
        if not kept or np.hypot(*(xy[kept] - xy[index]).T).min() >= spacing:
            kept.append(index)
    return np.array(kept, np.int64)
