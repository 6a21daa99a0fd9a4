"""The `Finding`, in which every stage reports a problem, and the `Place` that it points to."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from soilbook.config.language import later, say
from soilbook.config.lexicon import FOLDER as VOCABULARY_FOLDER
from soilbook.config.toml_files.reading import read_toml

SEVERITIES = (later("error"), later("warning"), later("note"))
# The files in vocabulary/findings
SUBJECTS = (
    "reading", "formats", "documents", "shapes", "headers", "keys",
    "values", "places", "crs", "layers", "models", "decisions",
)  # fmt: skip
CODES_OF_UNPLACED_PROFILES = ("profile_unplaced", "label_ambiguous")
LETTER_COUNT = 26


class CodeDescription(NamedTuple):
    """What the findings of one code have in common."""

    severity: str
    meaning: str


@cache
def catalogue() -> dict[str, CodeDescription]:
    """Every finding's code, the errors first."""
    files = [read_toml(VOCABULARY_FOLDER / "findings" / f"{subject}.toml") for subject in SUBJECTS]
    descriptions = {}
    for severity in SEVERITIES:
        for file in files:
            for code, meaning in file.get(severity, {}).items():
                descriptions[code] = CodeDescription(severity, meaning)
    return descriptions


def column_letters(index: int) -> str:
    """A column's name in Excel: 0 is A, and 26 is AA."""
    leading, last = divmod(index, LETTER_COUNT)
    letter = chr(ord("A") + last)
    return column_letters(leading - 1) + letter if leading > 0 else letter


def column_index(letters: str) -> int:
    """The reverse of `column_letters`."""
    number = 0
    for letter in letters.upper():
        number = number * LETTER_COUNT + ord(letter) - ord("A") + 1
    return number - 1


CellAddress = tuple[str, str | None, int | None, int | None]  # file, sheet, row and column


class Place(NamedTuple):
    """A file, or a sheet, a row or a cell in it. A row typed from a notebook also has its page, and its row there."""

    file: str  # relative to the project file
    sheet: str | None = None
    sheet_row: int | None = None  # from 1, as Excel counts
    column: int | None = None  # from 0
    page: int | None = None
    page_row: int | None = None

    @property
    def cell(self) -> str | None:
        """Such as "E14"."""
        return None if self.column is None else f"{column_letters(self.column)}{self.sheet_row}"

    @property
    def cell_address(self) -> CellAddress:
        """The place without its notebook page, so that two places of one cell are equal."""
        return self.file, self.sheet, self.sheet_row, self.column

    def __str__(self) -> str:
        file_name = self.file.rpartition("/")[2]
        parts = [file_name]
        if self.sheet and self.page is None:
            parts.append(say("sheet {sheet}", sheet=self.sheet))
        if self.sheet_row:
            parts.append(say("cell {cell}", cell=self.cell) if self.cell else say("row {row}", row=self.sheet_row))
        in_workbook = ", ".join(parts)
        if self.page is None:
            return in_workbook
        if self.page_row:
            in_notebook = say("page {page}, row {row}", page=self.page, row=self.page_row)
        else:
            in_notebook = say("page {page}", page=self.page)
        return f"{in_workbook} ({in_notebook})"


@dataclass(frozen=True, slots=True)
class Finding:
    """An error, a warning or a note about one place. Its code is listed in `config/vocabulary/findings`."""

    code: str
    place: Place
    message: str
    fields: tuple[str, ...] = ()  # what it is about; an error withholds these from the row
    suggestion: str | None = None  # what to type into the cell
    related: tuple[Place, ...] = ()  # other places that a person should compare

    @property
    def severity(self) -> str:
        return catalogue()[self.code].severity

    def order(self) -> tuple[int, str, str, int, int, str, str]:
        """The key for sorting: by severity, and then by place."""
        place = self.place
        rank = SEVERITIES.index(self.severity)
        return rank, place.file, place.sheet or "", place.sheet_row or 0, place.column or 0, self.code, self.message

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"
