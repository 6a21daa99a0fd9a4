"""Reads what one line says about a profile: "Profile 101 – Gornja Gorica", "Latitude: 42°26'" or "X = 6570000"."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from soilbook.config.spelling import latin
from soilbook.ingest.formats.documents.content import Line, Text, joined
from soilbook.ingest.formats.documents.terms import Terms, is_range

_WORD = r"[^\W\d_](?:[^\W\d_]|[01](?=[^\W\d_]{1,2}\b|[^\W\d_]{2}))*"  # a scan may give "Profi1e"
_WORDS = re.compile(_WORD)
_SECTION_NUMBER = re.compile(r"\W*(?:\d+(?:\.\d+)*[.)]?\s+)?")
_CAPTION = re.compile(
    r"(?:tab(?:le|leau|ela|ella|elle|la|lica|lo)?|cuadro|quadro|cizelge)\b\.? ?(?:no\.? ?|br\.? ?)?\w"
)
_LABEL = re.compile(
    r"""\.?\s*
    (?: (?i:n[o°º]|nr|nro|n[uú]m(?:ber|ero|éro)?|br(?:oj)?|бр(?:ој)?|id) (?![^\W\d_]) \.? | [№\#] )? \s*
    (?P<colon>[:=])? \s*
    (?P<label>
        (?:[A-ZА-Я]{1,4}[ ](?=\d))? (?:[^\W\d_]+[-/._]?)? \d\w* (?:[-/._](?:\w*\d\w*|\w{1,2}\b))*
        | (?:[IVXL]+|[A-ZА-Я]) (?=\s*$|\s*[-–—:,.(])
        | (?(colon) \w[\w-]* (?=\s*$|\t) | (?!) )
    )""",
    re.VERBOSE,
)
_FURTHER_LABEL = re.compile(r"\s*(?:[,&]|\w{1,3})\s+\d+\b(?![°º.,]\d|\s*c?m\b)")  # "profiles 3 and 4"
_PLACE_AFTER_LABEL = re.compile(r"\s*[-–—,:.(]*\s*(?P<place>[^\W\d_][^\t:=;()]*?)\s*(?:[\t;()]|[.,]?$|,\s*(?=\S*\d))")
# The endings of the soil classes of the WRB and of Soil Taxonomy, which follow a label as often as a place does
_SOIL_CLASS = re.compile(
    r"(?:[aeiouy]sols?|ssolos?|zem|podzol|rendzina|solon(?:etz|ec|ch?ak)|\bsoils?|\bloam"
    r"|(?:aqu|arg|cry|fluv|hum|orth|psamm|ud|ust|xer)(?:alf|ent|ept|ert|oll|ox|ult)s?)\b"
)
_AFTER_KEY = re.compile(r"\.?(?P<bracket> ?\([^()]*\))?(?P<separator>\s*[:=]\s*|\s+)")
_END_OF_VALUE = re.compile(r"[\t;]|[,.] +[^\t,.:=]{1,30}[:=]|\s\S+:\s")
_ANGLE = (
    r"""\d{1,3}(?:[.,]\d+)? ?[°º˚⁰](?: ?\d{1,2}(?:[.,]\d+)? ?['′’´](?: ?\d{1,2}(?:[.,]\d+)? ?(?:["″”]|['′’´]{2}))?)?"""
)
_HEMISPHERE = r"([^\W\d_](?:\. ?[^\W\d_]\.)*)"
_ANGLE_PAIRS = (
    re.compile(rf"{_ANGLE} ?{_HEMISPHERE}[\s,;/]+{_ANGLE} ?{_HEMISPHERE}(?!\w)"),
    re.compile(rf"\b{_HEMISPHERE} ?{_ANGLE}[\s,;/]+{_HEMISPHERE} ?{_ANGLE}"),
)
_SURE_COORDINATE = re.compile(r"[°º˚⁰]|\d[\d ]{5}|\d[.,]\d{3}")
_COORDINATE_FIELDS = ("x", "y", "xy")
_MAX_WORDS_IN_KEY = 4
_MAX_WORDS_IN_TITLE = 6
_MAX_WORDS_IN_PLACE = 6
_MAX_INFLECTION = 2  # letters, as in "profila" or "разреза"


class LabelSource(Enum):
    """How a line names a profile."""

    HEADING = auto()  # "Profile 12", or a caption such as "Table 3. Analyses of profile 12"
    OTHER_HEADING = auto()  # "Site 12" or "Sample 12", which count where a document has no profiles
    SENTENCE = auto()  # "Profile 12 lies on a slope", which may also be about another profile
    LOST = auto()  # no line does, although the document has several profiles


class Statement(NamedTuple):
    """One fact about a profile."""

    field: str  # "label", "location", "depth", "x", "y", "xy" or "zone"
    header: str  # for the column that will hold it
    value: Text
    is_explicit: bool = True  # False if only its place in the line, or a part of its key, tells what it is
    label_source: LabelSource | None = None
    beside: tuple["Statement", ...] = ()  # of a label, the further headings in its line


class _Key(NamedTuple):
    """A field's name in a line, with the offsets of the name and of what follows it."""

    field: str
    name: str
    start: int
    value_start: int
    is_exact: bool = True


def is_caption(text: str) -> bool:
    return text[:1].isupper() and _CAPTION.match(latin(text)) is not None


def read_statements(line: Line, terms: Terms) -> list[Statement]:
    """The facts in a line. A label comes first."""
    return _LineReader(line, terms).statements()


class _LineReader:
    """One line as a single text, with tabs between its phrases, and the way back from that text to its words."""

    def __init__(self, line: Line, terms: Terms) -> None:
        self.terms = terms
        self.phrases = [phrase.words or (phrase,) for phrase in line.phrases]
        self.text = "\t".join(" ".join(word.text for word in words) for words in self.phrases)

    def statements(self) -> list[Statement]:
        keys = list(self._keys())
        ends = [key.start for key in keys[1:]] + [len(self.text)]
        keyed = [statement for key, end in zip(keys, ends) if (statement := self._value_of(key, end))]
        if not any(statement.field in _COORDINATE_FIELDS for statement in keyed):
            keyed += self._bare_coordinates()
        heading = self._heading(place_end=keys[0].start if keys else len(self.text))
        return [statement for statement in [*heading, *keyed] if statement.value.unstruck != ""]

    def _heading(self, *, place_end: int) -> list[Statement]:
        numbering = _SECTION_NUMBER.match(self.text)
        title_start = numbering.end() if numbering else 0
        if not self.text[title_start : title_start + 1].isupper():
            return []
        for start, field, label in self._labels():
            rest = self.text[label.end() :]
            if start == title_start or self.text[start - 1] == "\t":
                source = self._source_of_leading_label(field, rest)
            elif field == "label" and self._is_title(rest):
                source = LabelSource.HEADING
            else:
                continue
            statement = Statement("label", "Profile", self._excerpt(*label.span("label")), label_source=source)
            if beside := self._labels_beside(statement, after=label.end()):
                return [statement._replace(beside=beside)]
            statements = [statement]
            if source is not LabelSource.SENTENCE and start == title_start:
                statements += self._place_after_label(label.end(), place_end)
            return statements
        return []

    def _labels_beside(self, first: Statement, *, after: int) -> tuple[Statement, ...]:
        """The headings of further tables that stand side by side, as in "Profile 1     Profile 2"."""
        return tuple(
            first._replace(value=self._excerpt(*label.span("label")))
            for start, field, label in self._labels()
            if start > after and field == "label" and self.text[start - 1] == "\t" and self._starts_as_line(start)
        )

    def _starts_as_line(self, start: int) -> bool:
        """Whether the word here is also the line's first. "Profile 1     Pit 3" is about one profile."""
        return latin(self.text[start:]).split()[0] == latin(self.text).split()[0]

    def _labels(self) -> Iterator[tuple[int, str, re.Match[str]]]:
        """Each word for a profile that a label follows: its offset, its field, and the label."""
        for start, names in self._names():
            for name in names:
                label = _LABEL.match(self.text, start + len(name))
                field = self._label_field(name) if label else None
                if field and label and not _FURTHER_LABEL.match(self.text, label.end()):
                    yield start, field, label
                    break

    def _label_field(self, name: str) -> str | None:
        """Returns "label" for a sure word for a profile, and "site" for another word that may name one."""
        if self.terms.sure_field(name) == "label":
            return "label"
        if self.terms.any_field(name) in ("label", "site"):
            return "site"
        stems = [name[:-count] for count in range(1, _MAX_INFLECTION + 1) if len(name) - count > _MAX_WORDS_IN_KEY]
        is_inflected = name.isalpha() and any(self.terms.sure_field(stem) == "label" for stem in stems)
        return "label" if is_inflected else None

    @staticmethod
    def _source_of_leading_label(field: str, rest: str) -> LabelSource:
        if field != "label":
            return LabelSource.OTHER_HEADING
        goes_on_as_sentence = rest[:1] == " " and rest[1:2].islower() and len(rest.split()) > 1
        return LabelSource.SENTENCE if goes_on_as_sentence else LabelSource.HEADING

    def _is_title(self, rest: str) -> bool:
        """Whether the line is a caption, or as short as "Description of profile 12"."""
        return is_caption(self.text) or (not rest.strip() and len(self.text.split()) <= _MAX_WORDS_IN_TITLE)

    def _place_after_label(self, start: int, end: int) -> list[Statement]:
        match = _PLACE_AFTER_LABEL.match(self.text[:end].rstrip(), start)
        if match is None or not match["place"][0].isupper() or len(match["place"].split()) > _MAX_WORDS_IN_PLACE:
            return []
        if latin(match["place"]).startswith(("contin", "cont.", "nastav", "prodolz", "suite", "fortsetz")):
            return []
        if _SOIL_CLASS.search(latin(match["place"])):
            return []
        return [Statement("location", "Location", self._excerpt(*match.span("place")), is_explicit=False)]

    def _names(self) -> Iterator[tuple[int, list[str]]]:
        """Each word's offset, with the runs of words that start there, the longest first."""
        words = list(_WORDS.finditer(self.text))
        for index, first in enumerate(words):
            names = [first[0]]
            for word in words[index + 1 : index + _MAX_WORDS_IN_KEY]:
                if self.text[first.start() + len(names[0]) : word.start()] not in (" ", ". ", ".", "/", "-", ", "):
                    break
                names.insert(0, self.text[first.start() : word.end()])
            yield first.start(), names

    def _keys(self) -> Iterator[_Key]:
        if not re.search(r"[\d:=\t]", self.text):
            return
        position = 0
        for start, names in self._names():
            if start < position:
                continue
            key = next(filter(None, (self._key(start, name) for name in names)), None)
            if key:
                position = key.value_start
                yield key

    def _key(self, start: int, name: str) -> _Key | None:
        after = _AFTER_KEY.match(self.text, start + len(name))
        if after is None:
            return None
        has_separator = after["separator"] != " "
        starts_clause = re.search(r"(?:^|[\t;,.(–—-]) *$", self.text[:start]) is not None
        field = self.terms.any_field(name)
        key = _Key(field or "depth", name + (after["bracket"] or ""), start, after.end())
        if field in _COORDINATE_FIELDS:
            is_sure = field == "xy" or self.terms.sure_field(name) is not None
            is_spelt_out = is_sure and len(name) > 1
            value = self.text[after.end() :].partition("\t")[0]
            looks_right = _SURE_COORDINATE.search(value[:12]) is not None
            if has_separator:
                return key if is_spelt_out or looks_right else None
            return key if is_sure and starts_clause and looks_right else None
        if not (has_separator and starts_clause):
            return None
        if field in ("location", "depth", "zone") and self.terms.sure_field(name):
            return key
        return key._replace(is_exact=False) if field is None and self.terms.leading_field(name) == "depth" else None

    def _value_of(self, key: _Key, end: int) -> Statement | None:
        text = self.text[key.value_start : end]
        if key.field == "xy" and (pair := self._angle_pair(text)):
            return Statement(
                "xy", key.name, self._excerpt(key.value_start + pair.start(), key.value_start + pair.end())
            )
        if key.field in _COORDINATE_FIELDS:
            value = self._leading_coordinates(text if key.field == "xy" else re.split("[\t;]", text)[0])
        else:
            value = _END_OF_VALUE.split(text)[0].rstrip(" .,")
        is_another_key = ":" in value and key.field not in _COORDINATE_FIELDS
        if not any(map(str.isalnum, value)) or is_another_key or (key.field == "depth" and not is_range(value)):
            return None
        header = key.name
        if key.field == "location" or not key.is_exact:
            header = key.field.title()
        excerpt = self._excerpt(key.value_start, key.value_start + len(value))
        return Statement(key.field, header, excerpt, is_explicit=key.is_exact)

    def _leading_coordinates(self, text: str) -> str:
        """The start of the text, as far as it consists of numbers, signs and hemispheres."""
        end = 0
        for word in re.finditer(r"\S+", text):
            is_number = any(map(str.isdigit, word[0])) and not re.search(r"[^\W\d_]{4}", word[0])
            if not is_number and any(map(str.isalpha, word[0])) and not self.terms.axis_of_hemisphere(word[0]):
                break
            end = word.end()
        value = text[:end].rstrip(" \t,;/(")
        if not any(map(str.isdigit, value)):
            return ""
        return value.removesuffix(".") if value[-2:-1].isdigit() else value

    def _angle_pair(self, text: str) -> re.Match[str] | None:
        """A latitude and a longitude that stand together, each with its hemisphere."""
        for pattern in _ANGLE_PAIRS:
            for pair in pattern.finditer(text):
                if all(map(self.terms.axis_of_hemisphere, pair.groups())) and pair[1] != pair[2]:
                    return pair
        return None

    def _bare_coordinates(self) -> list[Statement]:
        pair = self._angle_pair(self.text)
        return [Statement("xy", "Coordinates", self._excerpt(*pair.span()), is_explicit=False)] if pair else []

    def _excerpt(self, start: int, end: int) -> Text:
        """A part of the line, with the box of the words that it touches."""
        parts = []
        offset = 0
        for words in self.phrases:
            for word in words:
                if offset < end and start < offset + len(word.text):
                    parts.append(_part_of(word, max(start - offset, 0), end - offset))
                offset += len(word.text) + 1
        return joined(parts)


def _part_of(word: Text, start: int, end: int) -> Text:
    """A part of a scanned word keeps only a doubt that is about that part."""
    part = word.text[start:end]
    if part == word.text:
        return word
    unstruck = "" if word.unstruck is not None and part not in word.unstruck else None
    if not word.second_reading:
        return Text(part, word.box, second_reading=word.second_reading, unstruck=unstruck)
    return Text(part, word.box, second_reading=_second_reading_of_part(word, start, part), unstruck=unstruck)


def _second_reading_of_part(word: Text, start: int, part: str) -> str | None:
    """The part with the numbers of the word's second reading. Empty if the two readings cannot be lined up."""
    other_numbers = re.findall(r"\d+", word.second_reading or "")
    if len(other_numbers) != len(re.findall(r"\d+", word.text)):
        return "" if any(map(str.isdigit, part)) else None
    numbers_in_part = iter(other_numbers[len(re.findall(r"\d+", word.text[:start])) :])
    reading = re.sub(r"\d+", lambda number: next(numbers_in_part, number[0]), part)
    return None if reading == part else reading
