"""The records for a table while it is reshaped. Every value in them knows the cell that it came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from soilbook.config.project import Shape
from soilbook.db.records import Address
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_at, cell_text
from soilbook.ingest.tables.headers.heading import Heading
from soilbook.ingest.tables.layout.annotations import Annotation

LINES_SAMPLED = 200  # a shape is told from the first lines of a table


class Value(NamedTuple):
    """A cell's content and its true address. A value that stands in no cell has no `origin`."""

    cell: Cell = None
    origin: Address | None = None
    typed: str | None = None  # the text that `cell` was derived from, if it is not simply the cell's own
    repair: str | None = None  # how it was derived

    @property
    def text(self) -> str:
        return cell_text(self.cell)

    def derived(self, cell: Cell, repair: str) -> "Value":
        """Other content for the same cell, such as the depth "0-20" for the header "pH 0-20"."""
        return self if cell == self.cell else Value(cell, self.origin, self.typed or self.text, repair)


@dataclass(slots=True)
class Line:
    """A row of the sheet, or a row that was put together from several places."""

    number: int  # of the sheet's row that stands for it
    cells: list[Cell]
    values: list[Value] | None = None  # None while every cell is still in its own place
    is_aside: bool = False  # a marker or a comment among the data

    @classmethod
    def of(cls, number: int, values: list[Value]) -> "Line":
        return cls(number, [value.cell for value in values], values)

    def cell(self, position: int) -> Cell:
        return cell_at(self.cells, position)

    def value(self, position: int) -> Value:
        """Unlike `cell`, this gives a merged cell's content in each of its places."""
        if self.values is None:
            return Value(self.cell(position), Address(self.number, position))
        return self.values[position] if position < len(self.values) else Value()

    def pick(self, positions: Iterable[int]) -> list[Value]:
        return [self.value(position) for position in positions]

    def filled_positions(self) -> list[int]:
        return [position for position, cell in enumerate(self.cells) if cell is not None]


class Title(NamedTuple):
    """One column's header."""

    parts: tuple[Value, ...]  # one for each line of the header, from the top; a part may be empty
    inherited: frozenset[int] = frozenset()  # the lines whose text is typed further left, and spans this column
    is_in_group: bool = False
    annotations: tuple[tuple[int, Annotation], ...] = ()  # the lines that hold units or methods
    field: str | None = None  # what the column holds, where the shape shows it
    matched_as: Heading | None = None  # what is matched in the header's place; with no lines, the column is unknown
    method: str | None = None
    is_replicate: bool = False

    @classmethod
    def made_up(cls, text: str, field: str | None = None) -> "Title":
        """The title of a column that the sheet does not have."""
        return cls((Value(text),), field=field)

    @property
    def texts(self) -> list[str]:
        return [part.text for part in self.parts]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.texts))

    @property
    def heading(self) -> Heading:
        levels = [level for level, part in enumerate(self.parts) if part.text]
        lines = tuple(self.parts[level].text for level in levels)
        if len(levels) > 1 and levels[0] in self.inherited:
            return Heading(lines[1:], lines[0], is_in_group=True)
        return Heading(lines, is_in_group=self.is_in_group and len(lines) > 1)

    @property
    def main_part(self) -> Value:
        """The part that a finding about the column points at."""
        own_parts = [part for level, part in enumerate(self.parts) if level not in self.inherited]
        candidates = (*(part for part in own_parts if part.text), *reversed(self.parts), Value())
        return candidates[0]

    def with_texts(self, texts: Iterable[str]) -> "Title":
        parts = tuple(part._replace(cell=text or None) for part, text in zip(self.parts, texts))
        return self._replace(parts=parts)


class Step(NamedTuple):
    """One shape that was undone."""

    shape: Shape | None  # None for what a project file cannot state
    sentence: str  # for the table's note
    is_doubtful: bool = False


class Remark(NamedTuple):
    """A finding at a true cell."""

    code: str
    origin: Address | None
    message: str


@dataclass
class Grid:
    """A table: its titles, and the lines under them."""

    header_row: int
    titles: list[Title]
    lines: list[Line]
    captions: list[Line] = field(default_factory=list)  # the lines between the table above and the header
    typed_lines: list[Line] = field(default_factory=list)  # the header and all under it, as in the sheet
    name_level: int = 0  # the line of the header that names most columns
    typed_width: int | None = None  # of the header in the sheet, if the sheet's rows can be compared with it
    label: Value | None = None  # of its last profile, if a heading gave that
    steps: tuple[Step, ...] = ()  # empty while the table is as it was typed
    remarks: tuple[Remark, ...] = ()

    @property
    def is_turned(self) -> bool:
        return any(step.shape == "down-the-side" for step in self.steps)

    def data_lines(self) -> list[Line]:
        return [line for line in self.lines if not line.is_aside]

    def sample(self, position: int) -> list[Cell]:
        """The column's first cells."""
        return [line.cell(position) for line in self.lines[:LINES_SAMPLED] if not line.is_aside]

    def reshaped(self, titles: list[Title], lines: list[Line], step: Step, remarks: Iterable[Remark] = ()) -> "Grid":
        return replace(self, titles=titles, lines=lines, steps=(*self.steps, step), remarks=(*self.remarks, *remarks))


def lines_of(sheet: Sheet) -> list[Line]:
    """The sheet's rows from the top down."""
    lines = {number: Line(number, sheet.rows[number]) for number in sorted(sheet.rows)}
    width = max(map(len, sheet.rows.values()))
    last_row = max(lines)
    for merged in sheet.merged:
        origin = Address(merged.first_row, merged.first_column)
        value = Value(cell_at(sheet.rows.get(merged.first_row, []), merged.first_column), origin)
        for number in range(merged.first_row, min(merged.last_row, last_row) + 1):
            if number not in lines or value.cell is None:
                continue
            line = lines[number]
            line.values = line.values or line.pick(range(width))
            for position in range(merged.first_column, min(merged.last_column + 1, width)):
                line.values[position] = value
    return list(lines.values())
