"""Tests whether a column's values agree with a field that its header names doubtfully, or only by its parts."""

import re
from itertools import islice
from statistics import median

from soilbook.config.lexicon import Field, Vocabulary
from soilbook.config.spelling import tidy
from soilbook.ingest.cells.degrees import parse_coordinate, split_pair
from soilbook.ingest.cells.depths import SINGLE_NUMBER, parse_depth
from soilbook.ingest.cells.inches import parse_length
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import Words, words_of
from soilbook.ingest.cells.zones import split_zone_from_easting
from soilbook.ingest.formats.sheet import Cell, Styled, cell_text
from soilbook.ingest.tables.headers.heading import Match, Rank

MIN_AGREEMENT = 0.7  # the share of a column's cells that must fit
CELLS_SAMPLED = 500
_MIN_AGREEMENT_FOR_SURE_NAME = 0.5
_MIN_AGREEMENT_FOR_GUESS = 0.9

_HORIZON_DESIGNATION = re.compile(r"\d?[(I ]*[OHAEBCRGLPWАВС]")  # the start of "Ap", "2Bt" or "IIC"
_MAX_HORIZON_CHARACTERS = 10
_YES_AND_NO = ("y", "n", "yes", "no", "true", "false")
_CELLS_SAMPLED_FOR_FLAGS = 16  # more than the horizons of two profiles that are called "Y" and "N"


def needs_agreement(match: Match, vocabulary: Vocabulary) -> bool:
    """A whole spelling is trusted, so that its column's faults are reported. Any other column can stay unknown."""
    if match.rank > Rank.SURE:
        return True
    return not match.is_whole and (
        match.field in vocabulary.properties or vocabulary.field(match.field).type == "limit"
    )


def values_agree(match: Match, cells: list[Cell], vocabulary: Vocabulary) -> bool:
    """Whether enough of the column's first values could be values of the matched field."""
    words = words_of(vocabulary)
    cells = list(islice((cell for cell in cells if _holds_value(cell, words)), CELLS_SAMPLED))
    if not cells:
        return match.rank != Rank.WEAK and match.field != "xy"
    if not match.is_whole and match.field in vocabulary.properties:
        return _agree_with_parts(match, cells, vocabulary)
    fits = _test_each_cell(match, cells, vocabulary)
    return sum(fits) >= MIN_AGREEMENT * len(fits)


def has_possible_values(match: Match, cells: list[Cell], vocabulary: Vocabulary) -> bool:
    """Whether the column has numbers, and most of them could be values of the property in the match's unit."""
    cells = list(islice((cell for cell in cells if cell is not None), CELLS_SAMPLED))
    values = _values_in_field_unit(match, cells, vocabulary)
    return sum(map(vocabulary.field(match.field).is_possible, values)) > len(values) / 2


def holds_yes_and_no(cells: list[Cell]) -> bool:
    """Whether a long column only answers a question, as "Core" does if it says that a core was taken."""
    texts = [cell_text(cell).strip().lower() for cell in islice(filter(None, cells), _CELLS_SAMPLED_FOR_FLAGS)]
    return len(texts) == _CELLS_SAMPLED_FOR_FLAGS and all(text in _YES_AND_NO for text in texts)


def _agree_with_parts(match: Match, cells: list[Cell], vocabulary: Vocabulary) -> bool:
    """Where the header leaves the unit or the form open, the column's median must also be a usual one."""
    field = vocabulary.field(match.field)
    if field.type == "text":
        fits = [field.pattern is None or bool(field.pattern.match(cell_text(cell))) for cell in cells]
        return sum(fits) >= _MIN_AGREEMENT_FOR_SURE_NAME * len(fits)
    if field.type != "number":
        return True
    values = _values_in_field_unit(match, cells, vocabulary)
    if len(values) < _MIN_AGREEMENT_FOR_SURE_NAME * len(cells):
        return False
    measured = [value for value in values if value > 0]  # zeros and negative numbers are often codes
    if not measured:
        return match.rank <= Rank.SURE
    is_open = match.rank > Rank.SURE or match.unit is None or not match.has_form
    if is_open and not _is_usual(measured, field):
        return False
    share = _MIN_AGREEMENT_FOR_GUESS if match.rank == Rank.WEAK else _MIN_AGREEMENT_FOR_SURE_NAME
    return sum(map(field.is_plausible, measured)) >= min(share * len(measured), max(len(measured) - 1, 1))


def _values_in_field_unit(match: Match, cells: list[Cell], vocabulary: Vocabulary) -> list[float]:
    """The column's numbers, with 0 for a code such as 9999."""
    field = vocabulary.field(match.field)
    codes = words_of(vocabulary).missing_codes
    factor = (vocabulary.factor(field, match.unit or "") or 1) * match.scale
    values = []
    for cell in cells:
        number = number_in(cell)
        if number is None:
            continue
        is_shown_as_percent = isinstance(cell, Styled) and cell.style == "percent" and field.unit == "%"
        value = number * (100 if is_shown_as_percent else factor)
        values.append(0 if number in codes else value)
    return values


def _is_usual(values: list[float], field: Field) -> bool:
    return field.usual[0] <= median(values) <= field.usual[1]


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
    if match.field == "horizon" and not match.is_whole and not is_weak:
        return [number_in(cell) is None for cell in cells]
    if match.field == "horizon":
        return [_fits_horizon(cell_text(cell)) for cell in cells]
    if field.type == "limit" and not match.is_whole:
        return [number_in(cell) is not None or parse_length(cell_text(cell)) is not None for cell in cells]
    numbers = [number_in(cell) for cell in cells]
    if field.type in ("text", "category"):  # of these, only a label may look like a decimal number
        return [number is None or number % 1 == 0 or match.field == "label" for number in numbers]
    factor = vocabulary.factor(field, match.unit or "") or 1
    measured = [number * factor for number in numbers if number and number > 0]
    if is_weak and match.unit and measured and not _is_usual(measured, field):  # "N ppm" is seldom total nitrogen
        return [False]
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
    number = number_in(cell)
    if number is None:
        return parse_coordinate(_without_zone(cell, words), words) is not None
    if is_weak and abs(number) <= 5:  # under "N", that is nitrogen
        return False
    return abs(number) > 10_000 or len(cell_text(cell)) > 6


def _fits_horizon(text: str) -> bool:
    return bool(_HORIZON_DESIGNATION.match(text)) and len(text) <= _MAX_HORIZON_CHARACTERS


def _without_zone(cell: Cell, words: Words) -> str:
    return split_zone_from_easting(cell_text(cell), words).text


def number_in(cell: Cell) -> float | None:
    if isinstance(cell, Styled):
        return cell.value if isinstance(cell.value, int | float) else None
    if isinstance(cell, str):
        number = parse_number(tidy(cell))
        return number.value if number else None
    return cell
