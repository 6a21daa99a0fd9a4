"""Settles which field each column of a block holds, and names the columns that hold none."""

from dataclasses import dataclass, field
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE
from soilbook.db.findings import column_letters
from soilbook.db.records import DEPTHS, Column
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.agreement import values_agree
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.layout.block import Block
from soilbook.ingest.tables.layout.refusals import refuse_unsupported_shape

# The SQL views and `soilbook read` have columns of these names, so no unknown column may take one.
RESERVED_NAMES = (
    "row_id", "horizon_id", "profile_id", "source", "notebook", "typist", "file", "sheet", "sheet_row", "page",
    "page_row", "kind", "copy_of", "geometry",
)  # fmt: skip


@dataclass
class ColumnAssignment:
    """A block's columns by name. A known column has its field's name, and an unknown one is named by its header."""

    columns: dict[str, Column] = field(default_factory=dict)
    matches: dict[str, Match] = field(default_factory=dict)  # of the known columns
    repeated_fields: dict[str, str] = field(default_factory=dict)  # of unknown columns that name a field a second time


class _Candidate(NamedTuple):
    """A column that may hold a field."""

    position: int
    match: Match


def assign_columns(block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> ColumnAssignment:
    """Gives each field the column that matches it best. Raises `SoilbookError` for a shape that cannot be read."""
    assigner = _Assigner(block, cells_by_column, vocabulary)
    assigner.assign_fields()
    assigner.keep_one_form_of_depth()
    refuse_unsupported_shape(
        block, cells_by_column=cells_by_column, columns=assigner.assignment.columns, duplicates=assigner.duplicates
    )
    assigner.name_unknown_columns()
    return assigner.assignment


class _Assigner:
    """The state that the steps of `assign_columns` share."""

    def __init__(self, block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> None:
        self.block = block
        self.cells_by_column = cells_by_column
        self.vocabulary = vocabulary
        self.assignment = ColumnAssignment()
        self.assigned_positions: set[int] = set()  # the columns that the user ignores are among them
        self.duplicates: dict[int, Match] = {}  # by position, the columns whose field went to a better column

    def assign_fields(self) -> None:
        headings = self.block.headings
        columns = self.assignment.columns
        for position, match in self._candidates():
            if position in self.assigned_positions:
                continue
            if match.field in columns:
                if match.rank != Rank.WEAK or headings[position] == headings[columns[match.field].position]:
                    self.duplicates[position] = match
                continue
            self.assigned_positions.add(position)
            self.duplicates.pop(position, None)
            if match.field != IGNORE:
                columns[match.field] = Column(position, headings[position].text)
                self.assignment.matches[match.field] = match

    def _candidates(self) -> list[_Candidate]:
        """The matches that are sure or that the values support: the surest first, and then from left to right."""
        candidates = [
            _Candidate(position, match)
            for position, (matches, cells) in enumerate(zip(self.block.matches, self.cells_by_column))
            for match in matches
            if match.rank <= Rank.SURE or values_agree(match, cells, self.vocabulary)
        ]
        return sorted(candidates, key=lambda candidate: (candidate.match.rank, candidate.match.order, candidate))

    def keep_one_form_of_depth(self) -> None:
        """A top and a bottom together win over "depth", which is then a mid-depth or a thickness. One alone loses."""
        columns = self.assignment.columns
        if "depth" not in columns:
            return
        limits = [name for name in DEPTHS if name in columns]
        superfluous = ["depth"] if len(limits) == 2 else limits
        for name in superfluous:
            self.assigned_positions.remove(columns.pop(name).position)
            del self.assignment.matches[name]

    def name_unknown_columns(self) -> None:
        """Names are unique whatever their case, as SQL needs them to be."""
        vocabulary = self.vocabulary
        used_names = {name.lower() for name in (*RESERVED_NAMES, *vocabulary.fields, *vocabulary.properties)}
        if "zone" not in self.assignment.columns:  # "Zone" often heads a trial's blocks, and may then keep its name
            used_names.discard("zone")
        for position, cells in enumerate(self.cells_by_column):
            if position in self.assigned_positions:
                continue
            header = self._header_without_unit(position)
            if not header and all(cell is None for cell in cells):
                continue
            name = _unused_name(header or f"column {column_letters(position)}", used_names)
            used_names.add(name.lower())
            self.assignment.columns[name] = Column(position, header)
            duplicate = self.duplicates.get(position)
            if duplicate and duplicate.rank <= Rank.SURE:
                self.assignment.repeated_fields[name] = duplicate.field

    def _header_without_unit(self, position: int) -> str:
        """A unit in a lower line is no part of an unknown column's name, unless only it tells two columns apart."""
        headings = self.block.headings
        lines = headings[position].lines if position < len(headings) else ()
        if len(lines) < 2 or sum(heading.lines[:-1] == lines[:-1] for heading in headings) > 1:
            return " ".join(lines)
        units = unit_finder_of(self.vocabulary)
        return " ".join([lines[0], *(line for line in lines[1:] if not units.is_unit(line))])


def _unused_name(header: str, used_names: set[str]) -> str:
    """The header itself, or else the first of "header (2)", "header (3)" and so on that is not in use."""
    name = header
    count = 1
    while name.lower() in used_names:
        count += 1
        name = f"{header} ({count})"
    return name
