"""Picks out the tables of sites from the file that `[coordinates]` names, which may also be a source's file."""

from soilbook.config.errors import SoilbookError
from soilbook.db.findings import Finding
from soilbook.ingest.file_content import Workbook
from soilbook.ingest.inputs import COORDINATES_SOURCE, SourceFile
from soilbook.ingest.tables.keys.sites import join_sites


def settle_coordinate_table(files_and_books: list[tuple[SourceFile, Workbook]]) -> None:
    """Changes the workbooks in place. Raises `SoilbookError` if the file has no table of sites."""
    for source_file, book in files_and_books:
        if source_file.source == COORDINATES_SOURCE:
            _find_label_by_values(
                book, [other for other_file, other in files_and_books if other_file is not source_file]
            )
            _keep_only_sites(book)
            same_file_as_source = [
                other_book
                for other_file, other_book in files_and_books
                if other_file is not source_file and other_file.path == source_file.path
            ]
            _share_file(book, same_file_as_source, names_its_sheet=bool(source_file.sheet_names))


def _find_label_by_values(book: Workbook, source_books: list[Workbook]) -> None:
    """Where no header names the label, a column that holds the names of the sources' profiles is taken."""
    with_points = [table for table in book.tables if {"x", "y"} <= table.columns.keys()]
    if any("label" in table.columns for table in with_points):
        return
    for table in with_points:
        table.role = "sites"
    findings_by_table = dict.fromkeys(with_points, book.findings)
    for other in source_books:
        findings_by_table.update({table: other.findings for table in other.tables if table.role == "horizons"})
    join_sites(findings_by_table)


def _keep_only_sites(book: Workbook) -> None:
    site_tables = [table for table in book.tables if {"x", "y", "label"} <= table.columns.keys()]
    if not site_tables:
        if book.tables:
            reason = 'Name them, as in columns = { ID = "label" }.'
        else:
            reason = min(book.findings, key=Finding.order).message
        raise SoilbookError(f"{book.file} gives no table with a label, x and y for [coordinates]. {reason}")
    for table in site_tables:
        table.role = "sites"
    site_sheets = {table.sheet for table in site_tables}
    book.tables = site_tables
    book.findings = [finding for finding in book.findings if finding.place.sheet in (None, *site_sheets)]


def _share_file(coordinates_book: Workbook, source_books: list[Workbook], *, names_its_sheet: bool) -> None:
    """Where sources read the same file, each sheet is kept in only one of the workbooks."""
    site_table_count = len(coordinates_book.tables)
    site_sheets = {table.sheet for table in coordinates_book.tables}
    for book in source_books:
        if names_its_sheet or len(book.tables) > site_table_count:
            book.tables = [table for table in book.tables if table.sheet not in site_sheets]
            book.findings = [finding for finding in book.findings if finding.place.sheet not in site_sheets]
        elif any(table.role == "horizons" for table in book.tables):  # the coordinates stand on the samples' own rows
            coordinates_book.tables = []
            coordinates_book.findings = []
