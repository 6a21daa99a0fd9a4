"""The DEM at a picture's size, and hill shading."""

from dataclasses import replace

import numpy as np

from soilbook.model import read_elevation
from soilbook.model.core.grid import Tile
from soilbook.model.core.predictor import Floats
from soilbook.model.core.request import RunContext

SHADE_STRENGTH = 0.35  # how far a slope in shadow darkens a colour; one in the light brightens it half as far


def read_relief(run: RunContext, shape: tuple[int, ...]) -> Floats | None:
    """The elevation of the whole grid in so many rows and columns, or None if there is none to shade with."""
    if not run.dem:
        return None
    rows, columns = shape
    cell_size = run.grid.cell_size * max(run.grid.height, run.grid.width) / max(shape)
    coarse_grid = replace(run.grid, cell_size=cell_size)
    elevation = read_elevation(run.dem, coarse_grid, Tile(column=0, row=0, width=columns, height=rows))
    return elevation if min(shape) > 2 and np.isfinite(elevation).any() else None


def hillshaded(rgba: Floats, elevation: Floats) -> Floats:
    """Lit from the page's top left, which is the north-west. Flat ground keeps the legend's colour."""
    rise_downwards, rise_rightwards = np.gradient(elevation)
    facing_the_light = np.nan_to_num(rise_downwards + rise_rightwards)
    steep = np.quantile(np.abs(facing_the_light), 0.97) or 1
    light = np.tanh(facing_the_light / steep)[..., None]  # from −1 in shadow to 1 in full light
    rgb = rgba[..., :3]
    darkened = rgb * (1 + SHADE_STRENGTH * np.minimum(light, 0))
    highlights = (1 - rgb) * SHADE_STRENGTH / 2 * np.maximum(light, 0)
    return np.concatenate([darkened + highlights, rgba[..., 3:]], axis=2)
