"""Parses a depth range in one cell: with any dash or unit, with an open end, or turned into a date by a spreadsheet."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz.distance import OSA

from soilbook.config.language import later
from soilbook.config.spelling import latin
from soilbook.ingest.cells.inches import has_fraction, normalise_length
from soilbook.ingest.cells.length_units import CENTIMETRES_PER_LENGTH
from soilbook.ingest.cells.words import Words
from soilbook.ingest.formats.sheet import Cell, Styled

# How a cell was interpreted, where it is no plain range. All but the first are recorded as the cell's repair.
SINGLE_NUMBER = "single"  # "20"
FROM_DATE = "date"  # "Feb-20" for 2-20
FRACTION = later("fraction")  # "0-1 1/2"
STRAY_MARK = later("stray mark")  # "10,-30"
ABOVE_SURFACE = later("above surface")  # "+3-0"
POINT_FOR_DASH = "point for a dash"  # "X0.20" or "20.40cm"; see `parse_depths`
# These three need the rest of the column; see `tables.depths.neighbours`.
METRES = later("metres")  # one cell in metres, in a column of centimetres
LIKELY_METRES = later("likely metres")  # the same, on weaker evidence
ALL_METRES = "all metres"  # the whole column is in metres

# A top or a bottom. It has two groups: the number and its unit.
_LIMIT = r"(\d{1,5}(?:[.,]\d{1,6})?|[.,]\d{1,6}) ?(?:(cm|mm|dm|m|in|ft)\.?)?"
_TWO_DECIMALS = re.compile(r"[.,]\d\d")
_DOTTED_RANGE = re.compile(
    r"(?P<prefix>X)?(?P<top>0|[1-9]\d{0,2})\.(?P<bottom>[1-9]\d{0,2})[. ]?(?P<unit>cm)?", re.ASCII
)
_DATE_SERIALS_FROM = 10_000  # a larger number is a date that lost its format
_LONGEST_MONTH_NAME = len("september")
_LONGEST_SHORT_MONTH_NAME = len("sept")
_ENGLISH_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_MAX_EDITS_FROM_ENGLISH = 3  # as many as "agosto" has


class Depth(NamedTuple):
    """A parsed depth range. It is in cm if `has_unit`, and otherwise holds the numbers as they were typed."""

    top: float
    bottom: float | None
    interpretation: str | None = None  # one of the constants above
    has_unit: bool = False
    has_two_decimals: bool = False  # as "0.40" has, which suggests metres
    alternative: "Depth | None" = None  # a date's other reading
    imperial_unit: str | None = None  # "in" or "ft", if the cell says so

    def scaled(self, factor: float, interpretation: str | None) -> "Depth":
        """The depth converted to cm by this factor."""
        return Depth(
            top=round(self.top * factor, 4),
            bottom=None if self.bottom is None else round(self.bottom * factor, 4),
            interpretation=interpretation,
            has_unit=True,
            alternative=self.alternative.scaled(factor, interpretation) if self.alternative else None,
        )

    @property
    def takes_column_unit(self) -> bool:
        """Whether the column's unit applies. It does to a date, whose `has_unit` only rules out a guess of metres."""
        return not self.has_unit or self.interpretation == FROM_DATE


def parse_depths(cells: list[Cell], words: Words) -> list[Depth | None]:
    """The depth in each cell of a column. Only a whole column can show that "0.20" stands for 0-20."""
    dotted = _parse_dotted_ranges(cells, words)
    return [dotted.get(cell) or parse_depth(cell, words) for cell in cells]


def _parse_dotted_ranges(cells: list[Cell], words: Words) -> dict[Cell, Depth]:
    """R makes "X0.20" of the name "0-20". Without that X, the ranges must join, or else they are decimal numbers."""
    ranges: dict[Cell, Depth] = {}
    all_have_prefix = True
    for cell in dict.fromkeys(cells):
        match = _DOTTED_RANGE.fullmatch(cell.strip()) if isinstance(cell, str) else None
        if match and int(match["top"]) < int(match["bottom"]):
            ranges[cell] = Depth(int(match["top"]), int(match["bottom"]), POINT_FOR_DASH, has_unit=bool(match["unit"]))
            all_have_prefix = all_have_prefix and bool(match["prefix"])
        elif parse_depth(cell, words):
            return {}
    tops = {depth.top for depth in ranges.values()}
    bottoms = {depth.bottom or 0 for depth in ranges.values()}
    are_joined = len(tops) > 1 and tops - bottoms == {0} and max(bottoms) >= 10  # "0.2" and "2.5" join by chance
    return ranges if all_have_prefix or are_joined else {}


@lru_cache(maxsize=1 << 14)
def parse_depth(cell: Cell, words: Words) -> Depth | None:
    """The depth in a cell, or None if it holds none."""
    if isinstance(cell, Styled):
        return _from_date(cell.value, cell.style) if isinstance(cell.value, date) else None
    if not isinstance(cell, str):
        return Depth(cell, None, SINGLE_NUMBER) if cell is not None and abs(cell) < _DATE_SERIALS_FROM else None
    text = normalise_length(cell)
    depth = _parse_range(text, words) or _parse_one_limit(text, words)
    if depth is None:
        return _parse_date_with_month_name(latin(cell), words) or _parse_numeric_date(latin(cell))
    if imperial_unit := re.search(r"(?<![a-z])(in|ft)\b", text):
        return depth._replace(imperial_unit=imperial_unit[1])
    if has_fraction(cell):
        return depth._replace(interpretation=depth.interpretation or FRACTION)
    return depth


