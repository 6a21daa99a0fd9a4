"""Kriging that finds its own model, and its two unions with a learned trend."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from soilbook.model.core.predictor import (
    BlendCandidate,
    Estimate,
    Floats,
    Integers,
    as_drift,
    as_groups,
    as_points,
    as_values,
)
from soilbook.model.core.twins import nearest_outside_group
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.methods.learners import Forest
from soilbook.model.variogram.likelihood import fit_likelihood

NEIGHBOURS, ALL_UP_TO = 64, 200
AROUND = 16  # points that describe a place's surroundings


class LikelyKriging(BlendCandidate):
    """The variogram is by REML. Any drift's coefficients are shrunk towards 0, as far as REML finds best."""

    def __init__(self, with_drift: bool = True) -> None:
        super().__init__()
        self.with_drift = with_drift

    def _drift(self, drift: ArrayLike | None, count: int) -> Floats:
        """A straight line is not followed beyond what was sampled."""
        return np.clip(as_drift(drift, count), *self._range) if self.with_drift else np.empty((count, 0))

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        if self.with_drift:
            self._range = tuple(np.quantile(as_drift(drift, len(xy)), [0, 1], axis=0))
        values, drift = as_values(values, len(xy)), self._drift(drift, len(xy))
        found = fit_likelihood(xy, values, drift, shrink=True)
        self.variogram = found.variogram
        self._kriging = Kriging(found.variogram, None if len(xy) <= ALL_UP_TO else NEIGHBOURS, shared_trend=True)
        self._kriging._shrinkage = found.shrinkage
        self._unseen = self._kriging.fit(xy, values, drift).leave_twins_out(as_groups(twins, len(xy)))
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return self._kriging.estimate(xy, self._drift(drift, len(as_points(xy))))

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self._unseen

    def remove_seams(self) -> None:
        self._kriging.remove_seams()


def _joint_variance(kriged: Floats | None, learned: Floats | None) -> Floats:
    """Kriging knows where points are sparse, and a forest where values scatter. The level is set afterwards."""
    assert kriged is not None
    return kriged if learned is None else np.sqrt(kriged * learned)


class RegressionKriging(BlendCandidate):
    """A learned trend, and kriging of what it misses at points that it has not seen."""

    def __init__(self, trend: BlendCandidate) -> None:
        super().__init__()
        self.trend, self.kriging = trend, LikelyKriging(with_drift=False)

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        out_of_fold = self.trend.fit(xy, values, drift, twins).leave_one_out()[0]
        self.kriging.fit(xy, np.asarray(values) - out_of_fold, twins=twins)
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        trend, rest = self.trend.estimate(xy, drift), self.kriging.estimate(xy)
        return Estimate(trend.mean + rest.mean, _joint_variance(rest.variance, trend.variance))

    def leave_one_out(self) -> tuple[Floats, Floats]:
        trend, rest = self.trend.leave_one_out(), self.kriging.leave_one_out()
        return trend[0] + rest[0], _joint_variance(rest[1], trend[1])

    def remove_seams(self) -> None:
        self.kriging.remove_seams()


class Correction:
    """A forest that learns kriging's errors from the covariates and from the values around each place."""

    def __init__(
        self, xy: Floats, values: Floats, drift: Floats, kriged: Estimate, *, twins: Integers, share: float, seed: int
    ) -> None:
        self._share = share
        self._tree = KDTree(xy)
        self._values = values
        self._count = min(AROUND, len(xy) - int(np.bincount(twins).max()))
        neighbours = nearest_outside_group(self._tree, twins, np.arange(len(xy)), self._count)
        table = self._table(drift, kriged, *neighbours)
        self._forest = Forest(seed, leaf=8).fit(xy, values - kriged.mean, table, twins)
        self.unseen = self._corrected(kriged, self._forest.held_out())

    def _table(self, drift: Floats, kriged: Estimate, distances: Floats, nearest: Integers) -> Floats:
        near = self._values[nearest]
        close = near[:, : AROUND // 2]
        around = close.mean(axis=1), close.min(axis=1), close.max(axis=1), np.median(near, axis=1), near.std(axis=1)
        assert kriged.variance is not None
        return np.column_stack([drift, kriged.mean, kriged.variance, near[:, :3], distances[:, [0, 1, 2, -1]], *around])

    def _corrected(self, kriged: Estimate, learned: Estimate) -> Estimate:
        return Estimate(kriged.mean + self._share * learned.mean, _joint_variance(kriged.variance, learned.variance))

    def __call__(self, xy: Floats, drift: Floats, kriged: Estimate) -> Estimate:
        table = self._table(drift, kriged, *self._tree.query(xy, self._count))
        return self._corrected(kriged, self._forest.estimate(xy, table))
