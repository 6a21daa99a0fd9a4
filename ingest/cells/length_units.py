"""Knows the units that may follow a depth, alike in a cell, a header, a sample's name and a sheet's name."""

import re
from functools import cache

from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.spelling import latin

CENTIMETRES_PER_LENGTH = {"cm": 1.0, "m": 100.0, "mm": 0.1, "dm": 10.0, "in": 2.54, "ft": 30.48}
# A top or a bottom inside other text. Only millimetres have four digits, which keeps years out.
LIMIT_IN_TEXT = r"(?:\d{4}(?=(?: ?- ?\d{4})? ?(?:mm|мм))|\d{1,3}(?:[.,]\d{1,2})?)"

_ONLY_AFTER_NUMBERS = {"ins": "in", "pol": "in", "см": "cm", "мм": "mm", "дм": "dm", "м": "m"}
_IN_AS_WORD = r"in ?(?:H2O|KCl|CaCl|water|%)"  # as in "pH 0-20 in water"


@cache
def _symbols() -> dict[str, str]:
    """The symbol for each spelling, both as the vocabulary has it and in plain Latin letters."""
    vocabulary = standard_vocabulary()
    symbol_by_size = {size: symbol for symbol, size in CENTIMETRES_PER_LENGTH.items()}
    sizes = vocabulary.units["length"] | vocabulary.parts.units["length"]
    symbols = {spelling: symbol_by_size[size] for spelling, size in sizes.items() if size in symbol_by_size}
    symbols |= _ONLY_AFTER_NUMBERS
    return symbols | {latin(spelling): symbol for spelling, symbol in symbols.items()}


def length_symbol(word: str) -> str | None:
    """Such as "in" for "pulgadas". None if the word is no unit of length."""
    return "in" if word == '"' else _symbols().get(latin(word))


@cache
def length_unit_pattern() -> str:
    """A regular expression, to be used without regard to case. It does not match the start of "mm/h" or "m3"."""
    spellings = "|".join(map(re.escape, sorted(_symbols(), key=len, reverse=True)))
    return rf"(?:(?!{_IN_AS_WORD})(?:{spellings})(?![^\W_]|/[^\W\d_]+(?!\w))|\")"
