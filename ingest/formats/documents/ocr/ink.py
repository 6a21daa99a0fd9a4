"""Tells ink from paper, however grey or unevenly lit the paper is.

"Ink" is an array that is 0 on bare paper and about 1 on the page's darkest print. A "mask" is 1 where there is a mark.
"""

from typing import NamedTuple

import cv2
import numpy as np

GLYPH_HEIGHT = 20  # pixels; every page is scaled so that its digits are about this high

_PAPER_REDUCTION = 6  # the paper's tone is measured on a picture that is this many times smaller
_PAPER_WINDOWS_PER_PAGE = 30  # a dark patch wider than one window is shadow, and not ink
_SMOOTHING = 0.7  # pixels; evens out the grain
_NOISE_DEVIATIONS = 5  # a mark is at least this many standard deviations darker than the paper
_FAINTEST_CONTRAST = 0.06  # share of the paper's brightness
_FAINTEST_MARK = 0.22  # share of the darkest print; what shows through from the back is fainter
_EDGE_SHARE = 0.42  # a mark ends where it is this share of the darkest ink nearby

_LIGHTEST_BAND = 0.55  # share of the paper's brightness
_SHORTEST_BAND = 0.15  # of the page's longer side
_THINNEST_BAND = 0.01
_LEAST_FILL = 0.9  # of the rectangle around a band
_LEAST_DARK_SHARE = 0.6  # of a band; a table's frame holds less
_MOST_DARK_SHARE = 0.995  # a black margin holds more
_LIGHTEST_SHADING = 0.95  # share of the paper's brightness
_WIDEST_STROKE = 0.004  # of the page's longer side
_WIDEST_STROKE_PIXELS = 9  # at least, since a picture may show only a part of a page


class Box(NamedTuple):
    """A rectangle of pixels. It does not include `right` and `bottom`."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index of the part of the box that is on the page."""
        return slice(max(self.top, 0), max(self.bottom, 0)), slice(max(self.left, 0), max(self.right, 0))

    def grown(self, across: int, down: int) -> "Box":
        return Box(self.left - across, self.top - down, self.right + across, self.bottom + down)


class InkedPage(NamedTuple):
    """A page without its paper."""

    ink: np.ndarray
    faintest: float  # weaker ink than this is grain, or shows through from the back


def lift_ink(grey: np.ndarray) -> InkedPage:
    """Measures each pixel against the tone of the paper around it."""
    smooth = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), _SMOOTHING)
    tone = _paper_tone(grey)
    usual_tone = max(float(np.median(tone[::8, ::8])), 1)
    tone *= _shading(smooth / np.maximum(tone, 1))
    darkness = (tone - smooth) / np.maximum(tone, usual_tone)  # dividing by a shadow's tone would magnify its grain
    sample = darkness[::3, ::3]
    lighter, paper = np.percentile(sample, [16, 50])
    deviation = paper - lighter
    faintest = max(_NOISE_DEVIATIONS * deviation, _FAINTEST_CONTRAST)
    marks = sample[sample > paper + faintest]
    darkest = float(np.percentile(marks, 90) - paper) if marks.size else 1.0
    ink = ((darkness - paper) / darkest).clip(min=0).astype(np.float32)
    return InkedPage(ink, faintest=max(float(faintest) / darkest, _FAINTEST_MARK))


