"""Reads replicates, in columns or in rows. A typed mean is used, and otherwise they are averaged."""

import re
from statistics import fmean, median
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import text_key
from soilbook.ingest.tables.headers.heading import Heading
from soilbook.ingest.tables.shapes.averages import average, is_mean_of, report_wrong_means
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, NAME_FIELDS, Clues
from soilbook.ingest.tables.shapes.grid import LINES_SAMPLED, Grid, Line, Remark, Step, Title, Value
from soilbook.ingest.tables.shapes.groups import title_key
from soilbook.ingest.tables.shapes.indexes import Family, find_families, join_around, repeated_titles, stem, word_beside

_COUNTING = ("1 2 3 4 5 6 7 8 9 10 11 12", "a b c d e f", "A B C D E F", "I II III IV V VI")
_MIN_FITTING_SHARE = 0.8
_MAX_SPREAD_OF_TWO = 0.1  # the usual distance between replicates that nothing names so, as a share of their mean
_MAX_SPREAD_OF_MORE = 0.35
_MIN_LINES_FOR_TREND = 6
_UNKNOWN = Heading(())


class _Replicates(NamedTuple):
    """The columns of one property."""

    title: Title  # the property's own
    positions: list[int]
    mean: int | None  # the position of the typed mean
    is_sure: bool


def merge_replicate_columns(grid: Grid, clues: Clues) -> Grid:
    """The mean takes the property's meaning. The replicates stay, as unknown columns."""
    found = _ColumnFinder(grid, clues).find()
    if not found:
        return grid
    titles = list(grid.titles)
    remarks: list[Remark] = []
    for replicates in found:
        are_alike = len({title_key(titles[position]) for position in replicates.positions}) == 1
        for count, position in enumerate(replicates.positions, 1):
            parts = (*titles[position].parts, Value(f"({count})")) if are_alike else titles[position].parts
            titles[position] = titles[position]._replace(parts=parts, matched_as=_UNKNOWN, is_replicate=True)
        if replicates.mean is not None:
            matched_as = replicates.title.matched_as or replicates.title.heading
            titles[replicates.mean] = titles[replicates.mean]._replace(matched_as=matched_as)
            remarks += _check_typed_means(grid, replicates.mean, replicates.positions, clues)
    without_mean = [replicates for replicates in found if replicates.mean is None]
    lines = []
    for line in grid.lines:
        if line.is_aside:
            lines.append(line)
            continue
        values = line.pick(range(len(titles)))
        for replicates in found:
            if replicates.mean is None or values[replicates.mean].cell is None:
                mean, mean_remarks = average(line.pick(replicates.positions), replicates.title, clues)
                remarks += mean_remarks
                if replicates.mean is None:
                    values.append(mean)
                elif mean.cell is not None:
                    values[replicates.mean] = mean
        lines.append(Line.of(line.number, values))
    titles += [replicates.title for replicates in without_mean]
    sentence = _sentence(
        typed=[replicates.title for replicates in found if replicates.mean is not None],
        averaged=[replicates.title for replicates in without_mean],
    )
    is_doubtful = not all(replicates.is_sure for replicates in found)
    return grid.reshaped(titles, lines, Step("replicates", sentence, is_doubtful), remarks)


def _sentence(*, typed: list[Title], averaged: list[Title]) -> str:
    sentences = []
    if typed:
        names = ", ".join(title.text for title in typed)
        sentences.append(say("Of the replicates of {names}, the typed mean is used.", names=names))
    if averaged:
        names = ", ".join(title.text for title in averaged)
        sentences.append(say("The replicates of {names} are averaged.", names=names))
    return " ".join(sentences)


def _check_typed_means(grid: Grid, mean: int, positions: list[int], clues: Clues) -> list[Remark]:
    """Rows that sum up the table are left out: the least of the means is not the mean of the least values."""
    lines = [line for line in grid.data_lines() if not is_summary(line, clues)]
    wrong = [line.value(mean) for line in lines if is_mean_of(line.value(mean), line.pick(positions), clues) is False]
    return report_wrong_means(wrong)


