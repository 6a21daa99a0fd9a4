"""Goes through a PDF's pages in order, and reads each from its text or, if it is a scan, by OCR."""

import math
import unicodedata
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from enum import Enum, auto
from itertools import groupby
from typing import TypeVar

import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.documents.content import DocumentRemark
from soilbook.ingest.formats.documents.limits import MAX_CHARACTERS_ON_PAGE
from soilbook.ingest.formats.documents.page import PrintedPage
from soilbook.ingest.formats.documents.pdf.drawing import picture_share
from soilbook.ingest.formats.documents.pdf.opening import PDFIUM_LOCK, opened_pdf
from soilbook.ingest.formats.documents.pdf.text import read_text_page

_PAGES_PER_OPENING = 25  # PDFium keeps what it has parsed until the document is closed
_MAX_CHARACTERS_IN_STAMP = 120  # a page number or a library's mark on a scan
_MIN_SCAN_SHARE = 0.5  # of the page's area
_MIN_PICTURE_SHARE = 0.1  # a smaller picture is a logo
_MIN_OUTLINES = 20  # of letters that are drawn as shapes
_SAMPLED_CHARACTERS = 20

_Result = TypeVar("_Result")


class _Kind(Enum):
    """What a page consists of."""

    TEXT = auto()
    TEXT_AND_PICTURE = auto()
    SCAN = auto()  # or any other page whose text cannot be taken from the file
    SCAN_WITH_TEXT = auto()  # another program's OCR has put invisible text on it


_SCANS = (_Kind.SCAN, _Kind.SCAN_WITH_TEXT)


def read_pdf_pages(data: bytes) -> Iterator[PrintedPage | DocumentRemark]:
    """One page at a time, and then the remarks on what was not read."""
    with opened_pdf(data) as document, PDFIUM_LOCK:
        numbers = list(range(1, len(document) + 1))
    kinds = dict(zip(numbers, _map_pages(data, numbers, _kind_of_page)))
    scans = [number for number in numbers if kinds[number] in _SCANS]
    with closing(_read_scans(data, scans)) as scanned_pages:
        yield from _read_in_order(data, kinds, scanned_pages)


def _read_in_order(
    data: bytes, kinds: dict[int, _Kind], scanned_pages: Iterator[PrintedPage]
) -> Iterator[PrintedPage | DocumentRemark]:
    """If the scans cannot be read, as without the OCR engine, whatever text the file holds still is."""
    failure = None
    unread = []
    unchecked = []
    for is_scan, group in groupby(kinds, key=lambda number: kinds[number] in _SCANS):
        remaining = list(group)
        while is_scan and remaining and failure is None:
            try:
                yield next(scanned_pages)
                remaining.pop(0)
            except SoilbookError as error:
                if all(kind is _Kind.SCAN for kind in kinds.values()):
                    raise
                failure = error
        unread += [number for number in remaining if kinds[number] is _Kind.SCAN]
        unchecked += [number for number in remaining if kinds[number] is _Kind.SCAN_WITH_TEXT]
        with_text = [number for number in remaining if kinds[number] is not _Kind.SCAN]
        for printed_pages in _map_pages(data, with_text, read_text_page):
            yield from printed_pages
    with_pictures = [number for number, kind in kinds.items() if kind is _Kind.TEXT_AND_PICTURE]
    yield from _remarks(unread=unread, unchecked=unchecked, with_pictures=with_pictures, failure=failure)


def _read_scans(data: bytes, numbers: list[int]) -> Generator[PrintedPage, None, None]:
    from soilbook.ingest.formats.documents.ocr.reader import read_scanned_pages  # slow to load

    yield from read_scanned_pages(data, numbers)


def _map_pages(data: bytes, numbers: list[int], read: Callable[[pdfium.PdfPage, int], _Result]) -> Iterator[_Result]:
    """Calls `read` with each of these pages and its number."""
    for start in range(0, len(numbers), _PAGES_PER_OPENING):
        with opened_pdf(data) as document:
            for number in numbers[start : start + _PAGES_PER_OPENING]:
                with PDFIUM_LOCK, closing(document[number - 1]) as page:
                    result = read(page, number)
                yield result


def _kind_of_page(page: pdfium.PdfPage, number: int) -> _Kind:
    text_page = page.get_textpage()
    if text_page.count_chars() > MAX_CHARACTERS_ON_PAGE:
        message = say(
            "Page {page} has more than {limit:,} characters; save the document without it.",
            page=number,
            limit=MAX_CHARACTERS_ON_PAGE,
        )
        raise SoilbookError(message)
    characters = "".join(text_page.get_text_range().split())
    share = picture_share(page)
    if not characters:
        has_outlines = pdfium_c.FPDFPage_CountObjects(page) >= _MIN_OUTLINES
        return _Kind.SCAN if share >= _MIN_PICTURE_SHARE or has_outlines else _Kind.TEXT
    # A font without a table of its characters gives control codes.
    is_garbled = sum(unicodedata.category(character)[0] == "C" for character in characters) > len(characters) / 4
    if is_garbled:
        return _Kind.SCAN
    if share >= _MIN_SCAN_SHARE and _is_invisible(text_page):
        return _Kind.SCAN_WITH_TEXT
    if share >= _MIN_SCAN_SHARE and len(characters) <= _MAX_CHARACTERS_IN_STAMP:
        return _Kind.SCAN
    return _Kind.TEXT_AND_PICTURE if share >= _MIN_PICTURE_SHARE else _Kind.TEXT


def _is_invisible(text_page: pdfium.PdfTextPage) -> bool:
    count = text_page.count_chars()
    indices = range(0, count, math.ceil(count / _SAMPLED_CHARACTERS))
    text_objects = filter(None, (pdfium_c.FPDFText_GetTextObject(text_page, index) for index in indices))
    modes = [pdfium_c.FPDFTextObj_GetTextRenderMode(text_object) for text_object in text_objects]
    return modes.count(pdfium_c.FPDF_TEXTRENDERMODE_INVISIBLE) > len(modes) / 2


def _remarks(
    *, unread: list[int], unchecked: list[int], with_pictures: list[int], failure: SoilbookError | None
) -> Iterator[DocumentRemark]:
    if unread:
        message = say("Scanned pages are not read: {pages}. {reason}", pages=_page_list(unread), reason=failure)
        yield DocumentRemark("pages_not_read", message, unread[0])
    if unchecked:
        message = say(
            "Scanned pages are read from the text that another program made of them, which nothing checks: {pages}. "
            "{reason}",
            pages=_page_list(unchecked),
            reason=failure,
        )
        yield DocumentRemark("pages_read_once", message, unchecked[0])
    if with_pictures:
        message = say(
            "Pictures on pages with text are not read: {pages}. If one shows a table, save it as a PNG file.",
            pages=_page_list(with_pictures),
        )
        yield DocumentRemark("pictures_skipped", message, with_pictures[0])


def _page_list(numbers: list[int]) -> str:
    """Such as "2, 5-9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if not runs or runs[-1][-1] != number - 1:
            runs.append([])
        runs[-1].append(number)
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
