"""Ordinary and universal kriging, from all points or from each target's nearest."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from soilbook.config.language import say
from soilbook.model.core.drift import DriftBasis
from soilbook.model.core.kernels import find_blocks, krige_blocks
from soilbook.model.core.neighbours import (
    blocks_without_self,
    check_neighbours,
    coincident_groups,
    group_means,
    single_blocks,
)
from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_drift, as_points, as_values
from soilbook.model.core.threads import in_slices
from soilbook.model.core.twins import has_twin, nearest_outside_group
from soilbook.model.kriging.dense import DenseSystem
from soilbook.model.kriging.dual import MOST_POINTS, DualMean
from soilbook.model.kriging.trend import SharedTrend
from soilbook.model.variogram.families import Variogram

COINCIDENT = 1e-9  # of the points' extent
NEARLY_COINCIDENT = 1e-6  # the same without a nugget, where two close points would dictate the drift
SMOOTH_NUGGET = 1e-6  # of the sill: the least that keeps a Gaussian model's systems solvable
SLICE = 8192


class Kriging(Predictor):
    """`neighbours=None` uses all points. A `drift` given to `fit` makes it universal kriging, and a known `mean`
    simple kriging.

    Each neighbourhood estimates the drift's coefficients anew, as in gstat. With `shared_trend` they are estimated
    once from all points, which stays much closer to kriging from all points.
    """

    _shrinkage = 0.0  # the drift's prior precision; with neighbours it needs a shared trend

    def __init__(
        self,
        variogram: Variogram,
        neighbours: int | None = None,
        *,
        shared_trend: bool = False,
        mean: float | None = None,
    ) -> None:
        super().__init__()
        self.shared_trend, self.mean = shared_trend, mean
        self.variogram, self.neighbours = variogram, check_neighbours(neighbours)

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        values, drift = as_values(values, len(xy)), as_drift(drift, len(xy))
        share = COINCIDENT if self.variogram.nugget > SMOOTH_NUGGET * self.variogram.sill else NEARLY_COINCIDENT
        self._groups = coincident_groups(xy, share * float(np.ptp(xy, axis=0).max()))
        self.notes = []
        if merged := len(xy) - 1 - int(self._groups.max()):
            xy, values, drift = (group_means(array, self._groups) for array in (xy, values, drift))
            self.notes.append(
                say("{merged} points coincide with others, and each such group is replaced by its mean.", merged=merged)
            )
        variogram, xy = self.variogram, self.variogram._stretched(xy)
        smooth = all(
            part.family == "gaussian" or (part.family == "matern" and part.kappa > 2.5) for part in variogram.structures
        )
        if smooth and variogram.nugget < SMOOTH_NUGGET * variogram.sill:
            variogram = replace(variogram, nugget=SMOOTH_NUGGET * variogram.sill)
            self.notes.append(say("The smooth model is given a nugget of a millionth of its sill, to keep it stable."))
        self._xy, self._model, self._basis = (
            xy,
            variogram._packed(float(np.hypot(*np.ptp(xy, axis=0)))),
            DriftBasis(drift),
        )
        self._first, self._offset = (0, 0.0) if self.mean is None else (1, self.mean)  # of the basis; of the values
        if self._first and (drift.shape[1] or any(part.family == "linear" for part in variogram.structures)):
            raise ValueError("a known mean goes with no drift, and needs a variogram with a sill")
        self._data = np.column_stack([self._basis(drift, len(xy))[:, self._first :], values - self._offset])
        shared = self.shared_trend and self._basis.kept and (self.neighbours or len(xy)) < len(xy)
        self._trend = SharedTrend(xy, self._data[:, 1:-1], values, self._model, self._shrinkage) if shared else None
        self.notes += self._basis.notes
        self._dual: DualMean | None = None
        for cached in ("_dense", "_blocks"):
            self.__dict__.pop(cached, None)
        return self

    @cached_property
    def _dense(self) -> DenseSystem:
        system = DenseSystem(self._xy, self._data[:, :-1], self._data[:, -1], self._model, self._shrinkage)
        if system.jittered:
            self._note(say("The points are too close for this model, so a tiny nugget is added."))
        return system

    def remove_seams(self) -> None:
        """The mean then comes from all points, and only the variance from the neighbourhood."""
        if (self.neighbours or len(self._xy)) < len(self._xy) <= MOST_POINTS:
            with suppress(np.linalg.LinAlgError):
                self._dual = DualMean(self._xy, self._data[:, :-1], self._data[:, -1], self._model, self._shrinkage)

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _solve_blocks(
        self, targets: Floats, basis: Floats, k: int, layout: tuple[Integers, Integers, Integers]
    ) -> Floats:
        """Rows of mean, variance and Lagrange term; with a shared trend, then the drift that is left unexplained."""
        out = np.empty((3 + (basis.shape[1] - 1 if self._trend else 0), len(targets)))
        if krige_blocks(self._xy, self._data, targets, basis, k, self._model, layout, out):
            self._note(say("A covariate is constant or redundant in some neighbourhoods, and is left out there."))
        return out

    def _local(
        self,
        targets: Floats,
        basis: Floats,
        k: int,
        layout: tuple[Integers, Integers, Integers],
        left_out: Integers | None = None,
    ) -> Floats:
        out = self._solve_blocks(targets, basis, k, layout)
        return out[:3] + self._trend.correction(out[3:].T, basis[:, 1:], left_out) if self._trend else out

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets, k = self.variogram._stretched(as_points(xy)), self.neighbours
        basis = np.ascontiguousarray(self._basis(drift, len(targets))[:, self._first :])
        if k is None or k >= len(self._xy):
            out = self._dense.predict(targets, basis)
            return Estimate(out[0] + self._offset, out[1], out[2])
        out = np.empty((3, len(targets)))

        def work(part: slice) -> None:
            out[:, part] = self._local(targets[part], basis[part], k, find_blocks(self._xy, targets[part], k))

        in_slices(work, len(targets), min(SLICE, max(256, len(targets) // 8)))
        if self._dual:
            out[0] = self._dual(targets, basis)
        return Estimate(out[0] + self._offset, out[1], out[2])

    def leave_one_out(self, among: Integers | None = None) -> tuple[Floats, Floats]:
        """Coincident points are left out together. `among` names the points to predict, if not all."""
        count = len(self._xy)
        if count < 2:
            raise ValueError("leave-one-out needs points in at least two places")
        groups = self._groups if among is None else self._groups[among]
        if self.neighbours is None or self.neighbours >= count - 1:
            try:
                mean, variance = self._dense.leave_one_out()
                return mean[groups] + self._offset, variance[groups]
            except np.linalg.LinAlgError:
                pass  # the neighbourhood solver can drop a drift point by point
        k, tree, out = min(self.neighbours or count, count - 1), KDTree(self._xy), np.empty((3, len(groups)))

        def work(part: slice) -> None:
            chosen = groups[part]
            out[:, part] = self._local(
                self._xy[chosen],
                np.ascontiguousarray(self._data[chosen, :-1]),
                k,
                blocks_without_self(tree, chosen, k),
                chosen,
            )

        in_slices(work, len(groups), 128)
        return out[0] + self._offset, out[1]

    def leave_twins_out(self, twins: Integers) -> tuple[Floats, Floats]:
        """Each point as predicted from the points outside its group."""
        groups = np.empty(len(self._xy), np.int64)
        groups[self._groups] = twins
        paired = has_twin(groups)
        if not len(paired):
            return self.leave_one_out()
        result = np.empty((2, len(groups)))
        alone = np.flatnonzero(~np.isin(self._groups, paired))
        if len(alone):
            result[:, self._groups[alone]] = self.leave_one_out(alone)
        result[:, paired] = self._from_other_groups(groups, paired)
        return result[0, self._groups], result[1, self._groups]

    def _from_other_groups(self, groups: Integers, chosen: Integers) -> tuple[Floats, Floats]:
        count = len(groups)
        if (self.neighbours or count) >= count:
            folds = np.full(count, -1)
            folds[chosen] = groups[chosen]
            with suppress(np.linalg.LinAlgError):  # the neighbourhood solver can drop a drift group by group
                mean, variance = self._dense.leave_folds_out(folds)
                return mean[chosen] + self._offset, variance[chosen]
        k = min(self.neighbours or count, count - int(np.bincount(groups).max()))
        nearest = nearest_outside_group(KDTree(self._xy), groups, chosen, k)[1]
        basis = np.ascontiguousarray(self._data[chosen, :-1])
        solved = self._solve_blocks(self._xy[chosen], basis, k, single_blocks(nearest))
        out = solved[:3]
        if self._trend:
            unexplained = np.zeros((count, len(solved) - 3))
            unexplained[chosen] = solved[3:].T
            out += self._trend.correction(solved[3:].T, basis[:, 1:], None)
            out += self._trend.without_twins(unexplained, groups)[:, chosen]
        return out[0] + self._offset, out[1]

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, Floats]:
        if len(folds) != len(self._xy) or (self.neighbours or len(folds)) < len(folds):
            raise NotImplementedError
        try:
            mean, variance = self._dense.leave_folds_out(folds)
            return mean + self._offset, variance
        except np.linalg.LinAlgError as error:
            raise NotImplementedError from error
