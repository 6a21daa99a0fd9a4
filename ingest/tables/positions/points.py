"""The state that the steps of reading a table's positions share."""

from dataclasses import dataclass, field

from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import text_key
from soilbook.db.findings import Finding
from soilbook.db.records import Reading, Row, Table
from soilbook.ingest.cells.degrees import Coordinate
from soilbook.ingest.cells.words import Words
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.headers.axes import AxisHeader

AXES = ("x", "y")
OTHER_AXIS = {"x": "y", "y": "x"}
# The fields of an axis's columns end so, as in "x" and "x_minutes".
AXIS_FIELD_SUFFIXES = ("", "_minutes", "_seconds", "_hemisphere")


@dataclass(slots=True)
class TypedPoint:
    """One row's coordinates as they were typed, before hemisphere letters have settled their axis and sign."""

    row: Row
    coordinates: dict[str, Coordinate] = field(default_factory=dict)  # by the axis of the column that each stands in
    zone: ZoneName | None = None  # the one typed in front of the easting


@dataclass
class PositionDraft:
    """A table's points while they are being read, with the findings about them so far."""

    table: Table
    cells_by_column: list[list[Cell]]
    points: list[TypedPoint]  # one for each row
    axis_headers: dict[str, AxisHeader]  # for both axes; blank where the table has no such column
    vocabulary: Vocabulary
    words: Words
    findings: list[Finding] = field(default_factory=list)
    s_means_north: bool = False  # as it does in Serbian (sjever)

    def column_cells(self, name: str) -> list[Cell]:
        return self.cells_by_column[self.table.columns[name].position]

    def header(self, name: str) -> str:
        return self.table.columns[name].header

    def hemisphere(self, letter: str | None) -> str | None:
        """The hemisphere that a letter or word names in this table."""
        if self.s_means_north and letter and text_key(letter) == "s":
            return "north"
        return self.words.hemisphere(letter)

    def report_column(self, code: str, name: str, message: str) -> None:
        self.findings.append(Finding(code, self.table.place(name), message, (name,)))

    def reject(self, point: TypedPoint, *, code: str, name: str, message: str) -> None:
        """Adds an error at the row's cell `name`, and leaves the row without a point."""
        self.findings.append(point.row.finding(code, tuple(dict.fromkeys((name, *AXES))), message))
        point.coordinates.clear()
        for axis in AXES:
            if axis in point.row.cells:
                mark_unreadable(point.row, axis)

    def reject_hemisphere(self, point: TypedPoint, axis: str, letter: str) -> None:
        """Rejects a point of which one coordinate cannot lie in the hemisphere that is given for it."""
        message = say(
            'The coordinate "{typed}" does not agree with the hemisphere "{letter}". Correct one of them.',
            typed=point.row.cells[axis].raw,
            letter=letter,
        )
        self.reject(point, code="coordinate_contradiction", name=axis, message=message)


def mark_unreadable(row: Row, name: str) -> None:
    row.cells[name] = Reading(row.cells[name].raw, qualifier="unreadable")
