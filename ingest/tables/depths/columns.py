"""Tells which columns of a block hold its depths, and in which form: by their headers, or else by their numbers."""

import re
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise, permutations
from statistics import median

from soilbook.config.language import say
from soilbook.config.spelling import tidy
from soilbook.db.findings import column_letters
from soilbook.db.records import DEPTHS
from soilbook.ingest.cells.depths import FROM_DATE, SINGLE_NUMBER, Depth, parse_depth, parse_depths
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.cells.words import Words, words_of
from soilbook.ingest.formats.sheet import Cell, Styled, cell_text
from soilbook.ingest.tables.depths.chains import (
    Chain,
    Numbers,
    are_heights,
    measure_chain,
    negated,
    rising_profiles,
    shifted,
)
from soilbook.ingest.tables.depths.forms import DEPTH_FIELDS, MIDDLE, THICKNESS, DepthColumns, Form
from soilbook.ingest.tables.depths.names import depths_in_names, depths_in_titles
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
from soilbook.ingest.tables.keys.block_columns import BlockColumns, fields_mentioned
from soilbook.ingest.tables.keys.key_columns import fill_down

_ROWS_SAMPLED = 300
_MIN_FILLED_SHARE = 0.6
_MIN_JOINS = 2  # under unknown headers; a header that names something else needs twice as many
_LARGEST_DEPTH = 10_000  # in any unit
_SHALLOWEST_USUAL_PROFILE_CM = 20
_DEEPEST_USUAL_PROFILE_CM = 500
_MAX_KEYS_TRIED = 6
_MIN_LETTERS_IN_DEPTH_WORD = 3  # "to" and "od" are too common
_SMALLEST_REAL_HEIGHT = -99  # a list of missing codes also has -9, which may well be a height
_HORIZON_AMONG_DEPTHS = re.compile(r"(?:\d+ ?- ?)?(?:[OLFHCR]{1,3}[a-z]?)")  # "O", "LFH", or "25-C" for down to C
_PER_LENGTH = re.compile(r"g ?/|/ ?[cm]?m\b|(?<![a-z])c?m ?[-−⁻^]?[23²³]\b")  # as in "Mass depth g/cm2"
# What a thickness is added to a depth with, to give the top and the bottom
_THICKNESS_SHARES = {
    Form.TOP_AND_THICKNESS: (0, 1),
    Form.BOTTOM_AND_THICKNESS: (-1, 0),
    Form.MIDDLE_AND_THICKNESS: (-1 / 2, 1 / 2),
}
_FIELD_BESIDE_THICKNESS = {
    Form.TOP_AND_THICKNESS: "top_cm",
    Form.BOTTOM_AND_THICKNESS: "bottom_cm",
    Form.MIDDLE_AND_THICKNESS: MIDDLE,
}


def find_depth_columns(columns: BlockColumns, file: str) -> DepthColumns | None:
    """Revises the block's matches, so that only the columns that are returned are read as depths."""
    finder = _DepthFinder(columns)
    found = finder.find(file)
    chosen = {position: name for name, position in found.positions.items()} if found else {}
    for position in columns.positions:
        if position in chosen:
            if columns.field(position) != chosen[position]:
                columns.set_match(position, finder.match_as(chosen[position], position))
        elif not _repeats_header(columns, position, chosen):
            columns.remove_matches(position, *DEPTH_FIELDS)
    return found


def _repeats_header(columns: BlockColumns, position: int, chosen: dict[int, str]) -> bool:
    """A second column under the very header of a chosen one keeps its match, so that it is reported."""
    return any(
        other < position and columns.header(other) == columns.header(position) and columns.field(position) == name
        for other, name in chosen.items()
    )


def depth_order(columns: BlockColumns, found: DepthColumns) -> list[float | None]:
    """For each row, a number that grows down a profile. A thickness gives none."""
    words = words_of(columns.vocabulary)
    name = "bottom_cm" if found.form == Form.BOTTOM_AND_THICKNESS else next(iter(found.positions))
    cells = columns.cells_by_column[found.positions[name]]
    if found.form in (Form.THICKNESSES, Form.ELEVATIONS):
        return [None] * len(cells)
    return [depth.top if depth else None for depth in parse_depths(cells, words)]


