"""The project that the pages work on, with its source files and its database as they are now."""

import multiprocessing
import sqlite3
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, TypeVar

from fastapi import HTTPException
from fastapi.responses import HTMLResponse

from soilbook.config.errors import SoilbookError
from soilbook.config.interrupts import starting_workers
from soilbook.config.language import say, use_language
from soilbook.config.pages import render_page
from soilbook.config.project import Project
from soilbook.db.decisions import Decisions, read_decisions
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE
from soilbook.ingest.inputs import list_source_files
from soilbook.validate.sources import Sources

T = TypeVar("T")

LARGE_SQLITE_INTEGER = 1 << 62  # SQLite raises an error beyond 64 bits


class Workspace:
    """One project's files. All of them can change at any time, by a page, a run or a text editor.

    The database is opened anew for each request, since a run must be able to replace it.
    """

    def __init__(self, sources: Sources, output_folder: Path) -> None:
        self.output_folder = output_folder
        self.database = output_folder / DATABASE
        self._sources = sources
        self._project_bytes = _content(sources.project.path)
        self._remembered: dict[object, tuple[object, Any]] = {}  # each result, with the state that it was read from
        self._reader: BaseProcess | None = None
        self._lock = threading.Lock()

    @property
    def sources(self) -> Sources:
        with self._lock:
            path = self._sources.project.path
            content = _content(path)
            if content != self._project_bytes:
                self._sources = replace(self._sources, project=Project(path))
                self._project_bytes = content
                use_language(self._sources.project.config.project.language)
            return self._sources

    @property
    def project(self) -> Project:
        return self.sources.project

    def connect(self) -> AbstractContextManager[sqlite3.Connection]:
        return connect(self.database)

    def decisions(self) -> Decisions:
        path = self.project.decisions_file
        return self.remember(read_decisions, _content(path), lambda: read_decisions(path))

    def from_database(self, load: Callable[[sqlite3.Connection], T]) -> T:
        """What `load` reads. It is read again only when the database file has changed."""

        def connect_and_load() -> T:
            with self.connect() as connection:
                return load(connection)

        return self.remember(load, file_stamp(self.database), connect_and_load)

    def remember(self, name: object, state: object, compute: Callable[[], T]) -> T:
        """The result of `compute`, which is kept under the name for as long as the state stays equal."""
        remembered = self._remembered.get(name)
        if remembered is None or remembered[0] != state:
            remembered = (state, compute())
            self._remembered[name] = remembered
        return remembered[1]

    def source_files(self) -> list[str]:
        return list(dict.fromkeys(source_file.file for source_file in list_source_files(self.project)))

    def require_source(self, file: str) -> None:
        """A request may name only a file that the project reads."""
        if file not in self.source_files():
            raise HTTPException(404)

    def read_ahead(self) -> None:
        """Has another process cache the typed cells of all files, the largest first, unless one is at it already."""
        sources = self.sources
        with self._lock:
            if self._reader and self._reader.is_alive():
                return
            self._reader = multiprocessing.get_context("spawn").Process(
                target=_read_ahead, args=(sources,), daemon=True
            )
            with starting_workers():
                self._reader.start()

    def render(self, template: str, **values: Any) -> HTMLResponse:
        settings = self.project.config.project
        return HTMLResponse(
            render_page("soilbook.web", template, name=settings.name, synthetic=settings.synthetic, **values)
        )


def file_stamp(path: Path) -> object:
    """A value that changes when the file is replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _read_ahead(sources: Sources) -> None:
    with suppress(SoilbookError, OSError):  # the run reports a missing file
        source_files = sorted(list_source_files(sources.project), key=lambda source: -source.path.stat().st_size)
        sources.read_ahead(source_file.file for source_file in source_files)


def outdated_page_error() -> SoilbookError:
    return SoilbookError(say("There has been another run since this page was loaded. Load it again."))
