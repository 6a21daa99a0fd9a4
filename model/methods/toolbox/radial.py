"""Radial basis functions. One inverse gives the surface and every cross-validation of it (Rippa 1999)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import k0, xlogy

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.methods.toolbox.base import Interpolator, least_error
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

MOST_TRIED_ON = 600  # points, on which a shape is chosen


def plate(distance: Floats, shape: float) -> Floats:
    return xlogy(distance**2, distance)


def tension(distance: Floats, shape: float) -> Floats:
    """Mitáš and Mitášová (1988). Beyond `shape` the plate behaves as a membrane."""
    scaled = np.maximum(distance / shape, 1e-12)
    result, near = -np.log(scaled / 2) - np.euler_gamma, scaled < 30
    result[near] -= k0(scaled[near])
    return result


def quadric(distance: Floats, shape: float) -> Floats:
    return -np.sqrt(distance**2 + shape**2)


class Radial(Interpolator):
    at_once = 512

    def __init__(self, kernel: Callable[[Floats, float], Floats], shape: float = 1.0) -> None:
        """`shape` is a length in metres."""
        super().__init__()
        self.kernel, self.shape = kernel, shape

    def _rows(self, xy: Floats) -> Floats:
        plane = xy if self.kernel is plate else xy[:, :0]
        return np.column_stack([self.kernel(cdist(xy, self.xy), self.shape / self.unit), np.ones(len(xy)), plane])

    def prepare(self) -> None:
        rows, count = self._rows(self.xy), len(self.xy)
        border = rows.shape[1] - count
        # The tiny diagonal keeps it solvable when all points lie on a line.
        self._inverse = np.linalg.inv(np.block([[rows], [rows[:, count:].T, -1e-10 * np.diag(np.arange(border) > 0)]]))
        self._weights = self._inverse[:, :count] @ (self.values - self.values.mean())

    def at(self, xy: Floats, drift: Floats) -> Floats:
        return self._rows(xy) @ self._weights + self.values.mean()

    def leave_one_out(self) -> tuple[Floats, None]:
        return self.values - (self._weights / self._inverse.diagonal())[: len(self.xy)], None

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, None]:
        mean = self.values.copy()
        for held in (np.flatnonzero(folds == fold) for fold in np.unique(folds)):
            mean[held] -= np.linalg.solve(self._inverse[np.ix_(held, held)], self._weights[held])
        return mean, None


def thin_plate(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(partial(Radial, plate), say("The smoothest surface through all points."))


def _shaped(points: TrainingPoints, context: TuningContext, kernel: Callable[[Floats, float], Floats]) -> TunedMethod:
    central = np.argsort(np.hypot(*(points.xy - np.median(points.xy, axis=0)).T))[:MOST_TRIED_ON]
    spacing = float(np.ptp(points.xy, axis=0).max() / np.sqrt(len(points.xy)))
    shapes = [spacing * share for share in (0.01, 0.03, 0.1, 0.3, 1)]
    shape = shapes[least_error([Radial(kernel, shape) for shape in shapes], points.take(central), context)]
    return TunedMethod(
        partial(Radial, kernel, shape), say("Smooth over {length:.0f} m, as leave-one-out chose.", length=shape)
    )


def tension_spline(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _shaped(points, context, tension)


def multiquadric(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _shaped(points, context, quadric)