def mentions_depth(header: str, columns: BlockColumns) -> bool:
    mentioned = fields_mentioned(header, columns.vocabulary, min_letters=_MIN_LETTERS_IN_DEPTH_WORD)
    return not mentioned.isdisjoint(DEPTH_FIELDS)


def find_rising_column(columns: BlockColumns) -> int | None:
    """An unknown column that rises under each name and then starts again, as depths would."""
    return next((position for position, _ in _DepthFinder(columns).rising_columns()), None)


class _DepthFinder:
    """Tries one form after another, from the best proved to the least. Columns are given by their positions."""

    def __init__(self, columns: BlockColumns) -> None:
        self.columns = columns
        self.words = words_of(columns.vocabulary)
        self.named = {name: self._named_column(name) for name in DEPTH_FIELDS}
        self.stated = {position for position in columns.columns_for(*DEPTH_FIELDS) if columns.is_stated(position)}
        self.numbers = cache(self._sample_numbers)
        self.has_depth_header = cache(self._has_depth_header)

    def find(self, file: str) -> DepthColumns | None:
        for find in (self._named_limits, self._named_ranges, self._chained_limits, self._unnamed_ranges):
            if (found := find()) and self._obeys_user(found):
                return found
        if not self.stated and (found := depths_in_names(self.columns)):
            return found
        if found := self._depth_with_thickness() or self._limit_beside_named_one() or self._one_named_column():
            return found
        return self._rising_column() or depths_in_titles(self.columns, file) or self._empty_named_columns()

    def match_as(self, name: str, position: int) -> Match:
        heading = self.columns.block.headings[position]
        old_match = self.columns.match(position)
        unit = old_match.unit if old_match and old_match.field in DEPTH_FIELDS else self._header_unit(position)
        rank = Rank.STATED if position in self.stated else Rank.SURE
        return matcher_of(self.columns.vocabulary).with_imperial_unit(Match(rank, 0, name, unit=unit), heading)

    # What the headers say

    def _named_column(self, name: str) -> int | None:
        """Of several columns for a field, one that the user names comes first, and an empty one last."""
        columns = self.columns
        positions = columns.columns_for(name)
        return min(positions, key=lambda other: (not columns.is_stated(other), columns.is_empty(other)), default=None)

    def _obeys_user(self, found: DepthColumns) -> bool:
        positions = set(found.positions.values())
        return self.stated <= positions or positions <= self.stated

    def _named_limits(self) -> DepthColumns | None:
        top = self.named["top_cm"]
        bottom = self.named["bottom_cm"]
        if top is None or bottom is None or (self.columns.is_empty(top) and self.columns.is_empty(bottom)):
            return None
        positions = {"top_cm": top, "bottom_cm": bottom}
        tops = self.numbers(top)
        bottoms = self.numbers(bottom)
        upside_down = measure_chain(negated(tops), negated(bottoms))
        if upside_down.is_sound and are_heights(bottoms):
            return DepthColumns(Form.LIMITS, positions, are_heights=True)
        runs_downwards = sum(upper == lower for upper, lower in zip(bottoms, tops[1:])) >= _MIN_JOINS
        if upside_down.is_joined and runs_downwards and 0 not in bottoms:
            return DepthColumns(Form.ELEVATIONS, positions)
        return DepthColumns(Form.LIMITS, positions)

    def _named_ranges(self) -> DepthColumns | None:
        for position in self.columns.columns_for("depth"):
            depths = [depth for depth in self._depths(position) if depth]
            single_count = sum(depth.interpretation == SINGLE_NUMBER for depth in depths)
            found = DepthColumns(Form.RANGES, {"depth": position})
            if depths and single_count <= len(depths) / 2 and self._obeys_user(found):
                return found
        return None

    def _one_named_column(self) -> DepthColumns | None:
        forms = {
            "bottom_cm": Form.BOTTOMS,
            "top_cm": Form.TOPS,
            MIDDLE: Form.MIDDLES,
            "depth": Form.SINGLE_NUMBERS,
            THICKNESS: Form.THICKNESSES,
        }
        for name, form in forms.items():
            position = self.named[name]
            if position is None or (self.stated and position not in self.stated):
                continue
            if not self.stated and not self._may_stand_alone(name, position):
                continue
            is_negative = are_heights(self.numbers(position))
            if name == "depth" and not is_negative:
                return DepthColumns(form, {"depth": position})
            field = "bottom_cm" if name in ("bottom_cm", THICKNESS) else "top_cm"
            return DepthColumns(form, {field: position}, are_heights=is_negative)
        return None

    def _may_stand_alone(self, name: str, position: int) -> bool:
        """With one row for each site, a thickness is a property of the site."""
        if name != THICKNESS:
            return any(number is not None for number in self.numbers(position))
        label = self.columns.column_for("label", "site")
        if label is None:
            return self.columns.column_for("horizon") is not None or _heads_unnamed_rows(position, self.columns)
        return len(set(self.columns.cells_by_column[label]) - {None}) < _MIN_FILLED_SHARE * len(self.columns.block.rows)

    def _empty_named_columns(self) -> DepthColumns | None:
        """Columns that give no depth are still read, so that their rows do not pass for surface samples."""
        if self.named["depth"] is not None:
            return DepthColumns(Form.RANGES, {"depth": self.named["depth"]})
        positions = {name: position for name in DEPTHS if (position := self.named[name]) is not None}
        if len(positions) == 2:
            return DepthColumns(Form.LIMITS, positions)
        if positions:
            return DepthColumns(Form.TOPS if "top_cm" in positions else Form.BOTTOMS, positions)
        return None

    # What the values show

    def _chained_limits(self) -> DepthColumns | None:
        """Two columns of which each top is the bottom above it."""
        choices = []
        for top in filter(self._may_be_top, self._number_columns):
            for bottom in self._number_columns:
                if top == bottom or not self._may_be(bottom, "bottom_cm") or not self._share_numbers(top, bottom):
                    continue
                is_negative = are_heights(self.numbers(bottom))
                chain = measure_chain(self._downwards(top, is_negative), self._downwards(bottom, is_negative))
                positions = {"top_cm": top, "bottom_cm": bottom}
                if self._is_proof(chain, top, bottom) and self.stated <= {top, bottom}:
                    reason = say(
                        '"{header}" and "{other_header}" are read as top and bottom, as each layer starts where the '
                        "one above it ends.",
                        header=self._title(top),
                        other_header=self._title(bottom),
                    )
                    choices.append((chain.joins, DepthColumns(Form.LIMITS, positions, is_negative, reason)))
        return max(choices, key=lambda choice: choice[0])[1] if choices else None

    def _may_be_top(self, position: int) -> bool:
        return self._may_be(position, "top_cm") and (0 in self.numbers(position) or self.has_depth_header(position))

    def _may_be(self, position: int, name: str) -> bool:
        """Whether the user has named the column as nothing else. "depth" leaves open which limit it is."""
        return not self.columns.is_stated(position) or self.columns.field(position) in (name, "depth")

    def _share_numbers(self, top: int, bottom: int) -> bool:
        """A quick test that rules out most pairs of columns."""
        deeper_tops = set(self.numbers(top)) - {None, 0}
        return len(deeper_tops & set(self.numbers(bottom))) >= max(1, len(deeper_tops) / 2)

    def _is_proof(self, chain: Chain, *positions: int) -> bool:
        if not chain.is_joined:
            return False
        if any(self.columns.is_sure(position) and not self.has_depth_header(position) for position in positions):
            return chain.joins >= 2 * _MIN_JOINS and chain.at_surface > 0 and not chain.only_counts
        if any(map(self.has_depth_header, positions)):
            return True
        return chain.joins >= _MIN_JOINS and chain.at_surface > 0 and not chain.only_counts

    def _depth_with_thickness(self) -> DepthColumns | None:
        """A top, a bottom or a middle, and a column that makes layers of them which touch."""
        depths = [position for position in self._number_columns if self.has_depth_header(position)]
        thickness = self.named[THICKNESS]
        pairs = [(depth, other) for depth in depths for other in self._number_columns if depth != other]
        if thickness is not None:
            pairs += [(other, thickness) for other in self._number_columns if other not in depths]
        elif not depths:
            pairs = [pair for pair in permutations(self._number_columns, 2) if self._may_be_top_and_thickness(*pair)]

        choices = []
        for depth, thickness in pairs:
            if not self.stated <= {depth, thickness} or not self._may_be(thickness, THICKNESS):
                continue
            for form, name in _FIELD_BESIDE_THICKNESS.items():
                if self.columns.field(depth) in {*_FIELD_BESIDE_THICKNESS.values(), THICKNESS} - {name}:
                    continue
                chain = self._chain_with_thickness(form, depth, thickness)
                is_named = depth == self.named[name] and thickness == self.named[THICKNESS]
                if is_named or (self._may_be(depth, name) and self._proves_thickness(chain, depth, thickness)):
                    choices.append(((is_named, chain.joins + chain.at_surface), form, depth, thickness))
        if not choices:
            return None
        _, form, depth, thickness = max(choices, key=lambda choice: choice[0])
        names = ("bottom_cm", "top_cm") if form == Form.BOTTOM_AND_THICKNESS else DEPTHS
        return DepthColumns(form, dict(zip(names, (depth, thickness))), are_heights=self._counts_upwards(depth))

    def _may_be_top_and_thickness(self, top: int, thickness: int) -> bool:
        """Under unknown headers the two must be neighbours, which keeps the search short in a wide table."""
        return abs(top - thickness) == 1 and 0 in self.numbers(top)

    def _proves_thickness(self, chain: Chain, depth: int, thickness: int) -> bool:
        """Any constant column would fit evenly spaced depths, so an unknown one must also lead to the surface."""
        if thickness == self.named[THICKNESS]:
            return chain.is_joined and (self.has_depth_header(depth) or chain.at_surface > 0)
        varies = len(set(self.numbers(thickness)) - {None}) > 1
        is_likely = chain.at_surface > 0 and (varies or self.has_depth_header(thickness))
        return is_likely and chain.joins >= _MIN_JOINS and self._is_proof(chain, depth, thickness)

    def _chain_with_thickness(self, form: Form, depth: int, thickness: int) -> Chain:
        depths = self._downwards(depth, self._counts_upwards(depth))
        tops, bottoms = (shifted(depths, self.numbers(thickness), share) for share in _THICKNESS_SHARES[form])
        return measure_chain(tops, bottoms)

    def _counts_upwards(self, position: int) -> bool:
        """Tops that are mainly negative may also be those of litter, and then they rise from row to row."""
        numbers = [number for number in self.numbers(position) if number is not None]
        falls = sum(lower < upper for upper, lower in pairwise(numbers))
        return are_heights(numbers) and falls > (len(numbers) - 1) / 2

    def _limit_beside_named_one(self) -> DepthColumns | None:
        """Samples with gaps between them do not chain, but the other limit still stands next to the named one."""
        for name, offset in (("top_cm", 1), ("bottom_cm", -1)):
            named = self.named[name]
            if named is None or named + offset not in self._number_columns or self.columns.match(named + offset):
                continue
            top, bottom = sorted((named, named + offset))
            chain = measure_chain(self.numbers(top), self.numbers(bottom))
            is_anchored = chain.at_surface > 0 and not chain.only_counts
            if is_anchored and chain.goes_downwards and chain.steps >= _MIN_JOINS and self.stated <= {named}:
                reason = say(
                    '"{header}" and "{other_header}" are read as top and bottom, though the layers leave gaps.',
                    header=self._title(top),
                    other_header=self._title(bottom),
                )
                return DepthColumns(Form.LIMITS, {"top_cm": top, "bottom_cm": bottom}, reason=reason, is_guess=True)
        return None

    def _unnamed_ranges(self) -> DepthColumns | None:
        """Ranges under any header. Classes of slope or age look the same, but do not go down one profile."""
        for position in filter(self._may_hold_depths, self.columns.positions):
            cells = [self.columns.cells_by_column[position][index] for index in self._sample_rows]
            depths = [parse_depth(cell, self.words) for cell in cells if isinstance(cell, str | Styled)]
            ranges = [depth for depth in depths if depth and depth.bottom is not None]
            typed_ranges = [depth for depth in ranges if depth.interpretation != FROM_DATE]
            layer_count = len(ranges) + min(len(ranges), sum(map(_names_horizon, cells)))
            if layer_count < _MIN_FILLED_SHARE * len(cells) or not typed_ranges or self.columns.is_stated(position):
                continue
            chain = measure_chain([depth.top for depth in ranges], [depth.bottom for depth in ranges])
            has_length_unit = self._header_unit(position) or all(depth.has_unit for depth in typed_ranges)
            is_sure = self.has_depth_header(position) or self.columns.field(position) == "horizon"
            fits_sure_header = is_sure and chain.is_sound and (chain.at_surface or has_length_unit)
            makes_profiles = chain.goes_downwards and chain.at_surface and chain.repeats < chain.steps
            if fits_sure_header or (makes_profiles and chain.steps >= _MIN_JOINS):
                reason = say('"{header}" holds ranges of depth, and is read as such.', header=self._title(position))
                is_guess = not (is_sure or has_length_unit or chain.joins >= chain.steps)
                return DepthColumns(Form.RANGES, {"depth": position}, reason=reason, is_guess=is_guess)
        return None

    def _rising_column(self) -> DepthColumns | None:
        """The same numbers under every name may as well be doses or days, so they need more to go on.

        The warning comes later, when it is settled whether they are tops, bottoms or middles.
        """
        has_horizons = self.columns.column_for("horizon") is not None
        for position, profiles in self.rising_columns():
            are_irregular = len({tuple(profile[:2]) for profile in profiles}) > len(profiles) / 2
            if self.has_depth_header(position) or has_horizons or are_irregular:
                reason = say(
                    '"{header}" rises down each profile and then starts again, and is read as the depth.',
                    header=self._title(position),
                )
                return DepthColumns(Form.SINGLE_NUMBERS, {"depth": position}, reason=reason)
        return None

    def rising_columns(self) -> Iterator[tuple[int, list[list[float]]]]:
        """The unknown columns that could be depths in cm, each with its numbers by profile."""
        keys = self._repeating_columns()
        if not keys:
            return
        unknown = [position for position in self._number_columns if self.columns.match(position) is None]
        for position in sorted(unknown, key=lambda position: not self.has_depth_header(position)):
            numbers = self.numbers(position)
            profiles = next(filter(None, (rising_profiles(numbers, key) for key in keys)), [])
            if profiles and (self.has_depth_header(position) or _are_usual_depths(profiles)):
                yield position, profiles

    def _repeating_columns(self) -> list[list[str]]:
        """The first columns that repeat a value over several rows, each filled down."""
        keys = []
        for cells in self.columns.cells_by_column[: 2 * _MAX_KEYS_TRIED]:
            key = fill_down(cell_text(cells[index]) for index in self._sample_rows)
            changes = sum(upper != lower for upper, lower in pairwise(key))
            if 1 <= changes <= _MIN_FILLED_SHARE * len(key):
                keys.append(key)
        return keys[:_MAX_KEYS_TRIED]

    # The sample of rows, and what is known of each column

    @cached_property
    def _sample_rows(self) -> list[int]:
        """The indices of the first rows, after the rows of each label are brought together."""
        label = self.columns.column_for("label", "site")
        indices = list(range(len(self.columns.block.rows)))
        if label is not None and None not in (labels := self.columns.cells_by_column[label]):
            first_index: dict[Cell, int] = {}
            indices.sort(key=lambda index: first_index.setdefault(labels[index], index))
        return indices[:_ROWS_SAMPLED]

    def _sample_numbers(self, position: int) -> Numbers:
        cells = self.columns.cells_by_column[position]
        return [_length_in(cells[index], self.words) for index in self._sample_rows]

    def _downwards(self, position: int, is_negative: bool) -> Numbers:
        return negated(self.numbers(position)) if is_negative else self.numbers(position)

    def _depths(self, position: int) -> list[Depth | None]:
        return parse_depths(self.columns.cells_by_column[position], self.words)

    @cached_property
    def _number_columns(self) -> list[int]:
        """The columns of numbers that could be lengths."""
        positions = []
        for position in filter(self._may_hold_depths, self.columns.positions):
            numbers = [number for number in self.numbers(position) if number is not None]
            if len(numbers) >= _MIN_FILLED_SHARE * len(self._sample_rows) and max(map(abs, numbers)) < _LARGEST_DEPTH:
                positions.append(position)
        return positions

    def _may_hold_depths(self, position: int) -> bool:
        """Not if the user names it as something else, or if its header has a unit that is no length."""
        if self.columns.is_stated(position):
            return position in self.stated
        header = self.columns.header(position)
        unit = unit_finder_of(self.columns.vocabulary).split(header).unit
        return not _PER_LENGTH.search(header) and (unit is None or self._header_unit(position) is not None)

    def _header_unit(self, position: int) -> str | None:
        """The unit of length in the header, if any."""
        vocabulary = self.columns.vocabulary
        unit = unit_finder_of(vocabulary).split(self.columns.header(position)).unit
        return unit if unit and vocabulary.factor(vocabulary.field("depth"), unit) else None

    def _has_depth_header(self, position: int) -> bool:
        is_named = self.columns.field(position) in DEPTH_FIELDS
        return is_named or mentions_depth(self.columns.header(position), self.columns)

    def _title(self, position: int) -> str:
        return self.columns.header(position) or f"column {column_letters(position)}"


