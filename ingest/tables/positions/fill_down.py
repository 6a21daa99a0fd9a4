"""Resolves ditto marks and empty cells in the columns of minutes, seconds, hemispheres and zones.

A point cannot be read without these, so they cannot wait for `notebooks.fill_down` as other columns do.
"""

from collections.abc import Iterator
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import tidy
from soilbook.db.records import FROM_ABOVE, Reading
from soilbook.ingest.formats.sheet import cell_text
from soilbook.ingest.tables.positions.points import AXES, PositionDraft, TypedPoint


class ResolvedCell(NamedTuple):
    """A cell's text as typed, and the text that it stands for."""

    raw: str
    text: str  # the text above for a ditto mark, and empty for a word such as "n/a"


def resolve_dittos(positions: PositionDraft, name: str) -> Iterator[ResolvedCell]:
    """Each row's cell in the column. A struck cell is passed on to no other."""
    text_above = ""
    for row, cell in zip(positions.table.rows, positions.column_cells(name)):
        raw = cell_text(cell)
        meaning = positions.words.meaning(tidy(raw)) if isinstance(cell, str) else None
        if meaning == "ditto":
            text = text_above or raw
        elif meaning == "missing":
            text = ""
        else:
            text = raw
        if text:
            text_above = "" if name in row.struck else text
        yield ResolvedCell(raw, text)


def fill_down(positions: PositionDraft, name: str, *, fills_empty: bool = True) -> Iterator[tuple[TypedPoint, str]]:
    """Stores the column's text in each row, and yields it with the row's point.

    With `fills_empty`, a row that has coordinates and no text takes the text above it.
    """
    text_above = ""
    filled_rows = []
    for point, (raw, text) in zip(positions.points, resolve_dittos(positions, name)):
        row = point.row
        repair = None if text == raw else "ditto"
        if text:
            text_above = "" if name in row.struck else text
        elif fills_empty and text_above and any(axis in row.cells for axis in AXES):
            text = text_above
            repair = FROM_ABOVE
            filled_rows.append(row)
        if text:
            row.cells[name] = Reading(raw, text, repair=repair)
        yield point, text
    if filled_rows:
        message = say(
            '"{header}" is empty in {count:,} rows, starting here. They take it from the row above.',
            header=positions.header(name),
            count=len(filled_rows),
        )
        positions.findings.append(filled_rows[0].finding("filled_down", name, message))
