"""Cuts a sheet's lines into tables by their structure alone: lines of words over lines of numbers."""

from itertools import pairwise
from typing import NamedTuple

from soilbook.config.spelling import text_key
from soilbook.ingest.formats.sheet import cell_text
from soilbook.ingest.tables.layout.content import filled_cells
from soilbook.ingest.tables.layout.scanner import is_row_of_column_numbers
from soilbook.ingest.tables.shapes.clues import Clues
from soilbook.ingest.tables.shapes.grid import Grid, Line, Title, Value

_MAX_LINES_SEARCHED = 25  # above the first line of data
_MAX_LINES_ABOVE_NAMES = 3
_MAX_LABEL_WORDS = 2
_LINES_COMPARED = 10

Piece = Grid | Line  # a table, or a line that belongs to none


class _Header(NamedTuple):
    """The lines of a header."""

    levels: list[Line]
    names: Line  # the one that names most columns


def find_grids(lines: list[Line], clues: Clues) -> list[Piece]:
    """The tables in these lines, and any lines before the first."""
    return _Segmenter(clues).run(lines)


class _Segmenter:
    """The state of the walk down the lines."""

    def __init__(self, clues: Clues) -> None:
        self.clues = clues
        self.pieces: list[Piece] = []
        self.grid: Grid | None = None
        self.names: Line | None = None  # of that grid's header

    def run(self, lines: list[Line]) -> list[Piece]:
        wordy_lines: list[Line] = []  # since the last line of data
        for above, line in zip([None, *lines], lines):
            may_be_header = bool(wordy_lines) or self.grid is None
            if not self._is_data(line, may_be_header=may_be_header) and not self._is_bare_depth(line, above):
                wordy_lines.append(line)
                continue
            if wordy_lines:
                self._take_wordy_lines(wordy_lines, first_data=line)
                wordy_lines = []
            self._add(line, is_aside=self._numbers_the_columns(line))
        self._add_wordy_lines(wordy_lines)
        for piece in self.pieces:
            if isinstance(piece, Grid):
                self._add_untitled_columns(piece)
        return self.pieces

    def _is_data(self, line: Line, *, may_be_header: bool) -> bool:
        if not any(map(self.clues.is_number, line.cells)) or self.clues.markers(line):
            return False
        if self.clues.is_form_line(line) or self.clues.heading_of_line(line):
            return False
        if not may_be_header:
            return True
        ranges = [cell for cell in line.cells if self.clues.is_depth_range(cell)]
        if ranges:  # ">60" is both a number and a range
            return len(ranges) < 2 or any(self.clues.is_number(cell) and cell not in ranges for cell in line.cells)
        return self._numbers_the_columns(line) or not self._numbers_groups(line)

    def _is_bare_depth(self, line: Line, above: Line | None) -> bool:
        """Whether the line is a horizon in which nothing was measured: a lone range in a column of depths."""
        position, *others = line.filled_positions()
        if others or above is None or above.number != line.number - 1:
            return False
        if not self.clues.is_depth_range(line.cell(position)):
            return False
        if self.clues.is_depth_range(above.cell(position)):
            return self.grid is not None and above in self.grid.lines[-1:]
        is_header = len(above.filled_positions()) > 1
        return is_header and self.clues.field_of_text(cell_text(above.cell(position))) == "depth"

    def _numbers_the_columns(self, line: Line) -> bool:
        is_first = self.grid is None or not self.grid.lines
        return is_first and line.cell(0) is not None and is_row_of_column_numbers(filled_cells(line.cells))

    def _numbers_groups(self, line: Line) -> bool:
        """Whether the line's numbers only count, as in "1 2 3 1 2 3" under the names of two properties."""
        numbers = [self.clues.number(cell) for cell in line.cells if self.clues.is_number(cell)]
        starts_with_label = any(map(str.isdigit, cell_text(line.cell(0))))
        if numbers[0] != 1 or 2 not in numbers or starts_with_label:
            return False
        return all(left is not None and right in (1, left, left + 1) for left, right in pairwise(numbers))

    def _add(self, line: Line, *, is_aside: bool) -> None:
        if self.grid is None:
            self.pieces.append(line)
            return
        line.is_aside = is_aside
        self.grid.lines.append(line)
        self.grid.typed_lines.append(line)

    def _add_wordy_lines(self, lines: list[Line]) -> None:
        for line in lines:
            self._add(line, is_aside=not self._is_data_without_numbers(line))

    def _is_data_without_numbers(self, line: Line) -> bool:
        clues = self.clues
        if clues.markers(line) or clues.annotations.kind(line.cells) or self.clues.is_form_line(line):
            return False
        filled = filled_cells(line.cells)
        if len(filled) > 2 or any(map(clues.is_depth_range, filled)):
            return True
        label = cell_text(filled[0])
        return len(label.split()) <= _MAX_LABEL_WORDS and any(map(str.isdigit, label)) and not label.endswith(".")

    def _take_wordy_lines(self, lines: list[Line], *, first_data: Line) -> None:
        """Starts a table if the lines hold a header."""
        header = self._find_header(lines[-_MAX_LINES_SEARCHED:], first_data)
        if header is None:
            self._add_wordy_lines(lines)
            return
        header_row = header.levels[0].number
        level_numbers = {line.number for line in header.levels}
        self.names = header.names
        self.grid = Grid(
            header_row=header_row,
            titles=self._titles(header.levels),
            lines=[],
            captions=[line for line in lines if line.number < header_row],
            name_level=header.levels.index(header.names),
            typed_width=max(len(line.cells) for line in header.levels),
        )
        self.pieces.append(self.grid)
        for line in lines:
            if line.number in level_numbers:
                self.grid.typed_lines.append(line)
            elif line.number > header_row:
                self._add_wordy_lines([line])

    def _find_header(self, lines: list[Line], first_data: Line) -> _Header | None:
        clues = self.clues
        range_positions = [position for position, cell in enumerate(first_data.cells) if clues.is_depth_range(cell)]
        candidates = [
            line
            for line in lines
            if not any(clues.is_depth_range(line.cell(position)) for position in range_positions)
            and not clues.markers(line)
            and not clues.heading_of_line(line)
            and not self.clues.is_form_line(line)
            and clues.annotations.kind(line.cells) != "comment"
        ]
        named = [line for line in candidates if self._count_names(line) >= 2]
        without_units = [line for line in named if not clues.annotations.kind(line.cells)]
        names = max(without_units or named, key=self._count_names, default=None)
        if names is None or not self._interrupts_table(names):
            return None
        return _Header([*self._levels_above(names, candidates), names, *self._levels_below(names, candidates)], names)

    def _count_names(self, line: Line) -> int:
        """A lone "S" or "Na" in a header is a name, but a line of "n/a" is none."""
        filled = filled_cells(line.cells)
        return len(filled) if any(map(self.clues.is_word, filled)) else 0

    def _interrupts_table(self, names: Line) -> bool:
        """Under a table, a header has words where the table has numbers, and must also look like a header."""
        if self.grid is None or self.names is None or names.cells == self.names.cells:
            return True
        above = [line for line in self.grid.lines[-_LINES_COMPARED:] if not line.is_aside]
        if not above:
            return True
        under_numbers = [
            names.cell(position)
            for position in names.filled_positions()
            if self.clues.are_numbers(line.cell(position) for line in above)
        ]
        stands_apart = names.number > above[-1].number + 1
        if not under_numbers:
            return stands_apart
        if sum(map(self.clues.is_word, under_numbers)) < len(under_numbers) / 2:
            return False
        fields = {self.clues.field_of_text(cell_text(cell)) for cell in names.cells} - {None}
        return stands_apart or len(fields) >= 2

    def _levels_above(self, names: Line, candidates: list[Line]) -> list[Line]:
        levels: list[Line] = []
        below = names
        for line in reversed([line for line in candidates if line.number < names.number][-_MAX_LINES_ABOVE_NAMES:]):
            first, *others = line.filled_positions()
            is_caption = not others and first <= below.filled_positions()[0]
            if is_caption and below.cell(first) is None:
                is_caption = not self.clues.field_of_text(cell_text(line.cell(first))) or self._spans(line, first)
            if line.number != below.number - 1 or is_caption:
                break
            levels.insert(0, line)
            below = line
        return levels

    def _spans(self, line: Line, position: int) -> bool:
        """A property's name at the far left, over an empty cell, is a caption of the whole table."""
        return self.clues.names_property(cell_text(line.cell(position)))

    def _levels_below(self, names: Line, candidates: list[Line]) -> list[Line]:
        levels: list[Line] = []
        for line in candidates:
            if line.number <= names.number:
                continue
            is_adjacent = line.number == (levels[-1] if levels else names).number + 1
            is_label_row = line.filled_positions() == names.filled_positions()[:1]
            starts_with_label = any(map(str.isdigit, cell_text(line.cell(0))))
            if self.clues.annotations.kind(line.cells) or (is_adjacent and not is_label_row and not starts_with_label):
                levels.append(line)
        return levels

    def _titles(self, levels: list[Line]) -> list[Title]:
        """A text spans the empty cells to its right, for as long as there are names under it."""
        width = max(len(line.cells) for line in levels)
        typed = [self._typed_parts(line, width, is_top=line is levels[0]) for line in levels]
        kinds = [self.clues.annotations.kind(line.cells) for line in levels]
        annotations = tuple((level, kind) for level, kind in enumerate(kinds) if kind and level > 0)
        titles: list[Title] = []
        for position in range(width):
            parts = [level_parts[position] for level_parts in typed]
            inherited = set()
            for level in range(len(levels)):
                left = titles[-1].parts[level:] if titles else ()
                is_merged = bool(left and parts[level].text and parts[level].origin == left[0].origin)
                if parts[level].text and not is_merged:
                    break
                if left and left[0].text and self._has_name(left[1:]) and self._has_name(parts[level + 1 :]):
                    parts[level] = left[0]
                    inherited.add(level)
            titles.append(
                Title(tuple(parts), frozenset(inherited), is_in_group=bool(inherited), annotations=annotations)
            )
        for position, right in enumerate(titles[1:]):
            if right.inherited:
                titles[position] = titles[position]._replace(is_in_group=True)
        return titles

    def _typed_parts(self, line: Line, width: int, *, is_top: bool) -> list[Value]:
        """The line's texts. A cell that is merged downwards counts once, and "UNITS" is no part of a title."""
        names_row = not is_top and self.clues.annotations.stated_kind(line.cells)
        parts = []
        for value in line.pick(range(width)):
            is_from_above = value.origin is not None and value.origin.sheet_row != line.number
            is_row_name = names_row and value.origin == line.value(0).origin
            text = "" if is_from_above or is_row_name else self.clues.headers.header_text(value.cell)
            is_sign = not is_top and not text_key(text) and not self.clues.units.is_unit(text)
            parts.append(value._replace(cell=None if is_sign or not text else text))
        return parts

    def _has_name(self, parts: list[Value] | tuple[Value, ...]) -> bool:
        return any(part.text and not self.clues.units.is_unit(part.text) for part in parts)

    def _add_untitled_columns(self, grid: Grid) -> None:
        """In a text file, values beyond the header come from a stray separator, and are reported as such."""
        if self.clues.sheet.is_delimited:
            return
        width = max((len(line.cells) for line in grid.data_lines()), default=0)
        blank = Title(tuple(Value() for _ in grid.titles[0].parts))
        grid.titles += [blank] * (width - len(grid.titles))
