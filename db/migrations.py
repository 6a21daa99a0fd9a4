"""Opens a database of any released version as one of the current version."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from soilbook.config.errors import SoilbookError

APPLICATION_ID = 0x534F494C  # "SOIL"
# Step n turns version n + 1 into version n + 2. A released step is never changed.
STEPS: list[Callable[[sqlite3.Connection], None]] = []


def current_version() -> int:
    return len(STEPS) + 1


@contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for reading. An older file is migrated in memory, and stays as it is on disk."""
    if not path.is_file():
        raise SoilbookError(f"{path} does not exist; `soilbook run` makes it.")
    with closing(sqlite3.connect(path)) as stored:
        try:
            stored.execute("PRAGMA query_only = ON")
            (owner,), (version,) = (
                stored.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
            )
        except sqlite3.DatabaseError:
            owner = version = 0
        if owner != APPLICATION_ID or version < 1:
            raise SoilbookError(
                f"{path} is not a soilbook database; move it away, or choose another folder with --out."
            )
        if version > current_version():
            raise SoilbookError(
                f"{path} was written by a newer soilbook (format {version}); upgrade soilbook to open it."
            )
        if version == current_version():
            yield stored
            return
        with closing(sqlite3.connect(":memory:")) as copy:
            stored.backup(copy)
            for step in STEPS[version - 1 :]:
                step(copy)
            copy.execute(f"PRAGMA user_version = {current_version()}")
            yield copy
