"""Joins the characters of a PDF's page into words, and turns the page so that they read from left to right."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from soilbook.db.records import PageBox
from soilbook.ingest.formats.documents.content import ends_in_footnote_letter, raised
from soilbook.ingest.formats.documents.page import PrintedPage, Rule, Word
from soilbook.ingest.formats.documents.pdf.drawing import find_rules
from soilbook.ingest.formats.documents.pdf.geometry import Rectangle
from soilbook.ingest.formats.documents.terms import is_numeric

# These are shares of the font's size.
_ASCENT = 0.8
_MAX_GAP_IN_WORD = 0.17
_MAX_GAP_IN_PHRASE = 0.9
_MAX_STEP_BACK = 0.6  # an accent, or a superscript above a subscript
_MAX_BASELINE_SHIFT = 0.6
_MIN_SUPERSCRIPT_SHIFT = 0.15

_MAX_SLANT = 0.12  # of a quarter turn; text at a greater angle is a watermark or stands in a figure
_MIN_FONT_SIZE = 2.0  # points; a font that states less is scaled in another way
_MIN_NUMBERS_IN_TABLE = 6
_LINE_END_HYPHEN = "\x02"  # PDFium's code for it


class _Piece(NamedTuple):
    """A character or a word. Its bounds are those that it has when the page is turned so that it is upright."""

    text: str
    bounds: Rectangle
    quarters: int  # the clockwise quarter turns that make it upright


def read_text_page(page: pdfium.PdfPage, number: int) -> list[PrintedPage]:
    """The page once for the direction of most of its text, and once more for a table that lies sideways on it."""
    words_by_direction: dict[int, list[_Piece]] = defaultdict(list)
    for word in _words(page.get_textpage()):
        words_by_direction[word.quarters].append(word)
    if not words_by_direction:
        return []
    main_direction = max(words_by_direction, key=lambda quarters: len(words_by_direction[quarters]))
    directions = [main_direction] + [
        quarters
        for quarters, words in words_by_direction.items()
        if quarters != main_direction and _has_numbers_of_table(words)
    ]
    sideways = [word for quarters, words in words_by_direction.items() if quarters not in directions for word in words]
    sideways_phrases = _join_into_phrases(sideways)
    rules = find_rules(page)
    frame = _Frame(Rectangle.from_pdf(*page.get_bbox()), number, shown_quarters=page.get_rotation() // 90)
    return [frame.printed_page(words_by_direction[quarters], sideways_phrases, rules) for quarters in directions]


def _has_numbers_of_table(words: list[_Piece]) -> bool:
    """Sideways headers have numbers too, as in "0.02-0.002 mm", but only one or two in each line."""
    numbers_by_line: dict[int, int] = defaultdict(int)
    for word in words:
        numbers_by_line[round(word.bounds.bottom)] += is_numeric(word.text)
    return sum(count for count in numbers_by_line.values() if count > 2) >= _MIN_NUMBERS_IN_TABLE


def _characters(text_page: pdfium.PdfTextPage) -> Iterator[_Piece | None]:
    """The characters in the order of the file, with None for a space."""
    handle = text_page.raw
    matrix = pdfium_c.FS_MATRIX()
    box = pdfium_c.FS_RECTF()
    x = ctypes.c_double()
    y = ctypes.c_double()
    for index in range(text_page.count_chars()):
        text = chr(pdfium_c.FPDFText_GetUnicode(handle, index)).replace(_LINE_END_HYPHEN, "-").replace("\xad", "-")
        if text.isspace():
            if not pdfium_c.FPDFText_IsGenerated(handle, index):  # PDFium's own guesses cut "H₂O" apart
                yield None
            continue
        pdfium_c.FPDFText_GetMatrix(handle, index, matrix)
        turns = math.atan2(matrix.b, matrix.a) / (math.pi / 2)
        if abs(turns - round(turns)) > _MAX_SLANT:
            continue
        quarters = round(turns) % 4
        pdfium_c.FPDFText_GetLooseCharBox(handle, index, box)
        bounds = Rectangle.from_pdf(box.left, box.bottom, box.right, box.top).turned(quarters)
        size = pdfium_c.FPDFText_GetFontSize(handle, index) * math.hypot(matrix.c, matrix.d)
        if size >= _MIN_FONT_SIZE:  # fonts state very different heights for their characters
            pdfium_c.FPDFText_GetCharOrigin(handle, index, x, y)
            baseline = Rectangle.from_pdf(x.value, y.value, x.value, y.value).turned(quarters).top
            top = baseline - _ASCENT * size
            bounds = Rectangle(bounds.left, top, bounds.right, top + size)
        yield _Piece(text if text.isprintable() else "\N{REPLACEMENT CHARACTER}", bounds, quarters)


def _words(text_page: pdfium.PdfTextPage) -> Iterator[_Piece]:
    characters: list[_Piece] = []
    for character in _characters(text_page):
        if characters and (character is None or not _follows(characters[-1], character, max_gap=_MAX_GAP_IN_WORD)):
            yield _word(characters)
            characters = []
        if character:
            characters.append(character)
    if characters:
        yield _word(characters)


def _follows(before: _Piece, after: _Piece, *, max_gap: float) -> bool:
    size = max(before.bounds.height, after.bounds.height)
    gap = after.bounds.left - before.bounds.right
    is_on_line = abs(_baseline(after) - _baseline(before)) <= _MAX_BASELINE_SHIFT * size
    is_next = after.bounds.left >= before.bounds.left - _MAX_STEP_BACK * size and gap <= max_gap * size
    return before.quarters == after.quarters and is_on_line and is_next


def _baseline(piece: _Piece) -> float:
    return piece.bounds.top + _ASCENT * piece.bounds.height


def _word(characters: list[_Piece]) -> _Piece:
    """A word is as high as its largest character, whatever is raised or lowered in it."""
    largest = max(characters, key=lambda character: character.bounds.height)
    superscript_line = _baseline(largest) - _MIN_SUPERSCRIPT_SHIFT * largest.bounds.height
    text = "".join(
        raised(character.text) if _baseline(character) < superscript_line else character.text
        for character in characters
    )
    if _baseline(characters[-1]) < superscript_line and ends_in_footnote_letter(text):
        text = text[:-1]
    extent = Rectangle.around(character.bounds for character in characters)
    return _Piece(text, largest.bounds._replace(left=extent.left, right=extent.right), largest.quarters)


def _join_into_phrases(words: list[_Piece]) -> list[_Piece]:
    phrases: list[_Piece] = []
    for word in words:
        if phrases and _follows(phrases[-1], word, max_gap=_MAX_GAP_IN_PHRASE):
            bounds = Rectangle.around([phrases[-1].bounds, word.bounds])
            phrases[-1] = _Piece(f"{phrases[-1].text} {word.text}", bounds, word.quarters)
        else:
            phrases.append(word)
    return phrases


class _Frame(NamedTuple):
    """A page's edges, and how it is turned to be shown."""

    bounds: Rectangle
    number: int
    shown_quarters: int

    def printed_page(self, upright: list[_Piece], sideways: list[_Piece], rules: list[Rectangle]) -> PrintedPage:
        quarters = upright[0].quarters
        size = self.bounds.turned(quarters)
        words = [self._word(piece, quarters) for piece in upright]
        words = [word for word in words if word.right > 0 and word.left < size.width and word.bottom > 0]
        words = [word for word in words if word.top < size.height]
        left = min((word.left for word in words), default=0)
        right = max((word.right for word in words), default=0)
        for piece in sideways:
            word = self._word(piece, quarters)
            font_size = piece.bounds.height
            # Among the upright text it is a column's header, and stands on its foot. Beside it, it is a running head.
            if left - font_size < word.right and word.left < right + font_size:
                words.append(word._replace(top=word.bottom - font_size))
        page_rules = [Rule(*rule.on_page(self.bounds, quarters)) for rule in rules]
        return PrintedPage(self.number, width=size.width, height=size.height, words=words, rules=page_rules)

    def _word(self, piece: _Piece, quarters: int) -> Word:
        unturned = piece.bounds.turned(-piece.quarters)
        shown = unturned.on_page(self.bounds, self.shown_quarters)
        size = self.bounds.turned(self.shown_quarters)
        box = PageBox(
            self.number,
            left=_share(shown.left, size.width),
            top=_share(shown.top, size.height),
            right=_share(shown.right, size.width),
            bottom=_share(shown.bottom, size.height),
        )
        return Word(piece.text, *unturned.on_page(self.bounds, quarters), box=box)


def _share(length: float, whole: float) -> float:
    return round(min(max(length / whole, 0), 1), 4)
