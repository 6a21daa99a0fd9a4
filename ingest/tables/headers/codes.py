"""Knows the coded headers of soil databases such as SOTER and WoSIS."""

from functools import lru_cache

from soilbook.config.lexicon import CodeSystem, Vocabulary
from soilbook.config.spelling import text_key
from soilbook.ingest.tables.headers.heading import PARTS_ORDER, QUALIFIED_AXIS_ORDER, Match, Rank

_MIN_UNIQUE_CODES = 2  # so many show which database a table comes from


def match_unique_code(text: str, vocabulary: Vocabulary) -> list[Match]:
    """The match of a code that means the same in any table."""
    entry = _unique_codes(vocabulary).get(text_key(text))
    return [_match(entry[1], vocabulary)] if entry else []


def match_shared_codes(headers: list[str], vocabulary: Vocabulary) -> dict[int, Match]:
    """By position, the headers such as "TOTC" whose meaning and unit follow from the codes around them."""
    keys = [text_key(header) for header in headers]
    matches: dict[int, Match] = {}
    for system in _systems_of(keys, vocabulary):
        shared = {text_key(code): meaning for code, meaning in system.shared.items() if meaning}
        matches |= {position: _match(shared[key], vocabulary) for position, key in enumerate(keys) if key in shared}
    return matches


def find_misleading_codes(headers: list[str], vocabulary: Vocabulary) -> set[int]:
    """The positions of the headers that, among the codes around them, name no property."""
    systems = _systems_of([text_key(header) for header in headers], vocabulary)
    return {position for position, header in enumerate(headers) for system in systems if header in system.misleading}


def _systems_of(keys: list[str], vocabulary: Vocabulary) -> list[CodeSystem]:
    unique_codes = _unique_codes(vocabulary)
    names = [unique_codes[key][0] for key in set(keys) if key in unique_codes]
    return [system for name, system in vocabulary.codes.items() if names.count(name) >= _MIN_UNIQUE_CODES]


@lru_cache(maxsize=8)
def _unique_codes(vocabulary: Vocabulary) -> dict[str, tuple[str, tuple[str, ...]]]:
    """Each code's database and meaning."""
    return {
        text_key(code): (name, meaning)
        for name, system in vocabulary.codes.items()
        for code, meaning in system.unique.items()
        if meaning
    }


def _match(meaning: tuple[str, ...], vocabulary: Vocabulary) -> Match:
    """A unit that only a convention gives is a guess wherever it changes the numbers."""
    name = meaning[0]
    unit = meaning[1] if len(meaning) > 1 else ""
    method = meaning[2] if len(meaning) > 2 else ""
    field = vocabulary.field(name)
    return Match(
        Rank.SURE,
        QUALIFIED_AXIS_ORDER if field.type == "coordinate" else PARTS_ORDER,
        name,
        unit=unit or None,
        method=method or None,
        is_whole=False,
        is_guess=vocabulary.factor(field, unit) not in (None, 1),
    )
