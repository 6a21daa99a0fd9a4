"""Opens the entries of `[covariates] layers`, each of which is a raster or a field of a polygon file."""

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

POLYGON_SUFFIXES = (".shp", ".geojson", ".gpkg")


@dataclass(frozen=True)
class LayerSource:
    """One file of `[covariates] layers`. It is a raster unless it has shapes."""

    name: str
    path: Path
    categorical: bool
    shapes: Any = None  # an array of shapely polygons in the project's frame
    values: Any = None  # a number or a class code for each shape
    variable: str | None = None  # of a NetCDF file; by default, all


class PolygonLayer:
    """One covariate that is read from a field of polygons. It has the same interface as a `RasterLayer`."""

    def __init__(self, source: LayerSource, grid: Grid) -> None:
        self.name = source.name
        self.path = source.path
        self.cell_size_m = grid.cell_size
        self._shapes = source.shapes
        self._values = source.values
        self._grid = grid

    def read(self, tile: Tile) -> Floats:
        """Shape (rows, columns), with NaN outside all polygons."""
        cells = np.full((tile.height, tile.width), np.nan)
        is_near = shapely.intersects(shapely.envelope(self._shapes), self._grid.box(tile))
        if is_near.any():
            shapes_with_values = zip(self._shapes[is_near], self._values[is_near])
            rasterize(shapes_with_values, out=cells, transform=self._grid.transform(tile))
        return cells


def open_layer(layer: LayerSettings, path: Path, grid: Grid, remarks: list[LayerRemark]) -> LayerSource:
    """Reads the polygons of a polygon file. A field that holds text is categorical, whatever the project file says."""
    if layer.field is None and path.suffix.lower() in POLYGON_SUFFIXES:
        raise SoilbookError(
            f'{path} needs a field in [covariates] layers, as in {{ path = "{layer.path}", field = "type" }}.'
        )
    if layer.field is None:
        return LayerSource(name=path.stem, path=path, categorical=layer.categorical, variable=layer.layer)
    polygons = read_polygons(path, grid.frame, field=layer.field, layer=layer.layer)
    remarks += polygons.remarks_for(grid.bounds)
    values = polygons.values
    is_text = values.dtype.kind not in "fiub"  # float, integer, unsigned or Boolean
    if is_text:
        _, values = np.unique(values.astype(str), return_inverse=True)
    return LayerSource(
        name=f"{layer.layer or path.stem} {layer.field}",
        path=path,
        categorical=layer.categorical or is_text,
        shapes=polygons.shapes,
        values=values.astype(float),
    )
