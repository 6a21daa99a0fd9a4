"""Reads a shapefile of points. GDAL reads its shapes and its CRS, and `dbase` its attributes."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.databases.dbase import parse_dbase
from soilbook.ingest.formats.databases.geopackage import no_points
from soilbook.ingest.formats.databases.points import points_of, sheet_of_points
from soilbook.ingest.formats.sheet import Sheet

SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"

_PARTS_FOR_GDAL = (".shp", ".shx", ".prj")


def read_shapefile(parts: dict[str, bytes], encoding: str | None) -> Sheet:
    """The layer as one sheet with no name. `parts` holds the content of each of its files, by extension."""
    from pyogrio.raw import read  # slow to load

    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            message = say("It is a shapefile without its {suffix} file; put that beside it.", suffix=suffix)
            raise SoilbookError(message)
    if not parts[".shp"].startswith(SHAPEFILE_SIGNATURE):
        raise ValueError("the .shp file is no shapefile")
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for suffix in parts.keys() & _PARTS_FOR_GDAL:
            (Path(folder) / f"layer{suffix}").write_bytes(parts[suffix])
        layer, _, geometries, _ = read(Path(folder) / "layer.shp", force_2d=True)
    points = points_of(geometries) if geometries is not None else []
    if not points:
        raise no_points()

    table = parse_dbase(parts[".dbf"], encoding, parts.get(".cpg", b""))
    if table.record_count != len(points):
        message = say(
            "It has {points:,} points, but its .dbf file has {records:,} records; restore both from a copy.",
            points=len(points),
            records=table.record_count,
        )
        raise SoilbookError(message)
    points_of_records = [points[index] for index in table.records]
    sheet = sheet_of_points("", table.field_names, table.records.values(), points=points_of_records, crs=layer["crs"])
    sheet.remarks += table.remarks
    sheet.guessed_encoding = table.guessed_encoding
    return sheet
