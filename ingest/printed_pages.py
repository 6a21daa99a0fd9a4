"""Tells the rows that were read from a document where on its pages they are printed."""

from soilbook.db.findings import Finding
from soilbook.db.records import Address
from soilbook.ingest.file_content import Workbook
from soilbook.ingest.formats.sheet import Sheet


def attach_pages(book: Workbook, sheet: Sheet) -> list[Finding]:
    """Gives each row of the sheet its page and the boxes of its values."""
    if not sheet.boxes:
        return []
    for table in book.tables:
        if table.sheet != sheet.name:
            continue
        for row in table.rows:
            places = {name: row.place(name) for name in row.cells}
            addresses = {
                name: Address(place.sheet_row, place.column)
                for name, place in places.items()
                if place.sheet_row and place.column is not None
            }
            row.boxes = {name: sheet.boxes[address] for name, address in addresses.items() if address in sheet.boxes}
            row.page = max((box.page for box in row.boxes.values()), default=None)
    return []
