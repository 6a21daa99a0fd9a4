"""The rules of a page, joined from the pieces in which they are drawn or scanned."""

from collections.abc import Iterable
from typing import NamedTuple

from soilbook.ingest.formats.documents.page import Rule, Word

_MAX_OFFSET = 1.5  # points between the pieces of one rule, across it
_MAX_BREAK = 3.0  # and along it
_STRIKE_ZONE = 0.17  # of a word's height, on each side of its middle


class Stroke(NamedTuple):
    """A whole rule. A horizontal one lies at the height `position`, and runs from `start` to `end` across the page."""

    position: float
    start: float
    end: float


class Ruling:
    """Answers which rules stand between the words of one page."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        horizontal = []
        vertical = []
        for rule in rules:
            if rule.right - rule.left >= rule.bottom - rule.top:
                horizontal.append(Stroke((rule.top + rule.bottom) / 2, rule.left, rule.right))
            else:
                vertical.append(Stroke((rule.left + rule.right) / 2, rule.top, rule.bottom))
        self._horizontal = _joined(horizontal)
        self._vertical = _joined(vertical)

    def walls_at(self, height: float) -> list[float]:
        """Where vertical rules cross that height, from left to right."""
        return sorted(rule.position for rule in self._vertical if rule.start <= height <= rule.end)

    def between(self, upper: float, lower: float) -> list[Stroke]:
        """The horizontal rules between two heights."""
        return [rule for rule in self._horizontal if upper < rule.position < lower]

    def divides(self, upper: float, lower: float, *, at: float) -> bool:
        """Whether a horizontal rule passes between two heights, at that distance from the left."""
        return any(rule.start <= at <= rule.end for rule in self.between(upper, lower))

    def strikes(self, word: Word) -> bool:
        middle = (word.top + word.bottom) / 2
        zone = _STRIKE_ZONE * (word.bottom - word.top)
        rules = self.between(middle - zone, middle + zone)
        return any(rule.start <= word.left + zone and word.right - zone <= rule.end for rule in rules)


def _joined(pieces: list[Stroke]) -> list[Stroke]:
    tracks: list[list[Stroke]] = []
    for piece in sorted(pieces):
        if not tracks or piece.position - tracks[-1][0].position > _MAX_OFFSET:
            tracks.append([])
        tracks[-1].append(piece)
    strokes = []
    for track in tracks:
        first, *others = sorted(track, key=lambda piece: piece.start)
        strokes.append(first)
        for piece in others:
            if piece.start <= strokes[-1].end + _MAX_BREAK:
                strokes[-1] = strokes[-1]._replace(end=max(strokes[-1].end, piece.end))
            else:
                strokes.append(piece)
    return strokes
