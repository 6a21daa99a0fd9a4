"""Tells from a header's text which field a column may be, and in which unit."""

import re
from functools import cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from soilbook.config.lexicon import Vocabulary, tokens, unit_key
from soilbook.config.spelling import by_shape, latin, tidy
from soilbook.ingest.cells.inches import unit_in_header
from soilbook.ingest.tables.axis_headers import axis_named

STATED, SURE, WEAK, PARTIAL, TYPO = range(5)
QUALIFIED = 1  # the order of an axis such as "Lat (S)", which gives way to a plain "Latitude"
_SIZE = re.compile(r"(?<![\w.])(?:([<>]) ?|(\d+(?:\.\d+)?) ?(?:mm)? ?- ?)(\d+(?:\.\d+)?)(?: ?[mc]m)?(?![\w.])")
_LOOK_ALIKE = str.maketrans("0l1", "oii")


class Match(NamedTuple):
    rank: int  # the lower, the surer
    order: int  # among weak spellings, the earlier in the vocabulary wins
    field: str
    unit: str | None


class Heading(NamedTuple):
    """A column's header: its lines from top to bottom, and a line of its neighbour's that may span it."""

    lines: tuple[str, ...]
    group: str | None = None
    grouped: bool = False  # the top line is a title over several columns

    @property
    def text(self) -> str:
        return " ".join(self.lines)


def _size_key(match: re.Match[str]) -> str:
    ends = sorted(float(end) for end in match.group(2, 3) if end)
    return (match[1] or "") + "-".join(f"{end:g}" for end in ends)


def _keys(words: list[str]) -> tuple[str, str]:
    """The words joined as they stand, and in any order."""
    return "".join(words).translate(_LOOK_ALIKE), " ".join(sorted(word.translate(_LOOK_ALIKE) for word in words))


