"""Reads one picture of a page, from its pixels to its words and rules."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from soilbook.db.records import PageBox
from soilbook.ingest.formats.documents.ocr.choice_of_script import (
    cyrillic_readings,
    is_plainly_cyrillic,
    with_last_letter,
)
from soilbook.ingest.formats.documents.ocr.cyrillic import CyrillicWord, is_known_word
from soilbook.ingest.formats.documents.ocr.formulas import has_formula, with_formulas
from soilbook.ingest.formats.documents.ocr.ink import GLYPH_HEIGHT, Box, lift_ink, with_dark_bands_reversed
from soilbook.ingest.formats.documents.ocr.orientation import is_upside_down
from soilbook.ingest.formats.documents.ocr.phrases import PageMarks, Phrase, find_marks, is_dot
from soilbook.ingest.formats.documents.ocr.pictures import Picture
from soilbook.ingest.formats.documents.ocr.recogniser import (
    SURE,
    Recogniser,
    lowest_confidence,
    shared_recogniser,
    text_of,
)
from soilbook.ingest.formats.documents.ocr.ruling import remove_rules
from soilbook.ingest.formats.documents.ocr.second_reading import DOUBTFUL, is_number, second_readings
from soilbook.ingest.formats.documents.ocr.spaces import ReadWord, split_into_words
from soilbook.ingest.formats.documents.ocr.straightening import StraightPage, straighten
from soilbook.ingest.formats.documents.page import PrintedPage, Rule, Word

UNREAD = "?"  # the text of ink that could not be read

_LEAST_CONFIDENCE = 0.5


class _Reading(NamedTuple):
    """A word on the straightened page."""

    text: str
    box: Box
    second_reading: str | None = None


def read_picture(picture: Picture, number: int, threads: int = 1) -> PrintedPage:
    recogniser = shared_recogniser()
    page = straighten(lift_ink(with_dark_bands_reversed(picture.grey)))
    if page is None:
        height, width = picture.grey.shape
        return PrintedPage(number, width * picture.points_per_pixel, height * picture.points_per_pixel, words=[])
    marks, rules = _marks_and_rules(page)
    if is_upside_down(marks.phrases, recogniser):
        page = page.upside_down()
        marks, rules = _marks_and_rules(page)

    with ThreadPoolExecutor(threads) as pool:
        words_by_phrase = pool.map(partial(_read_phrase, recogniser=recogniser), marks.phrases)
        words = [word for words_of_phrase in words_by_phrase for word in words_of_phrase]
    readings = [_doubted_beside_blots(reading, marks.blots) for reading in _settle_readings(words, recogniser)]
    readings += [_Reading("-", _as_tall_as_text(box)) for box in marks.dashes]
    readings += [_Reading('"', box._replace(bottom=box.top + GLYPH_HEIGHT)) for box in marks.dittos]
    readings += [_Reading(UNREAD, box, DOUBTFUL) for box in marks.blots]
    return _in_points(readings, rules, number=number, page=page, picture=picture)


def _marks_and_rules(page: StraightPage) -> tuple[PageMarks, list[Box]]:
    without_rules, rules = remove_rules(page.inked)
    marks = find_marks(without_rules)
    return marks, rules + marks.typed_rules


def _read_phrase(phrase: Phrase, recogniser: Recogniser) -> list[ReadWord]:
    words = split_into_words(phrase, recogniser.read(phrase))
    return [_best_attempt(word, recogniser) for word in words if not is_dot(word.phrase.box)]


def _best_attempt(word: ReadWord, recogniser: Recogniser) -> ReadWord:
    """Reads a badly read word again by itself, since beside Cyrillic letters the recogniser drops even digits."""
    if word.is_fully_read() and (is_number(text_of(word.characters)) or lowest_confidence(word.characters) > SURE):
        return word
    if is_plainly_cyrillic(word):
        return word
    attempts = [word]
    for characters in (recogniser.read(word.phrase), recogniser.read_thickened(word.phrase)):
        attempts.append(word._replace(characters=[character for character in characters if character.text != " "]))
    return max(attempts, key=_merit)


def _merit(word: ReadWord) -> tuple[bool, bool, float]:
    text = text_of(word.characters)
    return word.is_fully_read(), len(text) > 3 and is_known_word(text), lowest_confidence(word.characters)


def _settle_readings(words: list[ReadWord], recogniser: Recogniser) -> list[_Reading]:
    """Chooses each word's script, and checks the numbers."""
    readings = []
    latin_words = []
    for word, cyrillic in zip(words, cyrillic_readings(words)):
        if cyrillic:
            readings.append(_cyrillic_reading(word, cyrillic))
        else:
            latin_words.append(_without_stray_marks(word))
    has_cyrillic = bool(readings)
    for word, second_reading in zip(latin_words, second_readings(latin_words, recogniser)):
        if has_cyrillic:
            second_reading = with_last_letter(word) or second_reading
        readings.append(_latin_reading(word, second_reading))
    return readings


