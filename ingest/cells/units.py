"""Finds the unit in a text, such as the "mg/kg" of a header or the "%" after a number."""

import re
from functools import lru_cache
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary, tokens, unit_key

_MAX_WORDS_IN_UNIT = 5
_SYMBOL_BEFORE_UNIT = re.compile(r"^([A-Z][a-z]??)(?=mg/|[cm]mol|meq)")


def set_unit_apart(text: str) -> str:
    """Puts a space into a header such as "Pmg/dm3", whose symbol runs into its unit."""
    return _SYMBOL_BEFORE_UNIT.sub(r"\1 ", text)


class WordsAndUnit(NamedTuple):
    """A text taken apart into its unit and its other words."""

    words: list[str]
    unit: str | None  # as the vocabulary spells it


class UnitFinder:
    """Knows one vocabulary's units, and the filler words that may stand beside them. Get it from `unit_finder_of`."""

    def __init__(self, vocabulary: Vocabulary, *, is_basic: bool = False) -> None:
        # The filler "wgs84" must not make a filler of every 84.
        self.filler_words = {token for word in vocabulary.words["filler"] for token in tokens(word)} - {"84"}
        tables = [*([] if is_basic else vocabulary.parts.units.values()), *vocabulary.units.values()]
        self._units = {unit_key(unit): unit for units in tables for unit in units}
        del self._units["in"]  # mostly a filler, as in "pH in water"; `inches.unit_in_header` finds it for depths

    def split(self, text: str) -> WordsAndUnit:
        """Takes out the unit with the most words, and of equally long ones the last."""
        words = tokens(re.sub(r"(?i)wgs ?84", "", set_unit_apart(text)))
        for length in range(min(len(words), _MAX_WORDS_IN_UNIT), 0, -1):
            for start in range(len(words) - length, -1, -1):
                end = start + length
                unit = self._units.get(" ".join(words[start:end]).removesuffix(" 1"))  # the exponent of "mg kg-1"
                is_molarity = unit == "m" and words[start + 1 : start + 2] in (["kcl"], ["cacl"])  # "1 M KCl"
                if unit and not is_molarity:
                    return WordsAndUnit(words[:start] + words[end:], unit)
        return WordsAndUnit(words, None)

    def is_unit(self, text: str) -> bool:
        """Whether the text is a unit and nothing more, filler words aside."""
        words, unit = self.split(text)
        return words == ["in"] or (unit is not None and all(word in self.filler_words for word in words))


unit_finder_of = lru_cache(maxsize=16)(UnitFinder)


@lru_cache(maxsize=16)
def basic_unit_finder_of(vocabulary: Vocabulary) -> UnitFinder:
    """Knows only the units of units.toml, which are those that may stand beside a whole spelling."""
    return UnitFinder(vocabulary, is_basic=True)
