"""Says in plain words which keys and values a file may hold. It reads them from the JSON schema of the file's model."""

import json
from typing import Any

from pydantic import BaseModel, Field

from soilbook.config.toml_files.lines import Keys

Schema = dict[str, Any]

EXPECTED = "expected"  # our addition to a schema: words that replace the generated ones
TYPE_WORDS = {"string": "text in quotes", "integer": "a whole number", "number": "a number", "boolean": "true or false"}
LIMIT_WORDS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most", "exclusiveMaximum": "below"}


def expecting(words: str) -> Any:
    """Annotates a model's field with the words that follow "Write" in an error message about it."""
    return Field(json_schema_extra={EXPECTED: words})


def as_typed(value: Any) -> str:
    """A value much as it stands in a TOML file."""
    return json.dumps(value, ensure_ascii=False, default=str)


def one_of(choices: list[str]) -> str:
    """Such as "a, b or c"."""
    if len(choices) == 1:
        return choices[0]
    return f"{', '.join(choices[:-1])} or {choices[-1]}"


class Allowed:
    """What one place in a file may hold."""

    def __init__(self, schema: Schema, definitions: dict[str, Schema]) -> None:
        self._schema = schema
        self._definitions = definitions

    @classmethod
    def in_file(cls, model: type[BaseModel]) -> "Allowed":
        """What the top level of a file may hold."""
        schema = model.model_json_schema()
        return cls(schema, schema.get("$defs", {}))

    def _alternatives(self) -> list[Schema]:
        """One schema for each form that the value may take. TOML has no null, so that form is left out."""
        alternatives = []
        for schema in self._schema.get("anyOf", [self._schema]):
            if "$ref" in schema:
                alternatives.append(self._definitions[schema["$ref"].rpartition("/")[2]])
            elif "anyOf" in schema:
                alternatives += Allowed(schema, self._definitions)._alternatives()
            elif schema.get("type") != "null":
                alternatives.append(schema)
        return alternatives

    def child(self, key: str | int) -> "Allowed | None":
        """What a table's key or a list's item may hold. None if there is no such place."""
        for schema in self._alternatives():
            if isinstance(key, str):
                inner = schema.get("properties", {}).get(key) or schema.get("additionalProperties")
            elif key < len(schema.get("prefixItems", [])):
                inner = schema["prefixItems"][key]
            else:
                inner = schema.get("items")
            if isinstance(inner, dict):
                return Allowed(inner, self._definitions)
        return None

    def at(self, keys: Keys) -> "Allowed":
        """What a place further down may hold. Keys that name no place are passed over."""
        allowed = self
        for key in keys:
            allowed = allowed.child(key) or allowed
        return allowed

    def is_table(self) -> bool:
        return any(schema.get("type") == "object" for schema in self._alternatives())

    def is_list_of_tables(self) -> bool:
        item = self.child(0)
        return item is not None and item.is_table()

    def key_names(self) -> list[str]:
        """The keys of a table, or of each table in a list."""
        return [name for schema in self.at((0,))._alternatives() for name in schema.get("properties", {})]

    def choices(self) -> list[Any]:
        """The fixed values among which the user may choose, if there are any."""
        return [choice for schema in self._alternatives() for choice in _choices(schema)]

    def in_words(self) -> str:
        """Such as 'a whole number (at least 4), "auto" or "all"'."""
        if EXPECTED in self._schema:
            return str(self._schema[EXPECTED])
        forms = []
        for schema in self._alternatives():
            forms += [as_typed(choice) for choice in _choices(schema)] or [self._form_in_words(schema)]
        return one_of(forms)

    def _form_in_words(self, schema: Schema) -> str:
        if EXPECTED in schema:
            return str(schema[EXPECTED])
        if "prefixItems" in schema:
            return f"a list of {len(schema['prefixItems'])} numbers in square brackets"
        if schema["type"] == "array":
            item = Allowed(schema["items"], self._definitions)
            amount = "one or more items" if schema.get("minItems") else "items"
            return f"a list in square brackets of {amount} that are each {item.in_words()}"
        if schema["type"] == "object":
            return "a table in braces, as { key = value }"
        limits = [f"{words} {schema[limit]:g}" for limit, words in LIMIT_WORDS.items() if limit in schema]
        if limits:
            return f"{TYPE_WORDS[schema['type']]} ({' and '.join(limits)})"
        return TYPE_WORDS[schema["type"]]


def _choices(schema: Schema) -> list[Any]:
    if "const" in schema:
        return [schema["const"]]
    return list(schema.get("enum", []))
