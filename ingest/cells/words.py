"""Looks up the words that have a meaning of their own, which config/vocabulary/words.toml lists."""

import re
from functools import cache

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import latin, text_key, tidy
from soilbook.ingest.cells.ditto import is_ditto

_PAGE_NUMBER = re.compile(r"(?:(?:br|broj|no|бр|број)\W*)?(\d{1,5})", re.IGNORECASE)
# As Excel writes them in any language, such as #DIV/0! and #¿NOMBRE?, and as LibreOffice does
_FAILED_FORMULA = re.compile(r"#[¡¿]?[^\W\d][\w/. ]*[!?]|Err:5\d\d|#{3,}")
_FLAG_AFTER_CODE = re.compile(r" ?(?:\([^()]{1,12}\)|[*†‡]+)$")  # as in "ND (u)"
_MAX_WORDS_AFTER_MARKER = 4  # a longer text is a comment


class Words:
    """One vocabulary's special words, in the forms that the parsers compare. Get it from `words_of`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        words = vocabulary.words
        self._meanings = {
            _meaning_key(word): meaning.replace("_", " ")
            for meaning in ("missing", "trace", "not_detected", "ditto")
            for word in words[meaning]
        }
        self._no_result_codes = {_meaning_key(word) for word in (*words["not_analysed"], *words["no_value_errors"])}
        self._meanings |= dict.fromkeys(self._no_result_codes, "missing")
        self._marker_kinds = {text_key(word): kind for kind in ("page", "section", "square") for word in words[kind]}
        self._hemispheres = {
            _hemisphere_key(word): hemisphere
            for hemisphere in ("north", "south", "east", "west")
            for word in words[hemisphere]
        }
        self.summary = {text_key(word) for word in words["summary"]}  # such as "mean" or "total"
        self.missing_codes = {float(code) for code in words["missing_codes"]}  # such as -999
        # A project's own list of twelve months follows the built-in one.
        self.month_numbers = {
            latin(name): index % 12 + 1 for index, names in enumerate(words["months"]) for name in names.split()
        }
        self.deeper_pattern = _pattern_for_any(words["deeper"])  # as in "below 60"
        self.to_pattern = _pattern_for_any(words["to"])  # as in "0 to 20"
        self.angle_parts = {
            text_key(word): part for part in ("degrees", "minutes", "seconds", "hemisphere") for word in words[part]
        }
        self.geographic = {text_key(word) for word in words["geographic"]}  # such as "latitude"
        self.coordinate_filler = {text_key(word) for word in words["coordinate_filler"]}  # such as "GPS"

    def meaning(self, text: str) -> str | None:
        """Returns "missing", "trace", "not detected" or "ditto", if the tidied text says so."""
        if meaning := self._meanings.get(_meaning_key(text)):
            return meaning
        if _FAILED_FORMULA.fullmatch(text):
            return "missing"
        if text[-1:] in ")*†‡" and (code := _without_flag(text)) != text:
            meaning = self._meanings.get(_meaning_key(code))
            if meaning in ("trace", "not detected") or self.is_no_result_code(code):
                return meaning
        return "ditto" if is_ditto(text) else None

    def is_no_result_code(self, text: str) -> bool:
        """Whether the tidied text is a laboratory's or a spreadsheet's code for "no value", such as QNS or #N/A."""
        return _meaning_key(_without_flag(text)) in self._no_result_codes

    def is_failed_formula(self, text: str) -> bool:
        """Whether the tidied text is an error value such as #DIV/0!, where a value was meant to be."""
        return bool(_FAILED_FORMULA.fullmatch(text)) and not self.is_no_result_code(text)

    def hemisphere(self, text: str | None) -> str | None:
        """Returns "north", "south", "east" or "west", if the text says so."""
        return self._hemispheres.get(_hemisphere_key(text)) if text else None

    def quadrant(self, text: str) -> dict[str, str]:
        """The letter of each axis in a text such as "SW" or "N/E". Empty if it is no such text."""
        match = re.fullmatch(r"([NS])\W*([EWOL])", text.upper())
        return {"y": match[1], "x": match[2]} if match else {}

    def markers(self, text: str) -> dict[str, str]:
        """The page, section and square that a marker row sets. Empty if the text is no marker.

        "Sekcija Kolašin 1, kvadrat G7" gives {"section": "Kolašin 1", "square": "G7"}.
        """
        markers = {kind: value.strip(' .,:;-"„“”()') for kind, value in self._split_at_marker_words(text).items()}
        if "page" in markers:
            page = _PAGE_NUMBER.fullmatch(markers["page"])
            if page is None:
                return {}
            markers["page"] = page[1]
        is_marker = all(0 < len(value.split()) <= _MAX_WORDS_AFTER_MARKER for value in markers.values())
        return markers if is_marker else {}

    def _split_at_marker_words(self, text: str) -> dict[str, str]:
        """The text that follows each marker word, by its kind. Empty unless the text starts with such a word."""
        pieces = re.findall(r"[^\W\d_]+|\d+|\W+", tidy(text).strip("-()[] "))
        texts: dict[str, str] = {}
        kind = None
        while pieces:
            if new_kind := self._take_marker_word(pieces):
                kind = new_kind
                texts[kind] = ""
            elif kind is None:
                return {}
            else:
                texts[kind] += pieces.pop(0)
        return texts

    def _take_marker_word(self, pieces: list[str]) -> str | None:
        """Removes a marker word from the front of `pieces`, if one stands there, and returns its kind."""
        if pieces[0].isalpha():
            for length in (3, 1):  # "map sheet" is three pieces: two words and the space between them
                if kind := self._marker_kinds.get(text_key("".join(pieces[:length]))):
                    del pieces[:length]
                    return kind
        return None


words_of = cache(Words)


def _meaning_key(word: str) -> str:
    """Ignores script, case, spaces and final full stops, unless the word is nothing but full stops."""
    key = latin(word).replace(" ", "")
    return key.rstrip(".") or key


def _without_flag(text: str) -> str:
    return _FLAG_AFTER_CODE.sub("", text)


def _hemisphere_key(word: str) -> str:
    """Keeps the script, since the Cyrillic С is north and the Latin S is south."""
    return re.sub(r"[. ]", "", word.lower())


def _pattern_for_any(words: tuple[str, ...]) -> str:
    return "|".join(re.escape(latin(word)) for word in words)
