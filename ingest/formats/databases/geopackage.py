"""Reads the layers of a GeoPackage through GDAL: those of points, and those that have only attributes."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.databases.points import points_of, sheet_of_points
from soilbook.ingest.formats.databases.records import as_typed, sheet_of_records
from soilbook.ingest.formats.sheet import Sheet, SheetRemark

TABLES_OF_GIS_PROGRAMS = ("layer_styles", "qgis_projects")

_SQLITE_SIGNATURE = b"SQLite format 3\0"
_APPLICATION_ID = slice(68, 72)
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")


def is_geopackage(data: bytes) -> bool:
    return data.startswith(_SQLITE_SIGNATURE) and data[_APPLICATION_ID] in _GEOPACKAGE_IDS


def read_geopackage(data: bytes, sheet_names: list[str], latest_edits: bytes = b"") -> list[Sheet]:
    """A sheet for each layer. If `sheet_names` are given, the others stay empty. `latest_edits` is the -wal file."""
    import pyogrio  # slow to load

    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "layers.gpkg"
        path.write_bytes(data)
        if latest_edits:
            path.with_suffix(".gpkg-wal").write_bytes(latest_edits)
        layers = [layer for layer in pyogrio.list_layers(path).tolist() if layer[0] not in TABLES_OF_GIS_PROGRAMS]
        sheets = {
            name: _read_layer(path, name, geometry_type) if not sheet_names or name in sheet_names else Sheet(name)
            for name, geometry_type in layers
        }
    if not any(sheets.values()):
        raise no_points()
    return [sheet or _layer_left_out(name) for name, sheet in sheets.items()]


def no_points() -> SoilbookError:
    return SoilbookError(
        say("It is a map without sample points. To read the attributes of its lines or polygons, export them as CSV.")
    )


def _read_layer(path: Path, name: str, geometry_type: str | None) -> Sheet | None:
    """None for a layer of lines or polygons."""
    from pyogrio.raw import read

    if geometry_type and not any(word in geometry_type for word in ("Point", "Unknown")):
        return None
    layer, _, geometries, columns = read(path, layer=name, force_2d=True)
    field_names = list(layer["fields"])
    values_by_column = [_values(column) for column in columns]
    if geometries is None:
        return sheet_of_records(name, field_names, zip(*values_by_column))
    points = points_of(geometries)
    if points is None:
        return None
    records = zip(*values_by_column) if values_by_column else [()] * len(points)
    return sheet_of_points(name, field_names, records, points=points, crs=layer["crs"])


def _values(column: Any) -> list[object]:
    """A NumPy column as Python's own values."""
    if column.dtype == "float32":
        return [as_typed(value) for value in column]
    if column.dtype.kind == "M":
        column = column.astype("datetime64[D]")
    return list(column.tolist())


def _layer_left_out(name: str) -> Sheet:
    message = say("The layer holds lines or polygons, and is not read.")
    return Sheet(name, remarks=[SheetRemark("part_not_read", message)])
