"""Ordinary cokriging of two variables, in a linear model of coregionalisation."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.spatial import KDTree

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.kernels import covariances
from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_points, as_values
from soilbook.model.kriging.dense import DenseSystem
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import SHAPES, bin_variogram, fit_to_values

MOST_SECONDARY = 3000
MOST_CORRELATION = 0.95  # in each structure, which keeps the system well conditioned
SAME_PLACE_M = 0.02


class _Coupled(DenseSystem):
    def __init__(
        self, xy: Floats, kind: Integers, values: Floats, shape: Variogram, nuggets: Floats, sills: Floats
    ) -> None:
        self.kind, self.nuggets, self.sills = kind, nuggets, sills
        self.unit = shape._packed(1)
        super().__init__(xy, np.eye(2)[kind], values, (0.0, nuggets[0, 0] + sills[0, 0], *self.unit[2:]))

    def _between(self, targets: Floats, kind: Integers) -> Floats:
        pairs = np.ix_(self.kind, kind)
        same = (self.xy[:, :1] == targets[:, 0]) & (self.xy[:, 1:] == targets[:, 1])
        return covariances(self.xy, targets, self.unit) * self.sills[pairs] + same * self.nuggets[pairs]

    def among_points(self) -> Floats:
        return self._between(self.xy, self.kind)

    def to_targets(self, targets: Floats) -> Floats:
        return self._between(targets, np.zeros(len(targets), np.int64))


class Cokriging(Predictor):
    """`secondary` has the family and range of `variogram`, and `cross` is the nugget and partial sill between the two.

    In cross-validation a place loses both its values, since a map's cell has neither.
    """

    def __init__(
        self, variogram: Variogram, secondary: Variogram, cross: tuple[float, float], xy: ArrayLike, values: ArrayLike
    ) -> None:
        super().__init__()
        self._shape = replace(variogram, nugget=0, partial_sill=1)
        if (
            replace(secondary, nugget=0, partial_sill=1) != self._shape
            or variogram.nested
            or variogram.family == "linear"
        ):
            raise ValueError("the two variograms must share one family with a sill, and one range")
        own = (variogram.nugget, secondary.nugget), (variogram.partial_sill, secondary.partial_sill)
        self._matrices = [np.array([[a, between], [between, b]]) for (a, b), between in zip(own, cross)]
        if any(np.linalg.det(matrix) < -1e-12 for matrix in self._matrices):
            raise ValueError("a cross sill cannot exceed the geometric mean of the two sills")
        self._other_xy = as_points(xy)
        self._other = as_values(values, len(self._other_xy))

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        self._xy = as_points(xy)
        kind = np.repeat([0, 1], [len(self._xy), len(self._other)])
        places = self._shape._stretched(np.vstack([self._xy, self._other_xy]))
        both = np.concatenate([as_values(values, len(self._xy)), self._other])
        self._system = _Coupled(places, kind, both, self._shape, *self._matrices)
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = self._shape._stretched(as_points(xy))
        return Estimate(*self._system.predict(targets, np.tile([1.0, 0.0], (len(targets), 1))))

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self.leave_folds_out(np.arange(len(self._xy)))

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, Floats]:
        distances, nearest = KDTree(self._xy).query(self._other_xy)
        both = np.concatenate([folds, np.where(distances <= SAME_PLACE_M, folds[nearest], -1)])
        mean, variance = self._system.leave_folds_out(both)
        return mean[: len(folds)], variance[: len(folds)]


def fit_coregionalisation(
    xy: Floats, values: Floats, other_xy: Floats, other: Floats
) -> tuple[Variogram, Variogram, tuple[float, float]]:
    """The shape is the first variable's. The cross variogram comes from the sum and the difference at shared places."""
    first = fit_to_values(xy, values, SHAPES[:2])
    shape = replace(first, nugget=0, partial_sill=1)

    def sills(places: Floats, numbers: Floats) -> Floats:
        bins = bin_variogram(places, numbers) if len(numbers) > 3 else None
        if bins is None or len(bins.pairs) < 3:
            return np.array([numbers.var() if len(numbers) else 0.0, 0.0])
        weights = np.sqrt(bins.pairs) / bins.distance * bins.distance[0]
        return nnls(np.column_stack([weights, weights * shape(bins.distance)]), weights * bins.gamma)[0]

    distances, nearest = KDTree(other_xy).query(xy)
    shared = distances <= SAME_PLACE_M
    together, apart = (sills(xy[shared], values[shared] + sign * other[nearest[shared]]) for sign in (1, -1))
    own, second = np.array([first.nugget, first.partial_sill]), sills(other_xy, other) + 1e-4 * other.var() + 1e-12
    most = MOST_CORRELATION * np.sqrt(own * second)
    cross = np.clip((together - apart) / 4, -most, most)
    return first, replace(shape, nugget=second[0], partial_sill=second[1]), (cross[0], cross[1])


def cokriging(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    secondary = context.secondary
    if secondary is None or len(secondary.xy) > MOST_SECONDARY:
        raise SoilbookError(
            f"cokriging of {context.settings.property} needs a second property at 10 to {MOST_SECONDARY:,} points; "
            "name one with `covariable`, or narrow the area."
        )
    at_site, at_known = (KDTree(xy).query(secondary.xy)[0] <= SAME_PLACE_M for xy in (context.sites, points.xy))
    other = secondary.xy[at_known | ~at_site], secondary.values[at_known | ~at_site]
    first, second, cross = fit_coregionalisation(points.xy, points.values, *other)
    words = say("With {name} at {count:,} points.", name=secondary.name, count=len(other[0]))
    return TunedMethod(
        partial(Cokriging, first, second, cross, *other), words, first, bin_variogram(points.xy, points.values)
    )
