"""Compares a header with the vocabulary's spellings, to tell which fields it may name and in which unit."""

import re
from functools import cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from soilbook.config.lexicon import Field, Vocabulary, tokens
from soilbook.config.spelling import by_shape, latin, tidy
from soilbook.ingest.cells.inches import unit_in_header
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.tables.headers.axes import axis_named
from soilbook.ingest.tables.headers.heading import QUALIFIED_AXIS_ORDER, Heading, Match, Rank

# The particle sizes of a texture fraction, such as "<0.002 mm" or "0.02-0.2"
_PARTICLE_SIZE = re.compile(
    r"(?<![\w.])"
    r"(?:(?P<sign>[<>]) ?|(?P<first>\d+(?:\.\d+)?) ?(?:mm)? ?- ?)"
    r"(?P<last>\d+(?:\.\d+)?)(?: ?[mc]m)?"
    r"(?![\w.])"
)
_SOIL_TO_WATER_RATIO = re.compile(r"\b1 ?: ?(?:2\.5|1|2|5|10)\b")
_LOOK_ALIKES = str.maketrans("0l1", "oii")  # so that "H20" is "H2O", and "KCI" is "KCl"
_AMBIGUOUS_FIELD_NAMES = ("zone", "xy")  # as headers, these often mean something else
_LONGEST_SYMBOL = 2  # such as "N" or "Ca"


class _Spelling(NamedTuple):
    """A sure spelling of a field, kept to recognise typos of it."""

    field: str
    words: list[str]


