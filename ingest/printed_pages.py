"""Tells the rows and findings of a document where on its pages they are, and reports what its reading left in doubt."""

from collections.abc import Iterator
from dataclasses import replace

from soilbook.config.language import say
from soilbook.db.findings import Finding, Place
from soilbook.db.records import DEPTHS, Address, Row
from soilbook.ingest.file_content import Workbook
from soilbook.ingest.formats.documents.sheets import DocumentSheet
from soilbook.ingest.formats.sheet import Sheet, cell_at, cell_text

_MAX_QUOTED_HEADERS = 20
_CODES_OF_UNSURE_COLUMNS = ("unknown_column", "header_guessed")


def attach_pages(book: Workbook, sheet: Sheet) -> list[Finding]:
    """Gives the sheet's rows their page and boxes, and its findings their page. Returns the document's own findings."""
    if not isinstance(sheet, DocumentSheet):
        return []
    rows = [row for table in book.tables if table.sheet == sheet.name for row in table.rows]
    pages = _pages_of_rows(sheet)
    for row in rows:
        _attach_boxes(row, sheet)
        row.page = pages.get(row.sheet_row)
        row.page_row = None
    findings = [Finding(code, Place(book.file, page=page), message) for code, message, page in sheet.document_remarks]
    findings += _report_cells(book, sheet, rows)
    findings += _report_doubtful_labels(book, sheet, rows)
    findings += _report_headers(book, sheet)
    if sheet.rows and not rows:
        findings.append(_unread_table_finding(book, sheet))
    book.findings[:] = [_with_page(finding, sheet, pages) for finding in book.findings]
    return [_with_page(finding, sheet, pages) for finding in findings]


def _pages_of_rows(sheet: Sheet) -> dict[int, int]:
    """A row is on the page of its first cell. Its label may come from a heading on the page before."""
    pages: dict[int, int] = {}
    for address, box in sheet.boxes.items():
        pages.setdefault(address.sheet_row, box.page)
    return pages


def _address(place: Place) -> Address | None:
    return Address(place.sheet_row, place.column) if place.sheet_row and place.column is not None else None


def _attach_boxes(row: Row, sheet: Sheet) -> None:
    if sheet.boxes:
        addresses = {name: _address(row.place(name)) for name in row.cells}
        row.boxes = {name: sheet.boxes[address] for name, address in addresses.items() if address in sheet.boxes}


def _with_page(finding: Finding, sheet: Sheet, pages: dict[int, int]) -> Finding:
    place = finding.place
    if place.sheet != sheet.name or not place.sheet_row:
        return finding
    address = _address(place)
    page = sheet.boxes[address].page if address in sheet.boxes else pages.get(place.sheet_row)
    return replace(finding, place=place._replace(page=page, page_row=None))


def _corrected_cells(book: Workbook, sheet: Sheet) -> set[Address | None]:
    return {
        _address(place)
        for anchor, place in book.anchor_places.items()
        if anchor.value is not None and place.sheet == sheet.name
    }


def _report_headers(book: Workbook, sheet: DocumentSheet) -> Iterator[Finding]:
    """A doubtful header matters where its column is not surely known, since a misreading may be the reason."""
    unsure_columns = {
        finding.place.column
        for finding in book.findings
        if finding.place.sheet == sheet.name and finding.code in _CODES_OF_UNSURE_COLUMNS
    }
    corrected = _corrected_cells(book, sheet)
    for address, second_reading in sheet.doubts.items():
        if address.sheet_row <= sheet.header_height and address.position in unsure_columns and address not in corrected:
            place = Place(book.file, sheet.name, address.sheet_row, address.position)
            message = _doubt_message(sheet, address)
            yield Finding("scan_doubtful", place, message, suggestion=second_reading or None)


def _report_cells(book: Workbook, sheet: DocumentSheet, rows: list[Row]) -> Iterator[Finding]:
    """One finding for each cell that is read and in doubt, unless a decision has corrected it."""
    unreported = {*sheet.doubts, *sheet.guessed_labels} - _corrected_cells(book, sheet)
    for row in rows if unreported else ():
        for name in dict.fromkeys([*row.cells, *row.table.columns]):
            address = _address(row.place(name))
            if address is None or address not in unreported:
                continue
            unreported.remove(address)
            names = DEPTHS if name == "depth" else (name,)
            if address in sheet.doubts:
                message = _doubt_message(sheet, address)
                yield row.finding("scan_doubtful", names, message, suggestion=sheet.doubts[address] or None)
            if address in sheet.guessed_labels:
                message = say(
                    'The label "{typed}" comes from a sentence above the table, and not from a heading. Check it.',
                    typed=_text_at(sheet, address),
                )
                yield row.finding("label_from_sentence", names, message)


def _report_doubtful_labels(book: Workbook, sheet: DocumentSheet, rows: list[Row]) -> Iterator[Finding]:
    """A heading may have been missed at a table that does not fit its profile, and where the depths go back up."""
    if not sheet.has_labels_from_text:
        return
    doubtful_rows = {address.sheet_row for address in set(sheet.doubtful_labels) - _corrected_cells(book, sheet)}
    for above, row in zip([None, *rows], rows):
        has_label = row.text("label") is not None
        if not has_label and _gets_label_missing(row, above):
            continue
        if row.sheet_row in doubtful_rows or (not has_label and _starts_higher(row, above)):
            message = say(
                "These rows may be another profile, whose heading was not found. Check their label against the page."
            )
            yield row.finding("heading_doubtful", "label", message)


def _gets_label_missing(row: Row, above: Row | None) -> bool:
    """Whether the row surely starts a profile, so that the grouping of rows reports its empty label."""
    if above is None:
        return True
    return _starts_higher(row, above) and row.number("top_cm") == 0


def _starts_higher(row: Row, above: Row | None) -> bool:
    if above is None or row.interval is None or above.interval is None:
        return False
    return row.interval[0] < above.interval[0]


def _text_at(sheet: Sheet, address: Address) -> str:
    return cell_text(cell_at(sheet.rows[address.sheet_row], address.position))


def _doubt_message(sheet: Sheet, address: Address) -> str:
    typed = _text_at(sheet, address)
    if sheet.doubts[address]:
        return say('The scan is read as "{typed}", but a second reading differs. Look at the page.', typed=typed)
    return say('The scan is read as "{typed}", but it is hard to read here. Look at the page.', typed=typed)


def _unread_table_finding(book: Workbook, sheet: DocumentSheet) -> Finding:
    """A report has tables of climate and crops too, so only one with depths or a profile's label is worth a warning."""
    header_rows = [sheet.rows.get(number, []) for number in range(1, sheet.header_height + 1)]
    headers = [cell_text(cell) for cells in header_rows for cell in cells if cell is not None]
    message = say(
        "The table under the headers {names} is not read. If it holds soil data, say what its columns are: "
        'columns = {{ "{header}" = "depth" }} in the project file, or --column for `soilbook read`.',
        names=", ".join(headers[:_MAX_QUOTED_HEADERS]),
        header=next(iter(headers), ""),
    )
    code = "table_not_read" if sheet.has_depths or sheet.has_labels_from_text else "table_skipped"
    return Finding(code, Place(book.file, sheet.name, sheet_row=1), message)
