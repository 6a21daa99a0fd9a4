"""Reads the tables of one sheet into its workbook."""

from dataclasses import replace
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Row, Table
from soilbook.ingest.corrections import apply_corrections
from soilbook.ingest.file_content import Workbook
from soilbook.ingest.formats.sheet import Sheet, cell_text
from soilbook.ingest.notebooks.markers import apply_markers, trailing_section
from soilbook.ingest.tables.layout.block import Layout
from soilbook.ingest.tables.layout.content import filled_cells
from soilbook.ingest.tables.layout.scanner import scan_sheet
from soilbook.ingest.tables.shapes.relocation import relocate_findings, relocate_table
from soilbook.ingest.tables.shapes.reshape import report_missing_shape, reshape_sheet
from soilbook.ingest.tables.struck import report_struck_headings
from soilbook.ingest.tables.table import read_table

_MAX_QUOTED_CHARACTERS = 120


class _SheetContent(NamedTuple):
    """The tables of a sheet, and the findings about it."""

    tables: list[Table]
    findings: list[Finding]


def read_worksheet(book: Workbook, sheet: Sheet, *, hints: Hints, vocabulary: Vocabulary) -> list[int] | None:
    """Returns None if the sheet has a table, and otherwise the numbers of its rows of numbers."""
    correction_notes = apply_corrections(sheet, book.anchor_places)
    layout = scan_sheet(sheet, vocabulary, hints)
    plain = reshape_sheet(
        sheet, layout, file=book.file, sheet_names=book.sheet_names, vocabulary=vocabulary, hints=hints
    )
    if plain and plain.layout.blocks:
        tables, findings = _read_tables(book, plain.sheet, plain.layout, hints=hints, vocabulary=vocabulary)
        tables = [relocate_table(table, plain) for table in tables]
        findings = plain.findings + relocate_findings(findings, plain)
    elif layout.blocks:
        tables, findings = _read_tables(book, sheet, layout, hints=hints, vocabulary=vocabulary)
        findings += report_missing_shape(sheet, layout, file=book.file, hints=hints)
    else:
        return layout.stray
    if tables:
        rows_by_number = {row.sheet_row: row for table in tables for row in table.rows}
        book.findings += [_with_page(note, rows_by_number) for note in correction_notes]
    book.tables += tables
    book.findings += findings
    if tables and sheet.guessed_encoding:
        message = say(
            "The text is not sound Unicode, and is read as {guessed_encoding}. "
            "If names look wrong, save it as CSV UTF-8 or set `encoding`.",
            guessed_encoding=sheet.guessed_encoding,
        )
        book.findings.append(Finding("encoding_guessed", Place(book.file), message))
    return None


def _read_tables(
    book: Workbook, sheet: Sheet, layout: Layout, *, hints: Hints, vocabulary: Vocabulary
) -> _SheetContent:
    """Reads a sheet whose tables are plain. If one block is refused, none of the sheet is read."""
    tables = []
    findings = []
    for block in layout.blocks:
        try:
            table, table_findings = read_table(
                sheet, block, file=book.file, notebook_kind=book.file_name.kind, vocabulary=vocabulary, hints=hints
            )
        except SoilbookError as error:
            refusal = Finding("layout_refused", Place(book.file, sheet.name, block.first_row), str(error))
            return _SheetContent([], [refusal])
        table.notebook = book.file_name.notebook
        table.typist = book.file_name.typist
        table.crs = sheet.crs
        tables.append(table)
        findings += table_findings

    rows = [row for table in tables for row in table.rows]
    findings += apply_markers(rows, layout.markers, first_page=_current_page(book), file_pages=book.file_name.pages)
    book.trailing_section = trailing_section(rows, layout.markers)

    rows_by_number = {row.sheet_row: row for row in rows}
    findings += report_struck_headings(book.file, sheet, other_rows={*rows_by_number, *layout.skipped, *layout.stray})
    findings = [_with_page(finding, rows_by_number) for finding in findings]
    caption_rows = {address.sheet_row for row in rows if row.addresses for address in row.addresses.values()}
    unread = replace(layout, skipped=[number for number in layout.skipped if number not in caption_rows])
    return _SheetContent(tables, findings + _report_unread_rows(book.file, sheet, unread))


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
