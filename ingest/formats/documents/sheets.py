"""Puts a document's tables into sheets: one for each header, with the facts from the text as further columns.

A decision finds its cell by the sheet's name and the row's content. The name therefore comes from the header alone,
and neither depends on how many tables or pages the rows were found in.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

from soilbook.config.language import say
from soilbook.db.records import Address
from soilbook.ingest.formats.documents.arranging import gather_descriptions, raise_centred_labels, turn_upright
from soilbook.ingest.formats.documents.content import Content, DocumentRemark, GridRow, Text
from soilbook.ingest.formats.documents.context import Context
from soilbook.ingest.formats.documents.labelling import (
    LOST_LABEL,
    HeadingWatch,
    apply_captions_below,
    expects_headings,
    split_abreast,
)
from soilbook.ingest.formats.documents.statements import LabelSource, Statement
from soilbook.ingest.formats.documents.tables import BodyRow, PrintedTable, header_key, read_tables
from soilbook.ingest.formats.documents.terms import Terms
from soilbook.ingest.formats.sheet import MergedRange, Sheet

_FACT_ORDER = ("label", "location", "depth", "x", "y", "xy", "zone")
_POSITION_FIELDS = {"x", "y", "xy", "zone"}
_MAX_NAME_CHARACTERS = 24
_DIGEST_CHARACTERS = 6


@dataclass
class DocumentSheet(Sheet):
    """The rows of a document that stand under one header. A sheet without rows only carries remarks."""

    header_height: int = 0
    has_depths: bool = False
    has_labels_from_text: bool = False
    document_remarks: list[DocumentRemark] = field(default_factory=list)  # only the first sheet has any
    guessed_labels: list[Address] = field(default_factory=list)  # those that come from a sentence
    doubtful_labels: list[Address] = field(default_factory=list)  # of tables whose own heading may have been missed


def build_sheets(contents: Iterable[Content], terms: Terms) -> list[Sheet]:
    """There is always at least one sheet."""
    tables = []
    remarks = []
    for table in read_tables(contents, terms):
        if isinstance(table, DocumentRemark):
            remarks.append(table)
        elif table.is_turned and table.body:
            upright, turning_remarks = turn_upright(table, terms)
            tables.append(upright)
            remarks += turning_remarks
        elif table.body:
            for part in split_abreast(table):
                raise_centred_labels(part)
                gather_descriptions(part, terms)
                tables.append(part)
    tables = [table for table in tables if table.body]
    apply_captions_below(tables, terms)
    builder = _SheetBuilder(terms, expects_headings=expects_headings(tables, terms))
    for table in tables:
        builder.add(table)
    sheets = list(builder.sheets.values()) or [DocumentSheet("")]
    if not builder.sheets:
        remarks.append(DocumentRemark("document_skipped", say("The document holds no table of numbers.")))
    sheets[0].document_remarks = remarks
    return list(sheets)


class _SheetBuilder:
    """The sheets so far, by name."""

    def __init__(self, terms: Terms, *, expects_headings: bool) -> None:
        self.terms = terms
        self.expects_headings = expects_headings
        self.sheets: dict[str, DocumentSheet] = {}
        self._latest_contexts: dict[str, Context] = {}  # by the sheet's name
        self._watch = HeadingWatch(terms)

    def add(self, table: PrintedTable) -> None:
        own_fields = table.own_fields(self.terms)
        has_depths = "depth" in own_fields
        is_about_soil = table.is_about_soil(self.terms)
        needs_heading = self.expects_headings and has_depths and not table.has_labels(self.terms)
        for context, group in groupby(table.body, key=lambda row: row.context):
            rows = list(group)
            facts = _facts_to_add(context, own_fields, row_count=len(rows)) if is_about_soil else []
            if needs_heading and "label" not in context.facts:  # an empty cell, into which the label can be typed
                facts.insert(0, LOST_LABEL)
            sheet = self._sheet_for(table, facts, has_depths=has_depths)
            if facts and facts[0].field == "label":
                sheet.has_labels_from_text = True
                if self._watch.is_doubtful(table, rows) or facts[0] is LOST_LABEL:
                    sheet.doubtful_labels.append(Address(len(sheet.rows) + 1, table.width))
            # A label is filled down. If the depths start again without one, a heading was missed, and that shows.
            is_continued = has_depths and self._latest_contexts.get(sheet.name) is context
            _add_rows(sheet, rows, [] if is_continued else facts)
            self._latest_contexts[sheet.name] = context

    def _sheet_for(self, table: PrintedTable, facts: list[Statement], *, has_depths: bool) -> DocumentSheet:
        """Tables with other facts get another sheet, so that no profile takes the location of the one before it."""
        top_row, *lower_rows = table.header
        header = [[*top_row, *(Text(fact.header) for fact in facts)], *lower_rows]
        name = _sheet_name(header)
        if name not in self.sheets:
            sheet = self.sheets[name] = DocumentSheet(name, header_height=len(header), has_depths=has_depths)
            for row in header:
                _add_row(sheet, row)
            sheet.merged += [
                MergedRange(span.first_row + 1, span.last_row + 1, span.first_column, span.last_column)
                for span in table.header_spans
            ]
        return self.sheets[name]


def _facts_to_add(context: Context, own_fields: set[str | None], *, row_count: int) -> list[Statement]:
    """The facts for which the table has no column. A table that names its own profiles is about no single one."""
    facts = {name: fact for name, fact in context.facts.items() if name not in own_fields}
    if "label" in own_fields:
        return [facts["depth"]] if "depth" in facts and facts["depth"].is_explicit else []
    unwanted = set()
    is_one_place = "label" in facts or "depth" in own_fields or row_count == 1
    if own_fields & _POSITION_FIELDS or not is_one_place:
        unwanted |= _POSITION_FIELDS
    if "x" in facts and "y" in facts:
        unwanted.add("xy")
    elif "xy" in facts:
        unwanted |= {"x", "y"}
    if "depth" in facts and not facts["depth"].is_explicit and row_count > 1:
        unwanted.add("depth")
    return [facts[name] for name in _FACT_ORDER if name in facts and name not in unwanted]


def _add_rows(sheet: DocumentSheet, rows: list[BodyRow], facts: list[Statement]) -> None:
    """The facts stand once, in the first row, so that one correction mends the whole profile."""
    first_number = len(sheet.rows) + 1
    for number, row in enumerate(rows, first_number):
        _add_row(sheet, [*row.cells, *(fact.value for fact in facts if number == first_number)])
        for column, count in row.merged_down.items():
            sheet.merged.append(MergedRange(number, number + count, column, column))
    for column, fact in enumerate(facts, len(rows[0].cells)):
        if fact.label_source is LabelSource.SENTENCE:
            sheet.guessed_labels.append(Address(first_number, column))
        if not sheet.has_depths and len(rows) > 1:  # nothing is filled down from one sample to the next
            sheet.merged.append(MergedRange(first_number, len(sheet.rows), column, column))


def _add_row(sheet: Sheet, row: GridRow) -> None:
    number = len(sheet.rows) + 1
    sheet.add_row(number, [cell.text if cell and cell.text else None for cell in row])
    for position, cell in enumerate(row):
        if cell is None:
            continue
        if cell.box:
            sheet.boxes[Address(number, position)] = cell.box
        if cell.second_reading is not None:
            sheet.doubts[Address(number, position)] = cell.second_reading
        if cell.unstruck is not None:
            sheet.strike(number, position, cell.unstruck)


def _sheet_name(header: list[GridRow]) -> str:
    """The start of the header, and a digest that tells it from others: "depthcm phh2o humus% 3fa2c1"."""
    key = header_key(header)
    digest = hashlib.sha256(key.encode()).hexdigest()[:_DIGEST_CHARACTERS]
    start = " ".join(key.replace("|", " ").split())[:_MAX_NAME_CHARACTERS].strip()
    return f"{start} {digest}".strip()
