"""Ditto marks: whole, partial and repeated."""

import re

_STROKES = r"""(?:II|ll|ii|Il|lI|ІІ|ИИ|\|\||//|\\\\|''|´´|``|’’|′′|,,|["„“”«»〃])"""
_MARK = re.compile(
    rf"""-+\ ?(?:{_STROKES}|11)\ ?-+        # -II-, and the same with any strokes
    | 〃 | (?<![^\s-])(?:\|\||//|''|,,|["„“”])(?![^\s-])  # bare strokes, but not quotes around a name""",
    re.VERBOSE,
)
_WHOLE = re.compile(rf"(?:[-\s]*(?:{_STROKES}|-11-))++[-\s]*")
_SEPARATOR = re.compile(r"(\s*[-,/(]\s*)")


def is_ditto(text: str, roman: bool = False) -> bool:
    """Whether the tidied cell is nothing but ditto marks. With `roman`, a bare II is a numeral."""
    return bool(_WHOLE.fullmatch(text)) and not (roman and text.isalpha())


def has_ditto(text: str) -> bool:
    return bool(_MARK.search(text))


def expand(text: str, above: str) -> tuple[str, bool]:
    """Puts parts of the cell above in place of the marks, and says whether no other reading fits.

    A mark stands for the part in the same position: from the left before the typed text, from the right after it.
    Parts are split at dashes and commas, or at spaces where that gives too few.
    """
    typed = [part.strip(" -,") for part in _MARK.split(text)]
    slots: list[str | None] = []
    for part in typed:
        slots += [part, None] if part else [None]
    slots.pop()
    pieces = _SEPARATOR.split(above)
    if len(pieces[::2]) < len(slots):
        pieces = re.split(r"(\s*[-,/(]\s*|\s+)", above)
    parts, joints = pieces[::2], pieces[1::2]
    spare = max(len(parts) - len(slots), 0)
    result, sure, position = (
        "",
        len(parts) == len(slots) or (len(parts) == 1 and slots[0] is None and slots.count(None) == 1),
        0,
    )
    for index, slot in enumerate(slots):
        if index:
            result += joints[position - 1] if position <= len(joints) else "-"
        if slot is None:
            result += parts[min(position, len(parts) - 1)]
        else:
            result += slot
            position, spare = position + spare, 0
        position += 1
    return (result + ")" if result.count("(") > result.count(")") else result), sure
