"""Inverse distance weighting."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from soilbook.model.core.kernels import find_blocks, idw_all, idw_blocks
from soilbook.model.core.neighbours import blocks_without_self, check_neighbours
from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_points, as_values
from soilbook.model.core.threads import in_slices

# Targets that one thread takes at a time.
BATCH_FROM_ALL = 1024
BATCH_FROM_NEAREST = 8192


class IDW(Predictor):
    """Predicts the mean of the nearest points, each weighted by 1 / distance ** power.

    `neighbours=None` uses all points. It gives no variance, and ignores a drift.
    """

    def __init__(self, power: float = 2.0, neighbours: int | None = None) -> None:
        super().__init__()
        if not 0.5 <= power <= 10:
            raise ValueError("power must lie between 0.5 and 10")
        self.power = float(power)
        self.neighbours = check_neighbours(neighbours)

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        self._xy = as_points(xy)
        self._values = as_values(values, len(self._xy))
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = as_points(xy)
        neighbours = self.neighbours
        if neighbours is None or neighbours >= len(self._xy):
            return Estimate(self._from_all(targets, left_out=np.empty(0, np.int64)))
        mean = np.empty(len(targets))

        def predict_batch(batch: slice) -> None:
            layout = find_blocks(self._xy, targets[batch], neighbours)
            mean[batch] = self._from_nearest(targets[batch], neighbours, layout)

        in_slices(predict_batch, len(targets), BATCH_FROM_NEAREST)
        return Estimate(mean)

    def leave_one_out(self) -> tuple[Floats, None]:
        count = len(self._xy)
        if count < 2:
            raise ValueError("leave-one-out needs at least two points")
        every_point = np.arange(count)
        if self.neighbours is None or self.neighbours >= count - 1:
            return self._from_all(self._xy, left_out=every_point), None
        layout = blocks_without_self(KDTree(self._xy), every_point, self.neighbours)
        return self._from_nearest(self._xy, self.neighbours, layout), None

    def _from_all(self, targets: Floats, left_out: Integers) -> Floats:
        """`left_out` is empty, or holds for each target the one point that it must not use."""
        mean = np.empty(len(targets))

        def predict_batch(batch: slice) -> None:
            idw_all(
                points=self._xy,
                values=self._values,
                targets=targets[batch],
                power=self.power,
                skip=left_out[batch],
                out=mean[batch],
            )

        in_slices(predict_batch, len(targets), BATCH_FROM_ALL)
        return mean

    def _from_nearest(self, targets: Floats, neighbours: int, layout: tuple[Integers, Integers, Integers]) -> Floats:
        """`layout` says among which points each target finds its nearest; see `find_blocks`."""
        mean = np.empty(len(targets))
        idw_blocks(
            points=self._xy,
            values=self._values,
            targets=targets,
            k=neighbours,
            power=self.power,
            layout=layout,
            out=mean,
        )
        return mean
