"""Finds what a run changed, by comparing its database with the one before."""

import re
import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from soilbook.db.identifiers import sql_name
from soilbook.db.migrations import connect
from soilbook.db.quoted import quoted_scores

# "row 12" or "cell E14" in a message, in English or Serbian. It changes when rows are inserted.
_POSITION = re.compile(r"\b(?:row|cell|red\w*|ćelij\w*) [A-Z]*\d+")


class ListedFinding(NamedTuple):
    """An error or a warning, as the list of changes shows it."""

    severity: str
    file: str
    cell: str | int | None  # the row's number, if it is about a whole row
    message: str


class ChangedValue(NamedTuple):
    """A horizon's value that differs from the run before."""

    label: str | None
    top_cm: float
    bottom_cm: float | None
    property: str
    before: float | str | None
    after: float | str | None


class ChangedScore(NamedTuple):
    """A map's R² that differs from the run before."""

    property: str
    depth: str
    method: str
    before: float
    after: float
    scheme: str


@dataclass(frozen=True)
class Changes:
    """The differences between two runs."""

    fixed: list[ListedFinding]
    new: list[ListedFinding]
    values: list[ChangedValue]
    horizons_added: int
    horizons_removed: int
    profiles_moved: int
    scores: list[ChangedScore]


class _StoredFinding(NamedTuple):
    """A finding, with the key by which it is recognised in another run even if its row has moved."""

    key: tuple[str | None, ...]
    listed: ListedFinding


ValuesById = dict[int, tuple[Any, ...]]


def compare(before: Path, after: Path) -> Changes | None:
    """The changes between two databases. None if there is no earlier one, or it is damaged."""
    if not before.is_file():
        return None
    try:
        with connect(before) as old, closing(sqlite3.connect(after)) as new:
            return _compare(old, new)
    except sqlite3.DatabaseError:
        return None


def _compare(old: sqlite3.Connection, new: sqlite3.Connection) -> Changes:
    old_findings = _errors_and_warnings(old)
    new_findings = _errors_and_warnings(new)
    properties = _shared_properties(old, new)
    old_values = _horizon_values(old, properties)
    new_values = _horizon_values(new, properties)
    return Changes(
        fixed=_findings_only_in(old_findings, others=new_findings),
        new=_findings_only_in(new_findings, others=old_findings),
        values=_changed_values(new, properties, old_values=old_values, new_values=new_values),
        horizons_added=len(new_values.keys() - old_values.keys()),
        horizons_removed=len(old_values.keys() - new_values.keys()),
        profiles_moved=_count_moved_profiles(old, new),
        scores=_changed_scores(old, new),
    )


def _errors_and_warnings(connection: sqlite3.Connection) -> list[_StoredFinding]:
    query = (
        "SELECT code, sheet, severity, file, coalesce(cell, sheet_row), message FROM finding WHERE severity != 'note'"
    )
    return [
        _StoredFinding(
            key=(code, sheet, severity, file, _POSITION.sub("", message)),
            listed=ListedFinding(severity, file, cell, message),
        )
        for code, sheet, severity, file, cell, message in connection.execute(query)
    ]


def _findings_only_in(findings: list[_StoredFinding], others: list[_StoredFinding]) -> list[ListedFinding]:
    """The findings that the other run lacks. Among several with one key, those whose cell it has too are taken last."""
    surplus = Counter(finding.key for finding in findings) - Counter(finding.key for finding in others)
    in_same_cell = set(others)
    unmatched = []
    for finding in sorted(findings, key=lambda finding: finding in in_same_cell):
        if surplus[finding.key]:
            surplus[finding.key] -= 1
            unmatched.append(finding.listed)
    return unmatched


def _values_by_id(connection: sqlite3.Connection, query: str) -> ValuesById:
    """The query's first column is the id."""
    return {record[0]: record[1:] for record in connection.execute(query)}


def _count_moved_profiles(old: sqlite3.Connection, new: sqlite3.Connection) -> int:
    query = "SELECT profile_id, x, y FROM profile"
    old_points = _values_by_id(old, query)
    new_points = _values_by_id(new, query)
    return sum(old_points[profile] != new_points[profile] for profile in old_points.keys() & new_points.keys())


def _shared_properties(old: sqlite3.Connection, new: sqlite3.Connection) -> list[str]:
    """The measured properties that both databases have."""
    query = "SELECT name FROM property WHERE origin IN ('known', 'unknown')"
    old_names = {name for (name,) in old.execute(query)}
    return [name for (name,) in new.execute(query) if name in old_names]


def _horizon_values(connection: sqlite3.Connection, properties: list[str]) -> ValuesById:
    columns = ", ".join(["horizon_id", *map(sql_name, properties)])
    return _values_by_id(connection, f"SELECT {columns} FROM horizon_value")


def _changed_values(
    new: sqlite3.Connection, properties: list[str], old_values: ValuesById, new_values: ValuesById
) -> list[ChangedValue]:
    query = "SELECT label, top_cm, bottom_cm FROM horizon JOIN profile USING (profile_id) WHERE horizon_id = ?"
    changed = []
    for horizon_id, values in new_values.items():
        if horizon_id not in old_values or old_values[horizon_id] == values:
            continue
        label, top, bottom = new.execute(query, (horizon_id,)).fetchone()
        for name, before, after in zip(properties, old_values[horizon_id], values):
            if before != after:
                changed.append(ChangedValue(label, top, bottom, property=name, before=before, after=after))
    return changed


def _changed_scores(old: sqlite3.Connection, new: sqlite3.Connection) -> list[ChangedScore]:
    """The quoted scores that differ from the earlier one of the same scheme."""
    query = "SELECT property, depth, method, scheme, r2 FROM score WHERE r2 NOT NULL"
    old_r2 = {(name, depth, method, scheme): r2 for name, depth, method, scheme, r2 in old.execute(query)}
    changed = []
    for name, depth, method, scheme, r2 in quoted_scores(new):
        before = old_r2.get((name, depth, method, scheme))
        if before is not None and before != r2:
            changed.append(ChangedScore(name, depth, method, before=before, after=r2, scheme=scheme))
    return changed
