"""Parses longitudes and latitudes as people type them: with signs or hemisphere letters, packed, or two in one cell."""

import re
from functools import lru_cache
from typing import NamedTuple

from soilbook.config.spelling import tidy
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import Words

AXIS_OF_HEMISPHERE = {"north": "y", "south": "y", "east": "x", "west": "x"}
NEGATIVE_HEMISPHERES = ("south", "west")
MAX_DEGREES = 360  # a larger coordinate is in metres, or is an angle whose digits are run together
MAX_LONGITUDE = 180
MAX_LATITUDE = 90
_MAX_CHARACTERS = 80

# Applied before `tidy`, which would make a letter of "º" and a digit of "⁰".
_STANDARD_MARKS = str.maketrans(
    dict.fromkeys("º˚⁰ᵒ∘◦*^", "°") | dict.fromkeys("′’‘´`ʹʼ", "'") | dict.fromkeys("″”“„ʺ˝¨〃", '"')
)
_DECIMAL = r"\d+(?:[.,]\d+)?"
_DEGREE_MARK = r"(?:°|degrees?|deg\.?|град\.?|гр\.?|[dgoо])"
_MINUTE_MARK = r"(?:'|min\.?|мин\.?|m)"
_SECOND_MARK = r"""(?:"|'|se[ckg]\.?|сек\.?)"""
_GAP = r"(?:(?<!\d)|(?=[-:_/\ ])) \ ?[-:_/]?\ ?"  # between two parts; it may be empty only after a mark
_SEXAGESIMAL = re.compile(
    rf"""({_DECIMAL}) (?:\ ?{_DEGREE_MARK})?
    (?: {_GAP} ({_DECIMAL}) (?:\ ?{_MINUTE_MARK})?
    (?: {_GAP} ({_DECIMAL}) (?:\ ?{_SECOND_MARK})? )? )?""",
    re.VERBOSE | re.IGNORECASE,
)
_DOTTED = re.compile(r"(\d{1,3})[.,](\d\d)[.,](\d\d(?:[.,]\d+)?)")  # 42.37.28.7
_LETTERS = r"[^\W\d_](?:[^\W\d_]|[. ])*"
# What may stand between the two coordinates of one cell, the surest first
_PAIR_SEPARATORS = (r" ?[;|] ?", r", ", r" ?/ ?", r",? |(?<=[NSEW])(?=\d)|(?<=[\d'\"])(?=[NSEW])", ",")


class Coordinate(NamedTuple):
    """One coordinate. Its minus sign is kept apart, so that "-0" keeps it and "-34 N" shows as a contradiction."""

    magnitude: float
    has_minus: bool = False
    letter: str | None = None  # the hemisphere as typed
    in_degrees: bool = False  # its spelling proves that it is an angle


def normalise_angle_marks(text: str) -> str:
    """The text tidied, with one sign each for degrees, minutes and seconds."""
    return tidy(text.translate(_STANDARD_MARKS)).replace("''", '"')


def decimal_degrees(degrees: float, minutes: float | None, seconds: float | None) -> float | None:
    """The angle as one number, or None if the three cannot be an angle. Only the last part may have decimals."""
    minutes = minutes or 0
    seconds = seconds or 0
    if (minutes and degrees % 1) or (seconds and (degrees % 1 or minutes % 1)):
        return None
    if degrees > MAX_DEGREES or not 0 <= minutes < 60 or not 0 <= seconds <= 60:  # 59.96" is rounded to 60.0"
        return None
    return degrees + minutes / 60 + seconds / 3600


