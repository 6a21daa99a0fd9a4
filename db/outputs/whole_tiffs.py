"""Checks that a GeoTIFF was written to its end. When the disk fills, GDAL can leave one short and raise no error."""

import warnings
from pathlib import Path
from typing import Any

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # TIFF and BigTIFF, in both byte orders


def is_cut_short(path: Path) -> bool:
    """Whether this is a TIFF that lacks some of its blocks. Only the table of blocks is read."""
    with path.open("rb") as file:
        if file.read(4) not in SIGNATURES:
            return False
    import rasterio  # slow to import, and a run that makes no map does without it

    file_size = path.stat().st_size
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
            first_and_last_band = {1, raster.count}
            return any(_lacks_a_block(raster, band, file_size) for band in first_and_last_band)
    except rasterio.RasterioIOError:
        return True


def _lacks_a_block(raster: Any, band: int, file_size: int) -> bool:
    for (row, column), _ in raster.block_windows(band):
        offset = raster.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", bidx=band)
        size = raster.get_tag_item(f"BLOCK_SIZE_{column}_{row}", "TIFF", bidx=band)
        if not offset or not size or int(offset) + int(size) > file_size:
            return True
    return False
