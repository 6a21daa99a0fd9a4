"""Gives access to the source files as they were typed, for showing and marking the cells of findings."""

import json
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Project
from soilbook.config.sidecars import with_sidecars
from soilbook.db.cache import Cache, digest, file_digest, pack

SheetTexts = dict[int, list[str]]  # the texts of a sheet's cells as a person sees them, by row number
SUFFIXES_WITH_COMPANIONS = (".shp", ".dbf", ".gpkg")  # a shapefile's values lie in its .dbf, for example
QUICKLY_READ_BYTES = 40_000  # a workbook of this size takes under a tenth of a second


@dataclass(frozen=True)
class Sources:
    """A project's source files. `read` is ingest's reader, which is handed in because validate cannot import it."""

    project: Project
    read: Callable[[Project, str], dict[str, SheetTexts]]
    cache: Cache = field(default_factory=Cache)  # keeps the texts, since a large workbook takes seconds to read

    def path(self, file: str) -> Path:
        return self.project.folder / file

    def version(self, file: str) -> str | None:
        """A hash of the file's content and of its companions, or None if it cannot be opened."""
        hashes = self._hashes(file)
        return digest(hashes) if hashes else None

    def _hashes(self, file: str) -> dict[str, str]:
        """By the names that a run records."""
        try:
            return {self.project.relative(path): file_digest(path) for path in self._parts(file)}
        except OSError:
            return {}

    def _parts(self, file: str) -> list[Path]:
        path = self.path(file)
        return with_sidecars(path) if path.suffix.lower() in SUFFIXES_WITH_COMPANIONS else [path]

    def sheets(self, file: str) -> dict[str, SheetTexts]:
        """The file's sheets by name. The last few files also stay in memory."""
        version = self.version(file)
        if version is None:
            return self.read(self.project, file)  # the reader's error tells the user what is wrong
        return _read_cached(self, file, version)

    def is_slow_to_read(self, file: str) -> bool:
        """Whether a user would have to wait for `sheets` now, and would not after `read_ahead`."""
        version = self.version(file)
        if self.cache.folder is None or version is None or self.path(file).stat().st_size <= QUICKLY_READ_BYTES:
            return False
        return not (self.cache.folder / self.cache_key(file, version)).exists()

    def read_ahead(self, files: Iterable[str]) -> None:
        """Fills the cache with these files, and clears it of all others."""
        for file in files:
            with suppress(SoilbookError):  # the run reports a file that cannot be read
                self.sheets(file)
        with suppress(OSError):
            self.cache.prune()

    def cache_key(self, file: str, version: str) -> str:
        config = self.project.config
        encodings = {hints.encoding for hints in (*config.sources, config.coordinates) if hints and hints.encoding}
        return self.cache.key("typed", file, version, sorted(encodings))

    def is_unchanged(self, connection: sqlite3.Connection, file: str) -> bool:
        """Whether the file is an input and is as the last run read it. If not, a finding's cell may have moved."""
        (inputs,) = connection.execute("SELECT inputs FROM run ORDER BY run_id DESC").fetchone()
        digests: dict[str, str] = json.loads(inputs)
        hashes = self._hashes(file)
        return file in digests and file in hashes and all(digests.get(name, now) == now for name, now in hashes.items())


@lru_cache(maxsize=8)
def _read_cached(sources: Sources, file: str, version: str) -> dict[str, SheetTexts]:
    key = sources.cache_key(file, version)
    sheets: dict[str, SheetTexts] | None = sources.cache.get(key)
    if sheets is None:
        sheets = sources.read(sources.project, file)
        if sources.version(file) == version:  # it was not saved while it was being read
            with suppress(OSError):  # without the cache it is only slower
                sources.cache.put(key, pack(sheets))
    return sheets
