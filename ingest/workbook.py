"""Reads one file by itself. What carries over from the file before it is left to `assembly`."""

from pathlib import PurePosixPath
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints
from soilbook.db.decisions import Anchor
from soilbook.db.findings import Finding, Place
from soilbook.ingest.corrections import locate_anchors, restore_typed_text
from soilbook.ingest.file_content import Workbook
from soilbook.ingest.formats.documents.sheets import DocumentSheet
from soilbook.ingest.formats.files import open_sheets
from soilbook.ingest.formats.sheet import Sheet, cell_text
from soilbook.ingest.notebooks.file_names import parse_file_name
from soilbook.ingest.printed_pages import attach_pages
from soilbook.ingest.tables.headers.legend import Legend, find_legends, vocabulary_for_workbook
from soilbook.ingest.tables.layout.content import filled_cells
from soilbook.ingest.worksheet import read_worksheet

_MAX_QUOTED_HEADERS = 60
_MIN_ROWS_OF_MISSED_TABLE = 3  # a sheet with fewer rows of numbers is taken for notes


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
    legends = find_legends([sheet for sheet in opened if not isinstance(sheet, DocumentSheet)], vocabulary)
    vocabulary = vocabulary_for_workbook(vocabulary, legends, hints.units)
    sheets_without_table = []
    for sheet in opened:
        if any(sheet is legend.sheet for legend in legends):
            continue
        stray_rows = read_worksheet(book, sheet, hints=_hints_for_sheet(hints, sheet), vocabulary=vocabulary)
        # `attach_pages` reports the tables of a document that are not read, with their pages.
        if stray_rows is not None and sheet.rows and not isinstance(sheet, DocumentSheet):
            sheets_without_table.append(_SheetWithoutTable(sheet, stray_rows))
        book.findings += attach_pages(book, sheet)
    book.findings += _report_sheets_without_table(book, sheets_without_table)
    book.findings += [_legend_note(file, legend) for legend in legends]
    book.findings += [finding for sheet in opened for finding in sheet.findings(file)]
    restore_typed_text(book.tables, book.anchor_places)
    return book


def unreadable_workbook(file: str, error: SoilbookError, vocabulary: Vocabulary) -> Workbook:
    """A workbook with no tables, and with the error as its finding."""
    finding = Finding("file_unreadable", Place(file), str(error))
    return Workbook(file, parse_file_name(file, vocabulary), findings=[finding])


def _hints_for_sheet(hints: Hints, sheet: Sheet) -> Hints:
    """A GIS layer's geometry is its x and y, whatever its attributes are called, unless the user says otherwise."""
    if not sheet.known_columns:
        return hints
    return hints.model_copy(update={"columns": sheet.known_columns | hints.columns})


def _legend_note(file: str, legend: Legend) -> Finding:
    message = say("The sheet is read as a legend. Headers that it explains: {count:,}.", count=len(legend.entries))
    return Finding("legend_read", Place(file, legend.sheet.name), message)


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
