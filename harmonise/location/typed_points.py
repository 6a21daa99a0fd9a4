"""Collects the coordinates of each sheet as they were typed, and tells whether they are degrees."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from soilbook.config.crs.degrees import CoordinateKind, are_on_the_globe, judge_numbers, names_degrees
from soilbook.config.crs.frame import Floats, parse_crs
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.project import Project
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Row, Table

MAX_LOCAL_COORDINATE_M = 100_000  # no national grid has only smaller numbers
GEOMETRY_X_HEADER = "geometry x"  # as ingest heads the column that it makes of a layer's points
ORIGIN_WITHIN_EXTENTS = 3  # an origin this near, in widths of the survey, may be a sampled point

RowPoints = dict[Row, tuple[float, float]]  # the easting and northing of each row that has them


@dataclass(frozen=True)
class TypedPoints:
    """The rows of one sheet that have both coordinates, and those numbers as they were typed."""

    rows: list[Row]
    xy: Floats
    crs: str | None  # what the project file states for this source, or else the GIS layer for itself
    verdict: CoordinateKind  # whether the numbers are degrees, projected coordinates or metres of a local grid
    is_declared_degrees: bool  # by a header, a degree sign or a crs, whatever the numbers look like

    @property
    def table(self) -> Table:
        return self.rows[0].table

    @property
    def in_degrees(self) -> bool:
        return self.verdict in ("degrees", "doubtful degrees")

    def finding(self, code: str, message: str, column: str = "x") -> Finding:
        """A finding about the whole sheet, at a column's header."""
        return Finding(code, self.table.place(column), message)


def pair_text(row: Row) -> str:
    """The row's two coordinates as they were typed, for a message."""
    columns = row.table.columns
    if columns["x"] == columns["y"]:
        return f"({row.cells['x'].raw})"
    return f"({_typed_parts(row, 'x')}, {_typed_parts(row, 'y')})"


def _typed_parts(row: Row, axis: str) -> str:
    names = (axis, f"{axis}_minutes", f"{axis}_seconds", f"{axis}_hemisphere")
    return " ".join(row.cells[name].raw for name in names if name in row.cells).strip()


def fills_its_cell(row: Row, name: str) -> bool:
    """Whether x, y or the zone is all of one cell and stands nowhere else, so that a suggestion can replace it."""
    columns = row.table.columns
    if name == "zone":
        return "zone" in columns and columns["zone"] not in (columns["x"], columns["y"])
    shares_cell_with_other_axis = columns["x"] == columns["y"]
    shares_cell_with_zone = name == "x" and bool(row.zone) and row.cells["zone"].repair == "from the easting"
    spans_several_cells = bool(columns.keys() & {f"{name}_minutes", f"{name}_hemisphere", "xy_hemisphere"})
    return not (shares_cell_with_other_axis or shares_cell_with_zone or spans_several_cells)


def is_geographic(crs: str | None, project: Project) -> bool:
    """Whether the CRS is in degrees. The error for an unusable one names the project file."""
    try:
        return bool(crs and parse_crs(crs).is_geographic)
    except SoilbookError as error:
        raise project.error_about(crs, ["crs"], str(error)) from error


def is_latitude_first(degrees: Floats) -> bool:
    """Whether most of the points are on the globe only when the two columns are swapped."""
    return bool(are_on_the_globe(degrees).mean() <= 0.5 and are_on_the_globe(degrees[:, ::-1]).mean() > 0.5)


