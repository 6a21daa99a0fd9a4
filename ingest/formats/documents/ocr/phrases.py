"""Groups the marks of a straightened page into phrases: stretches of one line with no gap as wide as a glyph."""

from collections import defaultdict
from dataclasses import dataclass, field

import cv2
import numpy as np

from soilbook.ingest.formats.documents.ocr.ink import (
    GLYPH_HEIGHT,
    Box,
    InkedPage,
    cut_out,
    enclosing_box,
    find_blobs,
    mark_mask,
    rectangle,
    runs_of,
)

MARGIN = GLYPH_HEIGHT // 2  # of bare paper around a phrase's ink

_SHORTEST_LETTER = 0.55 * GLYPH_HEIGHT  # a lower blob is a dot, a comma, a dash, an accent or a speck
_TALLEST_LETTER = 3 * GLYPH_HEIGHT
_HALF_GAP = 0.45  # of a letter's height; two letters whose reaches meet are in one phrase
_SMALLEST_MARK_PIXELS = 5  # a smaller blob is a speck, unless it stands between two letters
_LARGEST_DOT = 6  # pixels across
_FLATNESS_OF_DASH = 1.8  # width over height
_MOST_BLOBS = 60_000  # a page of small print has 10,000; a picture with more is a photograph


@dataclass(frozen=True)
class Phrase:
    """Marks that are read together. `ink` and `mask` cover `box` and a `MARGIN` around it, and hold no other marks."""

    box: Box
    ink: np.ndarray  # about 1 at the phrase's own darkest
    mask: np.ndarray
    size: float  # the height of its digits and capitals
    is_sideways: bool = False  # it runs up the page, as headers of narrow columns do; `ink` and `mask` are level

    def glyph_boxes(self) -> list[Box]:
        """The stretches between the blank columns of `mask`. Glyphs that touch share a box."""
        boxes = []
        for left, right in runs_of(self.mask.any(axis=0)):
            rows = np.flatnonzero(self.mask[:, left:right].any(axis=1))
            boxes.append(Box(left, int(rows[0]), right, int(rows[-1]) + 1))
        return boxes

    def part(self, glyphs: list[Box]) -> "Phrase":
        """The phrase of some neighbouring `glyph_boxes`."""
        inner = enclosing_box(glyphs)
        if self.is_sideways:
            left = self.box.left + inner.top - MARGIN
            bottom = self.box.bottom - inner.left + MARGIN
            box = Box(left, bottom - inner.width, left + inner.height, bottom)
        else:
            left = self.box.left + inner.left - MARGIN
            top = self.box.top + inner.top - MARGIN
            box = Box(left, top, left + inner.width, top + inner.height)
        ink = cut_out(self.ink, inner.grown(MARGIN, MARGIN))
        mask = cut_out(self.mask, inner.grown(MARGIN, MARGIN))
        for margin in (np.s_[:, :MARGIN], np.s_[:, -MARGIN:]):
            # Only the neighbouring words are rubbed out, since a hairline may be too faint for the mask.
            ink[margin] *= 1 - cv2.dilate(mask[margin], rectangle(5, 5))
            mask[margin] = 0
        return Phrase(box, ink=ink, mask=mask, size=self.size, is_sideways=self.is_sideways)


@dataclass
class PageMarks:
    """All that is printed on a page beside its rules."""

    phrases: list[Phrase] = field(default_factory=list)
    dashes: list[Box] = field(default_factory=list)  # that stand alone, as in an empty cell
    dittos: list[Box] = field(default_factory=list)
    typed_rules: list[Box] = field(default_factory=list)  # rows of hyphens, and upright bars
    blots: list[Box] = field(default_factory=list)  # print that a stamp, a stain or a pen stroke has run into


def find_marks(page: InkedPage) -> PageMarks:
    mask = mark_mask(page)
    labels, boxes = find_blobs(cv2.morphologyEx(mask, cv2.MORPH_CLOSE, rectangle(1, 3)))  # mends broken strokes
    if len(boxes) > _MOST_BLOBS:
        return PageMarks(blots=[enclosing_box(boxes)])
    marks = PageMarks()
    areas = np.bincount(labels[mask > 0], minlength=len(boxes) + 1)
    letters = {}
    small_marks = {}
    for label, box in enumerate(boxes, 1):
        if box.height > _TALLEST_LETTER:
            marks.blots += _dense_patches(labels[box.slices] == label, box)
        elif box.height >= _SHORTEST_LETTER:
            letters[label] = box
        else:
            small_marks[label] = box
    small_marks = _without_specks(small_marks, areas, letters, mask.shape)

    for group in _sideways_groups(letters, small_marks, mask.shape):
        marks.phrases.append(_phrase(page.ink, labels, group, is_sideways=True))
        letters = {label: box for label, box in letters.items() if label not in group}
        small_marks = {label: box for label, box in small_marks.items() if label not in group}
    groups, lone_marks = _group_along_lines(letters, small_marks, mask.shape)
    for group in groups:
        box = enclosing_box(list(group.values()))
        if box.height > 1.25 * GLYPH_HEIGHT and box.width < 0.3 * GLYPH_HEIGHT:
            marks.typed_rules.append(box)
        else:
            lines = _split_lines(_without_specks_at_ends(group), labels)
            marks.phrases += [_phrase(page.ink, labels, line) for line in lines]
    for group in _touching_groups({label: box.grown(6, 2) for label, box in lone_marks.items()}, mask.shape):
        _add_lone_marks(marks, {label: lone_marks[label] for label in group}, page.ink, labels)
    return marks