def is_summary(line: Line, clues: Clues) -> bool:
    filled = line.filled_positions()
    return bool(filled) and text_key(line.value(filled[0]).text) in clues.words.summary


class _ColumnFinder:
    """Tells replicates from other numbered columns, by a word in their titles or by their values."""

    def __init__(self, grid: Grid, clues: Clues) -> None:
        self.grid = grid
        self.clues = clues
        self.lines = [line for line in grid.lines[:LINES_SAMPLED] if not line.is_aside]
        self.index_words = clues.shape_words.replicate | {"r"}
        self.taken: set[int] = set()

    def find(self) -> list[_Replicates]:
        found = []
        numbered = [family for family in find_families(self.grid.titles) if _counts_from_one(family)]
        alike = repeated_titles(self.grid.titles)
        # Where every property comes equally often down the side, the repeats need no numbers.
        all_repeat = self.grid.is_turned and len(set(map(len, alike))) == 1 and self._cover_properties(alike)
        for family in (*numbered, *alike):
            positions = [member.position for member in family.values()]
            if self.taken.isdisjoint(positions) and self._hold_results(positions):
                is_alike = family in alike
                if replicates := self._judge(family, is_alike=is_alike, is_marked=is_alike and all_repeat):
                    found.append(replicates)
                    self.taken.update(positions)
        return found

    def _cover_properties(self, families: list[Family]) -> bool:
        runs = [[member.position for member in family.values()] for family in families]
        covered = {position for run in runs for position in run}
        are_adjacent = all(run[-1] - run[0] == len(run) - 1 for run in runs)
        fields = self.clues.column_fields(self.grid)
        others = [name for position, name in enumerate(fields) if position not in covered]
        return are_adjacent and not any(map(self.clues.is_property, others))

    def _hold_results(self, positions: list[int]) -> bool:
        return self.clues.are_numbers(line.cell(position) for line in self.lines for position in positions)

    def _judge(self, family: Family, *, is_alike: bool, is_marked: bool) -> _Replicates | None:
        clues = self.clues
        first = next(iter(family.values()))
        positions = [member.position for member in family.values()]
        typed_title = self.grid.titles[first.position]
        title = typed_title if is_alike else stem(typed_title, first, self.index_words)._replace(matched_as=None)
        matches = clues.match(title)
        if not title.text or (matches and not clues.is_property(matches[0].field)):
            return None
        mean = self._typed_mean(title, positions)
        is_marked = is_marked or (not is_alike and word_beside(first) in self.index_words)
        if mean is not None:
            self.taken.add(mean)
        if mean is not None or is_marked or clues.is_stated("replicates"):
            return _Replicates(title, positions, mean, is_sure=True)
        if is_alike or not matches or self._is_elsewhere(matches[0].field, positions):
            return None
        return _Replicates(title, positions, None, is_sure=False) if self._scatter_evenly(positions) else None

    def _is_elsewhere(self, name: str, positions: list[int]) -> bool:
        """Whether another column holds the property, or the numbers name different ones, as of two methods."""
        fields = self.clues.column_fields(self.grid)
        own_fields = {fields[position] for position in positions} - {None}
        others = [field for position, field in enumerate(fields) if position not in positions]
        return name in others or len(own_fields) > 1

    def _typed_mean(self, title: Title, positions: list[int]) -> int | None:
        """The column that is called the property's mean, or a neighbour whose values are the mean."""
        name = text_key(title.text)
        free = [position for position in range(len(self.grid.titles)) if position not in {*positions, *self.taken}]
        rests = {position: self._without_mean_word(self.grid.titles[position].text) for position in free}
        for position, rest in rests.items():
            if rest is not None and sorted(text_key(rest)) == sorted(name):
                return position
        for position in (positions[-1] + 1, positions[0] - 1):
            if position in rests and self._holds_means(position, positions, is_called_mean=rests[position] is not None):
                return position
        return None

    def _without_mean_word(self, text: str) -> str | None:
        for word in re.finditer(r"[A-Z]?[a-z]+|[^\W\d_]+", text):
            if text_key(word[0]) in self.clues.shape_words.mean:
                return join_around(text[: word.start()], text[word.end() :])
        return None

    def _holds_means(self, position: int, positions: list[int], *, is_called_mean: bool) -> bool:
        varied = [line for line in self.lines if len({line.cell(other) for other in positions}) > 1]
        verdicts = [is_mean_of(line.value(position), line.pick(positions), self.clues) for line in varied]
        fits = [verdict for verdict in verdicts if verdict is not None]
        return len(fits) >= (1 if is_called_mean else 3) and sum(fits) >= _MIN_FITTING_SHARE * len(fits)

    def _scatter_evenly(self, positions: list[int]) -> bool:
        """Replicates lie close together, and none is always the largest, as the first of three horizons may be."""
        rows = [[self.clues.number(line.cell(position)) for position in positions] for line in self.lines]
        complete = [[number or 0 for number in row] for row in rows if None not in row and any(row)]
        if not complete:
            return False
        spread = median((max(row) - min(row)) / (abs(fmean(row)) or 1) for row in complete)
        rises = [row[-1] > row[0] for row in complete if row[-1] != row[0]]
        has_trend = len(rises) >= _MIN_LINES_FOR_TREND and len(set(rises)) == 1
        return not has_trend and spread <= (_MAX_SPREAD_OF_TWO if len(positions) == 2 else _MAX_SPREAD_OF_MORE)


