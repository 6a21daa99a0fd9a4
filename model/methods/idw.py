"""Inverse distance weighting."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from soilbook.model.core.kernels import find_blocks, idw_all, idw_blocks
from soilbook.model.core.neighbours import blocks_without_self, check_neighbours
from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_points, as_values
from soilbook.model.core.threads import in_slices


class IDW(Predictor):
    """`neighbours=None` uses all points. It has no variance, and takes no notice of a drift."""

    def __init__(self, power: float = 2.0, neighbours: int | None = None) -> None:
        super().__init__()
        if not 0.5 <= power <= 10:
            raise ValueError("power must lie between 0.5 and 10")
        self.power, self.neighbours = float(power), check_neighbours(neighbours)

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        self._xy = as_points(xy)
        self._values = as_values(values, len(self._xy))
        return self

    def _from_all(self, targets: Floats, skip: Integers) -> Floats:
        out = np.empty(len(targets))
        in_slices(
            lambda part: idw_all(self._xy, self._values, targets[part], self.power, skip[part], out[part]),
            len(targets),
            1024,
        )
        return out

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets, k = as_points(xy), self.neighbours
        if k is None or k >= len(self._xy):
            return Estimate(self._from_all(targets, np.empty(0, np.int64)))
        out = np.empty(len(targets))

        def work(part: slice) -> None:
            idw_blocks(
                self._xy, self._values, targets[part], k, self.power, find_blocks(self._xy, targets[part], k), out[part]
            )

        in_slices(work, len(targets), 8192)
        return Estimate(out)

    def leave_one_out(self) -> tuple[Floats, None]:
        everyone, k = np.arange(len(self._xy)), self.neighbours
        if len(everyone) < 2:
            raise ValueError("leave-one-out needs at least two points")
        if k is None or k >= len(everyone) - 1:
            return self._from_all(self._xy, everyone), None
        out = np.empty(len(everyone))
        idw_blocks(
            self._xy, self._values, self._xy, k, self.power, blocks_without_self(KDTree(self._xy), everyone, k), out
        )
        return out, None
