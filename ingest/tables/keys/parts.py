"""Searches for the columns that together name a profile, such as a site, a transect and a flag."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations

from soilbook.db.records import DEPTHS, Table
from soilbook.ingest.tables.keys.key_columns import KeyColumn, fill_down, joint_key
from soilbook.ingest.tables.keys.runs import MAX_CLASH_SHARE, MIN_COHESION, DepthRuns

MAX_PARTS = 4
_MAX_COLUMNS_TRIED = 8
_CLASH_SHARE_STEP = 0.03
# Profiles of one name stay apart where these differ, so the name needs no more parts.
_DISTINGUISHING_FIELDS = ("section", "location", "x", "y", "year")


def rounded_clash_share(runs: DepthRuns, parts: Sequence[KeyColumn]) -> float:
    """It is rounded so that a few rows out of order in a large table make no difference."""
    return round(runs.clash_share(joint_key(parts)) / _CLASH_SHARE_STEP) * _CLASH_SHARE_STEP


def parts_that_name_runs(runs: DepthRuns, required: list[KeyColumn], optional: list[KeyColumn]) -> list[KeyColumn]:
    """The fewest columns that tell the most runs apart. Empty if none tell nearly all apart."""
    optional = [column for column in optional if runs.cohesion(column.key) >= MIN_COHESION][:_MAX_COLUMNS_TRIED]
    if not optional or runs.clash_share(joint_key(required + optional)) > MAX_CLASH_SHARE:
        return []
    best = min(_choices(required, optional), key=lambda parts: rounded_clash_share(runs, parts))
    if len(best) < 2 or not runs.names_runs(joint_key(best)):
        return []
    return _with_levels_between(best, optional)


def parts_that_tell_rows_apart(table: Table, required: list[KeyColumn], optional: list[KeyColumn]) -> list[KeyColumn]:
    """The fewest columns under which no depth occurs twice, in whatever order the rows stand. Empty if none do.

    A column that differs on most rows would always do so, and is left out. So is one that only restates the depth.
    """
    layers = _layers(table)
    layer_count = len(set(layers))
    optional = [
        column
        for column in optional
        if len(column.names) <= len(layers) / 2 and len(set(zip(column.key, layers))) > layer_count
    ][:_MAX_COLUMNS_TRIED]
    sections = fill_down(row.text("section") or "" for row in table.rows)  # each has labels of its own

    def tell_rows_apart(parts: list[KeyColumn]) -> bool:
        return repeat_share(table, list(zip(sections, joint_key(parts)))) <= MAX_CLASH_SHARE

    if not optional or not tell_rows_apart(required + optional):
        return []
    for parts in _choices(required, optional):
        if len(parts) > 1 and tell_rows_apart(parts):
            return sorted(parts, key=lambda part: part.column.position)
    return []


def repeat_share(table: Table, key: Sequence[Hashable]) -> float:
    """The share of the rows that have the name and the depth of an earlier row."""
    return 1 - len(set(zip(key, _layers(table)))) / len(key)


def with_distinguishing_fields(table: Table, key: Sequence[Hashable]) -> list[Hashable]:
    names = [name for name in _DISTINGUISHING_FIELDS if name in table.columns]
    values = [fill_down(str(row.value(name) or "") for row in table.rows) for name in names]
    return list(zip(key, *values))


def _layers(table: Table) -> list[Hashable]:
    """Each row's limits. Where they are unreadable, its typed depth stands for them."""
    layers: list[Hashable] = []
    for row in table.rows:
        limits = tuple(row.number(name) for name in DEPTHS)
        is_unreadable = limits == (None, None) and "top_cm" in row.cells
        layers.append(row.cells["top_cm"].raw if is_unreadable else limits)
    return layers


def _choices(required: list[KeyColumn], optional: list[KeyColumn]) -> Iterator[list[KeyColumn]]:
    """The required columns with one or more of the others, the fewest first."""
    for count in range(1, MAX_PARTS - len(required) + 1):
        for added in combinations(optional, count):
            yield [*required, *added]


def _with_levels_between(parts: list[KeyColumn], columns: list[KeyColumn]) -> list[KeyColumn]:
    """Adds a level such as the transect between a site and a flag, though the name is distinct without it."""
    positions = [part.column.position for part in parts]
    between = [column for column in columns if min(positions) < column.column.position < max(positions)]
    chosen: list[KeyColumn] = []
    for column in sorted({*parts, *between}, key=lambda column: column.column.position):
        if column in parts or len(set(joint_key([*chosen, column]))) > len(set(joint_key(chosen))):
            chosen.append(column)
    return chosen
