"""What ingest reads and harmonise makes of it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from soilbook.config.language import say
from soilbook.config.lexicon import Field
from soilbook.db.findings import Finding, Place

if TYPE_CHECKING:
    from soilbook.config.crs.frame import Frame
    from soilbook.db.decisions import Anchor

DEPTHS = ("top_cm", "bottom_cm")
FROM_ABOVE = "from the row above"  # the repair of an empty zone or hemisphere
Interval = tuple[float, float | None]


class Reading(NamedTuple):
    """One cell, as typed and as understood."""

    raw: str
    value: float | str | None = None
    qualifier: str | None = None  # "<", ">", "trace", "not detected", "missing", "ditto" or "unreadable"
    repair: str | None = None  # how the value came from the raw text, where that is not plain


class Column(NamedTuple):
    position: int
    header: str


@dataclass(eq=False, slots=True)
class Table:
    """The rows under one header."""

    file: str
    sheet: str
    header_row: int
    columns: dict[str, Column]  # by field; an unknown column's field is its own header
    measured: tuple[str, ...]  # the known properties and the unknown columns
    role: Literal["horizons", "sites", "lab"]
    kind: str
    rows: list["Row"] = field(default_factory=list)
    source: str = ""
    notebook: str | None = None
    typist: str | None = None

    def place(self, name: str | None = None) -> Place:
        return Place(self.file, self.sheet, self.header_row, self.columns[name].position if name else None)


@dataclass(eq=False, slots=True)
class Row:
    table: Table
    sheet_row: int
    cells: dict[str, Reading]
    page: int | None = None
    page_row: int | None = None
    section: str | None = None
    square: str | None = None
    label: str | None = None
    location: str | None = None
    copy_of: "Row | None" = None  # the same row in the page's first typing
    withheld: tuple[str, ...] = ()
    struck: dict[str, str] = field(default_factory=dict)  # the fields that are struck through, and any text left over
    is_struck_out: bool = False  # as a whole

    def value(self, name: str) -> float | str | None:
        cell = self.cells.get(name)
        return None if cell is None or name in self.withheld else cell.value

    def number(self, name: str) -> float | None:
        cell = self.cells.get(name)
        return None if cell is None or isinstance(cell.value, str) or name in self.withheld else cell.value

    def text(self, name: str) -> str | None:
        cell = self.cells.get(name)
        return cell.value if cell and isinstance(cell.value, str) and name not in self.withheld else None

    @property
    def zone(self) -> str | None:
        """Such as "35", "35 south" or "35 L". An unknown column that is headed "zone" gives none."""
        return None if "zone" in self.table.measured else self.text("zone")

    @property
    def interval(self) -> Interval | None:
        top = self.number("top_cm")
        return None if top is None else (top, self.number("bottom_cm"))

    def place(self, name: str | None = None) -> Place:
        column = self.table.columns.get(name or "")
        position = column.position if column else None
        return Place(self.table.file, self.table.sheet, self.sheet_row, position, self.page, self.page_row)

    def finding(
        self,
        code: str,
        names: str | tuple[str, ...],
        message: str,
        suggestion: str | None = None,
        related: tuple[Place, ...] = (),
    ) -> Finding:
        """A finding at the cell of the first field named."""
        names = (names,) if isinstance(names, str) else names
        if suggestion:
            message += " " + say("Did you mean {suggestion}?", suggestion=suggestion)
        return Finding(code, self.place(names[0] if names else None), message, names, suggestion, related)


@dataclass(eq=False, slots=True)
class Entry:
    """A profile as one notebook or table has it. A whole profile is made of one or more."""

    rows: list[Row]  # a page's second typing comes last
    sequence: str  # the notebook or sheet in whose order it stands

    @property
    def first(self) -> Row:
        return self.rows[0]


@dataclass(frozen=True)
class Archive:
    """All that was read."""

    tables: list[Table]  # sources in order of trust, and notebooks in page order
    entries: list[Entry]
    findings: list[Finding]
    scans: dict[tuple[str, int], str]  # by file and page
    located: dict["Anchor", Place] = field(default_factory=dict)  # where the decisions that still fit are now

    def rows(self, *roles: str) -> list[Row]:
        return [row for table in self.tables if not roles or table.role in roles for row in table.rows]


@dataclass(frozen=True, slots=True)
class Link:
    one: Entry
    other: Entry
    method: str
    score: float
    evidence: str


@dataclass(eq=False, slots=True)
class Horizon:
    top: float
    bottom: float | None
    rows: list[Row]
    values: dict[str, float | str | None] = field(default_factory=dict)
    origins: dict[str, Row] = field(default_factory=dict)  # the row that gave each value; derived ones have none
    id: int = 0


@dataclass(eq=False, slots=True)
class Profile:
    entries: list[Entry]  # the most trusted first
    label: str | None
    section: str | None
    x: float | None = None
    y: float | None = None
    placed_by: Row | None = None
    year: int | None = None
    horizons: list[Horizon] = field(default_factory=list)
    id: int = 0

    @property
    def first(self) -> Row:
        return self.entries[0].first


@dataclass(frozen=True)
class Survey:
    profiles: list[Profile] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    frame: "Frame | None" = None
    boundary: Any = None  # a shapely polygon in the frame


@dataclass(frozen=True)
class Sample:
    """One profile's value for one map."""

    x: float
    y: float
    value: float
    profile_id: int
    label: str | None
    place: Place
    section: str = ""
    fold: str | None = None  # among the user's own


class FoldAssignment(NamedTuple):
    """A row of the user's table of folds."""

    label: str
    point: tuple[float, float] | None
    fold: str | None  # None for a point that is only trained on


@dataclass(frozen=True)
class Samples:
    items: list[Sample]  # sorted by place, so that the order of files changes no map
    counts: dict[str, int]  # how many values each rule touched
    field: Field
    classes: tuple[str, ...] = ()  # of a property that holds names; a sample's value is then an index
    secondary: "Samples | None" = None  # for cokriging


def interval_text(interval: Interval) -> str:
    top, bottom = interval
    return f"{top:g}+" if bottom is None else f"{top:g}-{bottom:g}"
