"""Everything that is made from one map's rasters: pictures, styles, isolines, the KMZ and the report's layers."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from soilbook.config.language import say
from soilbook.db.quoted import QUOTED_SCHEMES
from soilbook.maps.figures import plots
from soilbook.maps.figures.isolines import trace_isolines, write_isolines
from soilbook.maps.figures.palette import Palette, choose_palette
from soilbook.maps.figures.relief import read_elevation
from soilbook.maps.figures.surfaces import Painter
from soilbook.maps.gis.styles import write_kmz, write_style
from soilbook.maps.rasters.geotiffs import Picture, read_previews
from soilbook.maps.report.packing import pack_layer, small_picture
from soilbook.model.core.request import EXTRAPOLATION, MapRequest, RunContext
from soilbook.model.core.results import MapResult, quote, quoted_trials
from soilbook.model.exploration.statistics import Exploration
from soilbook.model.tiles import FittedMethods

REPORT_CELLS = 6_000_000  # in all the layers of the report's interactive map


def paint(
    plan: MapRequest, setting: RunContext, outcome: MapResult, exploration: Exploration, fitted: FittedMethods
) -> None:
    path, observed, best = setting.outputs.path, plan.observed, outcome.best()
    previews = {fit.method: read_previews(path(plan.raster(fit.method)), only=1)["prediction"] for fit in outcome.fits}
    palette = choose_palette(
        plan.settings.colours, list(previews.values()), observed.scale.kind != "none", observed.raw
    )
    painter = Painter(plan, setting, read_elevation(setting, previews[best.method].shape))
    for done, fit in enumerate(outcome.fits):
        setting.progress("Drawing", done, len(outcome.fits) + 1)
        trial = outcome.quoted(fit.method)
        subtitle = ", ".join(filter(None, (say(fit.title), quote(trial))))
        painter.method(plan.picture(fit.method), subtitle, previews[fit.method], palette, observed, trial)
        write_style(path(plan.file(fit.method, "qml")), palette.stops())
    _paint_best(painter, plan, outcome, read_previews(path(plan.raster(best.method))), palette)
    _plot(painter, plan, outcome, exploration, fitted)
    _pack(plan, setting, outcome, palette)


def _paint_best(
    painter: Painter, plan: MapRequest, outcome: MapResult, bands: dict[str, Picture], palette: Palette
) -> None:
    settings, setting, values = plan.settings, painter.setting, bands["prediction"]
    path, title, unit = setting.outputs.path, say(outcome.best().title), plan.field.unit
    levels = (
        settings.isolines
        if isinstance(settings.isolines, list)
        else (settings.classes or palette.ticks(7)) * settings.isolines
    )
    lines = trace_isolines(values, plan.grid, levels)
    warning = say("not to be used: no better than the mean") if outcome.trials and not outcome.is_usable() else ""
    subtitle = ", ".join(filter(None, (title, warning or quote(outcome.quoted()))))
    painter.plate(plan.figure("plate"), subtitle, values, palette, lines)
    if levels:
        write_isolines(path(plan.file("isolines", "gpkg")), lines, plan.grid, unit)
    write_kmz(path(plan.file("earth", "kmz")), plan, values, palette, setting.synthetic)
    outside = None
    if (mask := setting.outputs.staging / plan.raster(EXTRAPOLATION)).exists():
        outside = read_previews(mask)["outside"]
        write_style(mask.with_suffix(".qml"), [(1, "#8c8c8c")], [say("outside what was sampled")])
    if "p95" in bands:
        width, caption = bands["p95"] - bands["p05"], say("Width of the 90% interval") + f" ({unit})" * bool(unit)
        own = choose_palette("YlOrBr", [width], palette.log)
        painter.surface(
            plan.figure("uncertainty"), title, width, own, caption, outside if outcome.best().uses_covariates else None
        )
    for limit in (limit for limit in settings.thresholds if f"p_below_{limit:g}" in bands):
        caption = say("Chance of less than {limit:g} {unit} (%)", limit=limit, unit=unit)
        painter.surface(
            plan.figure(f"below_{limit:g}"),
            title,
            100 * bands[f"p_below_{limit:g}"],
            Palette("cividis", 0, 100),
            caption,
        )
    if limits := settings.classes:
        labels = [f"< {limits[0]:g}", *(f"{low:g} – {high:g}" for low, high in pairwise(limits)), f"≥ {limits[-1]:g}"]
        kappa = outcome.quoted().score().kappa
        colours = list(palette.colours(np.linspace(0.1, 0.95, len(labels))))
        painter.classes(
            plan.figure("classes"),
            title + ("" if kappa is None else f", κ {kappa:.2f} ({say(QUOTED_SCHEMES[outcome.quoted().scheme])})"),
            bands["class"],
            labels,
            colours,
            plan.field.caption,
        )
    if "views" in settings.extras:
        from soilbook.maps.figures.views import draw_views

        draw_views(path(plan.figure("views")), setting.synthetic, plan, values, palette, painter.elevation)


def _plot(
    painter: Painter, plan: MapRequest, outcome: MapResult, exploration: Exploration, fitted: FittedMethods
) -> None:
    observed, synthetic, caption = plan.observed, painter.setting.synthetic, plan.field.caption

    def path(name: str) -> Path:
        return painter.setting.outputs.path(plan.figure(name))

    painter.bubbles(
        plan.figure("bubbles"),
        observed,
        [row for own in outcome.listings if own.name == "new_sites" for row in own.rows[1:]],
    )
    plots.histograms(path("histograms"), synthetic, observed, caption)
    plots.structure(path("structure"), synthetic, exploration)
    if kriged := list({fit.uses_covariates: fit for fit in outcome.fits[::-1] if fit.variogram}.values())[::-1]:
        plots.variograms(path("variograms"), synthetic, kriged)
    if trials := [trial for trial in quoted_trials(outcome.trials) if len(trial.index)]:
        plots.agreement(path("agreement"), synthetic, trials, observed, caption)
    for fit, anova in ((own, listing) for own in outcome.fits for listing in own.listings if listing.name == "anova"):
        plots.orders(path("orders"), synthetic, anova)
        residuals = observed.values - fitted.predictors[fit.method].estimate(observed.xy).mean
        painter.residuals(plan.figure("residuals"), f"{say(fit.title)}, {say('residuals')}", observed.xy, residuals)


def _pack(plan: MapRequest, setting: RunContext, outcome: MapResult, palette: Palette) -> None:
    """The more maps and methods a report holds, the smaller are its copies of them."""
    outputs, count = setting.outputs, len(setting.project.config.maps) * len(outcome.fits)
    longest, spreads = min(int((REPORT_CELLS / 2 / count) ** 0.5), 760), dict[str, Picture]()
    for fit in outcome.fits:
        bands = read_previews(outputs.path(plan.raster(fit.method)), longest)
        outcome.layers.append(pack_layer(fit.method, "prediction", bands["prediction"], palette))
        spreads |= {fit.method: bands["p95"] - bands["p05"]} if "p95" in bands else {}
    own = choose_palette("YlOrBr", list(spreads.values()), palette.log)
    outcome.layers += [pack_layer(method, "interval", values, own) for method, values in spreads.items()]
    for name in outputs.new_files():
        if name.endswith(".png"):
            outcome.pictures[name] = small_picture(outputs.path(name), 1100 if count <= 8 or "plate" in name else 720)
