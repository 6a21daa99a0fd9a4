"""Reads tables with one profile in each row: with the depths in the headers, or with numbered groups of columns."""

import re
from functools import cache
from itertools import pairwise, permutations
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.ingest.cells.depths import SINGLE_NUMBER, Depth, parse_depth
from soilbook.ingest.cells.length_units import LIMIT_IN_TEXT, length_unit_pattern
from soilbook.ingest.tables.headers.heading import Rank
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, FROM_HEADER, Clues, has_depth, has_label
from soilbook.ingest.tables.shapes.grid import Grid, Step, Title, Value
from soilbook.ingest.tables.shapes.groups import Group, Stacking, stack_groups, title_key
from soilbook.ingest.tables.shapes.indexes import Family, Member, find_families, join_around, repeated_titles, stem
from soilbook.ingest.tables.shapes.side_by_side import caption_title
from soilbook.ingest.tables.units import TEXTURE_FRACTIONS

_DASH = r"(?: ?[-_] ?|[ _]?(?:to|do|a|bis)[ _]?)"
_PARTICLE_UNIT = re.compile(r"(?<![^\W\d_])(?:mm|[µμu]m|мм|мкм|microns?)(?![^\W\d_]|/)", re.IGNORECASE)
_LARGEST_PARTICLE_CM = 2.5  # a range in mm with a smaller limit, other than 0, is a particle size
_MIN_FITTING_SHARE = 0.7
_MAX_LIMIT_DISTANCE = 3  # a top and its bottom stand within so many columns, or in neighbouring runs of columns


class DepthInText(NamedTuple):
    """A depth that is a part of a text."""

    typed: str
    depth: Depth
    rest: str  # the text without it


@cache
def _depth_pattern() -> re.Pattern[str]:
    """Matches may overlap, so that the "3_0" of "CaCO3_0_20" does not hide the "0_20"."""
    limit = LIMIT_IN_TEXT
    unit = rf"(?:[ _.]?{length_unit_pattern()})"
    return re.compile(
        rf"(?<!\d)(?<!\d[.,:])(?=({limit}{unit}?{_DASH}{limit}(?![\d:]){unit}?"
        rf"|> ?{limit}{unit}?|{limit} ?\+{unit}?|{limit} ?(?:cm|см)(?![^\W\d_]|\d)))",
        re.IGNORECASE,
    )


def find_depth(text: str, clues: Clues, *, title: str = "") -> DepthInText | None:
    """The depth in a header or a sheet's name. Of several, a range wins over one limit, and then the last.

    `title` is the whole header, if the text is one of its lines.
    """
    speaks_of_particles = _PARTICLE_UNIT.search(title or text) is not None

    def is_layer(typed: str, depth: Depth) -> bool:
        if depth.bottom is not None and depth.top >= depth.bottom:
            return False
        if _PARTICLE_UNIT.search(typed):
            return depth.bottom is not None and (depth.top or depth.bottom) >= _LARGEST_PARTICLE_CM
        return depth.has_unit or not speaks_of_particles

    whole = parse_depth(text, clues.words)
    if whole and clues.is_depth_range(text) and is_layer(text, whole):
        return DepthInText(text, whole, "")
    found = []
    for match in _depth_pattern().finditer(text):
        typed = re.sub(r"[_.](?=[^\W\d_])|(?<=[^\W\d_])_", " ", match[1]).replace("bis", "-")
        depth = parse_depth(typed, clues.words)
        if depth and is_layer(typed, depth):
            found.append(DepthInText(typed, depth, join_around(text[: match.start(1)], text[match.end(1) :])))
    ranges = [candidate for candidate in found if candidate.depth.bottom is not None]
    open_ends = [candidate for candidate in found if candidate.depth.interpretation != SINGLE_NUMBER]
    best = ranges or open_ends or found
    return best[-1] if best else None


class _DepthColumn(NamedTuple):
    """A column whose title holds a depth."""

    position: int
    value: Value
    depth: Depth
    title: Title  # without the depth


def stack_depth_columns(grid: Grid, clues: Clues) -> Grid:
    """Reads headers such as "pH 0-20 cm", also where the property and the depth have a line each."""
    columns = [column for position in range(len(grid.titles)) if (column := _depth_column(grid, position, clues))]
    positions = {column.position for column in columns}
    if not columns:
        return grid
    shared_fields = [name for position, name in enumerate(clues.column_fields(grid)) if position not in positions]
    is_sure = _judge_depth_columns(columns, clues)
    if has_depth(shared_fields) or is_sure is None:
        return grid
    depth_title = Title.made_up("Depth", "depth")
    groups: dict[tuple[float, float], Group] = {}
    for column in columns:
        texts = column.title.texts
        for level, text in enumerate(texts):
            if clues.field_of_text(text, Rank.SURE) == "depth":  # a line "Depth (in)" over the ranges
                depth_title = Title((column.title.parts[level],), field="depth")
                texts[level] = ""
        title = column.title.with_texts(texts)
        interval = column.depth.top, column.depth.bottom or float("inf")
        group = groups.setdefault(interval, Group({}, (column.value,)))
        group.titles[column.position] = title if title.text else caption_title(grid, clues)
    ordered = [groups[interval] for interval in sorted(groups)]
    depths = ", ".join(group.added[0].text for group in ordered)
    step = Step("depths-in-headers", say("The depths are in the headers: {depths}.", depths=depths), not is_sure)
    return stack_groups(grid, Stacking(ordered, (depth_title,), step, are_horizons=True), clues)


