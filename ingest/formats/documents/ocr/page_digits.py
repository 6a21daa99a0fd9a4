"""Reads a number without the network, by laying the page's own digits over it.

All the sevens of a page have one shape. The mean of the glyphs that were read as "7" is therefore a clean seven, even
if a few of them were misread, and a misread glyph fits another mean better. The row of means that explains most of a
number's ink is found by dynamic programming, so glyphs may touch or be broken.
"""

from collections import defaultdict
from typing import NamedTuple

import cv2
import numpy as np

from soilbook.ingest.formats.documents.ocr.ink import Box, cut_out
from soilbook.ingest.formats.documents.ocr.phrases import Phrase

_FEWEST_SAMPLES = 3  # a mean of fewer glyphs would only repeat the first reading
_SHIFT = 2  # pixels that a glyph may stand above or below its neighbours
_HALO = 1  # columns on each side of a template, which may overlap the next glyph
_WEAKEST_STROKE = 0.75  # against the template
_STRONGEST_STROKE = 1.25
_COST_OF_MARK = 0.25  # of its own ink; otherwise "-1" would fit a thin "4" as well as "4" does
_NARROWEST_STEP_OVER_DOT = 1.12  # of the usual step from digit to digit
_WEAKEST_MARK = 0.45
_WIDEST_STEP = 1.22  # of the usual step from digit to digit; a wider one has lost a dot or holds a space
_MOST_UNEXPLAINED_SHARE = 0.12  # of the ink; a number that fits worse is smudged, or in another font


class _Placement(NamedTuple):
    """A template, and the column at which it is laid."""

    character: str
    start: int


