"""Writes errors.html and errors.xlsx from the database."""

import os
import sqlite3
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from soilbook.config.language import say
from soilbook.config.pages import render
from soilbook.db.findings import SEVERITIES, catalogue
from soilbook.db.outputs.folder import OutputFolder
from soilbook.db.spreadsheets import save_xlsx

COLUMNS = (
    "severity",
    "code",
    "file",
    "sheet",
    "cell",
    "sheet_row",
    "page",
    "page_row",
    "message",
    "suggestion",
    "scan",
)
MOST_IN_HTML = 3000  # of one code; more would make the page slow to open
MOST_IN_EXCEL = 1_048_575


def write_error_report(connection: sqlite3.Connection, outputs: OutputFolder, project_folder: Path) -> None:
    lines = connection.execute(f"SELECT {', '.join(COLUMNS)} FROM findings ORDER BY finding_id").fetchall()
    synthetic = connection.execute("SELECT value FROM setting WHERE key = 'synthetic'").fetchone()[0] == "true"
    sheet = "findings (synthetic data)" if synthetic else "findings"
    save_xlsx(
        outputs.path("errors.xlsx"),
        {sheet: (COLUMNS, lines[:MOST_IN_EXCEL])},
        {"code": 24, "file": 48, "message": 100, "scan": 30},
    )

    @cache
    def link(file: str | None) -> str | None:
        if not file:
            return None
        try:
            return "./" + quote(Path(os.path.relpath(project_folder / file, outputs.folder)).as_posix())
        except ValueError:  # on another Windows drive
            return (project_folder / file).as_uri()

    groups: dict[str, dict[str, Any]] = {}
    for severity, code, file, sheet, cell, row, page, page_row, message, _, scan in lines:
        group = groups.setdefault(
            code,
            {
                "severity": severity,
                "code": code,
                "meaning": say(catalogue()[code][1]).replace("`", ""),
                "total": 0,
                "lines": [],
            },
        )
        group["total"] += 1
        if group["total"] <= MOST_IN_HTML:
            where = {
                "sheet": sheet or "",
                "cell": cell or (say("row {row}", row=row) if row else ""),
                "page": page or "",
                "page_row": page_row or "",
            }
            group["lines"].append(
                {"name": file.rpartition("/")[2], "link": link(file), "scan": link(scan), "message": message, **where}
            )
    ordered = sorted(
        groups.values(), key=lambda group: (SEVERITIES.index(group["severity"]), group["total"], group["code"])
    )
    outputs.path("errors.html").write_text(
        render("soilbook.validate", "errors.html", connection, groups=ordered), encoding="utf-8"
    )
