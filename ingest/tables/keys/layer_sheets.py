"""Finds the sheets or files that each hold one layer of the same profiles, such as "0-20 cm" and "20-40 cm"."""

import re
from dataclasses import dataclass
from difflib import SequenceMatcher
from math import inf

from soilbook.config.spelling import label_key
from soilbook.db.records import Table

_MIN_SHARED_LABELS = 0.5  # of the table with fewer
_MIN_SHARED_COLUMNS = 0.5  # of those that either table has


@dataclass
class _Stack:
    """Tables whose layers lie above each other."""

    first: Table
    labels: set[str]
    layers: list[tuple[float, float]]

    def has_room_for(self, table: Table, layer: tuple[float, float], labels: set[str]) -> bool:
        top, bottom = layer
        if any(top < other_bottom and other_top < bottom for other_top, other_bottom in self.layers):
            return False
        measured = set(table.measured)
        first_measured = set(self.first.measured)
        if len(measured & first_measured) < _MIN_SHARED_COLUMNS * len(measured | first_measured):
            return False
        return len(labels & self.labels) >= _MIN_SHARED_LABELS * min(len(labels), len(self.labels))


def stack_layer_tables(tables: list[Table]) -> dict[Table, Table]:
    """For each table that continues the profiles of others, the first of those.

    They must be in one file, or in files of one source whose names differ only in their numbers.
    """
    stacks: dict[tuple[str, str], list[_Stack]] = {}
    first_tables = {}
    for table in tables:
        layer = _only_layer(table)
        if layer is None:
            continue
        labels = {label_key(row.text("label") or "") for row in table.rows} - {""}
        candidates = stacks.setdefault((table.source, re.sub(r"\d+(?:[.,]\d+)?", "", table.file)), [])
        fitting = [stack for stack in candidates if labels and stack.has_room_for(table, layer, labels)]
        if fitting:  # of the sheets for several years, the one with the most similar name
            stack = max(fitting, key=lambda stack: SequenceMatcher(None, stack.first.sheet, table.sheet).ratio())
            stack.layers.append(layer)
            first_tables[table] = stack.first
        elif labels:
            candidates.append(_Stack(table, labels, [layer]))
    return first_tables


def _only_layer(table: Table) -> tuple[float, float] | None:
    """The depths that all rows of the table share. Surface samples have none."""
    if table.role != "horizons" or table.notebook:
        return None
    intervals = {row.interval for row in table.rows} - {None}
    interval = intervals.pop() if len(intervals) == 1 else None
    if interval is None or interval == (0, None):
        return None
    top, bottom = interval
    return top, inf if bottom is None else bottom
