"""Finds the tables in a sheet: their headers, their data rows, and the markers and comments among them."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE, Hints
from soilbook.config.spelling import fold, tidy
from soilbook.ingest.cells.degrees import is_coordinate, plain_marks
from soilbook.ingest.cells.depths import parse_depth
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import split_easting
from soilbook.ingest.formats.sheet import Cell, Sheet, shown
from soilbook.ingest.tables.axis_headers import parse_axis_header
from soilbook.ingest.tables.headers import STATED, WEAK, Heading, Match, matcher_of

MAX_HEADER_ROWS = 5
ANCHORS = ("label", "site", "lab_number", "depth", "top_cm", "x")


@dataclass
class Block:
    """One header and the rows under it, also where the header is repeated down the sheet."""

    first_row: int
    headings: list[Heading]
    matches: list[list[Match]]
    rows: list[int] = field(default_factory=list)

    def position(self, *names: str) -> int | None:
        """The likeliest column of any of these fields, before the values have had their say."""
        offers = [(found[0], index) for index, found in enumerate(self.matches) if found and found[0].field in names]
        return min(offers)[1] if offers else None


@dataclass
class Layout:
    blocks: list[Block] = field(default_factory=list)
    markers: dict[int, dict[str, str]] = field(default_factory=dict)
    skipped: list[int] = field(default_factory=list)  # comments, legends and summaries
    stray: list[int] = field(default_factory=list)  # rows of numbers outside any table


def holds_number(cell: Cell) -> bool:
    return cell is not None and (not isinstance(cell, str) or parse_number(tidy(cell)) is not None)


def at(cells: list[Cell], position: int | None) -> Cell:
    return cells[position] if position is not None and position < len(cells) else None


class Scanner:
    """Walks down one sheet."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> None:
        self.sheet, self.vocabulary = sheet, vocabulary
        self.matcher, self.words = matcher_of(vocabulary), words_of(vocabulary)
        self.stated = {fold(header) or header: name for header, name in hints.columns.items()}
        self.numbers = sorted(sheet.rows)
        self.layout = Layout()
        self.block: Block | None = None
        self.valued: list[int] = []  # the block's columns of numbers and depths
        self.depths: list[int] = []
        self.label: int | None = None

    def scan(self) -> Layout:
        index = 0
        while index < len(self.numbers):
            number = self.numbers[index]
            cells = self.sheet.rows[number]
            filled: list[Cell] = [cell for cell in cells if cell is not None]
            index += 1
            if len(filled) <= 3 and (markers := self._markers(filled)):
                self.layout.markers[number] = markers
            elif self.block and self._has_values(cells, filled):
                summary = fold(shown(filled[0])) in self.words.summary or _counts_columns(filled)
                (self.layout.skipped if summary else self.block.rows).append(number)
            elif header := self._header_at(index - 1):
                index = self._open(*header)
            elif self.block and self._is_sparse_row(cells, filled):
                self.block.rows.append(number)
            elif sum(map(holds_number, filled)) >= 3:
                self.layout.stray.append(number)
            elif self.block:
                self.layout.skipped.append(number)
        self.layout.blocks = [block for block in self.layout.blocks if self._is_table(block)]
        return self.layout

    def _is_table(self, block: Block) -> bool:
        """A list of column names, as on a sheet of metadata, can look like a header but has no numbers under it."""
        return any(
            cell is not None and (not isinstance(cell, str) or cell[:1].isdigit() or self._is_value(cell, depth=False))
            for number in block.rows
            for cell in self.sheet.rows[number]
        )

    def _markers(self, filled: list[Cell]) -> dict[str, str]:
        if not isinstance(filled[0], str) or filled[0][:1].isdigit():
            return {}
        found = self.words.markers(" ".join(map(shown, filled)))
        # A row for profile "P1" is no marker for page 1, and a header "Section, Profile, x" is none for a section.
        looks_like_label = re.fullmatch(r"[^\W\d]\d+", filled[0].strip())
        is_header = len(filled) > 1 and any(self.matcher.match_text(shown(cell)) for cell in filled[1:])
        return {} if looks_like_label or is_header else found

    def _is_value(self, cell: Cell, depth: bool) -> bool:
        if not isinstance(cell, str):
            return cell is not None
        if depth:
            return parse_depth(cell, self.words) is not None and not self.matcher.is_size(cell)
        text = tidy(cell)
        is_number = parse_number(text) is not None or is_coordinate(split_easting(cell, self.words)[1], self.words)
        return is_number and not self.matcher.is_size(text)

    def _has_values(self, cells: list[Cell], filled: list[Cell]) -> bool:
        if any(self._is_value(at(cells, position), depth=True) for position in self.depths):
            return True
        return any(self._is_value(at(cells, position), depth=False) for position in self.valued)

    def _is_sparse_row(self, cells: list[Cell], filled: list[Cell]) -> bool:
        """A row with nothing readable in the known columns may still be a sample, or name the profile below it."""
        label = shown(at(cells, self.label))
        named = len(label) <= 24 and len(label.split()) <= 2 and any(map(str.isdigit, label))
        if len(filled) == 1:
            return named and not label.endswith(".")
        if fold(shown(filled[0])) in self.words.summary:
            return False
        return named or any(map(holds_number, filled)) or (bool(label) and len(filled) > 2 and len(label) <= 24)

    def _match(self, heading: Heading) -> list[Match]:
        for start in range(len(heading.lines)):
            for text in (" ".join(heading.lines[start:]), heading.lines[start]):
                if name := self.stated.get(fold(text) or text):
                    match = Match(STATED, 0, name, self.matcher.split_unit(heading.text)[1])
                    return [self.matcher.with_length_unit(match, heading)]
        return self.matcher.match(heading) if heading.lines else []

    def _header_at(self, index: int) -> tuple[Block, int] | None:
        """The best header that starts at this row or just below it, and the index of the row after it."""
        end = index
        while end < min(index + MAX_HEADER_ROWS, len(self.numbers)) and self._could_be_header(index, end):
            end += 1
        best: tuple[tuple[int, int, int], Block, int] | None = None
        for last in range(index + 1, end + 1):
            for first in range(index, last):
                if not self._is_title(self.numbers[first], self.numbers[first + 1 : last]):
                    block = self._block(self.numbers[first:last])
                    known = {found[0].field: found[0] for found in block.matches if found}
                    score = (
                        sum(2 + (match.rank <= WEAK) + (match.unit is not None) for match in known.values()),
                        last,
                        -first,
                    )
                    if self._qualifies(block, known) and (best is None or score > best[0]):
                        best = score, block, last
        if best is None:
            return None
        # A full window may end on a part of the header; the next try starts one row further down.
        _, block, after = best
        cut_short = end == index + MAX_HEADER_ROWS and block.first_row != self.numbers[index]
        return None if cut_short else (block, after)

    def _qualifies(self, block: Block, known: dict[str, Match]) -> bool:
        if self.block:  # among data rows, two short words such as "C" and "N" prove nothing
            return sum(match.rank != WEAK for match in known.values()) >= 2
        named = sum(bool(heading.lines) for heading in block.headings)
        return (len(known) >= 2 and any(name in ANCHORS or known[name].rank < WEAK for name in known)) or (
            named >= 2 and any(match.rank < WEAK and name in ANCHORS for name, match in known.items())
        )

    def _could_be_header(self, first: int, index: int) -> bool:
        cells = self.sheet.rows[self.numbers[index]]
        filled: list[Cell] = [cell for cell in cells if cell is not None]
        if (index > first and self.numbers[index] > self.numbers[index - 1] + 1) or self._markers(filled):
            return False
        values = [cell for cell in filled if self._is_value(cell, False) or self._is_value(cell, True)]
        if index == first:
            return len(values) <= len(filled) / 2 or all(isinstance(cell, str) and "-" in cell for cell in values)
        # Under a known header line, anything in the label's or a measurement's column starts the data.
        above = self._block(self.numbers[first:index])
        for cell, found in zip(cells, above.matches):
            if (
                found
                and cell is not None
                and found[0].rank < WEAK
                and found[0].field != IGNORE
                and not self.matcher.is_unit(shown(cell))
            ):
                kind = self.vocabulary.field(found[0].field).type
                is_name = found[0].field in ("label", "site", "lab_number") and any(map(str.isdigit, shown(cell)))
                if (is_name or (kind != "text" and cell in values)) and sum(map(bool, above.matches)) > 1:
                    return False
        return len(values) <= len(filled) / 3 or all(
            isinstance(cell, str) and re.search(r"\d-\d|^[<>]", tidy(cell)) for cell in values
        )

    def _is_title(self, number: int, below: list[int]) -> bool:
        cells = self.sheet.rows[number]
        filled = [position for position, cell in enumerate(cells) if cell is not None]
        if any(shown(cell).endswith(":") for cell in cells[:-1]):
            return True
        if len(filled) > 1 or not below:
            return len(filled) < 2
        start = next(position for position, cell in enumerate(self.sheet.rows[below[0]]) if cell is not None)
        return filled[0] <= start

    def _header_text(self, typed: str) -> str:
        """`tidy` would turn the degree sign of "Long º" into an O, which means west."""
        if not typed.isascii() and parse_axis_header(typed, self.vocabulary):
            return plain_marks(typed)
        return tidy(typed)

    def _block(self, numbers: list[int]) -> Block:
        grid = [[self._header_text(shown(cell)) for cell in self.sheet.rows[number]] for number in numbers]
        width = max(map(len, grid))
        grid = [line + [""] * (width - len(line)) for line in grid]
        for top, _, left, right in self.sheet.merged:
            if top in numbers and left < width:
                line = grid[numbers.index(top)]
                for position in range(left + 1, min(right + 1, width)):
                    line[position] = line[left]
        headings, group = [], None
        tops = ["", *grid[0], ""]
        for position, (top, *lower) in enumerate(zip(*grid)):
            if top:
                group = top if any(line and not self.matcher.is_unit(line) for line in lower[:1]) else None
            lines = tuple(filter(None, (top, *lower)))
            inherited = group if lines and not top else None
            spans = tops[position + 2] == "" or top in (tops[position], tops[position + 2])
            headings.append(Heading(lines, inherited, bool(inherited or (top and spans))))
        return Block(numbers[0], headings, [self._match(heading) for heading in headings])

    def _open(self, block: Block, after: int) -> int:
        if self.block is None or self.block.headings != block.headings:
            self.block = block
            self.layout.blocks.append(block)
            kinds = [
                self.vocabulary.field(found[0].field).type if found and found[0].field != IGNORE else "text"
                for found in block.matches
            ]
            self.depths = [position for position, kind in enumerate(kinds) if kind in ("depth", "limit")]
            self.valued = [position for position, kind in enumerate(kinds) if kind in ("number", "coordinate")]
            self.label = block.position("label", "site")
        return after


def _counts_columns(filled: list[Cell]) -> bool:
    """Printed tables often number their columns in a row under the header."""
    if len(filled) < 4 or shown(filled[0]) != "1":
        return False
    texts = [shown(cell) for cell in filled]
    return all(text.isdecimal() and len(text) < 4 for text in texts) and all(
        int(b) == int(a) + 1 for a, b in pairwise(texts)
    )
