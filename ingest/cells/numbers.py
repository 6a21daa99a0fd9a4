"""Numbers as people type them."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

_PLAIN = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_NUMBER = re.compile(rf"([-+]?) ?({_PLAIN})(?:[eE]([-+]?\d{{1,3}}))?", re.ASCII)
_POWER = re.compile(
    rf"(?:({_PLAIN}) ?[*x×·∙•.х] ?)?10 ?(?:\^|na|на|\*\*|e)? ?\(? ?([-+]? ?\d{{1,2}}) ?\)?", re.ASCII | re.IGNORECASE
)
_GROUPED = re.compile(r"([-+]?)([1-9]\d{0,2}([., '’])\d{3}(?:\3\d{3})*)(?:(?!\3)([.,])(\d+))?", re.ASCII)
_QUALIFIER = re.compile(r"(<=?|≤|>=?|≥) ?(.*)")


class Number(NamedTuple):
    value: float
    qualifier: str | None = None
    mark: str | None = None  # the decimal mark that this text proves, or in a doubtful text the one it has
    doubtful: bool = False  # as in "5,860", where the mark may also group thousands


@lru_cache(maxsize=1 << 16)
def parse_number(text: str) -> Number | None:
    """Reads tidied text. A lone comma or point is a decimal mark."""
    qualifier = None
    if limit := _QUALIFIER.fullmatch(text):
        qualifier, text = "<" if limit[1][0] in "<≤" else ">", limit[2]
    grouped = _GROUPED.fullmatch(text)
    if plain := _NUMBER.fullmatch(text):
        value = float(f"{plain[1]}{plain[2].replace(',', '.')}e{plain[3] or 0}")
        mark = next((mark for mark in ".," if mark in plain[2][:-1]), None)
        return Number(value, qualifier, mark, grouped is not None) if math.isfinite(value) else None
    if grouped and len(text) < 30:
        value = float(f"{grouped[1]}{grouped[2].replace(grouped[3], '')}.{grouped[5] or 0}")
        return Number(value, qualifier, grouped[4] or {",": ".", ".": ","}.get(grouped[3]))
    power = _POWER.fullmatch(text)
    # Without a factor or a power sign, "10-4" is a range.
    if (
        power
        and len(text) < 30
        and (power[1] or re.search(r"\^|na|на", text))
        and not power[0].endswith("10" + power[2].lstrip("-+"))
    ):
        return Number(float(f"{(power[1] or '1').replace(',', '.')}e{power[2].replace(' ', '')}"), qualifier)
    return None
