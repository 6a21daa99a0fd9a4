"""Reads one file by itself. What carries over from the file before it is left to `assembly`."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints
from soilbook.db.decisions import Anchor
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Row, Table
from soilbook.ingest.corrections import apply_corrections, locate_anchors, restore_typed_text
from soilbook.ingest.formats.files import open_sheets
from soilbook.ingest.formats.sheet import Sheet, cell_text
from soilbook.ingest.notebooks.file_names import FileName, parse_file_name
from soilbook.ingest.notebooks.markers import apply_markers, trailing_section
from soilbook.ingest.tables.layout.block import Layout
from soilbook.ingest.tables.layout.content import filled_cells
from soilbook.ingest.tables.layout.scanner import scan_sheet
from soilbook.ingest.tables.struck import report_struck_headings
from soilbook.ingest.tables.table import read_table

_MAX_QUOTED_CHARACTERS = 120
_MAX_QUOTED_HEADERS = 60
_MIN_ROWS_OF_MISSED_TABLE = 3  # a sheet with fewer rows of numbers is taken for notes


@dataclass
class Workbook:
    """All that was read from one file, of any format. It is what the cache keeps."""

    file: str  # relative to the project file
    file_name: FileName
    tables: list[Table] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sheet_names: list[str] = field(default_factory=list)
    trailing_section: str | None = None  # from a marker below the last row, for the next file's rows
    anchor_places: dict[Anchor, Place] = field(default_factory=dict)  # where the cells of the decisions are now


class _SheetWithoutTable(NamedTuple):
    """A sheet that is not empty, and in which no header was found."""

    sheet: Sheet
    stray_rows: list[int]  # its rows of numbers


def read_workbook(
    data: bytes, file: str, sheets: list[str], hints: Hints, vocabulary: Vocabulary, anchors: tuple[Anchor, ...] = ()
) -> Workbook:
    """Reads the named `sheets`, or all. A file that cannot be read gives a finding, and raises nothing."""
    try:
        opened = open_sheets(data, PurePosixPath(file).suffix, sheet_names=sheets, encoding=hints.encoding)
    except SoilbookError as error:
        return unreadable_workbook(file, error, vocabulary)
    book = Workbook(
        file,
        parse_file_name(file, vocabulary),
        sheet_names=[sheet.name for sheet in opened],
        anchor_places=locate_anchors(anchors, opened),
    )
    sheets_without_table = []
    for sheet in opened:
        correction_notes = apply_corrections(sheet, book.anchor_places)
        layout = scan_sheet(sheet, vocabulary, hints)
        if layout.blocks:
            _read_sheet(book, sheet, layout, hints=hints, vocabulary=vocabulary, correction_notes=correction_notes)
        elif sheet.rows:
            sheets_without_table.append(_SheetWithoutTable(sheet, layout.stray))
    book.findings += _report_sheets_without_table(book, sheets_without_table)
    restore_typed_text(book.tables, book.anchor_places)
    return book


def unreadable_workbook(file: str, error: SoilbookError, vocabulary: Vocabulary) -> Workbook:
    """A workbook with no tables, and with the error as its finding."""
    finding = Finding("file_unreadable", Place(file), str(error))
    return Workbook(file, parse_file_name(file, vocabulary), findings=[finding])


def _read_sheet(
    book: Workbook,
    sheet: Sheet,
    layout: Layout,
    *,
    hints: Hints,
    vocabulary: Vocabulary,
    correction_notes: list[Finding],
) -> None:
    """Adds the sheet's tables and findings to the workbook. If one block is refused, none of the sheet is read."""
    tables = []
    findings = list(correction_notes)
    for block in layout.blocks:
        try:
            table, table_findings = read_table(
                sheet, block, file=book.file, notebook_kind=book.file_name.kind, vocabulary=vocabulary, hints=hints
            )
        except SoilbookError as error:
            book.findings.append(Finding("layout_refused", Place(book.file, sheet.name, block.first_row), str(error)))
            return
        table.notebook = book.file_name.notebook
        table.typist = book.file_name.typist
        tables.append(table)
        findings += table_findings

    rows = [row for table in tables for row in table.rows]
    findings += apply_markers(rows, layout.markers, first_page=_current_page(book), file_pages=book.file_name.pages)
    book.trailing_section = trailing_section(rows, layout.markers)
    book.tables += tables

    rows_by_number = {row.sheet_row: row for row in rows}
    findings += report_struck_headings(book.file, sheet, other_rows={*rows_by_number, *layout.skipped, *layout.stray})
    book.findings += [_with_page(finding, rows_by_number) for finding in findings]
    book.findings += _report_unread_rows(book.file, sheet, layout)
    if sheet.guessed_encoding:
        message = say(
            "The text is not sound Unicode, and is read as {guessed_encoding}. "
            "If names look wrong, save it as CSV UTF-8 or set `encoding`.",
            guessed_encoding=sheet.guessed_encoding,
        )
        book.findings.append(Finding("encoding_guessed", Place(book.file), message))