def _counts_from_one(family: Family) -> bool:
    indexes = [index.lstrip("0") for index in family]
    return len(indexes) > 1 and any(indexes == counting.split()[: len(indexes)] for counting in _COUNTING)


def merge_replicate_rows(grid: Grid, clues: Clues) -> Grid:
    """Makes one line of the neighbouring lines of a sample, if a column counts them or a line gives their mean."""
    words = clues.shape_words
    counters = [position for position, title in enumerate(grid.titles) if text_key(title.text) in words.replicate]
    has_mean_lines = any(_is_called(line, words.mean) for line in grid.lines[:LINES_SAMPLED])
    if not counters and not has_mean_lines and not clues.is_stated("replicates"):
        return grid
    return _RowMerger(grid, counters[0] if counters else None, clues).merge()


def _is_called(line: Line, words: frozenset[str]) -> bool:
    """Whether one of the line's cells is such a word as "Mean"."""
    return any(isinstance(cell, str) and text_key(cell) in words for cell in line.cells)


class _RowMerger:
    """Groups the lines by sample, and merges each group."""

    def __init__(self, grid: Grid, counter: int | None, clues: Clues) -> None:
        self.grid = grid
        self.counter = counter
        self.clues = clues
        self.fields = clues.column_fields(grid)
        self.kept = [position for position in range(len(grid.titles)) if position != counter]
        self.results = [position for position in self.kept if self._holds_results(position)]
        self.keys = [at for at in self.kept if at not in self.results and self.fields[at] != "lab_number"]
        self.remarks: list[Remark] = []

    def _holds_results(self, position: int) -> bool:
        name = self.fields[position]
        return (name is None or self.clues.is_property(name)) and self.clues.are_numbers(self.grid.sample(position))

    def merge(self) -> Grid:
        if not any(self.fields[position] in (*NAME_FIELDS, *DEPTH_FIELDS, None) for position in self.keys):
            return self.grid
        groups = self._groups()
        replicated = [group for group in groups if len(self._replicates(group)) > 1]
        typed_count = sum(self._typed_mean(group) is not None for group in replicated)
        if self.counter is None and not self.clues.is_stated("replicates"):
            is_shape = any(self._has_true_mean(group) for group in replicated)
        else:
            line_count = sum(map(len, replicated))
            is_shape = bool(replicated) and line_count >= len(self.grid.data_lines()) / 2
        if not is_shape and not (replicated and self.clues.is_stated("replicates")):
            return self.grid
        lines = [line for group in groups for line in self._merged(group)]
        sentence = say(
            "Replicates stand in rows. Samples with a typed mean: {typed:,}. Samples that are averaged: {averaged:,}.",
            typed=typed_count,
            averaged=len(replicated) - typed_count,
        )
        titles = [self.grid.titles[position] for position in self.kept]
        return self.grid.reshaped(titles, lines, Step("replicates", sentence), self.remarks)

    def _is_statistic(self, line: Line) -> bool:
        """An "SD" among the results means "no data" in Spanish, so only the other columns count."""
        words = self.clues.shape_words.mean | self.clues.shape_words.scatter
        named = (line.cell(position) for position in line.filled_positions() if position not in self.results)
        return any(isinstance(cell, str) and text_key(cell) in words for cell in named)

    def _replicates(self, group: list[Line]) -> list[Line]:
        return [line for line in group if not self._is_statistic(line)]

    def _typed_mean(self, group: list[Line]) -> Line | None:
        return next((line for line in group[1:] if _is_called(line, self.clues.shape_words.mean)), None)

    def _has_true_mean(self, group: list[Line]) -> bool:
        mean = self._typed_mean(group)
        if mean is None:
            return False
        replicates = self._replicates(group)
        verdicts = [
            is_mean_of(mean.value(at), [line.value(at) for line in replicates], self.clues) for at in self.results
        ]
        return True in verdicts and verdicts.count(True) > verdicts.count(False)

    def _groups(self) -> list[list[Line]]:
        groups: list[list[Line]] = []
        for line in self.grid.lines:
            if groups and self._continues(groups[-1], line):
                groups[-1].append(line)
            else:
                groups.append([line])
        return groups

    def _continues(self, group: list[Line], line: Line) -> bool:
        """Whether each of the line's keys is empty or that of the group."""
        if line.is_aside or group[0].is_aside or self._is_statistic(group[0]):
            return False
        if self._is_statistic(line):
            is_second_mean = self._typed_mean(group) and _is_called(line, self.clues.shape_words.mean)
            return len(self._replicates(group)) > 1 and not is_second_mean
        if self._is_statistic(group[-1]):
            return False
        counter = self.counter
        if counter is not None and line.cell(counter) in [other.cell(counter) for other in group]:
            return False
        return all(self._is_same(line.value(position), group[0].value(position)) for position in self.keys)

    def _is_same(self, value: Value, first: Value) -> bool:
        return value.text in ("", first.text) or self.clues.words.meaning(value.text) == "ditto"

    def _merged(self, group: list[Line]) -> list[Line]:
        """The sample's line, and then its lines of other statistics, which are set aside."""
        first = group[0]
        if first.is_aside:
            return group
        replicates = self._replicates(group)
        mean = self._typed_mean(group)
        if len(replicates) < 2:
            return [Line.of(line.number, line.pick(self.kept)) for line in group]
        values = [self._mean(at, replicates, mean) if at in self.results else first.value(at) for at in self.kept]
        others = [line for line in group if line is not mean and self._is_statistic(line)]
        return [Line.of(first.number, values), *(Line(line.number, line.cells, line.values, True) for line in others)]

    def _mean(self, position: int, replicates: list[Line], typed_line: Line | None) -> Value:
        values = [line.value(position) for line in replicates]
        if typed_line is None or typed_line.cell(position) is None:
            mean, remarks = average(values, self.grid.titles[position], self.clues)
            self.remarks += remarks
            return mean
        mean = typed_line.value(position)
        if is_mean_of(mean, values, self.clues) is False:
            self.remarks += report_wrong_means([mean])
        return mean
