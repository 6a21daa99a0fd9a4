"""Inverse distance weighting with a search radius, sectors and anisotropy; and the nearest point alone."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from soilbook.config.language import say
from soilbook.model.core.predictor import Estimate, Floats, Integers, as_points
from soilbook.model.methods.idw import IDW
from soilbook.model.methods.toolbox.base import FromNearest
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram

SEARCHED = 256  # the nearest points, among which the sectors are filled
IN_A_SECTOR = 3


class SearchIDW(FromNearest):
    """`anisotropy` is an azimuth and a ratio, and `radius` holds along it. With no point in reach there is no value."""

    def __init__(
        self,
        power: float,
        neighbours: int | None = None,
        radius: float | None = None,
        sectors: int = 1,
        anisotropy: tuple[float, float] | None = None,
    ) -> None:
        super().__init__()
        self.power, self.radius, self.sectors = power, radius or np.inf, sectors
        self.count = neighbours or SEARCHED if sectors == 1 else max(SEARCHED, neighbours or 0)
        self.each = -(-neighbours // sectors) if neighbours else IN_A_SECTOR
        azimuth, ratio = anisotropy or (0, 1)
        self._ellipse = Variogram("linear", azimuth=azimuth, ratio=ratio)

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        return super().fit(self._ellipse._stretched(as_points(xy)), values)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return super().estimate(self._ellipse._stretched(as_points(xy)))

    def among(self, xy: Floats, drift: Floats, distances: Floats, nearest: Integers) -> Floats:
        taken = distances * self.unit <= self.radius
        if self.sectors > 1:
            offsets = self.xy[nearest] - xy[:, None]
            sector = np.arctan2(offsets[..., 0], offsets[..., 1]) // (2 * np.pi / self.sectors) % self.sectors
            for own in (sector == number for number in range(self.sectors)):
                taken &= ~own | (own.cumsum(axis=1) <= self.each)
        weights = taken * np.maximum(distances, 1e-20) ** -self.power
        return (weights * self.values[nearest]).sum(axis=1) / np.where(taken.any(axis=1), weights.sum(axis=1), np.nan)


def thiessen(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(partial(IDW, 2, 1), say("Each cell takes the value of its nearest point."))
