"""Reads tables that stand side by side under one header row, and sets aside a side table of means."""

import re
from dataclasses import replace
from itertools import pairwise

from soilbook.config.language import say
from soilbook.config.spelling import text_key
from soilbook.db.findings import column_letters
from soilbook.ingest.cells.depths import parse_depth
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.headers.parts import context_in
from soilbook.ingest.tables.layout.refusals import is_copy
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, FROM_HEADER, NAME_FIELDS, Clues, has_depth, has_label
from soilbook.ingest.tables.shapes.grid import Grid, Line, Remark, Step, Title, Value
from soilbook.ingest.tables.shapes.groups import Group, Stacking, stack_groups, title_key

_KEY_FIELDS = (*NAME_FIELDS, *DEPTH_FIELDS)
_MAX_SIDE_TABLE_SHARE = 0.7  # of the main table's lines
_MIN_REPEATED_SHARE = 0.6  # of a side table's titles
_MIN_CHAINED_SHARE = 0.7
_MIN_SHARED_PROPERTIES = 2
_CODE = re.compile(r"[^\W\d_]{1,3}[- ]?\d{1,4}[a-z]?")  # such as "P12"


def set_aside_side_table(grid: Grid, clues: Clues) -> Grid:
    """Leaves out a table of means at the right, whose rows are no horizons."""
    for start, title in enumerate(grid.titles[2:], 2):
        follows_gap = not title.text and bool(grid.titles[start - 1].text)
        upper_texts = [
            text for level, text in enumerate(title.texts[: grid.name_level]) if level not in title.inherited
        ]
        if not follows_gap and not clues.has_word(" ".join(upper_texts), clues.shape_words.mean):
            continue
        if not _repeats_a_name(grid, start):
            continue
        main = _columns_of(grid, range(start))
        side = _columns_of(grid, range(start, len(grid.titles)))
        if remark := side_table_remark(main, replace(side, captions=[]), clues):
            step = Step("side-by-side", say("A side table is left out."))
            return grid.reshaped(main.titles, main.lines, step, [remark])
    return grid


def _repeats_a_name(grid: Grid, start: int) -> bool:
    names = [_name_key(title, grid.name_level) for title in grid.titles]
    return bool(set(names[:start]) & set(names[start:]) - {""})


def _columns_of(grid: Grid, span: range) -> Grid:
    lines = [line if line.is_aside else Line.of(line.number, line.pick(span)) for line in grid.lines]
    filled = [line for line in lines if line.filled_positions()]
    return replace(grid, titles=grid.titles[span.start : span.stop], lines=filled)


def side_table_remark(main: Grid, side: Grid, clues: Clues) -> Remark | None:
    """The finding for a side table that only sums up the main one. None if it is no such table."""
    main_names = {_name_key(title, main.name_level) for title in main.titles}
    titled = [title for title in side.titles if title.text]
    repeated = [title for title in titled if _name_key(title, side.name_level) in main_names]
    texts = [title.text for title in titled] + [cell_text(cell) for line in side.captions for cell in line.cells]
    says_mean = any(clues.has_word(text, clues.shape_words.mean) for text in texts)
    repeats_titles = len(repeated) >= max(2, _MIN_REPEATED_SHARE * len(titled))
    is_shorter = len(side.data_lines()) <= _MAX_SIDE_TABLE_SHARE * len(main.data_lines())
    if not (says_mean and repeated and is_shorter) and not (repeats_titles and is_shorter):
        return None
    main_fields = clues.column_fields(main)
    fields = clues.column_fields(side)
    lacks_key = has_depth(main_fields) > has_depth(fields) or has_label(main_fields) > has_label(fields)
    if not says_mean and not lacks_key:
        return None
    origin = titled[0].main_part.origin
    message = say(
        "The side table that starts in column {column} repeats the headers in fewer rows. "
        "It is taken for a summary, and is not read.",
        column=column_letters(origin.position if origin else 0),
    )
    return Remark("row_skipped" if says_mean else "cells_not_read", origin, message)


def _name_key(title: Title, name_level: int) -> str:
    """The title without any line above the names, and without the ".1" that a program adds to a repeated header."""
    texts = title.texts[name_level:] if any(title.texts[name_level:]) else title.texts
    return re.sub(r"(?<=[^\d.])\.\d{1,2}$", "", title_key(Title.made_up(" ".join(texts))))


def stack_repeated_columns(grid: Grid, clues: Clues) -> list[Grid]:
    """Reads a header in which a label or a depth comes again: as several tables, or as a profile's horizons."""
    repeats = _Repeats(grid, clues)
    return repeats.stack() if repeats.spans else [grid]


