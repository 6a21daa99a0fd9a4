"""Waits for a project's inputs to be saved. Polling also works on network drives, which send no events."""

import time
from collections.abc import Iterator
from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Project
from soilbook.ingest.inputs import input_files

PAUSE = 0.5  # seconds


def saves(path: Path) -> Iterator[None]:
    """Yields at once, and then after each change, when the files have stopped changing."""
    seen = _state(path)
    yield
    last = seen
    while True:
        time.sleep(PAUSE)
        now = _state(path)
        if now == last != seen:
            seen = now
            yield
        last = now


def _state(path: Path) -> object:
    try:
        files = input_files(Project(path), with_rasters=True)
        return [(file, (status := file.stat()).st_mtime_ns, status.st_size) for file in files]
    except (SoilbookError, OSError) as error:  # the run will say so
        return str(error)
