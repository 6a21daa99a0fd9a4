"""Finds a table's header, which may take several rows and stand under a title."""

import re
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE, Hints
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.cells.degrees import normalise_angle_marks
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_at, cell_text
from soilbook.ingest.tables.headers.axes import parse_axis_header
from soilbook.ingest.tables.headers.heading import Heading, Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
from soilbook.ingest.tables.layout.annotations import AnnotationRecogniser
from soilbook.ingest.tables.layout.block import Block
from soilbook.ingest.tables.layout.content import ContentRecogniser, filled_cells
from soilbook.ingest.tables.layout.depth_columns import find_depth_columns

MAX_HEADER_ROWS = 5
_MAX_ANNOTATION_ROWS = 20
_ROWS_SAMPLED_FOR_DEPTHS = 30
_MIN_WEAK_FIELDS = 3  # so many short names, as in "pH, C, N", are no accident
_NAME_FIELDS = ("label", "site", "lab_number")
_KEY_FIELDS = (*_NAME_FIELDS, "depth", "top_cm", "x")  # they say which profile or horizon a row is about


class HeaderRows(NamedTuple):
    """A header that was found in a sheet."""

    block: Block  # with no data rows yet
    end: int  # the index of the first row after it
    comments: tuple[int, ...] = ()  # the numbers of the rows between its lines that are no part of it


