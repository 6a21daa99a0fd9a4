"""Collects the coordinates of each sheet as they were typed, and tells whether they are degrees."""

from dataclasses import dataclass

import numpy as np

from soilbook.config.crs.degrees import Verdict, judge_numbers, names_degrees
from soilbook.config.crs.frame import Floats, parse_crs
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.project import Project
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Row, Table


@dataclass(frozen=True)
class TypedPoints:
    """The rows of one sheet that have both coordinates."""

    rows: list[Row]
    xy: Floats
    crs: str | None  # what the project file states for this source
    verdict: Verdict
    is_named_degrees: bool  # by a header, a degree sign or a crs, whatever the numbers look like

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
    is_spread = bool(columns.keys() & {f"{name}_minutes", f"{name}_hemisphere", "xy_hemisphere"})
    has_zone_in_front = bool(row.zone) and row.cells["zone"].repair == "from the easting"
    return not (columns["x"] == columns["y"] or is_spread or (name == "x" and has_zone_in_front))


def is_geographic(crs: str | None, project: Project) -> bool:
    try:
        return bool(crs and parse_crs(crs).is_geographic)
    except SoilbookError as error:
        raise SoilbookError(f"{project.path}: {error}") from error


def collect_points(archive: Archive, project: Project) -> tuple[list[TypedPoints], list[Finding]]:
    config = project.config
    stated = {source.name: source.crs for source in config.sources}
    coordinate_table_crs = config.coordinates.crs if config.coordinates else None
    rows_by_sheet: dict[tuple[str, str, str | None], list[Row]] = {}
    findings = []
    for table in archive.tables:
        axes = [axis for axis in "xy" if axis in table.columns]
        if len(axes) == 1 and any(row.number(axes[0]) is not None for row in table.rows):
            findings.append(_lone_column(table, axes[0]))
        if len(axes) < 2:
            continue
        crs = stated.get(table.source, coordinate_table_crs)
        for row in table.rows:
            missing = [axis for axis in "xy" if row.number(axis) is None]
            if not missing:
                rows_by_sheet.setdefault((table.file, table.sheet, crs), []).append(row)
            elif len(missing) == 1 and not row.withheld:
                fields = ("x", "y") if missing == ["x"] else ("y", "x")
                message = say("Only one of the two coordinates is given.")
                findings.append(row.finding("coordinate_impossible", fields, message))

    sheets = []
    for (_, _, crs), rows in rows_by_sheet.items():
        sheet, placeholders = _read_sheet(rows, crs, project)
        findings += placeholders
        if sheet:
            sheets.append(sheet)
    return sheets, findings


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
        return None, [_placeholder(row) for row in rows]

    headers = [rows[0].table.columns[axis].header for axis in "xy"]
    is_named_degrees = _are_spelt_as_degrees(rows) or is_geographic(crs or project.config.project.crs, project)
    verdict = judge_numbers(xy[~is_zero], headers, is_named_degrees)
    if crs:
        verdict = "degrees" if is_geographic(crs, project) else "projected"

    is_origin_near = np.median(np.abs(xy[~is_zero])) < 3 * np.ptp(xy[~is_zero], axis=0).max()
    if verdict == "local grid" or (verdict == "projected" and is_origin_near and np.abs(xy).max() < 100_000):
        is_zero[:] = False
    kept = [row for row, zero in zip(rows, is_zero) if not zero]
    placeholders = [_placeholder(row) for row, zero in zip(rows, is_zero) if zero]
    return TypedPoints(kept, xy[~is_zero], crs, verdict, is_named_degrees or names_degrees(headers)), placeholders


def _are_spelt_as_degrees(rows: list[Row]) -> bool:
    repairs = [{row.cells["x"].repair, row.cells["y"].repair} for row in rows]
    typed_out = [pair for pair in repairs if pair != {"ditto"}]
    return 2 * sum("degrees" in pair for pair in typed_out) > len(typed_out)


def _placeholder(row: Row) -> Finding:
    message = say("(0, 0) is taken to mean that the place is not known. Type the coordinates, or empty both cells.")
    return row.finding("coordinate_impossible", ("x", "y"), message)
