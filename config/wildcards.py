"""Expands the wildcards in a project file's paths."""

import glob
import re
from itertools import product
from pathlib import Path

MOST_BRACKET_PAIRS = 8  # each pair doubles the number of patterns to try; further pairs are sets of characters
_BRACKET_PAIR = re.compile(r"(\[[^/\]]*\])")


def matching_names(pattern: str, folder: Path) -> list[str]:
    """The paths that fit a pattern, relative to the folder.

    Square brackets may be part of a name, as in "data [2020]", or a set of characters, as in "B[1-4].tif".
    Each pair is taken as part of a name if some file fits that, and else as a set.
    """
    if (folder / pattern).exists():
        return [pattern]
    alternatives = []
    for index, part in enumerate(_BRACKET_PAIR.split(pattern)):
        is_bracket_pair = index % 2 == 1
        if is_bracket_pair and index < 2 * MOST_BRACKET_PAIRS:
            literal = "[[]" + part[1:]  # this is how glob escapes an opening bracket
            alternatives.append([literal, part])
        else:
            alternatives.append([part])
    for parts in product(*alternatives):
        if names := glob.glob("".join(parts), root_dir=folder, recursive=True):
            return names
    return []
