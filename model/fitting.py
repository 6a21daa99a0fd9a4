"""Models one map of a numeric property, from its request to its result and its tile predictor."""

from dataclasses import replace

import numpy as np

from soilbook.model.core.fitted import DrawingInputs, FittedMap, TrendDiagnostics
from soilbook.model.core.observations import Observations
from soilbook.model.core.request import MapRequest, RunContext
from soilbook.model.core.results import CovariateSummary, MapResult
from soilbook.model.covariates.at_points import CovariatesAtPoints, open_stack, read_covariates_at_points
from soilbook.model.covariates.components import DriftBuilder
from soilbook.model.covariates.domain import SampledRange
from soilbook.model.covariates.stack import CovariateStack
from soilbook.model.exploration.advice import advise, find_suspects
from soilbook.model.exploration.planning import SamplingPlan, plan_sampling
from soilbook.model.exploration.section_shifts import shift_tables, shift_warnings
from soilbook.model.exploration.statistics import explore
from soilbook.model.methods.registry import METHODS, method_names
from soilbook.model.study_inputs import fold_design, tuning_context
from soilbook.model.tiles import FittedMethods, NumericTilePredictor
from soilbook.model.validation.study import Study, study_methods


def fit_numeric_property(request: MapRequest, run: RunContext) -> FittedMap:
    methods, skipped_methods = method_names(request.settings, run.has_covariates)
    stack = _open_stack_for(methods, run)
    covariates = read_covariates_at_points(request, run, stack)
    observations = covariates.observations

    study = study_methods(
        methods,
        covariates,
        context=tuning_context(request, observations, run),
        design=fold_design(request, observations, run),
        progress=run.progress,
    )
    sampling_plan = plan_sampling(request, observations, study.variograms.get("ok"))
    result = _map_result(request, covariates, study=study, sampling_plan=sampling_plan, skipped_methods=skipped_methods)
    if not run.draw:
        return FittedMap(result, drawing_inputs=None)

    tile_predictor = NumericTilePredictor(
        grid=run.grid,
        stack=stack,
        settings=request.settings,
        methods=FittedMethods(observations.scale, study.predictors, covariates.features),
        other_fractions=tuple(_fit_fraction(other, run, methods, stack) for other in request.other_fractions),
        sampled_range=_sampled_range(covariates),
    )
    exploration = explore(observations, covariates.drift("components"), run.grid)
    drawing_inputs = DrawingInputs(
        tile_predictor=tile_predictor,
        observations=observations,
        exploration=exploration,
        new_sites=sampling_plan.new_sites,
        trends=_trend_diagnostics(study, observations),
    )
    return FittedMap(replace(result, statistics=exploration.statistics), drawing_inputs)


def _open_stack_for(methods: list[str], run: RunContext) -> CovariateStack | None:
    """Opens only as much of the covariates as the methods use."""
    kinds = {METHODS[name].covariates for name in methods}
    if kinds == {"none"}:
        return None
    return open_stack(run, with_further="all" in kinds)


def _map_result(
    request: MapRequest,
    covariates: CovariatesAtPoints,
    *,
    study: Study,
    sampling_plan: SamplingPlan,
    skipped_methods: list[str],
) -> MapResult:
    """The study's fits and scores, and what follows from them for the user."""
    drift = covariates.drift("components")
    scored = MapResult(
        fits=study.fits,
        validations=study.validations,
        covariates=_covariate_summary(covariates.features),
        points_without_covariates=np.flatnonzero(~np.isfinite(drift).all(axis=1)).tolist(),
        skipped_methods=skipped_methods,
        notes=sorted(study.notes),
    )
    return replace(
        scored,
        advice=[*advise(covariates.observations, drift, scored), *sampling_plan.advice],
        suspects=find_suspects(covariates.observations, scored),
        shift_warnings=shift_warnings(covariates.shifts, are_applied=request.settings.sheet_shifts == "apply"),
        tables=[*shift_tables(covariates.shifts), *sampling_plan.tables],
    )


def _covariate_summary(features: DriftBuilder | None) -> CovariateSummary | None:
    if features is None:
        return None
    components = features.components
    return CovariateSummary(
        names=components.names, further_names=features.further, loadings=components.loadings, shares=components.shares
    )


def _fit_fraction(
    request: MapRequest, run: RunContext, methods: list[str], stack: CovariateStack | None
) -> FittedMethods:
    """Fits another fraction of the same texture, with no validation, so that each cell can be scaled to sum to 100."""
    covariates = read_covariates_at_points(request, run, stack)
    context = tuning_context(request, covariates.observations, run)
    study = study_methods(methods, covariates, context=context, design=None, progress=run.progress)
    return FittedMethods(covariates.observations.scale, study.predictors, covariates.features)


def _sampled_range(covariates: CovariatesAtPoints) -> SampledRange | None:
    """None unless there are covariates, and some point has them all."""
    drift = covariates.drift("all")
    if drift.shape[1] and np.isfinite(drift).all(axis=1).any():
        return SampledRange(drift)
    return None


def _trend_diagnostics(study: Study, observations: Observations) -> list[TrendDiagnostics]:
    """For each method that reports an analysis of variance, as a trend surface does."""
    trends = []
    for fit in study.fits:
        for table in fit.tables:
            if table.name == "anova":
                fitted_values = study.predictors[fit.method].estimate(observations.xy).mean
                trends.append(TrendDiagnostics(fit.method, anova=table, residuals=observations.values - fitted_values))
    return trends
