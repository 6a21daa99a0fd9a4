"""The base classes of the deterministic methods, which predict a value and no variance."""

from abc import abstractmethod
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_drift, as_points, as_values
from soilbook.model.core.threads import in_slices


def typical_spacing(xy: Floats) -> float:
    """The distance between neighbours if the points were spread evenly over a square of their extent."""
    return float(np.ptp(xy, axis=0).max() / np.sqrt(len(xy))) or 1.0


class Neighbours(NamedTuple):
    """The nearest points of each target, nearest first. Both arrays have the shape (targets, neighbours)."""

    distances: Floats
    indices: Integers


class Interpolator(Predictor):
    """A predictor that works in local coordinates, on a batch of targets at a time.

    Local coordinates start at the points' south-west corner and are in units of their typical spacing, which keeps the
    equations well conditioned. `self.xy` and the targets that a subclass gets are both local. A subclass implements
    `interpolate`, and may implement `prepare`.
    """

    batch_size = 2048  # targets

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        self.values = as_values(values, len(xy))
        self.drift = as_drift(drift, len(xy))
        self.origin = xy.min(axis=0)
        self.spacing = typical_spacing(xy)
        self.xy = (xy - self.origin) / self.spacing
        self.kd_tree = KDTree(self.xy)
        self.prepare()
        return self

    def prepare(self) -> None:
        """Does the work that all targets share, at the end of `fit`."""

    @abstractmethod
    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        """The predictions at one batch of targets. Several threads may call it at once."""

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = (as_points(xy) - self.origin) / self.spacing
        target_drift = as_drift(drift, len(targets))
        mean = np.empty(len(targets))

        def predict_batch(batch: slice) -> None:
            mean[batch] = self.interpolate(targets[batch], target_drift[batch])

        in_slices(predict_batch, len(targets), self.batch_size)
        return Estimate(mean)

    def find_neighbours(self, targets: Floats, count: int, *, skip_nearest: bool = False) -> Neighbours:
        """Each target's `count` nearest points, or all if there are fewer.

        Where the targets are the fitted points, `skip_nearest` leaves each out of its own neighbourhood.
        """
        skipped = 1 if skip_nearest else 0
        last_rank = min(skipped + count, len(self.xy))
        ranks = list(range(skipped + 1, last_rank + 1))  # the nearest point has rank 1
        return Neighbours(*self.kd_tree.query(targets, ranks))


class NeighbourhoodInterpolator(Interpolator):
    """An interpolator that uses only each target's `count` nearest points, so leave-one-out needs no new fit."""

    count: int

    @abstractmethod
    def interpolate_from(self, neighbours: Neighbours, targets: Floats, drift: Floats) -> Floats:
        """The predictions at one batch of targets, from these neighbours."""

    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        return self.interpolate_from(self.find_neighbours(targets, self.count), targets, drift)

    def leave_one_out(self) -> tuple[Floats, None]:
        means = []
        for start in range(0, len(self.xy), self.batch_size):
            batch = slice(start, start + self.batch_size)
            neighbours = self.find_neighbours(self.xy[batch], self.count, skip_nearest=True)
            means.append(self.interpolate_from(neighbours, self.xy[batch], self.drift[batch]))
        return np.concatenate(means), None
