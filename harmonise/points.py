"""Checks every typed coordinate, and brings it into the project's CRS."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from soilbook.config.crs import WGS84, Floats, Frame, choose_shift, make_frame, parse_crs, utm_frame
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import project_boundary
from soilbook.config.project import Project
from soilbook.config.spelling import place_key
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Archive, Row

MARGIN_M = 100_000  # around the survey; a point beyond it is mistyped
SECTION_REACH_M = 15_000
Box = tuple[float, float, float, float]


@dataclass
class Points:
    frame: Frame | None
    boundary: Any = None
    xy: dict[Row, tuple[float, float]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


def read_points(archive: Archive, project: Project) -> Points:
    config = project.config
    stated = {source.name: source.crs for source in config.sources}
    groups: dict[tuple[str, str, str | None], list[Row]] = {}
    halves = []
    for table in archive.tables:
        if "x" in table.columns and "y" in table.columns:
            crs = stated.get(table.source, config.coordinates.crs if config.coordinates else None)
            for row in table.rows:
                given = [row.number(axis) is not None for axis in "xy"]
                if all(given):
                    groups.setdefault((table.file, table.sheet, crs), []).append(row)
                elif any(given) and not row.withheld:
                    halves.append(
                        row.finding(
                            "coordinate_impossible",
                            ("y", "x") if given[0] else ("x", "y"),
                            say("Only one of the two coordinates is given."),
                        )
                    )
    typed = {key: np.array([(row.number("x"), row.number("y")) for row in rows], float) for key, rows in groups.items()}
    points = Points(_frame(project, typed), findings=halves)
    if points.frame is None:  # with no CRS the numbers are kept as they are
        points.xy = {row: (x, y) for key, rows in groups.items() for row, (x, y) in zip(rows, typed[key].tolist())}
        return points
    boundary = project_boundary(project, points.frame)
    region = points.frame.area_of_use() if boundary is None else boundary.bounds
    placed = {key: _Column(rows, typed[key], key[2], points.frame, region, project) for key, rows in groups.items()}
    everything = np.concatenate([np.empty((0, 2)), *(column.xy for column in placed.values())])
    survey = _survey_box(everything)
    for column in placed.values():
        column.check_each(survey)
    sound = np.concatenate([np.empty((0, 2)), *(column.xy[column.sound] for column in placed.values())])
    points.frame, doubt = choose_shift(points.frame, sound[:, 0], sound[:, 1])
    if doubt:
        message = say(
            '{doubt} Set datum_shift in [project], such as "EPSG:3965" for Montenegro or "EPSG:3962" for the '
            "former Yugoslavia.",
            doubt=doubt,
        )
        points.findings.append(Finding("datum_shift_unpinned", Place(project.path.name), message))
    for column in placed.values():
        points.findings += column.findings
        points.xy.update(
            (row, (x, y))
            for row, (x, y), ok in zip(column.rows, column.project(points.frame).tolist(), column.sound)
            if ok
        )
    _check_sections(points)
    if boundary is not None:
        points.boundary = project_boundary(project, points.frame)
        _check_boundary(points)
    return points


def _are_degrees(xy: Floats) -> bool:
    return bool(np.mean((np.abs(xy) <= 180).all(axis=1)) > 0.5)


def _frame(project: Project, typed: dict[tuple[str, str, str | None], Floats]) -> Frame | None:
    """Without a projected CRS, points in degrees get their UTM zone."""
    settings = project.config.project
    try:
        if settings.crs and not parse_crs(settings.crs).is_geographic:
            return make_frame(settings.crs, settings.datum_shift)
    except SoilbookError as error:
        raise SoilbookError(f"{project.path}: {error}") from error
    degrees = [xy for xy in typed.values() if _are_degrees(xy)]
    if degrees:
        return utm_frame(*np.median(np.concatenate(degrees), axis=0))
    if settings.crs and typed:
        raise SoilbookError(
            f'{project.path}: the crs "{settings.crs}" is in degrees, but the coordinates are not; '
            "name their projected CRS."
        )
    return None


def _inside(xy: Floats, box: Box, margin: float = 0) -> Any:
    x, y = xy[:, 0], xy[:, 1]
    return (x >= box[0] - margin) & (x <= box[2] + margin) & (y >= box[1] - margin) & (y <= box[3] + margin)


def _survey_box(xy: Floats) -> Box:
    """Where most points lie, widened. Quartiles keep the mistyped ones from widening it."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy):
        return 0, 0, 0, 0
    low, high = np.quantile(xy, 0.25, axis=0, method="higher"), np.quantile(xy, 0.75, axis=0, method="lower")
    reach = MARGIN_M + 3 * np.abs(high - low).max()
    return low[0] - reach, low[1] - reach, high[0] + reach, high[1] + reach


