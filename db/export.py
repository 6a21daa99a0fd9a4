"""Writes the database as GeoPackage, CSV and Excel, with a data dictionary and tables for R's aqp package."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import geopandas
import pandas as pd
import pyogrio

from soilbook.config.lexicon import FOLDER as VOCABULARY_FOLDER
from soilbook.config.toml_files.reading import read_toml
from soilbook.config.vector_paths import writable
from soilbook.db.outputs.folder import current_database, open_outputs
from soilbook.db.reading import Database, read_database
from soilbook.db.spreadsheets import save_csv, save_xlsx

HORIZON_KEYS = ["horizon_id", "profile_id", "top_cm", "bottom_cm"]
DEGREE_DECIMALS = 8  # about a millimetre
ORIGIN_REMARKS = {"derived": " (derived)", "unknown": " (as typed; not a known property)"}
GEOPACKAGE_RESERVED_COLUMNS = ("fid", "geom")


class DictionaryRow(NamedTuple):
    """What one exported column means. `mean` and `sd` are those with which it was standardised."""

    table: str
    column: str
    meaning: str
    unit: str = ""
    mean: float | None = None
    sd: float | None = None


def export(folder: Path, notify: Callable[[str], None] | None = None) -> Path:
    """Writes into `export/` in an output folder, and returns that path.

    `notify` gets a sentence for each file that could not be replaced.
    """
    database = read_database(current_database(folder))
    tables = _export_tables(database)
    with open_outputs(folder / "export") as outputs:
        for name, table in tables.items():
            save_csv(outputs.path(f"{name}.csv"), list(table.columns), _rows(table), for_excel=True)
        for name, table in _aqp_tables(tables["profiles"], tables["horizons"]).items():
            save_csv(outputs.path(f"aqp/{name}.csv"), list(table.columns), _rows(table))
        sheets = {name: (list(table.columns), _rows(table)) for name, table in tables.items()}
        save_xlsx(outputs.path("soil.xlsx"), sheets, widths={"meaning": 60})
        with writable(outputs.path("soil.gpkg")) as geopackage:
            _write_layer(geopackage, "profiles", tables["profiles"], points=database.profiles.geometry)
            _write_layer(geopackage, "horizons", tables["horizons"], points=database.horizons.geometry)
            pyogrio.write_dataframe(tables["dictionary"], geopackage, layer="dictionary")
        outputs.publish(keep_others=False)
    if notify:
        for notice in outputs.notices:
            notify(notice)
    return outputs.folder


def _rows(table: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """The table's rows, with None for each missing value."""
    return table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)


def _export_tables(database: Database) -> dict[str, pd.DataFrame]:
    profiles = _profile_table(database)
    horizons = _horizon_table(database)
    numeric = horizons.drop(columns=HORIZON_KEYS).select_dtypes("number")
    varying = numeric.loc[:, numeric.std() > 0]
    z_scores = (varying - varying.mean()) / varying.std()
    return {
        "profiles": profiles,
        "horizons": horizons,
        "standardised": pd.concat([horizons[HORIZON_KEYS], z_scores], axis=1),
        "dictionary": _data_dictionary(database, profiles=profiles, horizons=horizons, varying=varying),
    }


def _profile_table(database: Database) -> pd.DataFrame:
    """The profiles, with their longitude and latitude if the project has a CRS."""
    profiles = pd.DataFrame(database.profiles.drop(columns="geometry"))
    if database.profiles.crs:
        degrees = database.profiles.geometry.to_crs("EPSG:4326")
        profiles["longitude"] = degrees.x.round(DEGREE_DECIMALS)
        profiles["latitude"] = degrees.y.round(DEGREE_DECIMALS)
    return profiles


def _horizon_table(database: Database) -> pd.DataFrame:
    """The horizons, without the properties that none of them has."""
    horizons = pd.DataFrame(database.horizons.drop(columns="geometry"))
    names = [name for name in horizons if name in HORIZON_KEYS or horizons[name].notna().any()]
    return horizons[names]


def _data_dictionary(
    database: Database, profiles: pd.DataFrame, horizons: pd.DataFrame, varying: pd.DataFrame
) -> pd.DataFrame:
    """A row for each column of the two tables. `varying` holds the columns that were standardised."""
    meanings = read_toml(VOCABULARY_FOLDER / "columns.toml")
    properties = database.properties.set_index("name")
    rows = []
    if database.synthetic:
        rows.append(DictionaryRow("all", "", "Synthetic data: no real soil was sampled"))
    for name in profiles:
        rows.append(DictionaryRow("profiles", name, meanings[name]))
    for name in horizons:
        if name not in properties.index:
            rows.append(DictionaryRow("horizons", name, meanings[name]))
            continue
        description = properties.loc[name]
        meaning = description.title + ORIGIN_REMARKS.get(description.origin, "")
        row = DictionaryRow("horizons", name, meaning, unit=description.unit)
        if name in varying:
            row = row._replace(mean=varying[name].mean(), sd=varying[name].std())
        rows.append(row)
    return pd.DataFrame(rows, columns=DictionaryRow._fields)


def _aqp_tables(profiles: pd.DataFrame, horizons: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """aqp needs depths that are whole numbers and never missing, and no column in both tables but the profile's id."""
    horizons = horizons.dropna(subset="bottom_cm")
    horizons = horizons.assign(
        top_cm=horizons.top_cm.round().astype(int),
        bottom_cm=horizons.bottom_cm.round().astype(int),
    )
    sites = profiles[profiles.profile_id.isin(horizons.profile_id)]
    sites = sites.rename(columns={name: f"site_{name}" for name in horizons if name != "profile_id"})
    return {"site": sites, "horizon": horizons}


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
