"""Finds a table's columns from where the phrases of its rows stand, however they are aligned."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from soilbook.ingest.formats.documents.layout.lines import PageLine, Phrase
from soilbook.ingest.formats.documents.layout.ruling import Ruling
from soilbook.ingest.formats.documents.terms import is_range

_SLACK = 0.5  # points by which neighbours may overlap
_MAX_SHIFT = 72.0  # points by which a table may stand further left or right on the next page
_FIT_TOLERANCE = 3.0  # points
_MAX_PLACEHOLDER_CHARACTERS = 8


@dataclass(eq=False)
class Column:
    """A strip of the page, and the phrases of the table's rows that stand in it."""

    left: float
    right: float
    cells: list[tuple[PageLine, Phrase]] = field(default_factory=list)

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def kind(self) -> str | None:
        """Returns "range", "number" or "text", after most of its cells. None if it has nothing but dashes."""
        phrases = [phrase for _, phrase in self.cells if any(map(str.isalnum, phrase.text))]
        if not phrases:
            return None
        if sum(is_range(phrase.text) for phrase in phrases) > len(phrases) / 2:
            return "range"
        return "number" if sum(phrase.is_numeric for phrase in phrases) >= len(phrases) / 2 else "text"

    def overlap(self, left: float, right: float) -> float:
        """Negative for a gap."""
        return min(self.right, right) - max(self.left, left)

    def widen(self, left: float, right: float) -> None:
        self.left = min(self.left, left)
        self.right = max(self.right, right)

    def absorb(self, other: "Column") -> None:
        self.widen(other.left, other.right)
        self.cells += other.cells

    def shares_line_with(self, other: "Column") -> bool:
        return not {line for line, _ in self.cells}.isdisjoint(line for line, _ in other.cells)


class ColumnOutline(NamedTuple):
    """What is remembered of a column, to recognise it on the next page."""

    left: float
    right: float
    kind: str | None


def columns_under(columns: list[Column], phrase: Phrase) -> list[Column]:
    return [column for column in columns if column.overlap(phrase.left, phrase.right) > _SLACK]


def nearest_column(columns: list[Column], phrase: Phrase) -> Column:
    return max(columns, key=lambda column: column.overlap(phrase.left, phrase.right))


def add_phrase(columns: list[Column], line: PageLine, phrase: Phrase) -> None:
    """Adds the phrase to its column, or as a new one. A remark across several columns goes to the first of them."""
    under = columns_under(columns, phrase)
    if not under:
        columns.append(Column(phrase.left, phrase.right, [(line, phrase)]))
        columns.sort(key=lambda column: column.left)
        return
    first, *others = under
    if others and not any(first.shares_line_with(other) for other in others):  # they are one column after all
        for other in others:
            first.absorb(other)
            columns.remove(other)
    elif others:
        target = nearest_column(under, phrase) if phrase.is_numeric else first
        target.cells.append((line, phrase))
        return
    first.absorb(Column(phrase.left, phrase.right, [(line, phrase)]))


def find_columns(lines: list[PageLine], ruling: Ruling) -> list[Column]:
    """The narrowest phrases come first, so that no wide one can join two columns."""
    columns: list[Column] = []
    cells = [(line, phrase) for line in lines for phrase in line.phrases]
    for line, phrase in sorted(cells, key=lambda cell: (not cell[1].is_numeric, cell[1].right - cell[1].left)):
        add_phrase(columns, line, phrase)
    _join_split_columns(columns)
    _fit_between_walls(columns, ruling.walls_at(lines[0].middle))
    return columns


def _join_split_columns(columns: list[Column]) -> None:
    """One number that has fallen into two pieces does not make two columns of one."""
    for left, right in reversed(list(pairwise(columns))):
        cells = [*left.cells, *right.cells]
        bridging = sum(phrase.is_numeric and len(columns_under([left, right], phrase)) > 1 for _, phrase in cells)
        in_both = {line for line, _ in left.cells} & {line for line, _ in right.cells}
        if bridging >= max(len(in_both), 1):
            left.absorb(right)
            columns.remove(right)


def _fit_between_walls(columns: list[Column], walls: list[float]) -> None:
    """A column that has the space between two vertical rules to itself is as wide as that space."""
    for left, right in pairwise(walls):
        inside = [column for column in columns if left < column.centre < right]
        if not inside or any(one.shares_line_with(other) for one, other in pairwise(inside)):
            continue
        first, *others = inside
        if any(first.kind == other.kind is not None for other in others):  # a scan may have lost the rule between
            continue
        for other in others:
            first.absorb(other)
            columns.remove(other)
        if len(walls) > 2:  # and not just a frame around the page
            first.left = left + _SLACK
            first.right = right - _SLACK


def match_columns(columns: list[Column], earlier: list[ColumnOutline]) -> list[int] | None:
    """For each column, the index of the earlier table's column that it continues. None if they do not fit."""
    shifts = [0.0]
    for outline in earlier:
        shifts += [outline.left - columns[0].left, outline.right - columns[0].right]
    for shift in sorted(shifts, key=abs):
        if abs(shift) <= _MAX_SHIFT and (indices := _match_at_shift(columns, earlier, shift)):
            return indices
    has_same_kinds = [column.kind for column in columns] == [outline.kind for outline in earlier]
    return list(range(len(earlier))) if has_same_kinds and earlier[0].kind != earlier[-1].kind else None


def _match_at_shift(columns: list[Column], earlier: list[ColumnOutline], shift: float) -> list[int] | None:
    indices: list[int] = []
    for column in columns:
        overlaps = [column.overlap(outline.left - shift, outline.right - shift) for outline in earlier]
        index = overlaps.index(max(overlaps))
        if overlaps[index] < -_FIT_TOLERANCE or sum(overlap > _FIT_TOLERANCE for overlap in overlaps) > 1:
            return None
        if index in indices and columns[indices.index(index)].shares_line_with(column):
            return None
        if not _kinds_agree(column, earlier[index].kind):
            return None
        indices.append(index)
    return indices


def _kinds_agree(column: Column, earlier_kind: str | None) -> bool:
    """A few cells may all be words such as "trace", or an open depth such as ">80"."""
    if column.kind is None or earlier_kind in (None, column.kind):
        return True
    texts = [phrase.text for _, phrase in column.cells]
    if earlier_kind == "range":
        return all(re.search(r"[>+]|\d ?[-–]", text) for text in texts)
    return column.kind != "range" and all(len(text) <= _MAX_PLACEHOLDER_CHARACTERS for text in texts)
