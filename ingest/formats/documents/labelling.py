"""Looks over all of a document's tables, for labels that the text just above a table gives wrongly or not at all."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from soilbook.ingest.formats.documents.content import GridRow, Text, filled
from soilbook.ingest.formats.documents.context import Context
from soilbook.ingest.formats.documents.statements import LabelSource, Statement
from soilbook.ingest.formats.documents.tables import BodyRow, PrintedTable, header_key
from soilbook.ingest.formats.documents.terms import Terms, range_start

LOST_LABEL = Statement("label", "Profile", Text(""), label_source=LabelSource.LOST)


def apply_captions_below(tables: list[PrintedTable], terms: Terms) -> None:
    """Where a document sets its captions under its tables, each has named the next table. This puts that right."""
    if not _has_captions_below(tables, terms):
        return
    captions = [table.caption_below for table in tables if table.caption_below]
    new_contexts: dict[tuple[Context, str], Context] = {}  # by the old one and the table's key
    for table in reversed(tables):  # the caption stands under the last part of a table that runs over pages
        old = table.body[-1].context
        if table.caption_below:
            new_contexts[old, table.key] = replace(old, facts=old.facts | {"label": table.caption_below})
        elif (old, table.key) not in new_contexts:
            facts = {name: fact for name, fact in old.facts.items() if fact not in captions}
            new_contexts[old, table.key] = replace(old, facts=facts)
        for row in table.body:
            if row.context is old:
                row.context = new_contexts[old, table.key]


def _has_captions_below(tables: list[PrintedTable], terms: Terms) -> bool:
    """Whether nothing names the table above the first caption, and the last caption has no soil table left to name."""
    indices = [index for index, table in enumerate(tables) if table.caption_below]
    if not indices or "label" in tables[indices[0]].body[-1].context.facts:
        return False
    after_last = tables[indices[-1] + 1 : indices[-1] + 2]
    return not any(table.is_about_soil(terms) for table in after_last)


def expects_headings(tables: list[PrintedTable], terms: Terms) -> bool:
    """Whether the text names some profile, or should, since the tables hold several."""
    if any("label" in row.context.facts for table in tables for row in table.body):
        return True
    outlines = [_outline(table, table.body, terms) for table in tables]
    return any(earlier.tops and _are_rivals(earlier, later) for earlier, later in pairwise(outlines))


def split_abreast(table: PrintedTable) -> list[PrintedTable]:
    """Parts the tables that stand side by side under "Profile 1     Profile 2". Any other table stays whole."""
    context = table.body[0].context
    first_label = context.facts.get("label")
    if first_label is None or not first_label.beside or table.body[-1].context is not context:
        return [table]
    labels = [first_label._replace(beside=()), *first_label.beside]
    width, remainder = divmod(table.width, len(labels))
    if remainder:
        return [table]
    starts = range(0, table.width, width)
    headers = [_columns(table.header, start, width) for start in starts]
    if len(set(map(header_key, headers))) > 1:
        return [table]
    spans = [span for span in table.header_spans if span.last_column < width]
    parts = []
    for label, header, start in zip(labels, headers, starts):
        own_context = Context({"label": label})
        rows = _columns([row.cells for row in table.body], start, width)
        body = [BodyRow(cells, own_context) for cells in rows if any(cells)]
        parts.append(replace(table, header=header, body=body, width=width, header_spans=spans))
    return [part for part in parts if part.body]


def _columns(rows: list[GridRow], start: int, width: int) -> list[GridRow]:
    return [row[start : start + width] for row in rows]


class _Outline(NamedTuple):
    """What one table holds of a profile."""

    tops: list[float]  # of its horizons, where their depths are ranges
    properties: set[str | None]


class HeadingWatch:
    """Notices a table that stands under a profile's heading, and looks like that of another profile."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._context: Context | None = None
        self._outlines: list[_Outline] = []  # of the tables under the current heading

    def is_doubtful(self, table: PrintedTable, rows: list[BodyRow]) -> bool:
        """Takes the tables in order, each with its rows under one heading."""
        context = rows[0].context
        if context is not self._context:
            self._context = context
            self._outlines = []
        outline = _outline(table, rows, self.terms)
        has_rival = any(_are_rivals(earlier, outline) for earlier in self._outlines)
        self._outlines.append(outline)
        label = context.facts.get("label")
        return has_rival or bool(label and label.beside)


def _outline(table: PrintedTable, rows: list[BodyRow], terms: Terms) -> _Outline:
    column = table.range_column()
    depths = [] if column is None else filled([row.cells[column] for row in rows])
    tops = [top for depth in depths if (top := range_start(depth.text)) is not None]
    names = [table.column_name(column) for column in range(table.width)]
    properties = {terms.leading_field(name) for name in names if terms.names_property(name)}
    return _Outline(tops, properties)


def _are_rivals(earlier: _Outline, later: _Outline) -> bool:
    """Two tables of one profile have the same horizons and other properties, unless one goes on below the other."""
    repeats_properties = len(earlier.properties & later.properties) > len(later.properties) / 2
    if not (earlier.tops and later.tops):
        return repeats_properties
    if later.tops[0] > earlier.tops[-1]:
        return False
    return repeats_properties or _have_other_horizons(earlier, later)


def _have_other_horizons(earlier: _Outline, later: _Outline) -> bool:
    """A table without properties describes the horizons, and their samples may well have other depths."""
    if not (earlier.properties and later.properties) or later.tops[-1] < earlier.tops[0]:
        return False
    boundaries = {top for top in later.tops if top}
    return bool(boundaries) and any(earlier.tops) and boundaries.isdisjoint(earlier.tops)