class _Column:
    """One sheet's coordinates."""

    def __init__(
        self, rows: list[Row], typed: Floats, crs: str | None, frame: Frame, region: Box | None, project: Project
    ) -> None:
        self.rows, self.typed, self.frame, self.region = rows, typed, frame, region
        self.sound = np.ones(len(rows), bool)
        self.findings: list[Finding] = []
        own = project.config.project.crs
        self.crs = crs or ((own if own and parse_crs(own).is_geographic else WGS84) if _are_degrees(typed) else None)
        if self.crs and parse_crs(self.crs).is_geographic:
            self._note(
                "coordinates_projected",
                say("Longitude and latitude ({crs}) are projected to {code}.", crs=self.crs, code=frame.code),
            )
        self.flipped = self._is_flipped()
        if self.flipped:
            self.typed = typed[:, ::-1].copy()
            self._note(
                "axes_swapped",
                say('"{header}" holds the northing, and is read as such.', header=rows[0].table.columns["x"].header),
            )
        self.xy = self.project(frame)

    def _note(self, code: str, message: str) -> None:
        self.findings.append(Finding(code, self.rows[0].table.place("x"), message))

    def _is_flipped(self) -> bool:
        """A column's name proves nothing: surveyors call the northing X."""
        if self.region is None:
            return False
        straight, flipped = (
            _inside(self.project(self.frame, xy), self.region, MARGIN_M).mean()
            for xy in (self.typed, self.typed[:, ::-1])
        )
        return bool(flipped > 0.5 > straight)

    def _zones(self, typed: Floats) -> dict[int, str]:
        """The other Gauss-Krüger zones that eastings start with."""
        digits = (
            set()
            if self.crs
            else {int(digit) for digit in np.unique(np.clip(typed[:, 0] // 1_000_000, 0, 99))}
            - {0, self.frame.own_zone()}
        )
        return {zone: crs for zone in sorted(digits) if (crs := self.frame.gauss_kruger_zone(zone))}

    def project(self, frame: Frame, typed: Floats | None = None) -> Floats:
        typed = self.typed if typed is None else typed
        if self.crs:
            return np.column_stack(frame.project(self.crs, typed[:, 0], typed[:, 1]))
        xy = typed.copy()
        for zone, crs in self._zones(typed).items():
            chosen = typed[:, 0] // 1_000_000 == zone
            xy[chosen] = np.column_stack(frame.project(crs, typed[chosen, 0], typed[chosen, 1]))
        return xy

    def _fits(self, xy: Floats, survey: Box) -> Any:
        """A small survey's box can be wider than a zone, so the project's own region narrows it."""
        near = _inside(xy, survey)
        return (
            near & _inside(xy, self.region, MARGIN_M)
            if self.region and _inside(self.xy, self.region, MARGIN_M).mean() >= 0.5
            else near
        )

    def check_each(self, survey: Box) -> None:
        for index in np.flatnonzero(~self._fits(self.xy, survey)).tolist():
            row, (x, y) = self.rows[index], self.typed[index]
            pair = f"({row.cells['x'].raw}, {row.cells['y'].raw})"
            if self._fits(self.project(self.frame, np.array([[y, x]])), survey)[0]:
                self.typed[index] = y, x
                self.findings.append(
                    row.finding(
                        "coordinates_swapped",
                        ("x", "y"),
                        say("In {pair}, easting and northing are swapped. It is used the right way round.", pair=pair),
                    )
                )
            else:
                self.sound[index] = False
                self.findings.append(self._explain(index, pair, survey))
        self.xy = self.project(self.frame)
        for zone in self._zones(self.typed[self.sound]):
            count = int((self.typed[self.sound, 0] // 1_000_000 == zone).sum())
            self._note(
                "zones_mixed",
                say(
                    "{count:,} points are in Gauss-Krüger zone {zone}, and are converted to {code}.",
                    count=count,
                    zone=zone,
                    code=self.frame.code,
                ),
            )

    def _explain(self, index: int, pair: str, survey: Box) -> Finding:
        row, typed = self.rows[index], self.typed[index]
        axes = ("y", "x") if self.flipped else ("x", "y")
        for step in (1_000_000, -1_000_000) if self.frame.own_zone() or self._zones(self.typed) else ():
            if (
                not self.crs
                and self._fits(self.project(self.frame, np.array([typed + np.array([step, 0])])), survey)[0]
            ):
                return row.finding(
                    "coordinate_impossible",
                    axes,
                    say("{pair} seems to have the wrong Gauss-Krüger zone.", pair=pair),
                    f"{typed[0] + step:.12g}",
                )
        digits = np.floor(np.log10(np.abs(self.typed) + 1e-9))
        for axis in (0, 1):
            if gap := digits[index, axis] - np.median(digits[:, axis]):
                what = (say("easting"), say("northing"))[axis]
                message = (
                    say("{pair} lies far from the survey: its {what} has a digit too many.", pair=pair, what=what)
                    if gap > 0
                    else say("{pair} lies far from the survey: its {what} has lost a digit.", pair=pair, what=what)
                )
                return row.finding("coordinate_impossible", (axes[axis], axes[1 - axis]), message)
        return row.finding(
            "coordinate_impossible",
            axes,
            say("{pair} lies far from the rest of the survey. Check it against the map.", pair=pair),
        )


def _check_sections(points: Points) -> None:
    sections: dict[str, list[Row]] = {}
    for row in points.xy:
        if row.section:
            sections.setdefault(place_key(row.section), []).append(row)
    for rows in sections.values():
        xy = np.array([points.xy[row] for row in rows])
        distances = np.hypot(*(xy - np.median(xy, axis=0)).T)
        reach = max(2 * SECTION_REACH_M, 4 * float(np.median(distances)))
        for row, distance in zip(rows, distances) if len(rows) >= 4 else ():
            if distance > reach:
                message = say(
                    'The point lies {distance:.0f} km from the middle of section "{section}". '
                    "Check its digits and its section.",
                    distance=distance / 1000,
                    section=row.section,
                )
                points.findings.append(row.finding("coordinate_far_from_section", ("x", "y"), message))


def _check_boundary(points: Points) -> None:
    xy = np.array(list(points.xy.values())).reshape(-1, 2)
    shapely.prepare(points.boundary)
    seen = set()
    for row, inside in zip(points.xy, shapely.intersects_xy(points.boundary, xy[:, 0], xy[:, 1])):
        if not inside and (row.label, points.xy[row]) not in seen:
            seen.add((row.label, points.xy[row]))
            distance = shapely.distance(points.boundary, shapely.Point(points.xy[row]))
            message = say(
                "Profile {label} lies {distance:,.0f} m outside the boundary, and is left out of maps.",
                label=row.label or "",
                distance=distance,
            )
            points.findings.append(row.finding("coordinate_outside_boundary", ("x", "y"), message))
