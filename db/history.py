"""The record of runs: the one part of the database that a run carries over instead of rebuilding."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from soilbook.config.project import Project
from soilbook.db.cache import versions
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE, OutputFolder


class RunRecord(NamedTuple):
    """A row of the table `run`. `config`, `inputs` and `versions` are JSON."""

    run_id: int | None  # None until SQLite numbers it
    finished: str
    stage: str
    config: str
    inputs: str
    versions: str
    seed: int


def earlier_runs(database: Path) -> list[RunRecord]:
    """The runs that a database records. One that is not ours, or is newer, is refused, since a run would replace it."""
    if not database.exists():
        return []
    with connect(database) as connection:
        try:
            return [RunRecord(*values) for values in connection.execute("SELECT * FROM run")]
        except sqlite3.DatabaseError:
            return []  # damaged; all else in it is rebuilt anyway


def this_run(project: Project, stage: str, hashes: dict[str, str]) -> RunRecord:
    """The record of a run that ends now, after `stage`. `hashes` are those of its input files."""
    return RunRecord(
        run_id=None,
        finished=datetime.now(UTC).isoformat(timespec="seconds"),
        stage=stage,
        config=project.config.model_dump_json(),
        inputs=json.dumps(hashes, ensure_ascii=False, sort_keys=True),
        versions=json.dumps(versions()),
        seed=project.config.project.seed,
    )


def record(outputs: OutputFolder, earlier: list[RunRecord], run: RunRecord) -> None:
    """Writes the runs into the new database, or into a copy of the old one if nothing has changed."""
    path = outputs.path(DATABASE)
    if not path.exists():
        shutil.copyfile(outputs.folder / DATABASE, path)
    if stand_in := outputs.stand_in(DATABASE):  # it also records the runs that could not replace the database
        earlier = earlier_runs(stand_in) or earlier
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        connection.executemany("INSERT OR IGNORE INTO run VALUES (?, ?, ?, ?, ?, ?, ?)", [*earlier, run])
        connection.commit()
    outputs.files.pop(DATABASE, None)  # so that it is hashed again
