"""Tests whether a column's values agree with a field that its header names only doubtfully."""

import re
from itertools import islice

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import tidy
from soilbook.ingest.cells.degrees import parse_coordinate, split_pair
from soilbook.ingest.cells.depths import SINGLE_NUMBER, parse_depth
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import Words, words_of
from soilbook.ingest.cells.zones import split_zone_from_easting
from soilbook.ingest.formats.sheet import Cell, Styled, cell_text
from soilbook.ingest.tables.headers.heading import Match, Rank

MIN_AGREEMENT = 0.7  # the share of a column's cells that must fit
CELLS_SAMPLED = 500

_HORIZON_DESIGNATION = re.compile(r"\d?[(I ]*[OHAEBCRGLPWАВС]")  # the start of "Ap", "2Bt" or "IIC"
_MAX_HORIZON_CHARACTERS = 10


def values_agree(match: Match, cells: list[Cell], vocabulary: Vocabulary) -> bool:
    """Whether enough of the column's first values could be values of the matched field."""
    words = words_of(vocabulary)
    cells = list(islice((cell for cell in cells if _holds_value(cell, words)), CELLS_SAMPLED))
    if not cells:
        return match.rank in (Rank.PARTIAL, Rank.TYPO) and match.field != "xy"
    fits = _test_each_cell(match, cells, vocabulary)
    return sum(fits) >= MIN_AGREEMENT * len(fits)


def _holds_value(cell: Cell, words: Words) -> bool:
    """Ditto marks and words such as "n/a" or "trace" fit any field."""
    if isinstance(cell, str):
        return not words.meaning(tidy(cell))
    return cell is not None


def _test_each_cell(match: Match, cells: list[Cell], vocabulary: Vocabulary) -> list[bool]:
    field = vocabulary.field(match.field)
    words = words_of(vocabulary)
    is_weak = match.rank == Rank.WEAK
    if field.type == "depth":
        return [_fits_depth(cell, words, needs_range=is_weak) for cell in cells]
    if field.type == "year":
        return [bool(re.search(r"(?:19|20)\d\d", cell_text(cell))) for cell in cells]
    if match.field == "xy":
        return [split_pair(_without_zone(cell, words), words) is not None for cell in cells]
    if field.type == "coordinate":
        return [_fits_coordinate(cell, words, is_weak=is_weak) for cell in cells]
    if match.field == "horizon":
        return [_fits_horizon(cell_text(cell)) for cell in cells]
    numbers = [_number_in(cell) for cell in cells]
    if field.type in ("text", "category"):  # of these, only a label may look like a decimal number
        return [number is None or number % 1 == 0 or match.field == "label" for number in numbers]
    factor = vocabulary.factor(field, match.unit or "") or 1
    return [
        number is not None and field.is_plausible(number * factor)
        for number in numbers
        if number not in words.missing_codes
    ]


def _fits_depth(cell: Cell, words: Words, *, needs_range: bool) -> bool:
    depth = parse_depth(cell, words)
    return depth is not None and not (needs_range and depth.interpretation == SINGLE_NUMBER)


def _fits_coordinate(cell: Cell, words: Words, *, is_weak: bool) -> bool:
    """A plain number must be large, as metres are, or have many digits, as degrees have."""
    number = _number_in(cell)
    if number is None:
        return parse_coordinate(_without_zone(cell, words), words) is not None
    if is_weak and abs(number) <= 5:  # under "N", that is nitrogen
        return False
    return abs(number) > 10_000 or len(cell_text(cell)) > 6


def _fits_horizon(text: str) -> bool:
    return bool(_HORIZON_DESIGNATION.match(text)) and len(text) <= _MAX_HORIZON_CHARACTERS


def _without_zone(cell: Cell, words: Words) -> str:
    return split_zone_from_easting(cell_text(cell), words).text


def _number_in(cell: Cell) -> float | None:
    if isinstance(cell, Styled):
        return cell.value if isinstance(cell.value, int | float) else None
    if isinstance(cell, str):
        number = parse_number(tidy(cell))
        return number.value if number else None
    return cell
