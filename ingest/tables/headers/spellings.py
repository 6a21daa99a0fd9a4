"""Compares a whole header with the vocabulary's spellings, to tell which fields it may name and in which unit."""

import re
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from soilbook.config.lexicon import Field, Vocabulary, tokens
from soilbook.config.spelling import by_shape, latin, text_key, tidy
from soilbook.ingest.cells.units import basic_unit_finder_of
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.headers.particle_sizes import find_particle_size
from soilbook.ingest.tables.headers.phrases import phrase_index_of
from soilbook.ingest.tables.headers.properties import accepts_unit

_SOIL_TO_WATER_RATIO = re.compile(r"\b1 ?: ?(?:2\.5|1|2|5|10)\b")
_CYRILLIC = re.compile("[а-яё]", re.IGNORECASE)
_LOOK_ALIKES = str.maketrans("0l1", "oii")  # so that "H20" is "H2O", and "KCI" is "KCl"
_AMBIGUOUS_FIELD_NAMES = ("zone", "xy")  # as headers, these often mean something else
_LONGEST_SYMBOL = 2  # such as "N" or "Ca"
_LONGEST_PREPOSITION = 3
_TRACE_UNITS = ("ppm", "mg/kg", "µg/g", "ug/g")


class _Spelling(NamedTuple):
    """A sure spelling of a field, kept to recognise typos of it."""

    field: str
    words: list[str]


