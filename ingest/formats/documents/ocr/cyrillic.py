"""Reads Cyrillic words, which the recogniser passes over, with a small network of our own.

The network looks through a window that slides along the word, and says which letter stands in the window's middle.
`scripts/train_cyrillic.py` makes its weights from synthetic print.
"""

import heapq
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.spelling import latin
from soilbook.ingest.formats.documents.ocr.ink import GLYPH_HEIGHT, runs_of
from soilbook.ingest.formats.documents.ocr.phrases import Phrase

LETTERS = "абвгдежзийклмнопрстуфхцчшщъыьэюяђјљњћџѓќѕ"  # Russian, Serbian and Macedonian; ё is read as е
SIGNS = "0123456789.,-%/():№<"
CLASSES = ["", *SIGNS, *LETTERS, *LETTERS.upper()]  # the first stands between two characters
WEIGHTS_FILE = Path(__file__).with_name("cyrillic.npz")
WINDOW_HEIGHT = 22
WINDOW_WIDTH = 25

_INK_SPREAD = 3.4  # pixels; a word is scaled so that the rows of its ink have this standard deviation
_HEIGHT_FACTORS = (0.92, 1.0, 1.08)  # the mean of three looks is steadier than one
_MOST_SPELLINGS = 120
_ODDS_OF_KNOWN_WORD = 300  # against a spelling that the vocabulary does not have
_ODDS_OF_SHORT_WORD = 30


class CyrillicWord(NamedTuple):
    """A word as the network read it."""

    text: str
    confidence: float  # of its least sure letter
    is_known: bool  # the vocabulary has it
    is_likeliest: bool  # false if a known word was preferred to a likelier spelling


class Windows(NamedTuple):
    """The network's input for one word."""

    pixels: np.ndarray  # one row for each position of the window
    scale: float  # positions for each column of the word's ink


def sliding_windows(ink: np.ndarray, height_factor: float = 1.0) -> Windows:
    """Scales the word by the spread of its ink, which does not depend on finding its baseline."""
    ink_by_row = np.where(ink > 0.3, ink, 0).sum(axis=1) + 1e-6
    rows = np.arange(len(ink))
    middle = np.average(rows, weights=ink_by_row)
    spread = np.sqrt(np.average((rows - middle) ** 2, weights=ink_by_row))
    scale = _INK_SPREAD / max(float(spread), _INK_SPREAD / 2)
    down = scale * height_factor
    matrix = np.array([[scale, 0, WINDOW_WIDTH // 2], [0, down, (WINDOW_HEIGHT - 1) / 2 - down * middle]])
    strip = cv2.warpAffine(ink, matrix, (round(ink.shape[1] * scale) + WINDOW_WIDTH, WINDOW_HEIGHT))
    windows = np.lib.stride_tricks.sliding_window_view(strip, (WINDOW_HEIGHT, WINDOW_WIDTH))[0]
    return Windows(windows.reshape(len(windows), -1), scale)


def read_cyrillic(phrase: Phrase) -> CyrillicWord:
    """The likeliest spelling that the vocabulary knows, unless an unknown one is far likelier."""
    looks = [_classify(sliding_windows(phrase.ink, factor).pixels) for factor in _HEIGHT_FACTORS]
    probabilities = np.mean(looks, axis=0)
    choices = []
    capitals = []
    for start, end in runs_of(probabilities[:, 0] < 0.7):
        totals = probabilities[start:end, 1:].sum(axis=0)
        presence = min(float(totals.sum()), 0.99)  # a true character is seen from two or three positions
        signs, small, capital = np.split(totals / totals.sum() * presence, [len(SIGNS), len(SIGNS + LETTERS)])
        choices.append(dict(zip(["", *SIGNS, *LETTERS], [1 - presence, *signs, *(small + capital)])))
        capitals.append(capital.sum() > small.sum())
    spellings = _likeliest_spellings(choices)
    _, text = max(spellings, key=lambda spelling: spelling[0] * _prior_odds(spelling[1]))
    return CyrillicWord(
        _with_capitals(text, capitals, phrase),
        confidence=min((float(max(choice.values())) for choice in choices), default=0.0),
        is_known=is_known_word(text),
        is_likeliest=text == spellings[0][1],
    )


def _prior_odds(text: str) -> float:
    """Nearly any two letters are some abbreviation in Latin letters, so that counts for nothing."""
    letters = _letters_of(text)
    if len(letters) > 2:
        return _ODDS_OF_KNOWN_WORD if is_known_word(text) else 1
    return _ODDS_OF_SHORT_WORD if len(letters) == 2 and letters in _vocabulary_words() else 1


def _classify(pixels: np.ndarray) -> np.ndarray:
    *hidden_layers, (last_weights, last_biases) = _layers()
    for weights, biases in hidden_layers:
        pixels = np.maximum(pixels @ weights + biases, 0)
    scores = pixels @ last_weights + last_biases
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


@cache
def _layers() -> list[tuple[np.ndarray, np.ndarray]]:
    """The file holds each layer's weights, and then its biases."""
    with np.load(WEIGHTS_FILE) as file:
        arrays = [file[name].astype(np.float32) for name in file.files]
    return list(zip(arrays[::2], arrays[1::2]))


def _likeliest_spellings(choices: list[dict[str, float]]) -> list[tuple[float, str]]:
    """A beam search. Each choice gives the probability of each character at one place."""
    spellings = [(1.0, "")]
    for choice in choices:
        likely = heapq.nlargest(4, choice, key=choice.__getitem__)
        longer = [
            (probability * float(choice[character]), text + character)
            for probability, text in spellings
            for character in likely
        ]
        spellings = heapq.nlargest(_MOST_SPELLINGS, longer)
    return spellings


def is_known_word(text: str) -> bool:
    """Whether the standard vocabulary has the word, in either script. Punctuation around it does not matter."""
    return latin(_letters_of(text)) in _transliterated_words()


def _letters_of(text: str) -> str:
    """Empty if the text is more than one word with its punctuation."""
    match = re.fullmatch(r"\(?([^\W\d]+)[.,:)]*%?", text)
    return match[1] if match else ""


@cache
def _vocabulary_words() -> set[str]:
    vocabulary = standard_vocabulary()
    fields = [*vocabulary.fields.values(), *vocabulary.properties.values()]
    texts = [text for field in fields for text in (*field.spellings, *field.weak, *field.categories)]
    texts += [text for group in (*vocabulary.words.values(), *vocabulary.units.values()) for text in group]
    return {word for text in texts for word in re.findall(r"[^\W\d_]+", text.lower())}


@cache
def _transliterated_words() -> set[str]:
    """In Latin letters, by which the Serbian spellings count in both scripts."""
    return set(map(latin, _vocabulary_words())) - {""}


def _with_capitals(text: str, capitals: list[bool], phrase: Phrase) -> str:
    """Most small Cyrillic letters look like their capitals, so the glyphs must also be tall."""
    glyphs = phrase.glyph_boxes()
    is_tall = np.median([glyph.height for glyph in glyphs]) > 0.88 * GLYPH_HEIGHT
    if is_tall and len(capitals) > 2 and sum(capitals) > 0.6 * len(capitals):
        return text.upper()
    rises_above_others = glyphs[0].top < np.median([glyph.top for glyph in glyphs]) - 0.1 * phrase.size
    return text.capitalize() if any(capitals[:1]) and (rises_above_others or is_tall) else text
