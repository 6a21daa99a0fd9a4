"""Writes `soil.sqlite` from scratch."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from sqlalchemy import create_engine
from sqlalchemy.pool import StaticPool

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Project
from soilbook.config.spelling import quoted
from soilbook.db.findings import Finding, column_letters
from soilbook.db.migrations import APPLICATION_ID, current_version
from soilbook.db.records import Archive, Horizon, Row, Survey
from soilbook.db.schema import VIEWS, metadata

MOST_VALUES = 400  # in one statement; one row to a statement takes twice as long
NULL = float("nan")  # SQLite stores it as NULL, and the driver binds it several times faster than None
MAX_UNKNOWN_COLUMNS = 1500  # SQLite holds 2,000 columns; further ones are in `provenance` only


def write_database(
    path: Path,
    project: Project,
    archive: Archive,
    survey: Survey,
    findings: list[Finding],
    scores: Iterable[Sequence[Any]],
) -> None:
    with closing(sqlite3.connect(path)) as connection:
        # The file is new and is renamed into place when whole, so it needs no journal.
        connection.executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA application_id = {APPLICATION_ID};"
            f"PRAGMA user_version = {current_version()};"
        )
        metadata.create_all(create_engine("sqlite://", creator=lambda: connection, poolclass=StaticPool))
        writer = _Writer(connection, archive, survey, project.vocabulary)
        writer.settings(project)
        writer.properties()
        writer.rows()
        writer.profiles()
        writer.findings(findings, {settings.property for settings in project.config.maps})
        writer.insert("score", scores)
        connection.commit()


class _Writer:
    def __init__(
        self, connection: sqlite3.Connection, archive: Archive, survey: Survey, vocabulary: Vocabulary
    ) -> None:
        self.connection, self.archive, self.survey, self.vocabulary = connection, archive, survey, vocabulary
        self.row_ids = {row: number for number, row in enumerate(archive.rows(), 1)}
        self.horizons = [(profile, horizon) for profile in survey.profiles for horizon in profile.horizons]
        self.profile_ids = {row: profile.id for profile, horizon in reversed(self.horizons) for row in horizon.rows}
        self.profile_ids |= {
            row: profile.id for profile in survey.profiles for entry in profile.entries for row in entry.rows
        }
        self.unknown = unknown_columns(archive, vocabulary)

    def insert(self, table: str, lines: Iterable[Sequence[Any]], columns: Iterable[str] = ()) -> None:
        """SQLAlchemy defines the tables; the driver's own bulk insert fills them, as it takes plain tuples."""
        names = [quoted(name) for name in columns or metadata.tables[table].columns.keys()]
        slots, lines = f"({', '.join('?' * len(names))})", iter(lines)
        while batch := list(islice(lines, max(1, MOST_VALUES // len(names)))):
            self.connection.execute(
                f"INSERT INTO {table} ({', '.join(names)}) VALUES {', '.join([slots] * len(batch))}",
                [NULL if value is None else value for line in batch for value in line],
            )

    def settings(self, project: Project) -> None:
        settings, frame = project.config.project, self.survey.frame
        values = {
            "name": settings.name,
            "synthetic": str(settings.synthetic).lower(),
            "datum_shift": settings.datum_shift,
        }
        self.insert(
            "setting", (values | {"crs": frame and frame.code, "crs_definition": frame and frame.pinned}).items()
        )

    def properties(self) -> None:
        known, unknown = self.vocabulary.properties, list(dict.fromkeys(self.unknown.values()))
        self.insert(
            "property",
            [
                (name, field.title, field.unit, field.kind, "derived" if field.derived else "known")
                for name, field in known.items()
            ],
        )
        self.insert("property", [(name, name, "", None, "unknown") for name in unknown])
        names = {
            "measured": [name for name in known if not known[name].derived] + unknown,
            "properties": [*known, *unknown],
        }
        types = {name: "TEXT" if field.type == "text" else "REAL" for name, field in known.items()}
        for table, key, columns in (
            ("row_value", "row_id", names["measured"]),
            ("horizon_value", "horizon_id", names["properties"]),
        ):
            definitions = "".join(f", {quoted(name)} {types.get(name, '')}" for name in columns)
            self.connection.execute(f"CREATE TABLE {table} ({key} INTEGER PRIMARY KEY{definitions})")
        lists = {key: "".join(f", v.{quoted(name)}" for name in columns) for key, columns in names.items()}
        for view, query in VIEWS.items():
            self.connection.execute(f"CREATE VIEW {view} AS {query.format(**lists)}")

    def _stored(self, names: Iterable[str]) -> dict[str, str]:
        """The wide tables' column for each field that has one."""
        return {
            name: self.unknown.get(name, name)
            for name in names
            if name in self.unknown or name in self.vocabulary.properties
        }

    def rows(self) -> None:
        used = {(row, name) for _, horizon in self.horizons for name, row in horizon.origins.items()}
        first_column = 1
        for sheet_id, table in enumerate(self.archive.tables, 1):
            column_ids = {name: number for number, name in enumerate(table.columns, first_column)}
            first_column += len(column_ids)
            self.insert(
                "sheet",
                [
                    (
                        sheet_id,
                        table.source,
                        table.notebook,
                        table.typist,
                        table.file,
                        table.sheet,
                        table.role,
                        table.kind,
                        table.header_row,
                    )
                ],
            )
            self.insert(
                "sheet_column",
                [
                    (column_ids[name], sheet_id, name, column_letters(column.position), column.header)
                    for name, column in table.columns.items()
                ],
            )
            self.insert("typed_row", (self._row(row, sheet_id) for row in table.rows))
            self.insert("cell", self._cells(table.rows, column_ids, used))
            stored = self._stored(table.measured) if table.role != "sites" else {}
            self.insert(
                "row_value",
                ((self.row_ids[row], *map(row.value, stored)) for row in table.rows),
                ["row_id", *stored.values()],
            )
        self.insert("scan", [(*key, image) for key, image in sorted(self.archive.scans.items())])

    def _row(self, row: Row, sheet_id: int) -> tuple[object, ...]:
        names = row.text("lab_number"), row.label, row.location, row.section, row.square
        original = self.row_ids[row.copy_of] if row.copy_of else None
        return (
            self.row_ids[row],
            sheet_id,
            row.sheet_row,
            row.page,
            row.page_row,
            *names,
            row.value("top_cm"),
            row.value("bottom_cm"),
            self.profile_ids.get(row),
            original,
        )

    def _cells(
        self, rows: list[Row], column_ids: dict[str, int], used: set[tuple[Row, str]]
    ) -> Iterator[tuple[object, ...]]:
        for row in rows:
            row_id, withheld = self.row_ids[row], row.withheld
            for name, (raw, value, qualifier, repair) in row.cells.items():
                if name in column_ids:
                    yield (
                        row_id,
                        column_ids[name],
                        raw,
                        value if type(value) is float else None,
                        qualifier,
                        repair,
                        +(name in withheld),
                        +((row, name) in used),
                    )

    def profiles(self) -> None:
        lines, horizons = [], []
        for profile in self.survey.profiles:
            first, kinds = profile.first, [_kinds(horizon, self.vocabulary) for horizon in profile.horizons]
            horizons += [
                (horizon.id, profile.id, horizon.top, horizon.bottom, horizon.values.get("horizon"), *has)
                for horizon, has in zip(profile.horizons, kinds)
            ]
            has_mp, has_c = (any(has[kind] for has in kinds) for kind in (0, 1))
            origin = self.row_ids[profile.placed_by] if profile.placed_by else None
            lines.append(
                (
                    profile.id,
                    profile.label,
                    profile.section,
                    first.square,
                    first.location,
                    first.table.source,
                    profile.x,
                    profile.y,
                    profile.year,
                    has_mp,
                    has_c,
                    origin,
                )
            )
        self.insert("profile", lines)
        self.insert("horizon", sorted(horizons))
        columns: dict[str, list[str]] = {}
        for name, column in self._stored(
            {name: None for _, horizon in self.horizons for name in horizon.values}
        ).items():
            columns.setdefault(column, []).append(name)
        self.insert(
            "horizon_value",
            ((horizon.id, *_values(horizon, columns)) for _, horizon in self.horizons),
            ["horizon_id", *columns],
        )
        self.insert(
            "horizon_row",
            sorted({(self.row_ids[row], horizon.id) for _, horizon in self.horizons for row in horizon.rows}),
        )
        self.insert(
            "link",
            [
                (self.row_ids[link.one.first], self.row_ids[link.other.first], link.method, link.score, link.evidence)
                for link in self.survey.links
            ],
        )

    def findings(self, findings: list[Finding], mapped: set[str]) -> None:
        rows: dict[object, Row] = (
            {(row.table.file, row.table.sheet, row.sheet_row): row for row in self.row_ids} if mapped else {}
        )
        placed = {profile.id for profile in self.survey.profiles if profile.x is not None}

        def affects_map(finding: Finding) -> bool:
            row = rows.get(finding.place[:3])
            if row is None:
                return not mapped.isdisjoint(finding.fields)
            names = mapped.intersection(row.cells)
            if row.table.role == "sites" or finding.code in ("profile_unplaced", "label_ambiguous"):
                return "x" in finding.fields or bool(names)
            return (
                bool(names)
                and self.profile_ids.get(row) in placed
                and not names.union(("top_cm", "x")).isdisjoint(finding.fields)
            )

        self.insert(
            "finding",
            (
                (
                    number,
                    f.severity,
                    f.code,
                    *f.place[:3],
                    f.place.cell,
                    f.place.page,
                    f.place.page_row,
                    f.fields[0] if f.fields else None,
                    f.message,
                    f.suggestion,
                    json.dumps(f.related) if f.related else None,
                    affects_map(f),
                )
                for number, f in enumerate(findings, 1)
            ),
        )


def unknown_columns(archive: Archive, vocabulary: Vocabulary) -> dict[str, str]:
    """Each unknown column's name in the database, where "Zn" and "ZN" are one name."""
    spellings: dict[str, str] = {}
    names = {
        name: spellings.setdefault(name.lower(), name)
        for table in archive.tables
        if table.role != "sites"
        for name in table.measured
        if name not in vocabulary.properties
    }
    kept = set(list(spellings.values())[:MAX_UNKNOWN_COLUMNS])
    return {name: column for name, column in names.items() if column in kept}


def _values(horizon: Horizon, columns: dict[str, list[str]]) -> list[object]:
    get = horizon.values.get
    return [
        get(names[0]) if len(names) == 1 else next((get(name) for name in names if get(name) is not None), None)
        for names in columns.values()
    ]


def _kinds(horizon: Horizon, vocabulary: Vocabulary) -> tuple[bool, bool]:
    """Whether it has a physical value, and a chemical one."""
    kinds = {field.kind for name in horizon.origins if (field := vocabulary.properties.get(name))}
    return "MP" in kinds, "C" in kinds
