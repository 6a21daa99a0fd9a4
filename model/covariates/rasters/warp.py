"""Reads rasters onto tiles of the project's grid, through the pinned datum shift."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT

from soilbook.config.crs.frame import parse_crs, proj_string
from soilbook.config.errors import SoilbookError
from soilbook.config.remarks import list_names
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats
from soilbook.model.covariates.rasters.elevation import open_elevation
from soilbook.model.covariates.rasters.files import CACHE_MB, RasterBand
from soilbook.model.covariates.rasters.virtual import mosaic_xml, share_lattice

SPARE_DEGREES = 2  # of longitude, that are read beyond the grid
LONGITUDE_PROBES = 9  # along each side of the grid
WARP_TOLERANCE = 0.001  # of a cell; the error that GDAL's approximate transformation may have


@dataclass(frozen=True)
class _Part:
    """Those bands of a mosaic that share a lattice, as one virtual raster, so that no seam shows between them."""

    xml: str
    crs: str
    cell_size_m: float
    files: list[str]


class Mosaic:
    """One layer on the project's grid, from one band or from many side by side. The first with data is used."""

    def __init__(self, bands: list[RasterBand], grid: Grid) -> None:
        self.grid = grid
        self.cell_size_m = bands[0].cell_size_m
        west, east = _longitude_range(grid)
        wrapped_bands = [wrapped for band in bands for wrapped in _wrap_to_longitudes(band, west, east)]
        self._parts = [_make_part(group, grid, counts_to_360=east > 180) for group in _group_by_lattice(wrapped_bands)]

    def read(self, tile: Tile, resampling: Resampling = Resampling.bilinear) -> Floats:
        """Shape (rows, columns), with NaN for no data."""
        values = np.full((tile.height, tile.width), np.nan)
        for part in self._parts:
            warped = self._warp(part, tile, resampling)
            np.copyto(values, warped, where=np.isnan(values) & np.isfinite(warped))
        return values

    def _warp(self, part: _Part, tile: Tile, resampling: Resampling) -> Floats:
        # GDAL would size its kernel for each tile anew, which leaves seams; a fractional size leaves ripples.
        kernel_scale = 1 / max(1, round(self.grid.cell_size / part.cell_size_m))
        try:
            with (
                rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20),
                rasterio.open(part.xml) as dataset,
                WarpedVRT(
                    dataset,
                    src_crs=part.crs,
                    crs=self.grid.frame.definition,
                    transform=self.grid.transform(tile),
                    width=tile.width,
                    height=tile.height,
                    resampling=resampling,
                    dtype="float32",
                    nodata=np.nan,
                    tolerance=WARP_TOLERANCE,
                    XSCALE=kernel_scale,
                    YSCALE=kernel_scale,
                ) as warped,
            ):
                return np.asarray(warped.read(1))
        except RasterioError as error:
            raise SoilbookError(f"{list_names(part.files)} cannot be read, or is damaged; restore it.") from error


def _group_by_lattice(bands: list[RasterBand]) -> list[list[RasterBand]]:
    groups: list[list[RasterBand]] = []
    for band in bands:
        group = next((group for group in groups if share_lattice(group[0], band)), None)
        if group is None:
            groups.append([band])
        else:
            group.append(band)
    return groups


def _make_part(bands: list[RasterBand], grid: Grid, counts_to_360: bool) -> _Part:
    """`counts_to_360` says that longitudes run from 0 to 360, as they do for a grid near 180°."""
    first = bands[0]
    crs = grid.frame.bind(first.crs)
    if first.is_geographic and counts_to_360:
        crs = f"{proj_string(parse_crs(crs))} +lon_wrap=180"
    files = list(dict.fromkeys(str(band.path) for band in bands))
    return _Part(xml=mosaic_xml(bands), crs=crs, cell_size_m=first.cell_size_m, files=files)


def _longitude_range(grid: Grid) -> tuple[float, float]:
    """The grid's western and eastern limit, with some to spare. Around 180° they are counted from 0 to 360."""
    west, south, east, north = grid.bounds
    x, y = np.meshgrid(np.linspace(west, east, LONGITUDE_PROBES), np.linspace(south, north, LONGITUDE_PROBES))
    longitudes, _ = grid.frame.lonlat(x.ravel(), y.ravel())
    longitudes = longitudes[np.isfinite(longitudes)]
    if not len(longitudes) or min(np.ptp(longitudes), np.ptp(longitudes % 360)) > 180:  # around a pole
        return -180, 180
    if np.abs(longitudes).max() > 180 - SPARE_DEGREES or np.ptp(longitudes) > 180:
        longitudes = longitudes % 360
    return float(longitudes.min()) - SPARE_DEGREES, float(longitudes.max()) + SPARE_DEGREES


def _wrap_to_longitudes(band: RasterBand, west: float, east: float) -> list[RasterBand]:
    """Copies of the band, moved by 0° or ±360°, that overlap these longitudes. A global band may give two."""
    if not band.is_geographic:
        return [band]
    left, _, right, _ = band.bounds
    return [
        replace(band, transform=Affine.translation(turn, 0) @ band.transform)
        for turn in (0, -360, 360)
        if left + turn < east and right + turn > west
    ]


def warp_elevation(paths: list[Path], grid: Grid, tile: Tile) -> Floats:
    """The tile's heights in metres. Resampling is cubic, because the kinks of bilinear would show in the curvature."""
    bands = open_elevation(paths, grid, remarks=[])
    return Mosaic(bands, grid).read(tile, Resampling.cubic)
