"""Reads where each row's point is, from all the columns that say so, into its cells `x`, `y` and `zone`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import fold, tidy
from soilbook.db.findings import Finding
from soilbook.db.records import FROM_ABOVE, Reading, Row, Table
from soilbook.ingest.cells.degrees import (
    AXIS_OF,
    LARGEST,
    NEGATIVE,
    Coordinate,
    parse_coordinate,
    plain_marks,
    sexagesimal,
    split_pair,
    unpack_degrees,
)
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.reader import CellReader, unreadable
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import parse_zone, split_easting
from soilbook.ingest.formats.sheet import Cell, shown
from soilbook.ingest.tables.axis_headers import AxisHeader, axis_named

AXES = ("x", "y")
PARTS = ("", "_minutes", "_seconds", "_hemisphere")
POSITION_FIELDS = ("xy", "xy_hemisphere", "zone", *(axis + part for axis in AXES for part in PARTS))
OTHER = {"x": "y", "y": "x"}
FEWEST_FOR_PATTERN = 20  # different values, before digits that all stay below 60 are more than chance


@dataclass(slots=True)
class Point:
    """One row's coordinates by the column that they stand in, before letters have told their axis and sign."""

    row: Row
    typed: dict[str, Coordinate]
    zone: ZoneName | None = None


