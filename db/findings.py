"""The one type in which every stage reports."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from soilbook.config.language import later, say
from soilbook.config.lexicon import FOLDER, read_toml

SEVERITIES = (later("error"), later("warning"), later("note"))
SUBJECTS = ("reading", "values", "places", "crs", "layers", "models", "decisions")  # files in vocabulary/findings


@cache
def catalogue() -> dict[str, tuple[str, str]]:
    """Each code's severity and meaning."""
    files = [read_toml(FOLDER / "findings" / f"{subject}.toml") for subject in SUBJECTS]
    return {
        code: (severity, meaning)
        for severity in SEVERITIES
        for file in files
        for code, meaning in file.get(severity, {}).items()
    }


def column_letters(index: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def column_index(letters: str) -> int:
    return (column_index(letters[:-1]) + 1 if len(letters) > 1 else 0) * 26 + ord(letters[-1].upper()) - 65


class Place(NamedTuple):
    file: str
    sheet: str | None = None
    sheet_row: int | None = None
    column: int | None = None
    page: int | None = None
    page_row: int | None = None

    @property
    def cell(self) -> str | None:
        return None if self.column is None else f"{column_letters(self.column)}{self.sheet_row}"

    def __str__(self) -> str:
        parts = [self.file.rpartition("/")[2]]
        if self.sheet and self.page is None:
            parts.append(say("sheet {sheet}", sheet=self.sheet))
        if self.sheet_row:
            parts.append(say("cell {cell}", cell=self.cell) if self.cell else say("row {row}", row=self.sheet_row))
        if self.page is None:
            return ", ".join(parts)
        page = (
            say("page {page}, row {row}", page=self.page, row=self.page_row)
            if self.page_row
            else say("page {page}", page=self.page)
        )
        return f"{', '.join(parts)} ({page})"


@dataclass(frozen=True, slots=True)
class Finding:
    code: str
    place: Place
    message: str
    fields: tuple[str, ...] = ()  # what it is about; an error withholds these from the row
    suggestion: str | None = None  # what to type into the cell
    related: tuple[Place, ...] = ()

    @property
    def severity(self) -> str:
        return catalogue()[self.code][0]

    def order(self) -> tuple[int, str, str, int, int, str, str]:
        at = self.place
        rank = SEVERITIES.index(self.severity)
        return rank, at.file, at.sheet or "", at.sheet_row or 0, at.column or 0, self.code, self.message

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"
