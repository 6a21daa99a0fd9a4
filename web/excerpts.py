"""Reads a place from its workbook: the rows around it to show, and the cell to record in a decision."""

import sqlite3
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.db.decisions import CellDecision, CellReference, Decisions
from soilbook.db.findings import Place, column_letters
from soilbook.validate.sources import SheetTexts, Sources
from soilbook.web.printed_pages import PrintedValue, printed_value_at
from soilbook.web.profiles import ROWS_OF_SHEET, place_of_cell, row_id_at
from soilbook.web.workspace import Workspace

ROWS_AROUND = 4  # that are shown above a finding's row, and below it
MAX_HEADER_ROWS = 3
MOST_ROWS = 60
MOST_EXAMPLE_ROWS = 12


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
class ShownRows:
    """Some rows of a sheet as they were typed, with the user's corrections. Each of their cells can be edited."""

    file: str
    sheet: str
    version: str | None  # of the file, so that no edit is saved after it has changed
    texts: SheetTexts
    header_rows: list[int]
    corrections: dict[str, str]  # by the cell's name
    least_width: int = 0

    @property
    def column_letters(self) -> list[str]:
        width = max([self.least_width, *map(len, self.texts.values())])
        return [column_letters(index) for index in range(width)]

    def typed(self, number: int | None, column: int | None) -> str:
        return _cell_text(self.texts.get(number or 0, []), column)


@dataclass(frozen=True)
class Excerpt:
    """What the page shows of one place in a workbook: the rows around it as typed, its profile and its scan."""

    place: Place
    scan_id: int | None
    rows: ShownRows | None = None
    marked_row: int | None = None
    profile: SketchedProfile | None = None
    printed: PrintedValue | None = None  # in a PDF or a scan
    problem: str | None = None  # why the rows cannot be shown
    examples: frozenset[str] = frozenset()  # the names of cells that the finding stands for

    @property
    def value(self) -> str:
        """The text in the place's cell, or its correction."""
        if self.rows is None:
            return ""
        typed = self.rows.typed(self.place.sheet_row, self.place.column)
        return self.rows.corrections.get(self.place.cell or "", typed)


def read_excerpt(
    connection: sqlite3.Connection,
    workspace: Workspace,
    place: Place,
    *,
    rows_around: int = ROWS_AROUND,
    only_rows: Collection[int] = (),
) -> Excerpt:
    """Shows the rows around the place, or if `only_rows` are given, those."""
    scan = connection.execute("SELECT rowid FROM scan WHERE file = ? AND page = ?", (place.file, place.page)).fetchone()
    scan_id = scan[0] if scan else None
    if place.sheet_row is None:
        return Excerpt(place, scan_id)
    nearby_rows = range(place.sheet_row - rows_around, place.sheet_row + rows_around + 1)
    numbers = sorted(set(only_rows))[:MOST_ROWS] or list(nearby_rows)
    sources = workspace.sources
    try:
        if sources.is_unchanged(connection, place.file) and sources.is_slow_to_read(place.file):
            workspace.read_ahead()
            sheet = _sheet_from_database(connection, place, numbers)
        else:
            sheet = _read_unchanged_sheet(connection, sources, place)
    except SoilbookError as error:
        return Excerpt(place, scan_id, problem=str(error))
    rows = show_rows(workspace, place, sheet, numbers=numbers, header_rows=find_header_rows(connection, sheet, place))
    return Excerpt(
        place,
        scan_id,
        rows=rows if rows.texts else None,
        marked_row=None if only_rows else place.sheet_row,
        profile=_profile_at(connection, place),
        printed=printed_value_at(connection, place),
    )


def read_examples(
    connection: sqlite3.Connection, workspace: Workspace, place: Place, related: list[Place]
) -> Excerpt | None:
    """For a finding at a header that stands for many cells below it: the first of their rows. Otherwise None."""
    below = [
        other
        for other in related
        if (other.file, other.sheet) == (place.file, place.sheet) and (other.sheet_row or 0) > (place.sheet_row or 0)
    ]
    if len(related) < 2 or below != related or place.sheet_row is None or row_id_at(connection, place) is not None:
        return None
    numbers = sorted({other.sheet_row or 0 for other in below})[:MOST_EXAMPLE_ROWS]
    excerpt = read_excerpt(connection, workspace, place, only_rows=numbers)
    return replace(excerpt, examples=frozenset(other.cell or "" for other in below))


def show_rows(
    workspace: Workspace, place: Place, sheet: SheetTexts, *, numbers: Iterable[int], header_rows: list[int]
) -> ShownRows:
    """These rows of the place's sheet, under their header."""
    texts = {number: sheet[number] for number in sorted({*header_rows, *numbers}) if number in sheet}
    corrections = find_corrections(workspace.decisions(), place, sheet, numbers=texts)
    return ShownRows(
        file=place.file,
        sheet=place.sheet or "",
        version=workspace.sources.version(place.file),
        texts=texts,
        header_rows=header_rows,
        corrections={cell: decision.value or "" for cell, decision in corrections.items()},
        least_width=(place.column or 0) + 1,
    )


