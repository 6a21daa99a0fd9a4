"""The report's summary of the whole survey: counts, depth curves and the texture triangle, read from the database."""

import sqlite3
from typing import Any, NamedTuple

import numpy as np

from soilbook.config.language import later, say
from soilbook.model.core.predictor import Floats

# The groups that are counted, each with its condition on a profile or a horizon
GROUPS = {
    later("All"): "1",
    later("With MP"): "counted.has_mp",
    later("With C"): "counted.has_c",
    later("With both"): "counted.has_mp AND counted.has_c",
}
CURVE_PROPERTIES = (  # the first that have enough data are shown
    "ph_h2o",
    "humus_pct",
    "organic_c_pct",
    "p2o5_mg_100g",
    "k2o_mg_100g",
    "caco3_pct",
    "clay_pct",
    "total_n_pct",
    "bulk_density_g_cm3",
)
MOST_CURVES = 6
SLICE_DEPTHS_CM = np.arange(2.5, 150, 5)
LEAST_HORIZONS = 10  # in a slice


class GroupCounts(NamedTuple):
    """How many profiles and horizons a group has."""

    profiles: int
    horizons: int
    georeferenced_profiles: int
    georeferenced_horizons: int


class DepthSlice(NamedTuple):
    """The quartiles of a property among the horizons that span one depth."""

    depth: float
    lower: float
    median: float
    upper: float


class DepthCurve(NamedTuple):
    """How one property changes with depth."""

    caption: str
    ticks: list[float]  # the first and the last are the axis's ends
    slices: list[DepthSlice]


def group_counts(connection: sqlite3.Connection) -> dict[str, GroupCounts]:
    profiles = _count_in_groups(connection, "profile")
    horizons = _count_in_groups(connection, "horizon")
    counts = {}
    for group, (all_profiles, placed_profiles), (all_horizons, placed_horizons) in zip(GROUPS, profiles, horizons):
        counts[group] = GroupCounts(all_profiles, all_horizons, placed_profiles, placed_horizons)
    return counts


def _count_in_groups(connection: sqlite3.Connection, table: str) -> list[list[int]]:
    """For each group, the table's rows in it and the georeferenced ones among those. One query counts them all."""
    columns = ", ".join(f"total({condition}), total({condition} AND p.x NOT NULL)" for condition in GROUPS.values())
    totals = connection.execute(f"SELECT {columns} FROM {table} counted JOIN profile p USING (profile_id)").fetchone()
    counts: list[list[int]] = np.array(totals, int).reshape(len(GROUPS), 2).tolist()
    return counts


def counts_by_origin(connection: sqlite3.Connection) -> dict[str, list[Any]]:
    """Three tables by their titles. A row has a name, its count of profiles, and that of georeferenced ones."""

    def count_by(column: str, table: str) -> list[Any]:
        query = f"SELECT {column}, count(*), count(x) FROM {table} WHERE {column} NOT NULL GROUP BY 1"
        return connection.execute(query).fetchall()

    profiles_in_notebooks = (
        "(SELECT DISTINCT notebook, profile_id FROM typed_row JOIN sheet USING (sheet_id)) "
        "JOIN profile USING (profile_id)"
    )
    return {
        say("Source"): count_by("source", "profile"),
        say("Notebook"): count_by("notebook", profiles_in_notebooks),
        say("Section"): count_by("section", "profile"),
    }


def link_counts(connection: sqlite3.Connection) -> list[Any]:
    """Each matcher, and the number of links that it made between copies of a profile."""
    return connection.execute("SELECT method, count(*) FROM link GROUP BY 1 ORDER BY 2 DESC").fetchall()


def depth_curves(connection: sqlite3.Connection) -> list[DepthCurve]:
    rows = connection.execute(f"SELECT top_cm, bottom_cm, {', '.join(CURVE_PROPERTIES)} FROM horizons").fetchall()
    top, bottom, *columns = np.array(rows, float).reshape(-1, 2 + len(CURVE_PROPERTIES)).T
    curves = []
    for name, values in zip(CURVE_PROPERTIES, columns):
        slices = _depth_slices(top, bottom, values)
        if len(slices) < 2:
            continue
        lowest = min(depth_slice.lower for depth_slice in slices)
        highest = max(depth_slice.upper for depth_slice in slices)
        if highest > lowest:
            curves.append(DepthCurve(_caption(connection, name), _axis_ticks(lowest, highest), slices))
    return curves[:MOST_CURVES]


def _depth_slices(top: Floats, bottom: Floats, values: Floats) -> list[DepthSlice]:
    slices = []
    for depth in SLICE_DEPTHS_CM:
        at_depth = values[(top <= depth) & (bottom > depth) & np.isfinite(values)]
        if len(at_depth) >= LEAST_HORIZONS:
            slices.append(DepthSlice(depth, *np.quantile(at_depth, [0.25, 0.5, 0.75]).tolist()))
    return slices


def _axis_ticks(lowest: float, highest: float) -> list[float]:
    """Round numbers that enclose the two values, at steps of at least a third of their distance."""
    least_step = (highest - lowest) / 3
    round_steps = 10.0 ** np.floor(np.log10(least_step)) * np.array([1, 2, 5, 10])
    step = min(size for size in round_steps if size >= least_step)
    ticks: list[float] = (np.arange(np.floor(lowest / step), np.ceil(highest / step) + 1) * step).tolist()
    return ticks


def _caption(connection: sqlite3.Connection, name: str) -> str:
    title, unit = connection.execute("SELECT title, unit FROM property WHERE name = ?", (name,)).fetchone()
    return f"{say(title)} ({unit})" if unit else say(title)


def texture_counts(connection: sqlite3.Connection) -> list[Any]:
    """Rows of silt, clay and the number of horizons with that texture, in steps of 2.5%."""
    return connection.execute(
        "SELECT round(usda_silt_pct / 2.5) * 2.5, round(usda_clay_pct / 2.5) * 2.5, count(*) FROM horizon_value "
        "WHERE usda_clay_pct NOT NULL GROUP BY 1, 2"
    ).fetchall()
