"""Looks a header's words up in the vocabulary, and says which role each run of them can play."""

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from soilbook.config.lexicon import Field, Vocabulary, tokens
from soilbook.ingest.tables.headers.words import Word

_MAX_WORDS_IN_PHRASE = 8
_MAX_WORDS_IN_HEADER = 20
_MIN_LETTERS_FOR_TYPO = 7
_MIN_LETTERS_IN_AFFIX = 3
_SHORT_WORD = 2  # a word of so few letters often means something else
_ROMAN_NUMERALS = {"i": "1", "ii": "2", "iii": "3"}
_NO_FILLER_HERE = ("l", "d")  # in "mg/l" and "d15N"


class Role(Enum):
    """What a phrase does in a header."""

    FIELD = auto()
    WEAK_FIELD = auto()
    SUBSTANCE = auto()
    SYMBOL = auto()
    OTHER_SUBSTANCE = auto()
    FORM = auto()
    METHOD = auto()
    COMPANION = auto()
    UNIT = auto()
    QUALIFIER = auto()
    NUMBER = auto()
    FILLER = auto()  # beside any field
    PROPERTY_FILLER = auto()


NAME_ROLES = (Role.FIELD, Role.WEAK_FIELD, Role.SUBSTANCE, Role.SYMBOL)
_FILLER_ROLES = (Role.FILLER, Role.PROPERTY_FILLER)
_AFFIX_ROLES = (Role.FORM, Role.METHOD, Role.UNIT, Role.PROPERTY_FILLER)


class Phrase(NamedTuple):
    """One meaning of one or more words."""

    role: Role
    meaning: str  # the field, substance, form, method, unit or qualifier; for a companion, its field
    needs_capitals: bool = False
    follows_operator: bool = False


