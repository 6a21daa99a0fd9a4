"""A sheet's cells as the file holds them, whatever its format, and the limits on its size."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import Literal, NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later, say
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Address, PageBox

MAX_FILE_BYTES = 200 << 20
MAX_UNPACKED_BYTES = 1 << 30
MAX_ROWS = 500_000  # empty rows do not count
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000

# `strftime` would follow the computer's language.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_RAISED_DIGITS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_NUMBER_SO_FAR = re.compile(r"\s*[-+<>]?\s*\d[\d.,\s±]*")


class Styled(NamedTuple):
    """A cell whose number format changes what it means, or a formula with no saved result."""

    value: float | date | str
    style: Literal["day-month", "month-year", "date", "grouped", "percent", "padded", "formula"]
    text: str  # as a spreadsheet program shows it


Cell = str | int | float | Styled | None


class MergedRange(NamedTuple):
    """A rectangle of merged cells, with both ends included."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


class SheetRemark(NamedTuple):
    """What a format's reader has to say about a whole sheet, such as a part of it that was left out."""

    code: str
    message: str


@dataclass
class Sheet:
    """One worksheet, or the content of a text file.

    A row's `number` counts from 1, as in Excel. A column's `position` counts from 0.
    """

    name: str
    rows: dict[int, list[Cell]] = field(default_factory=dict)  # by number; empty rows are left out
    merged: list[MergedRange] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)  # the numbers of hidden rows
    # The cells that are struck through, by row number and position, each with any part of its text that is not struck
    struck: dict[int, dict[int, str]] = field(default_factory=dict)
    is_delimited: bool = False  # from a text file, where a stray separator shifts a row
    guessed_encoding: str | None = None
    cell_count: int = 0
    crs: str | None = None  # of a GIS layer
    boxes: dict[Address, PageBox] = field(default_factory=dict)  # where the cells of a document are printed
    doubts: dict[Address, str] = field(default_factory=dict)  # a second reading of a scanned cell, where it differs
    known_columns: dict[str, str] = field(default_factory=dict)  # by header, the fields that the format itself fixes
    remarks: list[SheetRemark] = field(default_factory=list)

    def add_row(self, number: int, cells: list[Cell]) -> None:
        """Stores a row without the empty cells at its end. Blank text counts as empty."""
        cells = [None if isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\u200b") else cell for cell in cells]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            self.rows[number] = cells
            self.cell_count += len(cells)
            self.check_size(rows=len(self.rows), columns=len(cells))

    def strike(self, number: int, position: int, unstruck: str = "") -> None:
        """Notes that a cell of a row already added is struck through, except for the text `unstruck`."""
        cells = self.rows.get(number, [])
        if position < len(cells) and cells[position] is not None:
            self.struck.setdefault(number, {})[position] = unstruck.strip()

    def is_struck_out(self, number: int) -> bool:
        """Whether all that the row holds is struck through."""
        struck = self.struck.get(number, {})
        return all(cell is None or struck.get(position) == "" for position, cell in enumerate(self.rows[number]))

    def texts(self) -> dict[int, list[str]]:
        """Each row as a person sees it, by its number."""
        return {number: list(map(cell_text, cells)) for number, cells in self.rows.items()}

    def findings(self, file: str) -> list[Finding]:
        """The reader's remarks, placed in this sheet of the file."""
        return [Finding(code, Place(file, self.name), message) for code, message in self.remarks]

    def check_size(self, *, rows: int, columns: int) -> None:
        """Raises `SoilbookError` if these counts, or the count of cells so far, are above the limits."""
        if rows > MAX_ROWS:
            raise _too_large(MAX_ROWS, later("rows"))
        if columns > MAX_COLUMNS:
            raise _too_large(MAX_COLUMNS, later("columns"))
        if self.cell_count > MAX_CELLS:
            raise _too_large(MAX_CELLS, later("cells"))


def _too_large(limit: int, counted: str) -> SoilbookError:
    message = say(
        "It has more than {limit:,} {what} in one sheet; split it into smaller files.", limit=limit, what=say(counted)
    )
    return SoilbookError(message)


def cell_at(cells: list[Cell], position: int | None) -> Cell:
    """A row's cell in that column. It is empty if the row ends before it, or if there is no such column."""
    return cells[position] if position is not None and position < len(cells) else None


def cell_text(cell: Cell) -> str:
    """The cell as a person sees it."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None:
        return ""
    return cell.text if isinstance(cell, Styled) else number_text(cell)


def unstruck_text(runs: list[tuple[str, bool]]) -> str | None:
    """The part of a cell's text that is not struck through, or None if no part is struck.

    `runs` holds the pieces of the text, each with whether it is struck through.
    """
    if not any(is_struck and text.strip() for text, is_struck in runs):
        return None
    return "".join(text for text, is_struck in runs if not is_struck)


def raised_text(text: str, *, after: str) -> str:
    """A run of superscript text. After a number its digits stay raised, or 4.5 with footnote 1 would become 4.51."""
    return text.translate(_RAISED_DIGITS) if _NUMBER_SO_FAR.fullmatch(after) else text


def date_cell(value: date, number_format: str) -> Styled:
    """The cell for a date. Its number format tells which two parts of the date the typist typed."""
    codes = _format_codes(number_format)
    if isinstance(value, datetime):
        value = value.date()
    month = _MONTHS[value.month - 1]
    if "d" in codes and "y" not in codes:
        return Styled(value, "day-month", f"{value.day}-{month}")
    if "y" in codes and "d" not in codes:
        return Styled(value, "month-year", f"{month}-{value.year % 100:02}")
    return Styled(value, "date", value.isoformat())


def number_cell(value: float, number_format: str) -> Cell:
    """The cell for a number: `Styled` if it is shown as 25%, 1,250 or 007, and otherwise the plain number."""
    codes = _format_codes(number_format)
    if "%" in codes:
        return Styled(value, "percent", f"{number_text(value * 100)}%")
    if value == int(value):
        if "#,#" in codes and "." not in codes and abs(value) >= 1000:
            return Styled(value, "grouped", f"{int(value):,}")
        if re.fullmatch("00+", codes):
            return Styled(value, "padded", f"{int(value):0{len(codes)}}")
    return value


@lru_cache(maxsize=1024)
def _format_codes(number_format: str) -> str:
    """An Excel number format's section for positive numbers, without its literal text, colours and spacing."""
    return re.sub(r'"[^"]*"|\[[^]]*\]|\\.|_.', "", number_format.split(";")[0]).lower()
