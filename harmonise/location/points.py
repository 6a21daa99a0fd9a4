"""Checks every typed coordinate, and brings it into the project's CRS."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from soilbook.config.crs.frame import WGS84, Floats, Frame, choose_shift
from soilbook.config.language import say
from soilbook.config.polygons import project_boundary
from soilbook.config.project import Project
from soilbook.db.decisions import read_decisions
from soilbook.db.findings import CellAddress, Finding
from soilbook.db.records import Archive
from soilbook.harmonise.location import point_checks
from soilbook.harmonise.location.conversion import Conversion, convert_sheet
from soilbook.harmonise.location.far_points import check_far_points
from soilbook.harmonise.location.frame_choice import choose_frame, crs_of_degrees, unpinned_shift
from soilbook.harmonise.location.target import Target
from soilbook.harmonise.location.typed_points import RowPoints, TypedPoints, collect_points, is_geographic
from soilbook.harmonise.location.zone_cells import zone_names


@dataclass(frozen=True)
class CheckedPoints:
    """The usable point of each row, in the project's frame."""

    frame: Frame | None  # None if no CRS is known; the points are then as they were typed
    boundary: Any = None  # a shapely polygon in the frame
    xy: RowPoints = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def plausible_xy(self) -> Floats:
        """The points without the sheets that do not fit the CRS, since those say nothing of where the survey lies."""
        misfits = {
            (finding.place.file, finding.place.sheet)
            for finding in self.findings
            if finding.code == "survey_outside_crs"
        }
        return np.array([xy for row, xy in self.xy.items() if (row.table.file, row.table.sheet) not in misfits], float)


def read_points(archive: Archive, project: Project) -> CheckedPoints:
    """Chooses the frame, converts each sheet into it, withholds impossible points and pins the datum shift."""
    sheets, findings = collect_points(archive, project)
    for sheet in sheets:
        findings += point_checks.check_precision(sheet)
    frame = choose_frame(project, sheets)
    if frame is None:
        return _as_typed(sheets, findings)

    degrees_crs, datum_findings = crs_of_degrees(project, frame, sheets)
    findings += datum_findings
    findings += _report_assumed_crs(project, frame, sheets)
    target = _make_target(project, frame, degrees_crs)
    conversions = [convert_sheet(sheet, target) for sheet in sheets]
    findings += _check_conversions(conversions, _confirmed_cells(archive, project))

    # The datum shift depends on where the points lie, and the points on the shift. So they are converted twice.
    unpinned_xy = np.array(list(_usable_points(conversions, frame).values())).reshape(-1, 2)
    frame, doubt = choose_shift(frame, unpinned_xy[:, 0], unpinned_xy[:, 1])
    if doubt:
        findings.append(unpinned_shift(doubt, project))
    xy = _usable_points(conversions, frame)

    findings += point_checks.check_sections(xy)
    boundary = project_boundary(project, frame)
    if boundary is not None:
        findings += point_checks.check_boundary(xy, boundary)
    return CheckedPoints(frame, boundary=boundary, xy=xy, findings=findings)


def _as_typed(sheets: list[TypedPoints], findings: list[Finding]) -> CheckedPoints:
    """With no CRS the numbers are kept as they are."""
    xy: RowPoints = {}
    for sheet in sheets:
        xy.update((row, (x, y)) for row, (x, y) in zip(sheet.rows, sheet.xy.tolist()))
        if sheet.verdict == "local grid":
            findings.append(point_checks.local_grid_finding(sheet))
        elif any(zone_names(sheet)):
            findings.append(point_checks.ambiguous_zones_finding(sheet))
    return CheckedPoints(frame=None, xy=xy, findings=findings)


def _make_target(project: Project, frame: Frame, degrees_crs: str) -> Target:
    project_crs = project.config.project.crs
    boundary = project_boundary(project, frame)
    return Target(
        frame=frame,
        region=frame.area_of_use() if boundary is None else boundary.bounds,
        degrees_crs=degrees_crs,
        degrees_crs_name=project_crs if project_crs and is_geographic(project_crs, project) else WGS84,
    )


def _check_conversions(conversions: list[Conversion], confirmed: set[CellAddress]) -> list[Finding]:
    """Withholds sheets that lost their signs and points that are impossible, and reports how each sheet was read."""
    findings = []
    for conversion in conversions:
        if finding := point_checks.check_signs(conversion):
            findings.append(finding)
            conversion.usable[:] = False
    findings += check_far_points(conversions, confirmed)
    for conversion in conversions:
        findings += conversion.findings()
        findings += point_checks.check_crs_fits(conversion)
    return findings


def _report_assumed_crs(project: Project, frame: Frame, sheets: list[TypedPoints]) -> list[Finding]:
    """Reports the sheets in metres that have neither a crs nor zones, where another sheet has set the frame."""
    crs = project.config.project.crs
    if crs and not is_geographic(crs, project):
        return []
    message = say(
        "No crs is set for these coordinates. They are taken to be in {code}, like the project's other points. "
        "Set crs for this source.",
        code=frame.code,
    )
    return [
        sheet.finding("crs_assumed", message)
        for sheet in sheets
        if sheet.verdict == "projected" and not sheet.crs and not any(zone_names(sheet))
    ]


def _confirmed_cells(archive: Archive, project: Project) -> set[CellAddress]:
    """The cells at which the user has marked a far point as right."""
    if not archive.located:
        return set()
    decisions = read_decisions(project.decisions_file)
    confirmed = [decision.anchor() for decision in decisions.cell if decision.right == "coordinate_impossible"]
    return {archive.located[anchor].cell_address for anchor in confirmed if anchor in archive.located}


def _usable_points(conversions: list[Conversion], frame: Frame) -> RowPoints:
    points = {}
    for conversion in conversions:
        xy = conversion.convert(conversion.typed, conversion.zone_names, frame)
        for row, (x, y), is_usable in zip(conversion.sheet.rows, xy.tolist(), conversion.usable):
            if is_usable:
                points[row] = (x, y)
    return points
