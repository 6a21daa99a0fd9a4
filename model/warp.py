"""Reads rasters onto tiles of the project's grid, through the pinned datum shift."""

import warnings
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT

from soilbook.config.errors import SoilbookError
from soilbook.model.grid import Grid, Tile
from soilbook.model.predictor import Floats

# For the whole process, as a filter for one call does not hold among threads. `open_raster` says it plainly instead.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
SRTM_VOID = -32768
CACHE_MB = 64  # GDAL's own default grows with the machine's memory


def open_raster(path: Path | str) -> Any:
    try:
        dataset = rasterio.open(path)
    except RasterioError as error:
        hint = (
            "keep its SRTM name, such as N42E019.hgt"
            if str(path).lower().endswith(".hgt")
            else "save it again as GeoTIFF"
        )
        raise SoilbookError(f"{path} cannot be read as a raster; {hint}.") from error
    if dataset.crs is None:
        dataset.close()
        raise SoilbookError(f"{path} does not say which CRS it is in; assign one in a GIS and save it again.")
    return dataset


def warp(
    source: Path | str, grid: Grid, tile: Tile, fill: float | None = None, resampling: Resampling = Resampling.bilinear
) -> Floats:
    """Shape (bands, rows, columns), with NaN for no data. `fill` marks no data beside the file's own tag."""
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20), open_raster(source) as dataset:
        tagged = dataset.nodata
        if fill is not None and tagged is not None and tagged != fill:
            return np.concatenate([warp(_virtual([dataset], band, fill), grid, tile) for band in dataset.indexes])
        options = {"src_nodata": fill} if fill is not None else {}
        # GDAL would size its kernel for each tile anew, which leaves seams; a fractional size leaves ripples.
        scale = 1 / max(1, round(grid.cell_size / _cell_size(dataset)))
        try:
            with WarpedVRT(
                dataset,
                src_crs=grid.frame.bind(dataset.crs.to_wkt()),
                crs=grid.frame.definition,
                transform=grid.transform(tile),
                width=tile.width,
                height=tile.height,
                resampling=resampling,
                dtype="float32",
                nodata=np.nan,
                tolerance=0.001,
                XSCALE=scale,
                YSCALE=scale,
                **options,
            ) as warped:
                return warped.read().astype(float)
        except RasterioError as error:
            raise SoilbookError(f"{dataset.files[-1]} is damaged; restore it from a copy.") from error


def warp_elevation(sources: list[str], grid: Grid, tile: Tile) -> Floats:
    """Each mosaic fills what those before it left empty. Cubic, as curvature would show bilinear kinks as a lattice."""
    elevation = np.full((tile.height, tile.width), np.nan)
    for source in sources:
        part = warp(source, grid, tile, resampling=Resampling.cubic)[0]
        elevation = np.where(np.isnan(elevation), part, elevation)
    return elevation


def _cell_size(dataset: Any) -> float:
    if dataset.crs.is_geographic:
        return float(111_200 * dataset.res[1])
    return float(dataset.res[1] * dataset.crs.linear_units_factor[1])


def mosaics(paths: list[Path]) -> list[str]:
    """DEM tiles that share a CRS and a cell size become one virtual raster, so that no seam shows in the slope."""
    with ExitStack() as stack:
        groups: dict[object, list[Any]] = {}
        for index, dataset in enumerate(stack.enter_context(open_raster(path)) for path in paths):
            north_up = dataset.transform.is_rectilinear and dataset.transform.e < 0 < dataset.transform.a
            groups.setdefault(
                (dataset.crs.to_wkt(), *(f"{size:.9g}" for size in dataset.res), None if north_up else index), []
            ).append(dataset)
        return [_virtual(group, 1, SRTM_VOID) for group in groups.values()]


def _virtual(datasets: list[Any], band: int, fill: float) -> str:
    """GDAL's XML for one band of rasters side by side, in which both their own no-data and `fill` mean no data."""
    first = datasets[0]
    corners = np.array(
        [
            ~first.transform @ (dataset.transform @ corner)
            for dataset in datasets
            for corner in ((0, 0), (dataset.width, dataset.height))
        ]
    ).round(4)
    origin, (width, height) = corners.min(axis=0), np.ceil(np.ptp(corners, axis=0)).astype(int)
    root = ElementTree.Element("VRTDataset", rasterXSize=str(width), rasterYSize=str(height))
    ElementTree.SubElement(root, "SRS").text = first.crs.to_wkt()
    ElementTree.SubElement(root, "GeoTransform").text = ",".join(
        str(float(part)) for part in (first.transform @ rasterio.Affine.translation(*origin)).to_gdal()
    )
    layer = ElementTree.SubElement(root, "VRTRasterBand", dataType="Float32", band="1")
    ElementTree.SubElement(layer, "NoDataValue").text = str(fill)
    for dataset, (column, row) in zip(datasets, corners[::2] - origin):
        source = ElementTree.SubElement(layer, "ComplexSource")
        ElementTree.SubElement(source, "SourceFilename").text = dataset.name
        ElementTree.SubElement(source, "SourceBand").text = str(band)
        ElementTree.SubElement(source, "NODATA").text = str(fill if dataset.nodata is None else dataset.nodata)
        size = {"xSize": str(dataset.width), "ySize": str(dataset.height)}
        ElementTree.SubElement(source, "SrcRect", size, xOff="0", yOff="0")
        ElementTree.SubElement(source, "DstRect", size, xOff=str(column), yOff=str(row))
    return ElementTree.tostring(root, encoding="unicode")


@cache
def _clear_sky() -> str:
    """A look-up table that gives 1 where bits 0 to 4 of QA_PIXEL (fill, cloud and shadow) are clear, and else 0."""
    return ",".join(f"{code}:1,{code + 1}:0,{code + 31}:0" for code in range(0, 1 << 16, 32))


def cloudless(band: Path, clouds: Path) -> str:
    """GDAL's XML for a Landsat band in which clouds are fill too, so that resampling never mixes them in."""
    with open_raster(band) as dataset, open_raster(clouds) as quality:
        if (dataset.shape, dataset.transform) != (quality.shape, quality.transform):
            raise SoilbookError(f"{clouds} is not on the grid of {band.name}; crop the two alike.")
        root = ElementTree.fromstring(_virtual([dataset, quality], 1, 0))
    layer = root[-1]
    layer.set("subClass", "VRTDerivedRasterBand")
    ElementTree.SubElement(layer[-1], "LUT").text = _clear_sky()
    ElementTree.SubElement(layer, "PixelFunctionType").text = "mul"
    return ElementTree.tostring(root, encoding="unicode")
