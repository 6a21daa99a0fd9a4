"""Tunes, fits and validates every method of one map."""

from dataclasses import dataclass, replace

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.progress import Progress, tracked
from soilbook.model.core.observations import LEAST_POINTS, Observations
from soilbook.model.core.predictor import Floats, Predictor
from soilbook.model.core.results import MethodFit
from soilbook.model.core.scores import HONEST, ValidationRun, compared
from soilbook.model.covariates.components import Features
from soilbook.model.methods.registry import METHODS
from soilbook.model.methods.tuning import TrainingPoints, TuningContext
from soilbook.model.validation.assumptions import check_assumptions
from soilbook.model.validation.cross_validation import CrossValidator, baseline
from soilbook.model.validation.folds import FoldDesign


@dataclass(frozen=True)
class Study:
    fits: list[MethodFit]
    predictors: dict[str, Predictor]
    trials: list[ValidationRun]


def drift_of(name: str, features: Features | None, raw: Floats) -> Floats:
    return features(METHODS[name].covariates, raw) if features else raw[:, :0]


def study(
    observed: Observations,
    features: Features | None,
    raw: Floats,
    names: list[str],
    context: TuningContext,
    design: FoldDesign | None,
    progress: Progress,
) -> Study:
    """`raw` holds the covariates, with NaN where a point has none. With no design, nothing is validated."""
    result, settings = Study([], {}, []), context.settings
    for name in tracked(names, f"Validating {settings.property}", len(names), progress):
        method, points = METHODS[name], TrainingPoints(observed.xy, observed.values, drift_of(name, features, raw))
        usable = np.flatnonzero(np.isfinite(points.drift).all(axis=1) | method.can_do_without)
        least = max(LEAST_POINTS, method.least + points.drift.shape[1] * (method.covariates == "components"))
        if len(usable) < least:
            raise SoilbookError(
                f"Only {len(usable)} points of {settings.property} have covariates, and {name} needs {least}; "
                "use idw and ok, or rasters that cover the points."
            )
        examiner = CrossValidator(name, method, context, points, usable)
        tuned, result.predictors[name] = examiner.settle()
        words, listings = result.predictors[name].explain()
        summary = f"{tuned.summary} {words}".strip()
        result.fits.append(
            MethodFit(
                name,
                method.title,
                summary,
                bool(points.drift.shape[1]),
                tuned.variogram,
                tuned.bins,
                tuned.listings + listings,
            )
        )
        if design and method.at_points:
            result.trials.extend(examiner.trials(tuned, result.predictors[name], design))
        if tuned.for_map:
            result.predictors[name] = tuned.for_map(result.predictors[name])
    if design and result.trials:
        limits = observed.scale.forward(np.array(settings.classes, float))
        honest = []
        for scheme in design.refits:
            trials = [
                replace(trial, twins=design.twins[trial.index]) for trial in result.trials if trial.scheme == scheme
            ]
            honest += compared(trials, limits, context.seed)
        result.trials[:] = [
            *(trial for trial in result.trials if trial.scheme not in HONEST),
            *baseline(observed.values, design),
            *honest,
        ]
    if design:  # the predictors' notes are gathered for the report and the findings
        result.predictors[names[0]].notes += check_assumptions(observed, design, context.cells, result.trials)
    return result
