"""Takes a header apart into what is measured, the form and method, the unit and a qualifier."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary, tokens
from soilbook.ingest.tables.headers.particle_sizes import ParticleSize, find_particle_size
from soilbook.ingest.tables.headers.phrases import NAME_ROLES, Phrase, Role, phrase_index_of
from soilbook.ingest.tables.headers.words import normalise, split_off_ratio, split_words

_MAX_READINGS = 500  # of one header; a text of many short words has countless ones
_NUMBER_IN_BRACKETS = re.compile(r"[(\[]\d[)\]]")
_NUMBER_AFTER_UNDERSCORE = re.compile(r"_\d+(?!\w)")
_MIN_LETTERS_IN_AUTHOR = 4
_VERSIONS = ("1", "2", "3")
_FRACTIONS_WITH_CLASSES = ("sand_pct", "silt_pct")


class HeaderParts(NamedTuple):
    """One way to read a header in which every word is known."""

    name: Phrase  # the field or the substance
    forms: frozenset[str] = frozenset()
    methods: tuple[str, ...] = ()
    details: tuple[str, ...] = ()  # of the method: a ratio of soil to water, or a particle size
    version: str | None = None  # of the method, as in "Bray 2"
    units: tuple[str, ...] = ()  # a header may give its unit twice, as in "mg/kg (ppm)"
    is_replicate: bool = False
    column_number: str | None = None  # as in "Profil_2", from a form whose fields are numbered


class Context(NamedTuple):
    """What the text around a header says about it: a title over it, or a legend. That text may hold any words."""

    forms: frozenset[str] = frozenset()
    methods: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    unit: str | None = None
    qualifiers: frozenset[str] = frozenset()
    stated_unit: str | None = None  # the user's, which overrules any other


def take_apart(text: str, vocabulary: Vocabulary, *, allow_typos: bool = False) -> list[HeaderParts]:
    """The ways in which the header can name one thing. The one that explains the most as a method comes first."""
    index = phrase_index_of(vocabulary)
    text = normalise(text, index.known_words)
    ratio, text = split_off_ratio(text)
    size = find_particle_size(text, vocabulary)
    words = split_words(text.replace(size.typed, " ") if size else text)
    if allow_typos:
        words = [index.corrected(word) for word in words]
    readings = islice(index.readings(words), _MAX_READINGS) if words else [()]
    sorters = (_Sorter(phrases, text, vocabulary) for phrases in readings)
    found = [parts for sorter in sorters for parts in sorter.parts(ratio, size)]
    return sorted(dict.fromkeys(found), key=lambda parts: -len(parts.methods))


def split_off_author(text: str, vocabulary: Vocabulary) -> tuple[str | None, str]:
    """The one unknown, capitalised word inside a header, which may be a method's author, and the text without it."""
    index = phrase_index_of(vocabulary)
    later_words = split_words(normalise(text, index.known_words))[1:]
    unknown = [word for word in later_words if word.key.isalpha() and word.key not in index.known_words]
    if len(unknown) != 1:
        return None, text
    (word,) = unknown
    if not word.typed.istitle() or len(word.typed) < _MIN_LETTERS_IN_AUTHOR or word.is_piece or word.follows_operator:
        return None, text
    return word.typed, text.replace(word.typed, " ")


def context_in(text: str, vocabulary: Vocabulary, *, has_names: bool = True) -> Context:
    """With `has_names`, the "organic" of "organic matter" is a part of that name, and no form."""
    if not text:
        return Context()
    index = phrase_index_of(vocabulary)
    ratio, text = split_off_ratio(normalise(text, index.known_words))
    phrases = tuple(index.scan(split_words(text), with_names=has_names))
    units = [unit for unit in _meanings(phrases, Role.UNIT) if not vocabulary.is_unit_of("length", unit)]
    return Context(
        forms=frozenset(_meanings(phrases, Role.FORM)),
        methods=_meanings(phrases, Role.METHOD),
        details=(ratio,) if ratio else (),
        unit=units[-1] if units else None,
        qualifiers=frozenset(_meanings(phrases, Role.QUALIFIER)),
    )


def is_no_value(qualifiers: frozenset[str]) -> bool:
    """Whether these qualifiers make a column something else than the property. "Mean ± SD" heads the property."""
    return "stock" in qualifiers or ("spread" in qualifiers and "mean" not in qualifiers)


def _meanings(phrases: tuple[Phrase, ...], role: Role) -> tuple[str, ...]:
    return tuple(dict.fromkeys(phrase.meaning for phrase in phrases if phrase.role == role))


