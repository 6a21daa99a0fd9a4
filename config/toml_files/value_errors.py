"""Says in plain words why valid TOML does not fit its model: an unknown or missing key, or a wrong value."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from soilbook.config.errors import did_you_mean
from soilbook.config.toml_files.allowed_values import Allowed, as_typed, one_of
from soilbook.config.toml_files.lines import Keys

UNKNOWN_KEY = "extra_forbidden"  # these three are pydantic's names for kinds of error
MISSING_KEY = "missing"
REFUSED_BY_VALIDATOR = "value_error"
MISSPELLING_SIMILARITY = 0.75  # of difflib's ratio, which is 1 for equal words


@dataclass(frozen=True)
class Problem:
    """One of the errors that pydantic found."""

    kind: str
    location: Keys  # beside keys and indexes, it holds pydantic's labels for the members of a union
    value: Any
    reason: str  # in pydantic's words, or in those of one of our validators


def main_problem(error: ValidationError) -> Problem:
    """The one problem to report.

    An unknown key comes first, since a misspelt key also makes the right one missing. Then comes the deepest: a value
    that may take several forms fails once for each, and the form that the user meant gets furthest.
    """
    details = max(error.errors(), key=lambda details: (details["type"] == UNKNOWN_KEY, len(details["loc"])))
    return Problem(
        kind=details["type"],
        location=details["loc"],
        value=details["input"],
        reason=details["msg"].removeprefix("Value error, "),
    )


def explain_problem(problem: Problem, model: type[BaseModel]) -> str:
    """What is wrong, and the remedy."""
    file = Allowed.in_file(model)
    if problem.kind == UNKNOWN_KEY:
        return _explain_unknown_key(file, _known_keys(file, problem.location[:-1]), str(problem.location[-1]))
    keys = _known_keys(file, problem.location)
    if problem.kind == MISSING_KEY and isinstance(keys[-1], int):  # a list of a fixed length is too short
        return _explain_wrong_value(file, keys[:-1], problem.value)
    if problem.kind == MISSING_KEY:
        return _explain_missing_key(file, keys)
    if problem.kind == REFUSED_BY_VALIDATOR:
        return _explain_refusal(file, keys, problem)
    if len(keys) == 1 and _has_heading(file, str(keys[0])):
        return _explain_wrong_heading(file, str(keys[0]))
    if _is_list_of_tables(problem.value) and file.at(keys).is_table():
        dotted_name = ".".join(key for key in keys if isinstance(key, str))
        return f"{_place(file, keys)} is one table, not a list of them. Write [{dotted_name}], with single brackets."
    return _explain_wrong_value(file, keys, problem.value)


def _known_keys(file: Allowed, location: Keys) -> Keys:
    """The location without pydantic's labels."""
    keys: Keys = ()
    for key in location:
        if file.at(keys).child(key):
            keys = (*keys, key)
    return keys


def _has_heading(file: Allowed, name: str) -> bool:
    allowed = file.at((name,))
    return allowed.is_table() or allowed.is_list_of_tables()


def _heading(file: Allowed, name: str) -> str:
    return f"[[{name}]]" if file.at((name,)).is_list_of_tables() else f"[{name}]"


def _place(file: Allowed, keys: Keys) -> str:
    """Such as '"family" in "variogram" in [[maps]]'."""
    top, *inner = [key for key in keys if isinstance(key, str)]
    outermost = _heading(file, top) if _has_heading(file, top) else f'"{top}"'
    return " in ".join([*(f'"{name}"' for name in reversed(inner)), outermost])


def _explain_unknown_key(file: Allowed, table: Keys, name: str) -> str:
    place = f'"{name}" in {_place(file, table)}' if table else f'"{name}"'
    key_names = file.at(table).key_names()
    if not get_close_matches(name, key_names, cutoff=MISSPELLING_SIMILARITY):
        if name in file.key_names() and _has_heading(file, name):
            return f"{place} is in the wrong place. Write {_heading(file, name)} as a heading on a line of its own."
        homes = [_heading(file, top) for top in file.key_names() if name in file.at((top,)).key_names()]
        if homes:
            return f"{place} is in the wrong place. Move it under {one_of(homes)}, or remove it."
    return f"{place} is not a known key. {did_you_mean(name, key_names)}"


def _explain_missing_key(file: Allowed, keys: Keys) -> str:
    if len(keys) == 1:
        return f"{_place(file, keys)} is missing. Add that heading at the end of the file, with its keys below it."
    return f'{_place(file, keys[:-1])} lacks the key "{keys[-1]}". Add it, with {file.at(keys).in_words()}.'


def _explain_wrong_heading(file: Allowed, name: str) -> str:
    brackets = "double" if file.at((name,)).is_list_of_tables() else "single"
    return f"Write {_heading(file, name)}, with {brackets} brackets, on a line of its own and with its keys below it."


def _explain_refusal(file: Allowed, keys: Keys, problem: Problem) -> str:
    """Our validators give the remedy themselves, as a whole sentence."""
    if isinstance(problem.value, dict):
        return f"This {_place(file, keys)} cannot be used. {problem.reason}"
    return f"{_place(file, keys)} cannot be {as_typed(problem.value)}. {problem.reason}"


def _explain_wrong_value(file: Allowed, keys: Keys, value: Any) -> str:
    allowed = file.at(keys)
    verb = "hold" if isinstance(keys[-1], int) else "be"
    message = f"{_place(file, keys)} cannot {verb} {_shown(value)}. Write {allowed.in_words()}."
    if isinstance(value, str):
        words = {choice.lower(): choice for choice in allowed.choices() if isinstance(choice, str)}
        if nearest := get_close_matches(value.lower(), words, n=1, cutoff=MISSPELLING_SIMILARITY):
            message += f' Did you mean "{words[nearest[0]]}"?'
    return message


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "a table"
    return "a list of tables" if _is_list_of_tables(value) else as_typed(value)


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)
