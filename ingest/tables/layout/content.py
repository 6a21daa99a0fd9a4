"""Tells values and markers from other text, before it is known what a sheet's columns are."""

import re

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import tidy
from soilbook.ingest.cells.degrees import is_coordinate
from soilbook.ingest.cells.depths import parse_depth
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import split_zone_from_easting
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.headers.matcher import matcher_of


def filled_cells(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell is not None]


class ContentRecogniser:
    """Judges cells by their look alone. A particle size such as "<0.002" is a header, and never a value."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._words = words_of(vocabulary)
        self._matcher = matcher_of(vocabulary)

    def is_depth(self, cell: Cell) -> bool:
        if not isinstance(cell, str):
            return cell is not None
        return parse_depth(cell, self._words) is not None and not self._matcher.is_particle_size(cell)

    def is_number_or_coordinate(self, cell: Cell) -> bool:
        if not isinstance(cell, str):
            return cell is not None
        text = tidy(cell)
        is_value = parse_number(text) is not None or self._is_coordinate(cell)
        return is_value and not self._matcher.is_particle_size(text)

    def _is_coordinate(self, typed: str) -> bool:
        return is_coordinate(split_zone_from_easting(typed, self._words).text, self._words)

    def markers(self, filled: list[Cell]) -> dict[str, str]:
        """The page, section and square that a row of these filled cells sets. Empty if it is no marker row."""
        first, *others = filled
        if not isinstance(first, str) or first[:1].isdigit():
            return {}
        # A row for profile "P1" is no marker for page 1, and a header "Section, Profile, x" is none for a section.
        looks_like_label = re.fullmatch(r"[^\W\d]\d+", first.strip())
        markers = {} if looks_like_label else self._words.markers(" ".join(map(cell_text, filled)))
        # Matching comes last, since it is slow for a row of a thousand cells.
        if markers and any(self._matcher.match_text(cell_text(cell)) for cell in others):
            return {}
        return markers
