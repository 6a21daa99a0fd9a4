"""Writes copies of the workbooks with the findings' cells coloured and commented, for typists who only use Excel."""

import io
import json
import re
import shutil
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell.cell import MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import PatternFill

from soilbook.config.errors import SoilbookError
from soilbook.config.progress import Progress, silent, tracked
from soilbook.db.findings import Place
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import OutputFolder, current_database, open_outputs, published_files
from soilbook.db.spreadsheets import xml_safe
from soilbook.validate.marked_folder import (
    MARKED,
    WORKBOOK_SUFFIXES,
    baseline_folder,
    baseline_path,
    copy_name,
    touched_copies,
)
from soilbook.validate.sources import SheetTexts, Sources

FILL_COLOURS = {"error": "FFB3AB", "warning": "FFE699"}
COMMENT_AUTHOR = "soilbook"
ZIP_SIGNATURE = b"PK"  # the first bytes of a true .xlsx file
MAX_SHEET_TITLE_LENGTH = 31  # Excel's limit
FORBIDDEN_IN_SHEET_TITLES = r"[\\/*?:\[\]]"
# A finding about a whole row is marked in the row's first cell. One at a header may stand for many cells below it.
MARKS_QUERY = """
    SELECT file, sheet, coalesce(cell, 'A' || sheet_row), severity, message,
           CASE WHEN (file, sheet, sheet_row) IN (SELECT file, sheet, header_row FROM sheet) THEN related END
    FROM finding
    WHERE severity != 'note' AND sheet_row NOT NULL AND code NOT IN ('decision_stale', 'marked_copy_edited')
    ORDER BY file, finding_id"""


class Mark(NamedTuple):
    """An error or warning to show in one cell."""

    sheet: str
    cell: str  # such as "E14"
    severity: str
    message: str | None  # None in a cell that is only coloured, since the comment at its header explains it


class WorkbookCopy(NamedTuple):
    """A source file as an openpyxl workbook in memory."""

    book: Any
    sheets: dict[str, Any]  # by their names in the source file, which Excel may not allow as titles
    added_suffix: str  # ".xlsx" if the copy holds only the texts of the source file


class MarkedCopies(NamedTuple):
    """Where the marked copies were written, and how many there are."""

    folder: Path
    copy_count: int


def write_marked(
    sources: Sources, folder: Path, progress: Progress = silent, notify: Callable[[str], None] = print
) -> MarkedCopies:
    """Writes into `marked/` in the output folder. `notify` gets a sentence on each file that could not be replaced."""
    marks_by_file = _read_marks(sources, folder)
    with open_outputs(folder / MARKED) as outputs:
        _refuse_to_lose_edits(outputs)
        file_by_copy: dict[str, str] = {}
        for file, marks in tracked(marks_by_file.items(), "Marking workbooks", len(marks_by_file), progress):
            copy = copy_workbook(sources, file)
            for mark in reversed(marks):  # errors come first, and a cell with both keeps the error's colour
                _cell_to_mark(copy, mark).fill = PatternFill("solid", fgColor=FILL_COLOURS[mark.severity])
            for mark in marks:
                if mark.message:
                    _add_comment(_cell_to_mark(copy, mark), mark.message)
            name = copy_name(file) + copy.added_suffix
            if name in file_by_copy:
                raise SoilbookError(
                    f"{file_by_copy[name]} and {file} would both be copied to {name}; rename one of them."
                )
            file_by_copy[name] = file
            _save(copy, outputs.path(name))
        _save_baselines(outputs)
        _refuse_to_lose_edits(outputs)  # a copy may have been saved meanwhile
        outputs.publish(keep_others=False)
        _delete_old_baselines(outputs.folder)
    for notice in outputs.notices:
        notify(notice)
    return MarkedCopies(outputs.folder, len(marks_by_file))


def _read_marks(sources: Sources, output_folder: Path) -> dict[str, list[Mark]]:
    """The last run's marks by file. Refuses a file that has changed since, because its cells may have moved."""
    marks_by_file: dict[str, list[Mark]] = {}
    with connect(current_database(output_folder)) as connection:
        for file, *values, related in connection.execute(MARKS_QUERY).fetchall():
            mark = Mark(*values)
            marks_by_file.setdefault(file, []).append(mark)
            for place in (Place(*values) for values in json.loads(related or "[]")):
                if (place.file, place.sheet) == (file, mark.sheet) and place.sheet_row:
                    marks_by_file[file].append(mark._replace(cell=place.cell or f"A{place.sheet_row}", message=None))
        for file in marks_by_file:
            if not sources.is_unchanged(connection, file):
                raise SoilbookError(f"{file} has changed since the last run; run soilbook again first.")
    return marks_by_file


