"""Reads a table with one result in each row, as laboratory systems export it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import number_text, text_key, tidy
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.formats.sheet import cell_text
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, NAME_FIELDS, Clues
from soilbook.ingest.tables.shapes.grid import LINES_SAMPLED, Grid, Line, Remark, Step, Title, Value
from soilbook.ingest.tables.shapes.groups import title_key

_MAX_PROPERTIES = 500
_MIN_RESULTS_PER_SAMPLE = 1.5
_MAX_REPEATED_SHARE = 0.05  # of the results; if more come twice, a column that tells samples apart is missing
_LIMIT_SIGNS = ("<", ">")
_SAMPLE_FIELDS = (*NAME_FIELDS, *DEPTH_FIELDS, "horizon", "section", "location", "x", "y")

_Key = tuple[str, ...]


class _Columns(NamedTuple):
    """The positions of the columns that describe a result."""

    name: int
    result: int
    unit: int | None
    method: int | None
    sign: int | None  # the "<" of a result below the detection limit


@dataclass
class _Sample:
    """The results of one sample."""

    first_line: Line
    results: dict[_Key, Value] = field(default_factory=dict)  # by property


def gather_results(grid: Grid, clues: Clues) -> Grid:
    """Gives each sample one line, with a column for each property."""
    fields = clues.column_fields(grid)
    if sum(map(clues.is_property, fields)) > 1 and not clues.is_stated("one-result-a-row"):
        return grid
    columns = _ColumnFinder(grid, fields, clues).find()
    gathered = _Gatherer(grid, fields, columns, clues).gather() if columns else None
    return gathered or grid


class _ColumnFinder:
    """Tells the columns of a result by their titles, or else by what they hold."""

    def __init__(self, grid: Grid, fields: list[str | None], clues: Clues) -> None:
        self.grid = grid
        self.clues = clues
        # A sure key is never a part of a result, but "Name" may head the names of properties.
        self.free = [position for position, name in enumerate(fields) if name not in _SAMPLE_FIELDS]

    def find(self) -> _Columns | None:
        words = self.clues.shape_words
        unit = self._titled(words.unit, self.free) or self._holding_units()
        method = self._titled(words.method, self.free)
        others = [position for position in self.free if position not in (*unit, *method)]
        numeric = [position for position in others if self.clues.are_numbers(self.grid.sample(position))]
        numeric = [position for position in numeric if not self._titled(words.replicate, [position])]
        wordy = [position for position in others if position not in numeric and self._texts(position)]
        signs = [position for position in wordy if set(self._texts(position)) <= {*_LIMIT_SIGNS, "="}]
        wordy = [position for position in wordy if position not in signs]

        titled_results = self._titled(words.result, numeric)
        results = titled_results or (numeric if len(numeric) == 1 else [])
        takes_symbols = bool(unit or titled_results)  # "N" and "S" may also be north and south
        names = self._holding_properties(wordy, takes_symbols=takes_symbols) or self._titled(words.property, wordy)
        if not names and (unit or titled_results or self.clues.is_stated("one-result-a-row")):
            names = [position for position in wordy if self._cycles(position)][-1:]
        if names and unit and not results:  # other numbers, such as a plot's, do not follow the property's name
            results = [position for position in numeric if position == names[0] + 1]
        if not names or not results:
            return None
        return _Columns(names[0], results[0], unit=_first(unit), method=_first(method), sign=_first(signs))

    def _texts(self, position: int) -> list[str]:
        return [cell_text(cell) for cell in self.grid.sample(position) if not self.clues.is_blank(cell)]

    def _titled(self, words: frozenset[str], positions: list[int]) -> list[int]:
        """Those whose whole title is one of the words, or else has one of them in it."""
        titles = self.grid.titles
        exact = [position for position in positions if text_key(titles[position].text) in words]
        return exact or [position for position in positions if self.clues.has_word(titles[position].text, words)]

    def _holding_units(self) -> list[int]:
        def holds_units(texts: list[str]) -> bool:
            return bool(texts) and sum(map(self.clues.units.is_unit, texts)) >= len(texts) / 2

        return [position for position in self.free if holds_units(self._texts(position))]

    def _holding_properties(self, positions: list[int], *, takes_symbols: bool) -> list[int]:
        """The column that names most properties. A table that is sorted by property shows them only in full."""
        lines = self.grid.data_lines()
        counts = {}
        for position in positions:
            names = {cell_text(line.cell(position)) for line in lines} - {""}
            known = sum(map(self.clues.names_property, names)) if len(names) <= _MAX_PROPERTIES else 0
            are_symbols = all(len(name) == 1 for name in names)
            if known >= max(2, len(names) / 3) and (takes_symbols or not are_symbols):
                counts[position] = known
        return sorted(counts, key=counts.__getitem__, reverse=True)

    def _cycles(self, position: int) -> bool:
        texts = self._texts(position)
        return 1 < len(set(texts)) <= len(texts) / 2


def _first(positions: list[int]) -> int | None:
    return positions[0] if positions else None


class _Gatherer:
    """Collects the results sample by sample."""

    def __init__(self, grid: Grid, fields: list[str | None], columns: _Columns, clues: Clues) -> None:
        self.grid = grid
        self.fields = fields
        self.columns = columns
        self.clues = clues
        self.lines = [line for line in grid.data_lines() if line.value(columns.name).text]
        self.others = [position for position in range(len(grid.titles)) if position not in columns]
        self.titles: dict[_Key, Title] = {}  # of the properties
        self.remarks: list[Remark] = []
        self._properties: dict[_Key, tuple[_Key, float]] = {}

    def gather(self) -> Grid | None:
        key_positions = self._key_positions()
        keys = self._sample_keys(key_positions)
        names = {line.value(self.columns.name).text for line in self.lines}
        is_sure = self._is_named_so() or self.clues.is_stated("one-result-a-row")
        if not key_positions or len(names) > _MAX_PROPERTIES:
            return None
        if not is_sure and len(keys) < _MIN_RESULTS_PER_SAMPLE * len(set(keys)):
            return None
        samples: dict[_Key, _Sample] = {}
        for line, key in zip(self.lines, keys):
            self._add_result(samples.setdefault(key, _Sample(line)), line)
        kept = [position for position in self.others if position in key_positions or self._is_constant(position, keys)]
        self._report_left_out([position for position in self.others if position not in kept])
        sentence = say(
            'Each row holds one result: "{name}" names the property, and "{result}" gives its value.',
            name=self.grid.titles[self.columns.name].text,
            result=self.grid.titles[self.columns.result].text,
        )
        is_doubtful = not is_sure and self.columns.unit is None and not any(map(self.clues.names_property, names))
        titles = [*(self.grid.titles[position] for position in kept), *self._property_titles()]
        step = Step("one-result-a-row", sentence, is_doubtful)
        return self.grid.reshaped(titles, self._sample_lines(samples, kept), step, self.remarks)

    def _is_named_so(self) -> bool:
        words = self.clues.shape_words
        titles = self.grid.titles
        has_name = self.clues.has_word(titles[self.columns.name].text, words.property)
        return has_name and self.clues.has_word(titles[self.columns.result].text, words.result)

    def _key_positions(self) -> list[int]:
        """The columns that tell samples apart. One that differs in every row numbers the results instead."""
        lines = self.lines[: LINES_SAMPLED * _MAX_PROPERTIES]
        repeating = [position for position in self.others if len({line.cell(position) for line in lines}) < len(lines)]
        keys = [position for position in repeating if self._is_key(position)]
        if not any(self.fields[position] in NAME_FIELDS for position in keys):
            unknown = [position for position in repeating if position < self.columns.name and position not in keys]
            keys += unknown or [position for position in self.others if self.fields[position] in NAME_FIELDS]
        repeated = self._count_repeated(keys)
        for position in repeating:
            if repeated <= _MAX_REPEATED_SHARE * len(self.lines):
                break
            if position not in keys and (fewer := self._count_repeated([*keys, position])) < repeated / 2:
                keys.append(position)
                repeated = fewer
        return sorted(keys)

    def _is_key(self, position: int) -> bool:
        is_replicate = self.clues.has_word(self.grid.titles[position].text, self.clues.shape_words.replicate)
        return is_replicate or self.fields[position] in _SAMPLE_FIELDS

    def _count_repeated(self, key_positions: list[int]) -> int:
        results = Counter(zip(self._sample_keys(key_positions), map(self._typed_property, self.lines)))
        return len(self.lines) - len(results)

    def _sample_keys(self, positions: list[int]) -> list[_Key]:
        """An empty key is that of the line above, up to the first key that changes."""
        keys: list[_Key] = []
        for line in self.lines:
            texts = [line.value(position).text for position in positions]
            for index, above in enumerate(keys[-1] if keys else ()):
                if texts[index] and texts[index] != above and self.clues.words.meaning(texts[index]) != "ditto":
                    break
                texts[index] = above
            keys.append(tuple(texts))
        return keys

    def _described(self, line: Line) -> list[Value]:
        """The name, the unit and the method."""
        positions = (self.columns.name, self.columns.unit, self.columns.method)
        return [Value() if position is None else line.value(position) for position in positions]

    def _typed_property(self, line: Line) -> _Key:
        return tuple(value.text.lower() for value in self._described(line))

    def _property(self, line: Line) -> tuple[_Key, float]:
        """The column for the line's result, and the factor to that column's unit."""
        typed = self._typed_property(line)
        if typed not in self._properties:
            name, unit, method = self._described(line)
            title = self.clues.property_title([name], unit=unit, method=method)
            self._properties[typed] = self._column_in_other_unit(typed, title) or (typed, 1)
            self.titles.setdefault(self._properties[typed][0], title)
        return self._properties[typed]

    def _column_in_other_unit(self, typed: _Key, title: Title) -> tuple[_Key, float] | None:
        matches = self.clues.match(title)
        for key, other in self.titles.items():
            other_matches = self.clues.match(other)
            if key[::2] != typed[::2] or not matches or not other_matches or matches[0].field != other_matches[0].field:
                continue
            vocabulary = self.clues.vocabulary
            known = vocabulary.field(matches[0].field)
            factor = vocabulary.factor(known, matches[0].unit or "")
            other_factor = vocabulary.factor(known, other_matches[0].unit or "")
            if factor and other_factor:
                return key, factor / other_factor
            if not known.quantity:
                return key, 1
        return None

    def _add_result(self, sample: _Sample, line: Line) -> None:
        key, factor = self._property(line)
        value = self._result(line, factor)
        first = sample.results.get(key)
        if first is None or self.clues.is_blank(first.cell):
            sample.results[key] = value
        elif not self.clues.is_blank(value.cell):
            message = say(
                'This sample has "{name}" also in row {row}, as {other_typed}. That one is used, and {typed} is not.',
                name=line.value(self.columns.name).text,
                row=first.origin.sheet_row if first.origin else line.number,
                other_typed=first.typed or first.text,
                typed=value.typed or value.text,
            )
            self.remarks.append(Remark("result_repeated", value.origin, message))

    def _result(self, line: Line, factor: float) -> Value:
        value = line.value(self.columns.result)
        sign = "" if self.columns.sign is None else line.value(self.columns.sign).text
        number = parse_number(tidy(value.text))
        if number is None:
            return value
        if sign in _LIMIT_SIGNS and not number.qualifier:
            value = value.derived(sign + value.text, "with its sign")
            number = number._replace(qualifier=sign)
        if factor == 1 or number.value in self.clues.words.missing_codes:
            return value
        converted = number_text(number.value * factor)
        return value.derived(number.qualifier + converted if number.qualifier else float(converted), "unit")

    def _is_constant(self, position: int, keys: list[_Key]) -> bool:
        """Whether the column is about the sample. Its value must stand in the sample's first line."""
        first_cells: dict[_Key, object] = {}
        for line, key in zip(self.lines, keys):
            cell = line.value(position).cell
            if first_cells.setdefault(key, cell) != cell and cell is not None:
                return False
        return True

    def _report_left_out(self, positions: list[int]) -> None:
        for position in positions:
            title = self.grid.titles[position]
            message = say('"{header}" differs between the results of one sample, and is not read.', header=title.text)
            self.remarks.append(Remark("row_skipped", title.main_part.origin, message))

    def _property_titles(self) -> list[Title]:
        """Where a property was found by two methods, the method becomes a part of its title."""
        counts = Counter(map(title_key, self.titles.values()))
        return [
            title._replace(parts=(*title.parts, Value(title.method))) if counts[title_key(title)] > 1 else title
            for title in self.titles.values()
        ]

    def _sample_lines(self, samples: dict[_Key, _Sample], kept: list[int]) -> list[Line]:
        """A line that names no property is set aside."""
        sample_at = {id(sample.first_line): sample for sample in samples.values()}
        lines = []
        for line in self.grid.lines:
            if sample := sample_at.get(id(line)):
                results = [sample.results.get(key, Value()) for key in self.titles]
                lines.append(Line.of(line.number, [*line.pick(kept), *results]))
            elif line.is_aside or not line.value(self.columns.name).text:
                lines.append(replace(line, is_aside=True))
        return lines
