"""Tells the GIS files that hold only a map, such as a boundary, from those that may hold samples.

A source's folder is searched on every run, so this looks only at a file's header and loads no GIS library.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from soilbook.db.identifiers import sql_name
from soilbook.ingest.formats.companions import files_named_alike
from soilbook.ingest.formats.databases.geopackage import TABLES_OF_GIS_PROGRAMS
from soilbook.ingest.formats.databases.shapefile import SHAPEFILE_SIGNATURE

_SHAPE_TYPE = slice(32, 36)  # in a shapefile's header
_POINT_SHAPE_TYPES = (1, 11, 21, 8, 18, 28)  # points and multipoints: plain, with a height and with a measure
_MAX_BYTES_OF_POINT = 100  # with its header and a bounding box in three dimensions; a triangle takes 117
_GEOPACKAGE_LAYERS = """
    SELECT table_name, data_type, upper(geometry_type_name)
    FROM gpkg_contents LEFT JOIN gpkg_geometry_columns USING (table_name)"""


def is_only_a_map(path: Path) -> bool:
    """True for lines, polygons and rasters, and for a .dbf that is a part of another file.

    A file that cannot be opened is not called a map, so that its reader reports why.
    """
    suffix = path.suffix.lower()
    try:
        if suffix == ".dbf":
            is_raster_legend = path.name.lower().endswith(".vat.dbf")
            return is_raster_legend or bool(files_named_alike(path, (".shp",)))
        if suffix == ".shp":
            return _is_shapefile_without_points(path)
        return suffix == ".gpkg" and not _may_hold_samples(path)
    except (OSError, sqlite3.Error):
        return False


def _is_shapefile_without_points(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(_SHAPE_TYPE.stop)
    shape_type = int.from_bytes(header[_SHAPE_TYPE], "little")
    return header.startswith(SHAPEFILE_SIGNATURE) and shape_type not in _POINT_SHAPE_TYPES


def _may_hold_samples(geopackage: Path) -> bool:
    # With "immutable", SQLite takes no lock and writes no file beside the user's.
    address = f"file:{quote(str(geopackage.absolute()))}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as connection:
        for name, data_type, geometry_type in connection.execute(_GEOPACKAGE_LAYERS).fetchall():
            if data_type in ("attributes", "aspatial") and name not in TABLES_OF_GIS_PROGRAMS:
                return True
            if geometry_type in ("POINT", "MULTIPOINT"):
                return True
            if geometry_type == "GEOMETRY" and _starts_with_point(connection, name):
                return True
    return False


def _starts_with_point(connection: sqlite3.Connection, layer: str) -> bool:
    """For a layer that does not state its kind of geometry. A polygon's outline takes more bytes than a point."""
    query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
    (column,) = connection.execute(query, (layer,)).fetchone()
    query = f"SELECT length({sql_name(column)}) AS size FROM {sql_name(layer)} WHERE size NOT NULL LIMIT 1"
    return any(size <= _MAX_BYTES_OF_POINT for (size,) in connection.execute(query).fetchall())
