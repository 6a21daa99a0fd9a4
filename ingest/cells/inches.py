"""Depths in inches and feet, and the fractions that come with them."""

import re

from soilbook.config.spelling import latin

CENTIMETRES_IN = {"in": 2.54, "ft": 30.48}
_MARKS = str.maketrans(dict.fromkeys("′’‘´`", "'") | dict.fromkeys("″”“", '"'))
_NUMBER = r"\d+(?:[.,]\d+)?"
_FRACTION = re.compile(r"(?<![\d.,/])(?:(\d{1,3}) )?(\d\d?)/(2|3|4|8|16)(?![\d/])")


def plain_length(typed: str) -> str:
    """As `latin`, with decimals for fractions, and "in" or "ft" for each spelling of those: 1'6" is "1.5 ft"."""
    text = re.sub("(?<=[0-9])(?=[¼-¾⅓-⅞])", " ", typed)  # or 1½ would become 11/2
    text = latin(text.translate(_MARKS)).replace("⁄", "/")
    text = _FRACTION.sub(_as_decimal, text)
    text = re.sub(r"""(?<=[\d+]) ?(?:"|''|(?:inches|inch|ins|in|pulgadas|pulg|pol)\b\.?)""", " in", text)
    text = re.sub(r"(?<=[\d+]) ?(?:'|(?:feet|foot|ft|pies)(?![a-z])\.?)", " ft", text)
    return re.sub(rf"(?<![\d.,])(\d+) ft ?({_NUMBER})(?: in)?", _as_feet, text)


def _as_decimal(match: re.Match[str]) -> str:
    numerator, denominator = int(match[2]), int(match[3])
    if not 0 < numerator < denominator:
        return match[0]
    return f"{int(match[1] or 0) + numerator / denominator:.6f}"


def _as_feet(match: re.Match[str]) -> str:
    inches = float(match[2].replace(",", "."))
    return f"{int(match[1]) + inches / 12:.6f} ft" if inches < 12 else match[0]


def has_fraction(typed: str) -> bool:
    return bool(re.search(r"\d[/⁄]\d|[¼-¾⅓-⅞]", typed))


def parse_limit(typed: str) -> tuple[float, str | None] | None:
    """One top or bottom, and its unit if that is inches or feet. Here a dash can only join, as in 1-1/2 or 1'-6"."""
    joined = re.sub(r"(?<=\d)-(?=\d+/)|(?<=['′’])-", " ", typed)
    match = re.fullmatch(rf"([-+]?) ?({_NUMBER})(?: (in|ft))?", plain_length(joined))
    if not match:
        return None
    return float(match[1] + match[2].replace(",", ".")), match[3]


def unit_in_header(lines: tuple[str, ...]) -> str | None:
    """ "in" or "ft", where a depth's header says so by a word or a mark that can also mean something else."""
    text = latin(" ".join(lines).translate(_MARKS)).replace("_", " ").replace("''", '"')
    if re.search(r"\bin\b(?! (?:the|soil|horizon|sample)\b)", text):
        return "in"
    # In a row of units, a bare " repeats the unit beside it.
    mark = re.search(r"""[(\[](["'])[)\]]""", text)
    if mark is None and len(lines) == 1:
        mark = re.fullmatch(r"""[^"']+(["'])""", text)
    return {'"': "in", "'": "ft"}[mark[1]] if mark else None


def mentions_inches(text: str) -> bool:
    """Whether a cell is nothing but such a unit, or a sentence such as "All depths in inches"."""
    return bool(
        re.search(r"^(?:in|inch|inches|ft|feet)\.?$|\bdepths?\b[^.;]*\b(?:inch|inches|feet|ft)\b", text.lower())
    )