def _cyrillic_reading(word: ReadWord, cyrillic: CyrillicWord) -> _Reading:
    """Digits in a Cyrillic word have no second reading, and so are always in doubt."""
    is_sure = cyrillic.is_likeliest and (cyrillic.is_known or cyrillic.confidence > SURE)
    has_digit = any(map(str.isdigit, cyrillic.text))
    return _Reading(cyrillic.text, word.phrase.box, None if is_sure and not has_digit else DOUBTFUL)


def _without_stray_marks(word: ReadWord) -> ReadWord:
    """Mends a decimal mark that was read twice or as a semicolon, and drops specks at the number's ends."""
    match = re.fullmatch(r"([.,]?)\d+([.,]{1,2}|;)\d+([.,]?)", text_of(word.characters))
    if not match:
        return word
    start, end = match.span(2)
    mark = word.characters[start]._replace(text="." if set(match[2]) == {"."} else ",")
    whole_part = word.characters[match.end(1) : start]
    decimals = word.characters[end : match.start(3)]
    return word._replace(characters=[*whole_part, mark, *decimals])


def _latin_reading(word: ReadWord, second_reading: str | None) -> _Reading:
    text = with_formulas(text_of(word.characters))
    if has_formula(text):
        return _Reading(text, word.phrase.box)
    is_shaky = not is_number(text) and lowest_confidence(word.characters) < _LEAST_CONFIDENCE
    if second_reading is None and (is_shaky or not word.is_fully_read()):
        second_reading = DOUBTFUL
    return _Reading(text or UNREAD, word.phrase.box, second_reading)


def _doubted_beside_blots(reading: _Reading, blots: list[Box]) -> _Reading:
    """The blot may have swallowed the word's first or last glyph."""
    near = reading.box.grown(GLYPH_HEIGHT, 0)
    is_beside_blot = any(
        blot.left < near.right and near.left < blot.right and blot.top < near.bottom and near.top < blot.bottom
        for blot in blots
    )
    return reading._replace(second_reading=reading.second_reading or DOUBTFUL) if is_beside_blot else reading


def _as_typeset(text: str, box: Box) -> Box:
    """Adds the room that type leaves around its ink, without which a typewriter's space looks like a column's gap."""
    box = _as_tall_as_text(box)
    if not any(map(str.isalpha, text)):
        return box
    box = box.grown(GLYPH_HEIGHT // 10, 0)
    return box._replace(right=box.right + GLYPH_HEIGHT // 5) if text[-1] in ".,:;" else box


def _as_tall_as_text(box: Box) -> Box:
    return box.grown(0, max(GLYPH_HEIGHT - box.height, 0) // 2)


def _in_points(
    readings: list[_Reading], rules: list[Box], *, number: int, page: StraightPage, picture: Picture
) -> PrintedPage:
    points_per_pixel = picture.points_per_pixel / page.scale
    picture_size = np.array(picture.grey.shape[::-1])
    words = []
    for text, box, second_reading in sorted(readings, key=lambda reading: (reading.box.top, reading.box.left)):
        corners = (page.corners_in_picture(box) / picture_size).clip(0, 1).round(5)
        shown = PageBox(number, *corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())
        left, top, right, bottom = (edge * points_per_pixel for edge in _as_typeset(text, box))
        words.append(
            Word(text, left=left, top=top, right=right, bottom=bottom, box=shown, second_reading=second_reading)
        )
    height, width = page.inked.ink.shape
    return PrintedPage(
        number,
        width=width * points_per_pixel,
        height=height * points_per_pixel,
        words=words,
        rules=[Rule(*(edge * points_per_pixel for edge in _centre_line(box))) for box in rules],
    )


def _centre_line(rule: Box) -> tuple[float, float, float, float]:
    """The box of a rule that is not quite level is much thicker than the rule."""
    if rule.width > rule.height:
        middle = (rule.top + rule.bottom) / 2
        return rule.left, middle, rule.right, middle
    middle = (rule.left + rule.right) / 2
    return middle, rule.top, middle, rule.bottom
