"""Finds the tables that have their properties down the side and their horizons across, and turns them."""

import re
from itertools import pairwise
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import text_key
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.agreement import values_agree
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, NAME_FIELDS, Clues
from soilbook.ingest.tables.shapes.grid import Grid, Line, Step, Title, Value
from soilbook.ingest.tables.shapes.segments import Piece

_MAX_LINES = 400  # a longer table has its samples down the side
_MAX_OPENING_LINES = 8  # those before the first property
_MAX_LEADING_COLUMNS = 3
_KEY_FIELDS = (*NAME_FIELDS, *DEPTH_FIELDS, "horizon")


class _Columns(NamedTuple):
    """What the columns of a turned table hold, by their positions."""

    names: list[int]  # the property, perhaps after its group
    unit: int | None
    method: int | None
    samples: list[int]


def turn_tables(lines: list[Line], clues: Clues) -> list[Piece]:
    """The lines, with each table whose properties run down the side replaced by its turned grid."""
    pieces: list[Piece] = []
    for run in _runs(lines, clues):
        is_plain = any(_is_plain_header(line, clues) for line in run[:_MAX_OPENING_LINES])
        grid = None if is_plain or len(run) > _MAX_LINES else _Turner(run, clues).turn()
        pieces += [grid] if grid else run
    return pieces


def _runs(lines: list[Line], clues: Clues) -> list[list[Line]]:
    """Cuts the lines wherever another table may start. A profile's heading stays with what follows it."""
    runs: list[list[Line]] = [[]]
    key_names: set[str] = set()
    has_results = False
    for index, line in enumerate(lines):
        if len(runs[-1]) > _MAX_LINES:
            return [*runs[:-1], runs[-1] + lines[index:]]
        filled = line.filled_positions()
        name = cell_text(line.cell(filled[0]))
        is_key = not any(map(str.isdigit, name)) and clues.field_of_text(name) in _KEY_FIELDS
        repeats_key = is_key and text_key(name) in key_names
        if has_results and (repeats_key or _opens_table(line, runs[-1], clues)):
            runs.append(_take_captions(runs[-1]))
            key_names = set()
            has_results = False
        runs[-1].append(line)
        if is_key:
            key_names.add(text_key(name))
        elif len(filled) > 1 and any(map(clues.is_number, line.cells)):
            has_results = True
    return runs


def _opens_table(line: Line, run: list[Line], clues: Clues) -> bool:
    """Whether the line starts something else than the run of lines above it."""
    if clues.heading_of_line(line) or clues.markers(line) or _is_plain_header(line, clues):
        return True
    filled = line.filled_positions()
    if len(filled) == 1 or any(map(clues.is_number, line.cells)):
        return False
    first = line.value(filled[0])
    if clues.profile_heading(first) or text_key(first.text) in clues.shape_words.property:
        return True
    return line.number > run[-1].number + 1 or line.cells == run[0].cells


def _take_captions(run: list[Line]) -> list[Line]:
    """Removes the lone cells at a run's end, which belong to what follows."""
    captions: list[Line] = []
    while len(run[-1].filled_positions()) == 1:
        captions.insert(0, run.pop())
    return captions


def _is_plain_header(line: Line, clues: Clues) -> bool:
    """Whether the line names several fields across, as only the header of a table with samples down the side does."""
    if clues.is_stated("down-the-side") or any(map(clues.is_number, line.cells[1:])):
        return False
    texts = [cell_text(line.cell(position)) for position in line.filled_positions()]
    fields = [clues.field_of_text(text, Rank.SURE) for text in texts if len(text) > 2 or text == "pH"]
    if texts and text_key(texts[0]) not in clues.shape_words.property and set(fields).isdisjoint(_KEY_FIELDS):
        return False  # a line of texture classes holds "Clay" and "Sand"
    return len(set(fields[1:]) - {None, *fields[:1]}) >= 1 and len(set(fields) - {None}) >= 2


