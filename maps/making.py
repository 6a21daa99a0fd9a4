"""Makes one map's models, rasters and pictures. Only imported when a map has to be made."""

import numpy as np

from soilbook.maps.canvas import colour_scale
from soilbook.maps.figures import Painter
from soilbook.maps.plan import Plan, Setting
from soilbook.maps.rasters import TileJob, read_preview, write_rasters
from soilbook.model.covariates import Stack
from soilbook.model.outcome import Outcome
from soilbook.model.study import Study, method_names, needs_covariates, study


def make_map(plan: Plan, setting: Setting) -> Outcome:
    config, observed = setting.project.config, plan.observed
    names, skipped = method_names(plan.wanted, bool(setting.dem or setting.bands))
    stack, components, drift = None, None, np.empty((len(observed.xy), 0))
    if needs_covariates(names):
        stack = Stack(setting.grid, setting.dem, setting.bands, config.covariates.band_nodata)
        components, drift = stack.survey(observed.xy, config.covariates.pca_share, setting.progress)
    result = study(observed, drift, names, plan.wanted, config.project.seed, setting.progress)
    notes = {note for predictor in result.predictors.values() for note in predictor.notes}
    if setting.draw:
        with_covariates = frozenset(fit.method for fit in result.fits if fit.uses_covariates)
        job = TileJob(setting.grid, observed.scale, result.predictors, with_covariates, stack, components)
        paths = {name: setting.outputs.path(plan.raster(name)) for name in names}
        tags = {"property": plan.wanted.property, "depth": plan.wanted.depth, "transform": plan.wanted.transform}
        tags |= {"data": "synthetic"} if config.project.synthetic else {}
        notes |= write_rasters(job, paths, plan.field.unit, tags, setting.progress, setting.scheduler)
        _paint(plan, setting, result)
    lacking = np.flatnonzero(~np.isfinite(drift).all(axis=1)).tolist()
    return Outcome(result.fits, result.trials, components, lacking, skipped, sorted(notes), setting.outputs.written())


def _paint(plan: Plan, setting: Setting, result: Study) -> None:
    outputs, observed = setting.outputs, plan.observed
    painter = Painter(setting.grid, observed, plan.title, plan.field.caption, setting.project.config.project.synthetic)
    previews = {fit.method: read_preview(outputs.path(plan.raster(fit.method))) for fit in result.fits}
    norm = colour_scale(observed.raw, list(previews.values()), observed.scale.log)
    trials = {trial.method: trial for trial in result.trials if trial.scheme == "loo"}
    for done, fit in enumerate(result.fits, 1):
        painter.map(outputs.path(plan.picture(fit.method)), previews[fit.method], fit, trials[fit.method], norm)
        setting.progress("Drawing", done, len(result.fits))
    painter.histograms(outputs.path(plan.figure("histograms")))
    painter.bubbles(outputs.path(plan.figure("bubbles")))
    if kriged := [fit for fit in result.fits if fit.variogram]:
        painter.variograms(outputs.path(plan.figure("variograms")), kriged)
