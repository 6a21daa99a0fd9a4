"""Tobler's pycnophylactic method: a smooth surface that keeps each polygon's mean, and so its total."""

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

MOST_CELLS = 4_000_000
ROUNDS = 25  # at each width of the smoothing window


def smooth_zones(zones: Integers, means: Floats, limits: tuple[float, float]) -> Floats:
    """`zones` numbers each cell's polygon, with -1 for none. The window shrinks, so that wide polygons settle soon."""
    inside = zones >= 0
    member, surface = zones[inside], np.zeros(zones.shape)
    sizes, values = np.maximum(np.bincount(member, minlength=len(means)), 1), means[member]
    width = int(np.sqrt(np.median(sizes[np.unique(member)])) / 6)
    for reach in dict.fromkeys(max(width >> halving, 1) for halving in range(width.bit_length() + 1)):
        cover = uniform_filter(inside.astype(float), 2 * reach + 1, mode="constant")[inside]
        for _ in range(ROUNDS):
            surface[inside] = values
            values = uniform_filter(surface, 2 * reach + 1, mode="constant")[inside] / cover
            values += (means - np.bincount(member, values, len(means)) / sizes)[member]
            values = _held_within(values, member, means, limits)
    surface[inside], surface[~inside] = values, np.nan
    return surface


def _held_within(values: Floats, member: Integers, means: Floats, limits: tuple[float, float]) -> Floats:
    """Cuts at each limit, and scales the polygon's other cells towards it so that its mean stays."""
    sizes = np.bincount(member, minlength=len(means))
    for limit, sign in zip(limits, (1, -1)):
        if ((values - limit) * sign < 0).any():
            room = np.maximum((values - limit) * sign, 0)
            values = (
                limit
                + room * ((means - limit) * sizes / np.maximum(np.bincount(member, room, len(means)), 1e-300))[member]
            )
    return values


class Pycnophylactic(Predictor):
    """It works in the property's own unit. A polygon with no value of its own takes the mean of its points."""

    def __init__(self, grid: Grid, scale: Scale, shapes: object = None, means: Floats | None = None) -> None:
        super().__init__()
        self.grid, self.scale, self.shapes, self.means = grid, scale, shapes, means

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy, grid, whole = as_points(xy), self.grid, Tile(0, 0, self.grid.width, self.grid.height)
        raw, inside = self.scale.back(as_values(values, len(xy))), grid.inside(whole)
        zones, means = np.full(inside.shape, -1, np.int32), self.means
        if self.shapes is None:
            zones[inside], means = KDTree(xy).query(grid.centres(whole, inside))[1], raw
        else:
            shapes = np.asarray(self.shapes)
            rasterize(zip(shapes, range(len(shapes))), out=zones, transform=grid.transform())
            if means is None:
                point, shape = shapely.STRtree(shapes).query(shapely.points(xy), "within")
                counts = np.bincount(shape, minlength=len(shapes))
                means = np.bincount(shape, raw[point], len(shapes)) / np.where(counts, counts, np.nan)
            zones[~inside | np.isnan(means)[zones]] = -1
        if zones.max() < 0:
            raise SoilbookError("No polygon of `zones` has both a value and a cell in the area; check the layer.")
        self._surface = smooth_zones(zones.astype(np.int64), np.nan_to_num(means), self.scale.limits)
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return Estimate(self.scale.forward(self._surface[self.grid.cells_of(as_points(xy))]))


def pycnophylactic(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    grid = context.grid
    if grid.width * grid.height > MOST_CELLS or context.scale.knots:
        raise SoilbookError(
            f"pycnophylactic takes at most {MOST_CELLS:,} cells, and no normal scores; "
            "set a larger cell_size or another transform."
        )
    words = (
        say("Keeps the mean of each polygon.")
        if context.zones
        else say("Keeps the value of each point's Thiessen polygon.")
    )
    return TunedMethod(lambda: Pycnophylactic(grid, context.scale, *context.zones or ()), words)
