"""Tells the rows that stand between a header and its data: comments, units and methods."""

from typing import Literal

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.layout.content import filled_cells
from soilbook.ingest.tables.layout.words import shape_words_of

Annotation = Literal["comment", "units", "methods"]

_MIN_WORDS_IN_SENTENCE = 9
_MAX_CELLS_IN_COMMENT = 2
_MIN_UNITS_IN_ROW = 2


class AnnotationRecogniser:
    """Judges a row by its own cells."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._words = shape_words_of(vocabulary)
        self._units = unit_finder_of(vocabulary)

    def kind(self, cells: list[Cell]) -> Annotation | None:
        """None if the row may be data, or a line of names."""
        filled = filled_cells(cells)
        if not all(isinstance(cell, str) and parse_number(tidy(cell)) is None for cell in filled):
            return None
        if stated_kind := self.stated_kind(cells):
            return stated_kind
        texts = [cell_text(cell) for cell in filled]
        if len(texts) <= _MAX_CELLS_IN_COMMENT and any(len(text.split()) >= _MIN_WORDS_IN_SENTENCE for text in texts):
            return "comment"
        unit_count = sum(map(self._units.is_unit, texts))
        return "units" if unit_count >= max(_MIN_UNITS_IN_ROW, len(texts) / 2) else None

    def stated_kind(self, cells: list[Cell]) -> Annotation | None:
        """The kind that the row's first cell names, as "UNITS" or "COMMENT" does."""
        first = cells[0]
        if not isinstance(first, str):
            return None
        key = text_key(first)
        if key in self._words.comment or first.startswith("# "):
            return "comment"
        if key in self._words.unit:
            return "units"
        return "methods" if key in self._words.method else None
