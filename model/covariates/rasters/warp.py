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
from soilbook.config.remarks import listed
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats
from soilbook.model.covariates.rasters.elevation import open_elevation
from soilbook.model.covariates.rasters.files import CACHE_MB, RasterBand
from soilbook.model.covariates.rasters.virtual import share_lattice, side_by_side

SPARE_DEGREES = 2  # of longitude, that are read beyond the grid


@dataclass(frozen=True)
class _Part:
    """Those bands of a mosaic that share a lattice, as one virtual raster, so that no seam shows between them."""

    xml: str
    crs: str
    cell_size_m: float
    files: list[str]


class Mosaic:
    """One layer on the project's grid, from one band or from many side by side. The first that has data wins."""

    def __init__(self, bands: list[RasterBand], grid: Grid) -> None:
        self.grid = grid
        west, east = _longitudes(grid)
        groups: list[list[RasterBand]] = []
        placed = [copy for band in bands for copy in _turned(band, west, east)]
        for band in placed:
            group = next((group for group in groups if share_lattice(group[0], band)), None)
            if group is None:
                groups.append([band])
            else:
                group.append(band)
        self.parts = []
        for group in groups:
            crs = grid.frame.bind(group[0].crs)
            if group[0].is_geographic and east > 180:
                crs = f"{proj_string(parse_crs(crs))} +lon_wrap=180"
            files = list(dict.fromkeys(str(band.path) for band in group))
            self.parts.append(_Part(side_by_side(group), crs, group[0].cell_size_m, files))
        self.cell_size_m = bands[0].cell_size_m

    def read(self, tile: Tile, resampling: Resampling = Resampling.bilinear) -> Floats:
        """Shape (rows, columns), with NaN for no data."""
        values = np.full((tile.height, tile.width), np.nan)
        for part in self.parts:
            warped = self._warp(part, tile, resampling)
            np.copyto(values, warped, where=np.isnan(values) & np.isfinite(warped))
        return values

    def _warp(self, part: _Part, tile: Tile, resampling: Resampling) -> Floats:
        # GDAL would size its kernel for each tile anew, which leaves seams; a fractional size leaves ripples.
        scale = 1 / max(1, round(self.grid.cell_size / part.cell_size_m))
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
                    tolerance=0.001,
                    XSCALE=scale,
                    YSCALE=scale,
                ) as warped,
            ):
                return np.asarray(warped.read(1))
        except RasterioError as error:
            raise SoilbookError(f"{listed(part.files)} cannot be read, or is damaged; restore it.") from error


def _longitudes(grid: Grid) -> tuple[float, float]:
    """The grid's western and eastern limit, with some to spare. Around 180° they are counted from 0 to 360."""
    west, south, east, north = grid.bounds
    x, y = np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9))
    longitudes = grid.frame.lonlat(x.ravel(), y.ravel())[0]
    longitudes = longitudes[np.isfinite(longitudes)]
    if not len(longitudes) or min(np.ptp(longitudes), np.ptp(longitudes % 360)) > 180:  # around a pole
        return -180, 180
    if np.abs(longitudes).max() > 180 - SPARE_DEGREES or np.ptp(longitudes) > 180:
        longitudes = longitudes % 360
    return float(longitudes.min()) - SPARE_DEGREES, float(longitudes.max()) + SPARE_DEGREES


def _turned(band: RasterBand, west: float, east: float) -> list[RasterBand]:
    """The band moved by whole turns to where it meets these longitudes. A global one may meet them with both ends."""
    if not band.is_geographic:
        return [band]
    left, _, right, _ = band.bounds
    return [
        replace(band, transform=Affine.translation(turn, 0) @ band.transform)
        for turn in (0, -360, 360)
        if left + turn < east and right + turn > west
    ]


def warp_elevation(paths: list[Path], grid: Grid, tile: Tile) -> Floats:
    """In metres. Cubic, as curvature would show bilinear kinks as a lattice."""
    return Mosaic(open_elevation(paths, grid, []), grid).read(tile, Resampling.cubic)
