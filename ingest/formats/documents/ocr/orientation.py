"""Decides whether a straightened page is upside down."""

from dataclasses import replace

import numpy as np

from soilbook.ingest.formats.documents.ocr.cyrillic import read_cyrillic
from soilbook.ingest.formats.documents.ocr.phrases import Phrase
from soilbook.ingest.formats.documents.ocr.recogniser import Recogniser, lowest_confidence
from soilbook.ingest.formats.documents.ocr.spaces import ReadWord

_FEWEST_DECIDING_DOTS = 8
_DECIDING_RATIO = 4
_SAMPLE_SIZE = 12


def is_upside_down(phrases: list[Phrase], recogniser: Recogniser) -> bool:
    """Dots and commas stand at the foot of a line. Where there are too few, a sample is read both ways."""
    level_phrases = [phrase for phrase in phrases if not phrase.is_sideways]
    dot_heights = np.array([height for phrase in level_phrases for height in _dot_heights(phrase)])
    low_count = int((dot_heights < -0.25).sum())
    high_count = int((dot_heights > 0.25).sum())
    if max(low_count, high_count) >= max(_FEWEST_DECIDING_DOTS, _DECIDING_RATIO * min(low_count, high_count)):
        return high_count > low_count
    by_likeness_to_word = sorted(level_phrases, key=lambda phrase: abs(phrase.box.width / phrase.size - 5))
    sample = by_likeness_to_word[: 3 * _SAMPLE_SIZE : 1 + len(level_phrases) // (2 * _SAMPLE_SIZE)][:_SAMPLE_SIZE]
    upright = sum(_legibility(phrase, recogniser) for phrase in sample)
    turned = sum(_legibility(_half_turned(phrase), recogniser) for phrase in sample)
    return turned > upright


def _dot_heights(phrase: Phrase) -> list[float]:
    """How far each dot between two glyphs is above their middle, as a share of a digit's height."""
    glyphs = phrase.glyph_boxes()
    return [
        ((before.top + before.bottom + after.top + after.bottom) / 4 - (dot.top + dot.bottom) / 2) / phrase.size
        for before, dot, after in zip(glyphs, glyphs[1:], glyphs[2:])
        if max(dot.width, dot.height) < 0.55 * phrase.size < min(before.height, after.height)
    ]


def _legibility(phrase: Phrase, recogniser: Recogniser) -> float:
    characters = [character for character in recogniser.read(phrase) if not character.text.isspace()]
    if ReadWord(phrase, characters).is_fully_read():
        return lowest_confidence(characters)
    return read_cyrillic(phrase).confidence


def _half_turned(phrase: Phrase) -> Phrase:
    return replace(phrase, ink=phrase.ink[::-1, ::-1].copy(), mask=phrase.mask[::-1, ::-1].copy())
