"""Makes one map's models, rasters and pictures. Only imported when a map has to be made."""

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import read_polygons
from soilbook.maps.painting import paint
from soilbook.maps.rasters.geotiffs import write_rasters
from soilbook.model.core.observations import observe
from soilbook.model.core.request import EXTRAPOLATION, MapRequest, RunContext
from soilbook.model.core.results import MapResult
from soilbook.model.covariates.at_points import CovariatesAtPoints, open_stack, read_covariates_at_points, report_shifts
from soilbook.model.covariates.domain import SampledRange
from soilbook.model.covariates.stack import CovariateStack
from soilbook.model.exploration.advice import advise, find_suspects
from soilbook.model.exploration.planning import plan_sampling
from soilbook.model.exploration.statistics import explore
from soilbook.model.methods.registry import METHODS, method_names
from soilbook.model.methods.tuning import Secondary, TuningContext
from soilbook.model.tiles import FittedMethods, PropertyTilePredictor
from soilbook.model.validation.folds import NEVER, FoldDesign, draw_design
from soilbook.model.validation.study import study

MAP_CELLS = 2000  # that stand for the whole map when folds are matched to it


def make_map(plan: MapRequest, setting: RunContext) -> MapResult:
    names, skipped = method_names(plan.settings, setting.has_covariates)
    kinds = {METHODS[name].covariates for name in names}
    stack = open_stack(setting, "all" in kinds) if kinds != {"none"} else None
    plan, ground = read_covariates_at_points(plan, setting, stack)
    observed, drift = plan.observed, ground.drift("components")
    result = study(
        observed, ground.features, ground.raw, names, _context(plan, setting), _design(plan, setting), setting.progress
    )
    lacking = np.flatnonzero(~np.isfinite(drift).all(axis=1)).tolist()
    outcome = MapResult(
        result.fits, result.trials, ground.features.components if ground.features else None, lacking, skipped, []
    )
    outcome.further = ground.features.further if ground.features else ()
    outcome.advice, outcome.suspects = advise(observed, drift, outcome), find_suspects(observed, outcome)
    report_shifts(ground.shifts, plan.settings.sheet_shifts == "apply", outcome)
    plan_sampling(observed, plan.settings, setting.grid, plan.field.unit, outcome)
    fitted = FittedMethods(observed.scale, result.predictors, ground.features)
    notes = {note for predictor in result.predictors.values() for note in predictor.notes}
    if setting.draw:
        notes |= _write_rasters(plan, setting, stack, ground, fitted)
        exploration = explore(observed, drift, setting.grid)
        outcome.statistics = exploration.statistics
        paint(plan, setting, outcome, exploration, fitted)
    outcome.notes = sorted(notes)
    return outcome


def _context(plan: MapRequest, setting: RunContext) -> TuningContext:
    project, settings, secondary, zones = setting.project, plan.settings, None, None
    if plan.secondary:
        values = [sample.value for sample in plan.secondary.items]
        skewed = min(values, default=-1) >= 0 and np.mean(values) > 1.2 * np.median(values)
        how = {
            "property": plan.secondary.field.title,
            "transform": "log" if skewed else "none",
            "detection_limit": None,
        }
        other = observe(plan.secondary, settings.model_copy(update=how), setting.grid)
        secondary = Secondary(say(plan.secondary.field.title), other.xy, other.values)
    if settings.zones:
        path = project.file(settings.zones.path, "[[maps]] zones")
        polygons = read_polygons(path, setting.grid.frame, settings.zones.field, settings.zones.layer)
        setting.remarks.extend(polygons.remarks_for(setting.grid.bounds))
        means = polygons.values
        low, high = plan.field.possible
        if means is not None and (means.dtype.kind not in "fiu" or ((means < low) | (means > high)).any()):
            raise SoilbookError(
                f'{path}: the field "{settings.zones.field}" must hold each polygon\'s mean of {plan.field.caption}.'
            )
        zones = polygons.shapes, None if means is None else means.astype(float)
    return TuningContext(
        settings, plan.observed.scale, setting.grid, project.config.project.seed, plan.observed.xy, secondary, zones
    )


def _design(plan: MapRequest, setting: RunContext) -> FoldDesign:
    observed, given = plan.observed, None
    if plan.settings.folds:
        folds = [next((sample.fold for sample in group if sample.fold), None) for group in observed.samples]
        names = sorted(set(filter(None, folds)))
        given = np.array([names.index(fold) if fold else NEVER for fold in folds])
    return draw_design(
        observed.xy,
        observed.raw,
        observed.values,
        setting.grid.lattice(MAP_CELLS),
        setting.project.config.project.seed,
        given,
    )


def _write_rasters(
    plan: MapRequest,
    setting: RunContext,
    stack: CovariateStack | None,
    ground: CovariatesAtPoints,
    fitted: FittedMethods,
) -> set[str]:
    siblings = []
    for sibling, own in (read_covariates_at_points(sibling, setting, stack) for sibling in plan.siblings):
        result = study(
            sibling.observed,
            own.features,
            own.raw,
            list(fitted.predictors),
            _context(sibling, setting),
            None,
            setting.progress,
        )
        siblings.append(FittedMethods(sibling.observed.scale, result.predictors, own.features))
    sampled = ground.drift("all")
    domain = SampledRange(sampled) if sampled.shape[1] and np.isfinite(sampled).all(axis=1).any() else None
    job = PropertyTilePredictor(setting.grid, stack, plan.settings, fitted, tuple(siblings), domain)
    return write_rasters(job, plan, [*fitted.predictors, *[EXTRAPOLATION] * bool(domain)], setting)