class _Turner:
    """Judges one run of lines, and turns it."""

    def __init__(self, run: list[Line], clues: Clues) -> None:
        self.clues = clues
        self.is_stated = clues.is_stated("down-the-side")
        start = next((index for index, line in enumerate(run) if not self._is_caption(line)), len(run))
        self.captions = run[:start]
        self.typed_lines = run[start:]
        self.lines = [line for line in self.typed_lines if not self._is_aside(line)]

    def _is_caption(self, line: Line) -> bool:
        if self.clues.heading_of_line(line) or self.clues.markers(line):
            return True
        filled = line.filled_positions()
        is_lone_depth = len(filled) == 1 and self.clues.is_depth_range(line.cell(filled[0]))
        return (len(filled) == 1 and not is_lone_depth) or self.clues.annotations.kind(line.cells) == "comment"

    def _is_aside(self, line: Line) -> bool:
        """A lone cell is a subheading, unless it is a number: a replicate whose name is typed only once."""
        return self._is_caption(line) and not self.clues.is_number(line.cell(line.filled_positions()[0]))

    def turn(self) -> Grid | None:
        columns = self._columns() if len(self.lines) >= 2 else None
        if columns is None or any(_is_plain_header(line, self.clues) for line in self.lines[:_MAX_OPENING_LINES]):
            return None
        is_sure = self._judge(columns)
        if is_sure is None:
            return None
        titles = self._titles(columns)
        across = [self._values(line, columns) for line in self.lines]
        header_row = self.lines[0].number
        turned = [
            Line.of(header_row, list(values))
            for values in zip(*across)
            if not self._repeats_names(values, columns) and any(value.cell is not None for value in values)
        ]
        asides = [Line(line.number, line.cells, line.values, True) for line in self.typed_lines if self._is_aside(line)]
        step = Step("down-the-side", say("The properties run down the side, and the samples across."), not is_sure)
        return Grid(header_row, titles, turned + asides, captions=self.captions, steps=(step,))

    def _columns(self) -> _Columns | None:
        clues = self.clues
        width = max(len(line.cells) for line in self.lines)
        results = [line for line in self.lines if self._has_numbers(line, after=line.filled_positions()[0])]
        names: list[int] = []
        samples: list[int] = []
        unit = None
        method = None
        for position in range(width):
            cells = [line.cell(position) for line in results]
            top = cell_text(self.lines[0].cell(position))
            if position == 0 and self._counts_lines(cells):
                continue
            if names and unit is None and (text_key(top) in clues.shape_words.unit or self._are_units(cells)):
                unit = position
            elif names and text_key(top) in clues.shape_words.method:
                method = position
            elif not samples and any(map(clues.is_word, cells)) and not clues.are_numbers(cells):
                names.append(position)
            elif names:
                samples.append(position)
            elif any(cell is not None for cell in cells):
                return None
        samples = [position for position in samples if any(line.cell(position) is not None for line in self.lines)]
        is_table = names and samples and len(names) <= _MAX_LEADING_COLUMNS
        return _Columns(names, unit, method, samples) if is_table else None

    def _has_numbers(self, line: Line, *, after: int) -> bool:
        return any(map(self.clues.is_number, line.cells[after + 1 :]))

    def _counts_lines(self, cells: list[Cell]) -> bool:
        numbers = [self.clues.number(cell) for cell in cells if cell is not None]
        return len(numbers) > 1 and all(upper is not None and lower == upper + 1 for upper, lower in pairwise(numbers))

    def _are_units(self, cells: list[Cell]) -> bool:
        texts = [cell_text(cell) for cell in cells if not self.clues.is_blank(cell)]
        return bool(texts) and sum(map(self.clues.units.is_unit, texts)) >= len(texts) / 2

    def _name(self, line: Line, columns: _Columns) -> str:
        texts = [line.value(position).text for position in columns.names]
        return next((text for text in reversed(texts) if text), "")

    def _judge(self, columns: _Columns) -> bool | None:
        """True if the properties surely run down the side, False if they seem to, and None if they do not."""
        clues = self.clues
        if self.is_stated:
            return True
        first_line = self.lines[0]
        across = [cell_text(first_line.cell(position)) for position in columns.samples]
        statistics = clues.words.summary | clues.shape_words.mean | clues.shape_words.scatter
        if sum(clues.has_word(text, statistics) for text in across) >= len(across) / 2:
            return None
        opening = self.lines[:_MAX_OPENING_LINES]
        depth_line = next((line for line in opening if self._holds_depths(line, columns)), None)
        results = [line for line in self.lines if line is not depth_line and self._is_result(line, columns)]
        names = {self._name(line, columns) for line in results} - {""}
        if not names or self._has_depths_down(results, columns):
            return None
        known_count = sum(map(self._is_property_name, names))
        has_properties = columns.unit is not None or known_count >= len(names) / 3
        if depth_line is None:
            return self._judge_without_depths(columns, known_count=known_count) if has_properties else None
        return True if has_properties else self._judge_unknown_names(columns, depth_line, list(names))

    def _is_property_name(self, name: str) -> bool:
        """A symbol proves nothing, since "C" and "B" also name horizons and treatments."""
        return self._has_unit(name) or (self.clues.names_property(name) and (len(name) > 2 or name == "pH"))

    def _has_heading(self) -> bool:
        return any(map(self.clues.heading_of_line, self.captions))

    def _has_label_line(self, columns: _Columns) -> bool:
        names = (self._name(line, columns) for line in self.lines[:_MAX_OPENING_LINES])
        return any(self.clues.field_of_text(name) in NAME_FIELDS for name in names)

    def _judge_unknown_names(self, columns: _Columns, depth_line: Line, names: list[str]) -> bool | None:
        """With depths across, the names down the side are either properties or profiles."""
        has_depth_name = self.clues.field_of_text(self._name(depth_line, columns)) in DEPTH_FIELDS
        if self._has_label_line(columns):
            return True if has_depth_name and depth_line is not self.lines[0] else None
        if self._has_heading() or text_key(self._name(self.lines[0], columns)) in self.clues.shape_words.property:
            return True
        return False if has_depth_name and not _are_codes(names) else None

    def _judge_without_depths(self, columns: _Columns, *, known_count: int) -> bool | None:
        clues = self.clues
        is_named = self._has_heading() or self._has_label_line(columns)
        first_line = self.lines[0]
        across = [cell_text(first_line.cell(position)) for position in columns.samples]
        has_header = not self._is_result(first_line, columns) or self._is_corner(first_line, columns)
        if (known_count < 2 and columns.unit is None) or not (has_header or is_named):
            return None
        if any(clues.field_of_text(text) and len(text) > 1 for text in across):
            return None
        name_titles = [cell_text(first_line.cell(position)) for position in columns.names]
        if len(name_titles) > 1 and any(map(clues.field_of_text, name_titles)):  # as in "Sample | Analyte | Result"
            return None
        if any(text_key(text) in clues.shape_words.result for text in across):
            is_one_sample = len(across) == 1 and len(columns.names) == 1
            return True if is_one_sample and is_named else None
        return is_named or text_key(self._name(first_line, columns)) in clues.shape_words.property

    def _has_unit(self, name: str) -> bool:
        """The "m" of a label such as "M1" is no unit."""
        words, unit = self.clues.units.split(name)
        return bool(words) and unit is not None and (len(unit) > 2 or unit in "%‰")

    def _is_result(self, line: Line, columns: _Columns) -> bool:
        is_key = self.clues.field_of_text(self._name(line, columns)) in _KEY_FIELDS
        return not is_key and any(self.clues.is_number(line.cell(position)) for position in columns.samples)

    def _is_corner(self, line: Line, columns: _Columns) -> bool:
        """Whether the line's name is that of the column of properties, and says nothing about the line itself."""
        name = self._name(line, columns)
        return not name or text_key(name) in self.clues.shape_words.property

    def _holds_depths(self, line: Line, columns: _Columns) -> bool:
        cells = [line.cell(position) for position in columns.samples if line.cell(position) is not None]
        name = self._name(line, columns)
        if not cells or self.clues.names_property(name):
            return False
        if sum(map(self.clues.is_depth_range, cells)) > len(cells) / 2:
            return True
        return self.clues.field_of_text(name, Rank.SURE) in DEPTH_FIELDS and self.clues.are_numbers(cells)

    def _has_depths_down(self, results: list[Line], columns: _Columns) -> bool:
        """Depths down a column belong to a table with its horizons in rows."""
        positions = [*columns.names, *columns.samples[:_MAX_LEADING_COLUMNS]]
        counts = (sum(self.clues.is_depth_range(line.cell(position)) for line in results) for position in positions)
        return max(counts) > len(results) / 2

    def _titles(self, columns: _Columns) -> list[Title]:
        titles: list[Title] = []
        has_results = False
        for line in self.lines:
            if has_results and not self._name(line, columns):  # a replicate of the line above
                titles.append(titles[-1])
            elif not has_results and self._is_corner(line, columns):
                titles.append(self._corner_title(line, columns))
            else:
                has_results = has_results or self._is_result(line, columns)
                titles.append(self._named_title(line, columns))
        return titles

    def _named_title(self, line: Line, columns: _Columns) -> Title:
        clues = self.clues
        names = line.pick(columns.names)
        unit = Value()
        if columns.unit is not None and not self._is_value_among_units(line, columns):
            unit = line.value(columns.unit)
        method = Value() if columns.method is None else line.value(columns.method)
        if text_key(unit.text) in clues.shape_words.unit:
            unit = Value()
        if text_key(method.text) in clues.shape_words.method:
            method = Value()
        # The last name is the property's own, and a finding should point at it rather than at its group.
        title = clues.property_title(names, unit=unit, method=method)
        title = title._replace(inherited=frozenset(range(len(names) - 1)) if names[-1].text else frozenset())
        if not clues.match(title) and self._holds_depths(line, columns) and line in self.lines[:_MAX_OPENING_LINES]:
            return title._replace(field="depth")
        return title

    def _corner_title(self, line: Line, columns: _Columns) -> Title:
        """A line with no name of its own holds depths, horizons or labels."""
        cells = [line.cell(position) for position in columns.samples if line.cell(position) is not None]
        if self._holds_depths(line, columns):
            return Title.made_up("Depth", "depth")
        if all(text_key(cell_text(cell)) in self.clues.shape_words.result for cell in cells):
            return Title.made_up(self._name(line, columns))
        is_named = self._has_heading() or self._has_label_line(columns)
        has_depths = any(self._holds_depths(other, columns) for other in self.lines[:_MAX_OPENING_LINES])
        are_designations = values_agree(Match(Rank.WEAK, 0, "horizon"), cells, self.clues.vocabulary)
        texts = [cell_text(cell) for cell in cells]
        if is_named or (has_depths and are_designations and not _are_codes(texts)):
            return Title.made_up("Horizon", "horizon")
        return Title.made_up("Profile", "label")

    def _is_value_among_units(self, line: Line, columns: _Columns) -> bool:
        """A line such as "Location | Bar" has its value in the next cell, although that column is for units."""
        if columns.unit is None or any(line.cell(position) is not None for position in columns.samples):
            return False
        cell = line.cell(columns.unit)
        return not self.clues.is_blank(cell) and not self.clues.units.is_unit(cell_text(cell))

    def _values(self, line: Line, columns: _Columns) -> list[Value]:
        values = line.pick(columns.samples)
        if columns.unit is not None and self._is_value_among_units(line, columns):
            values[0] = line.value(columns.unit)
        if line is self.lines[0] and self._is_corner(line, columns):
            headings = [self.clues.profile_heading(value) for value in values]
            return [heading.label if heading else value for heading, value in zip(headings, values)]
        return values

    def _repeats_names(self, values: tuple[Value, ...], columns: _Columns) -> bool:
        """Whether a column only types the properties' names or units once more."""
        repeated = [position for position in (*columns.names, columns.unit) if position is not None]
        cells = [value.cell for value in values]
        return any(cells == [line.cell(position) for line in self.lines] for position in repeated)


def _are_codes(names: list[str]) -> bool:
    """Whether the names differ only in their digits, as the labels "P1" and "P2" do."""
    patterns = {re.sub(r"\d+", "#", name) for name in names}
    return all("#" in pattern for pattern in patterns) and len(patterns) <= max(1, len(names) // 2)
