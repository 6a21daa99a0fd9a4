"""Names a profile after its sheet or its file, where it has a table to itself and nothing in it gives a label."""

import re
from pathlib import PurePosixPath

from soilbook.config.language import say
from soilbook.config.spelling import label_key, latin
from soilbook.db.findings import Finding
from soilbook.db.records import Column, Reading, Table
from soilbook.ingest.formats.documents.reader import DOCUMENT_SUFFIXES
from soilbook.ingest.tables.keys.key_columns import FIRST_SAMPLE, drop_outdated_findings, set_label_aside
from soilbook.ingest.tables.keys.runs import DepthRuns
from soilbook.ingest.tables.keys.sites import FindingsByTable

# What spreadsheet programs call a new sheet, in the languages of the vocabulary
_DEFAULT_SHEET_NAME = re.compile(r"(?:sheet|table|tabelle|hoja|feuille?|feuil|planilha|folha|list|foglio|sayfa)? ?\d*")


def name_profiles_after_sheets(findings_by_table: FindingsByTable) -> None:
    """Changes the tables in place."""
    nameless = [table for table in findings_by_table if _is_nameless_profile(table)]
    if not nameless:
        return
    site_rows = [row for table in findings_by_table if table.role == "sites" for row in table.rows]
    site_labels = {label_key(row.text("label") or "") for row in site_rows}
    tables_by_file: dict[str, list[Table]] = {}
    for table in nameless:
        tables_by_file.setdefault(table.file, []).append(table)
    kinds_with_layers = {(table.source, table.measured) for table in nameless if len(table.rows) > 1}
    for tables in tables_by_file.values():
        for table in tables:
            has_layers = (table.source, table.measured) in kinds_with_layers
            if label := _choose_name(table, tables, site_labels, has_layers=has_layers):
                _set_label(table, label, findings_by_table[table])


def _is_nameless_profile(table: Table) -> bool:
    if table.role != "horizons" or table.notebook or "top_cm" not in table.columns:
        return False
    label = table.rows[0].cells.get("label")
    is_nameless = label.repair == FIRST_SAMPLE if label else "label" not in table.columns
    return is_nameless and DepthRuns(table).is_one_profile


def _choose_name(table: Table, in_same_file: list[Table], site_labels: set[str], *, has_layers: bool) -> str | None:
    """A name counts if a site has it, if other sheets hold profiles like this one, or if it has a number.

    `has_layers` says that this table, or one with the same columns in another file, has several horizons.
    """
    others = [other for other in in_same_file if other is not table]
    is_document = PurePosixPath(table.file).suffix.lower() in DOCUMENT_SUFFIXES
    if any(is_document or other.sheet == table.sheet for other in others):
        return None
    sheet_name = "" if is_document else table.sheet.strip()  # a document's sheets are named after their headers
    file_name = PurePosixPath(table.file).stem
    without_first_word = sheet_name.partition(" ")[2]  # the "12" of "Profile 12"
    for name in (sheet_name, without_first_word, file_name):
        if label_key(name) and label_key(name) in site_labels:
            return name

    is_default = not sheet_name.isdecimal() and bool(_DEFAULT_SHEET_NAME.fullmatch(latin(sheet_name)))
    if any(set(other.measured) & set(table.measured) for other in others):
        return f"{file_name} {sheet_name}" if is_default else sheet_name
    if others or not has_layers:  # sheets such as "Texture" and "Chemistry" may be about one profile
        return None
    names = [file_name] if is_default else [sheet_name, file_name]
    return next((name for name in names if any(map(str.isdigit, name))), None)


def _set_label(table: Table, label: str, findings: list[Finding]) -> None:
    set_label_aside(table)
    drop_outdated_findings(findings, table, parts=[])
    free_position = max(column.position for column in table.columns.values()) + 1
    table.columns["label"] = Column(free_position, "")
    for row in table.rows:
        row.cells["label"] = Reading("", label, repair="sheet name")
    message = say(
        'The table holds one profile, which is named "{label}" after its sheet or file.',
        label=label,
    )
    findings.append(Finding("label_inferred", table.place(), message, ("label",)))
