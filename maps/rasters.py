"""Predicts tile by tile into cloud-optimised GeoTIFFs."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.windows import Window

from soilbook.config.progress import Progress, tracked
from soilbook.maps.cluster import on_cluster
from soilbook.model.components import Components
from soilbook.model.covariates import Stack
from soilbook.model.grid import TILE, Grid, Tile
from soilbook.model.predictor import Predictor
from soilbook.model.threads import cores, in_order
from soilbook.model.transform import BANDS, Scale
from soilbook.model.warp import CACHE_MB

Bands = dict[str, NDArray[np.float32]]


@dataclass(frozen=True)
class TileJob:
    """All that a worker needs to predict any tile with every method."""

    grid: Grid
    scale: Scale
    predictors: dict[str, Predictor]
    with_covariates: frozenset[str]
    stack: Stack | None
    components: Components | None

    def __call__(self, tile: Tile) -> tuple[Tile, Bands, set[str]]:
        inside = covered = self.grid.inside(tile)
        drift = None
        if self.stack and self.components:
            covariates = self.stack.read(tile)
            covered = inside & np.isfinite(covariates).all(axis=0)
            drift = self.components(covariates[:, covered].T)
        results = {}
        for name, predictor in self.predictors.items():
            mask, own_drift = (covered, drift) if name in self.with_covariates else (inside, None)
            bands = self.scale.bands(predictor.estimate(self.grid.centres(tile, mask), own_drift))
            results[name] = np.full((len(bands), *mask.shape), np.nan, np.float32)
            for layer, values in zip(results[name], bands):
                layer[mask] = values
        return tile, results, {note for predictor in self.predictors.values() for note in predictor.notes}


def _predict(job: TileJob, tiles: list[Tile], scheduler: str | None) -> Iterator[tuple[Tile, Bands, set[str]]]:
    return on_cluster(job, tiles, scheduler) if scheduler else in_order(job, tiles)


def write_rasters(
    job: TileJob,
    paths: dict[str, Path],
    unit: str,
    tags: dict[str, str],
    progress: Progress,
    scheduler: str | None = None,
) -> set[str]:
    """Returns the predictors' notes."""
    tiles, notes = job.grid.tiles(), set()
    drafts = {name: path.with_suffix(".draft") for name, path in paths.items()}
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20, GDAL_PAM_ENABLED="NO"):
        with ExitStack() as stack:
            files: dict[str, Any] = {}
            for tile, results, found in tracked(
                _predict(job, tiles, scheduler), f"Mapping {tags['property']}", len(tiles), progress
            ):
                notes |= found
                for name, bands in results.items():
                    if name not in files:
                        files[name] = stack.enter_context(
                            _create(drafts[name], job.grid, len(bands), unit, tags | {"method": name})
                        )
                    files[name].write(bands, window=Window(*tile))
        for name in tracked(paths, "Compressing", len(paths), progress):
            rasterio.shutil.copy(
                drafts[name],
                paths[name],
                driver="COG",
                compress="deflate",
                level=1,
                predictor="yes",
                overview_resampling="average",
                bigtiff="if_safer",
                num_threads=cores(),
            )
            drafts[name].unlink()
    return notes


def _create(path: Path, grid: Grid, count: int, unit: str, tags: dict[str, str]) -> Any:
    file = rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.width,
        height=grid.height,
        count=count,
        dtype="float32",
        nodata=np.nan,
        crs=grid.frame.definition,
        transform=grid.transform(),
        tiled=True,
        blockxsize=TILE,
        blockysize=TILE,
        interleave="band",
        sparse_ok=True,
        bigtiff="if_safer",
    )
    file.descriptions, file.units = BANDS[:count], (unit,) * count
    file.update_tags(**tags)
    return file


def lies_on(path: Path, grid: Grid) -> bool:
    with rasterio.open(path) as file:
        return bool(file.shape == (grid.height, grid.width) and file.transform.almost_equals(grid.transform()))


def read_preview(path: Path, longest: int = 1100) -> NDArray[np.float32]:
    """Band 1, thinned to what a picture can show."""
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20), rasterio.open(path) as file:
        step = max(1, max(file.shape) / longest)
        return file.read(1, out_shape=(max(round(file.height / step), 1), max(round(file.width / step), 1)))
