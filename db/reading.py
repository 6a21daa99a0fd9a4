"""Opens a database as data frames."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas
import pandas as pd

from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE


@dataclass(frozen=True)
class Database:
    profiles: geopandas.GeoDataFrame  # an unplaced profile has no geometry
    horizons: geopandas.GeoDataFrame  # each at its profile's point
    source_rows: pd.DataFrame
    findings: pd.DataFrame
    properties: pd.DataFrame  # name, title, unit, kind and origin of each property column
    synthetic: bool


def open_database(path: str | PathLike[str]) -> Database:
    """`path` is a `soil.sqlite`, or the output folder that holds one."""
    path = Path(path)
    with connect(path / DATABASE if path.is_dir() else path) as connection:
        settings = dict(connection.execute("SELECT key, value FROM setting"))
        profiles, horizons, rows, findings, properties = (
            pd.read_sql_query(f"SELECT * FROM {query}", connection)
            for query in (
                "profiles ORDER BY profile_id",
                "horizons ORDER BY profile_id, top_cm, bottom_cm",
                "source_rows ORDER BY row_id",
                "findings",
                "property ORDER BY rowid",
            )
        )
    # A column with no value at all comes back without a type.
    numbers = {
        "x",
        "y",
        "top_cm",
        "bottom_cm",
        *properties.name[(properties.origin != "unknown") & (properties.name != "texture_class")],
    }
    profiles, horizons, rows = (
        frame.astype(dict.fromkeys(numbers.intersection(frame.columns), float)) for frame in (profiles, horizons, rows)
    )
    profiles = profiles.astype({"year": "Int64"})
    points = geopandas.GeoSeries.from_xy(profiles.x, profiles.y, crs=settings["crs_definition"]).where(
        profiles.x.notna()
    )
    at_profile = points.set_axis(profiles.profile_id).reindex(horizons.profile_id).set_axis(horizons.index)
    return Database(
        geopandas.GeoDataFrame(profiles, geometry=points),
        geopandas.GeoDataFrame(horizons, geometry=at_profile),
        rows,
        findings,
        properties,
        settings["synthetic"] == "true",
    )
