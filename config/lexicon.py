"""Loads the vocabulary: the data files in `vocabulary/`, and a project's own additions."""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from soilbook.config.language import say
from soilbook.config.spelling import latin
from soilbook.config.toml_files.reading import TomlFile, read_toml
from soilbook.config.toml_files.value_errors import main_problem

FOLDER = Path(__file__).parent / "vocabulary"
NO_LIMITS = (float("-inf"), float("inf"))
LIMIT_KEYS = ("possible", "plausible", "usual")
_PERCENT_PER_CENTIGRAM_IN_KG = 0.001  # 1 cmol/kg of a cation is its equivalent weight in cg/kg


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
    ambiguous: tuple[str, ...] = ()  # those of the `weak` spellings whose other meaning has values just like these
    names: tuple[str, ...] = ()  # as a part of a header; the `spellings` count too
    weak_names: tuple[str, ...] = ()  # parts that can also mean something else
    beside: tuple[str, ...] = ()  # a weak name counts only in a table that has one of these properties
    initials: tuple[str, ...] = ()  # headers that count only if the table's arithmetic bears them out
    companions: tuple[str, ...] = ()  # words that may stand beside this field's name, and change nothing
    absorbs: tuple[str, ...] = ()  # substances and properties that its header may name too, as in "Nitrate-N ppm N"
    forms: tuple[str, ...] = ()  # those of parts.toml that may stand beside its name; "total" always may
    usual: tuple[float, float] = NO_LIMITS  # where a column's median lies; it tells units and forms apart
    common_up_to: float = float("inf")  # a column with a larger median and no stated unit may be in a smaller unit
    equivalent_weight: float | None = None  # of a cation, in g per mol of charge
    pattern: re.Pattern[str] | None = None  # how the values of a text property start

    @property
    def caption(self) -> str:
        """The translated title, with the unit."""
        return f"{say(self.title)} ({self.unit})" if self.unit else say(self.title)

    def is_possible(self, value: float) -> bool:
        return self.possible[0] <= value <= self.possible[1]

    def is_plausible(self, value: float) -> bool:
        return self.plausible[0] <= value <= self.plausible[1] and self.is_possible(value)


class Substance(BaseModel):
    """An element, or something else whose property depends on the form, the method and the unit in the header."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    names: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()
    absorbs: tuple[str, ...] = ()  # substances that its header may name too, as in "Phosphorus (P2O5)"
    forms: dict[str, str] = {}  # the property of each form
    by_method: dict[str, str] = {}  # the methods that have a property of their own
    unstated: tuple[str, ...] = ()  # the properties that a header with no form may mean
    is_ambiguous: bool = False  # with no form, not even the values show which property is meant
    needs_unit: bool = False  # with neither form nor unit, it means nothing
    company: int = 0  # its bare symbol counts only in a table with so many other elements
    oxide_property: str | None = None  # of an oxide: the one property that counts the oxide, and not the element
    element_share: float = 1.0  # of an oxide, by mass


class Method(BaseModel):
    """A method of analysis, as headers name it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    spellings: tuple[str, ...] = ()
    capitals: tuple[str, ...] = ()
    form: str | None = None
    of: tuple[str, ...] = ()
    has_versions: bool = False  # as Bray 1 and Bray 2
    substance: str | None = None  # what is meant by a header that names only the method


class CodeSystem(BaseModel):
    """The coded headers of one soil database. Each code has its field, and then perhaps its unit and its method."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    unique: dict[str, tuple[str, ...]] = {}
    shared: dict[str, tuple[str, ...]] = {}
    misleading: tuple[str, ...] = ()  # codes that look like the name of a property, and mean something else


class PartWords(BaseModel):
    """The words that stand beside a name in a header. parts.toml explains each list."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    filler: tuple[str, ...]
    other_substances: tuple[str, ...]
    anions: tuple[str, ...]
    oxides: tuple[str, ...]
    rock_elements: tuple[str, ...]
    medium: tuple[str, ...]
    forms: dict[str, tuple[str, ...]]
    qualifiers: dict[str, tuple[str, ...]]
    legend: dict[str, tuple[str, ...]]
    units: dict[str, dict[str, float]]


class Vocabulary(BaseModel):
    """All the headers, units and words that soilbook understands. Each attribute is one file in `vocabulary/`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    fields: dict[str, Field]  # those that are not properties
    properties: dict[str, Field]
    units: dict[str, dict[str, float]]  # for each quantity, the size of each unit
    words: dict[str, tuple[str, ...]]  # for each meaning, such as "page", the words that have it
    substances: dict[str, Substance]
    methods: dict[str, Method]
    codes: dict[str, CodeSystem]
    parts: PartWords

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
        given_size = _unit_sizes(self, field.quantity).get(unit_key(unit))
        if given_size is None and field.equivalent_weight:
            given_size = self._size_by_equivalent_weight(field.quantity, unit, field.equivalent_weight)
        standard_size = _unit_sizes(self, field.quantity).get(unit_key(field.unit))
        return given_size / standard_size if given_size and standard_size else None

    def is_unit_of(self, quantity: str, unit: str | None) -> bool:
        return unit is not None and unit_key(unit) in _unit_sizes(self, quantity)

    def is_percent(self, unit: str | None) -> bool:
        """Whether the unit is one of the spellings of per cent."""
        return unit is not None and _unit_sizes(self, "mass").get(unit_key(unit)) == 1

    def _size_by_equivalent_weight(self, quantity: str, unit: str, equivalent_weight: float) -> float | None:
        """The size of a unit of mass among the units of charge, or the reverse."""
        percent_per_cmol_kg = equivalent_weight * _PERCENT_PER_CENTIGRAM_IN_KG
        if quantity == "charge" and self.is_unit_of("mass", unit):
            return _unit_sizes(self, "mass")[unit_key(unit)] / percent_per_cmol_kg
        if quantity == "mass" and self.is_unit_of("charge", unit):
            return _unit_sizes(self, "charge")[unit_key(unit)] * percent_per_cmol_kg
        return None


@lru_cache(maxsize=128)
def _unit_sizes(vocabulary: Vocabulary, quantity: str) -> dict[str, float]:
    sizes = vocabulary.parts.units.get(quantity, {}) | vocabulary.units.get(quantity, {})
    return {unit_key(unit): size for unit, size in sizes.items()}


def tokens(text: str) -> list[str]:
    """Splits a header into runs of letters, runs of digits, and per-cent or per-mille signs."""
    return re.findall(r"[^\W\d_]+|\d+|[%‰]", latin(text))


@lru_cache(maxsize=1024)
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
    standard = _read_standard_files()
    _drop_limits_in_other_units(standard["properties"], additions.data.get("properties"))
    data = _merged(standard, additions.data)
    _add_missing_titles(data["properties"])
    try:
        return Vocabulary.model_validate(data)
    except ValidationError as error:
        raise additions.error_for(main_problem(error), Vocabulary) from error


def _drop_limits_in_other_units(standard: dict[str, Any], added: Any) -> None:
    """A project that gives a standard property another unit has no use for limits in the standard unit."""
    if not isinstance(added, dict):
        return
    for name, table in added.items():
        if name not in standard or not isinstance(table, dict) or not isinstance(table.get("unit"), str):
            continue
        if unit_key(table["unit"]) != unit_key(standard[name].get("unit", "")):
            for key in (*LIMIT_KEYS, "common_up_to"):
                standard[name].pop(key, None)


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