class HeaderMatcher:
    """An index of one vocabulary's spellings. Get it from `matcher_of`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._units = unit_finder_of(vocabulary)
        self._fields_by_name: dict[str, str] = {}  # for headers that are our own names, such as "clay_pct"
        self._fields_by_particle_size: dict[str, str] = {}
        self._matches_by_key: dict[str, list[Match]] = {}
        self._sure_spellings: dict[str, _Spelling] = {}  # by their words run together
        for name, field in (vocabulary.fields | vocabulary.properties).items():
            if not field.derived:
                self._add_field(name, field)
        self._vocabulary_words = self._units.filler_words | {
            word for spelling in self._sure_spellings.values() for word in spelling.words if not _is_symbol(word)
        }
        self._cache: dict[tuple[str, bool], list[Match]] = {}

    def _add_field(self, name: str, field: Field) -> None:
        self._fields_by_name["".join(tokens(name))] = name
        for spelling in field.spellings:
            words = self._without_filler(tokens(spelling))
            self._add_spelling(words, Match(Rank.SURE, 0, name))
            self._sure_spellings["".join(words)] = _Spelling(name, words)
        for order, spelling in enumerate(field.weak):
            self._add_spelling(self._without_filler(tokens(spelling)), Match(Rank.WEAK, order, name))
        for size_text in field.sizes:
            if size := _PARTICLE_SIZE.fullmatch(size_text):
                self._fields_by_particle_size[_particle_size_key(size)] = name

    def _add_spelling(self, words: list[str], match: Match) -> None:
        for key in _lookup_keys(words):
            self._matches_by_key.setdefault(key, []).append(match)

    def match(self, heading: Heading) -> list[Match]:
        """The fields that a header of one or more lines may name, the likeliest first."""
        matches = (
            self._match_all_lines(heading)
            or self._match_lower_lines(heading, allow_typos=False)
            or self._match_lower_lines(heading, allow_typos=True)
            or self._match_last_line_as_axis(heading)
        )
        return [self.with_imperial_unit(match, heading) for match in matches]

    def match_text(self, text: str, *, allow_typos: bool = False) -> list[Match]:
        """The fields that one line of text may name, the likeliest first."""
        key = (text, allow_typos)
        if key not in self._cache:
            self._cache[key] = self._match_in_any_script(text, allow_typos)
        return self._cache[key]

    def with_imperial_unit(self, match: Match, heading: Heading) -> Match:
        """Adds the unit of a depth that is headed "(in)" or with a mark for inches or feet."""
        if match.unit or self.vocabulary.field(match.field).quantity != "length":
            return match
        return match._replace(unit=unit_in_header(heading.lines_with_group_title))

    def is_particle_size(self, text: str) -> bool:
        """Whether the text is a header such as "<0.002" or "0.02-0.2", although it looks like a value."""
        size = _PARTICLE_SIZE.fullmatch(latin(text).replace(",", "."))
        return size is not None and _particle_size_key(size) in self._fields_by_particle_size

    def _match_all_lines(self, heading: Heading) -> list[Match]:
        for lines in (heading.lines_with_group_title, heading.lines):
            text = " ".join(lines)
            if matches := self.match_text(text) or self._match_axis(text):
                return matches
        return []

    def _match_lower_lines(self, heading: Heading, *, allow_typos: bool) -> list[Match]:
        """Leaves out ever more of the upper lines. They may name a group of columns, and give its unit."""
        lines = heading.lines_with_group_title
        title_lines = 1 if heading.is_in_group else 0
        fewest_left_out = 0 if allow_typos else 1  # all lines together were tried already, but not with typos
        for left_out in range(fewest_left_out, len(lines)):
            if matches := self.match_text(" ".join(lines[left_out:]), allow_typos=allow_typos):
                best_rank = Rank.PARTIAL if left_out > title_lines else Rank.SURE
                group_unit = self._units.split(" ".join(lines[:left_out])).unit
                return [
                    match._replace(rank=max(match.rank, best_rank), unit=self._unit_in_group(match, group_unit))
                    for match in matches
                ]
        return []

    def _unit_in_group(self, match: Match, group_unit: str | None) -> str | None:
        if match.unit:
            return match.unit
        return group_unit if self._accepts_unit(match.field, group_unit) else None

    def _match_last_line_as_axis(self, heading: Heading) -> list[Match]:
        return self._match_axis(heading.lines[-1]) if len(heading.lines) > 1 else []

    def _match_axis(self, text: str) -> list[Match]:
        axis = axis_named(text, self.vocabulary)
        return [Match(Rank.SURE, QUALIFIED_AXIS_ORDER, axis)] if axis else []

    def _match_in_any_script(self, text: str, allow_typos: bool) -> list[Match]:
        """A Cyrillic word is read by its sound if that makes a word of the vocabulary, and else by its shape."""

        def by_sound_or_shape(word: re.Match[str]) -> str:
            return word[0] if latin(word[0]) in self._vocabulary_words else by_shape(word[0])

        transcribed = re.sub(r"[^\W\d_]+", by_sound_or_shape, tidy(text))
        variants = (text, transcribed) if text.isascii() else (transcribed, text)
        for variant in dict.fromkeys(variants):
            if matches := self._match_field_name(variant) or self._match_spelling(variant, allow_typos):
                return matches
        return []

    def _match_field_name(self, text: str) -> list[Match]:
        """Matches our own name for a field. Such a name ends in the field's unit, as "clay_pct" does."""
        name = self._fields_by_name.get("".join(tokens(text)))
        if not name:
            return []
        rank = Rank.WEAK if name in _AMBIGUOUS_FIELD_NAMES else Rank.SURE
        ends_in_unit = "_" in name.removeprefix("ph_")
        return [Match(rank, 0, name, unit=self.vocabulary.field(name).unit if ends_in_unit else None)]

    def _match_spelling(self, text: str, allow_typos: bool) -> list[Match]:
        text = re.sub(r"(?<=\d),(?=\d)", ".", latin(text))
        text = _SOIL_TO_WATER_RATIO.sub(" ", text)
        texture_fraction, text = self._split_off_particle_size(text)
        words, unit = self._units.split(text)
        if texture_fraction and set(words) <= self._units.filler_words:
            words = []
        words = self._without_filler(words)
        matches = sorted({match for key in _lookup_keys(words) for match in self._matches_by_key.get(key, ())})
        if texture_fraction and (matches or not words):  # the size is more exact than a name such as "sand"
            matches = [Match(Rank.SURE, 0, texture_fraction)]
        elif allow_typos and not matches:
            matches = self._match_typo(words)
        return [match._replace(unit=unit) for match in matches if self._accepts_unit(match.field, unit)]

    def _split_off_particle_size(self, text: str) -> tuple[str | None, str]:
        """The texture fraction whose particle size the text holds, if any, and the text without that size."""
        size = _PARTICLE_SIZE.search(text)
        if size is None:
            return None, text
        texture_fraction = self._fields_by_particle_size.get(_particle_size_key(size))
        return texture_fraction, text.replace(size[0], " ") if texture_fraction else text

    def _match_typo(self, words: list[str]) -> list[Match]:
        """The field that the words misspell, if there is only one such field."""
        typed = "".join(words)
        symbols = list(filter(_is_symbol, words))
        names = set()
        near_spellings = process.extract(typed, list(self._sure_spellings), scorer=OSA.distance, score_cutoff=2)
        for correct, edits, _ in near_spellings:
            spelling = self._sure_spellings[correct]
            # Symbols are never typos: total P is not total N, and inorganic is not organic.
            has_same_symbols = symbols == list(filter(_is_symbol, spelling.words))
            if has_same_symbols and _is_likely_typo(typed, correct, edits):
                names.add(spelling.field)
        return [Match(Rank.TYPO, 0, names.pop())] if len(names) == 1 else []

    def _without_filler(self, words: list[str]) -> list[str]:
        """Drops words such as "content" or "of", unless there are no others."""
        return [word for word in words if word not in self._units.filler_words] or words

    def _accepts_unit(self, name: str, unit: str | None) -> bool:
        field = self.vocabulary.field(name)
        if unit is None or (field.type == "coordinate" and unit == "m"):
            return True
        return self.vocabulary.factor(field, unit) is not None


matcher_of = cache(HeaderMatcher)


def _lookup_keys(words: list[str]) -> set[str]:
    """Two keys for a spelling: one ignores where its words are divided, and the other ignores their order."""
    words = [word.translate(_LOOK_ALIKES) for word in words]
    return {"".join(words), " ".join(sorted(words))}


def _particle_size_key(size: re.Match[str]) -> str:
    limits = sorted(float(limit) for limit in size.group("first", "last") if limit)
    return (size["sign"] or "") + "-".join(f"{limit:g}" for limit in limits)


def _is_symbol(word: str) -> bool:
    return len(word) <= _LONGEST_SYMBOL


def _is_likely_typo(typed: str, correct: str, edits: float) -> bool:
    """The shorter a word, the likelier that a near miss is another word. So a short word may only swap two letters."""
    if len(correct) >= 12 and typed[0] == correct[0]:
        return True
    is_swap = sorted(typed) == sorted(correct)
    return edits == 1 and len(typed) >= 4 and (len(correct) >= 5 or is_swap)
