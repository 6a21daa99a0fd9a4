"""What the page shows of one finding: its rows as typed, the scan, the profile, and the other candidates."""

import json
import sqlite3
from dataclasses import dataclass, field
from typing import Any

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.db.decisions import Spot
from soilbook.db.findings import Place, column_index, column_letters
from soilbook.validate.sources import Grid, Sources

ROWS_AROUND = 4
MOST_CANDIDATES = 4


@dataclass
class Excerpt:
    """One place in a workbook."""

    place: Place
    rows: Grid = field(default_factory=dict)
    header_rows: list[int] = field(default_factory=list)
    scan: int | None = None  # its number in the database
    horizons: list[tuple[Any, ...]] = field(default_factory=list)  # top, bottom, name, and whether it is this row's
    label: str | None = None
    problem: str | None = None

    @property
    def letters(self) -> list[str]:
        width = max([*map(len, self.rows.values()), (self.place.column or 0) + 1])
        return [column_letters(index) for index in range(width)]

    @property
    def typed(self) -> str:
        return _text(self.rows.get(self.place.sheet_row or 0, []), self.place.column)


def _text(cells: list[str], column: int | None) -> str:
    return cells[column] if column is not None and column < len(cells) else ""


def places_of(finding: dict[str, Any]) -> list[Place]:
    """Its own, and then those that it is compared with."""
    column = column_index(finding["cell"].rstrip("0123456789")) if finding["cell"] else None
    own = Place(finding["file"], finding["sheet"], finding["sheet_row"], column, finding["page"], finding["page_row"])
    return [own, *(Place(*place) for place in json.loads(finding["related"] or "[]")[:MOST_CANDIDATES])]


def _grid(connection: sqlite3.Connection, sources: Sources, place: Place) -> Grid:
    if sources.unchanged(connection, place.file):
        sheets = sources.sheets(place.file)
        if sources.unchanged(connection, place.file):  # it was not saved while it was being read
            return sheets.get(place.sheet or "", {})
    raise SoilbookError(say("{file} has changed since the last run. Run again to see it.", file=place.file))


def excerpt(connection: sqlite3.Connection, sources: Sources, place: Place) -> Excerpt:
    found = Excerpt(place)
    if scan := connection.execute(
        "SELECT rowid FROM scan WHERE file = ? AND page = ?", (place.file, place.page)
    ).fetchone():
        found.scan = scan[0]
    if place.sheet_row is None:
        return found
    try:
        grid = _grid(connection, sources, place)
    except SoilbookError as error:
        found.problem = str(error)
        return found
    top, first = connection.execute(
        "SELECT header_row, min(sheet_row) FROM sheet JOIN typed_row USING (sheet_id) "
        "WHERE file = ? AND sheet = ? AND header_row <= ? GROUP BY sheet_id ORDER BY header_row DESC",
        place[:3],
    ).fetchone() or (0, 0)
    found.header_rows = [
        number for number in range(top, min(first, top + 3)) if sum(map(bool, grid.get(number, []))) > 1
    ]
    near = range(place.sheet_row - ROWS_AROUND, place.sheet_row + ROWS_AROUND + 1)
    found.rows = {number: grid[number] for number in sorted({*found.header_rows, *near}) if number in grid}
    row = connection.execute(
        "SELECT row_id, profile_id, label FROM typed_row JOIN sheet USING (sheet_id) "
        "WHERE file = ? AND sheet = ? AND sheet_row = ?",
        place[:3],
    ).fetchone()
    if row:
        found.label = row[2]
        found.horizons = connection.execute(
            "SELECT top_cm, bottom_cm, horizon, horizon_id IN (SELECT horizon_id FROM horizon_row WHERE row_id = ?) "
            "FROM horizon WHERE profile_id = ? ORDER BY top_cm",
            row[:2],
        ).fetchall()
    return found


def spot(connection: sqlite3.Connection, sources: Sources, place: Place) -> Spot:
    """The place as a decision records it."""
    grid = _grid(connection, sources, place)
    if place.sheet_row not in grid:
        raise SoilbookError(say("This finding is about no row, so there is nothing to decide."))
    cells = grid[place.sheet_row]
    return Spot(
        file=place.file,
        sheet=place.sheet or "",
        cell=place.cell or str(place.sheet_row),
        typed=None if place.column is None else _text(cells, place.column),
        row=cells,
        nth=sum(number <= place.sheet_row and other == cells for number, other in grid.items()),
    )
