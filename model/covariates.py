"""The covariates of a project, read tile by tile. Nothing here holds the whole grid."""

import math
from pathlib import Path

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.progress import Progress, silent, tracked
from soilbook.model.components import Components, find_components
from soilbook.model.grid import Grid, Tile
from soilbook.model.predictor import Floats
from soilbook.model.terrain import derive_terrain
from soilbook.model.threads import in_order
from soilbook.model.warp import mosaics, open_raster, warp

TERRAIN = ("elevation", "slope", "northness", "eastness", "plan curvature")
PCA_CELLS = 500_000  # a larger grid is sampled on a regular lattice of about this many cells


class Stack:
    def __init__(self, grid: Grid, dem: list[Path], bands: list[Path], band_nodata: float | None) -> None:
        self.grid, self.bands, self.band_nodata = grid, bands, band_nodata
        self.dem = mosaics(dem)
        self.names: tuple[str, ...] = TERRAIN if dem else ()
        self.files = dem[:1] * len(self.names)
        for path in bands:
            with open_raster(path) as dataset:
                self.names += tuple(path.stem + (f" {band}" if dataset.count > 1 else "") for band in dataset.indexes)
                self.files += [path] * dataset.count

    def read(self, tile: Tile) -> Floats:
        """Shape (covariates, rows, columns), with NaN for no data."""
        layers = [warp(path, self.grid, tile, self.band_nodata) for path in self.bands]
        return np.concatenate([self._terrain(tile), *layers] if self.dem else layers)

    def _terrain(self, tile: Tile) -> Floats:
        # Bilinear heights have kinks, which curvature would show as a lattice.
        elevation = warp(self.dem[0], self.grid, tile.grown(1), cubic=True)[0]
        for mosaic in self.dem[1:]:
            elevation = np.where(np.isnan(elevation), warp(mosaic, self.grid, tile.grown(1), cubic=True)[0], elevation)
        slope, aspect, curvature = derive_terrain(elevation, self.grid.cell_size)
        # Aspect is circular, so it enters as its cosine and sine. Flat ground faces nowhere.
        facing = np.nan_to_num([np.cos(np.radians(aspect)), np.sin(np.radians(aspect))])
        return np.array([elevation[1:-1, 1:-1], slope, *facing, curvature])

    def survey(self, xy: Floats, share: float, progress: Progress = silent) -> tuple[Components, Floats]:
        """In one pass: the components over the area, and their values in the cells of the points."""
        grid, tiles = self.grid, self.grid.tiles()
        step, (rows, columns) = math.ceil(math.sqrt(grid.width * grid.height / PCA_CELLS)), grid.cells_of(xy)
        at_points = np.full((len(xy), len(self.names)), np.nan)

        def visit(tile: Tile) -> Floats:
            values, row, column = self.read(tile), rows - tile.row, columns - tile.column
            here = (row >= 0) & (row < tile.height) & (column >= 0) & (column < tile.width)
            at_points[here] = values[:, row[here], column[here]].T
            lattice = np.s_[-tile.row % step :: step, -tile.column % step :: step]
            return values[:, *lattice][:, grid.inside(tile)[lattice]].T

        sample = np.concatenate(list(tracked(in_order(visit, tiles), "Reading covariates", len(tiles), progress)))
        complete = sample[np.isfinite(sample).all(axis=1)]
        if len(complete) <= len(self.names):
            emptiest = self.files[int(np.isnan(sample).sum(axis=0).argmax())]
            raise SoilbookError(
                f"{emptiest} has no data in the area, or none where the other rasters have; "
                "check its CRS, or take it out of [covariates]."
            )
        try:
            components = find_components(complete, self.names, TERRAIN[-1:], share)
        except ValueError as error:
            raise SoilbookError(
                "Every raster in [covariates] is constant over the area; use others, or only IDW and OK."
            ) from error
        return components, components(at_points)
