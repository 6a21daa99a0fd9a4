"""The state that the steps of revising a block's matches share."""

from itertools import islice
from statistics import median
from typing import NamedTuple

from soilbook.config.lexicon import Field, Vocabulary
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.agreement import number_in
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.layout.block import Block

MIN_ROWS = 3  # fewer could agree by chance
_ROWS_SAMPLED = 40
_ROWS_SEARCHED = 200
_MIN_SHARE_OF_ROWS = 0.8


class Found(NamedTuple):
    """A column, and its match for the field that was looked for."""

    position: int
    match: Match


class TableSample:
    """A block's headers, the matches so far, and a few rows of numbers. Columns are given by their positions."""

    def __init__(self, block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> None:
        self.headings = block.headings
        self.matches = list(block.matches)
        self.vocabulary = vocabulary
        self._cells_by_column = cells_by_column
        self._missing_codes = words_of(vocabulary).missing_codes

    def open_positions(self) -> list[int]:
        """The columns that the user has not named."""
        return [
            position for position, matches in enumerate(self.matches) if not matches or matches[0].rank != Rank.STATED
        ]

    def find(self, name: str) -> Found | None:
        """The best column for a field, among those that have any number."""
        candidates = [
            (match.rank, match.order, position, match)
            for position, matches in enumerate(self.matches)
            for match in matches
            if match.field == name
        ]
        for _, _, position, match in sorted(candidates):
            if self.rows_of_numbers([position], limit=1):
                return Found(position, match)
        return None

    def without_unit(self, *names: str) -> list[Found]:
        """The best columns for these fields, where neither the header nor an earlier step gives a unit."""
        unitless = {match.field for matches in self.matches for match in matches if match.unit is None}
        columns = (self.find(name) for name in names if name in unitless)
        return [found for found in columns if found and found.match.unit is None and found.match.rank != Rank.STATED]

    def field(self, found: Found) -> Field:
        return self.vocabulary.field(found.match.field)

    def factor(self, match: Match) -> float:
        """From the match's unit to that of its field."""
        return self.vocabulary.factor(self.vocabulary.field(match.field), match.unit or "") or 1

    def is_doubtfully_large(self, found: Found) -> bool:
        values = self.numbers(found.position)
        return len(values) >= MIN_ROWS and median(values) * self.factor(found.match) > self.field(found).common_up_to

    def assume_unit(self, found: Found, unit: str) -> None:
        """A doubtful header would not have fitted its values as they are, so its column also keeps its typed name."""
        position, match = found
        is_whole = match.is_whole and match.rank <= Rank.SURE
        self.matches[position] = [match._replace(unit=unit, is_unit_assumed=True, is_whole=is_whole)]

    def mark_as_guess(self, found: Found) -> None:
        self.matches[found.position] = [match._replace(is_guess=True) for match in self.matches[found.position]]

    def numbers(self, position: int) -> list[float]:
        """Numbers above 0 from all along a column, since its first rows may be of one kind of soil."""
        cells = [cell for cell in self._cells_by_column[position] if cell is not None]
        spread = map(number_in, cells[:: len(cells) // _ROWS_SEARCHED + 1])
        numbers = [number for number in spread if number and number > 0 and number not in self._missing_codes]
        return numbers or [value for (value,) in self.rows_of_numbers([position])]

    def rows_of_numbers(self, positions: list[int], limit: int = _ROWS_SAMPLED) -> list[list[float]]:
        """The first rows that have a number in each of these columns, none negative or a code, and not all 0."""
        rows = []
        columns = [self._cells_by_column[position] for position in positions]
        filled_rows = (cells for cells in zip(*columns) if None not in cells)
        for cells in islice(filled_rows, _ROWS_SEARCHED):
            numbers = [number for number in map(number_in, cells) if number is not None and number >= 0]
            if len(numbers) == len(positions) and any(numbers) and self._missing_codes.isdisjoint(numbers):
                rows.append(numbers)
                if len(rows) == limit:
                    break
        return rows


def mostly_near(values: list[float], expected: float, tolerance: float) -> bool:
    """`tolerance` is a share of the expected value."""
    near_count = sum(abs(value - expected) <= tolerance * expected for value in values)
    return bool(values) and near_count >= _MIN_SHARE_OF_ROWS * len(values)
