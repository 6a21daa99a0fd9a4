"""Tunes, fits and validates every method of one map."""

from dataclasses import dataclass, replace

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.progress import Progress, tracked
from soilbook.model.core.observations import LEAST_POINTS, Observations
from soilbook.model.core.predictor import Floats, Predictor
from soilbook.model.core.results import MethodFit, VariogramCurve
from soilbook.model.core.scores import REFIT_SCHEMES, ValidationRun, with_comparisons
from soilbook.model.covariates.at_points import CovariatesAtPoints
from soilbook.model.covariates.components import DriftBuilder
from soilbook.model.methods.registry import METHODS
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.validation.assumptions import check_assumptions
from soilbook.model.validation.cross_validation import CrossValidator, baseline_trials
from soilbook.model.validation.folds import FoldDesign
from soilbook.model.variogram.families import Variogram

CURVE_POINTS = 200
CURVE_REACH = 1.05  # times the distance of the last bin


@dataclass(frozen=True)
class Study:
    """All methods of one map, fitted and compared."""

    fits: list[MethodFit]
    predictors: dict[str, Predictor]  # by method, as the map uses them
    variograms: dict[str, Variogram]  # of the methods that have one
    validations: list[ValidationRun]
    notes: set[str]  # assumptions that fail, and what the predictors did to stay stable


@dataclass(frozen=True)
class _StudiedMethod:
    """One method, fitted and validated, before it is compared with the others."""

    fit: MethodFit
    predictor: Predictor
    variogram: Variogram | None
    validations: list[ValidationRun]


def method_drift(method: str, features: DriftBuilder | None, raw: Floats) -> Floats:
    """The raw covariates in the form that a method takes. It has no columns if the method takes none."""
    return features(METHODS[method].covariates, raw) if features else raw[:, :0]


def study_methods(
    methods: list[str],
    covariates: CovariatesAtPoints,
    *,
    context: TuningContext,
    design: FoldDesign | None,
    progress: Progress,
) -> Study:
    """With no design the methods are only tuned and fitted."""
    task = f"Validating {context.settings.property}"
    studied = {
        name: _study_method(name, covariates, context=context, design=design)
        for name in tracked(methods, task, len(methods), progress)
    }
    validations = [validation for method in studied.values() for validation in method.validations]
    notes = {note for method in studied.values() for note in method.predictor.notes}
    if design:
        observations = covariates.observations
        validations = _compare_methods(validations, observations, context=context, design=design)
        notes.update(check_assumptions(observations, design, context.cells, validations))
    return Study(
        fits=[method.fit for method in studied.values()],
        predictors={name: method.predictor for name, method in studied.items()},
        variograms={name: method.variogram for name, method in studied.items() if method.variogram},
        validations=validations,
        notes=notes,
    )


def _study_method(
    name: str, covariates: CovariatesAtPoints, *, context: TuningContext, design: FoldDesign | None
) -> _StudiedMethod:
    method = METHODS[name]
    drift = method_drift(name, covariates.features, covariates.raw)
    uses_components = method.covariates == "components"

    usable = np.flatnonzero(np.isfinite(drift).all(axis=1) | method.covariates_optional)
    coefficients = drift.shape[1] if uses_components else 0
    least = max(LEAST_POINTS, method.least_points + coefficients)
    if len(usable) < least:
        raise SoilbookError(
            f"Only {len(usable)} points of {context.settings.property} have covariates, and {name} needs {least}; "
            "use idw and ok, or rasters that cover the points."
        )

    points = TrainingPoints(covariates.observations.xy, covariates.observations.values, drift)
    validator = CrossValidator(name=name, method=method, context=context, points=points, usable=usable)
    tuned, predictor = validator.fit_for_map()
    explanation, tables = predictor.explain()
    fit = MethodFit(
        method=name,
        title=method.title,
        summary=f"{tuned.summary} {explanation}".strip(),
        uses_covariates=bool(drift.shape[1]),
        variogram=_variogram_curve(tuned),
        bins=tuned.bins,
        tables=tuned.listings + tables,
        uses_components=uses_components,
    )
    validations = list(validator.trials(tuned, predictor, design)) if design and method.at_points else []
    if tuned.for_map:
        predictor = tuned.for_map(predictor)
    return _StudiedMethod(fit=fit, predictor=predictor, variogram=tuned.variogram, validations=validations)


def _variogram_curve(tuned: TunedMethod) -> VariogramCurve | None:
    if tuned.variogram is None or tuned.bins is None:
        return None
    reach = CURVE_REACH * tuned.bins.distance.max(initial=1)
    distance = np.linspace(reach / 1000, reach, CURVE_POINTS)  # not from 0, where the model drops below its nugget
    return VariogramCurve(str(tuned.variogram), distance, gamma=tuned.variogram(distance))


def _compare_methods(
    validations: list[ValidationRun], observations: Observations, *, context: TuningContext, design: FoldDesign
) -> list[ValidationRun]:
    """Adds the random baseline to the recipe's schemes, and confidence limits to the schemes that refit."""
    if not validations:
        return []
    class_limits = observations.scale.forward(np.array(context.settings.classes, float))
    refitted: list[ValidationRun] = []
    for scheme in design.refits:
        of_scheme = [
            replace(validation, twins=design.twins[validation.index])
            for validation in validations
            if validation.scheme == scheme
        ]
        refitted += with_comparisons(of_scheme, class_limits, context.seed)
    of_recipe = [validation for validation in validations if validation.scheme not in REFIT_SCHEMES]
    return [*of_recipe, *baseline_trials(observations.values, design), *refitted]
