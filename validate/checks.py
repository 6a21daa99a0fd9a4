"""Lists and runs every check, and withholds the values that errors are about.

To add a check:

1. Write a function that yields findings, usually with `row.finding(code, field, say(message))`. `check_ph` in
   relations.py is a short example.
2. Add the function to one of the three lists below, according to what it looks at.
3. Add its code to config/vocabulary/findings/values.toml. The heading that it stands under is its severity.
4. Run scripts/findings_page.py to update the manual. Run scripts/messages.py, and translate the texts that it adds.
5. Add a small table and the finding that it must give to `test_findings` in tests/validate/test_checks.py.
"""

from collections.abc import Callable, Iterable

from soilbook.config.lexicon import Vocabulary
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Archive, Entry, Table
from soilbook.validate.causes.suggestions import withdraw_suggestions
from soilbook.validate.depths import check_depths
from soilbook.validate.detection_limits import check_detection_limits
from soilbook.validate.lab_numbers import check_lab_numbers
from soilbook.validate.methods import check_methods
from soilbook.validate.ranges import check_ranges
from soilbook.validate.relations import check_ph, check_texture_sums
from soilbook.validate.typings import check_typings

# Checks of one table: its values, its rows or its columns.
TABLE_CHECKS: list[Callable[[Table, Vocabulary], Iterable[Finding]]] = [
    check_ranges,
    check_texture_sums,
    check_ph,
]
# Checks of the horizons of one profile, as one source has it.
ENTRY_CHECKS: list[Callable[[Entry, Vocabulary], Iterable[Finding]]] = [
    check_depths,
]
# Checks that compare tables or files with each other.
ARCHIVE_CHECKS: list[Callable[[Archive, Vocabulary], Iterable[Finding]]] = [
    check_detection_limits,
    check_lab_numbers,
    check_methods,
    check_typings,
]


def check_archive(archive: Archive, vocabulary: Vocabulary) -> list[Finding]:
    """Returns the findings of ingest, followed by those of every check."""
    findings = list(archive.findings)
    for table in archive.tables:
        for check_table in TABLE_CHECKS:
            findings += check_table(table, vocabulary)
    for entry in archive.entries:
        for check_entry in ENTRY_CHECKS:
            findings += check_entry(entry, vocabulary)
    for check_whole_archive in ARCHIVE_CHECKS:
        findings += check_whole_archive(archive, vocabulary)
    return withdraw_suggestions(findings)


def withhold(archive: Archive, findings: Iterable[Finding]) -> None:
    """Keeps the fields that errors are about out of profiles and maps. The typed values stay in the rows' cells.

    An error on a header withholds the whole column.
    """
    fields_by_row: dict[tuple[str, str | None, int | None], tuple[str, ...]] = {}
    fields_by_cell: dict[Place, tuple[str, ...]] = {}
    for finding in findings:
        if finding.fields and finding.severity == "error":
            address = finding.place.file, finding.place.sheet, finding.place.sheet_row
            fields_by_row[address] = fields_by_row.get(address, ()) + finding.fields
            cell = _without_page(finding.place)
            fields_by_cell[cell] = fields_by_cell.get(cell, ()) + finding.fields
    for table in archive.tables:
        if any(row.addresses is not None for row in table.rows):
            _withhold_by_cell(table, fields_by_cell)
            continue
        whole_columns = fields_by_row.get((table.file, table.sheet, table.header_row), ())
        for row in table.rows:
            row.withheld = whole_columns + fields_by_row.get((table.file, table.sheet, row.sheet_row), ())
    _leave_out_struck_rows(archive)


def _without_page(place: Place) -> Place:
    return place._replace(page=None, page_row=None)


def _withhold_by_cell(table: Table, fields_by_cell: dict[Place, tuple[str, ...]]) -> None:
    """In a reshaped table, a row of the sheet may hold several horizons, and a horizon may span several rows."""
    whole_columns = tuple(name for name in table.columns if name in fields_by_cell.get(table.place(name), ()))
    sheet = (table.file, table.sheet)
    has_errors = any((cell.file, cell.sheet) == sheet for cell in fields_by_cell)
    for row in table.rows:
        cells = dict.fromkeys(_without_page(row.place(name)) for name in (None, *table.columns)) if has_errors else {}
        row.withheld = whole_columns + tuple(name for cell in cells for name in fields_by_cell.get(cell, ()))


def _leave_out_struck_rows(archive: Archive) -> None:
    """A row that is withheld because it is struck through makes no profile, and gives no profile its coordinates."""
    struck_rows = {row for row in archive.rows() if row.is_struck_out and row.cells.keys() <= set(row.withheld)}
    if not struck_rows:
        return
    for entry in archive.entries:
        entry.rows = [row for row in entry.rows if row not in struck_rows]
    archive.entries[:] = [entry for entry in archive.entries if entry.rows]
    for row in struck_rows:
        if row.table.role == "sites":
            row.label = None  # profiles find their site by its label
