"""The step Files: each table as it was typed, with what its columns were taken for."""

import sqlite3
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import urlencode

from fastapi import HTTPException
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.db.findings import Place
from soilbook.ingest.formats.files import find_files
from soilbook.ingest.inputs import COORDINATES_SOURCE, SourceFile, list_source_files
from soilbook.validate.sources import SheetTexts
from soilbook.web.excerpts import find_header_rows, show_rows
from soilbook.web.steps.columns import ColumnDescriber, cell_readings, field_options, header_doubts, is_known
from soilbook.web.steps.hints import ColumnChoice, header_key, set_sheets, sole_source, state_column
from soilbook.web.steps.project_file import append_table, editing_project
from soilbook.web.steps.runs import Runs
from soilbook.web.workspace import Workspace

ROWS_SHOWN = 40
ROWS_SEARCHED_FOR_HEADER = 15
MOST_OTHER_FILES = 50
CODES_OF_UNREAD_SHEETS = "('no_table', 'layout_refused', 'rows_not_read', 'file_unreadable')"


class TableUse(BaseModel):
    """Whether a file, or one of its sheets, is to be read."""

    file: str
    sheet: str = ""
    is_used: bool


@dataclass(frozen=True)
class ListedTable:
    """An entry of the list on the left: a table that was read, or a file or sheet in which none was found."""

    file: str
    sheet: str | None
    header_row: int = 0
    sheet_id: int | None = None  # None if it was not read
    source: str | None = None
    role: str | None = None
    row_count: int = 0
    doubtful_count: int = 0  # of its columns
    unknown_count: int = 0

    @property
    def file_name(self) -> str:
        return self.file.rpartition("/")[2]

    def address(self, start: int = 0) -> str:
        parameters = {"file": self.file, "sheet": self.sheet, "header": self.header_row, "start": start}
        return "/files?" + urlencode({name: value for name, value in parameters.items() if value})


class SurveyCounts(NamedTuple):
    """What came of all the tables together."""

    profiles: int
    with_coordinates: int
    horizons: int


