"""The record of runs: the one part of the database that a run carries over instead of rebuilding."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from soilbook.config.project import Project
from soilbook.db.cache import versions
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE, OutputFolder


def earlier_runs(database: Path) -> list[tuple[Any, ...]]:
    """Refuses a file that is not ours, or is of a newer format, since the run would replace it."""
    if not database.exists():
        return []
    with connect(database) as connection:
        try:
            return connection.execute("SELECT * FROM run").fetchall()
        except sqlite3.DatabaseError:
            return []  # damaged; all else in it is rebuilt anyway


def this_run(project: Project, stage: str, hashes: dict[str, str]) -> tuple[Any, ...]:
    """A row for the table `run`, which numbers it."""
    finished = datetime.now(UTC).isoformat(timespec="seconds")
    inputs = json.dumps(hashes, ensure_ascii=False, sort_keys=True)
    return (
        None,
        finished,
        stage,
        project.config.model_dump_json(),
        inputs,
        json.dumps(versions()),
        project.config.project.seed,
    )


def record(outputs: OutputFolder, earlier: list[tuple[Any, ...]], run: tuple[Any, ...]) -> None:
    """Into the new database, or into a copy of the old one if nothing has changed."""
    path = outputs.path(DATABASE)
    if not path.exists():
        shutil.copyfile(outputs.folder / DATABASE, path)
    if stand_in := outputs.stand_in(DATABASE):  # it also records the runs that could not replace the database
        earlier = earlier_runs(stand_in) or earlier
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        connection.executemany("INSERT OR IGNORE INTO run VALUES (?, ?, ?, ?, ?, ?, ?)", [*earlier, run])
        connection.commit()
    outputs.files.pop(DATABASE, None)
