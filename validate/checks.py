"""Runs every check, and withholds what an error is about."""

from collections.abc import Iterable

from soilbook.config.lexicon import Vocabulary
from soilbook.db.findings import Finding
from soilbook.db.records import Archive
from soilbook.validate.depths import check_depths
from soilbook.validate.ranges import check_pile_ups, check_ranges
from soilbook.validate.relations import check_relations
from soilbook.validate.series import check_lab_numbers, check_typings


def check_archive(archive: Archive, vocabulary: Vocabulary) -> list[Finding]:
    """All findings so far, those of ingest included."""
    findings = list(archive.findings)
    for table in archive.tables:
        findings += check_ranges(table, vocabulary)
        findings += check_relations(table, vocabulary)
    for entry in archive.entries:
        findings += check_depths(entry)
    findings += check_pile_ups(archive.tables, vocabulary)
    findings += check_lab_numbers(archive.tables)
    findings += check_typings(archive.rows("horizons"), vocabulary)
    return findings


def withhold(archive: Archive, findings: Iterable[Finding]) -> None:
    """An error on a header withholds the whole column. The typed values stay in the rows' cells."""
    fields: dict[tuple[object, ...], tuple[str, ...]] = {}
    for finding in findings:
        if finding.fields and finding.severity == "error":
            fields[finding.place[:3]] = fields.get(finding.place[:3], ()) + finding.fields
    for table in archive.tables:
        columns = fields.get(table.place()[:3], ())
        for row in table.rows:
            row.withheld = columns + fields.get((table.file, table.sheet, row.sheet_row), ())
    _leave_out_struck_rows(archive)


def _leave_out_struck_rows(archive: Archive) -> None:
    """A row that is withheld as struck through makes no profile, and is no site for one."""
    gone = {row for row in archive.rows() if row.is_struck_out and row.cells.keys() <= set(row.withheld)}
    if not gone:
        return
    for entry in archive.entries:
        entry.rows = [row for row in entry.rows if row not in gone]
    archive.entries[:] = [entry for entry in archive.entries if entry.rows]
    for row in gone:
        if row.table.role == "sites":
            row.label = None
