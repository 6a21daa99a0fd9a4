"""Recognises ditto marks such as -II- or ", and expands those that stand for only a part of the cell above."""

import re
from typing import NamedTuple

_STROKES = r"""(?:II|ll|ii|Il|lI|ІІ|ИИ|\|\||//|\\\\|''|´´|``|’’|′′|,,|["„“”«»〃])"""
_MARK_IN_TEXT = re.compile(
    rf"""-+\ ?(?:{_STROKES}|11)\ ?-+        # -II-, and the same with any strokes
    | 〃 | (?<![^\s-])(?:\|\||//|''|,,|["„“”])(?![^\s-])  # bare strokes, but not quotes around a name""",
    re.VERBOSE,
)
_ONLY_MARKS = re.compile(rf"(?:[-\s]*(?:{_STROKES}|-11-))++[-\s]*")
_PUNCTUATION = re.compile(r"(\s*[-,/(]\s*)")
_PUNCTUATION_OR_SPACE = re.compile(r"(\s*[-,/(]\s*|\s+)")


class Expansion(NamedTuple):
    """A text whose ditto marks are replaced."""

    text: str
    is_sure: bool  # no other reading fits


def is_ditto(text: str, *, may_be_numeral: bool = False) -> bool:
    """Whether the tidied cell is nothing but ditto marks. With `may_be_numeral`, a bare II is a Roman two."""
    return bool(_ONLY_MARKS.fullmatch(text)) and not (may_be_numeral and text.isalpha())


def has_ditto(text: str) -> bool:
    """Whether a ditto mark stands anywhere in the tidied cell."""
    return bool(_MARK_IN_TEXT.search(text))


def expand_partial_ditto(text: str, above: str) -> Expansion:
    """Puts parts of the cell above in place of the marks: "-II- Lug" under "Bar-Polje" is "Bar-Lug".

    A mark stands for the part in the same position: from the left before the typed text, from the right after it.
    """
    slots = _words_and_marks(text)
    parts_above, separators = _split_into_parts(above, at_least=len(slots))
    surplus_parts = max(len(parts_above) - len(slots), 0)  # the first typed text replaces these too
    expanded = ""
    position = 0
    for index, slot in enumerate(slots):
        if index > 0:
            expanded += separators[position - 1] if position <= len(separators) else "-"
        if slot is None:
            expanded += parts_above[min(position, len(parts_above) - 1)]
        else:
            expanded += slot
            position += surplus_parts
            surplus_parts = 0
        position += 1
    if expanded.count("(") > expanded.count(")"):
        expanded += ")"
    repeats_whole_cell = len(parts_above) == 1 and slots[0] is None and slots.count(None) == 1
    return Expansion(expanded, is_sure=len(parts_above) == len(slots) or repeats_whole_cell)


def _words_and_marks(text: str) -> list[str | None]:
    """The pieces of the text in their order, with None for each ditto mark."""
    slots: list[str | None] = []
    for index, piece in enumerate(_MARK_IN_TEXT.split(text)):
        if index > 0:
            slots.append(None)
        if words := piece.strip(" -,"):
            slots.append(words)
    return slots


def _split_into_parts(text: str, *, at_least: int) -> tuple[list[str], list[str]]:
    """The parts of a text and the separators between them. Spaces separate only if punctuation gives too few parts."""
    pieces = _PUNCTUATION.split(text)
    if len(pieces[::2]) < at_least:
        pieces = _PUNCTUATION_OR_SPACE.split(text)
    return pieces[::2], pieces[1::2]
