"""Puts the workbooks together into one archive, with each notebook's files joined in page order."""

from dataclasses import dataclass, field

from soilbook.db.records import Archive, Entry, Row, Table
from soilbook.ingest.file_content import Workbook
from soilbook.ingest.formats.files import natural_sort_key
from soilbook.ingest.inputs import COORDINATES_SOURCE
from soilbook.ingest.notebooks.chain import PageChain
from soilbook.ingest.notebooks.entries import group_into_entries
from soilbook.ingest.tables.depths.reader import read_as_surface_samples
from soilbook.ingest.tables.keys.layer_sheets import stack_layer_tables
from soilbook.ingest.tables.keys.sheet_names import name_profiles_after_sheets
from soilbook.ingest.tables.keys.sites import join_sites


@dataclass
class _FilePart:
    """The tables that one file gives to a sequence."""

    book: Workbook
    tables: list[Table] = field(default_factory=list)

    def rows(self) -> list[Row]:
        return [row for table in self.tables for row in table.rows]


@dataclass
class _Sequence:
    """Rows that continue each other: those of one notebook, of one sheet, or of the sheets for each depth."""

    source: str
    name: str
    parts: list[_FilePart] = field(default_factory=list)


def assemble(books: list[tuple[str, Workbook]]) -> Archive:
    """Takes each workbook with its source's name, the sources in order of trust."""
    for source, book in books:
        for table in book.tables:
            table.source = source
    findings_by_table = {table: book.findings for _, book in books for table in book.tables}
    name_profiles_after_sheets(findings_by_table)
    join_sites(findings_by_table)
    sequences = _collect_sequences(books)
    _read_sites_as_samples_if_alone([table for _, book in books for table in book.tables])

    tables: list[Table] = []
    entries: list[Entry] = []
    findings = [finding for _, book in books for finding in book.findings]
    for sequence in sequences:
        chain = PageChain()
        for part in sequence.parts:
            chain.add_file(part.rows(), trailing_section=part.book.trailing_section)
            tables += part.tables
        findings += chain.findings
        rows = [row for part in sequence.parts for row in part.rows()]
        if rows[0].table.role == "horizons":
            grouping = group_into_entries(rows, f"{sequence.source}: {sequence.name}")
            entries += grouping.entries
            findings += grouping.findings
    anchor_places = {anchor: place for _, book in books for anchor, place in book.anchor_places.items()}
    return Archive(tables=tables, entries=entries, findings=findings, scans={}, located=anchor_places)


def _collect_sequences(books: list[tuple[str, Workbook]]) -> list[_Sequence]:
    """The sequences, sorted by source and then by notebook or file, each with its files in page order."""
    sequences: dict[tuple[str, str], _Sequence] = {}
    names = {table: _sequence_name(book, table) for _, book in books for table in book.tables}
    first_of_stack = stack_layer_tables(list(names))
    for source, book in books:
        for table in book.tables:
            name = names[first_of_stack.get(table, table)]
            parts = sequences.setdefault((source, name), _Sequence(source, name)).parts
            if not parts or parts[-1].book is not book:
                parts.append(_FilePart(book))
            parts[-1].tables.append(table)
    sources = list(dict.fromkeys(source for source, _ in books))

    def source_and_name(sequence: _Sequence) -> tuple[object, ...]:
        first_book = sequence.parts[0].book
        return sources.index(sequence.source), natural_sort_key(first_book.file_name.notebook or first_book.file)

    ordered = sorted(sequences.values(), key=source_and_name)
    for sequence in ordered:
        sequence.parts.sort(key=_page_order)
    return ordered


def _sequence_name(book: Workbook, table: Table) -> str:
    """Only horizons continue through a notebook. Tables of sites and of lab results stay within their sheet."""
    sheet_name = f"{book.file} {table.sheet}".strip()
    if table.role == "horizons":
        return book.file_name.notebook or sheet_name
    return f"{sheet_name} {table.role}"


def _page_order(part: _FilePart) -> tuple[object, ...]:
    """Files that start on one page are sorted by their first lab number. Then the longer is the page's first typing."""
    first_row = part.tables[0].rows[0]
    last_row = part.tables[-1].rows[-1]
    lab_number = first_row.text("lab_number") or ""
    first_lab_number = int(lab_number) if lab_number.isdecimal() and first_row.page is not None else 0
    return first_row.page or 0, first_lab_number, -(last_row.page or 0), natural_sort_key(part.book.file)


def _read_sites_as_samples_if_alone(tables: list[Table]) -> None:
    """Points with only unknown columns are surface samples, unless there are horizons for them to be the sites of."""
    if any(table.role == "horizons" for table in tables):
        return
    for table in tables:
        if table.role == "sites" and table.source != COORDINATES_SOURCE and table.measured:
            table.role = "horizons"
            read_as_surface_samples(table)
