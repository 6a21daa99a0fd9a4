"""Applies a sheet's marker rows, such as "Page 65" or "Section Kolašin 1", to the data rows under them."""

from collections import deque

from soilbook.config.language import say
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Row
from soilbook.ingest.notebooks.file_names import PageRange


def apply_markers(
    rows: list[Row], markers: dict[int, dict[str, str]], *, first_page: int | None, file_pages: PageRange | None
) -> list[Finding]:
    """Gives each row its page, and each section or square to the first row under its marker.

    `markers` are by row number. `first_page` holds until the first page marker. `file_pages` are in the file's name.
    """
    findings = []
    pending = deque(sorted(markers))
    page = first_page
    rows_on_page = 0
    for row in rows:
        while pending and pending[0] < row.sheet_row:
            number = pending.popleft()
            marker = markers[number]
            if "page" in marker and int(marker["page"]) != page:
                page = int(marker["page"])
                rows_on_page = 0
                if file_pages and not file_pages.first <= page <= file_pages.last:
                    place = Place(row.table.file, row.table.sheet, number)
                    findings.append(_page_outside_file(place, page, file_pages))
            row.section = marker.get("section", row.section)
            row.square = marker.get("square", row.square)
        if page is not None:
            rows_on_page += 1
            row.page = page
            row.page_row = rows_on_page
    return findings


def _page_outside_file(place: Place, page: int, file_pages: PageRange) -> Finding:
    message = say(
        "Page {page} lies outside pages {pages} to {other_pages} of the file's name. Correct one of them.",
        page=page,
        pages=file_pages.first,
        other_pages=file_pages.last,
    )
    return Finding("page_outside_file", place, message)


def trailing_section(rows: list[Row], markers: dict[int, dict[str, str]]) -> str | None:
    """The last section that is marked below all the rows. It starts with the next file's rows."""
    last_row_number = rows[-1].sheet_row if rows else 0
    for number in sorted(markers, reverse=True):
        if number > last_row_number and "section" in markers[number]:
            return markers[number]["section"]
    return None