class _Repeats:
    """The runs of columns with which a header starts again."""

    def __init__(self, grid: Grid, clues: Clues) -> None:
        self.grid = grid
        self.clues = clues
        self.keys = [_name_key(title, grid.name_level) for title in grid.titles]
        self.titles = [self._own_title(title) for title in grid.titles]
        self.fields = clues.column_fields(replace(grid, titles=self.titles)) if self._has_repeats() else []
        self.spans = self._find_spans() if self.fields else []

    def _has_repeats(self) -> bool:
        named = [key for key in self.keys if key]
        return len(set(named)) < len(named)

    def _own_title(self, title: Title) -> Title:
        """The title without the lines above the names, which may be about a whole table."""
        level = self.grid.name_level
        texts = [""] * level + title.texts[level:] if any(title.texts[level:]) else title.texts
        return title.with_texts(re.sub(r"(?<=[^\d.])\.\d{1,2}$", "", text) for text in texts)

    def _find_spans(self) -> list[range]:
        keys = self.keys
        recurring = [position for position, key in enumerate(keys) if key and key in keys[position + 1 :]]
        anchor = next((position for position in recurring if self._is_key(position)), None)
        if anchor is None:
            return []
        starts = [position for position, key in enumerate(keys) if key == keys[anchor]]
        while starts[0] > 0 and self._start_alike([start - 1 for start in starts], first_anchor=anchor):
            starts = [start - 1 for start in starts]
        spans = [range(start, end) for start, end in pairwise([*starts, len(keys)])]
        return spans if self._are_tables(spans) else []

    def _is_key(self, position: int) -> bool:
        """Under an unknown title, a first column of names is a key too."""
        if self.fields[position] in _KEY_FIELDS or self.clues.is_stated("side-by-side"):
            return True
        return position == 0 and self.fields[0] is None and not self.clues.are_numbers(self.grid.sample(0))

    def _start_alike(self, starts: list[int], *, first_anchor: int) -> bool:
        return (
            starts[1] > first_anchor and len({self.keys[start] for start in starts}) == 1 and bool(self.keys[starts[0]])
        )

    def _are_tables(self, spans: list[range]) -> bool:
        """A label that is only typed again, for the eye, starts no new table."""
        first, second = (
            {self.keys[position]: position for position in span if self.keys[position]} for span in spans[:2]
        )
        common = [key for key in first if key in second]
        if len(first) < 2:
            return False
        keys = [key for key in common if self._is_key(first[key])]
        are_copies = all(is_copy(self.grid.sample(second[key]), original=self.grid.sample(first[key])) for key in keys)
        if self.clues.is_stated("side-by-side"):
            return True
        if are_copies:
            return len(common) > len(keys) and not has_label(self.fields)
        follows_gap = not self.keys[spans[1].start - 1]
        return len(common) >= 2 or follows_gap

    def stack(self) -> list[Grid]:
        if self._are_horizons():
            return [self._stack_horizons()]
        grid = self.grid
        headings = self._headings()
        groups = [self._group(span, has_heading=bool(headings)) for span in self.spans]
        added_titles: tuple[Title, ...] = ()
        sentence = say("{count} tables stand side by side.", count=len(groups))
        if headings and (title := self._title_for_headings()):
            added_titles = (title,)
            groups = [group._replace(added=(self._label(heading),)) for group, heading in zip(groups, headings)]
            sentence += " " + say('The title over each is read as "{name}".', name=title.text)
        step = Step("side-by-side", sentence)
        names = {tuple(map(title_key, group.titles.values())) for group in groups}
        stacked = stack_groups(grid, Stacking(groups, added_titles, step, are_horizons=False), self.clues)
        if len(names) == 1:
            return [stacked]
        return [self._table_of(index, groups, added_titles, step) for index in range(len(groups))]

    def _table_of(self, index: int, groups: list[Group], added_titles: tuple[Title, ...], step: Step) -> Grid:
        """Tables whose columns differ are read one by one. The captions and comments stay with the first."""
        shared = range(self.spans[0].start)
        positions = [*shared, *groups[index].titles]
        titles = [*self.grid.titles[: len(shared)], *groups[index].titles.values(), *added_titles]
        lines = []
        for line in self.grid.lines:
            if line.is_aside:
                lines += [line] if index == 0 else []
            elif any(line.cell(position) is not None for position in groups[index].titles):
                lines.append(Line.of(line.number, [*line.pick(positions), *groups[index].added]))
        table = self.grid.reshaped(titles, lines, step)
        return table if index == 0 else replace(table, captions=[], remarks=())

    def _group(self, span: range, *, has_heading: bool) -> Group:
        """An empty column between two tables stays with neither."""
        titles = {}
        for position in span:
            if self.keys[position] or any(line.cell(position) is not None for line in self.grid.data_lines()):
                keeps_upper_lines = not has_heading and self.grid.name_level > 0
                titles[position] = self.grid.titles[position] if keeps_upper_lines else self.titles[position]
        return Group(titles)

    def _headings(self) -> list[Value]:
        """The one text above each table, wherever over it that stands. Empty unless every table has its own."""
        headings: list[Value] = []
        for span in self.spans:
            above = {
                part.origin: part
                for position in span
                for level, part in enumerate(self.grid.titles[position].parts[: self.grid.name_level])
                if part.text and part.origin and part.origin.position in span and self.keys[position]
                if level not in self.grid.titles[position].inherited and self.titles[position].texts[level] == ""
            }
            if len(above) != 1:
                return []
            headings += above.values()
        return headings if len({heading.text for heading in headings}) == len(headings) else []

    def _label(self, heading: Value) -> Value:
        profile_heading = self.clues.profile_heading(heading)
        return profile_heading.label if profile_heading else heading

    def _title_for_headings(self) -> Title | None:
        """A title names a profile if the depths under it run down once, and otherwise a place."""
        if not has_label(self.fields) and has_depth(self.fields) and all(map(self._runs_down_once, self.spans)):
            return Title.made_up("Profile", "label")
        if not has_label(self.fields):
            return Title.made_up("Site", "site")
        return Title.made_up("Title") if "location" in self.fields else Title.made_up("Location", "location")

    def _runs_down_once(self, span: range) -> bool:
        position = next((position for position in span if self.fields[position] in DEPTH_FIELDS), None)
        if position is None:
            return False
        return runs_down_once([line.cell(position) for line in self.grid.data_lines()], self.clues)

    def _are_horizons(self) -> bool:
        """Groups are horizons if they have depths but no names, and a line has one name or one chain of depths."""
        first = self.spans[0]
        group_fields = self.fields[first.start : first.stop]
        if self.clues.is_stated("side-by-side") or has_label(group_fields) or not has_depth(group_fields):
            return False
        shared_fields = self.fields[: first.start]
        if has_label(shared_fields) or "x" in shared_fields or self.clues.is_stated("numbered-horizons"):
            return True
        return self._depths_grow_across()

    def _depths_grow_across(self) -> bool:
        positions = [
            next((at for at in span if self.fields[at] in DEPTH_FIELDS), span.start) for span in self.spans[:2]
        ]
        depths = [[parse_depth(cell, self.clues.words) for cell in self.grid.sample(at)] for at in positions]
        grows = [right.top > left.top for left, right in zip(*depths) if left and right]
        starts_at_surface = any(depth and depth.top == 0 for depth in depths[1])
        return not starts_at_surface and bool(grows) and sum(grows) >= _MIN_CHAINED_SHARE * len(grows)

    def _stack_horizons(self) -> Grid:
        *earlier, last = self.spans
        known_keys = {self.keys[position] for span in earlier for position in span} - {""}
        end = max(position for position in last if self.keys[position] in known_keys) + 1
        self.spans = [*earlier, range(last.start, end)]  # what follows, such as remarks, is about the whole profile
        headings = self._headings()
        groups = [self._group(span, has_heading=bool(headings)) for span in self.spans]
        added_titles: tuple[Title, ...] = ()
        if headings and "horizon" not in self.fields:
            added_titles = (Title.made_up("Horizon", "horizon"),)
            groups = [group._replace(added=(self._horizon(heading),)) for group, heading in zip(groups, headings)]
        step = Step("numbered-horizons", say("Each row holds up to {count} horizons.", count=len(groups)))
        return stack_groups(self.grid, Stacking(groups, added_titles, step, are_horizons=True), self.clues)

    def _horizon(self, heading: Value) -> Value:
        words = [word for word in heading.text.split() if text_key(word) not in self.clues.shape_words.horizon]
        return heading.derived(" ".join(words) or heading.text, FROM_HEADER)


