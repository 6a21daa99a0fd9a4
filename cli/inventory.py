"""Finds out what a folder holds, for `soilbook init`: tables, a coordinate table, rasters and vector files."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rasterio
import shapely
from rasterio.warp import transform_bounds

from soilbook.config.crs.frame import WGS84, Frame
from soilbook.config.errors import SoilbookError
from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.polygons import read_polygons
from soilbook.config.progress import Progress, tracked
from soilbook.config.project import Hints
from soilbook.db.findings import Finding
from soilbook.db.records import Table
from soilbook.ingest.archive import read_file
from soilbook.ingest.formats.files import RASTER_SUFFIXES, VECTOR_SUFFIXES, find_files
from soilbook.ingest.inputs import without_pictures_to_show

QUALITY_BAND_NAME = re.compile(r"QA_|_QA|_MASK", re.IGNORECASE)
DEM_NAME = re.compile(r"dem|dtm|srtm|elev|height|^[ns]\d\d[ew]\d{3}", re.IGNORECASE)  # the last is an SRTM tile's
BOUNDARY_NAME = re.compile("bound|border|granic|area|outline|limit", re.IGNORECASE)


@dataclass(frozen=True)
class Inventory:
    """What a folder holds. All paths are relative to it."""

    tables: list[Table]  # of all files, the coordinate table included
    sample_files: dict[Path, list[Table]]  # the files that become `[[sources]]`
    coordinate_file: Path | None
    unread: list[Finding]  # for each file with no table, its most severe finding
    rasters: list[str]
    vector_files: list[str]
    boundary_file: str | None  # a vector file is taken for the boundary only if its name says so
    region: Any | None  # a shapely geometry in degrees: the boundary, or else the extent of the DEM or another raster


def take_inventory(folder: Path, progress: Progress) -> Inventory:
    paths = sorted(without_pictures_to_show(set(find_files(folder))))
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
    raster_extents = _find_rasters(folder)
    vector_files = [path.relative_to(folder).as_posix() for path in find_files(folder, VECTOR_SUFFIXES)]
    boundary_file = next((name for name in vector_files if BOUNDARY_NAME.search(name)), None)
    return Inventory(
        tables=[table for tables in tables_by_file.values() for table in tables],
        sample_files=sample_files,
        coordinate_file=coordinate_file,
        unread=unread,
        rasters=list(raster_extents),
        vector_files=vector_files,
        boundary_file=boundary_file,
        region=_region(folder, boundary_file, raster_extents),
    )


def is_dem(name: str) -> bool:
    return bool(DEM_NAME.search(Path(name).name))


def _region(folder: Path, boundary_file: str | None, raster_extents: dict[str, Any]) -> Any | None:
    if boundary_file:
        with suppress(SoilbookError):  # a run says what is wrong with the file
            return read_polygons(folder / boundary_file, Frame(WGS84)).union()
    dem_extents = [extent for name, extent in raster_extents.items() if is_dem(name)]
    extents = [extent for extent in dem_extents or raster_extents.values() if extent is not None]
    return shapely.union_all(extents) if extents else None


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


def _find_rasters(folder: Path) -> dict[str, Any]:
    """The rasters that have a CRS, which page scans do not, each with its extent in degrees."""
    extents = {}
    for path in find_files(folder, RASTER_SUFFIXES):
        if QUALITY_BAND_NAME.search(path.stem):
            continue
        try:
            with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
                if raster.crs:
                    extents[path.relative_to(folder).as_posix()] = _extent_in_degrees(raster)
        except rasterio.errors.RasterioError:
            continue
    return extents


def _extent_in_degrees(raster: Any) -> Any | None:
    """None for a raster whose CRS is not tied to the Earth."""
    if not (raster.crs.is_geographic or raster.crs.is_projected):
        return None
    west, south, east, north = transform_bounds(raster.crs, WGS84, *raster.bounds)
    if east < west:  # it crosses 180°
        return shapely.union(shapely.box(west, south, 180, north), shapely.box(-180, south, east, north))
    return shapely.box(west, south, east, north)