def copy_workbook(sources: Sources, file: str) -> WorkbookCopy:
    """An Excel workbook keeps its formatting. Any other file becomes a workbook with its cells as text."""
    book = _load_with_formatting(sources.path(file))
    if book is not None:
        return WorkbookCopy(book, {sheet.title: sheet for sheet in book.worksheets}, added_suffix="")
    book = openpyxl.Workbook()
    book.remove(book.active)
    sheets = {name: _add_text_sheet(book, name, rows) for name, rows in sources.sheets(file).items()}
    return WorkbookCopy(book, sheets, added_suffix=".xlsx")


def _load_with_formatting(path: Path) -> Any:
    """None for another format, and for a workbook that openpyxl cannot copy, such as one in Strict Open XML."""
    suffix = path.suffix.lower()
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that openpyxl does not carry over
        if suffix not in WORKBOOK_SUFFIXES or stream.read(2) != ZIP_SIGNATURE:
            return None
        try:
            book = openpyxl.load_workbook(stream, keep_vba=suffix == ".xlsm", rich_text=True)
        except Exception:  # openpyxl has no one error for a workbook that it cannot read
            return None
    return book if book.worksheets else None


def _add_text_sheet(book: Any, name: str, rows: SheetTexts) -> Any:
    title = re.sub(FORBIDDEN_IN_SHEET_TITLES, " ", name)[:MAX_SHEET_TITLE_LENGTH]
    sheet = book.create_sheet(title or None)
    for row_number, texts in rows.items():
        for column_number, text in enumerate(texts, start=1):
            if text:
                cell = sheet.cell(row_number, column_number, xml_safe(text))
                cell.data_type = "s"  # a string, also if it looks like a formula
                cell.number_format = "@"  # Excel's format "Text"
    return sheet


def _cell_to_mark(copy: WorkbookCopy, mark: Mark) -> Any:
    sheet = copy.sheets[mark.sheet]
    cell = sheet[mark.cell]
    if isinstance(cell, MergedCell):  # only the first cell of a merged range can take a comment
        return next(merged.start_cell for merged in sheet.merged_cells.ranges if mark.cell in merged)
    return cell


def _add_comment(cell: Any, message: str) -> None:
    earlier_text = f"{cell.comment.text}\n" if cell.comment else ""
    cell.comment = Comment(earlier_text + xml_safe(message), COMMENT_AUTHOR, height=120, width=340)


def _save(copy: WorkbookCopy, path: Path) -> None:
    stream = io.BytesIO()  # a zip file that fails on a full disk complains again when it is collected
    copy.book.save(stream)
    path.write_bytes(stream.getbuffer())


def _refuse_to_lose_edits(outputs: OutputFolder) -> None:
    """Raises an error if publishing would delete or replace a copy that someone has saved."""
    recorded = published_files(outputs.folder)
    for name in touched_copies(outputs.folder):
        path = outputs.folder / name
        if name in recorded:
            raise SoilbookError(
                f"{path} has been edited, and edits in a marked copy are not read. Type them into the workbook "
                "itself (`soilbook run` lists them); then move the copy away or delete it."
            )
        # A file that soilbook has no record of is in danger only if a new copy takes its name.
        if (outputs.staging / name).exists():
            raise SoilbookError(f"{path} may have been edited; move it away or delete it, so that nothing is lost.")


def _save_baselines(outputs: OutputFolder) -> None:
    for name, digest in outputs.written().items():
        baseline = baseline_path(outputs.folder, digest)
        baseline.parent.mkdir(exist_ok=True)
        shutil.copyfile(outputs.staging / name, baseline)


def _delete_old_baselines(marked: Path) -> None:
    needed = {baseline_path(marked, digest) for digest in published_files(marked).values()}
    for path in set(baseline_folder(marked).glob("*")) - needed:
        with suppress(OSError):  # one that another program holds is deleted next time
            path.unlink()
