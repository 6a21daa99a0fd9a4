"""Finds the particle size in the header of a texture fraction, such as "<0.002 mm" or "2-50 µm"."""

import re
from functools import lru_cache
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary

PARTICLE_SIZE = re.compile(
    r"(?<![\w.])"
    r"(?:(?P<sign>[<>]) ?|(?P<first>\d+(?:\.\d+)?) ?(?:mm)? ?- ?)"
    r"(?P<last>\d+(?:\.\d+)?)(?: ?(?:[mc]m|(?P<microns>[μu]m)))?"
    r"(?![\w.])"
)
_MICRONS_PER_MM = 1000


class ParticleSize(NamedTuple):
    """A size that names a texture fraction."""

    field: str
    typed: str
    limits: str  # in mm, such as "0.002-0.02"
    is_in_microns: bool


@lru_cache(maxsize=4096)  # every depth in a table is asked about
def find_particle_size(text: str, vocabulary: Vocabulary) -> ParticleSize | None:
    """The first size in the text, if it is a fraction's. The text must have points as its decimal marks."""
    size = PARTICLE_SIZE.search(text)
    if size is None:
        return None
    limits = _limits_in_mm(size)
    field = _fields_by_limits(vocabulary).get(limits)
    return ParticleSize(field, size[0], limits, is_in_microns=bool(size["microns"])) if field else None


@lru_cache(maxsize=8)
def _fields_by_limits(vocabulary: Vocabulary) -> dict[str, str]:
    fields = {}
    for name, field in vocabulary.properties.items():
        for size_text in field.sizes:
            if size := PARTICLE_SIZE.fullmatch(size_text):
                fields[_limits_in_mm(size)] = name
    return fields


def _limits_in_mm(size: re.Match[str]) -> str:
    divisor = _MICRONS_PER_MM if size["microns"] else 1
    limits = sorted(float(limit) / divisor for limit in size.group("first", "last") if limit)
    return (size["sign"] or "") + "-".join(f"{limit:g}" for limit in limits)
