"""A sheet's cells as the file holds them, whatever its format, and the limits on its size."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later, say
from soilbook.config.spelling import number_text

MAX_FILE_BYTES = 200 << 20
MAX_UNPACKED_BYTES = 1 << 30
MAX_ROWS = 500_000  # that hold something
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000


class Styled(NamedTuple):
    """A cell whose number format changes what it means."""

    value: float | date | str
    style: str  # "day-month", "month-year", "date", "grouped", "percent", "padded" or "formula"
    shown: str


Cell = str | int | float | Styled | None


@dataclass
class Sheet:
    name: str
    rows: dict[int, list[Cell]] = field(default_factory=dict)  # by number as Excel counts; no empty rows
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # first and last row, first and last column
    hidden: set[int] = field(default_factory=set)
    struck: dict[int, dict[int, str]] = field(default_factory=dict)  # by row and column: the text that is not struck
    delimited: bool = False  # from a text file, where a stray separator shifts a row
    guessed_encoding: str | None = None
    cells: int = 0

    def add(self, number: int, cells: list[Cell]) -> None:
        cells = [None if isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\u200b") else cell for cell in cells]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            self.rows[number] = cells
            self.cells += len(cells)
            self.check(len(self.rows), len(cells))

    def strike(self, number: int, position: int, rest: str = "") -> None:
        """Notes that a cell of a row already added is struck through, except for the text `rest`."""
        cells = self.rows.get(number, [])
        if position < len(cells) and cells[position] is not None:
            self.struck.setdefault(number, {})[position] = rest.strip()

    def is_struck_out(self, number: int) -> bool:
        """Whether all that the row holds is struck through."""
        struck = self.struck.get(number, {})
        return all(cell is None or struck.get(position) == "" for position, cell in enumerate(self.rows[number]))

    def texts(self) -> dict[int, list[str]]:
        return {number: [*map(shown, cells)] for number, cells in self.rows.items()}

    def check(self, rows: int, columns: int) -> None:
        for count, limit, what in (
            (rows, MAX_ROWS, later("rows")),
            (columns, MAX_COLUMNS, later("columns")),
            (self.cells, MAX_CELLS, later("cells")),
        ):
            if count > limit:
                raise SoilbookError(
                    say(
                        "It has more than {limit:,} {what} in one sheet; split it into smaller files.",
                        limit=limit,
                        what=say(what),
                    )
                )


def unstruck_text(runs: list[tuple[str, bool]]) -> str | None:
    """What is left of a cell's runs of text, each struck through or not. None if nothing is struck."""
    if not any(is_struck and text.strip() for text, is_struck in runs):
        return None
    return "".join(text for text, is_struck in runs if not is_struck)


def shown(cell: Cell) -> str:
    """The cell as a person sees it."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None:
        return ""
    return cell.shown if isinstance(cell, Styled) else number_text(cell)


@lru_cache(maxsize=1024)
def _bare(number_format: str) -> str:
    return re.sub(r'"[^"]*"|\[[^]]*\]|\\.|_.', "", number_format.split(";")[0]).lower()


def dated(value: date, number_format: str) -> Styled:
    """The format tells which two parts of the date the typist typed."""
    parts = _bare(number_format)
    value = value.date() if isinstance(value, datetime) else value
    month = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"[4 * value.month - 4 :][:3]
    if "d" in parts and "y" not in parts:
        return Styled(value, "day-month", f"{value.day}-{month}")
    if "y" in parts and "d" not in parts:
        return Styled(value, "month-year", f"{month}-{value.year % 100:02}")
    return Styled(value, "date", value.isoformat())


def formatted(value: float, number_format: str) -> Cell:
    parts = _bare(number_format)
    if "%" in parts:
        return Styled(value, "percent", f"{number_text(value * 100)}%")
    if value == int(value):
        if "#,#" in parts and "." not in parts and abs(value) >= 1000:
            return Styled(value, "grouped", f"{int(value):,}")
        if re.fullmatch("00+", parts):
            return Styled(value, "padded", f"{int(value):0{len(parts)}}")
    return value