def _heads_unnamed_rows(position: int, columns: BlockColumns) -> bool:
    """Whether the table starts with this column, and has no coordinates that would make its rows sites."""
    return position == 0 and columns.column_for("x", "y", "xy") is None


def _names_horizon(cell: Cell) -> bool:
    """Among ranges of depth, the forest floor and the substratum are often given by their horizons."""
    return isinstance(cell, str) and _HORIZON_AMONG_DEPTHS.fullmatch(cell.strip()) is not None


def _length_in(cell: Cell, words: Words) -> float | None:
    """The one number in a cell, which may have a unit of length. A missing code is no number."""
    if isinstance(cell, Styled):
        return cell.value if isinstance(cell.value, int | float) else None
    value: float | None
    if not isinstance(cell, str):
        value = cell
    elif number := parse_number(tidy(cell)):
        value = number.value
    else:
        depth = parse_depth(cell, words) if cell[:1].isdigit() else None
        value = depth.top if depth and depth.bottom is None else None
    is_code = value is not None and value in words.missing_codes and not _SMALLEST_REAL_HEIGHT < value < 0
    return None if is_code else value


def _are_usual_depths(profiles: list[list[float]]) -> bool:
    """Whether the numbers are whole or half centimetres, reach as deep as pits do, and do not just count the rows."""
    numbers = [number for profile in profiles for number in profile]
    if min(numbers) < 0 or any(number % 0.5 for number in numbers):
        return False
    steps = [lower - upper for profile in profiles for upper, lower in pairwise(profile)]
    usual_base = median(profile[-1] for profile in profiles)
    return median(steps) > 1 and _SHALLOWEST_USUAL_PROFILE_CM <= usual_base <= _DEEPEST_USUAL_PROFILE_CM