class FilesStep:
    """Each public method serves one route of `make_steps_app`."""

    def __init__(self, workspace: Workspace, runs: Runs) -> None:
        self._workspace = workspace
        self._runs = runs

    def page(self, file: str | None = None, sheet: str | None = None, header: int = 0, start: int = 0) -> HTMLResponse:
        """It also works when nothing could be read, since naming the columns is then the remedy."""
        workspace = self._workspace
        if file is not None:
            workspace.require_source(file)
        frame = self._runs.frame("files")
        has_database = workspace.database.exists()
        source_files = list_source_files(workspace.project)
        if not has_database and not self._runs.has_ended_once:
            return self._runs.waiting_page("files")
        with ExitStack() as stack:
            connection = stack.enter_context(workspace.connect()) if has_database else None
            tables = _list_tables(connection, source_files, workspace.project.vocabulary)
            chosen = _choose_table(tables, file=file, sheet=sheet, header_row=header)
            return workspace.render(
                "files.html",
                frame=frame,
                tables=tables,
                chosen=chosen,
                counts=_count_survey(connection) if connection else None,
                other_files=self._files_not_read()[:MOST_OTHER_FILES],
                has_many_files=len(workspace.source_files()) > 1,
                **self._table_values(connection, chosen, source_files, start=max(start, 0)),
            )

    def name_column(self, choice: ColumnChoice) -> None:
        workspace = self._workspace
        workspace.require_source(choice.file)
        units = {unit for sizes in workspace.project.vocabulary.units.values() for unit in sizes}
        if choice.key == "units" and choice.value not in {"", *units}:
            raise SoilbookError(say('"{unit}" is no unit that soilbook knows.', unit=choice.value))
        source_files = list_source_files(workspace.project)
        sources_alike = self._sources_with_header(choice.header, source_files)
        change = partial(state_column, choice=choice, source_files=source_files, sources_alike=sources_alike)
        editing_project(workspace.project, change)

    def use_table(self, use: TableUse) -> None:
        """Adds a file of the project's folder to the sources, or has a source read or leave out one of its sheets."""
        project = self._workspace.project
        if use.is_used and use.file in self._files_not_read():
            editing_project(project, lambda document: append_table(document, "sources", {"path": use.file}))
            return
        source = sole_source(list_source_files(project), use.file)
        if source is None:
            raise HTTPException(404)
        all_sheets = list(self._sheets_or_none(use.file))
        used = set(source.sheet_names or all_sheets)
        used = used | {use.sheet} if use.is_used else used - {use.sheet}
        sheets = [name for name in all_sheets if name in used]
        editing_project(project, partial(set_sheets, source_name=source.source, sheets=sheets))

    def _sheets_or_none(self, file: str) -> dict[str, SheetTexts]:
        try:
            return self._workspace.sources.sheets(file)
        except SoilbookError:  # a damaged file can still be left out
            return {}

    def _files_not_read(self) -> list[str]:
        """The tables in the project's folder that no source names."""
        project = self._workspace.project
        read = set(self._workspace.source_files())
        paths = [path for path in find_files(project.folder) if path.resolve().is_relative_to(project.folder)]
        return [name for name in map(project.relative, paths) if name not in read]

    def _sources_with_header(self, header: str, source_files: list[SourceFile]) -> set[str]:
        """A file in which no table was found may have the header too."""
        columns = []
        if self._workspace.database.exists():
            with self._workspace.connect() as connection:
                query = "SELECT DISTINCT source, file, header FROM sheet_column JOIN sheet USING (sheet_id)"
                columns = connection.execute(query).fetchall()
        files_read = {file for _, file, _ in columns}
        with_header = {source for source, _, other in columns if header_key(other) == header_key(header)}
        return with_header | {source.source for source in source_files if source.file not in files_read}

    def _table_values(
        self, connection: sqlite3.Connection | None, table: ListedTable, source_files: list[SourceFile], *, start: int
    ) -> dict[str, Any]:
        """What files.html shows of the chosen table."""
        workspace = self._workspace
        source = sole_source(source_files, table.file)
        try:
            sheets = workspace.sources.sheets(table.file)
        except SoilbookError as error:
            return {"rows": None, "problems": [str(error)], "can_leave_out": source is not None}
        name = table.sheet if table.sheet in sheets else max(sheets, key=lambda name: len(sheets[name]), default="")
        sheet = sheets.get(name or "", {})
        place = Place(table.file, name, table.header_row)
        problems = _table_problems(connection, place) if connection else []
        if connection and (table.sheet_id is None or not workspace.sources.is_unchanged(connection, table.file)):
            connection = None

        header_rows = find_header_rows(connection, sheet, place) if connection else []
        header_rows = header_rows or _likely_header_rows(sheet, table.header_row)
        numbers = [number for number in sheet if number > max(header_rows, default=0)]
        rows = show_rows(workspace, place, sheet, numbers=numbers[start : start + ROWS_SHOWN], header_rows=header_rows)
        reader = _reader_of(source_files, table, name or "")
        vocabulary = workspace.project.vocabulary
        hints = reader.hints if reader else source_files[0].hints
        return {
            "rows": rows,
            "columns": ColumnDescriber(vocabulary, hints, connection, table.sheet_id).describe(rows),
            "readings": cell_readings(connection, table.sheet_id, rows) if connection and table.sheet_id else {},
            "field_options": field_options(vocabulary),
            "problems": problems,
            "is_used": reader is not None,
            "can_leave_out": source is not None and (reader is None or reader.source != COORDINATES_SOURCE),
            "sheets": [ListedTable(table.file, other) for other in sheets if sheets[other]],
            "earlier_rows": table.address(max(start - ROWS_SHOWN, 0)) if start else None,
            "later_rows": table.address(start + ROWS_SHOWN) if start + ROWS_SHOWN < len(numbers) else None,
        }


