"""Splits a header into words, whether they are joined by spaces, underscores, dots, brackets or capitals."""

import re
from collections.abc import Container
from typing import NamedTuple

from soilbook.config.spelling import by_shape, latin, tidy
from soilbook.ingest.cells.units import set_unit_apart

_LETTERS = re.compile(r"[^\W\d_]+")
_RUN = re.compile(r"[^\W\d_]+|\d+|[%‰]")
_SOIL_TO_WATER_RATIO = re.compile(
    r"(?:ratio ?1-|(?:(?:ratio|relaci[oó]n|relação|rapport) ?)?(?<![\d.])1 ?(?:[:/]|to) ?)(2\.5|10|20|[1257])(?![\d])"
)
_MOLARITY = re.compile(r"(?<![^\W_])(?<!\d\.)(?:0\.\d+|[12]) ?(?:M|N|mol/[lL])(?![a-z]|[HO]\d)")
_REAGENT = re.compile("cl|nh4|no3|co3|acet", re.IGNORECASE)
_CHARGE = re.compile(r"(?<=Ca|Mg|Al|Mn|Zn|Cu) ?(?:[23] ?\+|\+[23])")
_ELIDED_ARTICLE = re.compile(r"\b[lL]['’]")  # as in "teneur de l'azote"
_DIAMETER_SIGN = re.compile(r"(?<![^\W\d_])[Øø⌀](?![^\W\d_])")
_PH_BEFORE_SOLUTION = re.compile(r"(?<=pH)(?=KCl|H2O|CaCl|NaF)")  # as in GloSIS's "pHKCl"
_BARE_MICRONS = re.compile(r"(?<![\w.:-])(?:< ?)?(?P<first>\d+ ?- ?)?(?P<last>\d+) ?[μu](?= ?[(\[]|$)")  # "2-50 u"
_LONGEST_SYMBOL = 2


class Word(NamedTuple):
    """A run of letters or of digits, or a sign for per cent."""

    typed: str
    key: str  # in lower-case Latin letters
    is_piece: bool = False  # of a longer run of letters, as both halves of "olsenP" are
    follows_operator: bool = False  # a slash or a plus sign stands before it


def normalise(text: str, known_words: Container[str]) -> str:
    """The text with decimal points, with Latin letters in its formulas, and without charges or molarities."""
    text = re.sub(r"(?<=\d),(?=\d)", ".", set_unit_apart(tidy(text)))
    text = _BARE_MICRONS.sub(_size_in_microns, text)
    if not text.isascii():
        text = _LETTERS.sub(lambda run: _formula_in_latin(run[0], known_words), text)
    if _REAGENT.search(text):  # without one, "1M" may be a metre
        text = _MOLARITY.sub(" ", text)
    for pattern in (_CHARGE, _ELIDED_ARTICLE, _DIAMETER_SIGN, _PH_BEFORE_SOLUTION):
        text = pattern.sub(" ", text)
    return text


def _size_in_microns(size: re.Match[str]) -> str:
    """A single size is an upper limit."""
    return f"{size['first'] or '<'}{size['last']} um"


def _formula_in_latin(run: str, known_words: Container[str]) -> str:
    """A formula may be typed in Cyrillic look-alikes: "Са" is calcium, and "С" is carbon and not sulphur."""
    if run.islower() or (len(run) > _LONGEST_SYMBOL and latin(run) in known_words):
        return run
    shaped = by_shape(run)
    return shaped if shaped.isascii() else run


def split_off_ratio(text: str) -> tuple[str | None, str]:
    """The ratio of soil to water, such as "1:2.5", and the text without it."""
    ratio = _SOIL_TO_WATER_RATIO.search(text)
    if ratio is None:
        return None, text
    return f"1:{ratio[1]}", text.replace(ratio[0], " ")


def split_words(text: str) -> list[Word]:
    """A formula such as "CaCO3" falls into pieces too. That does no harm, since a phrase may span several words."""
    words = []
    previous_end = 0
    for run in _RUN.finditer(text):
        gap = text[previous_end : run.start()]
        follows_operator = "/" in gap or "+" in gap
        pieces = _split_at_capitals(run[0])
        for piece in pieces:
            words.append(Word(piece, latin(piece), is_piece=len(pieces) > 1, follows_operator=follows_operator))
            follows_operator = False
        previous_end = run.end()
    return words


def _split_at_capitals(run: str) -> list[str]:
    """In "TOCMean" and "CECpot" the last capital may belong to either side, so it becomes a piece of its own."""
    case = "".join("A" if letter.isupper() else "a" for letter in run)
    cuts = [cut.start() for cut in re.finditer("(?<=a)(?=A)|(?<=A)(?=Aa)|(?<=AA)(?=a)", case)]
    return [run[start:end] for start, end in zip([0, *cuts], [*cuts, len(run)])]
