"""Copies of the workbooks with their findings' cells coloured and commented, for typists who only use Excel."""

import io
import re
import shutil
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import PatternFill

from soilbook.config.errors import SoilbookError
from soilbook.config.progress import Progress, silent, tracked
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import OutputFolder, current_database, open_outputs, published_files
from soilbook.db.spreadsheets import xml_safe
from soilbook.validate.marked_folder import MARKED, as_written, copy_name, touched_copies
from soilbook.validate.sources import Sources

FILLS = {"error": "FFB3AB", "warning": "FFE699"}


def write_marked(
    sources: Sources, folder: Path, progress: Progress = silent, notify: Callable[[str], None] = print
) -> tuple[Path, int]:
    """Into `marked/` in the output folder. Returns it, and the number of copies. `notify` is told of old files."""
    with connect(current_database(folder)) as connection:
        lines = connection.execute(
            "SELECT file, sheet, coalesce(cell, 'A' || sheet_row), severity, message FROM finding "
            "WHERE severity != 'note' AND sheet_row NOT NULL AND code NOT IN ('decision_stale', 'marked_copy_edited') "
            "ORDER BY file, finding_id"
        ).fetchall()
        files = [(file, [line[1:] for line in own]) for file, own in groupby(lines, key=lambda line: line[0])]
        if changed := [file for file, _ in files if not sources.unchanged(connection, file)]:
            raise SoilbookError(f"{changed[0]} has changed since the last run; run soilbook again first.")
    with open_outputs(folder / MARKED) as outputs:
        _refuse_to_lose_edits(outputs)
        copied: dict[str, str] = {}
        for file, marks in tracked(files, "Marking workbooks", len(files), progress):
            book, sheets, suffix = copy_of(sources, file)
            for sheet, cell, severity, message in marks:
                _mark(sheets[sheet], cell, severity, message)
            name = copy_name(file) + suffix
            if copied.setdefault(name, file) != file:
                raise SoilbookError(f"{copied[name]} and {file} would both be copied to {name}; rename one of them.")
            book.save(stream := io.BytesIO())
            outputs.path(name).write_bytes(stream.getbuffer())
        _keep_as_written(outputs)
        _refuse_to_lose_edits(outputs)  # a copy may have been saved meanwhile
        outputs.publish(keep_others=False)
        _drop_superseded(outputs.folder)
    for notice in outputs.notices:
        notify(notice)
    return outputs.folder, len(files)


def _refuse_to_lose_edits(outputs: OutputFolder) -> None:
    """A file that soilbook has no record of is in danger only if a new copy takes its name."""
    recorded = published_files(outputs.folder)
    for name in touched_copies(outputs.folder):
        path = outputs.folder / name
        if name in recorded:
            raise SoilbookError(
                f"{path} has been edited, and edits in a marked copy are not read. Type them into the workbook "
                "itself (`soilbook run` lists them); then move the copy away or delete it."
            )
        if (outputs.staging / name).exists():
            raise SoilbookError(f"{path} may have been edited; move it away or delete it, so that nothing is lost.")


def _keep_as_written(outputs: OutputFolder) -> None:
    """Keeps a second copy of each, against which a typist's edits are found."""
    for name, digest in outputs.written().items():
        kept = as_written(outputs.folder, digest)
        kept.parent.mkdir(exist_ok=True)
        shutil.copyfile(outputs.staging / name, kept)


def _drop_superseded(marked: Path) -> None:
    needed = {as_written(marked, digest) for digest in published_files(marked).values()}
    for path in set(as_written(marked, "any").parent.glob("*")) - needed:
        with suppress(OSError):  # one that is held goes next time
            path.unlink()


def copy_of(sources: Sources, file: str) -> tuple[Any, dict[str, Any], str]:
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