class PhraseIndex:
    """All the phrases of one vocabulary, by their words run together. Get it from `phrase_index_of`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.known_words: set[str] = set()
        self._phrases: dict[str, list[Phrase]] = {}
        self._add_substances(vocabulary)
        self._add_methods_and_forms(vocabulary)
        self._add_fields(vocabulary)
        self._add_units_and_qualifiers(vocabulary)
        self._add_fillers(vocabulary)
        self._long_keys = [key for key in self._phrases if len(key) >= _MIN_LETTERS_FOR_TYPO - 1]

    def _add(self, spellings: Iterable[str], phrase: Phrase) -> None:
        for spelling in spellings:
            words = tokens(spelling)
            self.known_words.update(words)
            phrases = self._phrases.setdefault("".join(words), [])
            if phrase not in phrases:
                phrases.append(phrase)

    def _add_substances(self, vocabulary: Vocabulary) -> None:
        for name, substance in vocabulary.substances.items():
            self._add(substance.names, Phrase(Role.SUBSTANCE, name))
            self._add(substance.symbols, Phrase(Role.SYMBOL, name))
        self._add(vocabulary.parts.other_substances, Phrase(Role.OTHER_SUBSTANCE, ""))

    def _add_methods_and_forms(self, vocabulary: Vocabulary) -> None:
        for name, method in vocabulary.methods.items():
            self._add(method.spellings, Phrase(Role.METHOD, name))
            self._add(method.capitals, Phrase(Role.METHOD, name, needs_capitals=True))
        for form, spellings in vocabulary.parts.forms.items():
            self._add(spellings, Phrase(Role.FORM, form))

    def _add_fields(self, vocabulary: Vocabulary) -> None:
        """A whole spelling such as "nitrogen" or "P2O5" is left to its substance, which can take other forms."""
        taken = set(self._phrases)
        oxides = {substance.oxide_property for substance in vocabulary.substances.values()}
        for name, field in (vocabulary.fields | vocabulary.properties).items():
            if field.derived or name in oxides:
                continue
            sure = [
                spelling for spelling in field.spellings if name in vocabulary.fields or _key(spelling) not in taken
            ]
            # In Latin letters, a Cyrillic word as short as "ил" is another word.
            sure = [spelling for spelling in sure if spelling.isascii() or len(spelling) > _SHORT_WORD]
            sure += field.names
            weak = list(field.weak_names)
            if name in vocabulary.properties or name == "label":
                weak += [spelling for spelling in field.weak if _key(spelling) not in taken or _is_acronym(spelling)]
            self._add(_in_either_order(sure, field), Phrase(Role.FIELD, name))
            self._add(_in_either_order(weak, field), Phrase(Role.WEAK_FIELD, name))
            self._add(field.companions, Phrase(Role.COMPANION, name))

    def _add_units_and_qualifiers(self, vocabulary: Vocabulary) -> None:
        for units in (*vocabulary.units.values(), *vocabulary.parts.units.values()):
            for unit in units.keys() - {"in"}:
                with_exponent = [f"{unit}-1"] if "/" in unit else []
                self._add([unit, *with_exponent], Phrase(Role.UNIT, unit))
        for qualifier, spellings in vocabulary.parts.qualifiers.items():
            self._add(spellings, Phrase(Role.QUALIFIER, qualifier))
        for numeral, digit in _ROMAN_NUMERALS.items():
            self._add([numeral], Phrase(Role.NUMBER, digit))

    def _add_fillers(self, vocabulary: Vocabulary) -> None:
        """A filler of whole headers, such as "available", may have a role of its own here."""
        telling_roles = (Role.FORM, Role.METHOD, Role.QUALIFIER, Role.SYMBOL)
        for word in vocabulary.words["filler"]:
            roles = [phrase.role for phrase in self._phrases.get(_key(word), ())]
            if word not in _NO_FILLER_HERE and not any(role in telling_roles for role in roles):
                self._add([word], Phrase(Role.FILLER, ""))
        self._add(vocabulary.parts.filler, Phrase(Role.PROPERTY_FILLER, ""))

    def is_name(self, word: str) -> bool:
        """Whether a word, in lower-case Latin letters, names a field or a chemical substance."""
        return any(phrase.role in (*NAME_ROLES, Role.OTHER_SUBSTANCE) for phrase in self._phrases.get(word, ()))

    def readings(self, words: list[Word]) -> Iterator[tuple[Phrase, ...]]:
        """Every way to read all the words as phrases, with long phrases first."""
        if len(words) > _MAX_WORDS_IN_HEADER:
            return
        words = [piece for word in words for piece in self._split_compound(word)]
        # Going from the end keeps only the phrases that lead to it, so no reading is followed into a dead end.
        steps: dict[int, list[tuple[Phrase, int]]] = {len(words): []}
        for start in reversed(range(len(words))):
            if onward := [(phrase, end) for phrase, end in self._phrases_at(words, start) if end in steps]:
                steps[start] = onward
        if words and 0 in steps:
            yield from _paths(steps, start=0)

    def scan(self, words: list[Word], *, with_names: bool) -> Iterator[Phrase]:
        """The phrases in a text of any words, from left to right. Short words count only in capitals or as units."""
        start = 0
        while start < len(words):
            next_start = start + 1
            for phrase, end in self._phrases_at(words, start):
                typed = "".join(word.typed for word in words[start:end])
                is_short = len(typed) <= _SHORT_WORD and not typed.isupper() and phrase.role != Role.UNIT
                if is_short or phrase.role == Role.COMPANION or (phrase.role in NAME_ROLES and not with_names):
                    continue
                yield phrase
                next_start = end
                break
            start = next_start

    def corrected(self, word: Word) -> Word:
        """The name that a long, unknown word misses by one letter, unless it is as near to any other phrase."""
        if word.typed == "AI":  # in many fonts, a capital I looks like the l of aluminium
            return word._replace(typed="Al", key="al")
        if len(word.key) < _MIN_LETTERS_FOR_TYPO or word.key in self.known_words:
            return word
        near_keys = process.extract(word.key, self._long_keys, scorer=OSA.distance, score_cutoff=1, limit=None)
        meanings = {self._phrases[key][0] for key, _, _ in near_keys}
        if len(meanings) == 1 and meanings.pop().role in (Role.FIELD, Role.SUBSTANCE, Role.FORM):
            return word._replace(key=near_keys[0][0])
        return word

    def _phrases_at(self, words: list[Word], start: int) -> Iterator[tuple[Phrase, int]]:
        """The phrases that start at a word, each with the index of the word after it."""
        first = words[start]
        for end in range(min(len(words), start + _MAX_WORDS_IN_PHRASE), start, -1):
            span = words[start:end]
            for phrase in self._phrases.get("".join(word.key for word in span), ()):
                if _is_typed_as_needed(phrase, span):
                    yield phrase._replace(follows_operator=first.follows_operator), end
        if first.key.isdecimal():
            yield Phrase(Role.NUMBER, first.key), start + 1

    def _split_compound(self, word: Word) -> list[Word]:
        """Splits an unknown word such as "olsenp", "Ktot" or "Tongehalt" into a name and what is joined to it."""
        if word.key in self.known_words or word.key in self._phrases:
            return [word]
        for cut in range(1, len(word.key)):
            front = word.key[:cut]
            back = word.key[cut:]
            is_plural = back == "s"
            if (self.is_name(front) and self._is_affix(back)) or (self._is_affix(front) and self.is_name(back)):
                return [word] if is_plural else [word._replace(typed=front, key=front), Word(back, back)]
        return [word]

    def _is_affix(self, key: str) -> bool:
        if len(key) < _MIN_LETTERS_IN_AFFIX:
            return False
        return any(phrase.role in _AFFIX_ROLES and not phrase.needs_capitals for phrase in self._phrases.get(key, ()))


phrase_index_of = lru_cache(maxsize=8)(PhraseIndex)


def _key(spelling: str) -> str:
    return "".join(tokens(spelling))


def _is_acronym(spelling: str) -> bool:
    """Such as "MO" for organic matter, which also spells an element."""
    return len(spelling) > 1 and spelling.isalpha() and spelling.isupper()


def _in_either_order(names: list[str], field: Field) -> Iterator[str]:
    """Both "depth bot" and "bot depth". In the name of a ratio, which has no unit, the order matters."""
    is_ratio = field.type == "number" and not field.unit
    for name in names:
        yield name
        words = name.split()
        if len(words) == 2 and min(map(len, words)) > _SHORT_WORD and not is_ratio:
            yield " ".join(reversed(words))


def _is_typed_as_needed(phrase: Phrase, span: list[Word]) -> bool:
    first = span[0]
    if phrase.needs_capitals:
        return len(span) == 1 and first.typed.isupper()
    if phrase.role == Role.SYMBOL:  # "CaMg" has fallen into "Ca" and "Mg", but "NCa" into "N", "C" and "a"
        return len(span) == 1 or (all(word.is_piece for word in span) and span[-1].typed.islower())
    if phrase.role in _FILLER_ROLES and len(span) == 1 and len(first.key) <= _SHORT_WORD:
        is_symbol = first.typed.isupper() and len(first.key) == 1  # such as V or U
        return not first.is_piece and not is_symbol and first.typed != "As"
    return not (phrase.meaning == "mg %" and first.typed == "Mg")


def _paths(steps: dict[int, list[tuple[Phrase, int]]], start: int) -> Iterator[tuple[Phrase, ...]]:
    if not steps[start]:
        yield ()
    for phrase, end in steps[start]:
        for rest in _paths(steps, end):
            yield phrase, *rest
