"""Fills the small gaps of a covariate from the cells around them, in the same way whichever tile they fall in."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rasterio.fill import fillnodata

from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats, Integers

MIN_REACH = 4  # cells of the grid
MAX_REACH = 32


class FilledValues(NamedTuple):
    """The values of a tile, and which of them were filled in from their surroundings."""

    values: Floats
    is_filled: NDArray[np.bool_]


def reach_in_cells(grid: Grid, cell_size_m: float) -> int:
    """How far from data a cell of a small gap may lie. One cell missing from a coarse raster is a small gap too."""
    return min(max(MIN_REACH, round(cell_size_m / grid.cell_size)), MAX_REACH)


def fill_small_gaps(read: Callable[[Tile], Floats], grid: Grid, tile: Tile, reach: int) -> FilledValues:
    """What `read` gives for the tile, with its small gaps filled.

    A gap is large where a mapped cell in it has no data within `reach`, and for twice that distance around such a
    cell. So three times the reach is all that a cell's result depends on, and all that is read around the tile.
    """
    values = read(tile)
    is_missing = np.isnan(values)
    if is_missing.any():  # spares most tiles the drawing of the boundary
        is_missing &= grid.inside(tile)
    if not is_missing.any():
        return FilledValues(values, is_filled=is_missing)
    from scipy.ndimage import maximum_filter, minimum_filter  # slow to import

    margin = 3 * reach
    wider_tile = tile.grown(margin)
    without_margin = np.s_[margin:-margin, margin:-margin]
    surroundings = read(wider_tile)
    is_empty = np.isnan(surroundings)
    is_far_from_data = minimum_filter(is_empty, size=2 * reach + 1) & grid.inside(wider_tile)
    in_large_gap = maximum_filter(is_far_from_data, size=4 * reach + 1)[without_margin]
    in_small_gap = is_missing & ~in_large_gap
    if in_small_gap.any():
        estimates = fillnodata(surroundings, mask=~is_empty, max_search_distance=2 * reach)
        values[in_small_gap] = estimates[without_margin][in_small_gap]
    return FilledValues(values, is_filled=in_small_gap & np.isfinite(values))


def gap_remarks(files: list[Path], filled: Integers, empty: Integers, mapped_cells: int) -> Iterator[LayerRemark]:
    """Remarks on each file's gaps, with the counts of its worst band.

    For each covariate, `files` holds its file, and `filled` and `empty` the numbers of such cells.
    """
    for path in dict.fromkeys(files):
        is_of_file = [file == path for file in files]
        if filled_count := int(filled[is_of_file].max()):
            message = say(
                "{count:,} cells in small gaps of {file} are filled from their surroundings, and marked in trust/.",
                count=filled_count,
                file=path.name,
            )
            yield LayerRemark("covariate_gaps_filled", message)
        if empty_count := int(empty[is_of_file].max()):
            message = say(
                "{file} has no data in {count:,} cells, {share:.1%} of the area, in gaps too large to fill. "
                "Maps by methods that need covariates are empty there.",
                file=path.name,
                count=empty_count,
                share=empty_count / mapped_cells,
            )
            yield LayerRemark("covariate_gaps_left", message)
