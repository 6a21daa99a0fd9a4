"""Methods built on a weighted regression among each place's nearest points."""

from functools import partial

import numpy as np

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.methods.toolbox.base import FromNearest, Interpolator, least_error, monomials
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

SIZES = (20, 30, 45, 70, 100, 150, 250, 400)
NODAL, BLENDED = 13, 19  # Renka's numbers of points for Shepard's method


def _solve(design: Floats, weights: Floats, values: Floats, ridge: Floats) -> Floats:
    """Many small regressions at once. The ridge keeps one solvable whose points lie on a line."""
    weighted = (design * (weights / weights.sum(axis=1, keepdims=True))[..., None]).transpose(0, 2, 1)
    return np.linalg.solve(weighted @ design + np.diag(ridge), weighted @ values[..., None])[..., 0]


class LocalRegression(FromNearest):
    """With bisquare weights. On the drift it is geographically weighted regression, and with none a moving plane."""

    at_once = 512

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count

    def among(self, xy: Floats, drift: Floats, distances: Floats, nearest: Integers) -> Floats:
        reach = distances[:, -1:] * 1.0001 + 1e-12
        if self.drift.shape[1]:
            offsets = (self.drift[nearest] - drift[:, None]) / (self.drift.std(axis=0) + 1e-12)
        else:
            offsets = (self.xy[nearest] - xy[:, None]) / reach[..., None]
        design = np.concatenate([np.ones((*nearest.shape, 1)), offsets], axis=2)
        ridge = np.array([0, *[1e-6] * offsets.shape[2]])
        return _solve(design, (1 - (distances / reach) ** 2) ** 2, self.values[nearest], ridge)[:, 0]


class Shepard(Interpolator):
    """Each point gets a quadratic through it that fits its neighbours, and those are blended by inverse distance."""

    def _weights(self, xy: Floats, count: int, skip: int) -> tuple[Floats, Integers]:
        distances, nearest = self.tree.query(xy, list(range(1 + skip, 1 + min(count + 1 + skip, len(self.xy)))))
        return (1 / np.maximum(distances, 1e-30) - 1 / (distances[:, -1:] * 1.0001)) ** 2, nearest

    def prepare(self) -> None:
        weights, nearest = self._weights(self.xy, NODAL, skip=1)
        design = monomials(self.xy[nearest] - self.xy[:, None], 2)
        self._nodal = _solve(design, weights, self.values[nearest] - self.values[:, None], np.full(5, 1e-6))

    def at(self, xy: Floats, drift: Floats) -> Floats:
        weights, nearest = self._weights(xy, BLENDED, skip=0)
        offers = self.values[nearest] + (monomials(xy[:, None] - self.xy[nearest], 2) * self._nodal[nearest]).sum(
            axis=2
        )
        return (weights * offers).sum(axis=1) / weights.sum(axis=1)


def shepard(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(Shepard, say("Quadratics through each point, blended over the {count} nearest.", count=BLENDED))


def moving_surface(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    count, given = len(points.xy), context.settings.neighbours
    sizes = (
        [given] if isinstance(given, int) else [size for size in SIZES if size < count] + [count] * (count <= SIZES[-1])
    )
    size = sizes[least_error([LocalRegression(size) for size in sizes], points, context)]
    return TunedMethod(
        partial(LocalRegression, size), say("Fitted to the {count} nearest points of each cell.", count=size)
    )


gwr = moving_surface  # the same, given covariates