class SpellingMatcher:
    """An index of one vocabulary's whole spellings."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._units = basic_unit_finder_of(vocabulary)
        self._fields_by_name: dict[str, str] = {}  # for headers that are our own names, such as "clay_pct"
        self._matches_by_key: dict[str, list[Match]] = {}
        self._cyrillic_keys: set[str] = set()  # of spellings so short that in Latin letters they are other words
        self._sure_spellings: dict[str, _Spelling] = {}  # by their words run together
        for name, field in (vocabulary.fields | vocabulary.properties).items():
            if not field.derived:
                self._add_field(name, field)
        self._vocabulary_words = self._units.filler_words | {
            word for spelling in self._sure_spellings.values() for word in spelling.words if not _is_symbol(word)
        }
        self._method_words = set(map(text_key, vocabulary.parts.qualifiers["method"]))
        self._available_words = set(map(text_key, vocabulary.parts.forms["extractable"]))
        self._oxide_properties = {substance.oxide_property for substance in vocabulary.substances.values()}
        self._total_properties = {substance.forms.get("total") for substance in vocabulary.substances.values()}
        self._cache: dict[tuple[str, bool], list[Match]] = {}

    def _add_field(self, name: str, field: Field) -> None:
        self._fields_by_name["".join(tokens(name))] = name
        for spelling in field.spellings:
            words = self._without_filler(tokens(spelling))
            self._add_spelling(words, Match(Rank.SURE, 0, name))
            self._sure_spellings["".join(words)] = _Spelling(name, words)
            if _is_symbol(spelling) and _CYRILLIC.match(spelling) and name in self._vocabulary.properties:
                self._cyrillic_keys |= _lookup_keys(words)
        for order, spelling in enumerate(field.weak):
            match = Match(Rank.WEAK, order, name, is_guess=spelling in field.ambiguous)
            self._add_spelling(self._without_filler(tokens(spelling)), match)

    def _add_spelling(self, words: list[str], match: Match) -> None:
        for key in _lookup_keys(words):
            self._matches_by_key.setdefault(key, []).append(match)

    def match(self, text: str) -> list[Match]:
        """The fields of which one line of text is a spelling, the likeliest first."""
        return self._match_in_any_script(text, allow_typos=False)

    def match_typo(self, text: str) -> list[Match]:
        """The field that the text misspells, if there is only one such field."""
        return self._match_in_any_script(text, allow_typos=True)

    def _match_in_any_script(self, text: str, *, allow_typos: bool) -> list[Match]:
        key = (text, allow_typos)
        if key not in self._cache:
            found = (self._match_variant(variant, allow_typos) for variant in self._variants(text))
            self._cache[key] = next(filter(None, found), [])
        return self._cache[key]

    def _variants(self, text: str) -> list[str]:
        """A Cyrillic word is read by its sound if that makes a word of the vocabulary, and else by its shape."""

        def by_sound_or_shape(word: re.Match[str]) -> str:
            return word[0] if latin(word[0]) in self._vocabulary_words else by_shape(word[0])

        transcribed = re.sub(r"[^\W\d_]+", by_sound_or_shape, tidy(text))
        return list(dict.fromkeys((text, transcribed) if text.isascii() else (transcribed, text)))

    def _match_variant(self, text: str, allow_typos: bool) -> list[Match]:
        """A property that is known only by its parts gives way to a project's spelling of the same header."""
        by_name = self._match_field_name(text)
        if by_name and by_name[0].is_whole:
            return by_name
        matches = [match for match in self._match_spelling(text, allow_typos) if not self._means_other(match, text)]
        return matches or by_name

    def _match_field_name(self, text: str) -> list[Match]:
        """Matches our own name for a field. Such a name ends in the field's unit, as "clay_pct" does."""
        name = self._fields_by_name.get("".join(tokens(text)))
        if not name:
            return []
        field = self._vocabulary.field(name)
        rank = Rank.WEAK if name in _AMBIGUOUS_FIELD_NAMES else Rank.SURE
        ends_in_unit = "_" in name.removeprefix("ph_")
        is_whole = name in self._vocabulary.fields or bool(field.spellings) or text == name
        return [Match(rank, 0, name, unit=(field.unit or None) if ends_in_unit else None, is_whole=is_whole)]

    def _match_spelling(self, typed: str, allow_typos: bool) -> list[Match]:
        text = re.sub(r"(?<=\d),(?=\d)", ".", latin(typed))
        text = _SOIL_TO_WATER_RATIO.sub(" ", text)
        size = find_particle_size(text, self._vocabulary)
        if size and size.is_in_microns:  # left to the header's parts
            return []
        words, unit = self._units.split(text.replace(size.typed, " ") if size else text)
        if size and set(words) <= self._units.filler_words:
            words = []
        words = self._without_filler(words)
        keys = _lookup_keys(words)
        if not _CYRILLIC.search(typed):  # the Russian "ил" is clay, but "Li" is lithium and "İl" a province
            keys -= self._cyrillic_keys
        matches = sorted({match for key in keys for match in self._matches_by_key.get(key, ())})
        if size and (matches or not words):  # the size is more exact than a name such as "sand"
            matches = [Match(Rank.SURE, 0, size.field)]
        elif allow_typos and not matches:
            matches = self._match_typo(words)
        return [match._replace(unit=unit) for match in matches if accepts_unit(match.field, unit, self._vocabulary)]

    def _means_other(self, match: Match, text: str) -> bool:
        """Whether the header's unit, order or filler words make it something else than the spelling in it."""
        words = tokens(text)
        says_available = not self._available_words.isdisjoint(words)
        if match.field in self._oxide_properties and self._vocabulary.is_percent(match.unit):
            return not says_available  # so much of it is a total content
        if match.field in self._total_properties and says_available:
            return True
        if match.field == "humus_pct" and "mo" in words:  # molybdenum
            return match.unit in _TRACE_UNITS or (match.unit is None and "Mo" in text)
        if match.field == "c_n_ratio" and words[:2] == ["n", "c"]:
            return True
        return self._vocabulary.field(match.field).type == "number" and self._heads_methods(words)

    def _heads_methods(self, words: list[str]) -> bool:
        """True of "orgc_method", and false of "Humus, Kotzmann method", whose filler names a method."""
        fillers = set(words) & self._units.filler_words
        names = [word for word in fillers - self._method_words if len(word) > _LONGEST_PREPOSITION or word == "al"]
        return not fillers.isdisjoint(self._method_words) and not names

    def _match_typo(self, words: list[str]) -> list[Match]:
        typed = "".join(words)
        symbols = list(filter(_is_symbol, words))
        phrases = phrase_index_of(self._vocabulary)
        other_names = {word for word in words if not _is_symbol(word) and phrases.is_name(word)}
        names = set()
        near_spellings = process.extract(typed, list(self._sure_spellings), scorer=OSA.distance, score_cutoff=2)
        for correct, edits, _ in near_spellings:
            spelling = self._sure_spellings[correct]
            # Symbols and names are never typos: total P is not total N, and carbon is not carbonate.
            has_same_symbols = symbols == list(filter(_is_symbol, spelling.words))
            if has_same_symbols and other_names <= set(spelling.words) and _is_likely_typo(typed, correct, edits):
                names.add(spelling.field)
        return [Match(Rank.TYPO, 0, names.pop())] if len(names) == 1 else []

    def _without_filler(self, words: list[str]) -> list[str]:
        """Drops words such as "content" or "of", unless there are no others."""
        return [word for word in words if word not in self._units.filler_words] or words


def _lookup_keys(words: list[str]) -> set[str]:
    """Two keys for a spelling: one ignores where its words are divided, and the other ignores their order."""
    words = [word.translate(_LOOK_ALIKES) for word in words]
    return {"".join(words), " ".join(sorted(words))}


def _is_symbol(word: str) -> bool:
    return len(word) <= _LONGEST_SYMBOL


def _is_likely_typo(typed: str, correct: str, edits: float) -> bool:
    """The shorter a word, the likelier that a near miss is another word. So a short word may only swap two letters."""
    if len(correct) >= 12 and typed[0] == correct[0]:
        return True
    is_swap = sorted(typed) == sorted(correct)
    return edits == 1 and len(typed) >= 4 and (len(correct) >= 5 or is_swap)
