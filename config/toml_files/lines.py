"""Finds the line on which a key of a TOML file stands.

`tomllib` keeps no positions. So the file's first lines are parsed on their own, and the key's line is the one with
which the key first appears.
"""

import tomllib
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

Keys = tuple[str | int, ...]  # the way to one value, such as ("maps", 2, "depth")

# What closes the lists and tables that may be open at the end of a line.
CLOSING_BRACKETS = ("", "]", "]]", "]}", "]}]")


def parse_or_none(lines: list[str]) -> dict[str, Any] | None:
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError:
        return None


def parse_beginning(lines: list[str]) -> dict[str, Any] | None:
    """The data in a file's first lines, which may end inside a list. None if they are not valid TOML."""
    for brackets in CLOSING_BRACKETS:
        data = parse_or_none([*lines, brackets])
        if data is not None:
            return data
    return None


def has_key(container: Any, key: str | int) -> bool:
    """Whether this is a table with that key, or a list with that index."""
    if isinstance(key, int):
        return isinstance(container, list) and key < len(container)
    return isinstance(container, dict) and key in container


def keys_present(data: Any, keys: Keys) -> Keys:
    """The keys without those that the data lack."""
    present = []
    for key in keys:
        if has_key(data, key):
            present.append(key)
            data = data[key]
    return tuple(present)


def all_values(data: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Every text, number and truth value in the data, with its keys."""
    if isinstance(data, dict):
        for name, value in data.items():
            yield from all_values(value, (*keys, name))
    elif isinstance(data, list):
        for index, value in enumerate(data):
            yield from all_values(value, (*keys, index))
    else:
        yield keys, data


def line_of(text: str, keys: Keys) -> int:
    """The number of the line on which a value or a table begins. The text is valid TOML, and holds these keys."""
    lines = text.split("\n")

    def has_appeared_by(line_number: int) -> bool:
        # A line inside a text of several lines counts as that text's last line.
        for end in range(line_number, len(lines) + 1):
            data = parse_beginning(lines[:end])
            if data is not None:
                return keys_present(data, keys) == keys
        return True

    return bisect_left(range(len(lines) + 1), True, key=has_appeared_by)
