"""Reads one file by itself. What runs on from the file before it is left to `chain`."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints
from soilbook.db.decisions import Anchor
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Table
from soilbook.ingest.formats.files import open_sheets
from soilbook.ingest.formats.sheet import Sheet, shown
from soilbook.ingest.notebooks.names import FileName, parse_name
from soilbook.ingest.tables.corrections import correct, keep_typed_text, locate
from soilbook.ingest.tables.layout import Layout, Scanner
from soilbook.ingest.tables.struck import report_struck_headings
from soilbook.ingest.tables.table import TableReader


@dataclass
class Workbook:
    file: str
    name: FileName
    tables: list[Table] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    last_section: str | None = None
    located: dict[Anchor, Place] = field(default_factory=dict)


def read_workbook(
    data: bytes, file: str, sheets: list[str], hints: Hints, vocabulary: Vocabulary, anchors: tuple[Anchor, ...] = ()
) -> Workbook:
    book = Workbook(file, parse_name(file, vocabulary))
    try:
        opened = open_sheets(data, PurePosixPath(file).suffix, sheets, hints.encoding)
    except SoilbookError as error:
        return unreadable_workbook(file, error, vocabulary)
    book.sheets = [sheet.name for sheet in opened]
    book.located, passed_over = locate(anchors, opened), []
    for sheet in opened:
        corrected = correct(sheet, book.located)
        layout = Scanner(sheet, vocabulary, hints).scan()
        if layout.blocks:
            _read_sheet(book, sheet, layout, hints, vocabulary, corrected)
        elif sheet.rows:
            passed_over.append((sheet, layout))
    _report_passed_over(book, passed_over)
    keep_typed_text(book.tables, book.located)
    return book


def unreadable_workbook(file: str, error: SoilbookError, vocabulary: Vocabulary) -> Workbook:
    return Workbook(file, parse_name(file, vocabulary), findings=[Finding("file_unreadable", Place(file), str(error))])


def _read_sheet(
    book: Workbook, sheet: Sheet, layout: Layout, hints: Hints, vocabulary: Vocabulary, findings: list[Finding]
) -> None:
    tables = []
    for block in layout.blocks:
        try:
            table, found = TableReader(book.file, sheet, block, vocabulary, hints, book.name.kind).read()
        except SoilbookError as error:
            book.findings.append(Finding("layout_refused", Place(book.file, sheet.name, block.first_row), str(error)))
            return
        table.notebook, table.typist = book.name.notebook, book.name.typist
        tables.append(table)
        findings += found
    findings += _apply_markers(book, tables, layout)
    book.tables += tables
    rows = {row.sheet_row: row for table in tables for row in table.rows}
    findings += report_struck_headings(book.file, sheet, passed={*rows, *layout.skipped, *layout.stray})
    for finding in findings:
        if row := rows.get(finding.place.sheet_row or 0):
            finding = replace(finding, place=finding.place._replace(page=row.page, page_row=row.page_row))
        book.findings.append(finding)
    for number in layout.skipped:
        text = " | ".join(shown(cell) for cell in sheet.rows[number] if cell is not None)
        book.findings.append(
            Finding(
                "row_skipped",
                Place(book.file, sheet.name, number),
                say('Not read as data: "{typed}".', typed=text[:120]),
            )
        )
    if layout.stray:
        message = say(
            "{count:,} rows with numbers, starting here, stand under no header and are not read.",
            count=len(layout.stray),
        )
        book.findings.append(Finding("rows_not_read", Place(book.file, sheet.name, layout.stray[0]), message))
    if sheet.guessed_encoding:
        message = say(
            "The text is not sound Unicode, and is read as {guessed_encoding}. "
            "If names look wrong, save it as CSV UTF-8 or set `encoding`.",
            guessed_encoding=sheet.guessed_encoding,
        )
        book.findings.append(Finding("encoding_guessed", Place(book.file), message))


def _apply_markers(book: Workbook, tables: list[Table], layout: Layout) -> list[Finding]:
    """Gives each row its page, and each section or square marker to the first row under it."""
    pages, findings = book.name.pages, []
    earlier = [row.page for table in book.tables for row in table.rows[-1:]]
    page, page_row = earlier[-1] if earlier else pages[0] if pages else None, 0
    markers = sorted(layout.markers.items(), reverse=True)
    for row in (row for table in tables for row in table.rows):
        while markers and markers[-1][0] < row.sheet_row:
            number, marker = markers.pop()
            if "page" in marker and int(marker["page"]) != page:
                page, page_row = int(marker["page"]), 0
                if pages and not pages[0] <= page <= pages[1]:
                    message = say(
                        "Page {page} lies outside pages {pages} to {other_pages} of the file's name. "
                        "Correct one of them.",
                        page=page,
                        pages=pages[0],
                        other_pages=pages[1],
                    )
                    findings.append(Finding("page_outside_file", Place(book.file, row.table.sheet, number), message))
            row.section, row.square = marker.get("section", row.section), marker.get("square", row.square)
        if page is not None:
            page_row += 1
            row.page, row.page_row = page, page_row
    # A section can start at the very foot of a file, for the next file's rows.
    book.last_section = next((marker["section"] for _, marker in markers if "section" in marker), None)
    return findings


def _report_passed_over(book: Workbook, sheets: list[tuple[Sheet, Layout]]) -> None:
    nothing_read = not book.tables and not book.findings
    if nothing_read and not sheets:
        book.findings.append(
            Finding("no_table", Place(book.file), say("It holds nothing. Remove it, or restore it from a copy."))
        )
    fullest = max(sheets, key=lambda pair: len(pair[1].stray), default=(None, None))[0]
    for sheet, layout in sheets:
        place = Place(book.file, sheet.name)
        if len(layout.stray) < 3 and not (nothing_read and sheet is fullest):
            book.findings.append(
                Finding("sheet_skipped", place, say("The sheet holds no soil table, and is not read."))
            )
            continue
        above = [number for number in sheet.rows if number < (layout.stray or [1 << 30])[0]] or list(sheet.rows)
        headers = [shown(cell) for cell in max((sheet.rows[number] for number in above), key=len) if cell is not None]
        message = say(
            "No table was found under the headers {names}. Say which columns are label, top_cm, bottom_cm (or "
            'depth) and the properties: columns = {{ "{headers}" = "label" }} in the project file, or --column '
            "for `soilbook read`.",
            names=", ".join(headers[:60]),
            headers=headers[0],
        )
        book.findings.append(
            Finding("no_table" if nothing_read and sheet is fullest else "rows_not_read", place, message)
        )