def _centimetres(number: str, unit: str | None) -> float:
    return round(float(number.replace(",", ".")) * CENTIMETRES_PER_LENGTH[unit or "cm"], 4)


def _parse_range(text: str, words: Words) -> Depth | None:
    """Reads "0-20", "0,4-1,3 m" or "0 to 20". Any sign in front of the top puts it above the surface."""
    dash = rf"(?:-+?|_|\.\.\.?|~|÷|{words.to_pattern})"
    top_part = rf"\(?([-+]?){_LIMIT}([.,]?)"
    bottom_part = rf"([.,] ?(?=\d\d))?(\+|(?<=[- ])-)?{_LIMIT} ?\+?([.,;]?)\)?"
    match = re.fullmatch(f"{top_part} ?{dash} ?{bottom_part}", text, re.ASCII)
    if not match:
        return None
    top_sign, top_text, top_unit, mark_after_top = match.groups()[:4]
    mark_before_bottom, bottom_sign, bottom_text, bottom_unit, mark_after_bottom = match.groups()[4:]
    if mark_before_bottom and top_text.startswith((".", ",")):  # in ".20-.40" it is a decimal mark
        bottom_text = "." + bottom_text
        mark_before_bottom = None

    top = _centimetres(top_text, top_unit or bottom_unit)
    bottom = _centimetres(bottom_text, bottom_unit or top_unit)
    if top_sign:
        top = 0.0 - top  # a plain minus would make -0.0 of 0
    if top_sign and bottom_sign:
        bottom = 0.0 - bottom

    interpretation = None
    if mark_after_top or mark_before_bottom or mark_after_bottom:
        interpretation = STRAY_MARK
    elif top_sign == "+":
        interpretation = ABOVE_SURFACE
    return Depth(
        top,
        bottom,
        interpretation,
        has_unit=bool(top_unit or bottom_unit),
        has_two_decimals=bool(_TWO_DECIMALS.search(top_text) or _TWO_DECIMALS.search(bottom_text)),
    )


def _parse_one_limit(text: str, words: Words) -> Depth | None:
    """Reads a range with an open end, such as "60+", ">60" or "below 60", or a single number."""
    deeper_before = rf"(>|≥|{words.deeper_pattern})?"
    deeper_after = rf"((?:{words.to_pattern}) ?\+|-? ?(?:\+|-|->|>|<|→|↓|\.\.\.|{words.deeper_pattern}))?"
    match = re.fullmatch(rf"{deeper_before} ?{_LIMIT} ?{deeper_after} ?(cm|mm|dm|m|in|ft)?", text, re.ASCII)
    if not match:
        return None
    sign_before, number, unit, sign_after, unit_at_end = match.groups()
    unit = unit or unit_at_end
    return Depth(
        top=_centimetres(number, unit),
        bottom=None,
        interpretation=None if sign_before or sign_after else SINGLE_NUMBER,
        has_unit=bool(unit),
        has_two_decimals=bool(_TWO_DECIMALS.search(number)),
    )


def _from_date_parts(one: int, other: int) -> Depth:
    """Which part came first depends on the typist's locale, so the smaller is the top."""
    return Depth(min(one, other), max(one, other), FROM_DATE, has_unit=True)


def _from_date(day: date, style: str) -> Depth:
    day_and_month = _from_date_parts(day.day, day.month)
    month_and_year = _from_date_parts(day.month, day.year % 100)
    if style == "month-year":
        return month_and_year
    if style == "day-month" or day.day != 1:  # a month and a year make the 1st of that month
        return day_and_month
    return day_and_month._replace(alternative=month_and_year)


def _parse_date_with_month_name(text: str, words: Words) -> Depth | None:
    """Reads "2-jan" or "feb-20", as a spreadsheet writes such dates into a text file."""
    match = re.fullmatch(r"(?:(\d\d?)[-./ ]+([a-z]+)\.?|([a-z]+)[-./ ]+(\d\d?|\d{4}))", text, re.ASCII)
    if not match:
        return None
    name = match[2] or match[3]
    day_or_year = int(match[1] or match[4]) % 100
    months = words.month_numbers
    month = months.get(name) or months.get(name[:4]) or months.get(name[:3])
    if month is None or len(name) > _LONGEST_MONTH_NAME:
        return None
    # A heading such as "Profile 2" or "Outlet 3" only starts like the name of a month.
    may_be_heading = match[3] is not None and len(name) > _LONGEST_SHORT_MONTH_NAME
    if may_be_heading and OSA.distance(name, _ENGLISH_MONTHS[month - 1]) > _MAX_EDITS_FROM_ENGLISH:
        return None
    return _from_date_parts(month, day_or_year)


def _parse_numeric_date(text: str) -> Depth | None:
    """Reads "2022-03-05" or "5.3.2022"."""
    if match := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?:[ t]00:00(?::00)?)?", text, re.ASCII):
        year, one, other = map(int, match.groups())
    elif match := re.fullmatch(r"(\d\d?)[./-](\d\d?)[./-](\d{4})\.?", text, re.ASCII):
        one, other, year = map(int, match.groups())
    else:
        return None
    smaller, larger = sorted((one, other))
    if not 1 <= smaller <= 12 or larger > 31:
        return None
    depth = _from_date_parts(smaller, larger)
    may_be_first_of_month = smaller == 1 and larger <= 12
    return depth._replace(alternative=_from_date_parts(larger, year % 100)) if may_be_first_of_month else depth
