"""Checks every typed coordinate, and brings it into the project's CRS."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from soilbook.config.crs.frame import WGS84, Floats, Frame, choose_shift
from soilbook.config.language import say
from soilbook.config.polygons import project_boundary
from soilbook.config.project import Project
from soilbook.db.decisions import read_decisions
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Row
from soilbook.harmonise.location import point_checks
from soilbook.harmonise.location.conversion import Conversion, Target, convert_sheet
from soilbook.harmonise.location.far_points import check_far_points
from soilbook.harmonise.location.frame_choice import choose_frame, crs_of_degrees, unpinned_shift
from soilbook.harmonise.location.typed_points import TypedPoints, collect_points, is_geographic
from soilbook.harmonise.location.zone_cells import zone_names


@dataclass(frozen=True)
class CheckedPoints:
    """The place of each row that has a usable one."""

    frame: Frame | None
    boundary: Any = None
    xy: dict[Row, tuple[float, float]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def believable_xy(self) -> Floats:
        """Without the sheets whose numbers do not fit the CRS, since those say nothing of where the survey is."""
        misfits = {finding.place[:2] for finding in self.findings if finding.code == "survey_outside_crs"}
        return np.array([xy for row, xy in self.xy.items() if (row.table.file, row.table.sheet) not in misfits], float)


def read_points(archive: Archive, project: Project) -> CheckedPoints:
    sheets, findings = collect_points(archive, project)
    for sheet in sheets:
        findings += point_checks.check_precision(sheet)
    frame = choose_frame(project, sheets)
    if frame is None:
        return _as_typed(sheets, findings)

    degrees_crs, datum_findings = crs_of_degrees(project, frame, sheets)
    findings += datum_findings
    findings += _assumed_crs(project, frame, sheets)
    project_crs = project.config.project.crs
    degrees_name = project_crs if project_crs and is_geographic(project_crs, project) else WGS84
    target = Target.around(frame, project_boundary(project, frame), degrees_crs, degrees_name)
    conversions = [convert_sheet(sheet, target) for sheet in sheets]
    for conversion in conversions:
        if finding := point_checks.lost_signs(conversion):
            findings.append(finding)
            conversion.usable[:] = False
    findings += check_far_points(conversions, _confirmed_cells(archive, project))
    for conversion in conversions:
        findings += conversion.findings()
        findings += point_checks.check_crs_fits(conversion)

    unpinned_xy = np.array(list(_places(conversions, frame).values())).reshape(-1, 2)
    frame, doubt = choose_shift(frame, unpinned_xy[:, 0], unpinned_xy[:, 1])
    if doubt:
        findings.append(unpinned_shift(doubt, project))
    xy = _places(conversions, frame)
    findings += point_checks.check_sections(xy)
    boundary = project_boundary(project, frame)
    if boundary is not None:
        findings += point_checks.check_boundary(xy, boundary)
    return CheckedPoints(frame, boundary, xy, findings)


def _as_typed(sheets: list[TypedPoints], findings: list[Finding]) -> CheckedPoints:
    """With no CRS the numbers are kept as they are."""
    xy: dict[Row, tuple[float, float]] = {}
    for sheet in sheets:
        xy.update((row, (x, y)) for row, (x, y) in zip(sheet.rows, sheet.xy.tolist()))
        if sheet.verdict == "local grid":
            findings.append(point_checks.local_grid(sheet))
        elif any(zone_names(sheet)):
            findings.append(point_checks.unsettled_zones(sheet))
    return CheckedPoints(None, xy=xy, findings=findings)


def _assumed_crs(project: Project, frame: Frame, sheets: list[TypedPoints]) -> list[Finding]:
    """Sheets in metres that nothing describes, where another sheet has set the frame."""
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


def _confirmed_cells(archive: Archive, project: Project) -> set[tuple[object, ...]]:
    """The cells at which the user has marked a far point as right."""
    if not archive.located:
        return set()
    decisions = read_decisions(project.decisions_file)
    confirmed = [decision.anchor() for decision in decisions.cell if decision.right == "coordinate_impossible"]
    return {archive.located[anchor][:4] for anchor in confirmed if anchor in archive.located}


def _places(conversions: list[Conversion], frame: Frame) -> dict[Row, tuple[float, float]]:
    places = {}
    for conversion in conversions:
        xy = conversion.convert(conversion.typed, conversion.names, frame)
        for row, (x, y), is_usable in zip(conversion.sheet.rows, xy.tolist(), conversion.usable):
            if is_usable:
                places[row] = x, y
    return places
