"""Finds the cells that were edited in marked copies. No run reads a copy, so such work would be lost in silence."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl

from soilbook.config.language import say
from soilbook.db.findings import Finding, Place, column_letters
from soilbook.db.outputs.folder import published_files, read_manifest
from soilbook.db.records import Archive
from soilbook.validate.marked import copy_of
from soilbook.validate.marked_folder import as_written, copy_name, touched_copies
from soilbook.validate.sources import Sources

CODE = "marked_copy_edited"
MOST_CELLS = 50  # that are listed for one copy; an inserted row changes every cell below it
Cells = dict[tuple[str, int, int], str]  # texts by the sheet's title, the row from 1 and the column from 0


@dataclass(frozen=True)
class Original:
    """The workbook that a copy was made from, as it is today."""

    file: str
    cells: Cells
    sheet_names: dict[str, str]  # by their titles in the copy
    corrections: dict[tuple[object, ...], str]  # the values of decisions, by sheet name, row and column


def find_edits(sources: Sources, marked: Path, archive: Archive) -> Iterator[Finding]:
    """A warning for each edit that is in neither the workbook nor a decision."""
    files = sorted({table.file for table in archive.tables})
    file_of_copy = {copy_name(file) + suffix: file for suffix in (".xlsx", "") for file in files}
    for name, stand_in in read_manifest(marked).get("stand_ins", {}).items():
        if name in file_of_copy:
            file_of_copy[stand_in] = file_of_copy[name]
    recorded = published_files(marked)
    for name in touched_copies(marked):
        path = marked / name
        copy = sources.project.relative(path)
        file = file_of_copy.get(name)
        if name not in recorded and file and path.stat().st_mtime < sources.path(file).stat().st_mtime:
            continue  # with no record of the copy, a difference may as well be an edit in the newer workbook
        edited = _read_cells(path)
        original = _original(sources, file, archive) if file else None
        if edited is None or original is None:
            message = say(
                "{copy} was saved among the marked copies, which are never read, and it cannot be compared with a "
                "workbook. Type any edits into the workbook itself, and then move the copy away.",
                copy=copy,
            )
            yield Finding(CODE, Place(file or copy), message)
            continue
        written = _read_cells(as_written(marked, recorded[name])) if name in recorded else None
        yield from _compare(copy, written=written or original.cells, edited=edited, original=original)


def _compare(copy: str, *, written: Cells, edited: Cells, original: Original) -> Iterator[Finding]:
    def is_unused_edit(address: tuple[str, int, int]) -> bool:
        title, row, column = address
        correction = original.corrections.get((original.sheet_names.get(title), row, column))
        return edited.get(address, "") not in (written.get(address, ""), original.cells.get(address, ""), correction)

    addresses = sorted(filter(is_unused_edit, written.keys() | edited.keys()))
    changed_in_workbook = {address[:2] for address, _ in written.items() ^ original.cells.items()}
    for title, row, column in addresses[:MOST_CELLS]:
        message = say(
            'In the marked copy {copy}, cell {cell} of sheet {sheet} was changed from "{before}" to "{after}". '
            "Marked copies are never read: type the change into {file}, and then delete the copy.",
            copy=copy,
            cell=f"{column_letters(column)}{row}",
            sheet=title,
            before=written.get((title, row, column), ""),
            after=edited.get((title, row, column), ""),
            file=original.file,
        )
        if title in original.sheet_names and (title, row) not in changed_in_workbook:
            place = Place(original.file, original.sheet_names[title], row, column)
        else:  # the same address may be another horizon's by now
            place = Place(original.file)
        yield Finding(CODE, place, message)
    if len(addresses) > MOST_CELLS:
        message = say(
            "The marked copy {copy} has {count} more changed cells. Marked copies are never read: make the changes "
            "in {file}, and then delete the copy.",
            copy=copy,
            count=len(addresses) - MOST_CELLS,
            file=original.file,
        )
        yield Finding(CODE, Place(original.file), message)


def _original(sources: Sources, file: str, archive: Archive) -> Original | None:
    try:
        book, sheets, _ = copy_of(sources, file)
    except Exception:  # openpyxl has no one error for a workbook that it cannot read
        return None
    corrections: dict[tuple[object, ...], str] = {
        place[1:4]: anchor.value
        for anchor, place in archive.located.items()
        if place.file == file and anchor.value is not None
    }
    sheet_names = {sheet.title: name for name, sheet in sheets.items()}
    return Original(file=file, cells=_cells(book), sheet_names=sheet_names, corrections=corrections)


def _read_cells(path: Path) -> Cells | None:
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about features that openpyxl does not carry over
            return _cells(openpyxl.load_workbook(stream))
    except Exception:  # openpyxl has no one error for a workbook that it cannot read
        return None


def _cells(book: Any) -> Cells:
    # iter_rows would create every cell up to the last one that has a format, which can be a million rows down.
    return {
        (sheet.title, row, column - 1): text
        for sheet in book.worksheets
        for (row, column), cell in sheet._cells.items()
        if (text := _text(cell.value))
    }


def _text(value: object) -> str:
    """The same for a value that Excel has only saved again: it keeps 15 digits."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(getattr(value, "text", value)).strip()  # an array formula keeps its text in an attribute
