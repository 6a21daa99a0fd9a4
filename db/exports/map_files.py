"""Finds the maps that the last run left in an output folder, with their styles and isolines."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import rasterio
from rasterio.errors import RasterioError

from soilbook.config.crs.frame import unshifted
from soilbook.db.exports.facts import Facts
from soilbook.db.outputs.folder import read_manifest
from soilbook.db.reading import Database

Bounds = tuple[float, float, float, float]  # west, south, east and north


class MapRaster(NamedTuple):
    """One GeoTIFF that has a QGIS style beside it."""

    file: str  # from the output folder, with forward slashes
    style: Path
    property_name: str
    depth: str
    method: str
    crs: str
    bounds: Bounds
    r2: float | None  # the quoted one

    @property
    def is_prediction(self) -> bool:
        """The others show where a prediction is not to be trusted."""
        return self.file.startswith("maps/")


@dataclass(frozen=True)
class MapFiles:
    """The files of one property at one depth."""

    title: str
    rasters: list[MapRaster]  # the best method first
    isolines: str | None  # a GeoPackage, from the output folder


def find_maps(folder: Path, database: Database, facts: Facts) -> list[MapFiles]:
    files = [name for name in read_manifest(folder)["files"] if (folder / name).is_file()]
    rasters_by_subject: dict[tuple[str, str], list[MapRaster]] = {}
    for file in files:
        has_style = file.endswith(".tif") and str(PurePosixPath(file).with_suffix(".qml")) in files
        raster = _read_raster(folder, file, facts) if has_style else None
        if raster:
            rasters_by_subject.setdefault((raster.property_name, raster.depth), []).append(raster)

    maps = []
    for rasters in rasters_by_subject.values():
        rasters.sort(key=lambda raster: (not raster.is_prediction, raster.r2 is None, -(raster.r2 or 0)))
        best = rasters[0]
        isolines = best.file.removesuffix(f"{best.method}.tif") + "isolines.gpkg"
        maps.append(MapFiles(_title(best, database), rasters, isolines=isolines if isolines in files else None))
    return maps


def _read_raster(folder: Path, file: str, facts: Facts) -> MapRaster | None:
    """None for a file that has been damaged or replaced since the run."""
    try:
        with rasterio.open(folder / file) as raster:
            tags = raster.tags()
            crs = raster.crs.to_wkt() if raster.crs else ""
            bounds = tuple(raster.bounds)
    except RasterioError:
        return None
    if not crs or not {"property", "depth", "method"} <= tags.keys():
        return None
    # Some GeoTIFFs cannot carry the shift. But a map that an earlier run left may be in another projection.
    if facts.pinned_crs and unshifted(crs) == unshifted(facts.pinned_crs):
        crs = facts.pinned_crs
    scores = {(score.property, score.depth, score.method): score.r2 for score in facts.scores}
    return MapRaster(
        file=file,
        style=(folder / file).with_suffix(".qml"),
        property_name=tags["property"],
        depth=tags["depth"],
        method=tags["method"],
        crs=crs,
        bounds=bounds,
        r2=scores.get((tags["property"], tags["depth"], tags["method"])),
    )


def _title(raster: MapRaster, database: Database) -> str:
    """Such as "Humus (%), 0-30 cm"."""
    properties = database.properties.set_index("name")
    title = properties.title.get(raster.property_name, raster.property_name)
    if unit := properties.unit.get(raster.property_name):
        title += f" ({unit})"
    depth = "surface horizon" if raster.depth == "surface" else f"{raster.depth} cm"
    return f"{title}, {depth}"
