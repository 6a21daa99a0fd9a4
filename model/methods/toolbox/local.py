"""Methods built on weighted regressions among the nearest points: moving surfaces, GWR and Shepard's method."""

from functools import partial

import numpy as np

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats
from soilbook.model.methods.selection import index_of_best
from soilbook.model.methods.toolbox.interpolator import Interpolator, NeighbourhoodInterpolator, Neighbours
from soilbook.model.methods.toolbox.polynomials import monomials
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

NEIGHBOUR_COUNTS = (20, 30, 45, 70, 100, 150, 250, 400)  # tried for a local regression
RIDGE = 1e-6  # keeps a regression solvable whose points lie on a line
RADIUS_MARGIN = 1.0001  # the weights reach 0 just beyond the furthest neighbour
# Renka's numbers of points for Shepard's method.
NODAL_FIT_POINTS = 13
BLENDED_POINTS = 19


def _weighted_regressions(design: Floats, values: Floats, *, weights: Floats, ridge: Floats) -> Floats:
    """The coefficients of many small weighted regressions, with shape (regressions, terms).

    `design` has the shape (regressions, points, terms), and `ridge` holds a penalty for each term.
    """
    normalised_weights = weights / weights.sum(axis=1, keepdims=True)
    weighted_transpose = (design * normalised_weights[..., None]).transpose(0, 2, 1)
    normal_matrix = weighted_transpose @ design + np.diag(ridge)
    return np.linalg.solve(normal_matrix, weighted_transpose @ values[..., None])[..., 0]


class LocalRegression(NeighbourhoodInterpolator):
    """A linear regression for each target, on its `count` nearest points with bisquare weights.

    With a drift it is geographically weighted regression (GWR). Without one it fits a plane in the coordinates.
    """

    batch_size = 512

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count

    def interpolate_from(self, neighbours: Neighbours, targets: Floats, drift: Floats) -> Floats:
        distances, nearest = neighbours
        bandwidth = distances[:, -1:] * RADIUS_MARGIN + 1e-12
        # The regressors are centred on the target, so the intercept is the prediction.
        if self.drift.shape[1]:
            regressors = (self.drift[nearest] - drift[:, None]) / (self.drift.std(axis=0) + 1e-12)
        else:
            regressors = (self.xy[nearest] - targets[:, None]) / bandwidth[..., None]
        design = np.concatenate([np.ones((*nearest.shape, 1)), regressors], axis=2)
        ridge = np.full(design.shape[2], RIDGE)
        ridge[0] = 0  # the intercept is not penalised
        bisquare_weights = (1 - (distances / bandwidth) ** 2) ** 2
        coefficients = _weighted_regressions(design, self.values[nearest], weights=bisquare_weights, ridge=ridge)
        return coefficients[:, 0]


class Shepard(Interpolator):
    """The modified quadratic Shepard's method (Renka 1988).

    Each point gets a nodal function, which is a quadratic through it that fits its neighbours. A target gets the mean
    of the nearest points' nodal functions, weighted by inverse distance.
    """

    def prepare(self) -> None:
        # One further neighbour sets the radius at which the weights reach 0.
        distances, nearest = self.find_neighbours(self.xy, NODAL_FIT_POINTS + 1, skip_nearest=True)
        design = monomials(self.xy[nearest] - self.xy[:, None], order=2)
        self._nodal_coefficients = _weighted_regressions(
            design,
            self.values[nearest] - self.values[:, None],
            weights=_shepard_weights(distances),
            ridge=np.full(design.shape[2], RIDGE),
        )

    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        distances, nearest = self.find_neighbours(targets, BLENDED_POINTS + 1)
        terms = monomials(targets[:, None] - self.xy[nearest], order=2)
        nodal_values = self.values[nearest] + (terms * self._nodal_coefficients[nearest]).sum(axis=2)
        weights = _shepard_weights(distances)
        return (weights * nodal_values).sum(axis=1) / weights.sum(axis=1)


def _shepard_weights(distances: Floats) -> Floats:
    """(1 / distance − 1 / radius)², where the radius lies just beyond each row's last neighbour."""
    radius = distances[:, -1:] * RADIUS_MARGIN
    return (1 / np.maximum(distances, 1e-30) - 1 / radius) ** 2


def tune_shepard(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    summary = say("Quadratics through each point, blended over the {count} nearest.", count=BLENDED_POINTS)
    return TunedMethod(Shepard, summary)


def tune_local_regression(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """A moving surface, or GWR if the points have a drift. Cross-validation chooses the number of neighbours."""
    point_count = len(points.xy)
    if isinstance(context.settings.neighbours, int):
        counts = [context.settings.neighbours]
    else:
        counts = [count for count in NEIGHBOUR_COUNTS if count < point_count]
        if point_count <= max(NEIGHBOUR_COUNTS):
            counts.append(point_count)
    candidates = [LocalRegression(count) for count in counts]
    best_count = counts[index_of_best(candidates, points, context)]
    summary = say("Fitted to the {count} nearest points of each cell.", count=best_count)
    return TunedMethod(partial(LocalRegression, best_count), summary)
