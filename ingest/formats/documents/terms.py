"""Judges a document's texts by their look and by the vocabulary, just far enough to find its tables and headings.

What a header or a cell means is decided later, by the reader that all formats share.
"""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from soilbook.config.lexicon import Vocabulary, tokens, unit_key
from soilbook.config.spelling import by_shape, text_key, tidy

_DECIMAL = r"\d+(?:[.,]\d+)?"
_PLAIN_NUMBER = re.compile(r"[<>+-]?(?:\d+(?:[.,]\d+)*|[.,]\d+)%?")
_STARTS_AS_NUMBER = re.compile(r"[(<>≤≥~±+-]* ?[.,]?\d|\w[.,]\d")  # a scan may give "O.5"
_RANGE = re.compile(rf"({_DECIMAL}) ?- ?({_DECIMAL})\+? ?(?:cm|см|m|in)?\.?")
_SMALL_SIZE = r"(?:[012](?:[.,]\d+)?)"
# Particle sizes and soil-to-water ratios, which look like values and stand in headers
_NUMBER_IN_HEADER = re.compile(
    rf"\(?(?:[<>] ?{_SMALL_SIZE}|{_SMALL_SIZE} ?- ?{_SMALL_SIZE}|.*\d ?(?:mm|мм|μm|g)|1 ?: ?{_DECIMAL})\)?"
)
_LOOK_ALIKES = str.maketrans("0l1", "oii")  # which a scan confuses
_MAX_LETTERS_IN_NUMBER = 2  # a unit or a footnote's mark
_MAX_WORDS_IN_NAME = 4
_MIN_COLUMN_NUMBERS = 4


def is_plain_number(text: str) -> bool:
    return _PLAIN_NUMBER.fullmatch(tidy(text)) is not None


def is_numeric(text: str) -> bool:
    """Whether the text is a number, a range or an angle, perhaps with a short unit or a misread digit."""
    return bool(_STARTS_AS_NUMBER.match(tidy(text))) and sum(map(str.isalpha, text)) <= _MAX_LETTERS_IN_NUMBER


def range_start(text: str) -> float | None:
    """The first number of a rising range such as "20-45 cm". None for any other text."""
    match = _RANGE.fullmatch(tidy(text))
    if match is None:
        return None
    start, end = (float(number.replace(",", ".")) for number in match.groups())
    return start if start < end else None


def is_range(text: str) -> bool:
    return range_start(text) is not None


def is_depth_range(text: str) -> bool:
    """Whether the text is a range that cannot be one of particle sizes."""
    return is_range(text) and not _NUMBER_IN_HEADER.fullmatch(tidy(text))


def are_column_numbers(texts: Sequence[str]) -> bool:
    """Whether this is the row under a header that numbers the columns 1, 2, 3 and so on."""
    numbers = [str(number) for number in range(1, len(texts) + 1)]
    return len(texts) >= _MIN_COLUMN_NUMBERS and [text.strip("().") for text in texts] == numbers


class Terms:
    """One vocabulary's names of fields, units and special words. Get it from `terms_of`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._properties = set(vocabulary.properties)
        self._sure_fields: dict[str, str] = {}
        self._weak_fields: dict[str, str] = {}
        for name, field in (vocabulary.fields | vocabulary.properties).items():
            for spelling in (*field.spellings, *field.names):
                self._sure_fields.setdefault(_name_key(spelling), name)
            for spelling in (*field.weak, *field.weak_names):
                self._weak_fields.setdefault(_name_key(spelling), name)
        self._units = {unit_key(unit) for sizes in vocabulary.units.values() for unit in sizes} - {""}
        self._placeholders = self._keys_of(vocabulary, ("missing", "trace", "not_detected", "ditto"))
        self._latitude_letters = self._keys_of(vocabulary, ("north", "south"))
        self._longitude_letters = self._keys_of(vocabulary, ("east", "west"))

    @staticmethod
    def _keys_of(vocabulary: Vocabulary, meanings: tuple[str, ...]) -> set[str]:
        return {text_key(word) for meaning in meanings for word in vocabulary.words[meaning]}

    def sure_field(self, text: str) -> str | None:
        """The field of which the whole text is a sure spelling."""
        name = self._sure_fields.get(_name_key(text))
        return name if name or text.isascii() else self._sure_fields.get(_name_key(by_shape(text)))

    def any_field(self, text: str) -> str | None:
        """The field of which the whole text is a sure or a weak spelling."""
        return self.sure_field(text) or self._weak_fields.get(_name_key(text))

    def leading_field(self, text: str, *, must_be_sure: bool = False) -> str | None:
        """The field that the text's first words name, as in "Clay (%)"."""
        field_of = self.sure_field if must_be_sure else self.any_field
        words = re.findall(r"[^\W_]+", tidy(text))[:_MAX_WORDS_IN_NAME]
        for count in range(len(words), 0, -1):
            if name := field_of(" ".join(words[:count])):
                return name
        return None

    def names_property(self, text: str) -> bool:
        return not is_numeric(text) and self.leading_field(text) in self._properties

    def mentions_depth(self, text: str) -> bool:
        is_top = self.leading_field(text, must_be_sure=True) == "top_cm"
        return is_top or any(self.sure_field(word) == "depth" for word in tokens(text))

    def is_unit(self, text: str) -> bool:
        return unit_key(text) in self._units

    def is_placeholder(self, text: str) -> bool:
        """Whether the text stands in place of a number, as a dash or "trace" does."""
        return text_key(text) in self._placeholders and not self.is_unit(text)

    def axis_of_hemisphere(self, text: str) -> str | None:
        key = text_key(text)
        if key in self._latitude_letters:
            return "y"
        return "x" if key in self._longitude_letters else None

    def is_data_row(self, texts: Sequence[str]) -> bool:
        """Whether a row with these filled cells holds values, and so is no line of a header."""
        values = [text for text in texts if is_numeric(text) and not _NUMBER_IN_HEADER.fullmatch(tidy(text))]
        if not values or are_column_numbers(texts):
            return False
        range_count = sum(map(is_range, values))
        if range_count:
            has_depths_across = range_count == len(values) > 1
            return not has_depths_across
        if len(values) > len(texts) / 2 or any(re.search(r"\d[.,]\d", value) for value in values):
            return True
        names = [text for text in texts if not is_numeric(text) and (self.is_unit(text) or self.leading_field(text))]
        is_line_of_units = self.is_unit(texts[0]) and len(names) > len(values)  # a scan may give "8" for "%"
        return len(names) <= 2 * len(values) and not is_line_of_units


terms_of = cache(Terms)


@lru_cache(maxsize=1 << 14)
def _name_key(text: str) -> str:
    return text_key(text).translate(_LOOK_ALIKES)
