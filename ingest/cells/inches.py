"""Parses depths in inches and feet, and the fractions that come with them."""

import re
from typing import NamedTuple

from soilbook.config.spelling import latin
from soilbook.ingest.cells.length_units import CENTIMETRES_PER_LENGTH, length_symbol

CENTIMETRES_PER_UNIT = {unit: CENTIMETRES_PER_LENGTH[unit] for unit in ("in", "ft")}
UNIT_OF_MARK = {'"': "in", "'": "ft"}
_INCHES_PER_FOOT = 12
_STRAIGHT_MARKS = str.maketrans(dict.fromkeys("′’‘´`", "'") | dict.fromkeys("″”“", '"'))
_DECIMAL = r"\d+(?:[.,]\d+)?"
_WORD_AFTER_NUMBER = re.compile(r"(?<=[\d+]) ?([a-z]+)\.?")
_FRACTION = re.compile(r"(?<![\d.,/])(?:(?P<whole>\d{1,3}) )?(?P<numerator>\d\d?)/(?P<denominator>2|3|4|8|16)(?![\d/])")


class Length(NamedTuple):
    """One top or bottom of a horizon, in the unit in which it was typed."""

    value: float
    unit: str | None  # "in" or "ft", if the cell says so


def normalise_length(typed: str) -> str:
    """As `latin`, with decimals for fractions, and a symbol for each spelling of a unit: 1'6" is "1.5 ft"."""
    text = re.sub("(?<=[0-9])(?=[¼-¾⅓-⅞])", " ", typed)  # or 1½ would become 11/2
    text = latin(text.translate(_STRAIGHT_MARKS)).replace("⁄", "/")
    text = _FRACTION.sub(_fraction_as_decimal, text)
    text = re.sub(r"""(?<=[\d+]) ?(?:"|'')""", " in", text)
    text = re.sub(r"(?<=[\d+]) ?'", " ft", text)
    text = _WORD_AFTER_NUMBER.sub(_unit_as_symbol, text)
    return re.sub(rf"(?<![\d.,])(?P<feet>\d+) ft ?(?P<inches>{_DECIMAL})(?: in)?", _feet_and_inches_as_feet, text)


def _unit_as_symbol(match: re.Match[str]) -> str:
    symbol = length_symbol(match[1])
    return f" {symbol}" if symbol else match[0]


def _fraction_as_decimal(match: re.Match[str]) -> str:
    numerator = int(match["numerator"])
    denominator = int(match["denominator"])
    if not 0 < numerator < denominator:
        return match[0]
    return f"{int(match['whole'] or 0) + numerator / denominator:.6f}"


def _feet_and_inches_as_feet(match: re.Match[str]) -> str:
    inches = float(match["inches"].replace(",", "."))
    if inches >= _INCHES_PER_FOOT:
        return match[0]
    return f"{int(match['feet']) + inches / _INCHES_PER_FOOT:.6f} ft"


def has_fraction(typed: str) -> bool:
    return bool(re.search(r"\d[/⁄]\d|[¼-¾⅓-⅞]", typed))


def parse_length(typed: str) -> Length | None:
    """Reads a cell of a column of tops or of bottoms. There a dash is no range, but joins, as in 1-1/2 or 1'-6"."""
    joined = re.sub(r"(?<=\d)-(?=\d+/)|(?<=['′’])-", " ", typed)
    match = re.fullmatch(rf"([-+]?) ?({_DECIMAL})(?: (in|ft))?", normalise_length(joined))
    if not match:
        return None
    sign, digits, unit = match.groups()
    return Length(float(sign + digits.replace(",", ".")), unit)


def unit_in_header(lines: tuple[str, ...]) -> str | None:
    """Returns "in" or "ft", where a depth's header says so by a word or a mark that can also mean something else."""
    text = latin(" ".join(lines).translate(_STRAIGHT_MARKS)).replace("_", " ").replace("''", '"')
    if re.search(r"\bin\b(?! (?:the|soil|horizon|sample)\b)", text):
        return "in"
    # In a row of units, a bare " repeats the unit beside it. So there it counts only in brackets.
    mark = re.search(r"""[(\[](["'])[)\]]""", text)
    if mark is None and len(lines) == 1:
        mark = re.fullmatch(r"""[^"']+(["'])""", text)
    return UNIT_OF_MARK[mark[1]] if mark else None


def mentions_inches_or_feet(text: str) -> bool:
    """Whether a cell is nothing but such a unit, or a sentence such as "All depths in inches"."""
    return bool(
        re.search(r"^(?:in|inch|inches|ft|feet)\.?$|\bdepths?\b[^.;]*\b(?:inch|inches|feet|ft)\b", text.lower())
    )
