"""Longitudes and latitudes as people type them: signs, hemisphere letters, packed digits, and two in one cell."""

import re
from functools import lru_cache
from typing import NamedTuple

from soilbook.config.spelling import tidy
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import Words

AXIS_OF = {"north": "y", "south": "y", "east": "x", "west": "x"}
NEGATIVE = ("south", "west")
LARGEST = {"x": 360, "y": 90}
LONGEST_TEXT = 80

# Applied before `tidy`, which would make a letter of "º" and a digit of "⁰".
_MARKS = str.maketrans(dict.fromkeys("º˚⁰ᵒ∘◦*^", "°") | dict.fromkeys("′’‘´`ʹʼ", "'") | dict.fromkeys("″”“„ʺ˝¨〃", '"'))
_DECIMAL = r"\d+(?:[.,]\d+)?"
_DEGREE_MARK = r"(?:°|degrees?|deg\.?|град\.?|гр\.?|[dgoо])"
_MINUTE_MARK = r"(?:'|min\.?|мин\.?|m)"
_SECOND_MARK = r"""(?:"|'|se[ckg]\.?|сек\.?)"""
_SEXAGESIMAL = re.compile(
    rf"""({_DECIMAL}) (?:\ ?{_DEGREE_MARK})?
    (?: (?:(?<!\d)|(?=[-:_/\ ])) \ ?[-:_/]?\ ? ({_DECIMAL}) (?:\ ?{_MINUTE_MARK})?
    (?: (?:(?<!\d)|(?=[-:_/\ ])) \ ?[-:_/]?\ ? ({_DECIMAL}) (?:\ ?{_SECOND_MARK})? )? )?""",
    re.VERBOSE | re.IGNORECASE,
)
_DOTTED = re.compile(r"(\d{1,3})[.,](\d\d)[.,](\d\d(?:[.,]\d+)?)")
_LETTERS = r"[^\W\d_](?:[^\W\d_]|[. ])*"


class Coordinate(NamedTuple):
    """One coordinate, with its sign kept apart so that "-0" and "-34 N" can be told."""

    size: float
    minus: bool = False
    letter: str | None = None  # the hemisphere as typed
    in_degrees: bool = False  # its spelling proves it


def plain_marks(text: str) -> str:
    """Tidied, with one sign each for degrees, minutes and seconds."""
    return tidy(text.translate(_MARKS)).replace("''", '"')


def sexagesimal(degrees: float, minutes: float | None, seconds: float | None) -> float | None:
    """Decimal degrees, or None if the three cannot be an angle. Only the last part may have decimals."""
    if (minutes and degrees % 1) or (seconds and (degrees % 1 or (minutes or 0) % 1)):
        return None
    if degrees > 360 or not 0 <= (minutes or 0) < 60 or not 0 <= (seconds or 0) <= 60:  # 59.96" is rounded to 60.0"
        return None
    return degrees + (minutes or 0) / 60 + (seconds or 0) / 3600


