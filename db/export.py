"""`soilbook export`: the database as GeoPackage, CSV and Excel, with a data dictionary."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from soilbook.config.lexicon import FOLDER, read_toml
from soilbook.db.outputs.folder import current_database, open_outputs
from soilbook.db.reading import Database, open_database
from soilbook.db.spreadsheets import save_csv, save_xlsx

HORIZON_KEYS = ["horizon_id", "profile_id", "top_cm", "bottom_cm"]


def export(folder: Path, notify: Callable[[str], None] = print) -> Path:
    """Into `export/` in the output folder, which it returns. `notify` is told of each file that is left old."""
    data = open_database(current_database(folder))
    tables = _tables(data)
    with open_outputs(folder / "export") as outputs:
        for name, table in tables.items():
            save_csv(outputs.path(f"{name}.csv"), list(table.columns), _lines(table), for_excel=True)
        for name, table in _for_aqp(tables).items():
            save_csv(outputs.path(f"aqp/{name}.csv"), list(table.columns), _lines(table))
        save_xlsx(
            outputs.path("soil.xlsx"),
            {name: (list(table.columns), _lines(table)) for name, table in tables.items()},
            {"meaning": 60},
        )
        _geopackage(outputs.path("soil.gpkg"), data, tables)
        outputs.publish(keep_others=False)
    for notice in outputs.notices:
        notify(notice)
    return outputs.folder


def _lines(table: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    return table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)


def _tables(data: Database) -> dict[str, pd.DataFrame]:
    profiles = pd.DataFrame(data.profiles.drop(columns="geometry"))
    if data.profiles.crs:
        degrees = data.profiles.geometry.to_crs("EPSG:4326")
        profiles["longitude"], profiles["latitude"] = degrees.x.round(8), degrees.y.round(8)
    horizons = pd.DataFrame(data.horizons.drop(columns="geometry"))
    horizons = horizons[[name for name in horizons if name in HORIZON_KEYS or horizons[name].notna().any()]]
    numeric = horizons.drop(columns=HORIZON_KEYS).select_dtypes("number")
    numeric = numeric.loc[:, numeric.std() > 0]
    standardised = pd.concat([horizons[HORIZON_KEYS], (numeric - numeric.mean()) / numeric.std()], axis=1)
    meanings, properties = read_toml(FOLDER / "columns.toml"), data.properties.set_index("name")
    entries: list[tuple[object, ...]] = (
        [("all", "", "Synthetic data: no real soil was sampled", "", None, None)] if data.synthetic else []
    )
    for table, frame in (("profiles", profiles), ("horizons", horizons)):
        for name in frame:
            if table == "horizons" and name in properties.index:
                entry = properties.loc[name]
                remark = {"derived": " (derived)", "unknown": " (as typed; not a known property)"}.get(entry.origin, "")
                spread = (numeric[name].mean(), numeric[name].std()) if name in numeric else (None, None)
                entries.append((table, name, entry.title + remark, entry.unit, *spread))
            else:
                entries.append((table, name, meanings[name], "", None, None))
    dictionary = pd.DataFrame(entries, columns=["table", "column", "meaning", "unit", "mean", "sd"])
    return {"profiles": profiles, "horizons": horizons, "standardised": standardised, "dictionary": dictionary}


def _for_aqp(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """aqp wants whole depths with no gaps in them, and no name in both tables but the profile's."""
    horizons = tables["horizons"].dropna(subset="bottom_cm")
    horizons = horizons.assign(
        top_cm=horizons.top_cm.round().astype(int), bottom_cm=horizons.bottom_cm.round().astype(int)
    )
    sites = tables["profiles"][tables["profiles"].profile_id.isin(horizons.profile_id)]
    return {
        "site": sites.rename(columns={name: f"site_{name}" for name in horizons if name != "profile_id"}),
        "horizon": horizons,
    }


def _geopackage(path: Path, data: Database, tables: dict[str, pd.DataFrame]) -> None:
    import geopandas
    import pyogrio

    for name, source in (("profiles", data.profiles), ("horizons", data.horizons)):
        table = tables[name].rename(
            columns=lambda column: f"{column}_" if column.lower() in ("fid", "geom") else column
        )
        mixed = {column: "string" for column in table if table[column].dtype == object}
        layer = (
            geopandas.GeoDataFrame(table.astype(mixed), geometry=source.geometry) if source.crs else table.astype(mixed)
        )
        pyogrio.write_dataframe(
            layer,
            path,
            layer=name,
            dataset_options={"VERSION": "1.3"},
            **({"geometry_type": "Point"} if source.crs else {}),
        )
    pyogrio.write_dataframe(tables["dictionary"], path, layer="dictionary")
