"""Answers the questions about cells and titles that the shapes are told by."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints, Shape
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.cells.depths import FROM_DATE, SINGLE_NUMBER, parse_depth
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, Sheet, Styled, cell_text
from soilbook.ingest.tables.agreement import values_agree
from soilbook.ingest.tables.headers.heading import Heading, Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
from soilbook.ingest.tables.layout.annotations import AnnotationRecogniser
from soilbook.ingest.tables.layout.content import ContentRecogniser, filled_cells
from soilbook.ingest.tables.layout.depth_columns import holds_depth_ranges
from soilbook.ingest.tables.layout.header_rows import HeaderFinder
from soilbook.ingest.tables.layout.profile_titles import parse_profile_title
from soilbook.ingest.tables.layout.words import shape_words_of
from soilbook.ingest.tables.shapes.grid import Grid, Line, Title, Value

NAME_FIELDS = ("label", "site", "lab_number")
DEPTH_FIELDS = ("depth", "top_cm", "bottom_cm")
# The repairs of a value that is cut out of a column's header, or out of a table's heading
FROM_HEADER = "from the header"
FROM_HEADING = "from the heading"

_MAX_CELLS_IN_MARKER_ROW = 3
_NUMBER_START = re.compile(r"\W*(?:[NSEW] ?)?\d")
_NUMBER_WITH_MARK = re.compile(r"\s*\d+[.,]?\d*\s*(?:±|\+/-|\*)")
_POSITION_FIELDS = ("x", "y", "xy", "zone", "year", "location")
_MIN_NUMBER_SHARE = 0.6


class ProfileHeading(NamedTuple):
    """The label in a text such as "Profile 101, on limestone"."""

    label: Value
    is_sure: bool  # the word before it means a profile, and not just a site or a sample


class Clues:
    """Judges the cells and titles of one sheet."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary, hints: Hints) -> None:
        self.sheet = sheet
        self.vocabulary = vocabulary
        self.shape_words = shape_words_of(vocabulary)
        self.words = words_of(vocabulary)
        self.units = unit_finder_of(vocabulary)
        self.annotations = AnnotationRecogniser(vocabulary)
        self.headers = HeaderFinder(sheet, vocabulary, hints)
        self._stated_shape = hints.shape
        self._matcher = matcher_of(vocabulary)
        self._content = ContentRecogniser(vocabulary)
        self._number_texts: dict[str, bool] = {}
        self._matches: dict[Heading, list[Match]] = {}

    def is_stated(self, shape: Shape) -> bool:
        return self._stated_shape == shape

    def number(self, cell: Cell) -> float | None:
        """The cell's number, also if it is a limit such as "<0.1"."""
        if isinstance(cell, Styled):
            return cell.value if isinstance(cell.value, int | float) else None
        if not isinstance(cell, str):
            return cell
        number = parse_number(tidy(cell))
        return number.value if number else None

    def is_number(self, cell: Cell) -> bool:
        """Also true for a result with more in its cell, such as "1.83 ± 0.03", and false for a particle size."""
        if not isinstance(cell, str):
            return self.number(cell) is not None
        if cell not in self._number_texts:
            starts_like_number = _NUMBER_START.match(cell) is not None
            is_number = starts_like_number and self._content.is_number_or_coordinate(cell)
            self._number_texts[cell] = is_number or _NUMBER_WITH_MARK.match(cell) is not None
        return self._number_texts[cell]

    def is_depth_range(self, cell: Cell) -> bool:
        """True for "0-20" and "60+", and for a range that became a date, but not for a date with its year."""
        depth = parse_depth(cell, self.words)
        if depth is None or depth.interpretation == SINGLE_NUMBER:
            return False
        if depth.interpretation == FROM_DATE:
            return not re.search(r"\d{4}", cell_text(cell))
        return self._content.is_depth(cell)

    def is_blank(self, cell: Cell) -> bool:
        """Whether the cell is empty, or says that nothing was measured."""
        return cell is None or (isinstance(cell, str) and self.words.meaning(tidy(cell)) == "missing")

    def is_word(self, cell: Cell) -> bool:
        """Whether the cell holds text that is no number, and that does not stand in for one as "trace" does."""
        return isinstance(cell, str) and not self.words.meaning(tidy(cell)) and not self.is_number(cell)

    def are_numbers(self, cells: Iterable[Cell]) -> bool:
        """Whether a column holds mostly numbers."""
        telling = [cell for cell in cells if self.is_number(cell) or self.is_word(cell)]
        return bool(telling) and sum(map(self.is_number, telling)) >= _MIN_NUMBER_SHARE * len(telling)

    def markers(self, line: Line) -> dict[str, str]:
        filled = filled_cells(line.cells)
        return self._content.markers(filled) if 0 < len(filled) <= _MAX_CELLS_IN_MARKER_ROW else {}

    def is_form_line(self, line: Line) -> bool:
        """Such as "Typist: | A.B.", "Volume = | 90.5" or "Latitude | 42.8"."""
        first, *others = filled_cells(line.cells)
        if not others or not isinstance(first, str):
            return False
        if len(others) == 1 and self.is_number(others[0]) and self.field_of_text(first, Rank.SURE) in _POSITION_FIELDS:
            return True
        return first.rstrip().endswith((":", "="))

    def match_heading(self, heading: Heading) -> list[Match]:
        if heading not in self._matches:
            self._matches[heading] = self.headers.match(heading)
        return self._matches[heading]

    def match(self, title: Title) -> list[Match]:
        """The fields that a title may name. What the user states about the typed header comes first."""
        matches = self._match_annotated(title)
        if matches and matches[0].rank == Rank.STATED:
            return matches
        if title.field:
            return [self.headers.match_as(title.field, title.heading, Rank.SURE)]
        return matches if title.matched_as is None else self.match_heading(title.matched_as)

    def _match_annotated(self, title: Title) -> list[Match]:
        kinds = dict(title.annotations)
        heading = title.with_texts("" if level in kinds else text for level, text in enumerate(title.texts)).heading
        matches = self.match_heading(heading)
        for level, kind in title.annotations:
            if text := title.parts[level].text:
                matches = self.headers.match_annotated(heading, text, matches, is_unit=kind == "units")
                heading = heading._replace(lines=(*heading.lines, text))
        return matches

    def field_of_text(self, text: str, worst_rank: Rank = Rank.WEAK) -> str | None:
        matches = self.match_heading(Heading((tidy(text),))) if text else []
        return matches[0].field if matches and matches[0].rank <= worst_rank else None

    def is_property(self, name: str | None) -> bool:
        return name in self.vocabulary.properties

    def names_property(self, text: str) -> bool:
        matches = self.match_heading(Heading((tidy(text),))) if text else []
        return any(self.is_property(match.field) and match.rank <= Rank.WEAK for match in matches)

    def column_fields(self, grid: Grid) -> list[str | None]:
        """The likeliest field of each column. Depth ranges count as depths under any title."""
        fields = []
        for position, title in enumerate(grid.titles):
            cells = grid.sample(position)
            fitting = (
                match.field
                for match in self.match(title)
                if match.rank <= Rank.SURE or values_agree(match, cells, self.vocabulary)
            )
            name = next(fitting, None)
            is_depth = name in (None, "horizon") and holds_depth_ranges(cells, self.vocabulary)
            fields.append("depth" if is_depth else name)
        return fields

    def has_word(self, text: str, words: Iterable[str]) -> bool:
        return not {text_key(word) for word in re.findall(r"[^\W\d_]+", text)}.isdisjoint(words)

    def profile_heading(self, value: Value) -> ProfileHeading | None:
        """Reads "Profile 101", "Pit no. 7: meadow" or "Table 3. Soil profile P-12"."""
        if not isinstance(value.cell, str):
            return None
        title = parse_profile_title(value.cell, lambda word: self.match_heading(Heading((word,))), self.vocabulary)
        return ProfileHeading(value.derived(title.label, FROM_HEADING), title.is_sure) if title else None

    def heading_of_line(self, line: Line) -> ProfileHeading | None:
        """Reads a line that only names a profile, in one cell or as "Profile: | 101"."""
        filled = line.filled_positions()
        if len(filled) > 2:
            return None
        values = line.pick(filled)
        if len(values) == 2 and self.field_of_text(values[0].text, Rank.SURE) == "label":
            is_header = self.field_of_text(values[1].text) or self.units.split(values[1].text).unit
            if not is_header and any(map(str.isdigit, values[1].text)):
                return ProfileHeading(values[1], is_sure=True)
        return self.profile_heading(values[0]) if len(values) == 1 else None

    def property_title(self, name: list[Value], *, unit: Value, method: Value) -> Title:
        """The title for a property whose name, unit and method stand in cells of their own."""
        names = [part._replace(cell=self.headers.header_text(part.cell)) for part in name]
        name_lines = tuple(part.text for part in names if part.text)
        unit_lines = () if self.is_blank(unit.cell) else (tidy(unit.text),)
        method_lines = () if self.is_blank(method.cell) else (tidy(method.text),)
        parts = (*names, *(Value(text) for text in unit_lines))
        title = Title(parts, is_in_group=len(name_lines) > 1, method=" ".join(method_lines) or None)
        if not name_lines:
            return title
        *groups, last = name_lines
        candidates = [(last, *method_lines, *unit_lines), (last, *unit_lines)]
        plain_field = self.field_of_text(last)
        if plain_field and not self.vocabulary.field(plain_field).quantity:  # "pH units" is no unit to convert from
            candidates += [(last, *method_lines), (last,)]
        for words in candidates:
            heading = Heading((*groups, " ".join(words)), is_in_group=bool(groups))
            if self.match_heading(heading):
                return title._replace(matched_as=heading)
        return title._replace(matched_as=Heading(()))


def has_depth(fields: list[str | None]) -> bool:
    return any(name in DEPTH_FIELDS for name in fields)


def has_label(fields: list[str | None]) -> bool:
    return "label" in fields or "site" in fields
