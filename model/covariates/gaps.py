"""Fills the small gaps of a covariate from the cells around them, in the same way whichever tile they fall in."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from rasterio.fill import fillnodata

from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats

LEAST_REACH, MOST_REACH = 4, 32  # cells of the grid


def reach_in_cells(grid: Grid, cell_size_m: float) -> int:
    """How far from data a cell of a small gap may lie. One cell missing from a coarse raster is a small gap too."""
    return min(max(LEAST_REACH, round(cell_size_m / grid.cell_size)), MOST_REACH)


def read_filled(read: Callable[[Tile], Floats], grid: Grid, tile: Tile, reach: int) -> tuple[Floats, NDArray[np.bool_]]:
    """What `read` gives for the tile, with its small gaps filled, and which cells those are.

    A gap is large where a mapped cell in it has no data within `reach`, and for twice that distance around such a
    cell. So three times the reach is all that a cell's result depends on, and all that is read around the tile.
    """
    values = read(tile)
    missing = np.isnan(values)
    if missing.any():
        missing &= grid.inside(tile)
    if not missing.any():
        return values, missing
    from scipy.ndimage import maximum_filter, minimum_filter  # slow to import

    margin = 3 * reach
    surroundings = read(tile.grown(margin))
    empty = np.isnan(surroundings)
    far_from_data = minimum_filter(empty, 2 * reach + 1) & grid.inside(tile.grown(margin))
    inner = np.s_[margin:-margin, margin:-margin]
    small = missing & ~maximum_filter(far_from_data, 4 * reach + 1)[inner]
    if small.any():
        estimates = fillnodata(surroundings, mask=~empty, max_search_distance=2 * reach)
        values[small] = estimates[inner][small]
    return values, small & np.isfinite(values)
