"""Reads every number of a page a second way, since the recogniser can be sure and still wrong."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from soilbook.ingest.formats.documents.ocr.page_digits import PageDigits
from soilbook.ingest.formats.documents.ocr.phrases import Phrase
from soilbook.ingest.formats.documents.ocr.recogniser import (
    NUMBER_CHARACTERS,
    Recogniser,
    lowest_confidence,
    text_of,
)
from soilbook.ingest.formats.documents.ocr.spaces import ReadWord

DOUBTFUL = ""  # the second reading of a word that cannot be trusted, although no other reading is known

_SIZE_TOLERANCE = 0.12  # numbers whose heights differ by less are in one size of type
_LEAST_CONFIDENCE = 0.5  # where the page's digits agree
_LEAST_CONFIDENCE_OF_NETWORK_ALONE = 0.9
_WIDEST_POINT = 1.5  # of a digit's height, with the gaps on both sides of it
_FEWEST_CELLS_OF_TIGHT_TABLE = 12
_FEWEST_BARE_FRACTIONS = 3  # on a page with fewer numbers such as ".25", the dot may be a speck


def second_readings(words: list[ReadWord], recogniser: Recogniser) -> list[str | None]:
    """For each word with a digit, the other reading if that differs. It is None where the two agree."""
    texts = [text_of(word.characters) for word in words]
    digits_of_word = dict(_page_digits(words, texts))
    writes_bare_fractions = sum(map(_is_bare_fraction, texts)) >= _FEWEST_BARE_FRACTIONS
    halves = _halves_of_numbers(words, texts)
    readings: list[str | None] = []
    for index, (word, text) in enumerate(zip(words, texts)):
        if not re.search(r"\d", text):
            readings.append(None)
        elif index in halves:
            readings.append(DOUBTFUL)
        elif _is_bare_fraction(text) and not writes_bare_fractions:
            readings.append(text[1:])
        else:
            readings.append(_second_reading(word, digits_of_word.get(index), recogniser))
    return readings


def is_number(text: str) -> bool:
    return set(text) <= set(NUMBER_CHARACTERS) and any(map(str.isdigit, text))


def _second_reading(word: ReadWord, page_digits: PageDigits | None, recogniser: Recogniser) -> str | None:
    """The page's own digits decide. Where they cannot, the network reads another picture and must be sure twice."""
    text = text_of(word.characters)
    confidence = _digit_confidence(word)
    other_text = page_digits.read(word.phrase) if page_digits and page_digits.knows(text) else None
    least_confidence = _LEAST_CONFIDENCE
    if other_text is None:
        redrawn = ReadWord(word.phrase, recogniser.read_redrawn(word.phrase, digits_only=is_number(text)))
        other_text = text_of(redrawn.characters).replace(" ", "")
        confidence = min(confidence, _digit_confidence(redrawn))
        least_confidence = _LEAST_CONFIDENCE_OF_NETWORK_ALONE
    if _meaning(other_text) != _meaning(text):
        return other_text
    return None if confidence >= least_confidence and word.is_fully_read() else DOUBTFUL


def _digit_confidence(word: ReadWord) -> float:
    """A dot's confidence is shared with the comma, and a hyphen's with the dashes, so those say little."""
    return lowest_confidence([character for character in word.characters if character.text.isdigit()])


def _meaning(text: str) -> list[str]:
    """The numbers in a text. A dot, a comma and the gap of a faded one are alike, unless they may group thousands."""
    if not re.search(r"[1-9][., ]\d{3}(?!\d)", text):
        text = re.sub("[, ]", ".", text)
    return re.findall(r"[-<>]?[.,]?\d+", re.sub(r"^[.,](?=\d+[.,]\d)", "", text))


def _is_bare_fraction(text: str) -> bool:
    return bool(re.fullmatch(r"[.,]\d+", text))


def _halves_of_numbers(words: list[ReadWord], texts: list[str]) -> set[int]:
    """The indexes of whole numbers such as "5" and "26" that stand so close that a faded point may be between them."""
    boxes = {index: words[index].phrase.box for index, text in enumerate(texts) if text.isdigit()}
    halves = set()
    for (first, left), (second, right) in permutations(boxes.items(), 2):
        is_close = 0 <= right.left - left.right < _WIDEST_POINT * left.height
        may_be_thousands = len(texts[second]) == 3 and texts[first] != "0"
        if is_close and abs(left.bottom - right.bottom) < left.height / 2 and not may_be_thousands:
            halves |= {first, second}
    is_tight_table = len(halves) > max(sum(map(is_number, texts)) / 3, _FEWEST_CELLS_OF_TIGHT_TABLE)
    return set() if is_tight_table else halves


def _page_digits(words: list[ReadWord], texts: list[str]) -> Iterator[tuple[int, PageDigits]]:
    """The index of each plain number, with the digits of its size of type."""
    heights = {index: _digit_height(word.phrase) for index, word in enumerate(words) if is_number(texts[index])}
    while heights:
        typical = sorted(heights.values())[len(heights) // 2]
        alike = [index for index, height in heights.items() if abs(height - typical) <= _SIZE_TOLERANCE * typical]
        page_digits = PageDigits([(words[index].phrase, texts[index]) for index in alike], typical)
        for index in alike:
            del heights[index]
            yield index, page_digits


def _digit_height(phrase: Phrase) -> float:
    heights = [glyph.height for glyph in phrase.glyph_boxes()]
    return float(np.median([height for height in heights if height > 0.6 * max(heights)]))
