"""Puts profiles where the user has placed them, by the [[place]] entries of the decisions file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isfinite

from soilbook.config.crs.frame import WGS84, Frame, parse_crs, utm_frame
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import project_boundary
from soilbook.config.project import Project
from soilbook.config.spelling import label_key, number_text, place_key
from soilbook.db.decisions import PlaceDecision
from soilbook.db.findings import CODES_OF_UNPLACED_PROFILES, Finding, Place
from soilbook.db.records import Archive, Profile, Row
from soilbook.harmonise.location.points import CheckedPoints

POSITION_FIELDS = ("x", "y", "xy", "zone")


def is_about_position(code: str, field: str | None) -> bool:
    """Whether placing the profile settles a finding of this code, whose first field is this one."""
    return code in CODES_OF_UNPLACED_PROFILES or field in POSITION_FIELDS


def is_site_of(site: tuple[str | None, str | None], profile: tuple[str | None, str | None]) -> bool:
    """Whether a row of coordinates may be a profile's. Each is given as its label and its section."""
    site_label, site_section = site
    label, section = profile
    if not label or label_key(label) != label_key(site_label or ""):
        return False
    return not (section and site_section) or place_key(section) == place_key(site_section)


def with_frame_for_placements(
    points: CheckedPoints, placements: Sequence[PlaceDecision], project: Project
) -> CheckedPoints:
    """A survey whose tables hold no coordinates takes the UTM zone of the first profile that is placed in degrees."""
    in_degrees = [placement for placement in placements if placement.crs == WGS84]
    if points.frame or points.xy or not in_degrees:
        return points
    frame = utm_frame(in_degrees[0].x, in_degrees[0].y)
    return replace(points, frame=frame, boundary=project_boundary(project, frame))


def point_in_frame(x: float, y: float, crs: str | None, frame: Frame | None) -> tuple[float, float]:
    """A placement's coordinates in the project's frame. Raises `SoilbookError` if they cannot be brought there."""
    if crs is None:
        return x, y
    parse_crs(crs)
    if frame is None:
        raise SoilbookError(say("The survey's coordinate system is not known yet. Choose it first."))
    easting, northing = map(float, frame.project(crs, x, y))
    if not (isfinite(easting) and isfinite(northing)):
        raise SoilbookError(say("The point lies beyond the reach of the survey's coordinate system."))
    return easting, northing


def apply_placements(
    profiles: list[Profile], placements: Sequence[PlaceDecision], archive: Archive, frame: Frame | None
) -> Iterator[Finding]:
    """Moves the profiles, and yields a finding for each placement. Of two for one profile, the later holds."""
    located = [(placement, place) for placement in placements if (place := archive.located.get(placement.anchor()))]
    if not located:
        return
    rows_by_sheet_row = _index_rows(profiles)
    sites = archive.rows("sites")
    for placement, place in located:
        try:
            profile = _profile_at(place, rows_by_sheet_row)
            profile.x, profile.y = point_in_frame(placement.x, placement.y, placement.crs, frame)
        except SoilbookError as error:
            yield Finding("placement_unusable", place, str(error))
            continue
        message = say(
            "Profile {label} is placed at ({x}, {y}), by a decision.",
            label=profile.label or "",
            x=number_text(placement.x),
            y=number_text(placement.y),
        )
        rows = _rows_that_place(profile, sites)
        cells = [row.place(name) for name in (*POSITION_FIELDS, "label") for row in rows if name in row.table.columns]
        overruled = tuple(dict.fromkeys(cells)) or (profile.first.place(),)
        profile.placed_by = None
        yield Finding("profile_placed", place, message, related=overruled)


def without_settled_findings(findings: list[Finding]) -> list[Finding]:
    """Leaves out the errors and warnings about the position of each profile that a decision has placed."""
    settled_cells = {
        place.cell_address for finding in findings if finding.code == "profile_placed" for place in finding.related
    }
    if not settled_cells:
        return findings

    def is_settled(finding: Finding) -> bool:
        field = finding.fields[0] if finding.fields else None
        is_in_settled_cell = finding.place.cell_address in settled_cells
        return is_in_settled_cell and finding.severity != "note" and is_about_position(finding.code, field)

    return [finding for finding in findings if not is_settled(finding)]


def _row_address(place: Place) -> tuple[object, ...]:
    return place.file, place.sheet, place.sheet_row


def _index_rows(profiles: list[Profile]) -> dict[tuple[object, ...], list[tuple[Profile, Row]]]:
    """Each row with its profile, under every row of the sheet in which it has a cell."""
    index: dict[tuple[object, ...], list[tuple[Profile, Row]]] = {}
    for profile in profiles:
        for entry in profile.entries:
            for row in entry.rows:
                sheet_rows = {row.sheet_row, *(address.sheet_row for address in (row.addresses or {}).values())}
                for sheet_row in sheet_rows:
                    index.setdefault((row.table.file, row.table.sheet, sheet_row), []).append((profile, row))
    return index


def _profile_at(place: Place, rows_by_sheet_row: dict[tuple[object, ...], list[tuple[Profile, Row]]]) -> Profile:
    """Where profiles stand side by side, the cell's column tells them apart."""
    in_row = rows_by_sheet_row.get(_row_address(place), [])
    in_cell = {profile for profile, row in in_row if any(row.place(name).cell == place.cell for name in row.cells)}
    candidates = in_cell or {profile for profile, _ in in_row}
    if len(candidates) != 1:
        raise SoilbookError(say("The cell belongs to no single profile. Name the cell of the profile's label."))
    return candidates.pop()


def _rows_that_place(profile: Profile, sites: list[Row]) -> list[Row]:
    """The rows at which a finding about the profile's position can stand."""
    rows = [
        row for entry in profile.entries for row in entry.rows if row is entry.first or row.cells.keys() & {"x", "y"}
    ]
    if profile.placed_by:
        return list(dict.fromkeys([*rows, profile.placed_by]))
    namesakes = [site for site in sites if is_site_of((site.label, site.section), (profile.label, profile.section))]
    return rows + namesakes if len(namesakes) == 1 else rows
