"""The list of findings: filtered, and grouped by cause."""

import sqlite3
from dataclasses import dataclass, field
from typing import Any

from soilbook.config.spelling import latin
from soilbook.db.findings import SEVERITIES

FILTERS = ("severity", "code", "notebook", "typist")
QUERY = """
    SELECT f.*, coalesce(s.notebook, '') AS notebook, coalesce(s.typist, '') AS typist FROM finding f
    LEFT JOIN (SELECT file, min(notebook) AS notebook, min(typist) AS typist FROM sheet GROUP BY file) s USING (file)"""


@dataclass
class Group:
    """Findings of one kind in one column."""

    key: str
    lines: list[dict[str, Any]] = field(default_factory=list)


def load_findings(connection: sqlite3.Connection) -> list[dict[str, Any]]:
    cursor = connection.execute(QUERY)
    names = [column[0] for column in cursor.description]
    findings = [dict(zip(names, line)) for line in cursor]
    for finding in findings:
        finding["name"] = finding["file"].rpartition("/")[2]
        finding["text"] = latin(" ".join(str(finding[name] or "") for name in ("file", "cell", "code", "message")))
    return findings


def load_finding(connection: sqlite3.Connection, number: int) -> dict[str, Any] | None:
    if not 0 < number < 1 << 63:  # SQLite's whole numbers end there
        return None
    cursor = connection.execute("SELECT * FROM finding WHERE finding_id = ?", (number,))
    names = [column[0] for column in cursor.description]
    line = cursor.fetchone()
    return dict(zip(names, line)) if line else None


def choices(findings: list[dict[str, Any]]) -> dict[str, list[str]]:
    return {name: sorted({finding[name] for finding in findings} - {""}) for name in FILTERS[1:]}


def select(findings: list[dict[str, Any]], wanted: dict[str, str]) -> list[Group]:
    """Those that touch a mapped value come first. Notes show only when asked for."""
    words, groups = latin(wanted.get("search", "")).split(), dict[str, Group]()
    exact = {name: wanted[name] for name in FILTERS if wanted.get(name) not in (None, "", "all")}
    with_notes = bool(wanted.get("severity") or wanted.get("code"))
    for finding in findings:
        if (
            (with_notes or finding["severity"] != "note")
            and all(finding[name] == value for name, value in exact.items())
            and all(word in finding["text"] for word in words)
        ):
            key = f"{finding['affects_map']} {finding['code']} {finding['field'] or ''}"
            groups.setdefault(key, Group(key)).lines.append(finding)

    def order(group: Group) -> tuple[object, ...]:
        first = group.lines[0]
        rank = SEVERITIES.index(first["severity"])
        return first["severity"] == "note", not first["affects_map"], rank, len(group.lines), group.key

    return sorted(groups.values(), key=order)
