"""Depth ranges: any dash, units, open ends, and ranges that a spreadsheet made dates."""

import re
from datetime import date
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from soilbook.config.language import later
from soilbook.config.spelling import latin
from soilbook.ingest.cells.inches import CENTIMETRES_IN, has_fraction, plain_length
from soilbook.ingest.cells.words import Words
from soilbook.ingest.formats.sheet import Cell, Styled

_UNITS = {"cm": 1.0, "sm": 1.0, "m": 100.0, "mm": 0.1, "dm": 10.0, **CENTIMETRES_IN}
_LIMIT = r"(\d{1,5}(?:[.,]\d{1,6})?|[.,]\d{1,6}) ?(?:(cm|sm|mm|dm|m|in|ft)\.?)?"
METRES_AT_MOST = 6


class Depth(NamedTuple):
    top: float
    bottom: float | None
    how: str | None = None  # "date", "stray mark", "above surface", "metres", "single", or "likely" and one of these
    has_unit: bool = False
    two_decimals: bool = False
    otherwise: "Depth | None" = None  # a date's other reading
    imperial: str | None = None  # "in" or "ft", if the cell says so

    def scaled(self, factor: float, how: str | None) -> "Depth":
        bottom = None if self.bottom is None else round(self.bottom * factor, 4)
        otherwise = self.otherwise.scaled(factor, how) if self.otherwise else None
        return Depth(round(self.top * factor, 4), bottom, how, has_unit=True, otherwise=otherwise)

    @property
    def lacks_unit(self) -> bool:
        """A date is never a number of metres with decimals, but it is in the column's unit."""
        return not self.has_unit or self.how == "date"


@lru_cache(maxsize=1 << 14)
def parse_depth(cell: Cell, words: Words) -> Depth | None:
    if isinstance(cell, Styled):
        return _from_date(cell.value, cell.style) if isinstance(cell.value, date) else None
    if not isinstance(cell, str):
        return Depth(cell, None, "single") if cell is not None and abs(cell) < 10_000 else None
    text = plain_length(cell)
    depth = _range(text, words) or _open_ended(text, words)
    if depth is None:
        return _date_text(latin(cell), words)
    if unit := re.search(r"(?<![a-z])(in|ft)\b", text):
        return depth._replace(imperial=unit[1])
    return depth._replace(how=depth.how or later("fraction")) if has_fraction(cell) else depth


def _centimetres(number: str, unit: str | None) -> float:
    return round(float(number.replace(",", ".")) * _UNITS[unit or "cm"], 4)


def _range(text: str, words: Words) -> Depth | None:
    dash = rf"(?:-+?|_|\.\.\.?|~|÷|{words.to})"
    match = re.fullmatch(
        rf"\(?([-+]?){_LIMIT}([.,]?) ?{dash} ?([.,] ?(?=\d\d))?(\+|(?<=[- ])-)?{_LIMIT} ?\+?([.,;]?)\)?", text, re.ASCII
    )
    if not match:
        return None
    top_sign, top_text, top_unit, stray, stray_after, bottom_sign, bottom_text, bottom_unit, stray_end = match.groups()
    if stray_after and top_text.startswith((".", ",")):  # ".20-.40"
        bottom_text, stray_after = "." + bottom_text, None
    top = _centimetres(top_text, top_unit or bottom_unit) * (-1 if top_sign else 1) + 0.0
    bottom = _centimetres(bottom_text, bottom_unit or top_unit) * (-1 if bottom_sign and top_sign else 1) + 0.0
    how = (
        later("stray mark")
        if stray or stray_after or stray_end
        else later("above surface")
        if top_sign == "+"
        else None
    )
    two_decimals = any(re.search(r"[.,]\d\d", number) for number in (top_text, bottom_text))
    return Depth(top, bottom, how, bool(top_unit or bottom_unit), two_decimals)


def _open_ended(text: str, words: Words) -> Depth | None:
    match = re.fullmatch(
        rf"(>|≥|{words.deeper})? ?{_LIMIT} ?(-? ?(?:\+|-|->|>|<|→|↓|\.\.\.|{words.deeper}))? ?(cm|m|in|ft)?",
        text,
        re.ASCII,
    )
    if not match:
        return None
    unit = match[3] or match[5]
    return Depth(
        _centimetres(match[2], unit),
        None,
        None if match[1] or match[4] else "single",
        bool(unit),
        bool(re.search(r"[.,]\d\d", match[2])),
    )


def _pair(one: int, other: int) -> Depth:
    """Which part came first depends on the typist's locale, so the smaller is the top."""
    return Depth(min(one, other), max(one, other), "date", has_unit=True)


