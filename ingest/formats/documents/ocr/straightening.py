"""Turns a page so that its lines are level, and scales it so that its print has a standard size."""

from dataclasses import dataclass

import cv2
import numpy as np

from soilbook.ingest.formats.documents.ocr.ink import GLYPH_HEIGHT, Box, InkedPage, find_blobs, mark_mask, rectangle

_MAX_SKEW_DEGREES = 10
_MAX_SKEW_POINTS = 20_000
_SMALLEST_GLYPH = 6  # pixels; smaller print cannot be read
_MAX_STRAIGHT_PIXELS = 30_000_000
_TALL_GLYPH_PERCENTILE = 80  # digits and capitals are taller than most letters


@dataclass(frozen=True)
class StraightPage:
    """A page with level lines, which may still be upside down."""

    inked: InkedPage
    from_picture: np.ndarray  # the affine matrix, 3 by 3, from the picture's pixels to this page's
    scale: float

    def upside_down(self) -> "StraightPage":
        height, width = self.inked.ink.shape
        half_turn = np.array([[-1, 0, width - 1], [0, -1, height - 1], [0, 0, 1]])
        inked = self.inked._replace(ink=np.ascontiguousarray(self.inked.ink[::-1, ::-1]))
        return StraightPage(inked, half_turn @ self.from_picture, self.scale)

    def corners_in_picture(self, box: Box) -> np.ndarray:
        """The x and y of the box's four corners."""
        corners = [(x, y, 1) for x in (box.left, box.right) for y in (box.top, box.bottom)]
        return np.linalg.solve(self.from_picture, np.transpose(corners))[:2].T


def straighten(page: InkedPage) -> StraightPage | None:
    """None if the page has no print on it."""
    labels, boxes = find_blobs(mark_mask(page))
    sizes = np.array([(box.width, box.height) for box in boxes]).reshape(-1, 2)
    is_glyph = _is_glyph(sizes)
    if not is_glyph.any():
        return None
    glyph_mask = np.concatenate([[0], is_glyph]).astype(np.uint8)[labels]
    is_sideways = _is_sideways(glyph_mask, glyph_size=float(np.median(sizes[is_glyph].max(axis=1))))
    heights = sizes[is_glyph, 0 if is_sideways else 1]
    scale = GLYPH_HEIGHT / float(np.percentile(heights, _TALL_GLYPH_PERCENTILE))
    scale = min(scale, (_MAX_STRAIGHT_PIXELS / page.ink.size) ** 0.5)
    degrees = 90 + _skew_degrees(np.rot90(glyph_mask)) if is_sideways else _skew_degrees(glyph_mask)
    return _turned(page, degrees=degrees, scale=scale)


def _is_glyph(sizes: np.ndarray) -> np.ndarray:
    """Which blobs have the size of the page's print. Specks, rules and drawings have not."""
    longer_sides = sizes.max(axis=1, initial=0)
    is_large_enough = (longer_sides >= _SMALLEST_GLYPH) & (sizes.min(axis=1, initial=_SMALLEST_GLYPH) >= 3)
    if not is_large_enough.any():
        return is_large_enough
    typical = np.percentile(longer_sides[is_large_enough], 65)
    return is_large_enough & (longer_sides > typical / 2) & (longer_sides < typical * 4)


def _is_sideways(glyph_mask: np.ndarray, glyph_size: float) -> bool:
    """The letters of a word are closer than the lines, so smearing along the lines joins more of them."""
    reach = round(0.4 * glyph_size)
    smeared_across, _ = cv2.connectedComponents(cv2.dilate(glyph_mask, rectangle(reach, 1)))
    smeared_down, _ = cv2.connectedComponents(cv2.dilate(glyph_mask, rectangle(1, reach)))
    return smeared_down < smeared_across


def _skew_degrees(glyph_mask: np.ndarray) -> float:
    """The slope at which the ink falls into the sharpest lines. It is positive if the lines fall to the right."""
    inked_rows, inked_columns = np.nonzero(glyph_mask)
    chosen = np.random.default_rng(0).integers(len(inked_rows), size=_MAX_SKEW_POINTS)
    xs = inked_columns[chosen]
    ys = inked_rows[chosen] + np.linspace(0, 1, _MAX_SKEW_POINTS)  # whole numbers would favour a slope of exactly 0

    def sharpness(degrees: float) -> float:
        rows = ys * np.cos(np.radians(degrees)) - xs * np.sin(np.radians(degrees))
        return float(np.square(np.bincount(((rows - rows.min()) / 2).astype(int))).sum())

    coarse = max(np.arange(-_MAX_SKEW_DEGREES, _MAX_SKEW_DEGREES + 0.1, 0.25), key=sharpness)
    return float(max(coarse + np.arange(-0.24, 0.25, 0.03), key=sharpness))


def _turned(page: InkedPage, *, degrees: float, scale: float) -> StraightPage:
    """Turns the page anticlockwise, on a sheet that is large enough for all of it."""
    ink = page.ink
    height, width = ink.shape
    matrix = cv2.getRotationMatrix2D((0, 0), degrees, scale)
    corners = matrix @ np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
    matrix[:, 2] -= corners.min(axis=1)
    size = np.ceil(np.ptp(corners, axis=1)).astype(int).tolist()
    if scale < 0.8:  # thin strokes would fall between the samples
        ink = cv2.GaussianBlur(ink, (0, 0), 0.4 / scale)
    turned = cv2.warpAffine(ink, matrix, size, flags=cv2.INTER_CUBIC).clip(min=0)
    return StraightPage(page._replace(ink=turned), np.vstack([matrix, [0, 0, 1]]), scale)
