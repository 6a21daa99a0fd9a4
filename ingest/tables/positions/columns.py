"""Finds the columns that together say where a point is: the axes, their minutes, seconds and hemispheres, the zone.

A header such as "Min", "Lat S" or "Zone" means little alone, so each is judged by its neighbours and its values.
"""

from dataclasses import replace
from statistics import median
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary, tokens
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.cells.degrees import AXIS_OF_HEMISPHERE, MAX_DEGREES, parse_coordinate
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import parse_zone, split_zone_from_easting
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.agreement import CELLS_SAMPLED, MIN_AGREEMENT
from soilbook.ingest.tables.headers.axes import AxisHeader, parse_axis_heading
from soilbook.ingest.tables.headers.heading import QUALIFIED_AXIS_ORDER, Match, Rank
from soilbook.ingest.tables.layout.block import Block
from soilbook.ingest.tables.positions.points import AXES
from soilbook.ingest.tables.positions.zone_evidence import are_utm_zones

_COORDINATE_FIELDS = ("x", "y", "xy")


class _AxisCandidate(NamedTuple):
    """A column that may hold an axis. Candidates sort from the best to the worst."""

    rank: Rank
    is_empty: bool
    differs_from_other_axis: bool  # one is geographic and the other is not
    order: int
    position: int


class _HemisphereColumn(NamedTuple):
    """A column of hemisphere letters, and the axis that they belong to."""

    position: int
    axis: str


