"""Splits a phrase into words, by the gaps in its ink and the spaces that the recogniser read."""

from itertools import pairwise
from statistics import median
from typing import NamedTuple

from soilbook.ingest.formats.documents.ocr.ink import Box
from soilbook.ingest.formats.documents.ocr.phrases import MARGIN, Phrase
from soilbook.ingest.formats.documents.ocr.recogniser import Character

# Widths, as shares of a digit's height
_NARROWEST_SPACE = 0.2
_NARROWEST_SPACE_BETWEEN_DIGITS = 0.42  # two ones stand nearly this far apart in one number
_SURE_SPACE_BETWEEN_DIGITS = 0.7
_SURE_SPACE = 0.95
_SPACE_BEYOND_LETTER_GAP = 0.22
_CHARACTER_REACH = 0.85  # ink that is further from every character was not read

_FAINTEST_HAIRLINE = 0.22  # of full ink; the bar of a П may be too faint for the mask


class ReadWord(NamedTuple):
    """A word's ink, and what the recogniser read in it."""

    phrase: Phrase
    characters: list[Character]

    def is_fully_read(self) -> bool:
        """Whether all its ink is near a character. The recogniser passes over what it does not know."""
        if not self.characters:
            return False
        reach = _CHARACTER_REACH * self.phrase.size
        positions = [character.x for character in self.characters]
        ends_are_read = positions[0] - MARGIN < reach and self.phrase.ink.shape[1] - MARGIN - positions[-1] < reach
        return ends_are_read and all(right - left < 1.9 * reach for left, right in pairwise(positions))


def split_into_words(phrase: Phrase, characters: list[Character]) -> list[ReadWord]:
    glyphs = phrase.glyph_boxes()
    starts = [0, *_word_starts(glyphs, ReadWord(phrase, characters))]
    words = []
    for start, end in pairwise([*starts, len(glyphs)]):
        left = _middle_of_gap(glyphs, start) if start else -float("inf")
        right = _middle_of_gap(glyphs, end) if end < len(glyphs) else float("inf")
        offset = glyphs[start].left - MARGIN
        own_characters = [
            character._replace(x=character.x - offset)
            for character in characters
            if left <= character.x < right and not character.text.isspace()
        ]
        words.append(ReadWord(phrase.part(glyphs[start:end]), own_characters))
    return words


def _word_starts(glyphs: list[Box], whole: ReadWord) -> list[int]:
    """The indexes of the glyphs that have a space before them."""
    size = whole.phrase.size
    characters = whole.characters
    gaps = [0.0, *((right.left - left.right) / size for left, right in pairwise(glyphs)), 0.0]  # before each glyph
    is_small = [glyph.height < size / 2 for glyph in glyphs]
    letter_gap = min(median(gaps), 0.3)
    printed = [character for character in characters if not character.text.isspace()]
    is_fully_read = whole._replace(characters=printed).is_fully_read()
    starts = []
    for index in range(1, len(glyphs)):
        gap = gaps[index]
        ink_in_gap = whole.phrase.ink[:, glyphs[index - 1].right : glyphs[index].left]
        if gap < _NARROWEST_SPACE or ink_in_gap.max(axis=0).min() > _FAINTEST_HAIRLINE:
            continue
        before, after = _neighbours(printed, glyphs, index, size)
        # On a typewriter a dot has wide gaps on both sides, so a space is what makes one of them wider.
        usual_gap = letter_gap
        if is_small[index - 1]:
            usual_gap = max(letter_gap, gaps[index - 1])
        elif is_small[index]:
            usual_gap = max(gaps[index + 1], 0.4)
        looks_like_space = gap >= usual_gap + _SPACE_BEYOND_LETTER_GAP
        if gap >= _SURE_SPACE or before is None or after is None:
            is_space = looks_like_space or gap >= _SURE_SPACE
        else:
            gaps_between = [gaps[i] for i in range(1, len(glyphs)) if before.x < _middle_of_gap(glyphs, i) <= after.x]
            was_read = any(other.text.isspace() and before.x < other.x < after.x for other in characters)
            if not is_fully_read and (before.text + after.text).isalpha():  # among Cyrillic it misses spaces
                was_read = was_read or looks_like_space
            is_space = gap == max(gaps_between) and _is_space_between(
                before.text + after.text, gap, was_read=was_read, looks_like_space=looks_like_space
            )
        if is_space:
            starts.append(index)
    return starts


def _is_space_between(pair: str, gap: float, *, was_read: bool, looks_like_space: bool) -> bool:
    """The recogniser both invents and misses spaces in numbers, so there the ink must agree."""
    if pair.isdigit():
        return gap >= (_NARROWEST_SPACE_BETWEEN_DIGITS if was_read else _SURE_SPACE_BETWEEN_DIGITS)
    if pair.strip(".,").isdigit():
        return was_read and looks_like_space
    return was_read


def _neighbours(
    characters: list[Character], glyphs: list[Box], index: int, size: float
) -> tuple[Character | None, Character | None]:
    """The characters on each side of the gap before a glyph, where there are any."""
    middle = _middle_of_gap(glyphs, index)
    reach = _CHARACTER_REACH * size
    before = [character for character in characters if glyphs[index - 1].right - reach <= character.x < middle]
    after = [character for character in characters if middle <= character.x <= glyphs[index].left + reach]
    return before[-1] if before else None, after[0] if after else None


def _middle_of_gap(glyphs: list[Box], index: int) -> float:
    return (glyphs[index - 1].right + glyphs[index].left) / 2
