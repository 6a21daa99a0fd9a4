"""Finds a profile's label in a title, such as "Profile 101", "Pit no. 7: meadow" or "Table 3. Soil core MR 12"."""

import re
from collections.abc import Callable
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import text_key, tidy
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.layout.words import shape_words_of

_MAX_WORDS_BEFORE_LABEL = 8
_SIGNS_AROUND_LABEL = ".,:;()[]#№-\"'"
_GAP_AFTER_KEY = re.compile(r"(?<=[^\W\d_]{2})([.:#№]|(?<=[a-zа-я]{3})(?=\d))")  # as in "No.7" and "Profile7"
_END_OF_CLAUSE = re.compile(r"[,;:)](?= |$)|\(| - ")
_CAPITALS = re.compile(r"[A-ZА-Я]{1,4}")
_RANGE_FROM_SURFACE = re.compile(r"0(?:[.,]0+)?-\d.*")
_RANGE = re.compile(r"[\d.,]+-[\d.,]+\D*")

Matcher = Callable[[str], list[Match]]  # the fields that a word may name


class ProfileTitle(NamedTuple):
    """A title, taken apart."""

    key: str  # the word before the label
    label: str
    is_sure: bool  # the key means a profile, and not just a site or a sample


def parse_profile_title(text: str, match_word: Matcher, vocabulary: Vocabulary) -> ProfileTitle | None:
    """Of several labels in one title, a profile's comes before a site's."""
    number_words = shape_words_of(vocabulary).number
    words = _GAP_AFTER_KEY.sub(" ", tidy(text).replace("N°", "No")).split()
    titles = []
    for index, word in enumerate(words[:_MAX_WORDS_BEFORE_LABEL]):
        key = word.strip(_SIGNS_AROUND_LABEL)
        matches = match_word(key) if key.isalpha() else []
        if not matches or matches[0].field not in ("label", "site") or matches[0].rank > Rank.WEAK:
            continue
        following = words[index + 1 :]
        while following and text_key(following[0]) in {"", *number_words}:
            following.pop(0)
        if label := _label_at_start(" ".join(following), match_word):
            is_sure = matches[0].field == "label" and matches[0].rank <= Rank.SURE
            titles.append(ProfileTitle(key, label, is_sure))
    return max(titles, key=lambda title: title.is_sure, default=None)


def _label_at_start(text: str, match_word: Matcher) -> str | None:
    """A label is a number or a code. It may have a name before it and a letter after it, as "Bar 3 A" has."""
    clause = _END_OF_CLAUSE.split(text.lstrip(_SIGNS_AROUND_LABEL))[0]
    first, second, third, *_ = [*(word.strip(_SIGNS_AROUND_LABEL) for word in clause.split()), "", "", ""]
    if _has_digit(first):
        return None if _RANGE_FROM_SURFACE.fullmatch(first) else _with_letter(first, second, is_last=not third)
    is_code = bool(_CAPITALS.fullmatch(first))
    is_name = first.istitle() and not match_word(first) and len(clause.split()) == 2
    is_depth = bool(_RANGE.fullmatch(second)) or f"{second} -" in text
    if (is_code or is_name) and second[:1].isdigit() and not is_depth:
        return _with_letter(f"{first} {second}", third, is_last=len(clause.split()) == 3)
    return first if is_code else None


def _with_letter(label: str, next_word: str, *, is_last: bool) -> str:
    return f"{label} {next_word}" if is_last and len(next_word) == 1 and next_word.isalpha() else label


def _has_digit(word: str) -> bool:
    return any(map(str.isdigit, word))