def _from_date(day: date, style: str) -> Depth:
    day_month, month_year = _pair(day.day, day.month), _pair(day.month, day.year % 100)
    if style == "month-year":
        return month_year
    if style == "day-month" or day.day != 1:  # a month and a year make the 1st of that month
        return day_month
    return day_month._replace(otherwise=month_year)


def _date_text(text: str, words: Words) -> Depth | None:
    if match := re.fullmatch(r"(?:(\d\d?)[-./ ]+([a-z]+)\.?|([a-z]+)[-./ ]+(\d\d?|\d{4}))", text, re.ASCII):
        name = match[2] or match[3]
        month = words.months.get(name) or words.months.get(name[:4]) or words.months.get(name[:3])
        return _pair(month, int(match[1] or match[4]) % 100) if month and len(name) <= 9 else None
    if match := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?:[ t]00:00(?::00)?)?", text, re.ASCII):
        year, one, other = map(int, match.groups())
    elif match := re.fullmatch(r"(\d\d?)[./-](\d\d?)[./-](\d{4})\.?", text, re.ASCII):
        one, other, year = map(int, match.groups())
    else:
        return None
    month, day = sorted((one, other))
    if not 1 <= month <= 12 or day > 31:
        return None
    return _pair(month, day)._replace(otherwise=_pair(day, year % 100) if month == 1 and day <= 12 else None)


def settle(depths: list[Depth | None], factor: float | None) -> list[Depth | None]:
    """Reads each depth of a column in the light of the others. `factor` is the stated unit in cm."""
    if factor not in (None, 1):
        depths = [depth.scaled(factor or 1, depth.how) if depth and depth.lacks_unit else depth for depth in depths]
    elif _all_metres([depth for depth in depths if depth and not depth.has_unit], stated=factor is not None):
        return [depth if depth is None or depth.has_unit else depth.scaled(100, "all metres") for depth in depths]
    thin_slices = any(depth and depth.bottom and depth.bottom > METRES_AT_MOST and depth.bottom % 1 for depth in depths)
    typical = median([depth.bottom for depth in depths if depth and depth.bottom] or [0])
    settled: list[Depth | None] = []
    for depth, below in zip(depths, [*depths[1:], None]):
        above = settled[-1] if settled else None
        if depth and depth.otherwise:
            depth = _choose_date(depth, depth.otherwise, above, below)
        elif (
            depth
            and not depth.has_unit
            and depth.how != "fraction"
            and typical >= 10
            and (depth.top % 1 or (depth.bottom or 0) % 1 or depth.two_decimals)
        ):
            depth = _maybe_metres(depth, above, below, thin_slices)
        settled.append(depth)
    return settled


def _all_metres(depths: list[Depth], stated: bool) -> bool:
    limits = [limit for depth in depths for limit in (depth.top, depth.bottom) if limit is not None]
    if any(depth.how == "fraction" for depth in depths):
        return False
    if not any(limit % 1 for limit in limits) or max(limits) > METRES_AT_MOST:
        return False
    return not stated or (any(depth.two_decimals for depth in depths) and any(limit % 0.25 for limit in limits))


def _choose_date(one: Depth, other: Depth, above: Depth | None, below: Depth | None) -> Depth | None:
    def fit(depth: Depth) -> int:
        if depth.top == depth.bottom:
            return -1
        return (above is not None and above.bottom == depth.top) + (below is not None and below.top == depth.bottom)

    return None if fit(one) == fit(other) else max(one, other, key=fit)._replace(otherwise=None)


def _maybe_metres(depth: Depth, above: Depth | None, below: Depth | None, thin_slices: bool) -> Depth:
    """One cell with decimals, in a column of centimetres."""
    end = depth.top if depth.bottom is None else depth.bottom
    if end > METRES_AT_MOST or (below and below.top == end and (below.bottom or 0) > METRES_AT_MOST):
        return depth
    if depth.top > METRES_AT_MOST:
        return Depth(depth.top, round(end * 100, 6), later("likely metres")) if depth.top < end * 100 else depth
    if above and above.bottom == depth.top > 0:
        return depth
    follows_deeper = above is not None and depth.top > 0 and (above.bottom or 0) > METRES_AT_MOST
    if follows_deeper or (depth.two_decimals and not thin_slices) or (below and below.top == round(end * 100, 6)):
        return depth.scaled(100, later("metres"))
    return depth if thin_slices or end % 0.5 == 0 else depth.scaled(100, later("likely metres"))
