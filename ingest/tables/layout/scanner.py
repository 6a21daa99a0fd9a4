"""Walks down a sheet, and sorts its rows into headers, data rows, markers and comments."""

from itertools import pairwise

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE, Hints
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_at, cell_text
from soilbook.ingest.tables.layout.block import Block, Layout
from soilbook.ingest.tables.layout.content import ContentRecogniser, filled_cells
from soilbook.ingest.tables.layout.header_rows import HeaderFinder

_MAX_CELLS_IN_MARKER_ROW = 3
_MIN_NUMBERS_IN_STRAY_ROW = 3  # a row with fewer is taken for a comment
_MAX_LABEL_CHARACTERS = 24
_MAX_LABEL_WORDS = 2


def scan_sheet(sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> Layout:
    """Finds the sheet's tables, and what its other rows are."""
    return _Scanner(sheet, vocabulary, hints).scan()


class _Scanner:
    """The state of the walk down one sheet: the layout so far, and the block under whose header it is."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> None:
        self.sheet = sheet
        self.vocabulary = vocabulary
        self.summary_words = words_of(vocabulary).summary
        self.content = ContentRecogniser(vocabulary)
        self.header_finder = HeaderFinder(sheet, vocabulary, hints)
        self.layout = Layout()
        self.block: Block | None = None
        # The positions of that block's columns
        self.depth_columns: list[int] = []
        self.number_columns: list[int] = []
        self.label_column: int | None = None

    def scan(self) -> Layout:
        row_numbers = self.header_finder.row_numbers
        index = 0
        while index < len(row_numbers):
            number = row_numbers[index]
            cells = self.sheet.rows[number]
            filled = filled_cells(cells)
            next_index = index + 1
            markers = self.content.markers(filled) if len(filled) <= _MAX_CELLS_IN_MARKER_ROW else {}
            if markers:
                self.layout.markers[number] = markers
            elif self.block and self._has_values(cells):
                if self._is_summary(filled) or _is_row_of_column_numbers(filled):
                    self.layout.skipped.append(number)
                else:
                    self.block.rows.append(number)
            elif header := self.header_finder.find(index, is_below_table=self.block is not None):
                self._start_block(header.block)
                next_index = header.end
            elif self.block and self._is_sparse_data_row(cells, filled):
                self.block.rows.append(number)
            elif sum(map(_holds_number, filled)) >= _MIN_NUMBERS_IN_STRAY_ROW:
                self.layout.stray.append(number)
            elif self.block:
                self.layout.skipped.append(number)
            index = next_index
        self.layout.blocks = [block for block in self.layout.blocks if self._has_any_number(block)]
        return self.layout

    def _start_block(self, block: Block) -> None:
        """A header that only repeats the one above starts no new block."""
        if self.block and self.block.headings == block.headings:
            return
        self.block = block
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
        return text_key(cell_text(filled[0])) in self.summary_words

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


def _is_row_of_column_numbers(filled: list[Cell]) -> bool:
    """Printed tables often number their columns 1, 2, 3, 4 and so on in a row under the header."""
    if len(filled) < 4 or cell_text(filled[0]) != "1":
        return False
    texts = [cell_text(cell) for cell in filled]
    if not all(text.isdecimal() and len(text) < 4 for text in texts):
        return False
    return all(int(right) == int(left) + 1 for left, right in pairwise(texts))
