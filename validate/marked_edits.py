"""Finds the cells that were edited in marked copies. No run reads a copy, so such work would be lost in silence.

Three versions of a workbook are compared: the copy as it is now, its baseline (the copy as soilbook wrote it), and
the source workbook as it is now.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from soilbook.config.language import say
from soilbook.db.findings import Finding, Place, column_letters
from soilbook.db.outputs.folder import published_files, read_manifest
from soilbook.db.records import Archive
from soilbook.validate.marked import copy_workbook
from soilbook.validate.marked_folder import baseline_path, copy_name, touched_copies
from soilbook.validate.sources import Sources

CODE = "marked_copy_edited"
MAX_CELLS_LISTED = 50  # for one copy; an inserted row changes every cell below it


class CellAddress(NamedTuple):
    """A cell of a marked copy."""

    sheet_title: str
    row: int  # from 1
    column: int  # from 0


CellTexts = dict[CellAddress, str]  # of the cells that are not empty


@dataclass(frozen=True)
class SourceWorkbook:
    """The workbook that a copy was made from, as it is today."""

    file: str
    cells: CellTexts
    sheet_names: dict[str, str]  # by their titles in the copy
    corrections: dict[tuple[object, ...], str]  # the values of decisions, by sheet name, row and column

    def has_text(self, address: CellAddress, text: str) -> bool:
        """Whether the cell holds this text, or a decision corrects it to this text."""
        sheet_name = self.sheet_names.get(address.sheet_title)
        correction = self.corrections.get((sheet_name, address.row, address.column))
        return text in (self.cells.get(address, ""), correction)


def find_edits(sources: Sources, marked: Path, archive: Archive) -> Iterator[Finding]:
    """A warning for each edit that is in neither the workbook nor a decision. `marked` is the folder of copies."""
    file_by_copy = _source_files_by_copy(marked, archive)
    recorded_digests = published_files(marked)
    for name in touched_copies(marked):
        path = marked / name
        file = file_by_copy.get(name)
        is_recorded = name in recorded_digests
        if not is_recorded and file and path.stat().st_mtime < sources.path(file).stat().st_mtime:
            continue  # with no record of the copy, a difference may as well be an edit in the newer workbook

        copy = sources.project.relative(path)
        edited = _read_cell_texts(path)
        source = _read_source(sources, file, archive) if file else None
        if edited is None or source is None:
            message = say(
                "{copy} was saved among the marked copies, which are never read, and it cannot be compared with a "
                "workbook. Type any edits into the workbook itself, and then move the copy away.",
                copy=copy,
            )
            yield Finding(CODE, Place(file or copy), message)
            continue
        baseline = _read_cell_texts(baseline_path(marked, recorded_digests[name])) if is_recorded else None
        yield from _report_edits(copy, baseline=baseline or source.cells, edited=edited, source=source)


def _source_files_by_copy(marked: Path, archive: Archive) -> dict[str, str]:
    """The source file behind each name that a copy may have."""
    files = sorted({table.file for table in archive.tables})
    file_by_copy = {copy_name(file) + ".xlsx": file for file in files}
    file_by_copy |= {copy_name(file): file for file in files}
    # A stand-in is a new copy under another name, written while the old one was open in Excel.
    for name, stand_in in read_manifest(marked).get("stand_ins", {}).items():
        if name in file_by_copy:
            file_by_copy[stand_in] = file_by_copy[name]
    return file_by_copy


def _report_edits(copy: str, *, baseline: CellTexts, edited: CellTexts, source: SourceWorkbook) -> Iterator[Finding]:
    def is_unused_edit(address: CellAddress) -> bool:
        text = edited.get(address, "")
        return text != baseline.get(address, "") and not source.has_text(address, text)

    addresses = sorted(filter(is_unused_edit, baseline.keys() | edited.keys()))
    differences = baseline.items() ^ source.cells.items()
    rows_changed_in_source = {(address.sheet_title, address.row) for address, _ in differences}
    for address in addresses[:MAX_CELLS_LISTED]:
        title, row, column = address
        message = say(
            'In the marked copy {copy}, cell {cell} of sheet {sheet} was changed from "{before}" to "{after}". '
            "Marked copies are never read: type the change into {file}, and then delete the copy.",
            copy=copy,
            cell=f"{column_letters(column)}{row}",
            sheet=title,
            before=baseline.get(address, ""),
            after=edited.get(address, ""),
            file=source.file,
        )
        if title in source.sheet_names and (title, row) not in rows_changed_in_source:
            place = Place(source.file, source.sheet_names[title], sheet_row=row, column=column)
        else:  # the same address may be another horizon's by now
            place = Place(source.file)
        yield Finding(CODE, place, message)
    if len(addresses) > MAX_CELLS_LISTED:
        message = say(
            "The marked copy {copy} has {count} more changed cells. Marked copies are never read: make the changes "
            "in {file}, and then delete the copy.",
            copy=copy,
            count=len(addresses) - MAX_CELLS_LISTED,
            file=source.file,
        )
        yield Finding(CODE, Place(source.file), message)


def _read_source(sources: Sources, file: str, archive: Archive) -> SourceWorkbook | None:
    """None if the file cannot be read."""
    try:
        copy = copy_workbook(sources, file)
    except Exception:  # openpyxl has no one error for a workbook that it cannot read
        return None
    corrections: dict[tuple[object, ...], str] = {
        (place.sheet, place.sheet_row, place.column): anchor.value
        for anchor, place in archive.located.items()
        if place.file == file and anchor.value is not None
    }
    sheet_names = {sheet.title: name for name, sheet in copy.sheets.items()}
    return SourceWorkbook(file=file, cells=_cell_texts(copy.book), sheet_names=sheet_names, corrections=corrections)


def _read_cell_texts(path: Path) -> CellTexts | None:
    """None if the file cannot be read."""
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about features that openpyxl does not carry over
            return _cell_texts(openpyxl.load_workbook(stream))
    except Exception:  # openpyxl has no one error for a workbook that it cannot read
        return None


def _cell_texts(book: Any) -> CellTexts:
    texts = {}
    for sheet in book.worksheets:
        # iter_rows would create every cell up to the last one that has a format, which can be a million rows down.
        for (row, column), cell in sheet._cells.items():
            if text := _comparable_text(cell.value):
                texts[CellAddress(sheet.title, row, column - 1)] = text
    return texts


def _comparable_text(value: object) -> str:
    """A text that does not change when Excel only saves the value again. Excel keeps 15 digits of a number."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(getattr(value, "text", value)).strip()  # an array formula keeps its text in an attribute