class Matcher:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._filler = {token for word in vocabulary.words["filler"] for token in tokens(word)} - {"84"}
        self._units = {unit_key(unit): unit for units in vocabulary.units.values() for unit in units}
        del self._units["in"]  # mostly a filler, as in "pH in water"; see `with_length_unit`
        self._names: dict[str, list[tuple[int, int, str]]] = {}
        self._spellings: dict[str, tuple[str, list[str]]] = {}
        self._sizes: dict[str, str] = {}
        self._own_units: dict[str, str] = {}
        for name, field in (vocabulary.fields | vocabulary.properties).items():
            if field.derived:
                continue
            self._own_units["".join(tokens(name))] = name
            for rank, spellings in ((SURE, field.spellings), (WEAK, field.weak)):
                for order, spelling in enumerate(spellings):
                    words = self._meaningful(tokens(spelling))
                    for key in set(_keys(words)):
                        self._names.setdefault(key, []).append((rank, order * (rank == WEAK), name))
                    if rank == SURE:
                        self._spellings["".join(words)] = name, words
            for size in field.sizes:
                if match := _SIZE.fullmatch(size):
                    self._sizes[_size_key(match)] = name
        self._known_words = {word for _, words in self._spellings.values() for word in words if len(word) > 2}
        self._cache: dict[tuple[str, bool], list[Match]] = {}

    def _meaningful(self, words: list[str]) -> list[str]:
        return [word for word in words if word not in self._filler] or words

    def split_unit(self, text: str) -> tuple[list[str], str | None]:
        """The header's words without its unit, and the unit."""
        words = tokens(re.sub(r"(?i)wgs ?84", "", text))
        for length in range(min(len(words), 5), 0, -1):
            for start in range(len(words) - length, -1, -1):
                unit = self._units.get(" ".join(words[start : start + length]).removesuffix(" 1"))
                if unit and not (unit == "m" and words[start + 1 : start + 2] in (["kcl"], ["cacl"])):
                    return words[:start] + words[start + length :], unit
        return words, None

    def is_unit(self, text: str) -> bool:
        words, unit = self.split_unit(text)
        return words == ["in"] or (unit is not None and all(word in self._filler for word in words))

    def with_length_unit(self, match: Match, heading: Heading) -> Match:
        """Adds the unit of a depth that is headed "(in)" or with a mark for inches or feet."""
        if match.unit or self.vocabulary.field(match.field).quantity != "length":
            return match
        return match._replace(unit=unit_in_header((heading.group, *heading.lines) if heading.group else heading.lines))

    def is_size(self, text: str) -> bool:
        size = _SIZE.fullmatch(latin(text).replace(",", "."))
        return size is not None and _size_key(size) in self._sizes

    def match_text(self, text: str, typos: bool = False) -> list[Match]:
        if (text, typos) not in self._cache:
            # A Cyrillic word is read by its sound if that makes a known word, and else by its shape.
            mixed = re.sub(
                r"[^\W\d_]+",
                lambda word: word[0] if latin(word[0]) in self._known_words | self._filler else by_shape(word[0]),
                tidy(text),
            )
            readings = dict.fromkeys((text, mixed) if text.isascii() else (mixed, text))
            self._cache[text, typos] = next(filter(None, (self._match(reading, typos) for reading in readings)), [])
        return self._cache[text, typos]

    def _match(self, text: str, typos: bool) -> list[Match]:
        if name := self._own_units.get("".join(tokens(text))):
            rank = WEAK if name in ("zone", "xy") else SURE  # as headers, these often mean something else
            return [Match(rank, 0, name, self.vocabulary.field(name).unit if "_" in name.removeprefix("ph_") else None)]
        text, by_size = re.sub(r"(?<=\d),(?=\d)", ".", latin(text)), None
        text = re.sub(r"\b1 ?: ?(?:2\.5|1|2|5|10)\b", " ", text)  # the soil-to-water ratio
        if (size := _SIZE.search(text)) and (by_size := self._sizes.get(_size_key(size))):
            text = text.replace(size[0], " ")
        words, unit = self.split_unit(text)
        words = [] if by_size and set(words) <= self._filler else self._meaningful(words)
        found = sorted({entry for key in _keys(words) for entry in self._names.get(key, ())})
        if by_size and (not words or found):
            found = [(SURE, 0, by_size)]
        elif not found and typos and (name := self._misspelt(words)):
            found = [(TYPO, 0, name)]
        return [Match(*entry, unit) for entry in found if self._takes(entry[2], unit)]

    def _takes(self, name: str, unit: str | None) -> bool:
        field = self.vocabulary.field(name)
        if unit is None or (field.type == "coordinate" and unit == "m"):
            return True
        return self.vocabulary.factor(field, unit) is not None

    def _misspelt(self, words: list[str]) -> str | None:
        typed = "".join(words)
        names = set()
        for spelling, distance, _ in process.extract(typed, list(self._spellings), scorer=OSA.distance, score_cutoff=2):
            name, right = self._spellings[spelling]
            # Symbols are never typos: total P is not total N, and inorganic is not organic.
            same_symbols = [word for word in words if len(word) < 3] == [word for word in right if len(word) < 3]
            close = distance == 1 and (len(spelling) >= 5 or sorted(typed) == sorted(spelling)) and len(typed) >= 4
            if same_symbols and (close or (len(spelling) >= 12 and typed[0] == spelling[0])):
                names.add(name)
        return names.pop() if len(names) == 1 else None

    def match(self, heading: Heading) -> list[Match]:
        """The fields that a stacked header may name, the likeliest first."""
        return [self.with_length_unit(match, heading) for match in self._match_lines(heading)]

    def _match_lines(self, heading: Heading) -> list[Match]:
        lines = heading.lines
        spanned = (heading.group, *lines) if heading.group else lines
        for stack in (spanned, lines):
            if found := self.match_text(" ".join(stack)):
                return found
            if axis := axis_named(" ".join(stack), self.vocabulary):
                return [Match(SURE, QUALIFIED, axis, None)]
        # The upper lines may name a group of columns, and give its unit.
        for typos in (False, True):
            for start in range(0 if typos else 1, len(lines) + bool(heading.group)):
                if found := self.match_text(" ".join(spanned[start:]), typos):
                    break
            else:
                continue
            unit = self.split_unit(" ".join(spanned[:start]))[1]
            return [
                match._replace(
                    rank=max(match.rank, PARTIAL if start > heading.grouped else SURE),
                    unit=match.unit or (unit if self._takes(match.field, unit) else None),
                )
                for match in found
            ]
        if len(lines) > 1 and (axis := axis_named(lines[-1], self.vocabulary)):
            return [Match(SURE, QUALIFIED, axis, None)]
        return []


matcher_of = cache(Matcher)
