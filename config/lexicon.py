"""Loads the vocabulary: the data files in `vocabulary/`, and a project's own additions."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import say
from soilbook.config.spelling import latin

FOLDER = Path(__file__).parent / "vocabulary"
ANY = (float("-inf"), float("inf"))


class Field(BaseModel):
    """A kind of column: a property, or something that says where a property belongs."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    title: str
    type: Literal["number", "category", "text", "year", "depth", "limit", "coordinate"] = "number"
    unit: str = ""
    quantity: str = ""
    kind: Literal["MP", "C"] | None = None
    possible: tuple[float, float] = ANY
    plausible: tuple[float, float] = ANY
    zero_is_missing: bool = False
    zero_is_doubtful: bool = False
    derived: bool = False
    spellings: tuple[str, ...] = ()
    weak: tuple[str, ...] = ()
    sizes: tuple[str, ...] = ()
    categories: dict[str, int] = {}

    @property
    def caption(self) -> str:
        return f"{say(self.title)} ({self.unit})" if self.unit else say(self.title)

    def is_possible(self, value: float) -> bool:
        return self.possible[0] <= value <= self.possible[1]

    def is_plausible(self, value: float) -> bool:
        return self.plausible[0] <= value <= self.plausible[1] and self.is_possible(value)


class Vocabulary(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    fields: dict[str, Field]
    properties: dict[str, Field]
    units: dict[str, dict[str, float]]
    words: dict[str, tuple[str, ...]]

    def __hash__(self) -> int:  # parsers built from a vocabulary are cached by it
        return id(self)

    def field(self, name: str) -> Field:
        """The entry of that name; an unknown column gets one without limits."""
        return self.fields.get(name) or self.properties.get(name) or Field(title=name)

    def title(self, name: str) -> str:
        """In the project's language, unless it is an unknown column's own header."""
        return say(self.field(name).title) if name in self.fields or name in self.properties else name

    def factor(self, field: Field, unit: str) -> float | None:
        """What turns a value in `unit` into the field's own unit, or None if nothing does."""
        sizes = {unit_key(name): size for name, size in self.units.get(field.quantity, {}).items()}
        given, own = sizes.get(unit_key(unit)), sizes.get(unit_key(field.unit))
        return given / own if given and own else None


def tokens(text: str) -> list[str]:
    """Runs of letters, runs of digits and per-cent signs."""
    return re.findall(r"[^\W\d_]+|\d+|[%‰]", latin(text))


def unit_key(unit: str) -> str:
    return " ".join(tokens(unit)).removesuffix(" 1")


def toml_text(path: Path) -> str:
    """Decodes TOML as Windows editors save it, with or without a byte-order mark."""
    data = path.read_bytes()
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(toml_text(path))
    except OSError as error:
        raise SoilbookError(f"{path} cannot be opened ({error.strerror}); check the path.") from error
    except UnicodeDecodeError as error:
        raise SoilbookError(f"{path} is not UTF-8 text; save it again with the encoding UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        hint = "write / instead of \\ in paths" if re.search(r"escape|\\|hex", str(error)) else "correct that line"
        raise SoilbookError(f"{path} is not valid TOML: {error}; {hint}.") from error


def _built_in() -> dict[str, Any]:
    return {name: read_toml(FOLDER / f"{name}.toml") for name in Vocabulary.model_fields}


@cache
def standard_vocabulary() -> Vocabulary:
    return Vocabulary(**_built_in())


def load_vocabulary(own: Path | None) -> Vocabulary:
    """The standard vocabulary, extended by the project's file if it has one."""
    if own is None:
        return standard_vocabulary()
    data, additions = _built_in(), read_toml(own)
    for name, entry in additions.get("properties", {}).items():
        if name not in data["properties"] and isinstance(entry, dict):
            entry.setdefault("title", name)
    try:
        return Vocabulary(**_extended(data, additions))
    except ValidationError as error:
        problem = error.errors()[0]
        where = [str(part) for part in problem["loc"]]
        known = Vocabulary.model_fields if len(where) == 1 else Field.model_fields
        remedy = did_you_mean(where[-1], known) if problem["type"] == "extra_forbidden" else f"{problem['msg']}."
        raise SoilbookError(f"{own}: {'.'.join(where)} is not right. {remedy}") from error


def _extended(base: dict[str, Any], additions: dict[str, Any]) -> dict[str, Any]:
    """Lists of words grow; numbers and limits are replaced."""
    for key, value in additions.items():
        old = base.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            _extended(old, value)
        elif isinstance(old, list) and isinstance(value, list) and key not in ("possible", "plausible"):
            old.extend(value)
        else:
            base[key] = value
    return base