def match_position_columns(block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> Block:
    """A copy of the block, whose matches are revised for the columns that give a point's position."""
    finder = _PositionColumnFinder(block, cells_by_column, vocabulary)
    finder.choose_axes()
    finder.find_minutes_and_seconds()
    finder.find_hemispheres()
    finder.find_zone()
    finder.demote_spare_columns()
    return replace(block, matches=finder.matches[: len(block.headings)])


class _PositionColumnFinder:
    """The state that the steps of `match_position_columns` share. Columns are given by their positions."""

    def __init__(self, block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> None:
        self.headings = block.headings
        self.cells_by_column = cells_by_column
        self.words = words_of(vocabulary)
        columns_beyond_header = len(cells_by_column) - len(block.headings)
        self.matches = block.matches + [[] for _ in range(columns_beyond_header)]
        # None for a header that is about something other than coordinates
        self.axis_headers = [parse_axis_heading(heading, vocabulary) for heading in block.headings]
        self.axis_headers += [AxisHeader()] * columns_beyond_header
        self.chosen: dict[str, int] = {}  # the column of each field that was found

    # The axes

    def choose_axes(self) -> None:
        """Of several columns for an axis the plainest wins, and a latitude goes with a longitude."""
        self._choose_axis("y")
        self._choose_axis("x")
        if len(self.chosen) < 2:
            self._choose_axis("xy")

    def _choose_axis(self, axis: str) -> None:
        others_geographic = [self._is_geographic(position) for position in self.chosen.values()]
        candidates = []
        for position, matches in enumerate(self.matches):
            match = next((match for match in matches if match.field == axis), None)
            if match is None or (match.rank != Rank.STATED and not self._can_be_axis(position, match)):
                continue
            is_geographic = self._is_geographic(position)
            differs = match.rank == Rank.SURE and any(other != is_geographic for other in others_geographic)
            is_empty = all(cell is None for cell in self.cells_by_column[position])
            candidates.append(_AxisCandidate(match.rank, is_empty, differs, order=match.order, position=position))
        if candidates:
            self.chosen[axis] = min(candidates).position

    def _is_geographic(self, position: int) -> bool:
        """A code such as "LNGI" does not say so, but its values do."""
        header = self.axis_headers[position]
        if header is None:
            return _mostly([magnitude <= MAX_DEGREES for magnitude in self._magnitudes(position)])
        return header.is_geographic

    def _can_be_axis(self, position: int, match: Match) -> bool:
        """False for a column that holds only a part of an angle, and for an empty one with a doubtful header."""
        header = self._axis_header(position)
        if header.part in ("seconds", "hemisphere"):
            return False
        if header.part == "minutes":  # but "X (m)" is in metres
            if "m" not in tokens(self.headings[position].text):
                return False
            return not header.is_geographic or max(self._magnitudes(position), default=0) > MAX_DEGREES
        return match.rank <= Rank.SURE or bool(self._texts(position))

    def demote_spare_columns(self) -> None:
        """Parts that belong to no chosen column, and second spellings of an axis, are left as unknown columns."""
        for position, matches in enumerate(self.matches):
            if self._field(position) not in _COORDINATE_FIELDS:
                continue
            if position in self.chosen.values() or self._is_stated(position):
                continue
            best, *others = matches
            is_qualified_axis = best.rank == Rank.SURE and best.order == QUALIFIED_AXIS_ORDER
            if is_qualified_axis or best.field == "xy" or not self._can_be_axis(position, best):
                self.matches[position] = others
            elif best.rank == Rank.SURE:  # it loses to the chosen column, and is then reported as a repeat
                self.matches[position] = [best._replace(order=QUALIFIED_AXIS_ORDER + 1), *others]

    # Minutes and seconds

    def find_minutes_and_seconds(self) -> None:
        for axis in ("y", "x"):
            if axis in self.chosen and self._holds_whole_degrees(self.chosen[axis]):
                self._find_parts_of_axis(axis)

    def _holds_whole_degrees(self, position: int) -> bool:
        magnitudes = self._magnitudes(position)
        return sum(magnitude % 1 == 0 and magnitude <= MAX_DEGREES for magnitude in magnitudes) > len(magnitudes) / 2

    def _find_parts_of_axis(self, axis: str) -> None:
        previous = self.chosen[axis]
        for part in ("minutes", "seconds"):
            headed = [position for position in range(len(self.matches)) if self._is_headed_as(position, axis, part)]
            if headed:
                position = headed[0]
            elif self._next_column_holds(part, previous):
                position = previous + 1
            else:
                return
            if not self._is_stated(position):
                self._claim(f"{axis}_{part}", position)
            previous = position

    def _is_headed_as(self, position: int, axis: str, part: str) -> bool:
        """Whether the header names both the axis and the part, as "Lat min" does."""
        if self._field(position) == f"{axis}_{part}":
            return True
        return self._is_free(position) and self._axis_header(position).axis == axis and self._part(position) == part

    def _next_column_holds(self, part: str, previous: int) -> bool:
        """Whether it is headed "Min" or "Sec", or has the same header or none and holds numbers up to 60."""
        position = previous + 1
        if not self._is_free(position) or self.axis_headers[position] is None:
            return False
        if self._part(position) == part:
            return True
        if self.headings[position].lines not in ((), self.headings[previous].lines):
            return False
        return _mostly([magnitude <= 60 for magnitude in self._magnitudes(position)])

    def _part(self, position: int) -> str | None:
        """The part of an angle that the header names. Over numbers, an "S" means seconds and not south."""
        header = self._axis_header(position)
        if header.part is None and header.letter == "s" and self._magnitudes(position):
            return "seconds"
        return header.part

    # Hemispheres

    def find_hemispheres(self) -> None:
        if not self.chosen:
            return
        columns = []
        for position, header in enumerate(self.axis_headers):
            if header is None or not self._is_free(position):
                continue
            texts = self._texts(position)
            if header.part == "hemisphere" and texts and all(map(self.words.quadrant, texts)):
                self._claim("xy_hemisphere", position)
            elif axis := self._axis_of_letters(position, header, texts):
                columns.append(_HemisphereColumn(position, axis))
        for position, axis in self._attach_to_neighbours(columns):
            name = f"{axis}_hemisphere"
            if all(self._field(other) != name for other in range(len(self.matches))):
                self._claim(name, position)

    def _axis_of_letters(self, position: int, header: AxisHeader, texts: list[str]) -> str | None:
        """The axis whose hemispheres the column holds, or None if it is no such column."""
        hemispheres = [self.words.hemisphere(text) for text in texts]
        is_beside_coordinate = not {position - 1, position + 1}.isdisjoint(self.chosen.values())
        if not _mostly(list(map(bool, hemispheres))) or not (header.part or header.axis or is_beside_coordinate):
            return None
        if header.axis:
            return header.axis
        axes = [AXIS_OF_HEMISPHERE[hemisphere] for hemisphere in hemispheres if hemisphere]
        usual_axis = max(AXES, key=axes.count)
        # A direction that goes all round the compass is a slope's aspect.
        return usual_axis if _mostly([axis == usual_axis for axis in axes]) else None

    def _attach_to_neighbours(self, columns: list[_HemisphereColumn]) -> list[_HemisphereColumn]:
        """In "X, N/S, Y, E/W" each letter belongs to the column beside it, whatever that is called."""
        if len(columns) != 2 or "x" not in self.chosen or "y" not in self.chosen:
            return columns
        left_axis, right_axis = sorted(AXES, key=lambda axis: self.chosen[axis])
        left, right = (column.position for column in columns)
        letters_follow = self.chosen[left_axis] < left < self.chosen[right_axis] < right
        letters_precede = left < self.chosen[left_axis] < right < self.chosen[right_axis]
        if letters_follow or letters_precede:
            return [_HemisphereColumn(left, left_axis), _HemisphereColumn(right, right_axis)]
        return columns

    # The zone

    def find_zone(self) -> None:
        """A column headed "Zone" is left as an unknown column unless it holds the zones of coordinates in metres."""
        for position in range(len(self.headings)):
            if self._field(position) != "zone" or self._is_stated(position):
                continue
            if "zone" not in self.chosen and self._holds_zones(position):
                self._claim("zone", position)
            else:
                self.matches[position] = []

    def _holds_zones(self, position: int) -> bool:
        axis_columns = [self.chosen[axis] for axis in AXES if axis in self.chosen]
        metre_columns = [column for column in axis_columns if median(self._magnitudes(column) or [0]) > MAX_DEGREES]
        if not metre_columns and not self._has_pairs_in_metres():
            return False
        texts = self._texts(position)
        is_zone = [parse_zone(text, self.words) is not None for text in texts]
        if "utm" in text_key(self.headings[position].text):
            return any(is_zone)
        if not _mostly(is_zone):
            return False
        if not metre_columns:  # beside pairs, only a letter such as that of "35L" shows a zone
            return all(text_key(text)[-1:].isalpha() for text in texts)
        # Both axes are tried, since surveyors call the easting Y.
        return any(self._zones_fit_eastings(position, column) for column in metre_columns)

    def _has_pairs_in_metres(self) -> bool:
        if "xy" not in self.chosen:
            return False
        for text in self._texts(self.chosen["xy"]):
            numbers = text.replace(",", " ").split()
            if numbers and (self._magnitude(numbers[0].rstrip(";/")) or 0) > MAX_DEGREES:
                return True
        return False

    def _zones_fit_eastings(self, zone_column: int, easting_column: int) -> bool:
        zones_and_eastings = []
        for zone_cell, easting_cell in zip(self.cells_by_column[zone_column], self.cells_by_column[easting_column]):
            zone = parse_zone(cell_text(zone_cell), self.words)
            easting = self._magnitude(cell_text(easting_cell))
            if zone and easting:
                zones_and_eastings.append((zone, easting))
        return are_utm_zones(zones_and_eastings)

    # What a column is so far, and what it holds

    def _axis_header(self, position: int) -> AxisHeader:
        return self.axis_headers[position] or AxisHeader()

    def _field(self, position: int) -> str | None:
        """The column's likeliest field."""
        return self.matches[position][0].field if self.matches[position] else None

    def _is_stated(self, position: int) -> bool:
        return bool(self.matches[position]) and self.matches[position][0].rank == Rank.STATED

    def _is_free(self, position: int) -> bool:
        """Whether the column may still be claimed: it is not chosen, and its header is not sure of another field."""
        if position >= len(self.headings) or position in self.chosen.values() or self._is_stated(position):
            return False
        return self._field(position) in (None, *_COORDINATE_FIELDS) or self.matches[position][0].rank > Rank.SURE

    def _claim(self, name: str, position: int) -> None:
        self.chosen[name] = position
        self.matches[position] = [Match(Rank.SURE, 0, name)]

    def _texts(self, position: int) -> list[str]:
        """The column's first cells, without empty ones, ditto marks and words such as "n/a"."""
        texts = (cell_text(cell) for cell in self.cells_by_column[position][:CELLS_SAMPLED] if cell is not None)
        return [text for text in texts if not self.words.meaning(tidy(text))]

    def _magnitudes(self, position: int) -> list[float]:
        """The numbers among `_texts`, without their signs and without marks for minutes or seconds."""
        magnitudes = (self._magnitude(text.rstrip("'\"′″")) for text in self._texts(position))
        return [magnitude for magnitude in magnitudes if magnitude is not None]

    def _magnitude(self, text: str) -> float | None:
        coordinate = parse_coordinate(split_zone_from_easting(text, self.words).text, self.words)
        return coordinate.magnitude if coordinate else None


def _mostly(results: list[bool]) -> bool:
    """Whether there are results, and enough of them are true."""
    return bool(results) and sum(results) >= MIN_AGREEMENT * len(results)