def is_dot(box: Box) -> bool:
    return max(box.width, box.height) <= _LARGEST_DOT and box.width < _FLATNESS_OF_DASH * box.height


def _without_specks(
    small_marks: dict[int, Box], areas: np.ndarray, letters: dict[int, Box], shape: tuple[int, ...]
) -> dict[int, Box]:
    """In thin type a decimal point is no larger than a speck."""
    has_letter = np.zeros(shape, bool)
    for box in letters.values():
        has_letter[box.grown(0, 1).slices] = True

    def is_between_letters(box: Box) -> bool:
        before = box._replace(left=box.left - GLYPH_HEIGHT, right=box.left)
        after = box._replace(left=box.right, right=box.right + GLYPH_HEIGHT)
        return bool(has_letter[before.slices].any() and has_letter[after.slices].any())

    return {
        label: box
        for label, box in small_marks.items()
        if areas[label] >= _SMALLEST_MARK_PIXELS or (areas[label] > 1 and is_between_letters(box))
    }


def _group_along_lines(
    letters: dict[int, Box], small_marks: dict[int, Box], shape: tuple[int, ...]
) -> tuple[list[dict[int, Box]], dict[int, Box]]:
    """The blobs of each phrase by their labels, and the small marks that are beside no letter."""
    reaches = {label: _reach(box) for label, box in letters.items()}
    letter_nearby = np.zeros(shape, np.int32)
    for label, box in letters.items():
        letter_nearby[box.grown(round(0.8 * GLYPH_HEIGHT), round(0.3 * GLYPH_HEIGHT)).slices] = label
    lone_marks = {}
    for label, box in small_marks.items():
        letter = int(letter_nearby[(box.top + box.bottom) // 2, (box.left + box.right) // 2])
        if letter and box.width < 3 * GLYPH_HEIGHT:
            half_gap = round(_HALF_GAP * GLYPH_HEIGHT)
            reaches[label] = reaches[letter]._replace(left=box.left - half_gap, right=box.right + half_gap)
        else:
            lone_marks[label] = box
    blobs = letters | small_marks
    return [{label: blobs[label] for label in group} for group in _touching_groups(reaches, shape)], lone_marks


def _without_specks_at_ends(group: dict[int, Box]) -> dict[int, Box]:
    """A dot before or after a phrase belongs to it only if it stands close by, at the foot of the line."""
    letters = enclosing_box([blob for blob in group.values() if blob.height >= _SHORTEST_LETTER])

    def is_speck(blob: Box) -> bool:
        gap = max(letters.left - blob.right, blob.left - letters.right)
        is_at_foot = letters.top + letters.height / 2 < blob.top < letters.bottom
        return is_dot(blob) and gap > 0.2 * GLYPH_HEIGHT and (gap > 0.6 * GLYPH_HEIGHT or not is_at_foot)

    return {label: blob for label, blob in group.items() if not is_speck(blob)}


def _reach(letter: Box) -> Box:
    """It leaves out the letter's top and bottom, which may be level with the next line's."""
    return letter.grown(round(_HALF_GAP * max(letter.height, GLYPH_HEIGHT)), -(letter.height // 5))


def _touching_groups(boxes: dict[int, Box], shape: tuple[int, ...]) -> list[list[int]]:
    """The keys of the boxes that touch each other, directly or through others."""
    if not boxes:
        return []
    canvas = np.zeros(shape, np.uint8)
    for box in boxes.values():
        canvas[box.slices] = 1
    _, patches = cv2.connectedComponents(canvas, connectivity=4)
    groups = defaultdict(list)
    for key, box in boxes.items():
        groups[patches[box.slices].flat[0]].append(key)
    return list(groups.values())


def _sideways_groups(
    letters: dict[int, Box], small_marks: dict[int, Box], shape: tuple[int, ...]
) -> list[dict[int, Box]]:
    """The phrases that run up the page: narrow stacks of blobs that are closer than any two lines."""
    blobs = letters | small_marks
    reaches = {label: box.grown(3, round(_HALF_GAP * GLYPH_HEIGHT / 2)) for label, box in blobs.items()}
    groups = []
    for labels in _touching_groups(reaches, shape):
        box = enclosing_box([blobs[label] for label in labels])
        lying_count = sum(blobs[label].width >= max(blobs[label].height, _SHORTEST_LETTER) for label in labels)
        is_narrow = box.width < 1.6 * GLYPH_HEIGHT and box.height > 1.2 * box.width
        if is_narrow and lying_count >= max(2, len(labels) / 2):
            groups.append({label: blobs[label] for label in labels})
    return groups


def _split_lines(group: dict[int, Box], labels: np.ndarray) -> list[dict[int, Box]]:
    """Parts the lines that a descender has joined by touching the line below."""
    box = enclosing_box(list(group.values()))
    letter_height = np.median([blob.height for blob in group.values()])
    if box.height < 2 * max(letter_height, GLYPH_HEIGHT):
        return [group]
    ink_by_row = np.isin(labels[box.slices], list(group)).sum(axis=1)
    edge = GLYPH_HEIGHT * 3 // 4
    emptiest_row = box.top + edge + int(ink_by_row[edge:-edge].argmin())
    upper = {label: blob._replace(bottom=min(blob.bottom, emptiest_row)) for label, blob in group.items()}
    lower = {label: blob._replace(top=max(blob.top, emptiest_row)) for label, blob in group.items()}
    halves = [{label: blob for label, blob in half.items() if blob.height > 0} for half in (upper, lower)]
    return [line for half in halves if half for line in _split_lines(half, labels)]


def _phrase(ink: np.ndarray, labels: np.ndarray, blobs: dict[int, Box], *, is_sideways: bool = False) -> Phrase:
    box = enclosing_box(list(blobs.values()))
    nearby_labels = cut_out(labels, box.grown(MARGIN, MARGIN))
    mask = np.pad(np.isin(labels[box.slices], list(blobs)), MARGIN).astype(np.uint8)
    is_other = (nearby_labels > 0) & (cv2.dilate(mask, rectangle(7, 1)) == 0)  # but not a crumb of a broken stroke
    other_marks = cv2.dilate(is_other.astype(np.uint8), rectangle(5, 5)) & (1 - mask)
    own_ink = cut_out(ink, box.grown(MARGIN, MARGIN)) * (1 - other_marks)
    own_ink = (own_ink / max(float(np.percentile(own_ink[mask > 0], 85)), 0.1)).clip(max=1)
    heights = [blob.width if is_sideways else blob.height for blob in blobs.values()]
    line_height = box.width if is_sideways else box.height
    size = max(float(np.percentile(heights, 80)), min(line_height, GLYPH_HEIGHT), 0.8 * GLYPH_HEIGHT)
    if is_sideways:
        own_ink = cv2.rotate(own_ink, cv2.ROTATE_90_CLOCKWISE)
        mask = cv2.rotate(mask, cv2.ROTATE_90_CLOCKWISE)
    return Phrase(box, ink=own_ink, mask=mask, size=size, is_sideways=is_sideways)


def _add_lone_marks(marks: PageMarks, blobs: dict[int, Box], ink: np.ndarray, labels: np.ndarray) -> None:
    """Sorts a cluster of small marks by its shape. Specks and rows of dots are left out."""
    box = enclosing_box(list(blobs.values()))
    dash_count = sum(blob.width >= max(6, _FLATNESS_OF_DASH * blob.height) for blob in blobs.values())
    stroke_count = sum(blob.height >= max(6, 1.3 * blob.width) for blob in blobs.values())
    is_flat = box.height < _SHORTEST_LETTER or dash_count > 5
    is_level = dash_count > len(blobs) / 2 and is_flat
    if is_level and box.width >= _TALLEST_LETTER:
        marks.typed_rules.append(box)
    elif is_level:
        marks.dashes.append(box)
    elif stroke_count == len(blobs) == 2 and is_flat:
        marks.dittos.append(box)
    elif box.height >= 0.4 * GLYPH_HEIGHT and np.count_nonzero(labels[box.slices]) >= 2.5 * GLYPH_HEIGHT:
        marks.phrases.append(_phrase(ink, labels, blobs))  # small print, or faint print that has fallen to pieces


def _dense_patches(blob: np.ndarray, box: Box) -> list[Box]:
    """The parts of a large blob that hold as much ink as print does, and are no taller than a line or two."""
    density = cv2.blur(blob.astype(np.float32), (GLYPH_HEIGHT, GLYPH_HEIGHT), borderType=cv2.BORDER_CONSTANT)
    _, patches = find_blobs((density > 0.3).astype(np.uint8))
    return [
        Box(box.left + patch.left, box.top + patch.top, box.left + patch.right, box.top + patch.bottom).grown(4, 4)
        for patch in patches
        if patch.height <= _TALLEST_LETTER
    ]