def unpack_degrees(digits: float, *, with_seconds: bool) -> float | None:
    """Reads 423728.7 as 42°37'28.7", or without seconds 4237.478 as 42°37.478'."""
    if not with_seconds:
        return decimal_degrees(digits // 100, round(digits % 100, 8), None)
    seconds = round(digits % 100, 6)
    return decimal_degrees(digits // 10_000, digits // 100 % 100, seconds) if seconds < 60 else None


@lru_cache(maxsize=1 << 14)
def parse_coordinate(typed: str, words: Words) -> Coordinate | None:
    """Reads an angle in any spelling, or a number of any size, with or without a hemisphere."""
    if len(typed) > _MAX_CHARACTERS:
        return None
    text = normalise_angle_marks(typed)
    if re.search(r"\d ?M ?[\d.,]+ ?S$", text) and not words.hemisphere(text[0]):
        return None  # in 42D34M45S, the S may be seconds or south
    for letter, signed_digits in _ways_to_split_off_hemisphere(_repair_marks(text), words):
        has_minus = signed_digits.startswith("-")
        digits = signed_digits[1:].strip() if signed_digits.startswith(("-", "+")) else signed_digits
        angle = _parse_angle(digits)
        if angle is not None:
            in_degrees = letter is not None or re.fullmatch(_DECIMAL, digits) is None
            return Coordinate(angle, has_minus, letter, in_degrees=in_degrees)
        magnitude = _parse_large_number(digits)
        if magnitude is not None:
            return Coordinate(magnitude, has_minus, letter)
    return None


def _repair_marks(text: str) -> str:
    """Puts signs in place of letters that could be taken for hemispheres, and moves a sign behind its decimals."""
    text = re.sub(r"(\d ?m ?[\d.,]+ ?)s(?![a-z]{2})", r'\1"', text)  # 37m28.7s
    text = re.sub(r"(\d ?M ?[\d.,]+ ?)S", r'\1"', text)  # 37M28.7S, before a hemisphere
    text = re.sub(r"^([-+]?[\d.,]+)o$", r"\1°", text)  # 42.6o
    return re.sub(r"""(?<=\d)(?:([°'"])[.,]|("))(\d+)(?=[^\d'"]*$)""", r".\3\1\2", text)  # 28".7


def _ways_to_split_off_hemisphere(text: str, words: Words) -> list[tuple[str | None, str]]:
    """Each possible hemisphere letter with the rest of the text. The last way is to take no letter at all."""
    ways: list[tuple[str | None, str]] = []
    if at_front := re.fullmatch(rf"(-?)({_LETTERS})[:=]? ?(.*)", text):  # N 42°37'
        sign, letters, digits = at_front.groups()
        if words.hemisphere(letters):
            ways.append((letters.strip(), sign + digits))
    if at_end := re.fullmatch(rf"(.*?)[ ,(]*({_LETTERS})\)?", text):  # 42°37' N
        digits, letters = at_end.groups()
        if words.hemisphere(letters):
            ways.append((letters, digits))
        elif after_unit := re.fullmatch(r"(?:m|deg\.?|d) ?(.+)", letters):  # 803412 mE
            letters = after_unit[1]
            if words.hemisphere(letters):
                ways.append((letters, digits))
    if inside := re.fullmatch(r"(\d{1,3}) ?°? ?([NSEW]) ?(\d.*)", text):  # 42N37'
        degrees, letter, minutes_and_seconds = inside.groups()
        ways.append((letter, f"{degrees}°{minutes_and_seconds}"))
    return [*ways, (None, text)]


def _parse_angle(digits: str) -> float | None:
    match = _SEXAGESIMAL.fullmatch(digits) or _DOTTED.fullmatch(digits)
    if not match:
        return None
    _, minutes_text, seconds_text = match.groups()
    if minutes_text and re.match(r"\d{3}", minutes_text):  # "123 004" groups thousands
        return None
    if not seconds_text and re.fullmatch(r"\d+ ?- ?\d+", digits):  # a range
        return None
    degrees, minutes, seconds = (float(part.replace(",", ".")) if part else None for part in match.groups())
    return decimal_degrees(degrees or 0, minutes, seconds)


def _parse_large_number(digits: str) -> float | None:
    """A number too large to be plain degrees. In one such as "803,412", the mark groups thousands."""
    number = parse_number(digits.removesuffix("m").strip())
    if number is None or number.qualifier or number.value <= MAX_DEGREES:
        return None
    return round(number.value * 1000) if number.is_ambiguous and number.value < 1000 else number.value


def is_coordinate(typed: str, words: Words) -> bool:
    """Whether the text is one coordinate or a pair of them."""
    return parse_coordinate(typed, words) is not None or split_pair(typed, words) is not None


@lru_cache(maxsize=1 << 14)
def split_pair(typed: str, words: Words) -> tuple[str, str] | None:
    """The two coordinates of one cell, if only one way to cut it gives two of the same form."""
    if len(typed) > _MAX_CHARACTERS or _count_digit_groups(typed) < 2:
        return None
    text = normalise_angle_marks(typed).strip("()[] ")
    for separator in _PAIR_SEPARATORS:
        cuts = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(separator, text)]
        pairs = [(first, second) for first, second in cuts if _have_same_form(first, second, words)]
        if len(pairs) == 1:
            return pairs[0]
    return None


def _have_same_form(first_text: str, second_text: str, words: Words) -> bool:
    """Whether both are coordinates: both with a letter, both in metres, or both angles of equally many parts."""
    first = parse_coordinate(first_text, words)
    second = parse_coordinate(second_text, words)
    if first is None or second is None or (first.letter is None) != (second.letter is None):
        return False
    if first.letter:
        return True
    if first.magnitude > MAX_DEGREES and second.magnitude > MAX_DEGREES:
        return True
    return (
        _count_digit_groups(first_text) == _count_digit_groups(second_text)
        and not first_text.isdecimal()  # "42 37" is one angle
        and max(first.magnitude, second.magnitude) <= MAX_DEGREES
    )


def _count_digit_groups(text: str) -> int:
    return len(re.findall(r"\d+", text))
