"""The exported tables: profiles, horizons, standardised values, and a dictionary of their columns."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from soilbook.config.lexicon import FOLDER as VOCABULARY_FOLDER
from soilbook.config.toml_files.reading import read_toml
from soilbook.db.reading import Database

HORIZON_KEYS = ["horizon_id", "profile_id", "top_cm", "bottom_cm"]
# What a horizon takes from its profile, so that it can be read alone
CARRIED_COLUMNS = ("label", "section", "location", "x", "y", "longitude", "latitude")
CARRIED_PREFIX = "profile_"
DEGREE_DECIMALS = 8  # about a millimetre
ORIGIN_REMARKS = {
    "derived": " (derived)",
    "unknown": " (as typed; not a known property)",
    "alias": " (a known column, as it was typed)",
}


class DictionaryRow(NamedTuple):
    """What one exported column means. `mean` and `sd` are those with which it was standardised."""

    table: str
    column: str
    meaning: str
    unit: str = ""
    mean: float | None = None
    sd: float | None = None


def rows_of(table: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """The table's rows, with None for each missing value."""
    return table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)


def export_tables(database: Database) -> dict[str, pd.DataFrame]:
    """Each table by the name of its file and its sheet."""
    profiles = profile_table(database)
    horizons = horizon_table(database)
    numeric = horizons.drop(columns=HORIZON_KEYS).select_dtypes("number")
    varying = numeric.loc[:, numeric.std() > 0]
    z_scores = (varying - varying.mean()) / varying.std()
    standardised = pd.concat([horizons[HORIZON_KEYS], z_scores], axis=1)
    names = _carried_names(profiles, horizons)
    placed_horizons = with_profile_columns(horizons, profiles, names)
    return {
        "profiles": profiles,
        "horizons": placed_horizons,
        "standardised": with_profile_columns(standardised, profiles, names),
        "dictionary": _data_dictionary(
            database, profiles=profiles, horizons=placed_horizons, varying=varying, carried_names=names
        ),
    }


def _carried_names(profiles: pd.DataFrame, horizons: pd.DataFrame) -> dict[str, str]:
    """A profile's column keeps its name beside the horizons, unless a column of the user's has that name."""
    taken = {name.lower() for name in horizons}
    return {
        name: free_name(CARRIED_PREFIX + name, taken) if name in taken else name
        for name in CARRIED_COLUMNS
        if name in profiles
    }


def free_name(name: str, taken: set[str]) -> str:
    """The name, with as many underscores after it as it needs to differ from those in `taken`, which are lower-case."""
    while name.lower() in taken:
        name += "_"
    return name


def with_profile_columns(horizons: pd.DataFrame, profiles: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    """The horizons, followed by columns of their profiles. `names` gives each of those columns its new name."""
    carried = profiles.set_index("profile_id")[list(names)].rename(columns=names)
    return horizons.join(carried, on="profile_id")


def profile_table(database: Database) -> pd.DataFrame:
    """The profiles, with their longitude and latitude if the project has a CRS."""
    profiles = pd.DataFrame(database.profiles.drop(columns="geometry"))
    if database.profiles.crs:
        degrees = database.profiles.geometry.to_crs("EPSG:4326")
        profiles["longitude"] = degrees.x.round(DEGREE_DECIMALS)
        profiles["latitude"] = degrees.y.round(DEGREE_DECIMALS)
    return profiles


def horizon_table(database: Database) -> pd.DataFrame:
    """The horizons, without the properties that none of them has."""
    horizons = pd.DataFrame(database.horizons.drop(columns="geometry"))
    names = [name for name in horizons if name in HORIZON_KEYS or horizons[name].notna().any()]
    return horizons[names]


def _data_dictionary(
    database: Database,
    profiles: pd.DataFrame,
    horizons: pd.DataFrame,
    varying: pd.DataFrame,
    carried_names: dict[str, str],
) -> pd.DataFrame:
    """A row for each column of the two tables. `varying` holds the columns that were standardised."""
    meanings = read_toml(VOCABULARY_FOLDER / "columns.toml")
    meanings |= {new_name: meanings[name] for name, new_name in carried_names.items()}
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