class HeaderFinder:
    """Looks for headers in one sheet. A row's `index` is its place in `row_numbers`, which has no empty rows."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> None:
        self.row_numbers = sorted(sheet.rows)
        self._sheet = sheet
        self._vocabulary = vocabulary
        self._matcher = matcher_of(vocabulary)
        self._units = unit_finder_of(vocabulary)
        self._content = ContentRecogniser(vocabulary)
        self._annotations = AnnotationRecogniser(vocabulary)
        self._stated_fields = {_header_key(header): name for header, name in hints.columns.items()}

    def find(self, index: int, *, is_below_table: bool) -> HeaderRows | None:
        """The best header that starts at this row or just below it."""
        window_end = index
        while self._extends_window(index, window_end):
            window_end += 1
        candidates = [
            HeaderRows(self._block(self.row_numbers[start:end]), end)
            for end in range(index + 1, window_end + 1)
            for start in range(index, end)
            if not self._is_title(self.row_numbers[start], rows_below=self.row_numbers[start + 1 : end])
        ]
        candidates = [header for header in candidates if _names_enough_fields(header.block, is_below_table)]
        if not candidates:
            return None
        best = max(candidates, key=_header_score)
        # A full window may end on a part of the header; the next try starts one row further down.
        may_be_cut_short = window_end == index + MAX_HEADER_ROWS and best.block.first_row != self.row_numbers[index]
        return None if may_be_cut_short else self._with_annotations(best)

    def find_by_depths(self, index: int) -> HeaderRows | None:
        """The header at this row, if it is a row of names over a table that has depths."""
        number = self.row_numbers[index]
        cells = self._sheet.rows[number]
        filled = filled_cells(cells)
        if len(filled) < 2 or any(map(self._is_value, filled)) or self._is_title(number, rows_below=[]):
            return None
        header = self._with_annotations(HeaderRows(self._block([number]), index + 1))
        numbers_below = self.row_numbers[header.end : header.end + _ROWS_SAMPLED_FOR_DEPTHS]
        rows_below = [self._sheet.rows[below] for below in numbers_below]
        if not rows_below or not any(map(self._is_value, rows_below[0])):
            return None
        depth_columns = find_depth_columns(rows_below, self._vocabulary)
        if not depth_columns or any(cell_at(cells, position) is None for position in depth_columns):
            return None
        for position, name in depth_columns.items():
            heading = header.block.headings[position]
            header.block.matches[position] = [self.match_as(name, heading, Rank.WEAK)]
        return header

    def _with_annotations(self, header: HeaderRows) -> HeaderRows:
        """Joins the rows of units and methods to the header, also where comments lie between."""
        block = header.block
        comments: list[int] = []
        following = self.row_numbers[header.end : header.end + _MAX_ANNOTATION_ROWS]
        for index, number in enumerate(following, header.end):
            kind = self._annotations.kind(self._sheet.rows[number])
            if kind is None:
                break
            if kind == "comment":
                comments.append(number)
                continue
            (texts,) = self._header_lines([number], is_annotation=True)
            for position, text in enumerate(texts[: len(block.headings)]):
                self._annotate(block, position, text, is_unit=kind == "units")
            header = HeaderRows(block, index + 1, tuple(comments))
        return header

    def match_annotated(self, heading: Heading, text: str, earlier: list[Match], *, is_unit: bool) -> list[Match]:
        """The matches of a heading once a unit or a method is added to it. `earlier` are those without it.

        A column stays known if the text only adds words. It does not if the text is a unit that cannot be its own.
        """
        annotated = heading._replace(lines=(*heading.lines, text))
        matches = [match for match in self.match(annotated) if match.rank != Rank.PARTIAL]
        if matches or not is_unit:
            return matches or earlier
        if earlier and (earlier[0].unit or not self._vocabulary.field(earlier[0].field).quantity):
            return earlier
        unit = self._units.split(text).unit
        return self.match(heading._replace(lines=(*heading.lines, unit))) if unit else []

    def _annotate(self, block: Block, position: int, text: str, *, is_unit: bool) -> None:
        heading = block.headings[position]
        if heading.lines and any(sign.isalnum() or sign in "%‰" for sign in text):
            block.matches[position] = self.match_annotated(heading, text, block.matches[position], is_unit=is_unit)
            block.headings[position] = heading._replace(lines=(*heading.lines, text))

    def _extends_window(self, start: int, index: int) -> bool:
        """Whether the row at `index` could be a line of a header whose rows begin at `start`."""
        if index >= min(start + MAX_HEADER_ROWS, len(self.row_numbers)):
            return False
        cells = self._sheet.rows[self.row_numbers[index]]
        filled = filled_cells(cells)
        follows_empty_row = index > start and self.row_numbers[index] > self.row_numbers[index - 1] + 1
        if follows_empty_row or self._content.markers(filled):
            return False
        values = [cell for cell in filled if self._is_value(cell)]
        # A header may hold many ranges, as of depths or particle sizes, but few other values.
        if index == start:
            return len(values) <= len(filled) / 2 or all(isinstance(cell, str) and "-" in cell for cell in values)
        if self._annotations.stated_kind(cells) or self._annotations.kind(cells) == "comment":
            return False
        if self._starts_data(cells, values, header_above=self._block(self.row_numbers[start:index])):
            return False
        if values and self._is_like_next_row(index):
            return False
        return len(values) <= len(filled) / 3 or all(map(_is_range, values))

    def _is_like_next_row(self, index: int) -> bool:
        """Whether the row has a value above a value, and a word above the same word, as data rows have."""
        if index + 1 == len(self.row_numbers):
            return False
        pairs = list(zip(self._sheet.rows[self.row_numbers[index]], self._sheet.rows[self.row_numbers[index + 1]]))
        shares_word = any(cell == below and cell is not None and not self._is_value(cell) for cell, below in pairs)
        return shares_word and any(self._is_value(cell) and self._is_value(below) for cell, below in pairs)

    def _is_value(self, cell: Cell) -> bool:
        return self._content.is_number_or_coordinate(cell) or self._content.is_depth(cell)

    def _starts_data(self, cells: list[Cell], values: list[Cell], *, header_above: Block) -> bool:
        """Whether the row has a name with a digit, or a value, in a column whose header is sure."""
        if sum(map(bool, header_above.matches)) < 2:
            return False
        for cell, matches in zip(cells, header_above.matches):
            if cell is None or not matches or matches[0].rank > Rank.SURE:
                continue
            name = matches[0].field
            if name == IGNORE or self._units.is_unit(cell_text(cell)):
                continue
            if name in _NAME_FIELDS and any(map(str.isdigit, cell_text(cell))):
                return True
            if self._vocabulary.field(name).type != "text" and cell in values:
                return True
        return False

    def _is_title(self, number: int, *, rows_below: list[int]) -> bool:
        """Whether the row is a title, or a form's line such as "Typist: | A.B.", and so no header's top line."""
        cells = self._sheet.rows[number]
        if any(cell_text(cell).endswith(":") for cell in cells[:-1]):
            return True
        if len(filled_cells(cells)) > 1:
            return False
        if not rows_below:
            return True
        # A lone cell that stands further right than the row below starts is the title of a group of columns.
        return _first_filled_position(cells) <= _first_filled_position(self._sheet.rows[rows_below[0]])

    def _block(self, numbers: list[int]) -> Block:
        """The block that has these rows as its header."""
        headings = self._headings(self._header_lines(numbers))
        return Block(numbers[0], headings, [self.match(heading) for heading in headings])

    def _header_lines(self, numbers: list[int], *, is_annotation: bool = False) -> list[list[str]]:
        """The rows' texts, all of one width, with a merged cell's text repeated in each of its columns."""
        lines = [list(map(self.header_text, self._sheet.rows[number])) for number in numbers]
        if is_annotation and self._annotations.stated_kind(self._sheet.rows[numbers[0]]):
            lines[0][0] = ""  # "UNITS" names the row, and is no unit of the first column
        width = max(map(len, lines))
        lines = [line + [""] * (width - len(line)) for line in lines]
        for merged in self._sheet.merged:
            if merged.first_row in numbers and merged.first_column < width:
                line = lines[numbers.index(merged.first_row)]
                for position in range(merged.first_column + 1, min(merged.last_column + 1, width)):
                    line[position] = line[merged.first_column]
        return lines

    def header_text(self, cell: Cell) -> str:
        """A cell's text as a line of a heading."""
        typed = cell_text(cell)
        # `tidy` would turn the degree sign of "Long º" into an O, which means west.
        if not typed.isascii() and parse_axis_header(typed, self._vocabulary):
            return normalise_angle_marks(typed)
        return tidy(typed)

    def _headings(self, lines: list[list[str]]) -> list[Heading]:
        """Each column's heading. A title in the top line also spans the empty cells to its right."""
        left_neighbours = ["", *lines[0][:-1]]
        right_neighbours = [*lines[0][1:], ""]
        headings = []
        group_title = None
        for (top, *lower), left, right in zip(zip(*lines), left_neighbours, right_neighbours):
            texts = tuple(text for text in (top, *lower) if text)
            if top:
                has_subheader = lower and lower[0] and not self._units.is_unit(lower[0])
                group_title = top if has_subheader else None
                headings.append(Heading(texts, is_in_group=not right or top in (left, right)))
            elif texts and group_title:
                headings.append(Heading(texts, group_title, is_in_group=True))
            else:
                headings.append(Heading(texts))
        return headings

    def match(self, heading: Heading) -> list[Match]:
        """The field that the user gives to the heading, or else those that the vocabulary does."""
        if not heading.lines:
            return []
        if name := self._stated_field(heading):
            return [self.match_as(name, heading, Rank.STATED)]
        return self._matcher.match(heading)

    def match_as(self, name: str, heading: Heading, rank: Rank) -> Match:
        """The match for a field that is known from elsewhere, with the unit that the heading states."""
        match = Match(rank, 0, name, unit=self._units.split(heading.text).unit)
        return self._matcher.with_imperial_unit(match, heading)

    def _stated_field(self, heading: Heading) -> str | None:
        """The field that the user's `columns` gives to the heading, to its lower lines, or to any one line."""
        for index, line in enumerate(heading.lines):
            for text in (" ".join(heading.lines[index:]), line):
                if name := self._stated_fields.get(_header_key(text)):
                    return name
        return None


