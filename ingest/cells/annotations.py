"""Takes from a number what reports print beside it: a deviation, a footnote mark or letters of significance."""

import re
from typing import NamedTuple

from soilbook.config.spelling import tidy

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᴬᴮᴰᴱª"
_RAISED_MARK = re.compile(rf"(?<=[\d)%])\s?[⁽]?[{_RAISED}][{_RAISED},˒ ]*[⁾)]?[*†‡]*$")
_TEN_BEFORE_EXPONENT = re.compile(r"[*x×·∙•.х]\s?10\s?$")
_SYMBOLS = r"[*†‡§¶]+"
_DECIMAL = r"(?:\d+(?:[.,]\d+)?|[.,]\d+)"
_PLUS_MINUS = r"(?:±|\+ ?/ ?-|\+-|∓)"
_ANNOTATED = re.compile(
    rf"(?P<leading_symbols>{_SYMBOLS})? ?"
    rf"(?P<number>(?:[<>≤≥] ?)?-?{_DECIMAL}(?:[.,]\d+)?(?:[eE][-+]?\d{{1,3}})?)(?P<per_cent> ?%)?"
    r"(?P<inner_mark> ?[a-hA-H]{1,4}(?= ?[±+(]))? ?"  # as in "4.5a ± 0.3"
    rf"(?:(?P<plus_minus>{_PLUS_MINUS}) ?(?P<deviation>{_DECIMAL}(?:[eE][-+]?\d{{1,3}})?)(?: ?%)?"
    rf"|[(\[] ?(?P<plus_minus_in_brackets>{_PLUS_MINUS}|S[DE] ?=?)? ?(?P<in_brackets>{_DECIMAL})(?: ?%)? ?[)\]])? ?"
    rf"(?P<mark>[a-hA-H]{{1,5}}|\([a-hA-H]{{1,5}}\)|ns|NS|[UJ])? ?(?P<symbols>{_SYMBOLS}|\({_SYMBOLS}\))?",
    re.ASCII,
)
_MAX_CHARACTERS = 40
_FLAGS = ("ns", "NS", "U", "J")  # not significant, undetected and estimated
_UNITS_AND_HEMISPHERES = ("d", "e", "f", "g", "h", "C", "E", "F", "G", "H")  # what a lone letter may also be


class Annotated(NamedTuple):
    """A number, and what stands beside it."""

    number: str  # tidied, with any "<" or "%"
    deviation: str | None
    has_plus_minus: bool  # which shows that the deviation is one
    mark: str | None
    is_unmistakable: bool  # "4.5 ab" is, but "12a" and "3 (4)" may be labels


def has_raised_mark(raw: str) -> bool:
    """Whether a text as it was typed ends in a raised mark after a number, which is no exponent."""
    if raw.isascii():
        return False
    mark = _RAISED_MARK.search(raw[-_MAX_CHARACTERS:])
    return mark is not None and not _TEN_BEFORE_EXPONENT.search(raw.removesuffix(mark[0]))


def split_annotations(raw: str) -> Annotated | None:
    """The parts of a text such as "1.83 ± 0.03", "4.5 ab" or "12*". None for any other text."""
    if len(raw) > _MAX_CHARACTERS:
        return None
    without_raised_mark = _RAISED_MARK.sub("", raw) if has_raised_mark(raw) else raw
    is_raised = without_raised_mark != raw
    if is_raised and without_raised_mark == "10" and tidy(raw).isdecimal():  # "10²" is rather a power
        return None
    match = _ANNOTATED.fullmatch(tidy(without_raised_mark))
    if match is None:
        return None
    deviation = match["deviation"] or match["in_brackets"]
    has_plus_minus = bool(match["plus_minus"] or match["plus_minus_in_brackets"])
    has_symbol = is_raised or bool(match["leading_symbols"] or match["symbols"])
    mark = (match["mark"] or match["inner_mark"] or "").strip(" ()") or None
    if not (deviation or has_symbol or mark):
        return None
    if mark and not (deviation or mark in _FLAGS or _are_letters_of_significance(mark)):
        return None
    has_decimals = not match["number"].isdecimal()
    is_plain_mark = mark not in _UNITS_AND_HEMISPHERES or deviation is not None
    return Annotated(
        number=match["number"] + (match["per_cent"] or ""),
        deviation=deviation,
        has_plus_minus=has_plus_minus,
        mark=mark,
        is_unmistakable=has_plus_minus or (has_symbol and not mark) or (has_decimals and is_plain_mark),
    )


def _are_letters_of_significance(letters: str) -> bool:
    """These run in the order of the alphabet, as "ab" does. Two comparisons have a capital and a small set: "aB"."""
    if letters in ("g", "h"):  # grams and hours
        return False
    small = [letter for letter in letters if letter.islower()]
    capital = [letter for letter in letters if letter.isupper()]
    return small == sorted(set(small)) and capital == sorted(set(capital))
