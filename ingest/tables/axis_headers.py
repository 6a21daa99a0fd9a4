"""What the header of a coordinate's column says: its axis, its part of an angle, its hemisphere and its zone."""

import re
from functools import lru_cache
from typing import NamedTuple

from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.lexicon import Vocabulary, tokens
from soilbook.config.spelling import fold
from soilbook.ingest.cells.degrees import AXIS_OF, plain_marks
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import split_header

_PART_OF_MARK = {"°": "degrees", "'": "minutes", '"': "seconds"}
_NOTATION = re.compile(r"(?<![a-z])(?:[dg]{2,3}\W?mm(?:\W?m+|\W?ss(?:\W?s+)?)?|[dg]ms|ddm|dmm?)(?![a-z])")
_BOTH_SIDES = re.compile(r"(?<![^\W_])(?:n\W?s|s\W?n|e\W?[wo]|[wo]\W?e|l\W?o|north\W+south|east\W+west)(?![^\W_])")


class AxisHeader(NamedTuple):
    axis: str | None = None  # "x" or "y"
    is_geographic: bool = False  # it says latitude or longitude
    part: str | None = None  # "degrees", "minutes", "seconds" or "hemisphere"
    letter: str | None = None  # a hemisphere as typed; an "S" may also stand for seconds
    zone: ZoneName | None = None
    notation: str | None = None  # such as "dms" or "dd.mmss"


@lru_cache(maxsize=1 << 12)
def parse_axis_header(header: str, vocabulary: Vocabulary) -> AxisHeader | None:
    """None if the header has a word that is not about coordinates."""
    words = words_of(vocabulary)
    zone, text = split_header(plain_marks(header), words)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()  # LatDeg
    text = re.sub(r"wgs\W?(?:19)?84", " ", text)
    notation = _NOTATION.search(text)
    text, both_sides = _BOTH_SIDES.subn(" ", _NOTATION.sub(" ", text))
    text = re.sub(r"\b(lat|long?)(deg|min|sec|[dms])\b", r"\1 \2", text)
    text = re.sub(r"\b([^\W\d_])\. ?(?:([^\W\d_])\. ?)?([шд])\b", r"\1\2\3", text)  # с. ш.
    axes = _axis_words(vocabulary)
    found = AxisHeader(zone=zone, notation=notation[0] if notation else None)
    parts = {part for mark, part in _PART_OF_MARK.items() if mark in text}
    for word in _words(text, axes):
        key = fold(word)
        if key in axes and found.axis in (None, axes[key]) and not (found.axis and words.hemisphere(word)):
            found = found._replace(axis=axes[key], is_geographic=found.is_geographic or key in words.geographic)
        elif words.hemisphere(word) and found.letter is None:
            found = found._replace(letter=word)
        elif key in words.angle_parts:
            parts.add(words.angle_parts[key])
        elif key not in words.coordinate_filler:
            return None
    if both_sides or "hemisphere" in parts:
        return found._replace(part="hemisphere")
    if len(parts) > 1:
        return (
            found._replace(notation=found.notation or "dms") if "degrees" in parts else found._replace(part="minutes")
        )
    return found._replace(part=parts.pop() if parts else None)


def _words(text: str, axes: dict[str, str]) -> list[str]:
    """The header's words, with an axis of two words such as "geografska širina" as one."""
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", text):
        if words and fold(words[-1] + word) in axes:
            words[-1] += word
        else:
            words.append(word)
    return words


def axis_named(header: str, vocabulary: Vocabulary) -> str | None:
    """The axis of a header such as "Lat (S)", "Long min", "°W" or "Easting (UTM 35S)"."""
    found = parse_axis_header(header, vocabulary)
    if found is None:
        return None
    if found.axis or found.letter is None:
        return found.axis
    # A letter alone proves nothing: N is also nitrogen.
    if found.part == "degrees" or found.zone or "utm" in tokens(header) or found.letter[1:].endswith(("ш", "д")):
        return AXIS_OF[words_of(vocabulary).hemisphere(found.letter) or ""]
    return None


@lru_cache(maxsize=8)
def _axis_words(vocabulary: Vocabulary) -> dict[str, str]:
    return {fold(spelling): axis for axis in "xy" for spelling in vocabulary.field(axis).spellings}