def _list_tables(
    connection: sqlite3.Connection | None, source_files: list[SourceFile], vocabulary: Vocabulary
) -> list[ListedTable]:
    """In the order of the sources, with the coordinate table last."""
    by_file: dict[str, list[ListedTable]] = {}
    for table in _stored_tables(connection, vocabulary) if connection else ():
        by_file.setdefault(table.file, []).append(table)
    in_order = sorted(source_files, key=lambda source: source.source == COORDINATES_SOURCE)
    files = dict.fromkeys(source.file for source in in_order)
    return [table for file in files for table in by_file.get(file) or [ListedTable(file, sheet=None)]]


def _stored_tables(connection: sqlite3.Connection, vocabulary: Vocabulary) -> list[ListedTable]:
    """The tables that were read, and then the sheets that seem to hold one and were not."""
    doubts = header_doubts(connection)
    doubtful: Counter[int] = Counter()
    unknown: Counter[int] = Counter()
    for column_id, sheet_id, field in connection.execute("SELECT column_id, sheet_id, field FROM sheet_column"):
        if not is_known(field, vocabulary):
            unknown[sheet_id] += 1
        elif column_id in doubts:
            doubtful[sheet_id] += 1
    query = (
        "SELECT file, sheet, header_row, sheet_id, source, role, count(*) FROM sheet JOIN typed_row USING (sheet_id) "
        "GROUP BY sheet_id ORDER BY role = 'sites', sheet_id"
    )
    tables = []
    for values in connection.execute(query):
        table = ListedTable(*values)
        sheet_id = table.sheet_id or 0
        tables.append(replace(table, doubtful_count=doubtful[sheet_id], unknown_count=unknown[sheet_id]))
    read = {(table.file, table.sheet) for table in tables}
    unread = connection.execute(f"SELECT DISTINCT file, sheet FROM finding WHERE code IN {CODES_OF_UNREAD_SHEETS}")
    return tables + [ListedTable(file, sheet) for file, sheet in unread if (file, sheet) not in read]


def _choose_table(tables: list[ListedTable], *, file: str | None, sheet: str | None, header_row: int) -> ListedTable:
    """The one that the address names. Its header may have been found in another row since, or not at all."""
    if file is None:
        return tables[0]
    in_sheet = [table for table in tables if table.file == file and (not sheet or sheet == table.sheet)]
    return min(in_sheet, key=lambda table: abs(table.header_row - header_row), default=ListedTable(file, sheet))


def _reader_of(source_files: list[SourceFile], table: ListedTable, sheet: str) -> SourceFile | None:
    """The source or the coordinate table that reads the sheet. None if the project leaves the sheet out."""
    readers = [
        source
        for source in source_files
        if source.file == table.file and (not source.sheet_names or not sheet or sheet in source.sheet_names)
    ]
    return next((source for source in readers if source.source == table.source), readers[-1] if readers else None)


def _likely_header_rows(sheet: SheetTexts, first_row: int) -> list[int]:
    """Of a table that was not read: the first of the top rows with the most words."""
    numbers = [number for number in sheet if number >= first_row][:ROWS_SEARCHED_FOR_HEADER]

    def word_count(number: int) -> int:
        return sum(any(map(str.isalpha, text)) for text in sheet[number])

    return [max(numbers, key=word_count)] if numbers else []


def _table_problems(connection: sqlite3.Connection, place: Place) -> list[str]:
    """The errors and warnings about the whole table. For unknown headers the page has words of its own."""
    findings = connection.execute(
        "SELECT message FROM finding WHERE file = ? AND coalesce(sheet, ?2) = ?2 AND severity != 'note' "
        "AND (code = 'layout_refused' OR (cell IS NULL AND coalesce(sheet_row, ?3) = ?3)) "
        "AND code NOT IN ('no_table', 'rows_not_read', 'column_needed')",
        (place.file, place.sheet, place.sheet_row),
    )
    return [message for (message,) in findings]


def _count_survey(connection: sqlite3.Connection) -> SurveyCounts:
    query = "SELECT count(*), count(x), (SELECT count(*) FROM horizon) FROM profile"
    return SurveyCounts(*connection.execute(query).fetchone())
