"""Reads profiles from the database: to list and search them, and to go from a cell to its profile and back."""

import sqlite3
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from soilbook.config.spelling import label_key, latin
from soilbook.db.findings import Place, column_index
from soilbook.harmonise.placements import is_site_of

PROFILES_QUERY = "SELECT profile_id, label, section, square, location, x, y FROM profile"
ROWS_OF_SHEET = "FROM typed_row JOIN sheet USING (sheet_id) WHERE file = ? AND sheet = ?"


@dataclass
class StoredProfile:
    """A row of the table `profile`."""

    profile_id: int
    label: str | None
    section: str | None
    square: str | None
    location: str | None
    x: float | None
    y: float | None

    @property
    def whereabouts(self) -> str:
        return " · ".join(filter(None, (self.section, self.square, self.location)))

    @cached_property
    def search_text(self) -> str:
        return latin(f"{self.label or ''} {self.whereabouts}")


class TypedRun(NamedTuple):
    """The rows of one table in which a profile was typed."""

    first: Place
    sheet_rows: list[int]


def load_profiles(connection: sqlite3.Connection) -> list[StoredProfile]:
    """In the order in which they were typed."""
    first_row = "SELECT min(row_id) FROM typed_row WHERE typed_row.profile_id = profile.profile_id"
    return [StoredProfile(*values) for values in connection.execute(f"{PROFILES_QUERY} ORDER BY ({first_row})")]


def load_profile(connection: sqlite3.Connection, profile_id: int | None) -> StoredProfile | None:
    values = connection.execute(f"{PROFILES_QUERY} WHERE profile_id = ?", (profile_id,)).fetchone()
    return StoredProfile(*values) if values else None


def search_profiles(profiles: list[StoredProfile], text: str) -> list[StoredProfile]:
    """Those that have every word in their label or place. One whose whole label is among the words comes first."""
    words = latin(text).split()
    for word in words:
        profiles = [profile for profile in profiles if word in profile.search_text]
    labels = {label_key(word) for word in (text, *words)} - {""}
    return sorted(profiles, key=lambda profile: label_key(profile.label or "") not in labels) if labels else profiles


def row_id_at(connection: sqlite3.Connection, place: Place) -> int | None:
    """The data row that a cell belongs to. In a reshaped table, several share a row of the sheet."""
    sheet = (place.file, place.sheet)
    moved_cell = connection.execute(
        "SELECT row_id FROM cell_address WHERE sheet_row = ? AND letters || sheet_row = ? "
        f"AND row_id IN (SELECT row_id {ROWS_OF_SHEET})",
        (place.sheet_row, place.cell, *sheet),
    ).fetchone()
    if moved_cell:
        return moved_cell[0]
    row = connection.execute(
        f"SELECT row_id {ROWS_OF_SHEET} AND sheet_row = ? "
        "ORDER BY row_id IN (SELECT row_id FROM provenance p WHERE p.row_id = typed_row.row_id AND cell = ?) DESC",
        (*sheet, place.sheet_row, place.cell),
    ).fetchone()
    return row[0] if row else None


def profile_id_at(connection: sqlite3.Connection, place: Place) -> int | None:
    """The profile of a cell, also of one in a table of coordinates if only one profile has that name."""
    row_id = row_id_at(connection, place)
    if row_id is None:
        return None
    query = "SELECT profile_id, label, section FROM typed_row WHERE row_id = ?"
    profile_id, label, section = connection.execute(query, (row_id,)).fetchone()
    if profile_id:
        return profile_id
    candidates = connection.execute("SELECT profile_id FROM profile WHERE placed_by_row_id = ?", (row_id,)).fetchall()
    if not candidates:
        names = connection.execute("SELECT profile_id, label, section FROM profile WHERE placed_by_row_id IS NULL")
        candidates = [name for name in names if is_site_of((label, section), name[1:])]
    return candidates[0][0] if len(candidates) == 1 else None


def typed_runs(connection: sqlite3.Connection, profile_id: int) -> list[TypedRun]:
    """Where the profile was typed, with its row in the table of coordinates last."""
    rows = connection.execute(
        "SELECT row_id, sheet_id, file, sheet, sheet_row, page, page_row FROM typed_row JOIN sheet USING (sheet_id) "
        "WHERE profile_id = ? OR row_id = ? ORDER BY role = 'sites', row_id",
        (profile_id, _site_row_id(connection, profile_id)),
    ).fetchall()
    runs: dict[tuple[int, int | None], TypedRun] = {}
    for row_id, sheet_id, file, sheet, sheet_row, page, page_row in rows:
        first = Place(file, sheet, sheet_row, page=page, page_row=page_row)
        moved_rows = connection.execute("SELECT DISTINCT sheet_row FROM cell_address WHERE row_id = ?", (row_id,))
        run = runs.setdefault((sheet_id, page), TypedRun(first, []))
        run.sheet_rows.extend([sheet_row, *(number for (number,) in moved_rows)])
    return list(runs.values())


def _site_row_id(connection: sqlite3.Connection, profile_id: int) -> int | None:
    """The row that placed the profile, or else the only row of coordinates that has its name."""
    query = "SELECT placed_by_row_id, label, section FROM profile WHERE profile_id = ?"
    placed_by, label, section = connection.execute(query, (profile_id,)).fetchone()
    if placed_by:
        return placed_by
    sites = connection.execute(
        "SELECT row_id, label, section FROM typed_row "
        "WHERE sheet_id IN (SELECT sheet_id FROM sheet WHERE role = 'sites')"
    )
    namesakes = [site for site in sites if is_site_of(site[1:], (label, section))]
    return namesakes[0][0] if len(namesakes) == 1 else None


def naming_cell(connection: sqlite3.Connection, profile_id: int) -> Place | None:
    """The cell by which a decision names the profile: that of its label, or else another of its first row."""
    values = connection.execute(
        "SELECT file, sheet, cell FROM provenance WHERE row_id = ("
        "  SELECT min(row_id) FROM typed_row JOIN sheet USING (sheet_id) WHERE profile_id = ? AND role = 'horizons'"
        ") ORDER BY field = 'label' DESC, used DESC",
        (profile_id,),
    ).fetchone()
    return place_of_cell(*values) if values else None


def place_of_cell(file: str, sheet: str | None, cell: str) -> Place:
    """`cell` is a name such as "E14"."""
    letters = cell.rstrip("0123456789")
    return Place(file, sheet, int(cell.removeprefix(letters)), column_index(letters))
