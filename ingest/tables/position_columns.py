"""Finds the columns that together say where a point is: minutes, seconds, hemispheres and the zone.

A header such as "Min", "Lat S" or "Zone" means little alone, so each is judged by its neighbours and its values.
"""

from dataclasses import replace
from statistics import median

from soilbook.config.lexicon import Vocabulary, tokens
from soilbook.config.spelling import fold, tidy
from soilbook.ingest.cells.degrees import AXIS_OF, parse_coordinate
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import are_utm_zones, parse_zone, split_easting
from soilbook.ingest.formats.sheet import Cell, shown
from soilbook.ingest.tables.axis_headers import AxisHeader, parse_axis_header
from soilbook.ingest.tables.headers import QUALIFIED, STATED, SURE, WEAK, Match
from soilbook.ingest.tables.layout import Block

AGREEMENT = 0.7
ROWS_JUDGED = 500


def axis_header(block: Block, position: int, vocabulary: Vocabulary) -> AxisHeader | None:
    """From as many of the header's lines as are about coordinates."""
    heading = block.headings[position]
    lines = [heading.group, *heading.lines] if heading.group else list(heading.lines)
    for start in range(max(len(lines), 1)):
        if found := parse_axis_header(" ".join(lines[start:]), vocabulary):
            return found
    return None