def _depth_column(grid: Grid, position: int, clues: Clues) -> _DepthColumn | None:
    title = grid.titles[position]
    for level, part in enumerate(title.parts):
        if found := find_depth(part.text, clues, title=title.text):
            texts = title.texts
            texts[level] = _without_depth_word(found.rest, clues)
            return _DepthColumn(position, part.derived(found.typed, FROM_HEADER), found.depth, title.with_texts(texts))
    return None


def _without_depth_word(text: str, clues: Clues) -> str:
    """Of "pH at depth 0-20" or "Layer 0-20", nothing but the property is left."""
    words = text.split()
    kept = [word for word in words if len(word) < 4 or clues.field_of_text(word) != "depth"]
    return " ".join(kept)


def _judge_depth_columns(columns: list[_DepthColumn], clues: Clues) -> bool | None:
    """True if the ranges are surely depths, False if they seem to be, and None if they are something else."""
    if clues.is_stated("depths-in-headers"):
        return True
    names = [title_key(column.title) for column in columns]
    depths = {column.depth for column in columns}
    has_repeats = len(set(names)) < len(names) and len(depths) > 1
    ranges = [depth for depth in depths if depth.bottom is not None]
    if not ranges:
        return False if has_repeats and all(depth.has_unit for depth in depths) else None
    starts_at_surface = any(depth.top == 0 for depth in ranges)
    if not starts_at_surface and any(_PARTICLE_UNIT.search(column.value.text) for column in columns):
        return None  # classes of stones
    if any(depth.has_unit for depth in ranges):
        names_property = any(clues.names_property(column.title.text) for column in columns)
        return True if has_repeats or (names_property and starts_at_surface) else None
    are_fractions = all(_names_fraction(column.title.text, clues) for column in columns)
    if not has_repeats or (are_fractions and not starts_at_surface):
        return None
    return starts_at_surface


def _names_fraction(text: str, clues: Clues) -> bool:
    """Also beside a word that is not known, such as a "µm" that the file's encoding has garbled."""
    return any(clues.field_of_text(words) in TEXTURE_FRACTIONS for words in (text, *text.split()))


def stack_numbered_horizons(grid: Grid, clues: Clues) -> Grid:
    """Reads groups of columns such as "Top 1, Bottom 1, pH 1, Top 2", wherever in the titles the number stands."""
    numbered = _Numbered(grid, find_families(grid.titles), clues)
    if depths := numbered.depths_by_title() or numbered.depths_by_arithmetic():
        return numbered.stack(depths)
    # A known title that is simply repeated has been judged by `side_by_side`.
    repeated = _Numbered(grid, repeated_titles(grid.titles), clues)
    depths = repeated.depths_by_arithmetic()
    return repeated.stack(depths) if depths else grid


