"""A user's further covariates: any raster, or a field of a polygon layer."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio.features import rasterize

from soilbook.config.errors import SoilbookError
from soilbook.config.polygons import read_polygons
from soilbook.config.project import LayerSettings
from soilbook.config.remarks import LayerRemark
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats


@dataclass(frozen=True)
class Cover:
    """One file of `[covariates] layers`. It is a raster unless it has shapes."""

    name: str
    path: Path
    categorical: bool
    shapes: Any = None
    values: Any = None
    variable: str | None = None  # of a NetCDF file; by default, all


@dataclass(frozen=True)
class PolygonLayer:
    """One covariate that is read from a field of polygons."""

    name: str
    path: Path
    shapes: Any
    values: Any
    grid: Grid

    @property
    def cell_size_m(self) -> float:
        return self.grid.cell_size

    def read(self, tile: Tile) -> Floats:
        layer = np.full((tile.height, tile.width), np.nan)
        near = shapely.intersects(shapely.envelope(self.shapes), self.grid.box(tile))
        if near.any():
            rasterize(zip(self.shapes[near], self.values[near]), out=layer, transform=self.grid.transform(tile))
        return layer


def open_layer(layer: LayerSettings, path: Path, grid: Grid, remarks: list[LayerRemark]) -> Cover:
    """A field that holds text is categorical, whatever the project file says."""
    if layer.field is None and path.suffix.lower() in (".shp", ".geojson", ".gpkg"):
        raise SoilbookError(
            f'{path} needs a field in [covariates] layers, as in {{ path = "{layer.path}", field = "type" }}.'
        )
    if layer.field is None:
        return Cover(path.stem, path, layer.categorical, variable=layer.layer)
    polygons = read_polygons(path, grid.frame, layer.field, layer.layer)
    remarks += polygons.remarks_for(grid.bounds)
    values = polygons.values
    is_text = values.dtype.kind not in "fiub"
    if is_text:
        values = np.unique(values.astype(str), return_inverse=True)[1]
    return Cover(
        name=f"{layer.layer or path.stem} {layer.field}",
        path=path,
        categorical=layer.categorical or is_text,
        shapes=polygons.shapes,
        values=values.astype(float),
    )
