"""Writes errors.html and errors.xlsx from the database."""

import os
import sqlite3
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from soilbook.config.language import say
from soilbook.config.pages import render
from soilbook.db.findings import SEVERITIES, catalogue
from soilbook.db.outputs.folder import OutputFolder
from soilbook.db.spreadsheets import save_xlsx

MAX_HTML_ROWS_PER_CODE = 3000  # more would make the page slow to open
MAX_EXCEL_ROWS = 1_048_575  # all that a worksheet holds below its header
EXCEL_COLUMN_WIDTHS = {"code": 24, "file": 48, "message": 100, "scan": 30}


class ReportRow(NamedTuple):
    """A row of the view `findings`. The attributes are the columns of errors.xlsx, in their order."""

    severity: str
    code: str
    file: str
    sheet: str | None
    cell: str | None
    sheet_row: int | None
    page: int | None
    page_row: int | None
    message: str
    suggestion: str | None
    scan: str | None

    @property
    def file_name(self) -> str:
        return self.file.rpartition("/")[2]


@dataclass(frozen=True)
class CodeSection:
    """The part of errors.html that lists the findings with one code."""

    severity: str
    code: str
    meaning: str
    total: int
    rows: list[ReportRow]  # fewer than `total` if there are too many to show


def write_error_report(connection: sqlite3.Connection, outputs: OutputFolder, project_folder: Path) -> None:
    query = f"SELECT {', '.join(ReportRow._fields)} FROM findings ORDER BY finding_id"
    rows = [ReportRow(*values) for values in connection.execute(query)]

    (synthetic,) = connection.execute("SELECT value FROM setting WHERE key = 'synthetic'").fetchone()
    sheet_name = "findings (synthetic data)" if synthetic == "true" else "findings"
    save_xlsx(
        outputs.path("errors.xlsx"), {sheet_name: (ReportRow._fields, rows[:MAX_EXCEL_ROWS])}, EXCEL_COLUMN_WIDTHS
    )

    @cache
    def link_to(file: str) -> str:
        return _link(project_folder / file, outputs.folder)

    page = render("soilbook.validate", "errors.html", connection, sections=_sections(rows), link_to=link_to)
    outputs.path("errors.html").write_text(page, encoding="utf-8")


def meaning_of(code: str) -> str:
    """What a finding's code means, in the project's language and without the manual's Markdown."""
    _, meaning = catalogue()[code]
    return say(meaning).replace("`", "")


def _sections(rows: list[ReportRow]) -> list[CodeSection]:
    """Errors come first. Within a severity, the rarest codes come first."""
    rows_by_code: dict[str, list[ReportRow]] = {}
    for row in rows:
        rows_by_code.setdefault(row.code, []).append(row)
    sections = [
        CodeSection(
            severity=code_rows[0].severity,
            code=code,
            meaning=meaning_of(code),
            total=len(code_rows),
            rows=code_rows[:MAX_HTML_ROWS_PER_CODE],
        )
        for code, code_rows in rows_by_code.items()
    ]
    return sorted(sections, key=lambda section: (SEVERITIES.index(section.severity), section.total, section.code))


def _link(path: Path, output_folder: Path) -> str:
    """A relative link where there is one, so that the project's folder can be moved."""
    try:
        return "./" + quote(Path(os.path.relpath(path, output_folder)).as_posix())
    except ValueError:  # on another Windows drive
        return path.as_uri()
