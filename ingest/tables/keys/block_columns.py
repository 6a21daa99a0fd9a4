"""A block's columns while it is still open which fields they hold."""

import re
from dataclasses import replace
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary, tokens
from soilbook.db.findings import Finding
from soilbook.db.records import Address
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_text
from soilbook.ingest.tables.agreement import values_agree
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.headers.heading import Heading, Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
from soilbook.ingest.tables.layout.block import Block


class AddedColumn(NamedTuple):
    """Where the values of a column come from, if the sheet has no such column."""

    cut_from: int | None = None  # the position of the column whose cells hold the values among other text
    addresses: list[Address | None] | None = None  # for each row, the cell of a caption


class BlockColumns:
    """Lets steps give a column another field, or add a column. `block` is a copy, which holds the result."""

    def __init__(self, sheet: Sheet, block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> None:
        beyond_header = len(cells_by_column) - len(block.headings)
        self.sheet = sheet
        self.block = replace(
            block,
            headings=block.headings + [Heading(())] * beyond_header,
            matches=block.matches + [[] for _ in range(beyond_header)],
        )
        self.cells_by_column = cells_by_column
        self.vocabulary = vocabulary
        self.added: dict[int, AddedColumn] = {}  # by position
        self.positions = range(len(cells_by_column))  # of the sheet's own columns

    def header(self, position: int) -> str:
        return self.block.headings[position].text

    def match(self, position: int) -> Match | None:
        """The likeliest field of a column, among those that are sure or that its values support."""
        cells = self.cells_by_column[position]
        for match in self.block.matches[position]:
            if match.rank <= Rank.SURE or values_agree(match, cells, self.vocabulary):
                return match
        return None

    def field(self, position: int) -> str | None:
        match = self.match(position)
        return match.field if match else None

    def columns_for(self, *names: str) -> list[int]:
        """The columns whose headers name one of these fields, the likeliest first."""
        candidates = []
        for position, matches in enumerate(self.block.matches):
            if any(match.field in names for match in matches):
                match = self.match(position)
                if match and match.field in names:
                    candidates.append((match.rank, match.order, position))
        return [position for _, _, position in sorted(candidates)]

    def column_for(self, *names: str) -> int | None:
        return next(iter(self.columns_for(*names)), None)

    def is_stated(self, position: int) -> bool:
        """Whether the user has named the column, with `columns`."""
        return any(match.rank == Rank.STATED for match in self.block.matches[position])

    def is_sure(self, position: int) -> bool:
        return any(match.rank <= Rank.SURE for match in self.block.matches[position])

    def is_empty(self, position: int) -> bool:
        return all(cell is None for cell in self.cells_by_column[position])

    def set_match(self, position: int, match: Match) -> None:
        self.block.matches[position] = [match]

    def remove_matches(self, position: int, *names: str) -> None:
        """Rules these fields out for a column."""
        self.block.matches[position] = [match for match in self.block.matches[position] if match.field not in names]

    def add(self, match: Match, header: str, cells: list[Cell], origin: AddedColumn) -> int:
        """Adds a column at the right, which is then read like any other. Returns its position."""
        position = len(self.cells_by_column)
        self.cells_by_column.append(cells)
        self.block.headings.append(Heading((header,)))
        self.block.matches.append([match])
        self.added[position] = origin
        return position


def fields_mentioned(header: str, vocabulary: Vocabulary, *, min_letters: int = 2) -> set[str]:
    """The fields that single words of a header name, as "id" does in "CARD_ID" and "depth" in "MaxDepth"."""
    matcher = matcher_of(vocabulary)
    words = tokens(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    long_words = [word for word in words if word.isalpha() and len(word) >= min_letters]
    return {match.field for word in long_words for match in matcher.match_text(word)}


def point_to_true_cells(draft: TableDraft, added: dict[int, AddedColumn]) -> None:
    """Makes the values of added columns, and the findings about them, point to the cells that they come from."""
    if not added:
        return
    table = draft.table
    for name, column in table.columns.items():
        origin = added.get(column.position)
        if origin and origin.cut_from is not None:
            table.columns[name] = column._replace(position=origin.cut_from)
            for row, cell in zip(table.rows, draft.cells_by_column[origin.cut_from]):
                if name in row.cells:
                    row.cells[name] = row.cells[name]._replace(raw=cell_text(cell))
        elif origin and origin.addresses:
            for row, address in zip(table.rows, origin.addresses):
                if address:
                    row.addresses = (row.addresses or {}) | {name: address}
    index_of_row = {row.sheet_row: index for index, row in enumerate(table.rows)}
    moved = (_at_true_cell(finding, added, index_of_row) for finding in draft.findings)
    draft.findings = list(dict.fromkeys(moved))  # the rows under one caption have the same findings


def _at_true_cell(finding: Finding, added: dict[int, AddedColumn], index_of_row: dict[int, int]) -> Finding:
    place = finding.place
    origin = None if place.column is None else added.get(place.column)
    if origin is None:
        return finding
    if origin.addresses is None:
        return replace(finding, place=place._replace(column=origin.cut_from))
    address = origin.addresses[index_of_row.get(place.sheet_row or 0, 0)]
    if address is None:
        return replace(finding, place=place._replace(column=None))
    return replace(finding, place=place._replace(sheet_row=address.sheet_row, column=address.position))
