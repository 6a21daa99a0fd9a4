"""The covariates of a project, read tile by tile. Nothing here holds the whole grid."""

import math
from pathlib import Path

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later, say
from soilbook.config.progress import Progress, silent, tracked
from soilbook.model.components import Features, find_components
from soilbook.model.grid import Grid, Tile
from soilbook.model.landsat import Band, describe_bands, index_pairs
from soilbook.model.layers import Cover
from soilbook.model.predictor import Floats
from soilbook.model.terrain import derive_terrain, smoothed
from soilbook.model.threads import in_order
from soilbook.model.warp import cloudless, mosaics, open_raster, warp, warp_elevation

TERRAIN = (later("elevation"), later("slope"), later("northness"), later("eastness"), later("plan curvature"))
PCA_CELLS = 500_000  # a larger grid is sampled on a regular lattice of about this many cells
WIDEST = 160  # cells; the radius of the largest terrain scale
LEAST_OF_A_CLASS = 5  # points, for a class to get a column


class Stack:
    """In order: the recipe's covariates and further numeric layers; with `scales`, terrain at those scales and
    spectral indices; and the categorical layers.
    """

    def __init__(
        self,
        grid: Grid,
        dem: list[Path],
        bands: list[Path],
        band_nodata: float | None,
        layers: tuple[Cover, ...] = (),
        scales: list[float] | None = None,
    ) -> None:
        self.grid, self.bands, self.band_nodata, self.dem = grid, describe_bands(bands), band_nodata, mosaics(dem)
        self.numeric, self.classes = (
            [layer for layer in layers if layer.categorical == kind] for kind in (False, True)
        )
        self.names: tuple[str, ...] = TERRAIN if dem else ()
        self.files = dem[:1] * len(self.names)
        for path in (band.path for band in self.bands):
            with open_raster(path) as dataset:
                self.names += tuple(path.stem + (f" {band}" if dataset.count > 1 else "") for band in dataset.indexes)
                self.files += [path] * dataset.count
        self.names += tuple(layer.name for layer in self.numeric)
        self.files += [layer.path for layer in self.numeric]
        self.radii = sorted({min(max(round(scale / grid.cell_size), 1), WIDEST) for scale in scales or () if dem})
        self.indices = index_pairs(self.bands) if scales is not None else {}
        self.further = (
            *(
                say("{what} within {radius:g} m", what=what, radius=radius * grid.cell_size)
                for radius in self.radii
                for what in (say("position"), say("slope"))
            ),
            *self.indices,
        )

    def read(self, tile: Tile) -> Floats:
        """Shape (covariates, rows, columns), with NaN for no data."""
        terrain, bands = self._terrain(tile) if self.dem else [], {band: self._band(band, tile) for band in self.bands}
        pairs = [np.maximum([bands[one][0], bands[other][0]], 1e-4) for one, other in self.indices.values()]
        return np.array(
            [
                *terrain[: len(TERRAIN)],
                *(layer for layers in bands.values() for layer in layers),
                *(layer.read(self.grid, tile) for layer in self.numeric),
                *terrain[len(TERRAIN) :],
                *((one - other) / (one + other) for one, other in pairs),
                *(layer.read(self.grid, tile) for layer in self.classes),
            ]
        )

    def _band(self, band: Band, tile: Tile) -> Floats:
        source = cloudless(band.path, band.clouds) if band.clouds else band.path
        values = warp(source, self.grid, tile, 0 if band.is_product else self.band_nodata)
        return values * band.scale[0] + band.scale[1] if band.is_product else values

    def _terrain(self, tile: Tile) -> list[Floats]:
        margin = max(self.radii, default=0) + 1
        elevation = warp_elevation(self.dem, self.grid, tile.grown(margin))
        slope, aspect, curvature = derive_terrain(elevation, self.grid.cell_size)
        elevation, own = elevation[1:-1, 1:-1], np.s_[margin - 1 :, margin - 1 :]
        # Aspect is circular, so it enters as its cosine and sine. Flat ground faces nowhere.
        layers = [elevation, slope, *np.nan_to_num([np.cos(np.radians(aspect)), np.sin(np.radians(aspect))]), curvature]
        for radius in self.radii:
            layers += [elevation - smoothed(elevation, radius), smoothed(slope, radius)]
        return [layer[own][: tile.height, : tile.width] for layer in layers]

    def survey(
        self, xy: Floats, share: float, progress: Progress = silent, also: Floats | None = None
    ) -> tuple[Features, Floats]:
        """In one pass: the components over the area, and the covariates in the cells of the points, then of `also`."""
        grid, tiles, places = self.grid, self.grid.tiles(), xy if also is None else np.vstack([xy, also])
        step, (rows, columns) = math.ceil(math.sqrt(grid.width * grid.height / PCA_CELLS)), grid.cells_of(places)
        at_points = np.full((len(places), len(self.names) + len(self.further) + len(self.classes)), np.nan)

        def visit(tile: Tile) -> Floats:
            values, row, column = self.read(tile), rows - tile.row, columns - tile.column
            here = (row >= 0) & (row < tile.height) & (column >= 0) & (column < tile.width)
            at_points[here] = values[:, row[here], column[here]].T
            lattice = np.s_[-tile.row % step :: step, -tile.column % step :: step]
            return values[: len(self.names), *lattice][:, grid.inside(tile)[lattice]].T

        sample = np.concatenate(list(tracked(in_order(visit, tiles), "Reading covariates", len(tiles), progress)))
        complete = sample[np.isfinite(sample).all(axis=1)]
        if self.names and len(complete) <= len(self.names):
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
        levels = []
        for codes in at_points[: len(xy), len(self.names) + len(self.further) :].T:
            found, counts = np.unique(codes[np.isfinite(codes)], return_counts=True)
            levels.append(found[counts >= LEAST_OF_A_CLASS])
        return Features(components, self.further, tuple(levels)), at_points
