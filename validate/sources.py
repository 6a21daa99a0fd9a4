"""The workbooks as typed, for showing and marking the cells of findings."""

import json
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from soilbook.config.project import Project
from soilbook.db.cache import file_digest

Grid = dict[int, list[str]]  # a sheet's rows as a person sees them, by their numbers


@dataclass(frozen=True)
class Sources:
    project: Project
    read: Callable[[Project, str], dict[str, Grid]]  # a file's sheets; ingest's reader, which the pipeline hands over

    def path(self, file: str) -> Path:
        return self.project.folder / file

    def sheets(self, file: str) -> dict[str, Grid]:
        """A large workbook takes seconds to read, and its findings are looked at one after another."""
        try:
            return _kept(self, file, file_digest(self.path(file)))
        except OSError:
            return self.read(self.project, file)  # which says what is wrong

    def unchanged(self, connection: sqlite3.Connection, file: str) -> bool:
        """Whether the file is an input and is as the last run read it. If not, a finding's cell may have moved."""
        (inputs,) = connection.execute("SELECT inputs FROM run ORDER BY run_id DESC").fetchone()
        try:
            return bool(json.loads(inputs).get(file) == file_digest(self.path(file)))
        except OSError:
            return False


@lru_cache(maxsize=8)
def _kept(sources: Sources, file: str, digest: str) -> dict[str, Grid]:
    return sources.read(sources.project, file)
