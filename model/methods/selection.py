"""Chooses among predictors, such as one method with several values of a parameter, by cross-validation."""

from collections.abc import Sequence

import numpy as np

from soilbook.model.core.predictor import Floats, Integers, Predictor
from soilbook.model.core.twins import find_twins, pits_with_twins, renumbered
from soilbook.model.methods.tuning import TrainingPoints, TuningContext

TWIN_FOLDS = 10


def index_of_best(candidates: Sequence[Predictor], points: TrainingPoints, context: TuningContext) -> int:
    """The position of the candidate with the least mean squared error at points left out with their twins."""
    twins = find_twins(points.xy, context.cells)
    errors = [_mean_squared_error(candidate, points, twins) for candidate in candidates]
    return int(np.argmin(errors))


def _mean_squared_error(predictor: Predictor, points: TrainingPoints, twins: Integers) -> float:
    """Over the points that the predictor can predict. It is infinite if there are none."""
    try:
        predicted = _leave_twins_out(predictor, points, twins)
    except NotImplementedError:  # a regression in which one point alone decides a coefficient
        return np.inf
    squared_errors = (predicted - points.values) ** 2
    if np.isnan(squared_errors).all():
        return np.inf
    return float(np.nanmean(squared_errors))


def _leave_twins_out(predictor: Predictor, points: TrainingPoints, twins: Integers) -> Floats:
    """Each point as predicted without it and its twins.

    Where the predictor has no closed form for that, points without twins get plain leave-one-out, and the groups of
    twins are left out in a few folds, with a new fit for each.
    """
    predictor.fit(*points)
    twinned = pits_with_twins(twins)
    if len(twinned) and predictor.has_closed_form(twins):
        return predictor.leave_folds_out(twins)[0]

    predicted = predictor.leave_one_out()[0].copy()
    twinned = twinned[np.lexsort(points.xy[twinned].T)]  # so that the folds do not depend on the order of the points
    folds = renumbered(twins[twinned]) % TWIN_FOLDS
    for fold in np.unique(folds):
        held_out = twinned[folds == fold]
        training = np.setdiff1d(np.arange(len(twins)), held_out)
        predictor.fit(*points.take(training))
        predicted[held_out] = predictor.estimate(points.xy[held_out], points.drift[held_out]).mean
    return predicted
