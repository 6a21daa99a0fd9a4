"""Takes apart the header of a coordinate's column: its axis, its part of an angle, its hemisphere and its zone."""

import re
from functools import lru_cache
from typing import NamedTuple

from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.lexicon import Vocabulary, tokens
from soilbook.config.spelling import text_key
from soilbook.ingest.cells.degrees import AXIS_OF_HEMISPHERE, normalise_angle_marks
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import split_zone_from_header
from soilbook.ingest.tables.headers.heading import Heading

_PART_OF_MARK = {"°": "degrees", "'": "minutes", '"': "seconds"}
_NOTATION = re.compile(r"(?<![a-z])(?:[dg]{2,3}\W?mm(?:\W?m+|\W?ss(?:\W?s+)?)?|[dg]ms|ddm|dmm?)(?![a-z])")
# "N/S" or "E/W", which head a column of hemispheres
_BOTH_HEMISPHERES = re.compile(
    r"(?<![^\W_])(?:n\W?s|s\W?n|e\W?[wo]|[wo]\W?e|l\W?o|north\W+south|east\W+west)(?![^\W_])"
)


class AxisHeader(NamedTuple):
    """What the header of a coordinate's column says."""

    axis: str | None = None  # "x" or "y"
    is_geographic: bool = False  # it says latitude or longitude
    part: str | None = None  # "degrees", "minutes", "seconds" or "hemisphere"
    letter: str | None = None  # a hemisphere as typed; an "S" may also stand for seconds
    zone: ZoneName | None = None
    notation: str | None = None  # such as "dms" or "dd.mmss"


def parse_axis_heading(heading: Heading, vocabulary: Vocabulary) -> AxisHeader | None:
    """Parses as many of the lower lines as are about coordinates. A blank heading gives a blank `AxisHeader`."""
    lines = heading.lines_with_group_title
    for left_out in range(max(len(lines), 1)):
        if header := parse_axis_header(" ".join(lines[left_out:]), vocabulary):
            return header
    return None


@lru_cache(maxsize=1 << 12)
def parse_axis_header(typed: str, vocabulary: Vocabulary) -> AxisHeader | None:
    """None if the header has a word that is not about coordinates."""
    if "%" in typed:
        return None
    words = words_of(vocabulary)
    axis_of_word = _axis_of_word(vocabulary)
    zone, text = split_zone_from_header(normalise_angle_marks(typed), words)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()  # LatDeg
    text = re.sub(r"wgs\W?(?:19)?84", " ", text)
    notation = _NOTATION.search(text)
    text = _NOTATION.sub(" ", text)
    text, hemisphere_pairs = _BOTH_HEMISPHERES.subn(" ", text)
    parts = {part for mark, part in _PART_OF_MARK.items() if mark in text}
    if hemisphere_pairs:
        parts.add("hemisphere")

    header = AxisHeader(zone=zone, notation=notation[0] if notation else None)
    for word in _split_into_words(text, axis_of_word):
        key = text_key(word)
        axis = axis_of_word.get(key)
        # After "Lat", an "N" is the hemisphere, although by itself it can name the axis.
        if axis and (header.axis is None or (header.axis == axis and not words.hemisphere(word))):
            header = header._replace(axis=axis, is_geographic=header.is_geographic or key in words.geographic)
        elif words.hemisphere(word) and header.letter is None:
            header = header._replace(letter=word)
        elif key in words.angle_parts:
            parts.add(words.angle_parts[key])
        elif key not in words.coordinate_filler:
            return None
    return _with_part(header, parts)


def _with_part(header: AxisHeader, parts: set[str]) -> AxisHeader:
    """A header that names degrees and further parts, as "Lat (deg min sec)" does, heads whole angles."""
    if "hemisphere" in parts:
        return header._replace(part="hemisphere")
    if len(parts) <= 1:
        return header._replace(part=next(iter(parts), None))
    if "degrees" in parts:
        return header._replace(notation=header.notation or "dms")
    return header._replace(part="minutes")


def _split_into_words(text: str, axis_of_word: dict[str, str]) -> list[str]:
    """The header's words, with an axis of two words such as "geografska širina" as one."""
    text = re.sub(r"\b(lat|long?)(deg|min|sec|[dms])\b", r"\1 \2", text)  # "latdeg" is two words
    text = re.sub(r"\b([^\W\d_])\. ?(?:([^\W\d_])\. ?)?([шд])\b", r"\1\2\3", text)  # "с. ш." is one
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", text):
        if words and text_key(words[-1] + word) in axis_of_word:
            words[-1] += word
        else:
            words.append(word)
    return words


def axis_named(typed: str, vocabulary: Vocabulary) -> str | None:
    """The axis of a header such as "Lat (S)", "Long min", "°W" or "Easting (UTM 35S)"."""
    header = parse_axis_header(typed, vocabulary)
    if header is None:
        return None
    if header.axis or header.letter is None:
        return header.axis
    # A letter alone proves nothing: N is also nitrogen.
    is_cyrillic_abbreviation = header.letter[1:].endswith(("ш", "д"))  # "с. ш." is "northern latitude"
    says_degrees = header.part == "degrees" and not re.fullmatch(r"[a-z]\W?[A-Z]\W*", typed)  # "gS" is coarse sand
    if says_degrees or header.zone or "utm" in tokens(typed) or is_cyrillic_abbreviation:
        return AXIS_OF_HEMISPHERE[words_of(vocabulary).hemisphere(header.letter) or ""]
    return None


@lru_cache(maxsize=8)
def _axis_of_word(vocabulary: Vocabulary) -> dict[str, str]:
    fields = {axis: vocabulary.field(axis) for axis in ("x", "y")}
    return {text_key(word): axis for axis, field in fields.items() for word in (*field.spellings, *field.names)}
