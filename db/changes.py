"""What a run changed, by comparing its database with the one before."""

import re
import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from soilbook.config.spelling import quoted
from soilbook.db.migrations import connect
from soilbook.db.quoted import quoted_scores

Line = tuple[Any, ...]
_POSITION = re.compile(r"\b(?:row|cell|red\w*|ćelij\w*) [A-Z]*\d+")  # moves when rows are inserted


@dataclass(frozen=True)
class Changes:
    fixed: list[Line]  # severity, file, cell, message
    new: list[Line]
    values: list[Line]  # label, top, bottom, property, before, after
    horizons_added: int
    horizons_removed: int
    profiles_moved: int
    scores: list[Line]  # property, depth, method, R² before, R² after, scheme


def compare(before: Path, after: Path) -> Changes | None:
    """None if there is no earlier database, or it is damaged."""
    if not before.is_file():
        return None
    try:
        with connect(before) as old, closing(sqlite3.connect(after)) as new:
            findings = _findings(old), _findings(new)
            places = [dict(_keyed(side, "SELECT profile_id, x, y FROM profile")) for side in (old, new)]
            moved = sum(places[0].get(profile, point) != point for profile, point in places[1].items())
            return Changes(_lacking(*findings), _lacking(*findings[::-1]), *_values(old, new), moved, _scores(old, new))
    except sqlite3.DatabaseError:
        return None


def _keyed(connection: sqlite3.Connection, query: str) -> list[tuple[Any, Line]]:
    return [(line[0], line[1:]) for line in connection.execute(query)]


def _findings(connection: sqlite3.Connection) -> list[tuple[Line, Line]]:
    """Errors and warnings, each with what identifies it from run to run."""
    query = (
        "SELECT code, sheet, severity, file, coalesce(cell, sheet_row), message FROM finding WHERE severity != 'note'"
    )
    return [((*line[:4], _POSITION.sub("", line[-1])), line[2:]) for line in connection.execute(query)]


def _lacking(these: list[tuple[Line, Line]], those: list[tuple[Line, Line]]) -> list[Line]:
    spare = Counter(key for key, _ in these) - Counter(key for key, _ in those)
    unmoved, lines = set(those), []
    for key, line in sorted(these, key=unmoved.__contains__):
        if spare[key]:
            spare[key] -= 1
            lines.append(line)
    return lines


def _values(old: sqlite3.Connection, new: sqlite3.Connection) -> tuple[list[Line], int, int]:
    query = "SELECT name FROM property WHERE origin != 'derived'"
    earlier = {name for (name,) in old.execute(query)}
    names = [name for (name,) in new.execute(query) if name in earlier]
    columns = "".join(f", {quoted(name)}" for name in names)
    before, after = (dict(_keyed(side, f"SELECT horizon_id{columns} FROM horizon_value")) for side in (old, new))
    where = "SELECT label, top_cm, bottom_cm FROM horizon JOIN profile USING (profile_id) WHERE horizon_id = ?"
    changed = [
        (*new.execute(where, (horizon,)).fetchone(), name, was, now)
        for horizon, values in after.items()
        if before.get(horizon, values) != values
        for name, was, now in zip(names, before[horizon], values)
        if was != now
    ]
    return changed, len(after.keys() - before.keys()), len(before.keys() - after.keys())


def _scores(old: sqlite3.Connection, new: sqlite3.Connection) -> list[Line]:
    """The quoted scores, each against the earlier one of the same scheme."""
    query = "SELECT property, depth, method, scheme, r2 FROM score WHERE r2 NOT NULL"
    before = {line[:4]: line[4] for line in old.execute(query)}
    return [
        (name, depth, method, was, now, scheme)
        for name, depth, method, scheme, now in quoted_scores(new)
        if (was := before.get((name, depth, method, scheme), now)) != now
    ]
