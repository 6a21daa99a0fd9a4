"""Finds the straight lines and the pictures that are drawn on a PDF's page."""

import ctypes
from collections.abc import Iterator
from itertools import islice, pairwise

import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from soilbook.ingest.formats.documents.pdf.geometry import Rectangle

_MAX_RULE_THICKNESS = 3.0  # points
_MIN_RULE_LENGTH = 4.0
_MAX_PATHS = 10_000  # on one page, and segments in one path; more of either are a map
_MAX_FORM_DEPTH = 8

_Point = tuple[float, float]


def picture_share(page: pdfium.PdfPage) -> float:
    """The share of the page's area that its pictures cover. A scan may come in strips or in layers."""
    area = 0.0
    for picture, to_page in _objects(page, pdfium_c.FPDF_PAGEOBJ_IMAGE):
        bounds = Rectangle.from_pdf(*to_page.on_rect(*picture.get_bounds()))
        area += bounds.width * bounds.height
    return area / max(page.get_width() * page.get_height(), 1)


def find_rules(page: pdfium.PdfPage) -> list[Rectangle]:
    """The horizontal and vertical lines. Programs draw them as strokes or as thin filled rectangles."""
    rules: list[Rectangle] = []
    fill_mode = ctypes.c_int()
    is_stroked = ctypes.c_int()
    for path, to_page in islice(_objects(page, pdfium_c.FPDF_PAGEOBJ_PATH), _MAX_PATHS):
        pdfium_c.FPDFPath_GetDrawMode(path, fill_mode, is_stroked)
        for points in _subpaths(path, path.get_matrix().multiply(to_page)):
            if is_stroked.value:
                rules += filter(_is_rule, map(_bounds, pairwise(points)))
            elif fill_mode.value and _is_rule(_bounds(points)):
                rules.append(_bounds(points))
    return rules


def _objects(page: pdfium.PdfPage, object_type: int) -> Iterator[tuple[pdfium.PdfObject, pdfium.PdfMatrix]]:
    """Each object of that type, with the matrix that leads from the form that holds it to the page."""
    matrices = [pdfium.PdfMatrix()]  # by level
    for item in page.get_objects(max_depth=_MAX_FORM_DEPTH):
        if item.type == pdfium_c.FPDF_PAGEOBJ_FORM:
            matrices[item.level + 1 :] = [item.get_matrix().multiply(matrices[item.level])]
        elif item.type == object_type:
            yield item, matrices[item.level]


def _subpaths(path: pdfium.PdfObject, to_page: pdfium.PdfMatrix) -> list[list[_Point]]:
    """The points of each part of the path that has no curve."""
    subpaths: list[list[_Point]] = []
    curved = set()
    x = ctypes.c_float()
    y = ctypes.c_float()
    for index in range(min(pdfium_c.FPDFPath_CountSegments(path), _MAX_PATHS)):
        segment = pdfium_c.FPDFPath_GetPathSegment(path, index)
        segment_type = pdfium_c.FPDFPathSegment_GetType(segment)
        if segment_type == pdfium_c.FPDF_SEGMENT_MOVETO or not subpaths:
            subpaths.append([])
        if segment_type == pdfium_c.FPDF_SEGMENT_BEZIERTO:
            curved.add(len(subpaths) - 1)
        pdfium_c.FPDFPathSegment_GetPoint(segment, x, y)
        subpaths[-1].append(to_page.on_point(x.value, y.value))
        if pdfium_c.FPDFPathSegment_GetClose(segment):
            subpaths[-1].append(subpaths[-1][0])
    return [points for index, points in enumerate(subpaths) if index not in curved]


def _bounds(points: list[_Point] | tuple[_Point, ...]) -> Rectangle:
    xs, ys = zip(*points)
    return Rectangle.from_pdf(min(xs), min(ys), max(xs), max(ys))


def _is_rule(bounds: Rectangle) -> bool:
    thickness, length = sorted((bounds.width, bounds.height))
    return thickness <= _MAX_RULE_THICKNESS and length >= _MIN_RULE_LENGTH
