"""The survey at a glance: counts, depth curves and the texture triangle. The report draws them as SVG."""

import sqlite3
from typing import Any, NamedTuple

import numpy as np

from soilbook.config.language import later, say

GROUPS = {
    later("All"): "1",
    later("With MP"): "t.has_mp",
    later("With C"): "t.has_c",
    later("With both"): "t.has_mp AND t.has_c",
}
CURVES = (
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
MOST_CURVES, DEPTHS, LEAST_HORIZONS = 6, np.arange(2.5, 150, 5), 10


class Curve(NamedTuple):
    caption: str
    ticks: list[float]  # the first and the last are the axis's ends
    slices: list[tuple[float, ...]]  # depth, lower quartile, median, upper quartile


def survey_counts(connection: sqlite3.Connection) -> dict[str, list[int]]:
    """For each group: profiles, horizons, georeferenced profiles and georeferenced horizons."""
    columns = ", ".join(f"total({condition}), total({condition} AND p.x NOT NULL)" for condition in GROUPS.values())
    profiles, horizons = (
        [*map(int, connection.execute(f"SELECT {columns} FROM {table} t JOIN profile p USING (profile_id)").fetchone())]
        for table in ("profile", "horizon")
    )
    return {
        group: [side[2 * at + placed] for placed in (0, 1) for side in (profiles, horizons)]
        for at, group in enumerate(GROUPS)
    }


def counts_by(connection: sqlite3.Connection) -> dict[str, list[Any]]:
    """Profiles, and how many of them are georeferenced."""
    in_notebooks = (
        "(SELECT DISTINCT notebook, profile_id FROM typed_row JOIN sheet USING (sheet_id)) JOIN profile USING "
        "(profile_id)"
    )
    queries = {
        say("Source"): ("source", "profile"),
        say("Notebook"): ("notebook", in_notebooks),
        say("Section"): ("section", "profile"),
    }
    return {
        title: connection.execute(
            f"SELECT {key}, count(*), count(x) FROM {table} WHERE {key} NOT NULL GROUP BY 1"
        ).fetchall()
        for title, (key, table) in queries.items()
    }


def depth_curves(connection: sqlite3.Connection) -> list[Curve]:
    query = f"SELECT top_cm, bottom_cm, {', '.join(CURVES)} FROM horizons"
    table, curves = np.array(connection.execute(query).fetchall(), float).reshape(-1, 2 + len(CURVES)), []
    for name, values in zip(CURVES, table[:, 2:].T):
        groups = (
            (depth, values[(table[:, 0] <= depth) & (table[:, 1] > depth) & np.isfinite(values)]) for depth in DEPTHS
        )
        slices = [
            (depth, *np.quantile(own, [0.25, 0.5, 0.75]).tolist())
            for depth, own in groups
            if len(own) >= LEAST_HORIZONS
        ]
        if len(slices) > 1 and (span := np.ptp(np.array(slices)[:, 1:])):
            step = min(
                size for size in 10.0 ** np.floor(np.log10(span / 3)) * np.array([1, 2, 5, 10]) if size >= span / 3
            )
            ends = np.floor(min(own[1] for own in slices) / step), np.ceil(max(own[3] for own in slices) / step)
            title, unit = connection.execute("SELECT title, unit FROM property WHERE name = ?", (name,)).fetchone()
            curves.append(
                Curve(say(title) + f" ({unit})" * bool(unit), (np.arange(ends[0], ends[1] + 1) * step).tolist(), slices)
            )
    return curves[:MOST_CURVES]


def textures(connection: sqlite3.Connection) -> list[Any]:
    """Silt, clay and the number of horizons, in steps of 2.5%."""
    return connection.execute(
        "SELECT round(usda_silt_pct / 2.5) * 2.5, round(usda_clay_pct / 2.5) * 2.5, count(*) FROM horizon_value "
        "WHERE usda_clay_pct NOT NULL GROUP BY 1, 2"
    ).fetchall()