def unpack_degrees(size: float, with_seconds: bool) -> float | None:
    """423728.7 as 42°37'28.7", or without seconds 4237.478 as 42°37.478'."""
    if not with_seconds:
        return sexagesimal(size // 100, round(size % 100, 8), None)
    seconds = round(size % 100, 6)
    return sexagesimal(size // 10_000, size // 100 % 100, seconds) if seconds < 60 else None


@lru_cache(maxsize=1 << 14)
def parse_coordinate(typed: str, words: Words) -> Coordinate | None:
    """An angle in any spelling, or a number of any size with or without a hemisphere."""
    if len(typed) > LONGEST_TEXT:
        return None
    text = plain_marks(typed)
    if re.search(r"\d ?M ?[\d.,]+ ?S$", text) and not words.hemisphere(text[0]):
        return None  # in 42D34M45S, the S may be seconds or south
    text = re.sub(r"(\d ?m ?[\d.,]+ ?)s(?![a-z]{2})", r'\1"', text)
    text = re.sub(r"(\d ?M ?[\d.,]+ ?)S", r'\1"', text)
    text = re.sub(r"^([-+]?[\d.,]+)o$", r"\1°", text)
    text = re.sub(r"""(?<=\d)(?:([°'"])[.,]|("))(\d+)(?=[^\d'"]*$)""", r".\3\1\2", text)  # 28".7
    for letter, body in _without_letter(text, words):
        sign, digits = (body[0], body[1:].strip()) if body[:1] in ("-", "+") else ("", body)
        if (angle := _angle(digits)) is not None:
            in_degrees = letter is not None or re.fullmatch(_DECIMAL, digits) is None
            return Coordinate(angle, sign == "-", letter, in_degrees)
        number = parse_number(digits.removesuffix("m").strip())
        if number and not number.qualifier and number.value > 360:
            size = round(number.value * 1000) if number.doubtful and number.value < 1000 else number.value
            return Coordinate(size, sign == "-", letter)
    return None


def _without_letter(text: str, words: Words) -> list[tuple[str | None, str]]:
    """Each way to take a hemisphere from the front, the end or the degree sign's place."""
    readings: list[tuple[str | None, str]] = []
    if (front := re.fullmatch(rf"(-?)({_LETTERS})[:=]? ?(.*)", text)) and words.hemisphere(front[2]):
        readings.append((front[2].strip(), front[1] + front[3]))
    if end := re.fullmatch(rf"(.*?)[ ,(]*({_LETTERS})\)?", text):
        if words.hemisphere(end[2]):
            readings.append((end[2], end[1]))
        elif (unit := re.fullmatch(r"(m|deg\.?|d) ?(.+)", end[2])) and words.hemisphere(unit[2]):  # 803412 mE
            readings.append((unit[2], end[1]))
    if inside := re.fullmatch(r"(\d{1,3}) ?°? ?([NSEW]) ?(\d.*)", text):
        readings.append((inside[2], f"{inside[1]}°{inside[3]}"))
    return [*readings, (None, text)]


def _angle(digits: str) -> float | None:
    match = _SEXAGESIMAL.fullmatch(digits) or _DOTTED.fullmatch(digits)
    if not match or (match[2] and re.match(r"\d{3}", match[2])):  # "123 004" groups thousands
        return None
    if not match[3] and re.fullmatch(r"\d+ ?- ?\d+", digits):  # a range
        return None
    degrees, minutes, seconds = (float(part.replace(",", ".")) if part else None for part in match.groups())
    return sexagesimal(degrees or 0, minutes, seconds)


def is_coordinate(typed: str, words: Words) -> bool:
    return parse_coordinate(typed, words) is not None or split_pair(typed, words) is not None


@lru_cache(maxsize=1 << 14)
def split_pair(typed: str, words: Words) -> tuple[str, str] | None:
    """The two coordinates of one cell, if only one way to cut it gives two of a kind."""
    if len(typed) > LONGEST_TEXT or len(re.findall(r"\d+", typed)) < 2:
        return None
    text = plain_marks(typed).strip("()[] ")
    for separator in (r" ?[;|] ?", r", ", r" ?/ ?", r",? |(?<=[NSEW])(?=\d)|(?<=[\d'\"])(?=[NSEW])", ","):
        cuts = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(separator, text)]
        pairs = [cut for cut in cuts if _are_two_of_a_kind(*cut, words)]
        if len(pairs) == 1:
            return pairs[0]
    return None


def _are_two_of_a_kind(first: str, second: str, words: Words) -> bool:
    one = parse_coordinate(first, words)
    other = parse_coordinate(second, words)
    if one is None or other is None or (one.letter is None) != (other.letter is None):
        return False
    if one.letter:
        return True
    if one.size > 360 and other.size > 360:
        return True
    same_parts = len(re.findall(r"\d+", first)) == len(re.findall(r"\d+", second))
    return same_parts and not first.isdecimal() and max(one.size, other.size) <= 360
