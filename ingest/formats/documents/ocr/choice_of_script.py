"""Decides for each word of a page whether it is in the Cyrillic or the Latin script."""

import re

from soilbook.ingest.formats.documents.ocr.cyrillic import CyrillicWord, is_known_word, read_cyrillic
from soilbook.ingest.formats.documents.ocr.formulas import with_formulas
from soilbook.ingest.formats.documents.ocr.ink import GLYPH_HEIGHT, Box
from soilbook.ingest.formats.documents.ocr.recogniser import SURE, lowest_confidence, text_of
from soilbook.ingest.formats.documents.ocr.second_reading import is_number
from soilbook.ingest.formats.documents.ocr.spaces import ReadWord

_FEWEST_UNKNOWN_CYRILLIC_WORDS = 2
_UNIT_OF_MASS = re.compile(r"\(?([Mm]?r(/(100r?|[Kk]r))?|100r)[,)]?")  # "мг/100 г" is read as "Mr/100 r"
_LETTERS_OF_UNITS = str.maketrans("mrk", "мгк")
_LETTERS_BY_TWIN = {"6": "б", "8": "в", "B": "в", "r": "г"}  # by what the recogniser gives
_MAY_END_IN_LETTER = re.compile(rf"\d+[{''.join(_LETTERS_BY_TWIN)}]")
_PREPOSITIONS = {"y": "у", "b": "в", "c": "с", "k": "к", "o": "о"}  # by the Latin letter that each looks like


def cyrillic_readings(words: list[ReadWord]) -> list[CyrillicWord | None]:
    """Each word's Cyrillic reading, or None where the recogniser's stands."""
    is_cyrillic_page = _has_cyrillic(words)
    readings = [_as_cyrillic(word, is_cyrillic_page=is_cyrillic_page) for word in words]
    cyrillic_boxes = [word.phrase.box for word, reading in zip(words, readings) if reading]
    return [reading or _as_preposition(word, cyrillic_boxes) for word, reading in zip(words, readings)]


def is_plainly_cyrillic(word: ReadWord) -> bool:
    if word.is_fully_read():
        return False
    reading = read_cyrillic(word.phrase)
    return _is_long(reading) and (reading.is_known or reading.confidence > SURE)


def with_last_letter(word: ReadWord) -> str | None:
    """Returns "18б" for what was read as "186", if its last glyph is rather that letter."""
    text = text_of(word.characters)
    if not _MAY_END_IN_LETTER.fullmatch(text):
        return None
    letter = read_cyrillic(word.phrase).text[-1:].lower()
    return text[:-1] + letter if letter == _LETTERS_BY_TWIN[text[-1]] else None


def _as_preposition(word: ReadWord, cyrillic_boxes: list[Box]) -> CyrillicWord | None:
    """A small у, в, с, к or о before a Cyrillic word looks Latin. The capital in "C общий" is an element's."""
    box = word.phrase.box
    if len(word.characters) != 1 or not any(
        0 < other.left - box.right < 1.5 * GLYPH_HEIGHT and abs(other.top - box.top) < GLYPH_HEIGHT
        for other in cyrillic_boxes
    ):
        return None
    letter = _PREPOSITIONS.get(word.characters[0].text.lower())
    is_small = letter == "у" or box.height < 0.88 * GLYPH_HEIGHT
    return CyrillicWord(letter, confidence=1, is_known=True, is_likeliest=True) if letter and is_small else None


def _has_cyrillic(words: list[ReadWord]) -> bool:
    """Smudged Latin print also gives a Cyrillic reading now and then, but seldom a word that the vocabulary knows."""
    readings = (read_cyrillic(word.phrase) for word in words if not word.is_fully_read())
    sure_count = 0
    for reading in filter(_is_long, readings):
        sure_count += reading.confidence > SURE
        if reading.is_known or sure_count >= _FEWEST_UNKNOWN_CYRILLIC_WORDS:
            return True
    return False


def _is_long(word: CyrillicWord) -> bool:
    return sum(map(str.isalpha, word.text)) > 3


def _as_cyrillic(word: ReadWord, *, is_cyrillic_page: bool) -> CyrillicWord | None:
    """The word's Cyrillic reading, if that is better than the recogniser's."""
    is_read = word.is_fully_read()
    if is_read and (is_number(text_of(word.characters)) or not is_cyrillic_page):
        return None
    if is_read and _UNIT_OF_MASS.fullmatch(text_of(word.characters)):
        unit = text_of(word.characters).lower().translate(_LETTERS_OF_UNITS)
        return CyrillicWord(unit, confidence=1, is_known=True, is_likeliest=True)
    cyrillic = read_cyrillic(word.phrase)
    if not re.search("[а-яђ-џ№]", cyrillic.text.lower()):
        return None
    if not is_read:
        return cyrillic if is_cyrillic_page or cyrillic.confidence > SURE else None
    # Both have read the word: "Хумус" is also "Xymyc", and "cm" is nearly "сл".
    latin_confidence = lowest_confidence(word.characters)
    is_surer = cyrillic.confidence > max(latin_confidence, SURE)
    if is_known_word(with_formulas(text_of(word.characters))):
        is_better = cyrillic.is_known and is_surer and len(cyrillic.text) >= len(word.characters)
    else:
        is_better = is_surer or (cyrillic.is_known and len(cyrillic.text) >= len(word.characters) - 1)
    has_digit = any(character.text.isdigit() for character in word.characters)
    may_replace_digits = cyrillic.is_known and _is_long(cyrillic)  # "Разрез" is also "Pa3pe3"
    return cyrillic if is_better and (may_replace_digits or not has_digit) else None