def with_dark_bands_reversed(grey: np.ndarray) -> np.ndarray:
    """Makes light print on a dark band, as in a table's header, dark print on paper."""
    paper = float(np.median(grey[::8, ::8]))
    is_dark = (cv2.blur(grey, (3, 3)) < _LIGHTEST_BAND * paper).astype(np.uint8)
    contours, _ = cv2.findContours(is_dark, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    page_length = max(grey.shape)
    for contour in contours:
        thickness, length = sorted(cv2.minAreaRect(contour)[1])
        if length < _SHORTEST_BAND * page_length or thickness < _THINNEST_BAND * page_length:
            continue
        band = cv2.drawContours(np.zeros_like(is_dark), [contour], contourIdx=0, color=1, thickness=cv2.FILLED)
        inside = cv2.erode(band, rectangle(7, 7)) > 0
        if band.sum() < _LEAST_FILL * thickness * length or not inside.any():
            continue
        if not _LEAST_DARK_SHARE < is_dark[inside].mean() < _MOST_DARK_SHARE:
            continue
        tone = float(np.median(grey[inside]))
        reversed_print = paper * (paper - grey[inside]) / (paper - tone)
        grey = np.where(cv2.dilate(band, rectangle(7, 7)) > 0, round(paper), grey).astype(np.uint8)
        grey[inside] = reversed_print.clip(0, paper)
    return grey


def _shading(brightness: np.ndarray) -> np.ndarray:
    """The brightness of the grey behind each shaded row of a table, as a share of the paper's. Elsewhere it is 1."""
    page_length = max(brightness.shape)
    stroke = max(round(_WIDEST_STROKE * page_length), _WIDEST_STROKE_PIXELS)
    without_print = cv2.morphologyEx(brightness, cv2.MORPH_CLOSE, rectangle(stroke, stroke))
    is_grey = (without_print < _LIGHTEST_SHADING * np.median(without_print[::8, ::8])).astype(np.uint8)
    smallest_row = rectangle(10 * stroke, 2 * stroke)
    labels, boxes = find_blobs(cv2.morphologyEx(is_grey, cv2.MORPH_OPEN, smallest_row))
    shading = np.ones_like(brightness)
    for label, box in enumerate(boxes, 1):
        is_in_row = labels[box.slices] == label
        grey = np.median(brightness[box.slices][is_in_row])
        if grey > _LIGHTEST_BAND:
            shading[box.slices][is_in_row] = grey
    return cv2.erode(shading, rectangle(stroke, stroke))  # it must also cover each row's blurred edge


def _paper_tone(grey: np.ndarray) -> np.ndarray:
    height, width = grey.shape
    reduced_size = (max(width // _PAPER_REDUCTION, 1), max(height // _PAPER_REDUCTION, 1))
    reduced = cv2.resize(grey, reduced_size, interpolation=cv2.INTER_AREA).astype(np.float32)
    window = max(max(reduced_size) // _PAPER_WINDOWS_PER_PAGE, 9) | 1
    without_print = cv2.morphologyEx(reduced, cv2.MORPH_CLOSE, rectangle(window, window))
    return cv2.resize(without_print, (width, height), interpolation=cv2.INTER_LINEAR)


def mark_mask(page: InkedPage) -> np.ndarray:
    """The threshold follows the ink nearby, since a typewriter strikes some words much harder than others."""
    darkest_nearby = np.minimum(cv2.dilate(page.ink, rectangle(15, 15)), 1)
    threshold = np.maximum(_EDGE_SHARE * darkest_nearby, 0.7 * page.faintest)
    return ((page.ink > threshold) & (darkest_nearby > page.faintest)).astype(np.uint8)


def find_blobs(mask: np.ndarray) -> tuple[np.ndarray, list[Box]]:
    """The connected components: an array of their labels, and the box of each. The box of label 1 comes first."""
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
    boxes = [Box(left, top, left + width, top + height) for left, top, width, height, _ in statistics[1:].tolist()]
    return labels, boxes


def enclosing_box(boxes: list[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


def cut_out(pixels: np.ndarray, box: Box) -> np.ndarray:
    """A copy of the pixels in the box, with zeros where it reaches past the edge."""
    inside = pixels[box.slices]
    piece = np.zeros((box.height, box.width), pixels.dtype)
    top = max(-box.top, 0)
    left = max(-box.left, 0)
    piece[top : top + inside.shape[0], left : left + inside.shape[1]] = inside
    return piece


def runs_of(flags: np.ndarray) -> list[tuple[int, int]]:
    """The start and the end of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def rectangle(width: int, height: int) -> np.ndarray:
    """A structuring element. Its sides are odd, since an even one would shift the picture."""
    return np.ones((height | 1, width | 1), np.uint8)
