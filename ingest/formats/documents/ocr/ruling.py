"""Finds the ruled lines of a straightened page, and rubs them out so that they are not read as print."""

import cv2
import numpy as np

from soilbook.ingest.formats.documents.ocr.ink import GLYPH_HEIGHT, Box, InkedPage, find_blobs, rectangle, runs_of

_SHORTEST_HORIZONTAL = 3 * GLYPH_HEIGHT
_SHORTEST_VERTICAL = 2 * GLYPH_HEIGHT
_THICKEST = GLYPH_HEIGHT // 2
_WIDEST_BREAK = GLYPH_HEIGHT
_CLEARANCE = 3  # pixels; a rule has bare paper at this distance on both sides
_CLOSEST_CROSSINGS = 1.5 * GLYPH_HEIGHT
_MOST_CROWDED_SHARE = 0.35  # of its length; the serifs of a word also form a line, but letters stand on all of it


def remove_rules(page: InkedPage) -> tuple[InkedPage, list[Box]]:
    """The page without its rules, and their boxes."""
    horizontal_mask, horizontal = _horizontal_rules(page.ink, page.faintest, _SHORTEST_HORIZONTAL)
    vertical_mask, transposed = _horizontal_rules(cv2.transpose(page.ink), page.faintest, _SHORTEST_VERTICAL)
    vertical = [Box(box.top, box.left, box.bottom, box.right) for box in transposed]
    ruled = cv2.dilate(horizontal_mask | cv2.transpose(vertical_mask), rectangle(3, 3))
    return page._replace(ink=page.ink * (1 - ruled)), horizontal + vertical


def _horizontal_rules(ink: np.ndarray, faintest: float, shortest: int) -> tuple[np.ndarray, list[Box]]:
    smooth = cv2.blur(ink, (5, 1))  # a faint rule is in pieces
    darkest_across = np.minimum(cv2.dilate(smooth, rectangle(1, 5)), 1)
    marked = (smooth > np.maximum(0.6 * faintest, 0.45 * darkest_across)).astype(np.uint8)
    thick = cv2.morphologyEx(marked, cv2.MORPH_OPEN, rectangle(1, _THICKEST))
    wavering = cv2.dilate(marked, rectangle(1, 3))  # no rule is quite level
    long = cv2.morphologyEx(wavering, cv2.MORPH_OPEN, rectangle(shortest, 1)) & marked & (1 - thick)
    labels, boxes = find_blobs(cv2.morphologyEx(long, cv2.MORPH_CLOSE, rectangle(_WIDEST_BREAK, 1)))
    mask = np.zeros_like(marked)
    rules = []
    for label, box in enumerate(boxes, 1):
        if box.width < shortest - 2 * _THICKEST:  # it may end in a crossing rule at each end
            continue
        line = labels[box.slices] == label
        if _is_clear(line, box, marked):
            mask[box.slices] |= line
            rules.append(box)
    return mask, rules


def _is_clear(line: np.ndarray, box: Box, marked: np.ndarray) -> bool:
    """Whether the line is thin, and has bare paper above and below it, except where other rules cross it."""
    columns = np.arange(box.left, box.right)
    above = box.top + line.argmax(axis=0) - _CLEARANCE
    below = box.bottom - 1 - line[::-1].argmax(axis=0) + _CLEARANCE
    if np.percentile(below - above - 2 * _CLEARANCE, 75) >= _THICKEST - 2:  # small letters that have run together
        return False
    last_row = len(marked) - 1
    crowded = marked[above.clip(0, last_row), columns] | marked[below.clip(0, last_row), columns]
    stroke_count = len(runs_of(crowded))
    return crowded.mean() < _MOST_CROWDED_SHARE and stroke_count <= 1 + box.width / _CLOSEST_CROSSINGS
