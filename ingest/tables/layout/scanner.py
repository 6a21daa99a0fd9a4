"""Walks down a sheet, and sorts its rows into headers, data rows, markers and comments."""

from itertools import pairwise
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE, Hints
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_at, cell_text
from soilbook.ingest.tables.layout.annotations import AnnotationRecogniser
from soilbook.ingest.tables.layout.block import Block, Layout
from soilbook.ingest.tables.layout.content import ContentRecogniser, filled_cells
from soilbook.ingest.tables.layout.header_rows import HeaderFinder, HeaderRows

_MAX_CELLS_IN_MARKER_ROW = 3
_MIN_NUMBERS_IN_STRAY_ROW = 3  # a row with fewer is taken for a comment
_MAX_LABEL_CHARACTERS = 24
_MAX_LABEL_WORDS = 2
_ROWS_COMPARED = 30
_MIN_CELLS_ALIKE = 2
_MIN_STATISTICS_IN_ROW = 3


class _Likeness(NamedTuple):
    """How a row's cells compare with the columns above them."""

    alike: int  # values under values, and words that their column has already
    unlike: int  # words under values


def scan_sheet(sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> Layout:
    """Finds the sheet's tables, and what its other rows are."""
    return _Scanner(sheet, vocabulary, hints).scan()


class _Scanner:
    """The state of the walk down one sheet: the layout so far, and the block under whose header it is."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> None:
        self.sheet = sheet
        self.vocabulary = vocabulary
        self.is_stated_plain = hints.shape == "plain"
        self.words = words_of(vocabulary)
        self.annotations = AnnotationRecogniser(vocabulary)
        self.content = ContentRecogniser(vocabulary)
        self.header_finder = HeaderFinder(sheet, vocabulary, hints)
        self.layout = Layout()
        self.block: Block | None = None
        # The positions of that block's columns
        self.depth_columns: list[int] = []
        self.number_columns: list[int] = []
        self.label_column: int | None = None
        self.is_among_statistics = False  # below a row of "Mean" under that block's data

    def scan(self) -> Layout:
        index = 0
        while index < len(self.header_finder.row_numbers):
            index = self._sort_row(index)
        for block in list(self.layout.blocks):
            if not self._has_any_number(block):
                self.layout.blocks.remove(block)
                self.layout.skipped += block.rows
        return self.layout

    def _sort_row(self, index: int) -> int:
        """Notes what the row at this index is. Returns the index of the next row, which follows any whole header."""
        number = self.header_finder.row_numbers[index]
        cells = self.sheet.rows[number]
        filled = filled_cells(cells)
        markers = self.content.markers(filled) if len(filled) <= _MAX_CELLS_IN_MARKER_ROW else {}
        if markers:
            self.layout.markers[number] = markers
        elif self._starts_statistics(filled) or self._continues_statistics(cells):
            self.is_among_statistics = True
            self.layout.skipped.append(number)
        elif self.block and self._has_values(cells):
            self.is_among_statistics = False
            if (
                self._is_summary(filled)
                or is_row_of_zeros(cells, self.label_column)
                or is_row_of_column_numbers(filled)
            ):
                self.layout.skipped.append(number)
            else:
                self.block.rows.append(number)
        elif self.block and self.annotations.stated_kind(cells) == "comment":
            self.layout.skipped.append(number)
        elif header := self._find_header(index):
            self._take_header(header, index)
            return header.end
        elif self.block and self._is_sparse_data_row(cells, filled):
            self.block.rows.append(number)
        elif sum(map(_holds_number, filled)) >= _MIN_NUMBERS_IN_STRAY_ROW:
            self.layout.stray.append(number)
        else:
            self._leave_unread(number)
        return index + 1

    def _find_header(self, index: int) -> HeaderRows | None:
        if self.block is None:
            return self.header_finder.find(index, is_below_table=False) or self.header_finder.find_by_depths(index)
        header = self.header_finder.find(index, is_below_table=True)
        if header is None or header.block.headings == self.block.headings:
            return header
        numbers = self.header_finder.row_numbers[index : header.end]
        return None if self._continue_table(numbers) else header

    def _continue_table(self, numbers: list[int]) -> bool:
        """Whether rows that name fields are data all the same, as "Clay" in a column of textures is.

        A header puts words where the rows above have numbers, or stands apart from them.
        """
        assert self.block is not None
        numbers_above = self.block.rows[-_ROWS_COMPARED:]
        if not numbers_above:
            return False
        rows_above = [self.sheet.rows[number] for number in numbers_above]
        first_row = self._compare(self.sheet.rows[numbers[0]], rows_above)
        if first_row.alike > first_row.unlike and first_row.alike >= _MIN_CELLS_ALIKE:
            return True
        is_adjacent = numbers[0] == numbers_above[-1] + 1
        return is_adjacent and not any(self._compare(self.sheet.rows[number], rows_above).unlike for number in numbers)

    def _compare(self, cells: list[Cell], rows_above: list[list[Cell]]) -> _Likeness:
        alike = 0
        unlike = 0
        for position, cell in enumerate(cells):
            if self._is_empty(cell):
                continue
            column = [cell_at(cells_above, position) for cells_above in rows_above]
            above = [other for other in column if not self._is_empty(other)]
            value_count = sum(map(self._is_value, above))
            if cell in above or (value_count and self._is_value(cell)):
                alike += 1
            elif value_count > len(above) / 2:
                unlike += 1
        return _Likeness(alike, unlike)

    def _is_empty(self, cell: Cell) -> bool:
        """Words such as "n/a" fit any column, as an empty cell does."""
        return cell is None or (isinstance(cell, str) and self.words.meaning(tidy(cell)) is not None)

    def _is_value(self, cell: Cell) -> bool:
        return _holds_number(cell) or self.content.is_depth(cell)

    def _take_header(self, header: HeaderRows, index: int) -> None:
        """The header may start some rows below the index at which it was looked for."""
        for number in self.header_finder.row_numbers[index : header.end]:
            if number < header.block.first_row:
                self._leave_unread(number)
        self.layout.skipped += header.comments
        self._start_block(header.block)

    def _leave_unread(self, number: int) -> None:
        """Text above the first header is a title, and so is a form's line such as "Year: | 1971"."""
        filled = filled_cells(self.sheet.rows[number])
        is_form_line = any(cell_text(cell).endswith(":") for cell in filled)
        may_be_data = len(filled) > 1 and not is_form_line and any(map(_holds_number, filled))
        if self.block or may_be_data:
            self.layout.skipped.append(number)
        else:
            self.layout.titles.append(number)

    def _start_block(self, block: Block) -> None:
        """A header that only repeats the one above starts no new block."""
        self.is_among_statistics = False
        if self.block and self.block.headings == block.headings:
            return
        self.block = block
        block.is_stated_plain = self.is_stated_plain
        self.layout.blocks.append(block)
        self.depth_columns = self._columns_of_type(block, ("depth", "limit"))
        self.number_columns = self._columns_of_type(block, ("number", "coordinate"))
        self.label_column = block.likeliest_column("label", "site")

    def _columns_of_type(self, block: Block, field_types: tuple[str, ...]) -> list[int]:
        return [
            position
            for position, matches in enumerate(block.matches)
            if matches and matches[0].field != IGNORE and self.vocabulary.field(matches[0].field).type in field_types
        ]

    def _has_values(self, cells: list[Cell]) -> bool:
        """Whether the row has a depth or a number where the block's header expects one."""
        if any(self.content.is_depth(cell_at(cells, position)) for position in self.depth_columns):
            return True
        return any(self.content.is_number_or_coordinate(cell_at(cells, position)) for position in self.number_columns)

    def _is_summary(self, filled: list[Cell]) -> bool:
        return text_key(cell_text(filled[0])) in self.words.summary

    def _starts_statistics(self, filled: list[Cell]) -> bool:
        """Whether a row under the data says "Mean" in one column after another."""
        last = filled[-1]
        if not (self.block and self.block.rows and isinstance(last, str)):
            return False
        count = filled.count(last)
        return count >= _MIN_STATISTICS_IN_ROW and count > len(filled) / 2 and self._is_summary([last])

    def _continues_statistics(self, cells: list[Cell]) -> bool:
        """The data go on only with a row that has a depth, or a label in a table without depths."""
        if not self.is_among_statistics or not self._has_values(cells):
            return False
        if self.depth_columns:
            return not any(self.content.is_depth(cell_at(cells, position)) for position in self.depth_columns)
        return cell_at(cells, self.label_column) is None

    def _is_sparse_data_row(self, cells: list[Cell], filled: list[Cell]) -> bool:
        """A row with nothing readable in the known columns may still be a sample, or name the profile below it."""
        label = cell_text(cell_at(cells, self.label_column))
        is_short = 0 < len(label) <= _MAX_LABEL_CHARACTERS
        looks_like_label = is_short and len(label.split()) <= _MAX_LABEL_WORDS and any(map(str.isdigit, label))
        if len(filled) == 1:
            return looks_like_label and not label.endswith(".")  # "1971. god." is a comment
        if self._is_summary(filled):
            return False
        return looks_like_label or any(map(_holds_number, filled)) or (is_short and len(filled) > 2)

    def _has_any_number(self, block: Block) -> bool:
        """A list of column names, as on a sheet of metadata, can look like a header but has no numbers under it."""
        return any(
            (isinstance(cell, str) and cell[:1].isdigit()) or self.content.is_number_or_coordinate(cell)
            for number in block.rows
            for cell in self.sheet.rows[number]
        )


def _holds_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return parse_number(tidy(cell)) is not None
    return cell is not None


def is_row_of_zeros(cells: list[Cell], label_column: int | None) -> bool:
    """Formulas that were copied too far down show 0 in every column, even in that of the labels."""
    if cell_at(cells, label_column) != 0:
        return False
    filled = filled_cells(cells)
    return len(filled) > 1 and all(cell == 0 for cell in filled)


def is_row_of_column_numbers(filled: list[Cell]) -> bool:
    """Printed tables often number their columns 1, 2, 3, 4 and so on in a row under the header."""
    if len(filled) < 4 or cell_text(filled[0]) != "1":
        return False
    texts = [cell_text(cell) for cell in filled]
    if not all(text.isdecimal() and len(text) < 4 for text in texts):
        return False
    return all(int(right) == int(left) + 1 for left, right in pairwise(texts))
