"""Parses numbers as people type them: "2,46", "<0.1", "6 570 123,5" or "1,05*10-4"."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from soilbook.ingest.cells.annotations import split_annotations

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_PLAIN_NUMBER = re.compile(rf"(?P<sign>[-+]?) ?(?P<digits>{_DECIMAL})(?:[eE](?P<exponent>[-+]?\d{{1,3}}))?", re.ASCII)
_GROUPED_THOUSANDS = re.compile(
    r"(?P<sign>[-+]?)"
    r"(?P<whole>[1-9]\d{0,2}(?P<separator>[., '’])\d{3}(?:(?P=separator)\d{3})*)"
    r"(?:(?!(?P=separator))(?P<decimal_mark>[.,])(?P<decimals>\d+))?",
    re.ASCII,
)
_POWER_OF_TEN = re.compile(
    rf"(?:(?P<factor>{_DECIMAL}) ?[*x×·∙•.х] ?)?"
    r"10 ?(?:\^|na|на|\*\*|e)? ?"  # "na" is Serbian for "to the power of"
    r"\(? ?(?P<exponent>[-+]? ?\d{1,2}) ?\)?",
    re.ASCII | re.IGNORECASE,
)
_BEYOND_LIMIT = re.compile(r"(?P<sign><=?|≤|>=?|≥) ?(?P<number>.*)")
_DECIMAL_MARK_BESIDE_SEPARATOR = {",": ".", ".": ","}
_MAX_CHARACTERS = 29  # of a number with grouped thousands or a power of ten


class Number(NamedTuple):
    """A parsed number, and what its spelling shows about the typist's decimal mark."""

    value: float
    qualifier: str | None = None  # "<" or ">"
    decimal_mark: str | None = None  # the one that this text proves, or in an ambiguous text the one it has
    is_ambiguous: bool = False  # as in "5,860", where the mark may also group thousands


@lru_cache(maxsize=1 << 16)
def parse_number(text: str) -> Number | None:
    """The number in a tidied text, even beside a deviation or a footnote mark that can be nothing else."""
    number = parse_plain_number(text)
    if number is None and (annotated := split_annotations(text)) and annotated.is_unmistakable:
        return parse_plain_number(annotated.number)
    return number


@lru_cache(maxsize=1 << 16)
def parse_plain_number(text: str) -> Number | None:
    """The number that is all of a tidied text, or else None. A lone comma or point is a decimal mark."""
    qualifier = None
    if beyond_limit := _BEYOND_LIMIT.fullmatch(text):
        qualifier = "<" if beyond_limit["sign"][0] in "<≤" else ">"
        text = beyond_limit["number"]
    grouped = _GROUPED_THOUSANDS.fullmatch(text)
    if plain := _PLAIN_NUMBER.fullmatch(text):
        return _plain_number(plain, qualifier, is_ambiguous=grouped is not None)
    if len(text) > _MAX_CHARACTERS:
        return None
    if grouped:
        return _grouped_number(grouped, qualifier)
    return _power_of_ten(text, qualifier)


def _plain_number(match: re.Match[str], qualifier: str | None, *, is_ambiguous: bool) -> Number | None:
    sign, digits, exponent = match.groups()
    value = float(f"{sign}{digits.replace(',', '.')}e{exponent or 0}")
    if not math.isfinite(value):
        return None
    # A mark at the very end, as in "12.", proves nothing.
    decimal_mark = next((mark for mark in ".," if mark in digits[:-1]), None)
    return Number(value, qualifier, decimal_mark, is_ambiguous)


def _grouped_number(match: re.Match[str], qualifier: str | None) -> Number:
    whole = match["whole"].replace(match["separator"], "")
    value = float(f"{match['sign']}{whole}.{match['decimals'] or 0}")
    decimal_mark = match["decimal_mark"] or _DECIMAL_MARK_BESIDE_SEPARATOR.get(match["separator"])
    return Number(value, qualifier, decimal_mark)


def _power_of_ten(text: str, qualifier: str | None) -> Number | None:
    match = _POWER_OF_TEN.fullmatch(text)
    if match is None:
        return None
    if not match["factor"] and not re.search(r"\^|na|на", text):  # "10-4" is a range
        return None
    if text.endswith("10" + match["exponent"].lstrip("-+")):  # in "2x1045", nothing sets the exponent apart
        return None
    if re.search(r"\d\.10 ?- ?\d\d", text):  # "18.001.10-20" is a name that ends in a depth
        return None
    factor = (match["factor"] or "1").replace(",", ".")
    exponent = match["exponent"].replace(" ", "")
    return Number(float(f"{factor}e{exponent}"), qualifier)
