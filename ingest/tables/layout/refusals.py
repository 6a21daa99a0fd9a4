"""Refuses the table shapes of which only a part would be read, where the package `shapes` could not undo them."""

import re
from collections import Counter

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.spelling import text_key, tidy
from soilbook.db.findings import column_letters
from soilbook.db.records import Column
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.layout.block import Block

_DEPTH_FIELDS = ("depth", "top_cm")
_KEY_FIELDS = ("label", "site", "lab_number", *_DEPTH_FIELDS)
_DEPTH_RANGE = re.compile(r"(?<![\d.,])\d{1,3} ?[-_] ?\d{1,3}(?![\d.,])")
_NUMBERED_DEPTH_WORDS = ("top", "depth", "dubina", "od", "from", "horizon", "horizont")  # as in "top1", "top2"


def refuse_unsupported_shape(
    block: Block, *, cells_by_column: list[list[Cell]], columns: dict[str, Column], duplicates: dict[int, Match]
) -> None:
    """Raises `SoilbookError` for such a shape.

    `columns` holds the column of each field. `duplicates` holds, by position, further columns for those fields.
    """
    if block.is_stated_plain:
        return
    for position, match in duplicates.items():
        first = columns.get(match.field)
        if first is None or match.field not in _KEY_FIELDS or match.rank == Rank.PARTIAL:
            continue
        has_same_header = text_key(block.headings[first.position].lines[-1]) == text_key(
            block.headings[position].lines[-1]
        )
        if has_same_header and not is_copy(cells_by_column[position], original=cells_by_column[first.position]):
            repeats_label = any(duplicate.field == "label" for duplicate in duplicates.values())
            is_wide = match.field in _DEPTH_FIELDS and not repeats_label
            raise _repeated_key_error(first, position, is_wide=is_wide)
    if not any(name in columns for name in _DEPTH_FIELDS):
        _refuse_depths_in_headers(block, duplicates)


def is_copy(cells: list[Cell], *, original: list[Cell]) -> bool:
    """Whether a column repeats another in at least nine of ten filled cells."""
    differs = [cell != original_cell for cell, original_cell in zip(cells, original) if cell is not None]
    return sum(differs) <= len(differs) / 10


def _repeated_key_error(first: Column, second_position: int, *, is_wide: bool) -> SoilbookError:
    message = say(
        '{what}: "{header}" heads both column {column} and column {other_column}. '
        "Put them below each other, one horizon to a row.",
        what=say("Horizons run across the columns") if is_wide else say("Tables stand side by side"),
        header=first.header,
        column=column_letters(first.position),
        other_column=column_letters(second_position),
    )
    return _with_remedy(message)


def _with_remedy(message: str) -> SoilbookError:
    return SoilbookError(message + " " + say('To read the sheet as it stands, set shape = "plain".'))


def _refuse_depths_in_headers(block: Block, duplicates: dict[int, Match]) -> None:
    """A table with no depth column may have headers such as "pH 0-20", "Subsoil / Clay" or "top2"."""
    headers = [tidy(" ".join(heading.lines_with_group_title)) for heading in block.headings]
    header_of_range = {}
    for header in headers:
        if depth_range := _DEPTH_RANGE.search(header):
            header_of_range[depth_range[0]] = header
    repeated_in_groups = [
        block.headings[position].text
        for position, match in duplicates.items()
        if block.headings[position].is_in_group and match.field not in ("label", "x", "y")
    ]
    if len(header_of_range) > 1 or repeated_in_groups or _has_numbered_depths(headers):
        examples = [*header_of_range.values(), *repeated_in_groups, say("the numbered depths")]
        message = say(
            'Horizons run across the columns, as in "{example}". '
            "Give each horizon its own row, with a column for its depth.",
            example=examples[0],
        )
        raise _with_remedy(message)


def _has_numbered_depths(headers: list[str]) -> bool:
    numbered = [key for key in map(text_key, headers) if key[-1:].isdigit()]
    counts = Counter(re.sub(r"\d+$", "", key) for key in numbered)
    return any(counts[word] > 1 for word in _NUMBERED_DEPTH_WORDS)
