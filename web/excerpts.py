"""Reads a finding's place from its workbook: the rows around it to show, and the cell to record in a decision."""

import sqlite3
from dataclasses import dataclass, field
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.db.decisions import CellReference
from soilbook.db.findings import Place, column_letters
from soilbook.validate.sources import SheetTexts, Sources

ROWS_AROUND = 4  # that are shown above a finding's row, and below it
MAX_HEADER_ROWS = 3


class SketchedHorizon(NamedTuple):
    """A horizon as the macro in sketch.html takes it."""

    top: float
    bottom: float | None
    name: str | None
    is_highlighted: bool  # the finding's row belongs to it


class SketchedProfile(NamedTuple):
    """The profile that a row belongs to, as it is drawn below the rows."""

    label: str | None
    horizons: list[SketchedHorizon]


@dataclass(frozen=True)
class Excerpt:
    """What the page shows of one place in a workbook: the rows around it as typed, its profile and its scan."""

    place: Place
    scan_id: int | None
    rows: SheetTexts = field(default_factory=dict)
    header_rows: list[int] = field(default_factory=list)
    profile: SketchedProfile | None = None
    problem: str | None = None  # why the rows cannot be shown

    @property
    def column_letters(self) -> list[str]:
        """Enough for the longest row, and for the place's column even if that is empty."""
        longest_row = max((len(cells) for cells in self.rows.values()), default=0)
        width = max(longest_row, (self.place.column or 0) + 1)
        return [column_letters(index) for index in range(width)]

    @property
    def typed(self) -> str:
        """The text in the place's cell."""
        return _cell_text(self.rows.get(self.place.sheet_row or 0, []), self.place.column)


def read_excerpt(connection: sqlite3.Connection, sources: Sources, place: Place) -> Excerpt:
    scan = connection.execute("SELECT rowid FROM scan WHERE file = ? AND page = ?", (place.file, place.page)).fetchone()
    scan_id = scan[0] if scan else None
    if place.sheet_row is None:
        return Excerpt(place, scan_id)
    try:
        sheet = _read_unchanged_sheet(connection, sources, place)
    except SoilbookError as error:
        return Excerpt(place, scan_id, problem=str(error))
    header_rows = _header_rows(connection, sheet, place)
    nearby_rows = range(place.sheet_row - ROWS_AROUND, place.sheet_row + ROWS_AROUND + 1)
    rows = {number: sheet[number] for number in sorted({*header_rows, *nearby_rows}) if number in sheet}
    return Excerpt(place, scan_id, rows=rows, header_rows=header_rows, profile=_profile_at(connection, place))


def read_spot(connection: sqlite3.Connection, sources: Sources, place: Place) -> CellReference:
    """The place as a decision records it: with its row as typed, by which it is found again if it moves."""
    sheet = _read_unchanged_sheet(connection, sources, place)
    if place.sheet_row not in sheet:
        raise SoilbookError(say("This finding is about no row, so there is nothing to decide."))
    cells = sheet[place.sheet_row]
    equal_rows_above = [number for number in sheet if number < place.sheet_row and sheet[number] == cells]
    return CellReference(
        file=place.file,
        sheet=place.sheet or "",
        cell=place.cell or str(place.sheet_row),
        typed=None if place.column is None else _cell_text(cells, place.column),
        row=cells,
        nth=len(equal_rows_above) + 1,
    )


def _read_unchanged_sheet(connection: sqlite3.Connection, sources: Sources, place: Place) -> SheetTexts:
    """Refuses a file that has changed since the last run, because the finding's cell may have moved."""
    if sources.is_unchanged(connection, place.file):
        sheets = sources.sheets(place.file)
        if sources.is_unchanged(connection, place.file):  # it was not saved while it was being read
            return sheets.get(place.sheet or "", {})
    raise SoilbookError(say("{file} has changed since the last run. Run again to see it.", file=place.file))


def _header_rows(connection: sqlite3.Connection, sheet: SheetTexts, place: Place) -> list[int]:
    """The numbers of the header rows of the place's table. A row with a single text is a title or a page marker."""
    table = connection.execute(
        "SELECT header_row, min(sheet_row) FROM sheet JOIN typed_row USING (sheet_id) "
        "WHERE file = ? AND sheet = ? AND header_row <= ? GROUP BY sheet_id ORDER BY header_row DESC",
        (place.file, place.sheet, place.sheet_row),
    ).fetchone()
    if table is None:
        return []
    first_header_row, first_data_row = table
    candidates = range(first_header_row, first_data_row)[:MAX_HEADER_ROWS]
    return [number for number in candidates if sum(bool(text) for text in sheet.get(number, [])) > 1]


def _profile_at(connection: sqlite3.Connection, place: Place) -> SketchedProfile | None:
    """None if the place is no data row, or its row belongs to no profile with horizons."""
    row = connection.execute(
        "SELECT row_id, profile_id, label FROM typed_row JOIN sheet USING (sheet_id) "
        "WHERE file = ? AND sheet = ? AND sheet_row = ?",
        (place.file, place.sheet, place.sheet_row),
    ).fetchone()
    if row is None:
        return None
    row_id, profile_id, label = row
    horizons = connection.execute(
        "SELECT top_cm, bottom_cm, horizon, horizon_id IN (SELECT horizon_id FROM horizon_row WHERE row_id = ?) "
        "FROM horizon WHERE profile_id = ? ORDER BY top_cm",
        (row_id, profile_id),
    ).fetchall()
    return SketchedProfile(label, [SketchedHorizon(*values) for values in horizons]) if horizons else None


def _cell_text(cells: list[str], column: int | None) -> str:
    return cells[column] if column is not None and column < len(cells) else ""
