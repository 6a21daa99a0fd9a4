"""The two tables from which R's package aqp builds a SoilProfileCollection."""

import pandas as pd

from soilbook.db.exports.tables import (
    CARRIED_COLUMNS,
    CARRIED_PREFIX,
    free_name,
    horizon_table,
    profile_table,
    with_profile_columns,
)
from soilbook.db.reading import Database

DEPTHS = ["top_cm", "bottom_cm"]


def aqp_tables(database: Database) -> dict[str, pd.DataFrame]:
    """aqp needs depths that are never missing, and no column in both tables but the profile's id."""
    profiles = profile_table(database)
    horizons = _with_whole_depths(horizon_table(database).dropna(subset="bottom_cm"))
    sites = profiles[profiles.profile_id.isin(horizons.profile_id)]
    sites = sites.rename(columns={name: f"site_{name}" for name in horizons if name != "profile_id"})
    taken = {name.lower() for name in horizons}
    names = {name: free_name(CARRIED_PREFIX + name, taken) for name in CARRIED_COLUMNS if name in profiles}
    return {"site": sites, "horizon": with_profile_columns(horizons, profiles, names)}


def _with_whole_depths(horizons: pd.DataFrame) -> pd.DataFrame:
    """aqp slices in whole centimetres. A profile keeps its exact depths if rounding would flatten a horizon."""
    rounded = horizons[DEPTHS].round() + 0.0  # adding 0 turns -0 into 0
    is_flattened = rounded.top_cm == rounded.bottom_cm
    keeps_exact_depths = horizons.profile_id.isin(horizons.profile_id[is_flattened])
    return horizons.assign(**{name: horizons[name].where(keeps_exact_depths, rounded[name]) for name in DEPTHS})
