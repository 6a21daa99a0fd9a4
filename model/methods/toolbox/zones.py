"""Tobler's pycnophylactic method: a smooth surface that keeps each polygon's mean, and so its total.

A zone is the set of the map's cells that lie in one polygon.
"""

from functools import partial
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from rasterio.features import rasterize
from scipy.ndimage import uniform_filter
from scipy.spatial import KDTree

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_points, as_values
from soilbook.model.core.scale import Scale
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

MOST_CELLS = 4_000_000  # the whole map is held in memory
ROUNDS = 25  # of smoothing, with each size of window
RADII_ACROSS_A_ZONE = 6  # the first window's radius fits this many times across a zone of the median size
NO_ZONE = -1


class Pycnophylactic(Predictor):
    """A smooth surface on the map's grid that keeps each zone's mean, in the property's own unit.

    The zones are `polygons`, with the given `means` or else the mean of the points in each. Without polygons they are
    the points' Thiessen polygons.
    """

    def __init__(self, grid: Grid, scale: Scale, *, polygons: object = None, means: Floats | None = None) -> None:
        super().__init__()
        self.grid = grid
        self.scale = scale
        self.polygons = polygons
        self.means = means

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        raw_values = self.scale.back(as_values(values, len(xy)))
        whole_map = Tile(0, 0, self.grid.width, self.grid.height)
        in_area = self.grid.inside(whole_map)
        zones = np.full(in_area.shape, NO_ZONE, np.int32)
        if self.polygons is None:
            _, nearest_point = KDTree(xy).query(self.grid.centres(whole_map, in_area))
            zones[in_area] = nearest_point
            means = raw_values
        else:
            polygons = np.asarray(self.polygons)
            rasterize(zip(polygons, range(len(polygons))), out=zones, transform=self.grid.transform())
            means = _means_in_polygons(polygons, xy, raw_values) if self.means is None else self.means
            zones[~in_area | np.isnan(means)[zones]] = NO_ZONE
        if zones.max() == NO_ZONE:
            raise SoilbookError("No polygon of `zones` has both a value and a cell in the area; check the layer.")
        self._surface = smooth_zones(zones.astype(np.int64), np.nan_to_num(means), self.scale.limits)
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        cells = self.grid.cells_of(as_points(xy))
        return Estimate(self.scale.forward(self._surface[cells]))


def _means_in_polygons(polygons: np.ndarray, xy: Floats, values: Floats) -> Floats:
    """The mean of the points in each polygon, or NaN for a polygon without a point."""
    point_index, polygon_index = shapely.STRtree(polygons).query(shapely.points(xy), predicate="within")
    counts = np.bincount(polygon_index, minlength=len(polygons))
    sums = np.bincount(polygon_index, weights=values[point_index], minlength=len(polygons))
    return sums / np.where(counts, counts, np.nan)


def smooth_zones(zones: Integers, means: Floats, limits: tuple[float, float]) -> Floats:
    """Smooths the zones' means into a surface within `limits`, restoring each zone's mean after every round.

    `zones` holds the number of each cell's zone, or NO_ZONE. Such a cell gets NaN.
    """
    in_a_zone = zones != NO_ZONE
    zone_of_cell = zones[in_a_zone]
    cell_counts = np.maximum(np.bincount(zone_of_cell, minlength=len(means)), 1)
    values = means[zone_of_cell]
    surface = np.zeros(zones.shape)
    for radius in _window_radii(np.median(cell_counts[np.unique(zone_of_cell)])):
        window = 2 * radius + 1
        # Dividing by this share makes the moving average one of the cells in zones only.
        share_in_zones = uniform_filter(in_a_zone.astype(float), window, mode="constant")[in_a_zone]
        for _ in range(ROUNDS):
            surface[in_a_zone] = values
            values = uniform_filter(surface, window, mode="constant")[in_a_zone] / share_in_zones
            smoothed_means = np.bincount(zone_of_cell, weights=values, minlength=len(means)) / cell_counts
            values += (means - smoothed_means)[zone_of_cell]
            values = _clip_keeping_means(values, limits, zone_of_cell=zone_of_cell, means=means)
    surface[in_a_zone] = values
    surface[~in_a_zone] = np.nan
    return surface


def _window_radii(median_cell_count: float) -> list[int]:
    """The radii of the smoothing windows in cells, halving down to 1. A wide window lets wide zones settle soon."""
    radius = int(np.sqrt(median_cell_count) / RADII_ACROSS_A_ZONE)
    radii = []
    while radius > 1:
        radii.append(radius)
        radius //= 2
    return [*radii, 1]


def _clip_keeping_means(
    values: Floats, limits: tuple[float, float], *, zone_of_cell: Integers, means: Floats
) -> Floats:
    """Clips the values at each limit, and scales a zone's other cells towards that limit so that its mean stays."""
    cell_counts = np.bincount(zone_of_cell, minlength=len(means))
    lowest, highest = limits
    for limit, inward in ((lowest, 1), (highest, -1)):
        distance_inside = (values - limit) * inward  # negative beyond the limit
        if (distance_inside < 0).any():
            distance_inside = np.maximum(distance_inside, 0)
            zone_sums = np.bincount(zone_of_cell, weights=distance_inside, minlength=len(means))
            factors = (means - limit) * cell_counts / np.maximum(zone_sums, 1e-300)
            values = limit + distance_inside * factors[zone_of_cell]
    return values


def tune_pycnophylactic(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    grid = context.grid
    if grid.width * grid.height > MOST_CELLS or context.scale.knots:
        raise SoilbookError(
            f"pycnophylactic takes at most {MOST_CELLS:,} cells, and no normal scores; "
            "set a larger cell_size or another transform."
        )
    if context.zones is None:
        make = partial(Pycnophylactic, grid, context.scale)
        return TunedMethod(make, say("Keeps the value of each point's Thiessen polygon."))
    polygons, means = context.zones
    make = partial(Pycnophylactic, grid, context.scale, polygons=polygons, means=means)
    return TunedMethod(make, say("Keeps the mean of each polygon."))