class _Numbered:
    """Looks among the families of titles for one of depths, and for the others that are numbered like it."""

    def __init__(self, grid: Grid, families: list[Family], clues: Clues) -> None:
        self.grid = grid
        self.families = families
        self.clues = clues
        self.index_words = clues.shape_words.horizon | {"h", "l"}
        self.fields_by_position: dict[int, str] = {}  # of the depths that only their arithmetic shows

    def stack(self, depths: Family) -> Grid:
        members = self._members_like(depths)
        fields = self.clues.column_fields(self.grid)
        shared_fields = [name for position, name in enumerate(fields) if position not in members]
        has_other_family = len(members) >= len(depths) + 2
        if has_depth(shared_fields) or not has_other_family:
            return self.grid
        groups = {index: Group({}) for index in depths}
        for position, member in sorted(members.items()):
            groups[member.mark].titles[position] = self._stem(member)._replace(
                field=self.fields_by_position.get(position)
            )
        for position, index in self._unnumbered_members(members).items():
            groups[index].titles[position] = self.grid.titles[position]
        groups = {index: Group(dict(sorted(group.titles.items()))) for index, group in groups.items()}
        group_fields = [self.clues.field_of_text(title.text) for title in next(iter(groups.values())).titles.values()]
        added_titles: tuple[Title, ...] = ()
        if all(map(_is_designation, depths)) and "horizon" not in group_fields:
            added_titles = (Title.made_up("Horizon", "horizon"),)
            groups = {index: group._replace(added=(self._name(depths[index]),)) for index, group in groups.items()}
        are_horizons = has_label(shared_fields) or not has_label(group_fields)
        if are_horizons:
            step = Step("numbered-horizons", say("Each row holds up to {count} horizons.", count=len(groups)))
        else:
            step = Step("side-by-side", say("{count} tables stand side by side.", count=len(groups)))
        return stack_groups(self.grid, Stacking(list(groups.values()), added_titles, step, are_horizons), self.clues)

    def _unnumbered_members(self, members: dict[int, Member]) -> dict[int, str]:
        """By position, the group of each title that has no index, but comes again in one group after another."""
        indexes: dict[int, str] = {}
        for family in repeated_titles(self.grid.titles):
            positions = [member.position for member in family.values() if member.position not in members]
            if len(positions) < 2 or positions[0] < min(members):
                continue
            marks = [members[max(other for other in members if other < position)].mark for position in positions]
            if len(set(marks)) == len(marks):
                indexes |= dict(zip(positions, marks))
        return indexes

    def _name(self, member: Member) -> Value:
        return self.grid.titles[member.position].parts[member.level].derived(member.mark, FROM_HEADER)

    def _stem(self, member: Member) -> Title:
        return stem(self.grid.titles[member.position], member, self.index_words)

    def depths_by_title(self) -> Family | None:
        """The largest family whose title names a depth, or whose cells are ranges."""
        for family in self.families:
            if len(family) < 2:
                break
            first = next(iter(family.values()))
            matches = self.clues.match(self._stem(first))
            cells = [cell for member in family.values() for cell in self.grid.sample(member.position)]
            filled = [cell for cell in cells if not self.clues.is_blank(cell)]
            are_ranges = bool(filled) and sum(map(self.clues.is_depth_range, filled)) >= _MIN_FITTING_SHARE * len(
                filled
            )
            if matches and matches[0].field in DEPTH_FIELDS and (matches[0].rank <= Rank.SURE or are_ranges):
                return family
            if are_ranges and any(str(cell).startswith("0") for cell in filled):
                self.fields_by_position = {member.position: "depth" for member in family.values()}
                return family
        return None

    def depths_by_arithmetic(self) -> Family | None:
        """The family of tops, if each horizon starts where the one before it ends."""
        largest = [family for family in self.families if 1 < len(family) == len(self.families[0])]
        for tops, bottoms in permutations(largest, 2):
            if tops.keys() != bottoms.keys():
                continue
            index = next(iter(tops))
            distance = bottoms[index].position - tops[index].position
            if (0 < abs(distance) <= _MAX_LIMIT_DISTANCE or distance == len(tops)) and self._are_chained(tops, bottoms):
                self.fields_by_position = {member.position: "top_cm" for member in tops.values()}
                self.fields_by_position |= {member.position: "bottom_cm" for member in bottoms.values()}
                return tops
        return None

    def _are_chained(self, tops: Family, bottoms: Family) -> bool:
        fits = []
        for upper, lower in pairwise(tops):
            columns = (tops[upper], bottoms[upper], tops[lower])
            for cells in zip(*(self.grid.sample(member.position) for member in columns)):
                top, bottom, next_top = map(self.clues.number, cells)
                if top is not None and bottom is not None and next_top is not None:
                    fits.append(top < bottom == next_top)
        return bool(fits) and sum(fits) >= _MIN_FITTING_SHARE * len(fits)

    def _members_like(self, depths: Family) -> dict[int, Member]:
        """By position, the columns that have one of the depths' indexes. The largest family takes a column first."""
        members = {member.position: member for member in depths.values()}
        fitting = [[member for member in family.values() if member.mark in depths] for family in self.families]
        for family in sorted(fitting, key=len, reverse=True):
            free = [member for member in family if member.position not in members]
            if len(free) > 1:
                members |= {member.position: member for member in free}
        lone_members = sorted(member for family in fitting for member in family if member.position not in members)
        for member in lone_members:
            if member.position not in members and self._is_lone_member(member, members):
                members[member.position] = member
        return members

    def _is_lone_member(self, member: Member, members: dict[int, Member]) -> bool:
        """A property may be given for one horizon only. The 3 of "CaCO3" is no index, though."""
        title = self.grid.titles[member.position]
        is_set_apart = not member.before[-1:].isalnum() and not member.after[:1].isalnum()
        neighbours = [members.get(member.position + offset) for offset in (-1, 1)]
        is_in_its_group = any(other and other.mark == member.mark for other in neighbours)
        if self.clues.names_property(self._stem(member).text):
            return is_set_apart or not self.clues.match(title)
        return is_in_its_group and (is_set_apart or not self.clues.match(title))


def _is_designation(index: str) -> bool:
    return not index.isdecimal() and not re.fullmatch("[IVX]+|[a-f]", index)
