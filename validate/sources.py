"""Gives access to the source files as they were typed, for showing and marking the cells of findings."""

import json
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from soilbook.config.project import Project
from soilbook.db.cache import file_digest

SheetTexts = dict[int, list[str]]  # the texts of a sheet's cells as a person sees them, by row number


@dataclass(frozen=True)
class Sources:
    """A project's source files. `read` is ingest's reader, which is handed in because validate cannot import it."""

    project: Project
    read: Callable[[Project, str], dict[str, SheetTexts]]

    def path(self, file: str) -> Path:
        return self.project.folder / file

    def sheets(self, file: str) -> dict[str, SheetTexts]:
        """The file's sheets by name. The last few files are cached, since a large workbook takes seconds to read."""
        try:
            return _read_cached(self, file, file_digest(self.path(file)))
        except OSError:
            return self.read(self.project, file)  # the reader's error tells the user what is wrong

    def is_unchanged(self, connection: sqlite3.Connection, file: str) -> bool:
        """Whether the file is an input and is as the last run read it. If not, a finding's cell may have moved."""
        (inputs,) = connection.execute("SELECT inputs FROM run ORDER BY run_id DESC").fetchone()
        digests: dict[str, str] = json.loads(inputs)
        try:
            return digests.get(file) == file_digest(self.path(file))
        except OSError:
            return False


@lru_cache(maxsize=8)
def _read_cached(sources: Sources, file: str, digest: str) -> dict[str, SheetTexts]:
    """`digest` is only a part of the cache's key, so that a changed file is read again."""
    return sources.read(sources.project, file)