def _current_page(book: Workbook) -> int | None:
    """The page of the last row that was read, or before any row the first page in the file's name."""
    for table in reversed(book.tables):
        if table.rows:
            return table.rows[-1].page
    return book.file_name.pages.first if book.file_name.pages else None


def _with_page(finding: Finding, rows_by_number: dict[int, Row]) -> Finding:
    """A table's findings are made before its rows know their pages."""
    row = rows_by_number.get(finding.place.sheet_row or 0)
    if row is None:
        return finding
    return replace(finding, place=finding.place._replace(page=row.page, page_row=row.page_row))


def _report_unread_rows(file: str, sheet: Sheet, layout: Layout) -> list[Finding]:
    findings = []
    for number in layout.skipped:
        text = " | ".join(map(cell_text, filled_cells(sheet.rows[number])))
        message = say('Not read as data: "{typed}".', typed=text[:_MAX_QUOTED_CHARACTERS])
        findings.append(Finding("row_skipped", Place(file, sheet.name, number), message))
    if layout.stray:
        message = say(
            "{count:,} rows with numbers, starting here, stand under no header and are not read.",
            count=len(layout.stray),
        )
        findings.append(Finding("rows_not_read", Place(file, sheet.name, layout.stray[0]), message))
    return findings


def _report_sheets_without_table(book: Workbook, sheets: list[_SheetWithoutTable]) -> list[Finding]:
    """If nothing at all came of the file, the sheet with the most rows of numbers gets an error."""
    main_sheet = None
    if not book.tables and not book.findings:
        if not sheets:
            message = say("It holds nothing. Remove it, or restore it from a copy.")
            return [Finding("no_table", Place(book.file), message)]
        main_sheet = max(sheets, key=lambda candidate: len(candidate.stray_rows)).sheet
    findings = []
    for sheet, stray_rows in sheets:
        place = Place(book.file, sheet.name)
        if sheet is main_sheet:
            findings.append(Finding("no_table", place, _unknown_headers_message(sheet, stray_rows)))
        elif len(stray_rows) >= _MIN_ROWS_OF_MISSED_TABLE:
            findings.append(Finding("rows_not_read", place, _unknown_headers_message(sheet, stray_rows)))
        else:
            findings.append(Finding("sheet_skipped", place, say("The sheet holds no soil table, and is not read.")))
    return findings


def _unknown_headers_message(sheet: Sheet, stray_rows: list[int]) -> str:
    """Quotes the likely header, which is the widest row above the first row of numbers."""
    rows_above = [cells for number, cells in sheet.rows.items() if stray_rows and number < stray_rows[0]]
    widest_row = max(rows_above or sheet.rows.values(), key=len)
    headers = [cell_text(cell) for cell in filled_cells(widest_row)]
    return say(
        "No table was found under the headers {names}. Say which columns are label, top_cm, bottom_cm (or "
        'depth) and the properties: columns = {{ "{headers}" = "label" }} in the project file, or --column '
        "for `soilbook read`.",
        names=", ".join(headers[:_MAX_QUOTED_HEADERS]),
        headers=headers[0],
    )
