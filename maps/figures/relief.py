"""The DEM at a picture's size: for hillshade, and for draping."""

from dataclasses import replace

import numpy as np

from soilbook.model.core.grid import Tile
from soilbook.model.core.predictor import Floats
from soilbook.model.core.request import RunContext
from soilbook.model.covariates.rasters.warp import warp_elevation

DEPTH = 0.35  # how far a slope in shadow darkens a colour


def read_elevation(setting: RunContext, shape: tuple[int, ...]) -> Floats | None:
    if not setting.dem:
        return None
    grid = replace(
        setting.grid, cell_size=setting.grid.cell_size * max(setting.grid.height, setting.grid.width) / max(shape)
    )
    elevation = warp_elevation(setting.dem, grid, Tile(0, 0, shape[1], shape[0]))
    return elevation if min(shape) > 2 and np.isfinite(elevation).any() else None


def shaded(rgba: Floats, elevation: Floats | None) -> Floats:
    """Lit from the page's top left, which is the north-west. Flat ground keeps the legend's colour."""
    if elevation is None:
        return rgba
    lit = np.nan_to_num(np.add(*np.gradient(elevation)))
    lit = np.tanh(lit / (np.quantile(np.abs(lit), 0.97) or 1))[..., None]
    colour = rgba[..., :3] * (1 + DEPTH * np.minimum(lit, 0)) + (1 - rgba[..., :3]) * DEPTH / 2 * np.maximum(lit, 0)
    return np.concatenate([colour, rgba[..., 3:]], axis=2)
