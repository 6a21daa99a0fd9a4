"""Makes one map's models, rasters and pictures. Only imported when a map has to be made."""

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import read_polygons
from soilbook.maps.painting import paint
from soilbook.maps.rasters.geotiffs import write_rasters
from soilbook.model.core.observations import observe
from soilbook.model.core.request import EXTRAPOLATION, Plan, Setting
from soilbook.model.core.results import Outcome
from soilbook.model.covariates.at_points import Ground, open_stack, read_ground, report_shifts
from soilbook.model.covariates.domain import Domain
from soilbook.model.covariates.stack import Stack
from soilbook.model.exploration.advice import advise, find_suspects
from soilbook.model.exploration.planning import plan_sampling
from soilbook.model.exploration.statistics import explore
from soilbook.model.methods.registry import METHODS, method_names
from soilbook.model.methods.tuning import Context, Secondary
from soilbook.model.tiles import Fitted, MapJob
from soilbook.model.validation.folds import NEVER, Design, draw_design
from soilbook.model.validation.study import study

MAP_CELLS = 2000  # that stand for the whole map when folds are matched to it


def make_map(plan: Plan, setting: Setting) -> Outcome:
    names, skipped = method_names(plan.wanted, setting.has_covariates)
    kinds = {METHODS[name].covariates for name in names}
    stack = open_stack(setting, "all" in kinds) if kinds != {"none"} else None
    plan, ground = read_ground(plan, setting, stack)
    observed, drift = plan.observed, ground.drift("components")
    result = study(
        observed, ground.features, ground.raw, names, _context(plan, setting), _design(plan, setting), setting.progress
    )
    lacking = np.flatnonzero(~np.isfinite(drift).all(axis=1)).tolist()
    outcome = Outcome(
        result.fits, result.trials, ground.features.components if ground.features else None, lacking, skipped, []
    )
    outcome.further = ground.features.further if ground.features else ()
    outcome.advice, outcome.suspects = advise(observed, drift, outcome), find_suspects(observed, outcome)
    report_shifts(ground.shifts, plan.wanted.sheet_shifts == "apply", outcome)
    plan_sampling(observed, plan.wanted, setting.grid, plan.field.unit, outcome)
    fitted = Fitted(observed.scale, result.predictors, ground.features)
    notes = {note for predictor in result.predictors.values() for note in predictor.notes}
    if setting.draw:
        notes |= _write_rasters(plan, setting, stack, ground, fitted)
        exploration = explore(observed, drift, setting.grid)
        outcome.statistics = exploration.statistics
        paint(plan, setting, outcome, exploration, fitted)
    outcome.notes = sorted(notes)
    return outcome


def _context(plan: Plan, setting: Setting) -> Context:
    project, wanted, secondary, zones = setting.project, plan.wanted, None, None
    if plan.secondary:
        values = [sample.value for sample in plan.secondary.items]
        skewed = min(values, default=-1) >= 0 and np.mean(values) > 1.2 * np.median(values)
        how = {
            "property": plan.secondary.field.title,
            "transform": "log" if skewed else "none",
            "detection_limit": None,
        }
        other = observe(plan.secondary, wanted.model_copy(update=how), setting.grid)
        secondary = Secondary(say(plan.secondary.field.title), other.xy, other.values)
    if wanted.zones:
        path = project.file(wanted.zones.path, "[[maps]] zones")
        polygons = read_polygons(path, setting.grid.frame, wanted.zones.field, wanted.zones.layer)
        setting.remarks.extend(polygons.remarks_for(setting.grid.bounds))
        means = polygons.values
        low, high = plan.field.possible
        if means is not None and (means.dtype.kind not in "fiu" or ((means < low) | (means > high)).any()):
            raise SoilbookError(
                f'{path}: the field "{wanted.zones.field}" must hold each polygon\'s mean of {plan.field.caption}.'
            )
        zones = polygons.shapes, None if means is None else means.astype(float)
    return Context(
        wanted, plan.observed.scale, setting.grid, project.config.project.seed, plan.observed.xy, secondary, zones
    )


def _design(plan: Plan, setting: Setting) -> Design:
    observed, given = plan.observed, None
    if plan.wanted.folds:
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


def _write_rasters(plan: Plan, setting: Setting, stack: Stack | None, ground: Ground, fitted: Fitted) -> set[str]:
    siblings = []
    for sibling, own in (read_ground(sibling, setting, stack) for sibling in plan.siblings):
        result = study(
            sibling.observed,
            own.features,
            own.raw,
            list(fitted.predictors),
            _context(sibling, setting),
            None,
            setting.progress,
        )
        siblings.append(Fitted(sibling.observed.scale, result.predictors, own.features))
    sampled = ground.drift("all")
    domain = Domain(sampled) if sampled.shape[1] and np.isfinite(sampled).all(axis=1).any() else None
    job = MapJob(setting.grid, stack, plan.wanted, fitted, tuple(siblings), domain)
    return write_rasters(job, plan, [*fitted.predictors, *[EXTRAPOLATION] * bool(domain)], setting)
