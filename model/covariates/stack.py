"""The covariates of a project, read tile by tile. Nothing here holds the whole grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import Resampling

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later, say
from soilbook.config.progress import Progress, silent, tracked
from soilbook.config.remarks import LayerRemark, listed
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.terrain import derive_terrain, smoothed
from soilbook.model.core.threads import in_order
from soilbook.model.covariates.components import Features, find_components
from soilbook.model.covariates.gaps import reach_in_cells, read_filled
from soilbook.model.covariates.layers import Cover, PolygonLayer
from soilbook.model.covariates.rasters.elevation import open_elevation
from soilbook.model.covariates.rasters.layers import RasterFile, RasterLayer, index_pairs, open_layers
from soilbook.model.covariates.rasters.warp import Mosaic

TERRAIN = (later("elevation"), later("slope"), later("northness"), later("eastness"), later("plan curvature"))
PCA_CELLS = 500_000  # a larger grid is sampled on a regular lattice of about this many cells
WIDEST = 160  # cells; the radius of the largest terrain scale
LEAST_OF_A_CLASS = 5  # points, for a class to get a column
NO_CLASS = -1e9  # land that a categorical layer does not cover is a class of its own

AnyLayer = RasterLayer | PolygonLayer


@dataclass(frozen=True)
class _TileSurvey:
    """What one tile adds to the survey of the covariates. Counts are of mapped cells, for each of `Stack.names`."""

    sample: Floats
    cells: int
    filled: Integers
    empty: Integers


class CovariateStack:
    """In order: the recipe's covariates and further numeric layers; with `scales`, terrain at those scales and
    spectral indices; and the categorical layers. What there is to say about the files is added to `remarks`.
    """

    def __init__(
        self,
        grid: Grid,
        dem: list[Path],
        bands: list[Path],
        band_nodata: float | None,
        layers: tuple[Cover, ...] = (),
        scales: list[float] | None = None,
        remarks: list[LayerRemark] | None = None,
    ) -> None:
        self.grid = grid
        self.remarks = [] if remarks is None else remarks
        self.has_filled_cells = False  # known after `survey`
        self.elevation = None
        if dem:
            mosaic = Mosaic(open_elevation(dem, grid, self.remarks), grid)
            self.elevation = RasterLayer(TERRAIN[0], dem[0], (mosaic,), Resampling.cubic)
        spectral = open_layers([RasterFile(path, no_data=band_nodata) for path in bands], grid, self.remarks)
        self.numeric = [*spectral, *self._open(layers, categorical=False)]
        self.classes = self._open(layers, categorical=True)
        self.terrain_names: tuple[str, ...] = TERRAIN if dem else ()
        self.names = (*self.terrain_names, *(layer.name for layer in self.numeric))
        self.files = dem[:1] * len(self.terrain_names) + [layer.path for layer in self.numeric]
        if not self.names and not self.classes:
            raise SoilbookError("[covariates] names only quality layers and metadata; name the bands themselves.")
        self.radii = sorted({min(max(round(scale / grid.cell_size), 1), WIDEST) for scale in scales or () if dem})
        self.indices = index_pairs(spectral) if scales is not None else {}
        self.further = (
            *(
                say("{what} within {radius:g} m", what=what, radius=radius * grid.cell_size)
                for radius in self.radii
                for what in (say("position"), say("slope"))
            ),
            *self.indices,
        )

    def _open(self, covers: tuple[Cover, ...], categorical: bool) -> list[AnyLayer]:
        covers = tuple(cover for cover in covers if cover.categorical == categorical)
        files = [RasterFile(cover.path, cover.variable) for cover in covers if cover.shapes is None]
        layers: list[AnyLayer] = [*open_layers(files, self.grid, self.remarks, categorical)]
        for cover in covers:
            if cover.shapes is not None:
                layers.append(PolygonLayer(cover.name, cover.path, cover.shapes, cover.values, self.grid))
        paths = [cover.path for cover in covers]
        return sorted(layers, key=lambda layer: paths.index(layer.path))

    def read(self, tile: Tile) -> Floats:
        """Shape (covariates, rows, columns), with NaN for no data. No gap is filled."""

        def unfilled(layer: AnyLayer, part: Tile) -> tuple[Floats, NDArray[np.bool_]]:
            return layer.read(part), np.zeros((part.height, part.width), bool)

        return self._read(tile, unfilled)[0]

    def read_filled(self, tile: Tile) -> tuple[Floats, NDArray[np.bool_]]:
        """The same with small gaps filled, and the cells that were filled in each of `names`."""

        def filled(layer: AnyLayer, part: Tile) -> tuple[Floats, NDArray[np.bool_]]:
            return read_filled(layer.read, self.grid, part, reach_in_cells(self.grid, layer.cell_size_m))

        return self._read(tile, filled)

    def _read(
        self, tile: Tile, read_layer: Callable[[AnyLayer, Tile], tuple[Floats, NDArray[np.bool_]]]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        terrain: list[Floats] = []
        numeric = []
        filled = np.zeros((len(self.names), tile.height, tile.width), bool)
        if self.elevation:
            margin = max(self.radii, default=0) + 1
            elevation, filled_heights = read_layer(self.elevation, tile.grown(margin))
            terrain = self._terrain(elevation, tile, margin)
            filled[: len(TERRAIN)] = filled_heights[margin:-margin, margin:-margin]
        for number, layer in enumerate(self.numeric, len(self.terrain_names)):
            values, filled[number] = read_layer(layer, tile)
            numeric.append(values)
        pairs = [np.maximum([numeric[one], numeric[other]], 1e-4) for one, other in self.indices.values()]
        covariates = [
            *terrain[: len(TERRAIN)],
            *numeric,
            *terrain[len(TERRAIN) :],
            *((one - other) / (one + other) for one, other in pairs),
            *(np.nan_to_num(layer.read(tile), nan=NO_CLASS) for layer in self.classes),
        ]
        return np.array(covariates), filled

    def _terrain(self, elevation: Floats, tile: Tile, margin: int) -> list[Floats]:
        slope, aspect, curvature = derive_terrain(elevation, self.grid.cell_size)
        elevation = elevation[1:-1, 1:-1]
        # Aspect is circular, so it enters as its cosine and sine. Flat ground faces nowhere.
        layers = [elevation, slope, *np.nan_to_num([np.cos(np.radians(aspect)), np.sin(np.radians(aspect))]), curvature]
        for radius in self.radii:
            layers += [elevation - smoothed(elevation, radius), smoothed(slope, radius)]
        return [layer[margin - 1 :, margin - 1 :][: tile.height, : tile.width] for layer in layers]

    def survey(
        self, xy: Floats, share: float, progress: Progress = silent, also: Floats | None = None
    ) -> tuple[Features, Floats]:
        """In one pass: the components over the area, and the covariates in the cells of the points, then of `also`."""
        grid, tiles, places = self.grid, self.grid.tiles(), xy if also is None else np.vstack([xy, also])
        step, (rows, columns) = math.ceil(math.sqrt(grid.width * grid.height / PCA_CELLS)), grid.cells_of(places)
        at_points = np.full((len(places), len(self.names) + len(self.further) + len(self.classes)), np.nan)

        def visit(tile: Tile) -> _TileSurvey:
            values, filled = self.read_filled(tile)
            row, column = rows - tile.row, columns - tile.column
            here = (row >= 0) & (row < tile.height) & (column >= 0) & (column < tile.width)
            at_points[here] = values[:, row[here], column[here]].T
            lattice = np.s_[-tile.row % step :: step, -tile.column % step :: step]
            inside = grid.inside(tile)
            return _TileSurvey(
                sample=values[: len(self.names), *lattice][:, inside[lattice]].T,
                cells=int(inside.sum()),
                filled=filled.sum(axis=(1, 2)),
                empty=(np.isnan(values[: len(self.names)]) & inside).sum(axis=(1, 2)),
            )

        surveys = list(tracked(in_order(visit, tiles), "Reading covariates", len(tiles), progress))
        self._report_gaps(surveys)
        sample = np.concatenate([survey.sample for survey in surveys])
        del surveys
        complete = sample[np.isfinite(sample).all(axis=1)]
        if self.names and len(complete) <= len(self.names):
            emptiest = self.files[int(np.isnan(sample).sum(axis=0).argmax())]
            raise SoilbookError(
                f"{emptiest} has no data in the area, or none where the other rasters have; check its CRS, or take it "
                "out of [covariates]. If it is a tile, name the layer's tiles alike, as in rain_1.tif and rain_2.tif."
            )
        try:
            components = find_components(complete, self.names, TERRAIN[-1:], share)
        except ValueError as error:
            raise SoilbookError(
                "Every raster in [covariates] is constant over the area; use others, or only IDW and OK."
            ) from error
        if constant := [name for name, scale in zip(self.names, components.scale) if np.isinf(scale)]:
            message = say(
                "These covariates are constant over the area, and add nothing: {names}.", names=listed(constant)
            )
            self.remarks.append(LayerRemark("layer_part_unused", message))
        levels = self._levels(at_points[: len(xy), len(self.names) + len(self.further) :])
        return Features(components, self.further, levels), at_points

    def _levels(self, codes_at_points: Floats) -> tuple[Floats, ...]:
        """The classes of each categorical layer that have enough points."""
        levels = []
        for layer, codes in zip(self.classes, codes_at_points.T):
            found, counts = np.unique(codes[np.isfinite(codes)], return_counts=True)
            levels.append(found[counts >= LEAST_OF_A_CLASS])
            if not len(levels[-1]):
                message = say(
                    "No class of {name} holds {count} points, so it adds nothing. Is it a quantity?",
                    name=layer.name,
                    count=LEAST_OF_A_CLASS,
                )
                self.remarks.append(LayerRemark("raster_doubtful", message))
        return tuple(levels)

    def _report_gaps(self, surveys: list[_TileSurvey]) -> None:
        """A remark for each file, with the counts of its worst band."""
        cells = sum(survey.cells for survey in surveys)
        filled = np.sum([survey.filled for survey in surveys], axis=0)
        empty = np.sum([survey.empty for survey in surveys], axis=0)
        self.has_filled_cells = bool(filled.any())
        for path in dict.fromkeys(self.files):
            of_file = [file == path for file in self.files]
            if count := int(filled[of_file].max()):
                message = say(
                    "{count:,} cells in small gaps of {file} are filled from their surroundings, and marked in trust/.",
                    count=count,
                    file=path.name,
                )
                self.remarks.append(LayerRemark("covariate_gaps_filled", message))
            if count := int(empty[of_file].max()):
                message = say(
                    "{file} has no data in {count:,} cells, {share:.1%} of the area, in gaps too large to fill. "
                    "Maps by methods that need covariates are empty there.",
                    file=path.name,
                    count=count,
                    share=count / cells,
                )
                self.remarks.append(LayerRemark("covariate_gaps_left", message))
