"""The GeoPackage: profiles and horizons as points, and the dictionary of their columns."""

from pathlib import Path

import geopandas
import pandas as pd
import pyogrio

from soilbook.config.vector_paths import writable
from soilbook.db.reading import Database

GEOPACKAGE_RESERVED_COLUMNS = ("fid", "geom")


def write_geopackage(path: Path, tables: dict[str, pd.DataFrame], database: Database) -> None:
    with writable(path) as safe_path:
        _write_layer(safe_path, "profiles", tables["profiles"], points=database.profiles.geometry)
        _write_layer(safe_path, "horizons", tables["horizons"], points=database.horizons.geometry)
        pyogrio.write_dataframe(tables["dictionary"], safe_path, layer="dictionary")


def _write_layer(path: Path, layer: str, table: pd.DataFrame, points: geopandas.GeoSeries) -> None:
    """Adds a table to the GeoPackage, as points if the project has a CRS."""
    table = table.rename(columns={name: f"{name}_" for name in table if name.lower() in GEOPACKAGE_RESERVED_COLUMNS})
    # An unknown column may mix numbers and text, and a GeoPackage's column has one type.
    table = table.astype({name: "string" for name in table if table[name].dtype == object})
    options = {"VERSION": "1.3"}
    if points.crs:
        with_points = geopandas.GeoDataFrame(table, geometry=points)
        pyogrio.write_dataframe(with_points, path, layer=layer, dataset_options=options, geometry_type="Point")
    else:
        pyogrio.write_dataframe(table, path, layer=layer, dataset_options=options)
