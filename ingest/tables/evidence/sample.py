"""The state that the steps of revising a block's matches share."""

from itertools import islice

from soilbook.config.lexicon import Vocabulary
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.agreement import number_in
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.layout.block import Block

_ROWS_SAMPLED = 40


class TableSample:
    """A block's headers, the matches so far, and a few rows of numbers. Columns are given by their positions."""

    def __init__(self, block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> None:
        self.headings = block.headings
        self.matches = list(block.matches)
        self.vocabulary = vocabulary
        self._cells_by_column = cells_by_column

    def open_positions(self) -> list[int]:
        """The columns that the user has not named."""
        return [
            position for position, matches in enumerate(self.matches) if not matches or matches[0].rank != Rank.STATED
        ]

    def find(self, name: str) -> tuple[int, Match] | None:
        """The position and the match of the best column for a field, among those that have any number."""
        candidates = [
            (match.rank, match.order, position, match)
            for position, matches in enumerate(self.matches)
            for match in matches
            if match.field == name
        ]
        for _, _, position, match in sorted(candidates):
            if self.rows_of_numbers([position], limit=1):
                return position, match
        return None

    def rows_of_numbers(self, positions: list[int], limit: int = _ROWS_SAMPLED) -> list[list[float]]:
        """The first rows that have a number in each of these columns, none negative and not all 0."""
        rows = []
        columns = [self._cells_by_column[position] for position in positions]
        filled_rows = (cells for cells in zip(*columns) if None not in cells)
        for cells in islice(filled_rows, 5 * _ROWS_SAMPLED):
            numbers = [number for number in map(number_in, cells) if number is not None and number >= 0]
            if len(numbers) == len(positions) and any(numbers):
                rows.append(numbers)
                if len(rows) == limit:
                    break
        return rows