class _Sorter:
    """Sorts the phrases of one reading into the parts of a header, and refuses a reading that makes no sense."""

    def __init__(self, phrases: tuple[Phrase, ...], text: str, vocabulary: Vocabulary) -> None:
        self.phrases = phrases
        self.text = text
        self.vocabulary = vocabulary
        self.forms = frozenset(_meanings(phrases, Role.FORM))
        self.methods = _meanings(phrases, Role.METHOD)
        self.qualifiers = frozenset(_meanings(phrases, Role.QUALIFIER))
        self.numbers = [phrase.meaning for phrase in phrases if phrase.role == Role.NUMBER]

    def parts(self, ratio: str | None, size: ParticleSize | None) -> Iterator[HeaderParts]:
        """Yields the parts, or nothing."""
        name = self._name(size)
        if name is None or not self._has_one_subject(name) or not self._is_value():
            return
        if "mean" in self.qualifiers and self._is_medium_class(name):
            return
        details = [ratio] if ratio else []
        if size:
            if not self.vocabulary.field(name.meaning).sizes:
                return
            name = Phrase(Role.FIELD, size.field)  # the size is more exact than a name such as "sand"
            details.append(f"{size.limits} mm")
        parts = HeaderParts(
            name._replace(follows_operator=False),
            forms=self.forms,
            methods=self.methods,
            details=tuple(details),
            units=_meanings(self.phrases, Role.UNIT),
        )
        is_property = name.meaning not in self.vocabulary.fields
        numbered = self._with_number(parts) if is_property else self._as_other_field(parts)
        if numbered:
            yield numbered

    def _name(self, size: ParticleSize | None) -> Phrase | None:
        """The name that covers all the others, as "Nitrate-N" covers "N". A size or a method may stand for one."""
        names = [phrase for phrase in self.phrases if phrase.role in NAME_ROLES]
        if not names and size:
            return Phrase(Role.FIELD, size.field)
        if not names:
            implied = (self.vocabulary.methods[method].substance for method in self.methods)
            return next((Phrase(Role.SUBSTANCE, substance) for substance in implied if substance), None)
        meanings = {name.meaning for name in names}
        for name in sorted(names, key=lambda name: NAME_ROLES.index(name.role)):
            entry = self.vocabulary.substances.get(name.meaning) if _is_substance(name) else None
            if meanings <= {name.meaning, *(entry or self.vocabulary.field(name.meaning)).absorbs}:
                return name
        return None

    def _has_one_subject(self, name: Phrase) -> bool:
        """False for a ratio or a sum, such as "Ca/Al" or "organic C/total C", and for another field's companions."""
        for phrase in self.phrases:
            if phrase.role == Role.OTHER_SUBSTANCE:
                return False
            if phrase.role == Role.COMPANION and phrase.meaning != name.meaning:
                return False
            if phrase.follows_operator and (phrase.needs_capitals or phrase.role in (Role.FORM, Role.SYMBOL)):
                return False
        return True

    def _is_value(self) -> bool:
        """False for a column of deviations, stocks, flags or methods. "Olsen method" only names the method."""
        if is_no_value(self.qualifiers) or "flag" in self.qualifiers:
            return False
        return "method" not in self.qualifiers or bool(self.methods)

    def _is_medium_class(self, name: Phrase) -> bool:
        """True of "arena media", which is medium sand and not the mean of the sand."""
        medium_words = {word for typed in self.vocabulary.parts.medium for word in tokens(typed)}
        return name.meaning in _FRACTIONS_WITH_CLASSES and not medium_words.isdisjoint(tokens(self.text))

    def _with_number(self, parts: HeaderParts) -> HeaderParts | None:
        """A number is a method's version or a replicate's. Any other, as in "sand18" or "13C", changes the meaning."""
        numbers = list(self.numbers)
        has_versions = any(self.vocabulary.methods[method].has_versions for method in self.methods)
        if has_versions and numbers and numbers[0] in _VERSIONS:
            parts = parts._replace(version=numbers.pop(0))
        is_replicate = "replicate" in self.qualifiers or (bool(numbers) and bool(_NUMBER_IN_BRACKETS.search(self.text)))
        if len(numbers) > (1 if is_replicate else 0):
            return None
        return parts._replace(is_replicate=is_replicate and "mean" not in self.qualifiers)

    def _as_other_field(self, parts: HeaderParts) -> HeaderParts | None:
        """A label, a depth or a coordinate has no form, method or qualifier."""
        has_property_filler = any(phrase.role == Role.PROPERTY_FILLER for phrase in self.phrases)
        if self.forms or self.methods or self.qualifiers or parts.details or has_property_filler:
            return None
        if not self.numbers:
            return parts
        if len(self.numbers) == 1 and _NUMBER_AFTER_UNDERSCORE.search(self.text):
            return parts._replace(column_number=self.numbers[0])
        return None


def _is_substance(name: Phrase) -> bool:
    return name.role in (Role.SUBSTANCE, Role.SYMBOL)