def runs_down_once(cells: list[Cell], clues: Clues) -> bool:
    """Whether a column's depths are those of one profile."""
    depths = [parse_depth(cell, clues.words) for cell in cells]
    tops = [depth.top for depth in depths if depth]
    return not any(lower < upper and lower <= tops[0] for upper, lower in pairwise(tops))


def stack_profile_columns(grid: Grid, clues: Clues) -> Grid:
    """Reads a table with one column of depths, and a column or a group of columns for each profile."""
    fields = clues.column_fields(grid)
    if has_label(fields[:1]) or not has_depth(fields):
        return grid
    for level in range(len(grid.titles[0].parts)):
        groups: dict[str, Group] = {}
        for position, title in enumerate(grid.titles):
            label = _profile_in_title(title, level, clues) if fields[position] not in DEPTH_FIELDS else None
            if label:
                rest = title.with_texts("" if index == level else text for index, text in enumerate(title.texts))
                group = groups.setdefault(label.text, Group({}, (label,)))
                group.titles[position] = rest if rest.text else caption_title(grid, clues)
        names = {tuple(map(title_key, group.titles.values())) for group in groups.values()}
        grouped = {position for group in groups.values() for position in group.titles}
        shared_fields = [name for position, name in enumerate(fields) if position not in grouped]
        if len(groups) > 1 and len(names) == 1 and not has_label(shared_fields):
            step = Step("side-by-side", say("{count} profiles share one column of depths.", count=len(groups)))
            stacking = Stacking(list(groups.values()), (Title.made_up("Profile", "label"),), step, are_horizons=False)
            return stack_groups(grid, stacking, clues)
    return grid


