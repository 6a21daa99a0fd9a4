"""Copies of the workbooks with their findings' cells coloured and commented, for typists who only use Excel."""

import re
import warnings
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any

import openpyxl
from openpyxl.cell.cell import MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import PatternFill

from soilbook.config.errors import SoilbookError
from soilbook.config.progress import Progress, silent, tracked
from soilbook.db.migrations import connect
from soilbook.db.outputs import DATABASE, open_outputs
from soilbook.db.spreadsheets import xml_safe
from soilbook.validate.sources import Sources

FILLS = {"error": "FFB3AB", "warning": "FFE699"}


def write_marked(sources: Sources, folder: Path, progress: Progress = silent) -> tuple[Path, int]:
    """Into `marked/` in the output folder. Returns it, and the number of copies."""
    with connect(folder / DATABASE) as connection:
        lines = connection.execute(
            "SELECT file, sheet, coalesce(cell, 'A' || sheet_row), severity, message FROM finding "
            "WHERE severity != 'note' AND sheet_row NOT NULL AND code != 'decision_stale' ORDER BY file, finding_id"
        ).fetchall()
        files = [(file, [line[1:] for line in own]) for file, own in groupby(lines, key=lambda line: line[0])]
        if changed := [file for file, _ in files if not sources.unchanged(connection, file)]:
            raise SoilbookError(f"{changed[0]} has changed since the last run; run soilbook again first.")
    with open_outputs(folder / "marked") as outputs:
        for name, digest in outputs.previous["files"].items():
            if (outputs.folder / name).exists() and not outputs.keep({name: digest}):
                raise SoilbookError(f"{outputs.folder / name} has been edited; move it away, so that it is not lost.")
        outputs.files.clear()
        for file, marks in tracked(files, "Marking workbooks", len(files), progress):
            book, sheets, suffix = _copy(sources, file)
            for sheet, cell, severity, message in marks:
                _mark(sheets[sheet], cell, severity, message)
            parts = [part.replace(":", "") for part in PurePosixPath(file).parts if part not in ("..", "/")]
            book.save(outputs.path("/".join(parts) + suffix))
        outputs.publish(keep_others=False)
    return outputs.folder, len(files)


def _copy(sources: Sources, file: str) -> tuple[Any, dict[str, Any], str]:
    """A workbook keeps its formatting. Any other file becomes one, with its cells as text."""
    path = sources.path(file)
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that openpyxl does not carry over
        if path.suffix.lower() in (".xlsx", ".xlsm") and stream.read(2) == b"PK":
            book = openpyxl.load_workbook(stream, keep_vba=path.suffix.lower() == ".xlsm", rich_text=True)
            return book, {sheet.title: sheet for sheet in book.worksheets}, ""
    book, sheets = openpyxl.Workbook(), {}
    book.remove(book.active)
    for name, rows in sources.sheets(file).items():
        sheets[name] = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", name)[:31] or None)
        for number, texts in rows.items():
            for column, text in enumerate(texts, 1):
                if text:
                    cell = sheets[name].cell(number, column, xml_safe(text))
                    cell.data_type, cell.number_format = "s", "@"
    return book, sheets, ".xlsx"


def _mark(sheet: Any, address: str, severity: str, message: str) -> None:
    """Errors come first, so a cell with both keeps the error's colour."""
    cell = sheet[address]
    if isinstance(cell, MergedCell):
        cell = next(span.start_cell for span in sheet.merged_cells.ranges if address in span)
    earlier = f"{cell.comment.text}\n" if cell.comment else ""
    if not (cell.comment and cell.comment.author == "soilbook"):
        cell.fill = PatternFill("solid", fgColor=FILLS[severity])
    cell.comment = Comment(earlier + xml_safe(message), "soilbook", height=120, width=340)