def find_corrections(
    decisions: Decisions, place: Place, sheet: SheetTexts, *, numbers: Collection[int]
) -> dict[str, CellDecision]:
    """The corrections in these rows of the place's sheet, by their cells. A row may have moved since."""
    corrections = {}
    for decision in decisions.cell:
        if decision.value is None or decision.file != place.file or decision.sheet not in ("", place.sheet):
            continue
        decided = decision.anchor().place
        for number in numbers:
            has_same_row = decision.row == sheet[number] and decision.nth == _copy_number(sheet, number)
            has_same_text = decision.typed == _cell_text(sheet[number], decided.column)
            if has_same_row or (number == decided.sheet_row and has_same_text):
                corrections[f"{column_letters(decided.column or 0)}{number}"] = decision
    return corrections


def read_spot(connection: sqlite3.Connection, sources: Sources, place: Place) -> CellReference:
    """As `spot_in_sheet`, for a place that the last run has named."""
    return spot_in_sheet(_read_unchanged_sheet(connection, sources, place), place)


def spot_in_sheet(sheet: SheetTexts, place: Place) -> CellReference:
    """The place as a decision records it: with its row as typed, by which it is found again if it moves."""
    if place.sheet_row not in sheet:
        raise SoilbookError(say("This finding is about no row, so there is nothing to decide."))
    cells = sheet[place.sheet_row]
    return CellReference(
        file=place.file,
        sheet=place.sheet or "",
        cell=place.cell or str(place.sheet_row),
        typed=None if place.column is None else _cell_text(cells, place.column),
        row=cells,
        nth=_copy_number(sheet, place.sheet_row),
    )


def changed_file_error(file: str) -> SoilbookError:
    return SoilbookError(say("{file} has changed since the last run. Run again to see it.", file=file))


def find_header_rows(connection: sqlite3.Connection, sheet: SheetTexts, place: Place) -> list[int]:
    """The numbers of the header rows of the place's table. A row with a single text is a title or a page marker."""
    table = connection.execute(
        f"SELECT header_row, min(sheet_row) {ROWS_OF_SHEET} AND header_row <= ? "
        "GROUP BY sheet_id ORDER BY header_row DESC",
        (place.file, place.sheet, place.sheet_row),
    ).fetchone()
    if table is None:
        return []
    first_header_row, first_data_row = table
    candidates = range(first_header_row, first_data_row)[:MAX_HEADER_ROWS]
    return [number for number in candidates if sum(bool(text) for text in sheet.get(number, [])) > 1]


def _copy_number(sheet: SheetTexts, number: int) -> int:
    """Which of the identical rows this one is, from 1."""
    cells = sheet[number]
    return 1 + sum(other < number and other_cells == cells for other, other_cells in sheet.items())


def _read_unchanged_sheet(connection: sqlite3.Connection, sources: Sources, place: Place) -> SheetTexts:
    """Refuses a file that has changed since the last run, because the finding's cell may have moved."""
    if sources.is_unchanged(connection, place.file):
        sheets = sources.sheets(place.file)
        if sources.is_unchanged(connection, place.file):  # it was not saved while it was being read
            return sheets.get(place.sheet or "", {})
    raise changed_file_error(place.file)


def _sheet_from_database(connection: sqlite3.Connection, place: Place, numbers: list[int]) -> SheetTexts:
    """Stands in for a large workbook until that is cached. It has the headers and data, but no titles or comments."""
    sheet_key = (place.file, place.sheet)
    cells = connection.execute(
        "SELECT letters || header_row, header FROM sheet_column JOIN sheet USING (sheet_id) "
        "WHERE file = ? AND sheet = ?",
        sheet_key,
    ).fetchall()
    cells += connection.execute(
        "SELECT cell, raw FROM provenance WHERE row_id IN ("
        f"  SELECT row_id {ROWS_OF_SHEET} AND (sheet_row BETWEEN ?3 AND ?4"
        "  OR row_id IN (SELECT row_id FROM cell_address WHERE sheet_row BETWEEN ?3 AND ?4)))",
        (*sheet_key, numbers[0], numbers[-1]),
    ).fetchall()
    sheet: SheetTexts = {}
    for cell, text in cells:
        _, _, number, column, *_ = place_of_cell(place.file, place.sheet, cell)
        texts = sheet.setdefault(number or 0, [])
        position = column or 0
        texts += [""] * (position + 1 - len(texts))
        texts[position] = texts[position] or text or ""
    return sheet


def _profile_at(connection: sqlite3.Connection, place: Place) -> SketchedProfile | None:
    """None if the place is no data row, or its row belongs to no profile with horizons."""
    row_id = row_id_at(connection, place)
    if row_id is None:
        return None
    profile_id, label = connection.execute(
        "SELECT profile_id, label FROM typed_row WHERE row_id = ?", (row_id,)
    ).fetchone()
    horizons = connection.execute(
        "SELECT top_cm, bottom_cm, horizon, horizon_id IN (SELECT horizon_id FROM horizon_row WHERE row_id = ?) "
        "FROM horizon WHERE profile_id = ? ORDER BY top_cm",
        (row_id, profile_id),
    ).fetchall()
    return SketchedProfile(label, [SketchedHorizon(*values) for values in horizons]) if horizons else None


def _cell_text(cells: list[str], column: int | None) -> str:
    return cells[column] if column is not None and column < len(cells) else ""
