"""Opens a database of any released format as one of the current format."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from soilbook.config.errors import SoilbookError

APPLICATION_ID = 0x534F494C  # "SOIL"


def _add_methods_addresses_and_boxes(connection: sqlite3.Connection) -> None:
    """Format 1 knew no methods, reshaped tables or documents, so all that is new stays empty."""
    connection.executescript("""
        ALTER TABLE sheet_column ADD COLUMN method TEXT;
        CREATE TABLE cell_address (row_id INTEGER, column_id INTEGER, letters TEXT, sheet_row INTEGER);
        CREATE TABLE cell_box (row_id INTEGER, column_id INTEGER, page INTEGER, box TEXT);
        DROP VIEW provenance;
        CREATE VIEW provenance AS
        SELECT r.row_id, r.profile_id, h.horizon_id, k.field, c.raw, c.value, c.qualifier, c.repair, c.withheld, c.used,
               s.source, s.file, s.sheet, k.letters || r.sheet_row AS cell, r.page, r.page_row, s.typist,
               scan.image AS scan, k.header, k.method, NULL AS box
        FROM cell c JOIN typed_row r USING (row_id) JOIN sheet_column k USING (column_id)
        JOIN sheet s ON s.sheet_id = r.sheet_id LEFT JOIN horizon_row h USING (row_id)
        LEFT JOIN scan ON scan.file = s.file AND scan.page = r.page;
    """)


# The first step turns format 1 into format 2, and so on. A released step is never changed.
STEPS: list[Callable[[sqlite3.Connection], None]] = [_add_methods_addresses_and_boxes]


def current_version() -> int:
    """The number of the format that this soilbook writes."""
    return len(STEPS) + 1


@contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for reading. An older file is migrated in memory, and stays as it is on disk."""
    if not path.is_file():
        raise SoilbookError(f"{path} does not exist; `soilbook run` makes it.")
    with closing(sqlite3.connect(path)) as stored:
        version = _checked_version(stored, path)
        if version == current_version():
            yield stored
            return
        with closing(sqlite3.connect(":memory:")) as copy:
            stored.backup(copy)
            for step in STEPS[version - 1 :]:
                step(copy)
            copy.execute(f"PRAGMA user_version = {current_version()}")
            yield copy


def _checked_version(connection: sqlite3.Connection, path: Path) -> int:
    """Makes the connection read-only and returns the file's format. A foreign or newer file is refused."""
    not_ours = f"{path} is not a soilbook database; move it away, or choose another folder with --out."
    try:
        connection.execute("PRAGMA query_only = ON")
        (application_id,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
    except sqlite3.DatabaseError:
        raise SoilbookError(not_ours) from None
    if application_id != APPLICATION_ID or version < 1:
        raise SoilbookError(not_ours)
    if version > current_version():
        raise SoilbookError(f"{path} was written by a newer soilbook (format {version}); upgrade soilbook to open it.")
    return int(version)