def collect_points(archive: Archive, project: Project) -> tuple[list[TypedPoints], list[Finding]]:
    """The points of each sheet, and findings on coordinates that are incomplete or (0, 0)."""
    config = project.config
    source_crs = {source.name: source.crs for source in config.sources}
    coordinate_table_crs = config.coordinates.crs if config.coordinates else None
    rows_by_sheet: dict[tuple[str, str, str | None], list[Row]] = {}
    findings = []
    for table in archive.tables:
        axes = [axis for axis in "xy" if axis in table.columns]
        if len(axes) == 1 and any(row.number(axes[0]) is not None for row in table.rows):
            findings.append(_lone_column(table, axes[0]))
        if len(axes) < 2:
            continue
        crs = source_crs.get(table.source, coordinate_table_crs) or _crs_of_layer(table)
        for row in table.rows:
            missing = [axis for axis in "xy" if row.number(axis) is None]
            if not missing:
                rows_by_sheet.setdefault((table.file, table.sheet, crs), []).append(row)
            elif len(missing) == 1 and not row.withheld:
                missing_first = ("x", "y") if missing == ["x"] else ("y", "x")
                message = say("Only one of the two coordinates is given.")
                findings.append(row.finding("coordinate_impossible", missing_first, message))

    sheets = []
    for (_, _, crs), rows in rows_by_sheet.items():
        sheet, zero_findings = _read_sheet(rows, crs, project)
        findings += zero_findings
        if sheet:
            sheets.append(sheet)
    return sheets, findings


def has_geometry(table: Table) -> bool:
    """Whether the coordinates are the points of a GIS layer. A user may have chosen its attributes instead."""
    return table.columns["x"].header == GEOMETRY_X_HEADER


def _crs_of_layer(table: Table) -> str | None:
    return table.crs if has_geometry(table) else None


def _lone_column(table: Table, axis: str) -> Finding:
    message = say(
        '"{header}" holds one coordinate, but no column is known as the other, so it places nothing. '
        "Name the other with columns in the project file.",
        header=table.columns[axis].header,
    )
    return Finding("coordinate_column_alone", table.place(axis), message)


def _read_sheet(rows: list[Row], crs: str | None, project: Project) -> tuple[TypedPoints | None, list[Finding]]:
    """The sheet without its points at (0, 0), and a finding for each. In a local grid (0, 0) is a real place."""
    xy = np.array([(row.number("x"), row.number("y")) for row in rows], float)
    is_zero = np.count_nonzero(xy, axis=1) == 0
    if is_zero.all():
        return None, [_zero_point(row) for row in rows]

    nonzero_xy = xy[~is_zero]
    headers = [rows[0].table.columns[axis].header for axis in "xy"]
    is_declared_degrees = _are_typed_as_degrees(rows) or is_geographic(crs or project.config.project.crs, project)
    verdict = judge_numbers(nonzero_xy, headers, is_declared_degrees)
    if crs:
        verdict = "degrees" if is_geographic(crs, project) else "projected"

    has_local_origin = verdict == "local grid" or (verdict == "projected" and _lie_near_origin(nonzero_xy))
    is_kept = ~is_zero | has_local_origin
    sheet = TypedPoints(
        rows=list(compress(rows, is_kept)),
        xy=xy[is_kept],
        crs=crs,
        verdict=verdict,
        is_declared_degrees=is_declared_degrees or names_degrees(headers),
    )
    return sheet, [_zero_point(row) for row in compress(rows, ~is_kept)]


def _lie_near_origin(xy: Floats) -> bool:
    extent = np.ptp(xy, axis=0).max()
    sizes = np.abs(xy)
    return bool(np.median(sizes) < ORIGIN_WITHIN_EXTENTS * extent and sizes.max() < MAX_LOCAL_COORDINATE_M)


def _are_typed_as_degrees(rows: list[Row]) -> bool:
    """Whether most rows, dittos aside, have a coordinate that is written as degrees, such as 42°30'N."""
    repairs_of_rows = [{row.cells["x"].repair, row.cells["y"].repair} for row in rows]
    without_dittos = [repairs for repairs in repairs_of_rows if repairs != {"ditto"}]
    return sum("degrees" in repairs for repairs in without_dittos) > len(without_dittos) / 2


def _zero_point(row: Row) -> Finding:
    message = say("(0, 0) is taken to mean that the place is not known. Type the coordinates, or empty both cells.")
    return row.finding("coordinate_impossible", ("x", "y"), message)