class PageDigits:
    """The mean picture of each digit and mark, among numbers of one size."""

    def __init__(self, numbers: list[tuple[Phrase, str]], digit_height: float) -> None:
        self._digit_height = digit_height
        samples = defaultdict(list)
        steps = []
        for phrase, text in numbers:
            glyphs = phrase.glyph_boxes()
            if len(glyphs) == len(text):
                for character, glyph in zip(text, glyphs):
                    samples[character].append((phrase, glyph))
                middles = [(glyph.left + glyph.right) / 2 for glyph in glyphs]
                steps += [step for index, step in enumerate(np.diff(middles)) if text[index : index + 2].isdigit()]
        self._usual_step = float(np.median(steps)) if steps else digit_height
        self._templates = {
            character: self._mean_picture(glyphs)
            for character, glyphs in samples.items()
            if len(glyphs) >= _FEWEST_SAMPLES
        }

    def knows(self, text: str) -> bool:
        """Whether the text's marks have templates, and so has every digit that could have been misread."""
        return set(text + "0123456789") <= set(self._templates)

    def read(self, phrase: Phrase) -> str | None:
        """None if no row of the page's digits looks like this ink."""
        rows = self._rows(phrase)
        strip = cut_out(phrase.ink, Box(0, rows.start - _SHIFT, phrase.ink.shape[1], rows.stop + _SHIFT))
        strip = np.pad(strip, [(0, 0), (4, 4)])
        gains = {
            character: _gains(strip, template, cost=0 if character.isdigit() else _COST_OF_MARK)
            for character, template in self._templates.items()
        }
        unexplained = strip.copy()
        row = []
        # Digits come first, so that a dot counts only where it explains ink that they have left.
        for placement in sorted(self._best_row(gains, width=strip.shape[1]), key=_is_mark):
            if _subtract(self._templates[placement.character], unexplained, placement.start) or not _is_mark(placement):
                row.append(placement)
        if np.square(unexplained).sum() > _MOST_UNEXPLAINED_SHARE * np.square(strip).sum():
            return None
        return self._text_of(sorted(row, key=lambda placement: placement.start))

    def _rows(self, phrase: Phrase) -> range:
        """The rows of the phrase's ink that hold its digits, with room for a comma's tail."""
        digits = [glyph for glyph in phrase.glyph_boxes() if glyph.height > 0.6 * self._digit_height]
        middle = np.median([(glyph.top + glyph.bottom) / 2 for glyph in digits] or [len(phrase.ink) / 2])
        top = round(middle - 0.65 * self._digit_height)
        return range(top, top + round(1.5 * self._digit_height))

    def _mean_picture(self, glyphs: list[tuple[Phrase, Box]]) -> np.ndarray:
        width = round(np.median([glyph.width for _, glyph in glyphs])) + 2 * _HALO
        pictures = []
        for phrase, glyph in glyphs:
            rows = self._rows(phrase)
            centre = ((glyph.left + glyph.right - 1) / 2, (rows.start + rows.stop - 1) / 2)
            pictures.append(cv2.getRectSubPix(phrase.ink, (width, len(rows)), centre))
        return np.mean(pictures, axis=0)

    def _best_row(self, gains: dict[str, list[float]], width: int) -> list[_Placement]:
        """The characters, side by side, whose gains have the greatest sum."""
        advances = {character: self._advance(character) for character in gains}
        best_sums = [0.0] * (width + 1)
        placements: list[_Placement | None] = [None] * (width + 1)
        for end in range(1, width + 1):
            best_sums[end] = best_sums[end - 1]
            placements[end] = placements[end - 1]
            for character, gain_at in gains.items():
                start = end - advances[character]
                if 0 <= start < len(gain_at) and best_sums[start] + gain_at[start] > best_sums[end]:
                    best_sums[end] = best_sums[start] + gain_at[start]
                    placements[end] = _Placement(character, start)
        row: list[_Placement] = []
        placement = placements[width]
        while placement:
            row.insert(0, placement)
            placement = placements[placement.start]
        return row

    def _advance(self, character: str) -> int:
        """The least distance to the next glyph. Blur makes a wide digit overlap its neighbour."""
        ink_width = self._templates[character].shape[1] - 2 * _HALO
        return max(min(ink_width - 1, round(self._usual_step) - 2), 2)

    def _text_of(self, row: list[_Placement]) -> str:
        """A dot takes room, so one between two digits at their usual distance is a speck or a serif."""
        text = ""
        last_digit_middle = None
        for character, start in row:
            if not character.isdigit():
                text = text.removesuffix(character) + character  # two dots may be laid over one fat dot
                continue
            middle = start + self._templates[character].shape[1] / 2
            if last_digit_middle is not None:
                step = (middle - last_digit_middle) / self._usual_step
                if step < _NARROWEST_STEP_OVER_DOT:
                    text = text.rstrip(".,")
                elif step > _WIDEST_STEP and text[-1].isdigit():
                    text += " "
            text += character
            last_digit_middle = middle
        return text


def _is_mark(placement: _Placement) -> bool:
    return not placement.character.isdigit()


def _gains(strip: np.ndarray, template: np.ndarray, cost: float) -> list[float]:
    """By how much the template, laid at each column, lessens the sum of squares of the ink that is not explained."""
    if template.shape[1] > strip.shape[1]:
        return []
    energy = float(np.square(template).sum())
    overlap = cv2.matchTemplate(strip, template, cv2.TM_CCORR).max(axis=0)
    strength = (overlap / energy).clip(_WEAKEST_STROKE, _STRONGEST_STROKE)
    return (2 * strength * overlap - (strength**2 + cost) * energy).tolist()


def _subtract(template: np.ndarray, strip: np.ndarray, start: int) -> bool:
    """Takes the template out of the strip at this column. Returns whether there was enough ink for it."""
    height, width = template.shape
    columns = strip[:, start : start + width]
    strengths = cv2.matchTemplate(columns, template, cv2.TM_CCORR)[:, 0] / np.square(template).sum()
    top = int(strengths.argmax())
    columns[top : top + height] -= strengths[top] * template
    return bool(strengths[top] >= _WEAKEST_MARK)
