"""Finds out what a folder holds, for `soilbook init`: tables, a coordinate table, rasters and vector files."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import rasterio
from rasterio.warp import transform_bounds

from soilbook.cli.likely_crs import LonLatBounds
from soilbook.config.errors import SoilbookError
from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.progress import Progress, tracked
from soilbook.config.project import Hints
from soilbook.db.findings import Finding
from soilbook.db.records import Table
from soilbook.ingest.archive import read_file
from soilbook.ingest.formats.files import find_files

RASTER_SUFFIXES = (".tif", ".tiff", ".hgt")
VECTOR_SUFFIXES = (".geojson", ".gpkg", ".shp")
QUALITY_BAND_NAME = re.compile(r"QA_|_QA|_MASK", re.IGNORECASE)


@dataclass(frozen=True)
class Inventory:
    """What a folder holds. All paths are relative to it."""

    tables: list[Table]  # of all files, the coordinate table included
    sample_files: dict[Path, list[Table]]  # the files that become `[[sources]]`
    coordinate_file: Path | None
    unread: list[Finding]  # for each file with no table, its most severe finding
    rasters: list[str]
    region: LonLatBounds | None  # the first raster's extent
    vector_files: list[str]


def take_inventory(folder: Path, progress: Progress) -> Inventory:
    paths = find_files(folder)
    if not paths:
        raise SoilbookError(f"{folder} holds no workbook or CSV file; name the folder that does.")
    tables_by_file: dict[Path, list[Table]] = {}
    unread = []
    for path in tracked(paths, "Looking at files", len(paths), progress):
        archive = read_file(path, sheets=[], hints=Hints(), vocabulary=standard_vocabulary())
        if archive.tables:
            tables_by_file[path.relative_to(folder)] = archive.tables
        else:
            unread.append(min(archive.findings, key=Finding.order))

    coordinate_file = _coordinate_file(tables_by_file)
    sample_files = {file: tables for file, tables in tables_by_file.items() if file != coordinate_file}
    if not sample_files:  # a project needs a source, and the user may yet say what its columns are
        sample_files = {path.relative_to(folder): [] for path in paths}
    rasters, region = _find_rasters(folder)
    return Inventory(
        tables=[table for tables in tables_by_file.values() for table in tables],
        sample_files=sample_files,
        coordinate_file=coordinate_file,
        unread=unread,
        rasters=rasters,
        region=region,
        vector_files=[path.relative_to(folder).as_posix() for path in find_files(folder, VECTOR_SUFFIXES)],
    )


def _coordinate_file(tables_by_file: dict[Path, list[Table]]) -> Path | None:
    """The file that holds only labelled sites, if there is exactly one and it is not the only file."""
    site_files = [
        file
        for file, tables in tables_by_file.items()
        if all(table.role == "sites" and "label" in table.columns for table in tables)
    ]
    if len(site_files) == 1 and len(tables_by_file) > 1:
        return site_files[0]
    return None


def _find_rasters(folder: Path) -> tuple[list[str], LonLatBounds | None]:
    """The rasters that have a CRS, which page scans do not, and the first one's extent."""
    names = []
    region = None
    for path in find_files(folder, RASTER_SUFFIXES):
        if QUALITY_BAND_NAME.search(path.stem):
            continue
        try:
            with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
                if raster.crs:
                    names.append(path.relative_to(folder).as_posix())
                    region = region or transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
        except rasterio.errors.RasterioError:
            continue
    return names, region