class PositionColumns:
    """Revises a block's matches in the light of its coordinate columns."""

    def __init__(self, block: Block, values: list[list[Cell]], vocabulary: Vocabulary) -> None:
        self.block = block
        self.values = values
        self.vocabulary = vocabulary
        self.words = words_of(vocabulary)
        self.matches = [*block.matches, *([] for _ in values[len(block.matches) :])]
        self.headers = [axis_header(block, position, vocabulary) for position in range(len(block.headings))]
        self.headers += [AxisHeader()] * (len(values) - len(self.headers))
        self.chosen: dict[str, int] = {}

    def revised(self) -> Block:
        self._choose_axes()
        for axis in [name for name in self.chosen if name in ("x", "y")]:
            self._find_minutes_and_seconds(axis)
        if self.chosen:
            self._find_hemispheres()
        self._judge_zones()
        self._drop_spare_columns()
        return replace(self.block, matches=self.matches[: len(self.block.headings)])

    def _field(self, position: int) -> str | None:
        return self.matches[position][0].field if self.matches[position] else None

    def _is_stated(self, position: int) -> bool:
        return bool(self.matches[position]) and self.matches[position][0].rank == STATED

    def _is_free(self, position: int) -> bool:
        if position >= len(self.block.headings) or position in self.chosen.values() or self._is_stated(position):
            return False
        return self._field(position) in (None, "x", "y", "xy") or self.matches[position][0].rank >= WEAK

    def _claim(self, name: str, position: int) -> None:
        self.chosen[name] = position
        self.matches[position] = [Match(SURE, 0, name, None)]

    def _texts(self, position: int) -> list[str]:
        texts = (shown(cell) for cell in self.values[position][:ROWS_JUDGED] if cell is not None)
        return [text for text in texts if not self.words.meaning(tidy(text))]

    def _size(self, text: str) -> float | None:
        coordinate = parse_coordinate(split_easting(text, self.words)[1], self.words)
        return coordinate.size if coordinate else None

    def _sizes(self, position: int) -> list[float]:
        return [size for text in self._texts(position) if (size := self._size(text.rstrip("'\"′″"))) is not None]

    def _choose_axes(self) -> None:
        """Of several columns for an axis the plainest wins, and a latitude goes with a longitude."""
        is_geographic = None
        for axis in ("y", "x", "xy"):
            candidates = []
            for position, found in enumerate(self.matches):
                header = self.headers[position] or AxisHeader()
                match = next((match for match in found if match.field == axis), None)
                if match is None or (match.rank != STATED and not self._can_be_axis(position, header, match)):
                    continue
                other_kind = match.rank == SURE and is_geographic not in (None, header.is_geographic)
                candidates.append((match.rank, other_kind, match.order, position))
            if candidates and not (axis == "xy" and len(self.chosen) == 2):
                position = self.chosen[axis] = min(candidates)[-1]
                is_geographic = (self.headers[position] or AxisHeader()).is_geographic

    def _can_be_axis(self, position: int, header: AxisHeader, match: Match) -> bool:
        if header.part in ("seconds", "hemisphere"):
            return False
        if header.part == "minutes":  # "X (m)" is in metres
            says_metres = "m" in tokens(self.block.headings[position].text)
            return says_metres and (not header.is_geographic or max(self._sizes(position), default=0) > 360)
        return match.rank <= SURE or bool(self._texts(position))

    def _find_minutes_and_seconds(self, axis: str) -> None:
        degrees = self._sizes(self.chosen[axis])
        if not degrees or sum(size % 1 == 0 and size <= 360 for size in degrees) <= len(degrees) / 2:
            return
        before = self.chosen[axis]
        for part in ("minutes", "seconds"):
            named = [position for position in range(len(self.headers)) if self._is_named(position, axis, part)]
            if not named and not self._continues(before, part):
                return
            before = named[0] if named else before + 1
            if not self._is_stated(before):
                self._claim(f"{axis}_{part}", before)

    def _part(self, position: int) -> str | None:
        header = self.headers[position] or AxisHeader()
        return "seconds" if header.part is None and header.letter == "s" and self._sizes(position) else header.part

    def _is_named(self, position: int, axis: str, part: str) -> bool:
        if self._field(position) == f"{axis}_{part}":
            return True
        header = self.headers[position] or AxisHeader()
        return self._is_free(position) and header.axis == axis and self._part(position) == part

    def _continues(self, before: int, part: str) -> bool:
        """Whether the next column is headed "Min", or lies under the same header or none and holds sixtieths."""
        position = before + 1
        if not self._is_free(position) or self.headers[position] is None:
            return False
        if self._part(position) == part:
            return True
        headings = self.block.headings
        if headings[position].lines not in ((), headings[before].lines):
            return False
        sizes = self._sizes(position)
        return bool(sizes) and sum(size <= 60 for size in sizes) >= AGREEMENT * len(sizes)

    def _find_hemispheres(self) -> None:
        found: list[tuple[int, str]] = []
        for position, header in enumerate(self.headers):
            if header is None or not self._is_free(position):
                continue
            texts = self._texts(position)
            axes = [AXIS_OF[side] for text in texts if (side := self.words.hemisphere(text))]
            neighbours = {position - 1, position + 1} & set(self.chosen.values())
            if texts and header.part == "hemisphere" and all(self.words.quadrant(text) for text in texts):
                self._claim("xy_hemisphere", position)
            elif axes and len(axes) >= AGREEMENT * len(texts) and (header.part or header.axis or neighbours):
                axis = max("xy", key=axes.count)
                # A direction that goes all round the compass is a slope's aspect.
                if header.axis or axes.count(axis) >= AGREEMENT * len(axes):
                    found.append((position, header.axis or axis))
        for position, axis in self._by_neighbour(found):
            if f"{axis}_hemisphere" not in map(self._field, range(len(self.matches))):
                self._claim(f"{axis}_hemisphere", position)

    def _by_neighbour(self, found: list[tuple[int, str]]) -> list[tuple[int, str]]:
        """In "X, N/S, Y, E/W" each letter belongs to the column beside it, whatever that is called."""
        if len(found) != 2 or not {"x", "y"} <= self.chosen.keys():
            return found
        first, second = sorted("xy", key=self.chosen.__getitem__)
        (one, _), (other, _) = found
        follow = self.chosen[first] < one < self.chosen[second] < other
        precede = one < self.chosen[first] < other < self.chosen[second]
        return [(one, first), (other, second)] if follow or precede else found

    def _judge_zones(self) -> None:
        for position in range(len(self.block.headings)):
            if self._field(position) != "zone" or self._is_stated(position):
                continue
            if "zone" not in self.chosen and self._holds_zones(position):
                self._claim("zone", position)
            else:
                self.matches[position] = []

    def _holds_zones(self, position: int) -> bool:
        columns = [self.chosen[axis] for axis in "xy" if axis in self.chosen]
        in_metres = [column for column in columns if median(self._sizes(column) or [0]) > 360]
        if not in_metres and not ("xy" in self.chosen and self._is_pair_in_metres()):
            return False
        texts = self._texts(position)
        readable = sum(parse_zone(text, self.words) is not None for text in texts)
        if "utm" in fold(self.block.headings[position].text):
            return readable > 0
        if not texts or readable < AGREEMENT * len(texts):
            return False
        if not in_metres:
            return all(fold(text)[-1:].isalpha() for text in texts)
        for column in in_metres:  # surveyors call the easting Y
            typed = zip(self.values[position], self.values[column])
            points = ((parse_zone(shown(zone), self.words), self._size(shown(cell))) for zone, cell in typed)
            if are_utm_zones([(zone, easting) for zone, easting in points if zone and easting]):
                return True
        return False

    def _is_pair_in_metres(self) -> bool:
        numbers = (part for text in self._texts(self.chosen["xy"]) for part in text.replace(",", " ").split()[:1])
        return any((self._size(number.rstrip(";/")) or 0) > 360 for number in numbers)

    def _drop_spare_columns(self) -> None:
        """Parts that belong to no chosen column, and second spellings of an axis, stay unknown columns."""
        for position, found in enumerate(self.matches):
            name = self._field(position)
            if name not in ("x", "y", "xy") or position in self.chosen.values() or self._is_stated(position):
                continue
            header = self.headers[position] or AxisHeader()
            is_part = not self._can_be_axis(position, header, found[0])
            if is_part or name == "xy" or (found[0].rank, found[0].order) == (SURE, QUALIFIED):
                self.matches[position] = found[1:]
            elif found[0].rank == SURE:
                self.matches[position] = [found[0]._replace(order=QUALIFIED + 1), *found[1:]]
