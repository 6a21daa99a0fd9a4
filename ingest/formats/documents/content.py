"""What a document holds, whatever its format: lines of text, grids of cells, and remarks on what was not read."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from soilbook.db.records import PageBox

_SUPERSCRIPTS = str.maketrans("0123456789+-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻")


class Text(NamedTuple):
    """A word, a phrase or the content of a cell."""

    text: str
    box: PageBox | None = None  # a Word file has no pages
    second_reading: str | None = None  # as in `page.Word`
    unstruck: str | None = None  # what is left of it, if any part is struck through
    words: tuple["Text", ...] = ()  # of a phrase in a printed line, so that a part of it can have its own box


GridRow = list[Text | None]


class Line(NamedTuple):
    """A line or a paragraph outside any table. Wide gaps and tabs divide it into phrases."""

    phrases: list[Text]


class Span(NamedTuple):
    """Merged cells of a grid. Rows and columns count from 0, and both ends are included."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


@dataclass(frozen=True)
class Grid:
    """A table, or the part of one that stands on one page. All its rows are equally long."""

    rows: list[GridRow]
    spans: list[Span] = field(default_factory=list)
    header_height: int | None = None  # in rows, if the layout of the page shows it
    may_continue: bool = True  # False if its columns do not stand where those of the table before it do


class DocumentRemark(NamedTuple):
    """A finding that does not know its file yet."""

    code: str
    message: str
    page: int | None = None


Content = Line | Grid | DocumentRemark


def raised(text: str) -> str:
    """A superscript in Unicode's raised characters, so that a footnote's number is no further digit of a value."""
    return text.translate(_SUPERSCRIPTS)


def ends_in_footnote_letter(text: str) -> bool:
    """Whether a last letter that is raised is a footnote's, and so no part of a name such as "Humus"."""
    return re.search(r"[^\W\d_]{2}[a-h]$", text) is not None


def filled(row: GridRow) -> list[Text]:
    return [cell for cell in row if cell]


def first_page(cells: Iterable[Text | None]) -> int | None:
    return next((cell.box.page for cell in cells if cell and cell.box), None)


def joined(parts: Sequence[Text]) -> Text:
    """The parts as one text, with spaces between them and one box around them."""
    text = " ".join(part.text for part in parts)
    unstruck = None
    if any(part.unstruck is not None for part in parts):
        unstruck = " ".join(part.text if part.unstruck is None else part.unstruck for part in parts).strip()
    box = _enclosing_box([part.box for part in parts if part.box])
    return Text(text, box, second_reading=_joined_second_reading(parts), unstruck=unstruck)


def _joined_second_reading(parts: Sequence[Text]) -> str | None:
    readings = [part.second_reading for part in parts]
    if any(readings):
        return " ".join(part.second_reading or part.text for part in parts)
    return "" if "" in readings else None


def _enclosing_box(boxes: list[PageBox]) -> PageBox | None:
    if len(boxes) <= 1:
        return next(iter(boxes), None)
    on_first_page = [box for box in boxes if box.page == boxes[0].page]
    pages, lefts, tops, rights, bottoms = zip(*on_first_page)
    return PageBox(pages[0], left=min(lefts), top=min(tops), right=max(rights), bottom=max(bottoms))
