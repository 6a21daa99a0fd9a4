"""Finds a table's header, which may take several rows and stand under a title."""

import re
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE, Hints
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.cells.degrees import normalise_angle_marks
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_text
from soilbook.ingest.tables.headers.axes import parse_axis_header
from soilbook.ingest.tables.headers.heading import Heading, Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
from soilbook.ingest.tables.layout.block import Block
from soilbook.ingest.tables.layout.content import ContentRecogniser, filled_cells

MAX_HEADER_ROWS = 5
_NAME_FIELDS = ("label", "site", "lab_number")
_KEY_FIELDS = (*_NAME_FIELDS, "depth", "top_cm", "x")  # they say which profile or horizon a row is about


class HeaderRows(NamedTuple):
    """A header that was found in a sheet."""

    block: Block  # with no data rows yet
    end: int  # the index of the first row after it


class HeaderFinder:
    """Looks for headers in one sheet. A row's `index` is its place in `row_numbers`, which has no empty rows."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> None:
        self.row_numbers = sorted(sheet.rows)
        self._sheet = sheet
        self._vocabulary = vocabulary
        self._matcher = matcher_of(vocabulary)
        self._units = unit_finder_of(vocabulary)
        self._content = ContentRecogniser(vocabulary)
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
        return None if may_be_cut_short else best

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
        if self._starts_data(cells, values, header_above=self._block(self.row_numbers[start:index])):
            return False
        return len(values) <= len(filled) / 3 or all(map(_is_range, values))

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
        return Block(numbers[0], headings, [self._match(heading) for heading in headings])

    def _header_lines(self, numbers: list[int]) -> list[list[str]]:
        """The rows' texts, all of one width, with a merged cell's text repeated in each of its columns."""
        lines = [list(map(self._header_text, self._sheet.rows[number])) for number in numbers]
        width = max(map(len, lines))
        lines = [line + [""] * (width - len(line)) for line in lines]
        for merged in self._sheet.merged:
            if merged.first_row in numbers and merged.first_column < width:
                line = lines[numbers.index(merged.first_row)]
                for position in range(merged.first_column + 1, min(merged.last_column + 1, width)):
                    line[position] = line[merged.first_column]
        return lines

    def _header_text(self, cell: Cell) -> str:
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

    def _match(self, heading: Heading) -> list[Match]:
        if not heading.lines:
            return []
        if name := self._stated_field(heading):
            match = Match(Rank.STATED, 0, name, unit=self._units.split(heading.text).unit)
            return [self._matcher.with_imperial_unit(match, heading)]
        return self._matcher.match(heading)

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
    if len(matches) >= 2:
        return any(match.field in _KEY_FIELDS or match.rank <= Rank.SURE for match in matches)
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
