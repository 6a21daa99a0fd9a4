"""Puts groups of columns below each other."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import tidy
from soilbook.ingest.tables.shapes.clues import Clues
from soilbook.ingest.tables.shapes.grid import Grid, Line, Remark, Step, Title, Value


class Group(NamedTuple):
    """The columns of one horizon, or of one of several tables."""

    titles: dict[int, Title]  # by position, and without what only names the group
    added: tuple[Value, ...] = ()  # what the header says about the group, such as its depth


class Stacking(NamedTuple):
    """How the columns of a table are to be put below each other."""

    groups: list[Group]
    added_titles: tuple[Title, ...]  # one for each of a group's `added` values
    step: Step
    are_horizons: bool  # the groups of one line are one profile; otherwise each group is a table of its own


def stack_groups(grid: Grid, stacking: Stacking, clues: Clues) -> Grid:
    """Makes a line of each filled group in each line. The columns that are in no group go into all of them."""
    return _Stacker(grid, stacking, clues).stack()


def title_key(title: Title) -> str:
    """Signs count, since "Ca %" and "Ca" may be two columns."""
    return "".join(tidy(title.text).lower().replace("_", " ").split())


class _Stacker:
    """The columns of the stacked table, and where each group has them."""

    def __init__(self, grid: Grid, stacking: Stacking, clues: Clues) -> None:
        self.grid = grid
        self.stacking = stacking
        self.clues = clues
        grouped = {position for group in stacking.groups for position in group.titles}
        self.shared = [position for position in range(len(grid.titles)) if position not in grouped]
        self.titles: dict[tuple[str, int], Title] = {}  # by their text, and which of equal ones they are
        self.positions = [self._place_columns(group) for group in stacking.groups]
        self.without_depth = self._shared_measurements() if stacking.are_horizons else []

    def _place_columns(self, group: Group) -> dict[tuple[str, int], int]:
        counts: Counter[str] = Counter()
        positions = {}
        for position, title in group.titles.items():
            text = title_key(title)
            counts[text] += 1
            self.titles.setdefault((text, counts[text]), title)
            positions[text, counts[text]] = position
        return positions

    def _shared_measurements(self) -> list[int]:
        fields = self.clues.column_fields(self.grid)
        properties = self.clues.vocabulary.properties
        known = {position: properties.get(fields[position] or "") for position in self.shared}
        return [position for position, field in known.items() if field and field.type == "number"]

    def stack(self) -> Grid:
        grid = self.grid
        titles = [*(grid.titles[position] for position in self.shared), *self.titles.values()]
        lines = self._line_by_line() if self.stacking.are_horizons else self._group_by_group()
        remarks = [self._no_depth_remark(grid.titles[position]) for position in self.without_depth]
        return grid.reshaped([*titles, *self.stacking.added_titles], list(lines), self.stacking.step, remarks)

    def _no_depth_remark(self, title: Title) -> Remark:
        message = say('"{header}" belongs to no depth, and is read for the first horizon only.', header=title.text)
        return Remark("shape_doubtful", title.main_part.origin, message)

    def _line_by_line(self) -> Iterator[Line]:
        for line in self.grid.lines:
            indexes = [] if line.is_aside else self._filled_groups(line)
            if not indexes:
                yield replace(line, is_aside=True)
            for index in indexes:
                yield self._stacked_line(line, index, left_out=self.without_depth if index != indexes[0] else [])

    def _group_by_group(self) -> Iterator[Line]:
        """A page is read from left to right before the marker of the next one."""
        for are_markers, run in groupby(self.grid.lines, key=self._is_marker):
            lines = list(run)
            filled = [[] if are_markers or line.is_aside else self._filled_groups(line) for line in lines]
            for index in range(len(self.positions)):
                yield from (self._stacked_line(line, index) for line, found in zip(lines, filled) if index in found)
            yield from (replace(line, is_aside=True) for line, found in zip(lines, filled) if not found)

    def _is_marker(self, line: Line) -> bool:
        return line.is_aside and bool(self.clues.markers(line))

    def _filled_groups(self, line: Line) -> list[int]:
        return [
            index
            for index, positions in enumerate(self.positions)
            if not all(self.clues.is_blank(value.cell) for value in line.pick(positions.values()))
        ]

    def _stacked_line(self, line: Line, index: int, left_out: list[int] | None = None) -> Line:
        positions = self.positions[index]
        values = [Value() if position in (left_out or ()) else line.value(position) for position in self.shared]
        values += [line.value(positions[key]) if key in positions else Value() for key in self.titles]
        return Line.of(line.number, [*values, *self.stacking.groups[index].added])
