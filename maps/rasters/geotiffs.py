"""Writes a job's tiles into cloud-optimised GeoTIFFs, and reads small copies back."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.windows import Window

from soilbook.config.errors import SoilbookError
from soilbook.config.progress import tracked
from soilbook.maps.rasters.cluster import on_cluster
from soilbook.model.core.grid import TILE, Grid
from soilbook.model.core.request import FILLED, MapSubject, RunContext
from soilbook.model.core.threads import cores, in_order
from soilbook.model.covariates.rasters.files import CACHE_MB
from soilbook.model.tiles import TilePredictor

Picture = NDArray[np.float32]
PREVIEW = 1000  # cells along the longer side
WITHOUT_UNIT = ("p_", "class", "outside", FILLED)


def write_rasters(job: TilePredictor, subject: MapSubject, names: list[str], setting: RunContext) -> set[str]:
    """Returns the predictors' notes."""
    tiles, notes, settings = job.grid.tiles(), set(), subject.settings
    tags = {"property": settings.property, "depth": settings.depth, "transform": settings.transform}
    tags |= {"data": "synthetic"} if setting.synthetic else {}
    if job.stack and job.stack.has_filled_cells:
        names = [*names, FILLED]
    paths = {name: setting.outputs.path(subject.raster(name)) for name in names}
    results = on_cluster(job, tiles, setting.scheduler) if setting.scheduler else in_order(job, tiles)
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20, GDAL_PAM_ENABLED="NO"):
        with ExitStack() as stack:
            files, classed = dict[str, Any](), set()
            for tile, rasters, found in tracked(results, f"Mapping {settings.property}", len(tiles), setting.progress):
                notes |= found
                for name, bands in rasters.items():
                    if name not in files:
                        draft = _create(paths[name].with_suffix(".draft"), job.grid, list(bands), subject.field.unit)
                        files[name] = stack.enter_context(draft)
                        draft.update_tags(**tags, method=name)
                        classed |= {name} if bands.keys() & {"class", "outside", FILLED} else set()
                    files[name].write(np.array(list(bands.values())), window=Window(*tile))
        if not files:
            raise SoilbookError("No cell lies in the area and outside its mask; check [area].")
        for name in tracked(paths, "Compressing", len(paths), setting.progress):
            rasterio.shutil.copy(
                paths[name].with_suffix(".draft"),
                paths[name],
                driver="COG",
                compress="deflate",
                level=1,
                predictor="yes",
                overview_resampling="nearest" if name in classed else "average",
                bigtiff="if_safer",
                num_threads=cores(),
            )
            paths[name].with_suffix(".draft").unlink()
    return notes


def _create(path: Path, grid: Grid, bands: list[str], unit: str) -> Any:
    file = rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.width,
        height=grid.height,
        count=len(bands),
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
    file.descriptions, file.units = bands, ["" if band.startswith(WITHOUT_UNIT) else unit for band in bands]
    return file


def lies_on(path: Path, grid: Grid) -> bool:
    with rasterio.open(path) as file:
        return bool(file.shape == (grid.height, grid.width) and file.transform.almost_equals(grid.transform()))


def read_previews(path: Path, longest: int = PREVIEW, only: int | None = None) -> dict[str, Picture]:
    """Every band, or `only` so many, thinned to what a picture can show."""
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20), rasterio.open(path) as file:
        step = max(1, max(file.shape) / longest)
        shape = only or file.count, max(round(file.height / step), 1), max(round(file.width / step), 1)
        return dict(zip(file.descriptions, file.read(file.indexes[:only], out_shape=shape)))
