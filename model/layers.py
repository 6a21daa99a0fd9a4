"""A user's further covariates: any raster, or a field of a polygon layer."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio.enums import Resampling
from rasterio.features import rasterize

from soilbook.config.errors import SoilbookError
from soilbook.config.polygons import read_polygons
from soilbook.config.project import Layer
from soilbook.model.grid import Grid, Tile
from soilbook.model.predictor import Floats
from soilbook.model.warp import warp

NO_CLASS = -1e9  # land that a categorical layer does not cover is a class of its own


@dataclass(frozen=True)
class Cover:
    name: str
    path: Path
    categorical: bool
    shapes: Any = None
    values: Any = None

    def read(self, grid: Grid, tile: Tile) -> Floats:
        if self.shapes is None:
            layer = warp(
                self.path, grid, tile, resampling=Resampling.mode if self.categorical else Resampling.bilinear
            )[0]
        else:
            layer = np.full((tile.height, tile.width), np.nan)
            near = shapely.intersects(shapely.envelope(self.shapes), grid.box(tile))
            if near.any():
                rasterize(zip(self.shapes[near], self.values[near]), out=layer, transform=grid.transform(tile))
        return np.where(np.isnan(layer), NO_CLASS, layer) if self.categorical else layer


def open_layer(layer: Layer, path: Path, grid: Grid) -> Cover:
    """A field that holds text is categorical, whatever the project file says."""
    if layer.field is None and path.suffix.lower() in (".shp", ".geojson", ".gpkg"):
        raise SoilbookError(
            f'{path} needs a field in [covariates] layers, as in {{ path = "{layer.path}", field = "type" }}.'
        )
    if layer.field is None:
        return Cover(path.stem, path, layer.categorical)
    shapes, values = read_polygons(path, grid.frame, layer.field)
    is_text = values.dtype.kind not in "fiub"
    values = np.unique(values.astype(str), return_inverse=True)[1] if is_text else values
    return Cover(f"{path.stem} {layer.field}", path, layer.categorical or is_text, shapes, values.astype(float))