def _profile_in_title(title: Title, level: int, clues: Clues) -> Value | None:
    part = title.parts[level] if level < len(title.parts) else Value()
    if heading := clues.profile_heading(part):
        return heading.label
    has_lower_name = any(text and not clues.units.is_unit(text) for text in title.texts[level + 1 :])
    if clues.is_stated("side-by-side"):
        return part if part.text and (has_lower_name or len(title.parts) == 1) else None
    has_other_line = sum(bool(text) and not clues.units.is_unit(text) for text in title.texts) > 1
    is_code = _CODE.fullmatch(part.text) and not clues.has_word(part.text, {"r", *clues.shape_words.replicate})
    return part if is_code and has_other_line and not clues.field_of_text(part.text) else None


def stack_prefixed_columns(grid: Grid, clues: Clues) -> Grid:
    """Reads "Depth, Forest pH, Forest clay, Pasture pH, Pasture clay" as two sites that share a column of depths."""
    fields = clues.column_fields(grid)
    if not has_depth(fields) or "site" in fields or any(map(clues.is_property, _fields_of_numbers(fields, clues))):
        return grid
    groups_by_prefix: dict[str, Group] = {}
    for position, title in enumerate(grid.titles):
        prefix, _, rest = title.main_part.text.partition(" ")
        if fields[position] is None and rest and title.text == title.main_part.text and _may_name_site(prefix, clues):
            group = groups_by_prefix.setdefault(prefix, Group({}, (title.main_part.derived(prefix, FROM_HEADER),)))
            group.titles[position] = title.with_texts(rest if text else "" for text in title.texts)
    groups = [group for group in groups_by_prefix.values() if _count_properties(group, clues) >= _MIN_SHARED_PROPERTIES]
    if len(groups) < 2 or len({_meanings(group, clues) for group in groups}) > 1:
        return grid
    # One header may say "pH" and the other "pH (H2O)".
    groups = [group._replace(titles=dict(zip(group.titles, groups[0].titles.values()))) for group in groups]
    names = ", ".join(group.added[0].text for group in groups)
    sentence = say("The first words of the headers are read as sites that share the depths: {names}.", names=names)
    step = Step("side-by-side", sentence, is_doubtful=not clues.is_stated("side-by-side"))
    return stack_groups(grid, Stacking(groups, (Title.made_up("Site", "site"),), step, are_horizons=False), clues)


def _fields_of_numbers(fields: list[str | None], clues: Clues) -> list[str]:
    return [name for name in fields if name and clues.vocabulary.field(name).type == "number"]


def _may_name_site(word: str, clues: Clues) -> bool:
    """Not if it is a statistic, or a form or a material such as "Leaf"."""
    context = context_in(word, clues.vocabulary)
    return not (text_key(word) in clues.words.summary or context.forms or context.methods or context.qualifiers)


def _count_properties(group: Group, clues: Clues) -> int:
    return sum(clues.names_property(title.text) for title in group.titles.values())


def _meanings(group: Group, clues: Clues) -> tuple[object, ...]:
    """Each column's field and unit, or else its title."""
    meanings: list[object] = []
    for title in group.titles.values():
        matches = clues.match(title)
        meanings.append((matches[0].field, matches[0].unit) if matches else title_key(title))
    return tuple(meanings)


def caption_title(grid: Grid, clues: Clues) -> Title:
    """The title for a table of one property, which only its caption or its sheet names."""
    values = [line.value(position) for line in reversed(grid.captions) for position in line.filled_positions()]
    candidates = [*values, Value(clues.sheet.name)]
    named = next((value for value in candidates if clues.names_property(value.text)), candidates[0])
    return Title((named._replace(cell=clues.headers.header_text(named.cell) or "Value"),))