class PositionReader:
    """Reads one table's position columns. `headers` holds what the headers of x and y say."""

    def __init__(
        self,
        table: Table,
        values: list[list[Cell]],
        *,
        headers: dict[str, AxisHeader],
        vocabulary: Vocabulary,
        decimal_mark: str | None,
    ) -> None:
        self.table = table
        self.values = values
        self.headers = {axis: headers.get(axis, AxisHeader()) for axis in AXES}
        if all(header.letter == "o" for header in self.headers.values()):  # typed for a degree sign
            self.headers = {axis: header._replace(letter=None) for axis, header in self.headers.items()}
        self.vocabulary = vocabulary
        self.words = words_of(vocabulary)
        self.readers = {axis: CellReader(axis, vocabulary, decimal_mark=decimal_mark) for axis in AXES}
        self.points = [Point(row, {}) for row in table.rows]
        self.findings: list[Finding] = []
        self.s_is_north = False

    def read(self) -> list[Finding]:
        if "xy" in self.table.columns:
            self._read_pairs()
        else:
            for axis in AXES:
                if axis in self.table.columns:
                    self._read_axis(axis)
        self._read_hemispheres()
        self._unpack()
        self._note_letters()
        self._turn_columns()
        self._check_signs_under_headers()
        self._read_zones()
        for point in self.points:
            self._finish(point)
        return self.findings

    def _cells(self, name: str) -> list[Cell]:
        return self.values[self.table.columns[name].position]

    def _note(self, code: str, name: str, message: str) -> None:
        self.findings.append(Finding(code, self.table.place(name), message, (name,)))

    def _refuse(self, point: Point, code: str, name: str, message: str) -> None:
        """An error at one cell, which leaves the row without a point."""
        self.findings.append(point.row.finding(code, tuple(dict.fromkeys((name, *AXES))), message))
        point.typed.clear()
        for axis in AXES:
            if axis in point.row.cells:
                point.row.cells[axis] = Reading(point.row.cells[axis].raw, None, "unreadable")

    def _with_dittos(self, name: str) -> Iterator[tuple[str, str]]:
        """Each row's text as typed, and with a ditto mark replaced. A struck cell is passed on to no other."""
        above = ""
        for row, cell in zip(self.table.rows, self._cells(name)):
            raw = shown(cell)
            meaning = self.words.meaning(tidy(raw)) if isinstance(cell, str) else None
            text = "" if meaning == "missing" else raw
            if meaning == "ditto":
                text = above or raw
            if text:
                above = "" if name in row.struck else text
            yield raw, text

    def _read_axis(self, axis: str) -> None:
        if f"{axis}_minutes" in self.table.columns:
            self._read_parts(axis)
            return
        for point, cell in zip(self.points, self._cells(axis)):
            if cell is not None:
                self._read_cell(point, axis, cell, shown(cell))

    def _read_cell(self, point: Point, axis: str, cell: Cell, raw: str) -> None:
        if isinstance(cell, str) and parse_number(tidy(cell)) is None:
            zone, cell = split_easting(cell, self.words)
            point.zone = zone or point.zone
            if coordinate := parse_coordinate(cell, self.words):
                point.typed[axis] = coordinate
                point.row.cells[axis] = Reading(raw)
                return
        reading, remark = self.readers[axis].read(cell)
        point.row.cells[axis] = reading._replace(raw=raw)
        if isinstance(reading.value, float):
            point.typed[axis] = Coordinate(abs(reading.value), reading.value < 0)
        if remark:
            self.findings.append(point.row.finding(remark.code, axis, remark.message, remark.suggestion))

    def _read_parts(self, axis: str) -> None:
        names = [name for name in (axis, f"{axis}_minutes", f"{axis}_seconds") if name in self.table.columns]
        for point, *cells in zip(self.points, *map(self._with_dittos, names)):
            if not any(text for _, text in cells):
                continue
            parts = [self._part(text) for _, text in cells]
            for name, (raw, _), part in zip(names, cells, parts):
                if raw or name == axis:
                    point.row.cells[name] = Reading(raw, part.size if part else None)
            if parts[0] and parts[0].minus and parts[0].size in (999, 9999, 99999):  # a code for "missing"
                point.typed[axis] = parts[0]
            else:
                self._join_parts(point, names, [text for _, text in cells], parts)

    def _part(self, text: str) -> Coordinate | None:
        return parse_coordinate(re.sub("['\"]", " ", plain_marks(text)), self.words)

    def _join_parts(self, point: Point, names: list[str], texts: list[str], parts: list[Coordinate | None]) -> None:
        axis, degrees = names[0], parts[0]
        sizes = [part.size if part else None for part in (*parts, None)]
        faulty = [name for name, text, part in zip(names, texts, parts) if text and part is None]
        faulty += [name for name, size in zip(names[1:], sizes[1:]) if (size or 0) > 60]
        if degrees is None:
            faulty.append(axis)
        elif sizes[1] is None and (degrees.size % 1 == 0 or sizes[2] is not None):
            faulty.append(names[1])
        size = None if faulty else sexagesimal(sizes[0] or 0, sizes[1], sizes[2])
        if size is None:
            name = faulty[0] if faulty else names[1]
            message = say(
                '"{typed}" are not degrees, minutes and seconds. Type this cell again from the page.',
                typed=" | ".join(texts),
            )
            self.findings.append(point.row.finding("unreadable_cell", tuple(dict.fromkeys((name, axis))), message))
            point.row.cells[axis] = Reading(point.row.cells[axis].raw, None, "unreadable")
            return
        if len(names) == 3 and sizes[2] is None and sizes[1] is not None and sizes[1] % 1 == 0:
            message = say("The seconds are missing, and are read as 0. The point may be 2 km off.")
            self.findings.append(point.row.finding("doubtful_repair", (names[2], axis), message))
        letter = next((part.letter for part in parts if part and part.letter), None)
        point.typed[axis] = Coordinate(size, any(part.minus for part in parts if part), letter, in_degrees=True)

    def _read_pairs(self) -> None:
        column = self.table.columns.pop("xy")
        self.table.columns.update(dict.fromkeys(AXES, column))
        named = [axis for word in re.findall(r"[^\W_]+", column.header) if (axis := axis_named(word, self.vocabulary))]
        pairs = []
        for point, cell in zip(self.points, self.values[column.position]):
            raw = shown(cell)
            point.zone, text = split_easting(raw, self.words)
            if pair := split_pair(text, self.words):
                pairs.append((point, raw, [parse_coordinate(half, self.words) or Coordinate(0) for half in pair]))
            elif (meaning := self.words.meaning(tidy(raw))) in ("ditto", "missing"):
                point.row.cells.update(dict.fromkeys(AXES, Reading(raw, None, meaning)))
            elif raw:
                reading, remark = unreadable(cell, self.vocabulary.field("xy").title, say("two coordinates"))
                point.row.cells.update(dict.fromkeys(AXES, reading))
                if remark:
                    self.findings.append(point.row.finding(remark.code, AXES, remark.message))
        first = named[0] if len(set(named)) == 2 else self._first_axis([halves for *_, halves in pairs])
        for point, raw, halves in pairs:
            side = self.words.hemisphere(halves[0].letter or "")
            axis = AXIS_OF[side] if side else first
            point.typed = {axis: halves[0], OTHER[axis]: halves[1]}
            point.row.cells.update(dict.fromkeys(AXES, Reading(raw)))

    def _first_axis(self, pairs: list[list[Coordinate]]) -> str:
        """Which coordinate of a pair comes first, where neither the header nor letters say."""
        bare = [(one.size, other.size) for one, other in pairs if one.letter is None]
        if 2 * sum(one > 90 for one, _ in bare) > len(bare):
            return "x"
        if 2 * sum(other > 90 for _, other in bare) < len(bare):
            message = say(
                '"{header}" does not say which coordinate comes first, and is read as latitude, longitude. '
                'To be sure, call the column "Lat, Lon" or "Lon, Lat".',
                header=self.table.columns["x"].header,
            )
            self._note("coordinate_order_assumed", "x", message)
        return "y"

    def _filled_down(self, name: str, fills_gaps: bool = True) -> Iterator[tuple[Point, str]]:
        """The points with the column's text, which a row with coordinates takes from above if it has none."""
        above = ""
        carried = []
        for point, (raw, text) in zip(self.points, self._with_dittos(name)):
            repair = None if text == raw else "ditto"
            if text:
                above = "" if name in point.row.struck else text
            elif fills_gaps and above and any(axis in point.row.cells for axis in AXES):
                text, repair = above, FROM_ABOVE
                carried.append(point.row)
            if text:
                point.row.cells[name] = Reading(raw, text, None, repair)
            yield point, text
        if carried:
            message = say(
                '"{header}" is empty in {count:,} rows, starting here. They take it from the row above.',
                header=self.table.columns[name].header,
                count=len(carried),
            )
            self.findings.append(carried[0].finding("filled_down", name, message))

    def _read_hemispheres(self) -> None:
        for name in ("x_hemisphere", "y_hemisphere", "xy_hemisphere"):
            if name not in self.table.columns:
                continue
            for point, text in self._filled_down(name):
                letters = self.words.quadrant(text) if name == "xy_hemisphere" else {name[0]: text}
                for axis, letter in (letters or {"y": text}).items():
                    if axis in point.typed:
                        self._add_letter(point, axis, letter, name)

    def _add_letter(self, point: Point, axis: str, letter: str, name: str) -> None:
        coordinate = point.typed[axis]
        side = self.words.hemisphere(letter)
        is_carried = name not in point.row.cells or not point.row.cells[name].raw
        if is_carried and (coordinate.letter or coordinate.minus):
            return
        if side is None:
            message = say('"{typed}" is no hemisphere. Type N, S, E or W.', typed=letter)
            self._refuse(point, "unreadable_cell", name, message)
        elif coordinate.letter and self.words.hemisphere(coordinate.letter) != side:
            self._contradiction(point, axis, letter)
        else:
            in_degrees = coordinate.in_degrees or coordinate.size <= 360
            point.typed[axis] = coordinate._replace(letter=letter, in_degrees=in_degrees)

    def _contradiction(self, point: Point, axis: str, letter: str) -> None:
        message = say(
            'The coordinate "{typed}" does not agree with the hemisphere "{letter}". Correct one of them.',
            typed=point.row.cells[axis].raw,
            letter=letter,
        )
        self._refuse(point, "coordinate_contradiction", axis, message)

    def _unpack(self) -> None:
        """Reads digits such as 423728N as degrees, where a header or letters show that they are no metres."""
        typed = [(point, axis, value) for point in self.points for axis, value in point.typed.items()]
        bare = [(point, axis, value) for point, axis, value in typed if not value.in_degrees or self._is_dotted(axis)]
        if not bare or "zone" in self.table.columns or any(point.zone for point in self.points):
            return
        unpacked = [self._unpacked(axis, value) for _, axis, value in bare]
        is_stated = any(self.headers[axis].notation for axis in AXES)
        is_geographic = all(self.headers[axis].is_geographic for axis in AXES)
        has_letters = all(value.letter for *_, value in bare)
        readable = sum(size is not None for size in unpacked)
        are_degrees = is_stated or (is_geographic and has_letters)
        if readable < len(bare) and not (are_degrees and readable > len(bare) / 2):
            self._check_decimals([value.size for *_, value in typed if value.size <= 180], is_stated)
        elif is_stated or has_letters:
            for (point, axis, value), size in zip(bare, unpacked):
                if size is None:
                    message = say('"{typed}" is no angle. Type it again.', typed=point.row.cells[axis].raw)
                    self._refuse(point, "unreadable_cell", axis, message)
                elif axis in point.typed:
                    point.typed[axis] = value._replace(size=size, in_degrees=True)
            point, axis, _ = bare[0]
            message = say(
                'Digits such as "{typed}" are read as degrees, minutes and perhaps seconds, run together.',
                typed=point.row.cells[axis].raw,
            )
            self._note("degrees_unpacked" if is_stated or is_geographic else "doubtful_repair", axis, message)
        elif is_geographic:
            self._suspect_packing(bare[0][1])

    def _is_dotted(self, axis: str) -> bool:
        """Whether the header says that the digits after the point are minutes and seconds."""
        is_whole = f"{axis}_minutes" not in self.table.columns
        return is_whole and bool(re.match(r"[dg]+[.,]mm", self.headers[axis].notation or ""))

    def _unpacked(self, axis: str, value: Coordinate) -> float | None:
        notation = self.headers[axis].notation or ""
        if self._is_dotted(axis):
            with_seconds = "s" in notation
            size = unpack_degrees(round(value.size * (10_000 if with_seconds else 100), 6), with_seconds)
        elif value.size <= 360:
            return None
        elif notation:
            size = unpack_degrees(value.size, with_seconds="s" in notation)
        else:  # 11530 may be 115°30' or 1°15'30", so the table's other coordinates must tell
            size = unpack_degrees(value.size, self._has_packed_seconds)
        side = self.words.hemisphere(value.letter or "")
        return size if size is not None and size <= (90 if AXIS_OF.get(side or "", axis) == "y" else 180) else None

    @cached_property
    def _has_packed_seconds(self) -> bool:
        return any(value.size > 18_000 for point in self.points for value in point.typed.values())

    def _check_decimals(self, sizes: list[float], is_stated: bool) -> None:
        """42.3728 may stand for 42°37'28". Then no pair of its decimals ever reaches 60."""
        digits = [round(size % 1 * 10_000, 3) for size in set(sizes) if size % 1]
        if not digits or any(number // 100 >= 60 or number % 100 >= 60 for number in digits):
            return
        with_seconds = [number for number in digits if number % 100]
        minutes = {number // 100 for number in with_seconds}
        are_plain = not any(value.in_degrees and not value.letter for p in self.points for value in p.typed.values())
        if are_plain and (is_stated or (len(with_seconds) >= FEWEST_FOR_PATTERN and len(minutes) >= 8)):
            self._suspect_packing("x" if "x" in self.table.columns else "y")

    def _suspect_packing(self, axis: str) -> None:
        message = say(
            'The digits of "{header}" look like degrees, minutes and seconds run together, but are read as plain '
            "numbers. If they are not, add their form to both headers: (DDMMSS), (DDMM.mm) or (DD.MMSS).",
            header=self.table.columns[axis].header,
        )
        self._note("degrees_perhaps_packed", axis, message)

    def _note_letters(self) -> None:
        """Two letters differ between languages: S is north beside I, Z or J, and O is east in German."""
        letters = {value.letter: axis for point in self.points for axis, value in point.typed.items() if value.letter}
        letters |= {header.letter: axis for axis, header in self.headers.items() if header.letter}
        axis_of = {letter.lower().strip(". "): axis for letter, axis in letters.items()}
        if "s" in axis_of and axis_of.keys() & {"i", "z", "j"}:
            self.s_is_north = True
            message = say("Beside I, Z or J, the letter S is read as north (sjever).")
            self._note("hemisphere_read", axis_of["s"], message)
        if "o" in axis_of:
            message = say("The letter O is read as west (oeste, ouest). If it means east, type E.")
            self._note("hemisphere_read", axis_of["o"], message)

    def _side(self, letter: str | None) -> str | None:
        if self.s_is_north and fold(letter or "") == "s":
            return "north"
        return self.words.hemisphere(letter or "")

    def _told_axes(self, point: Point) -> dict[str, str]:
        """For each of the row's columns that has a letter, the axis that the letter tells."""
        return {axis: AXIS_OF[side] for axis, value in point.typed.items() if (side := self._side(value.letter))}

    def _turn_columns(self) -> None:
        """Where letters say that x holds the latitude, the columns change their names."""
        columns = self.table.columns
        votes = [axis != told for point in self.points for axis, told in self._told_axes(point).items()]
        sides = {axis: self._side(self.headers[axis].letter) for axis in AXES}
        votes = votes or [axis != AXIS_OF[side] for axis, side in sides.items() if side]
        if "x" not in columns or "y" not in columns or 2 * sum(votes) <= len(votes):
            return
        message = say('The letters show that "{header}" holds the latitude or northing.', header=columns["x"].header)
        self._note("axes_swapped", "x", message)
        names = {axis + part: OTHER[axis] + part for axis in AXES for part in PARTS}
        self.findings = [
            replace(finding, fields=tuple(names.get(name, name) for name in finding.fields))
            for finding in self.findings
        ]
        self.table.columns = {names.get(name, name): column for name, column in columns.items()}
        self.headers = {OTHER[axis]: header for axis, header in self.headers.items()}
        for point in self.points:
            point.typed = {OTHER[axis]: value for axis, value in point.typed.items()}
            point.row.cells = {names.get(name, name): cell for name, cell in point.row.cells.items()}
            point.row.struck = {names.get(name, name): rest for name, rest in point.row.struck.items()}

    def _check_signs_under_headers(self) -> None:
        """Under "Longitude W", a minus sign among plain numbers may repeat the header or may mean east."""
        for axis, header in self.headers.items():
            values = [point.typed[axis] for point in self.points if axis in point.typed]
            signs = {value.minus for value in values if value.letter is None and 0 < value.size <= 360}
            if len(signs) == 2 and self._side(header.letter) in NEGATIVE:
                message = say(
                    'Some values under "{header}" have a minus sign and some have none. All are read as lying in '
                    "the header's hemisphere. Add the letter to any that does not.",
                    header=self.table.columns[axis].header,
                )
                self._note("doubtful_repair", axis, message)

    def _read_zones(self) -> None:
        table = self.table
        in_header = self.headers["x"].zone or self.headers["y"].zone
        if "zone" in table.columns and "zone" not in table.measured:
            for point, text in self._filled_down("zone", fills_gaps=not self._are_zones_forgotten()):
                self._read_zone_cell(point, text, in_header)
        elif "x" in table.columns and (in_header or any(point.zone for point in self.points)):
            self._make_room_for_zone()
            table.columns["zone"] = table.columns["x"]
            above = None
            for point in self.points:
                repair = "from the header" if in_header else FROM_ABOVE
                zone = point.zone or in_header or above
                if point.zone:
                    repair = "from the easting"
                    above = None if "x" in point.row.struck else point.zone
                if "x" in point.row.cells:
                    self._set_zone(point, zone, Reading(point.row.cells["x"].raw, None, None, repair))

    def _are_zones_forgotten(self) -> bool:
        """Where most points name one of several zones, an empty cell is an omission, which harmonise settles."""
        cells = zip(self.points, self._with_dittos("zone"))
        texts = [text for point, (_, text) in cells if point.typed]
        zones = {parse_zone(text, self.words) for text in texts} - {None}
        return len(zones) > 1 and 2 * texts.count("") < len(texts)

    def _make_room_for_zone(self) -> None:
        """An unknown column may itself be headed "zone"."""
        table, name = self.table, "zone (2)"
        if "zone" in table.measured:
            table.measured = tuple(name if other == "zone" else other for other in table.measured)
            table.columns[name] = table.columns.pop("zone")
            for row in table.rows:
                if "zone" in row.cells:
                    row.cells[name] = row.cells.pop("zone")

    def _read_zone_cell(self, point: Point, text: str, in_header: ZoneName | None) -> None:
        zone = parse_zone(text, self.words)
        cell = point.row.cells.get("zone", Reading(""))
        if text and zone is None:
            point.row.cells["zone"] = Reading(cell.raw, None, "unreadable")
            self._refuse(point, "unreadable_cell", "zone", say('"{typed}" is no zone such as 35 or 35L.', typed=text))
        elif zone and point.zone and cell.raw and zone.number != point.zone.number:
            message = say("The zone is {zone} here, but {other} in front of the easting.", zone=zone, other=point.zone)
            self._refuse(point, "coordinate_contradiction", "zone", message)
        else:
            self._set_zone(point, point.zone or zone or in_header, cell)

    def _set_zone(self, point: Point, zone: ZoneName | None, cell: Reading) -> None:
        row = point.row
        if any(value.in_degrees for value in point.typed.values()):
            row.cells.pop("zone", None)
        elif zone:
            side = self._side(row.text("y_hemisphere")) or self._side(self.headers["y"].letter)
            is_told = "y_hemisphere" in row.cells or side == "south"  # "Y (N)" only names the northing
            if is_told and side in ("north", "south"):
                if zone.hemisphere not in (None, side):
                    message = say('Zone "{zone}" does not lie in the hemisphere that is given for it.', zone=zone)
                    self._refuse(point, "coordinate_contradiction", "zone", message)
                zone = ZoneName(zone.number, side)
            row.cells["zone"] = cell._replace(value=str(zone))

    def _finish(self, point: Point) -> None:
        """Gives each coordinate its sign and its axis."""
        row, told = point.row, self._told_axes(point)
        if len(told) == 2 and told["x"] == told["y"]:
            message = say("The letters put both coordinates on the same axis. Correct one of them.")
            self._refuse(point, "coordinate_contradiction", "x", message)
            return
        is_swapped = any(axis != told_axis for axis, told_axis in told.items())
        if is_swapped and len(point.typed) < 2:
            axis = next(iter(told))
            self._contradiction(point, axis, point.typed[axis].letter or "")
            return
        for column, value in list(point.typed.items()):
            axis = OTHER[column] if is_swapped else column
            side = self._side(value.letter)
            in_degrees = value.in_degrees
            if side and ((value.minus and side not in NEGATIVE) or (in_degrees and value.size > LARGEST[axis])):
                self._contradiction(point, column, value.letter or "")
                return
            header_side = self._side(self.headers[axis].letter) or ""
            if side is None and value.size <= 360 and header_side in NEGATIVE and AXIS_OF[header_side] == axis:
                side = header_side
                in_degrees = True
            is_negative = value.minus or (side in NEGATIVE and in_degrees)
            cell = row.cells[axis]
            repair = "degrees" if in_degrees else cell.repair
            row.cells[axis] = cell._replace(value=-value.size if is_negative else float(value.size), repair=repair)
        if is_swapped:
            message = say(
                "The letters show that latitude and longitude are swapped. They are used the right way round."
            )
            self.findings.append(row.finding("coordinates_swapped", AXES, message))
