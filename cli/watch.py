"""Waits for a project's inputs to be saved. Polling also works on network drives, which send no events."""

import time
from collections.abc import Iterator
from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Project
from soilbook.ingest.inputs import input_files

POLL_INTERVAL_SECONDS = 0.5


def each_save(project_path: Path) -> Iterator[None]:
    """Yields at once, and then after each change, when the files have stopped changing."""
    at_last_yield = _snapshot(project_path)
    yield
    previous = at_last_yield
    while True:
        time.sleep(POLL_INTERVAL_SECONDS)
        current = _snapshot(project_path)
        has_settled = current == previous
        if has_settled and current != at_last_yield:
            at_last_yield = current
            yield
        previous = current


def _snapshot(project_path: Path) -> object:
    """A value that changes whenever an input does: the files' times and sizes, or why they cannot be listed."""
    snapshot = []
    try:
        for file in input_files(Project(project_path), with_rasters=True):
            status = file.stat()
            snapshot.append((file, status.st_mtime_ns, status.st_size))
    except (SoilbookError, OSError) as error:  # the run will report it
        return str(error)
    return snapshot
