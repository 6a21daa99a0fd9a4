"""Inverse distance weighting with a search radius, sectors and anisotropy; and Thiessen polygons."""

import math
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from soilbook.config.language import say
from soilbook.model.core.predictor import Estimate, Floats, as_points
from soilbook.model.methods.idw import IDW
from soilbook.model.methods.toolbox.interpolator import NeighbourhoodInterpolator, Neighbours
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram

SEARCHED_POINTS = 256  # the search looks at this many nearest points, unless `neighbours` says otherwise
DEFAULT_POINTS_PER_SECTOR = 3


class SearchIDW(NeighbourhoodInterpolator):
    """Inverse distance weighting of the points within a search ellipse, with a limit on the points in each sector.

    `anisotropy` is the azimuth of the ellipse's long axis and the ratio of its short axis to that. `radius` holds along
    the long axis. A target with no point in its ellipse gets NaN.
    """

    def __init__(
        self,
        power: float,
        neighbours: int | None = None,
        radius: float | None = None,
        sectors: int = 1,
        anisotropy: tuple[float, float] | None = None,
    ) -> None:
        super().__init__()
        self.power = power
        self.radius = radius or np.inf
        self.sectors = sectors
        if sectors == 1:
            self.count = neighbours or SEARCHED_POINTS
        else:
            self.count = max(SEARCHED_POINTS, neighbours or 0)
        self.points_per_sector = math.ceil(neighbours / sectors) if neighbours else DEFAULT_POINTS_PER_SECTOR
        azimuth, ratio = anisotropy or (0, 1)
        self._ellipse = Variogram("linear", azimuth=azimuth, ratio=ratio)  # used only to stretch the coordinates

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        return super().fit(self._ellipse._stretched(as_points(xy)), values)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return super().estimate(self._ellipse._stretched(as_points(xy)))

    def interpolate_from(self, neighbours: Neighbours, targets: Floats, drift: Floats) -> Floats:
        is_used = neighbours.distances * self.spacing <= self.radius
        if self.sectors > 1:
            is_used &= self._among_nearest_of_sector(neighbours, targets)
        weights = is_used * np.maximum(neighbours.distances, 1e-20) ** -self.power
        total_weight = np.where(is_used.any(axis=1), weights.sum(axis=1), np.nan)
        return (weights * self.values[neighbours.indices]).sum(axis=1) / total_weight

    def _among_nearest_of_sector(self, neighbours: Neighbours, targets: Floats) -> NDArray[np.bool_]:
        """For each neighbour, whether it is one of the `points_per_sector` nearest in its sector around the target."""
        offsets = self.xy[neighbours.indices] - targets[:, None]
        azimuths = np.arctan2(offsets[..., 0], offsets[..., 1])
        sector_numbers = azimuths // (2 * np.pi / self.sectors) % self.sectors
        is_kept = np.ones(sector_numbers.shape, bool)
        for number in range(self.sectors):
            in_sector = sector_numbers == number
            rank_in_sector = in_sector.cumsum(axis=1)
            is_kept &= ~in_sector | (rank_in_sector <= self.points_per_sector)
        return is_kept


def tune_thiessen(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Thiessen polygons are inverse distance weighting from one neighbour, whatever the power."""
    return TunedMethod(partial(IDW, power=2, neighbours=1), say("Each cell takes the value of its nearest point."))
