"""Finds the lines above a table's rows that are its header, and the columns that each of their phrases heads."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

from soilbook.ingest.formats.documents.content import GridRow, Span, Text, joined
from soilbook.ingest.formats.documents.layout.body import LineJudge
from soilbook.ingest.formats.documents.layout.columns import Column, columns_under, nearest_column
from soilbook.ingest.formats.documents.layout.lines import PageLine, Phrase
from soilbook.ingest.formats.documents.terms import are_column_numbers, is_depth_range

# These are distances between lines, in heights of the text.
_MAX_DISTANCE_TO_ROWS = 5.0
_MAX_DISTANCE_IN_HEADER = 3.0
_MAX_DISTANCE_OF_LONE_PHRASE = 2.3
_MAX_DISTANCE_IN_ROW = 0.8  # a cell of two lines stands half a line above and below its neighbours

_MAX_LINES = 10
_MAX_WORDS_IN_GROUP_TITLE = 8
_MAX_MISALIGNMENT = 0.6  # of the text's height


class Header(NamedTuple):
    """A table's header as rows of cells: the titles of groups of columns above, and each column's own text below."""

    rows: list[GridRow]
    spans: list[Span]
    columns: list[Column]  # with those that are empty under their header


def find_header_start(lines: list[PageLine], columns: list[Column], judge: LineJudge) -> int:
    """The index of the header's first line, among these lines that stand above a table's rows."""
    below = min((line for column in columns for line, _ in column.cells), key=lambda line: line.middle)
    start = len(lines)
    while start > max(len(lines) - _MAX_LINES, 0):
        line = lines[start - 1]
        limit = _MAX_DISTANCE_TO_ROWS if start == len(lines) else _MAX_DISTANCE_IN_HEADER
        is_walled = len(judge.ruling.walls_at(line.middle)) > 1
        if line.middle > below.middle or line.distance_to(below) > (_MAX_DISTANCE_TO_ROWS if is_walled else limit):
            break
        is_in_wrapped_cell = start > 1 and line.distance_to(lines[start - 2]) < _MAX_DISTANCE_IN_ROW
        may_be_title = start < len(lines) and not is_walled and not is_in_wrapped_cell
        if may_be_title and _is_above_frame(line, below, columns, judge):
            break
        if not _may_be_header_line(line, below, columns, judge):
            break
        start -= 1
        below = line
    return start


def _is_above_frame(line: PageLine, below: PageLine, columns: list[Column], judge: LineJudge) -> bool:
    """Whether the table's top rule is under this line. A rule may also divide a header's names from its units."""
    rules = judge.ruling.between(line.middle, below.middle)
    if not any(rule.start < columns[0].centre and columns[-1].centre < rule.end for rule in rules):
        return False
    return len(line.phrases) < max(len(columns) / 2, 2)


def _may_be_header_line(line: PageLine, below: PageLine, columns: list[Column], judge: LineJudge) -> bool:
    first = line.phrases[0]
    if any(re.search(r"[^\W\d]:(?: |$)", text) for text in line.texts) or judge.is_statement(line):
        return False
    if any(len(phrase.words) > _MAX_WORDS_IN_GROUP_TITLE for phrase in line.phrases) and not _lists_names(line, judge):
        return False
    under_first = columns_under(columns, first)
    starts_across_columns = len(under_first) > 1 and under_first[0] is columns[0]
    if len(line.phrases) > 1 or _lists_names(line, judge):
        return not (starts_across_columns and first.is_prose and not _lists_names(line, judge))
    ends_sentence = first.text.endswith(".") and len(first.text.split()) > 2
    is_near = line.distance_to(below) <= _MAX_DISTANCE_OF_LONE_PHRASE or bool(judge.ruling.walls_at(line.middle))
    if starts_across_columns or ends_sentence or not is_near:
        return False
    if first.left < columns[0].right and not judge.is_data(below):  # a short title, unless it starts the column's name
        under = [phrase.text for phrase in below.phrases if phrase.left < first.right]
        names_field = judge.terms.leading_field(" ".join([first.text, *under])) is not None
        return names_field or not under or line.distance_to(below) < 1.4
    return True


def _lists_names(line: PageLine, judge: LineJudge) -> bool:
    """Whether most words are names or units, as in a typed header with single spaces between its columns."""
    words = " ".join(line.texts).split()
    known = [word for word in words if judge.terms.sure_field(word) or judge.terms.is_unit(word)]
    return len(words) > 2 and len(known) > len(words) / 2


@dataclass(eq=False)
class _Entry:
    """A phrase of the header, and the columns that it heads."""

    text: Text
    columns: list[Column] = field(default_factory=list)


def read_header(lines: list[PageLine], columns: list[Column], judge: LineJudge) -> Header:
    """The given columns stay as they are."""
    reader = _HeaderReader([Column(column.left, column.right, list(column.cells)) for column in columns], judge)
    if any(_lists_depths(line, judge) for line in lines):
        return reader.line_by_line(lines)
    for line in reversed(lines):
        if not are_column_numbers(line.texts):
            reader.add_line(line)
    reader.join_strays()
    return reader.header()


def _lists_depths(line: PageLine, judge: LineJudge) -> bool:
    """Whether the line is "Depth  0-15  15-40", in a table whose properties run down the side."""
    name, *others = line.texts
    is_name = not judge.terms.leading_field(name) or judge.terms.leading_field(name) == "depth"
    return is_name and len(others) > 1 and all(map(is_depth_range, others))


class _HeaderReader:
    """Takes a header's lines from the bottom up, since what stands under a phrase shows whether it heads a group."""

    def __init__(self, columns: list[Column], judge: LineJudge) -> None:
        self.columns = columns
        self.terms = judge.terms
        self.ruling = judge.ruling
        self.stacks: dict[Column, list[_Entry]] = defaultdict(list)  # from the top down

    def line_by_line(self, lines: list[PageLine]) -> Header:
        """A header in which each line says something else about the columns, so that none wraps."""
        rows: list[GridRow] = []
        for line in lines:
            parts = defaultdict(list)
            for phrase in line.phrases:
                parts[nearest_column(self.columns, phrase)].append(phrase.as_text())
            rows.append([joined(parts[column]) if column in parts else None for column in self.columns])
        return Header(rows, [], self.columns)

    def add_line(self, line: PageLine) -> None:
        placed = [pair for phrase in line.phrases for pair in self._place(phrase, line)]
        for phrase, columns in reversed(placed):
            text = phrase.as_text()
            entry = _Entry(text._replace(text=re.sub(r"^-{2,} ?| ?-{2,}$", "", text.text) or text.text), columns)
            if len(columns) == 1 and len(columns_under(self.columns, phrase)) <= 1:
                columns[0].widen(phrase.left, phrase.right)
            is_shared_unit = len(columns) > 1 and not any(self.stacks[column] for column in columns)
            for column in columns:
                self.stacks[column].insert(0, _Entry(entry.text, [column]) if is_shared_unit else entry)

    def _place(self, phrase: Phrase, line: PageLine) -> list[tuple[Phrase, list[Column]]]:
        """The phrase with its columns, or its parts if it is several headers that stand close together."""
        if columns := self._columns_by_rules(phrase, line):
            return [(phrase, columns)]
        under = columns_under(self.columns, phrase)
        if under and phrase.text.startswith("--"):
            return [(phrase, under)]
        if len(under) > 1 and len(phrase.words) > 1 and not self._have_names(under):
            by_column = groupby(phrase.words, key=lambda word: nearest_column(under, Phrase([word])))
            return [(Phrase(list(words), phrase.struck), [column]) for column, words in by_column]
        if len(under) == 1 and not self._may_head_group(phrase, under[0], line):
            return [(phrase, self._with_named_neighbours(phrase, under[0], line))]
        if columns := self._centred_group(phrase, under, line) or under:
            return [(phrase, columns)]
        column = Column(phrase.left, phrase.right)
        self.columns.append(column)
        self.columns.sort(key=lambda column: column.left)
        return [(phrase, [column])]

    def _columns_by_rules(self, phrase: Phrase, line: PageLine) -> list[Column]:
        """The columns between the vertical rules on each side of the phrase, or over the short rule under it."""
        extents = list(pairwise(self.ruling.walls_at(line.middle)))
        underlines = self.ruling.between(line.middle, line.middle + 1.3 * line.height)
        extents += [(rule.start, rule.end) for rule in underlines]
        for left, right in extents:
            if [other for other in line.phrases if left < other.centre < right] != [phrase]:
                continue
            inside = [column for column in self.columns if left < column.centre < right]
            if 1 < len(inside) < len(self.columns) and self._have_names(inside):
                return inside
        return []

    def _have_names(self, columns: list[Column]) -> bool:
        """Whether each has more than a unit in the lines so far."""
        return all(any(not self.terms.is_unit(entry.text.text) for entry in self.stacks[column]) for column in columns)

    def _may_head_group(self, phrase: Phrase, column: Column, line: PageLine) -> bool:
        """A phrase over one column is the first line of its name, unless it is out of line or the name is whole."""
        if not self._have_names([column]):
            return False
        if not self._is_aligned(phrase, column, line):
            return True
        index = self.columns.index(column)
        neighbours = [other for other in self.columns[max(index - 1, 0) : index + 2] if other is not column]
        name = self.stacks[column][0].text.text
        is_whole = (
            name[0].isupper()
            and self.terms.leading_field(name)
            and not self.terms.leading_field(f"{phrase.text} {name}")
        )
        return bool(is_whole) and sum(self._is_free(other, phrase, line) for other in neighbours) == 2

    @staticmethod
    def _is_aligned(phrase: Phrase, column: Column, line: PageLine) -> bool:
        offsets = (phrase.left - column.left, phrase.centre - column.centre, phrase.right - column.right)
        is_inside = column.left <= phrase.left and phrase.right <= column.right
        return is_inside or min(map(abs, offsets)) <= _MAX_MISALIGNMENT * line.height

    def _is_free(self, column: Column, phrase: Phrase, line: PageLine) -> bool:
        """Whether the column has a name below this line, and no other phrase of the line stands over it."""
        others = [other for other in line.phrases if other is not phrase]
        return self._have_names([column]) and not any(columns_under([column], other) for other in others)

    def _with_named_neighbours(self, phrase: Phrase, column: Column, line: PageLine) -> list[Column]:
        """A title in line with one column also heads those beside it with which it makes a name, as "pH" does "KCl"."""
        if not self._have_names([column]):
            return [column]
        index = self.columns.index(column)
        group = [column]
        for neighbours in (self.columns[index + 1 :], reversed(self.columns[:index])):
            for neighbour in neighbours:
                if not self._is_free(neighbour, phrase, line):
                    break
                name = self.stacks[neighbour][0].text.text
                if self.terms.sure_field(f"{phrase.text} {name}") is None:
                    break
                group.append(neighbour)
        return sorted(group, key=self.columns.index)

    def _centred_group(self, phrase: Phrase, under: list[Column], line: PageLine) -> list[Column]:
        """The narrowest run of named columns over which the phrase is centred."""
        candidates = []
        for first, first_column in enumerate(self.columns):
            for last in range(first, len(self.columns)):
                group = self.columns[first : last + 1]
                if not (group[-1] in under or self._is_free(group[-1], phrase, line)):
                    break
                if len(group) > 1 and set(under) <= set(group) and first_column.left < phrase.centre < group[-1].right:
                    offset = abs((first_column.left + group[-1].right) / 2 - phrase.centre)
                    candidates.append((offset / line.height + len(group) / 2, group))
        if not candidates or (len(under) > 1 and abs(phrase.left - under[0].left) <= _MAX_MISALIGNMENT * line.height):
            return []
        return min(candidates, key=lambda candidate: candidate[0])[1]

    def join_strays(self) -> None:
        """Joins values without a header to a header without values beside them, or to a column that they belong in."""
        for column in [column for column in self.columns if not self._has_own_text(column)]:
            index = self.columns.index(column)
            neighbours = [
                other
                for other in self.columns[max(index - 1, 0) : index + 2]
                if other is not column and self._has_own_text(other) and self._may_join(column, other)
            ]
            if neighbours:
                nearest = max(neighbours, key=lambda other: other.overlap(column.left, column.right))
                nearest.absorb(column)
                self.columns.remove(column)

    def _has_own_text(self, column: Column) -> bool:
        return any(len(entry.columns) == 1 for entry in self.stacks[column])

    def _may_join(self, stray: Column, headed: Column) -> bool:
        if not stray.cells or stray.shares_line_with(headed):
            return False
        line, _ = stray.cells[0]
        left, right = sorted((stray.centre, headed.centre))
        if any(left < wall < right for wall in self.ruling.walls_at(line.middle)):
            return False
        is_close = headed.overlap(stray.left, stray.right) > -line.height
        return not headed.cells or stray.kind is None or is_close

    def header(self) -> Header:
        tiers = [self._tiers(column) for column in self.columns]
        rows: list[GridRow] = [[None] * len(tiers) for _ in range(max(map(len, tiers)))]
        spans = []
        for number, row in enumerate(rows):
            entries = [stack[number] if number < len(stack) else None for stack in tiers]
            for entry, group in groupby(range(len(entries)), key=entries.__getitem__):
                first, *others = group
                row[first] = entry.text if entry else None
                if entry and others:
                    spans.append(Span(number, number, first, others[-1]))
        return Header(rows, spans, self.columns)

    def _tiers(self, column: Column) -> list[_Entry]:
        """The column's entries, with the lines that wrap over the same columns joined into one."""
        tiers = []
        for columns, group in groupby(self.stacks[column], key=lambda entry: entry.columns):
            entries = list(group)
            if len(columns) > 1:
                tiers += entries
                continue
            text = joined([entry.text for entry in entries])
            unhyphenated = re.sub(r"(?<=[^\W\d_]{2})- (?=[a-zа-я])", "", text.text)
            tiers.append(_Entry(text._replace(text=unhyphenated), columns))
        return tiers
