"""Reads a database into data frames, for `soilbook.open_database` and the exports."""

import sqlite3
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas
import pandas as pd

from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE


@dataclass(frozen=True)
class Database:
    """The content of `soil.sqlite`. docs/database.md describes the columns."""

    profiles: geopandas.GeoDataFrame  # an unplaced profile has no geometry
    horizons: geopandas.GeoDataFrame  # each at its profile's point
    source_rows: pd.DataFrame
    findings: pd.DataFrame
    properties: pd.DataFrame  # name, title, unit, kind and origin of each property column
    synthetic: bool


def read_database(path: str | PathLike[str]) -> Database:
    """`path` is a `soil.sqlite`, or the output folder that holds one."""
    path = Path(path)
    with connect(path / DATABASE if path.is_dir() else path) as connection:
        settings = dict(connection.execute("SELECT key, value FROM setting"))
        properties = pd.read_sql_query("SELECT * FROM property ORDER BY rowid", connection)
        findings = pd.read_sql_query("SELECT * FROM findings", connection)
        texts = connection.execute("SELECT name FROM pragma_table_info('horizon_value') WHERE type = 'TEXT'")
        numeric = _numeric_columns(properties, text_properties=[name for (name,) in texts])
        profiles = _query(connection, "SELECT * FROM profiles ORDER BY profile_id", numeric)
        horizons = _query(connection, "SELECT * FROM horizons ORDER BY profile_id, top_cm, bottom_cm", numeric)
        source_rows = _query(connection, "SELECT * FROM source_rows ORDER BY row_id", numeric)

    profiles = profiles.astype({"year": "Int64"})
    points = geopandas.GeoSeries.from_xy(profiles.x, profiles.y, crs=settings["crs_definition"])
    profile_points = points.where(profiles.x.notna())
    points_by_profile_id = profile_points.set_axis(profiles.profile_id)
    horizon_points = points_by_profile_id.reindex(horizons.profile_id).set_axis(horizons.index)
    return Database(
        profiles=geopandas.GeoDataFrame(profiles, geometry=profile_points),
        horizons=geopandas.GeoDataFrame(horizons, geometry=horizon_points),
        source_rows=source_rows,
        findings=findings,
        properties=properties,
        synthetic=settings["synthetic"] == "true",
    )


def _numeric_columns(properties: pd.DataFrame, text_properties: list[str]) -> set[str]:
    is_numeric = properties.origin.isin(["known", "derived"]) & ~properties.name.isin(text_properties)
    return {"x", "y", "top_cm", "bottom_cm", *properties.name[is_numeric]}


def _query(connection: sqlite3.Connection, query: str, numeric_columns: set[str]) -> pd.DataFrame:
    """The numeric columns are made floats, since one with no value at all comes back without a type."""
    table = pd.read_sql_query(query, connection)
    return table.astype({name: float for name in table.columns if name in numeric_columns})