def _header_key(header: str) -> str:
    """A header of nothing but signs, such as "%", would fold to an empty text."""
    return text_key(header) or header


def _is_range(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.search(r"\d-\d|^[<>]", tidy(cell)))


def _first_filled_position(cells: list[Cell]) -> int:
    return next(position for position, cell in enumerate(cells) if cell is not None)


def _named_fields(block: Block) -> list[Match]:
    """One match for each field that is some column's likeliest."""
    return list({matches[0].field: matches[0] for matches in block.matches if matches}.values())


def _names_enough_fields(block: Block, is_below_table: bool) -> bool:
    """Whether the rows name enough fields, and surely enough, to be taken for a header."""
    matches = _named_fields(block)
    if is_below_table:  # among data rows, two short words such as "C" and "N" prove nothing
        return sum(match.rank != Rank.WEAK for match in matches) >= 2
    if sum(match.rank <= Rank.WEAK for match in matches) >= _MIN_WEAK_FIELDS:
        return True
    if len(matches) >= 2:
        return any(match.field in _KEY_FIELDS or match.rank <= Rank.SURE or match.unit for match in matches)
    headed_columns = sum(bool(heading.lines) for heading in block.headings)
    return headed_columns >= 2 and any(match.field in _KEY_FIELDS and match.rank <= Rank.SURE for match in matches)


def _header_score(header: HeaderRows) -> tuple[int, int, int]:
    """More fields, exact spellings and units score higher. Of equal headers, the one with the most rows wins."""
    points = 0
    for match in _named_fields(header.block):
        points += 2
        if match.rank <= Rank.WEAK:
            points += 1
        if match.unit is not None:
            points += 1
    return points, header.end, -header.block.first_row
