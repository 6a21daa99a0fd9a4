"""Loads the vocabulary: the data files in `vocabulary/`, and a project's own additions."""

import re
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from soilbook.config.language import say
from soilbook.config.spelling import latin
from soilbook.config.toml_files.reading import TomlFile, read_toml
from soilbook.config.toml_files.value_errors import main_problem

FOLDER = Path(__file__).parent / "vocabulary"
NO_LIMITS = (float("-inf"), float("inf"))
LIMIT_KEYS = ("possible", "plausible")


class Field(BaseModel):
    """A kind of column: a property, or something that says where a property belongs, such as a label or a depth."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    title: str
    type: Literal["number", "category", "text", "year", "depth", "limit", "coordinate"] = "number"
    unit: str = ""
    quantity: str = ""  # the table of units.toml that converts other units
    kind: Literal["MP", "C"] | None = None  # mechanical and physical, or chemical
    possible: tuple[float, float] = NO_LIMITS  # a value outside is an error
    plausible: tuple[float, float] = NO_LIMITS  # a value outside is a warning
    zero_is_missing: bool = False
    zero_is_doubtful: bool = False
    derived: bool = False  # computed from other properties, and never read
    spellings: tuple[str, ...] = ()  # headers that surely mean this field
    weak: tuple[str, ...] = ()  # headers that count only if no column has a sure one, and the values agree
    sizes: tuple[str, ...] = ()  # particle sizes in mm that name a fraction
    categories: dict[str, int] = {}  # each word's rank

    @property
    def caption(self) -> str:
        """The translated title, with the unit."""
        return f"{say(self.title)} ({self.unit})" if self.unit else say(self.title)

    def is_possible(self, value: float) -> bool:
        return self.possible[0] <= value <= self.possible[1]

    def is_plausible(self, value: float) -> bool:
        return self.plausible[0] <= value <= self.plausible[1] and self.is_possible(value)


class Vocabulary(BaseModel):
    """All the headers, units and words that soilbook understands. Each attribute is one file in `vocabulary/`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    fields: dict[str, Field]  # those that are not properties
    properties: dict[str, Field]
    units: dict[str, dict[str, float]]  # for each quantity, the size of each unit
    words: dict[str, tuple[str, ...]]  # for each meaning, such as "page", the words that have it

    def __hash__(self) -> int:  # parsers built from a vocabulary are cached by it
        return id(self)

    def field(self, name: str) -> Field:
        """The field or property of that name. An unknown column gets one without limits."""
        return self.fields.get(name) or self.properties.get(name) or Field(title=name)

    def title(self, name: str) -> str:
        """A field's title in the project's language. An unknown column's title is its header as typed."""
        if name in self.fields or name in self.properties:
            return say(self.field(name).title)
        return name

    def factor(self, field: Field, unit: str) -> float | None:
        """The factor that turns a value in `unit` into the field's unit, or None if the two cannot be converted."""
        sizes = {unit_key(name): size for name, size in self.units.get(field.quantity, {}).items()}
        given_size = sizes.get(unit_key(unit))
        standard_size = sizes.get(unit_key(field.unit))
        return given_size / standard_size if given_size and standard_size else None


def tokens(text: str) -> list[str]:
    """Splits a header into runs of letters, runs of digits, and per-cent or per-mille signs."""
    return re.findall(r"[^\W\d_]+|\d+|[%‰]", latin(text))


def unit_key(unit: str) -> str:
    """A form in which the spellings of one unit are equal, such as "g/kg" and "g kg-1"."""
    return " ".join(tokens(unit)).removesuffix(" 1")


def _read_standard_files() -> dict[str, Any]:
    return {name: read_toml(FOLDER / f"{name}.toml") for name in Vocabulary.model_fields}


@cache
def standard_vocabulary() -> Vocabulary:
    return Vocabulary(**_read_standard_files())


def load_vocabulary(path: Path | None) -> Vocabulary:
    """The standard vocabulary, extended by the project's file if it has one."""
    if path is None:
        return standard_vocabulary()
    additions = TomlFile(path)
    data = _merged(_read_standard_files(), additions.data)
    _add_missing_titles(data["properties"])
    try:
        return Vocabulary.model_validate(data)
    except ValidationError as error:
        raise additions.error_for(main_problem(error), Vocabulary) from error


def _merged(standard: dict[str, Any], additions: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged and lists of words grow. Numbers, texts and limits are replaced."""
    merged = dict(standard)
    for key, added in additions.items():
        existing = standard.get(key)
        if isinstance(existing, dict) and isinstance(added, dict):
            merged[key] = _merged(existing, added)
        elif isinstance(existing, list) and isinstance(added, list) and key not in LIMIT_KEYS:
            merged[key] = existing + added
        else:
            merged[key] = added
    return merged


def _add_missing_titles(properties: Any) -> None:
    """A property with no title takes its name. Whatever is not a table is left for validation to refuse."""
    if not isinstance(properties, dict):
        return
    for name, table in properties.items():
        if isinstance(table, dict):
            table.setdefault("title", name)
