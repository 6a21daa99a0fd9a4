"""Settles which field each column of a block holds, and names the columns that hold none."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE
from soilbook.db.findings import column_letters
from soilbook.db.records import DEPTHS, Column
from soilbook.ingest.cells.units import basic_unit_finder_of
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.agreement import has_possible_values, holds_yes_and_no, needs_agreement, values_agree
from soilbook.ingest.tables.evidence.revision import revise_matches
from soilbook.ingest.tables.headers.heading import Heading, Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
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
    misfits: dict[str, Match] = field(default_factory=dict)  # of unknown columns whose values belie their header
    empty_twins: dict[int, str] = field(default_factory=dict)  # by position, the fields of empty, repeated columns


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
        block, cells_by_column=cells_by_column, columns=assigner.assignment.columns, duplicates=assigner.plain_repeats()
    )
    assigner.set_empty_twins_aside()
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
        self.misfits: dict[int, Match] = {}  # by position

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
                columns[match.field] = Column(position, headings[position].text, method=self._method(position, match))
                self.assignment.matches[match.field] = match

    def _method(self, position: int, match: Match) -> str | None:
        if match.field not in self.vocabulary.properties:
            return None
        if match.rank == Rank.STATED:
            return matcher_of(self.vocabulary).method_in(self.block.headings[position], match.field)
        return match.method

    def _candidates(self) -> list[_Candidate]:
        """The matches that are sure or that the values support: the surest first, and then from left to right."""
        revised = revise_matches(self.block, self.cells_by_column, self.vocabulary)
        candidates = [
            _Candidate(position, match)
            for position, matches in enumerate(revised)
            for match in self._supported(position, matches)
        ]
        rivals = Counter(candidate.match.field for candidate in candidates)

        def precedence(candidate: _Candidate) -> tuple[bool, int, bool, int, int]:
            position, match = candidate
            is_useless = rivals[match.field] > 1 and self._is_useless(candidate)
            yields_to_any = is_useless and match.field in self.vocabulary.properties and match.rank != Rank.STATED
            return yields_to_any, match.rank, is_useless, match.order, position

        return sorted(candidates, key=precedence)

    def _supported(self, position: int, matches: list[Match]) -> list[Match]:
        """Of the properties that a bare "Ca" may mean, only the first that fits its values counts."""
        supported = []
        cells = self.cells_by_column[position]
        for match in matches:
            if match.field == "label" and match.rank != Rank.STATED and holds_yes_and_no(cells):
                continue
            if not needs_agreement(match, self.vocabulary) or values_agree(match, cells, self.vocabulary):
                supported.append(match)
                if match.substance:
                    break
            elif match.rank <= Rank.SURE and self.vocabulary.field(match.field).type == "number":
                self.misfits.setdefault(position, match)
        return supported

    def _is_useless(self, candidate: _Candidate) -> bool:
        """Whether a column is empty, or holds texts or stocks for a property. It then gives way to a rival."""
        position, match = candidate
        if match.field in self.vocabulary.properties and self.vocabulary.field(match.field).type == "number":
            return not has_possible_values(match, self.cells_by_column[position], self.vocabulary)
        return self._is_empty(position) or (match.field == "label" and self._has_fuller_namesake(position))

    def _has_fuller_namesake(self, position: int) -> bool:
        """Whether a column with the same last header line holds the same cells, and more where this one has gaps."""
        name = self.block.headings[position].lines[-1:]
        cells = self.cells_by_column[position]
        for heading, other_cells in zip(self.block.headings, self.cells_by_column):
            if heading.lines[-1:] != name or other_cells.count(None) >= cells.count(None):
                continue
            if all(cell is None or cell == other for cell, other in zip(cells, other_cells)):
                return True
        return False

    def _is_empty(self, position: int) -> bool:
        return all(cell is None for cell in self.cells_by_column[position])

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

    def plain_repeats(self) -> dict[int, Match]:
        """The repeats that may show a shape which cannot be read. Headers that are known by their parts show none."""
        used = self.assignment.matches
        return {
            position: match
            for position, match in self.duplicates.items()
            if match.is_whole and used.get(match.field, match).is_whole
        }

    def set_empty_twins_aside(self) -> None:
        """An empty column in front of a filled one of the same field gives the filled one its place."""
        for position, match in self.duplicates.items():
            used = self.assignment.columns.get(match.field)
            if used and match.is_whole and position < used.position and self._is_empty(position):
                self.assigned_positions.add(position)
                self.assignment.empty_twins[position] = match.field

    def name_unknown_columns(self) -> None:
        """Names are unique whatever their case, as SQL needs them to be.

        A property that is not known by a whole spelling takes part, and gets its name as an alias.
        """
        vocabulary = self.vocabulary
        columns = self.assignment.columns
        used_names = {name.lower() for name in (*RESERVED_NAMES, *vocabulary.fields, *vocabulary.properties)}
        if "zone" not in columns:  # "Zone" often heads a trial's blocks, and may then keep its name
            used_names.discard("zone")
        aliased = {columns[name].position: name for name in self.assignment.matches if self._needs_alias(name)}
        for position in range(len(self.cells_by_column)):
            if position in self.assigned_positions and position not in aliased:
                continue
            header = header_without_unit(self.block.headings, position, vocabulary)
            if not header and self._is_empty(position):
                continue
            if header.lower() == aliased.get(position):  # such as "SAR", which the property's name answers to
                continue
            name = unused_name(header or f"column {column_letters(position)}", used_names)
            used_names.add(name.lower())
            if position in aliased:
                columns[aliased[position]] = columns[aliased[position]]._replace(alias=name)
            else:
                self._add_unknown_column(name, Column(position, header))

    def _needs_alias(self, name: str) -> bool:
        if name not in self.vocabulary.properties:
            return False
        position = self.assignment.columns[name].position
        has_displaced_another = any(
            other < position and match.field == name for other, match in self.duplicates.items()
        )
        return not self.assignment.matches[name].is_whole or has_displaced_another

    def _add_unknown_column(self, name: str, column: Column) -> None:
        duplicate = self.duplicates.get(column.position)
        if duplicate and duplicate.rank <= Rank.SURE and not self._holds_something_else(column.position, duplicate):
            self.assignment.repeated_fields[name] = duplicate.field
            column = column._replace(method=self._method(column.position, duplicate))
        elif column.position in self.misfits:
            self.assignment.misfits[name] = self.misfits[column.position]
        self.assignment.columns[name] = column

    def _holds_something_else(self, position: int, match: Match) -> bool:
        """A column of stocks or texts is no second column for a property, unless it has the very same header."""
        used = self.assignment.columns.get(match.field)
        has_own_header = used is not None and used.header != self.block.headings[position].text
        return (
            has_own_header
            and match.field in self.vocabulary.properties
            and self._is_useless(_Candidate(position, match))
        )


def header_without_unit(headings: list[Heading], position: int, vocabulary: Vocabulary) -> str:
    """A unit in a lower line is no part of an unknown column's name, unless only it tells two columns apart."""
    lines = headings[position].lines if position < len(headings) else ()
    if len(lines) < 2 or sum(heading.lines[:-1] == lines[:-1] for heading in headings) > 1:
        return " ".join(lines)
    units = basic_unit_finder_of(vocabulary)
    return " ".join([lines[0], *(line for line in lines[1:] if not units.is_unit(line))])


def unused_name(header: str, used_names: set[str]) -> str:
    """The header itself, or else the first of "header (2)", "header (3)" and so on that is not in use."""
    name = header
    count = 1
    while name.lower() in used_names:
        count += 1
        name = f"{header} ({count})"
    return name
