"""The harmonise stage: links the entries of all sources into profiles, places them and merges their horizons."""

from collections.abc import Iterable, Sequence

from soilbook.config.project import Project
from soilbook.db.decisions import PlaceDecision
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Entry, Profile, Survey
from soilbook.harmonise.derived import add_derived_values
from soilbook.harmonise.ids import assign_ids
from soilbook.harmonise.lab_results import join_lab_rows
from soilbook.harmonise.location.crs_checks import check_crs
from soilbook.harmonise.location.gazetteer import Gazetteer
from soilbook.harmonise.location.georeference import place_profiles
from soilbook.harmonise.location.points import read_points
from soilbook.harmonise.matching.links import match_entries
from soilbook.harmonise.merge import choose_values, merge_horizons
from soilbook.harmonise.placements import apply_placements, with_frame_for_placements


def harmonise(
    archive: Archive,
    project: Project,
    decided: Iterable[tuple[Entry, Entry, bool]] = (),
    placements: Sequence[PlaceDecision] = (),
) -> Survey:
    """`decided` holds pairs of entries, each with the user's decision on whether they are one profile."""
    points = with_frame_for_placements(read_points(archive, project), placements, project)
    gazetteer = Gazetteer(archive.rows("sites"), points.xy)
    matches = match_entries(
        archive.entries,
        points=points.xy,
        sites=set(gazetteer.sites),
        run_length=project.config.matching.run_length,
        decided=decided,
    )
    findings = [*points.findings, *matches.findings]

    profiles = [_make_profile(entries) for entries in matches.groups]
    findings += place_profiles(profiles, gazetteer)
    findings += check_crs(points.frame, points.plausible_xy(), project)
    for profile in profiles:
        findings += merge_horizons(profile)
        profile.year = _sampling_year(profile)
    findings += join_lab_rows(profiles, archive.rows("lab"))
    findings += _fill_in_values(profiles, project)
    findings += apply_placements(profiles, placements, archive, points.frame)
    assign_ids(profiles)
    return Survey(profiles, links=matches.links, findings=findings, frame=points.frame, boundary=points.boundary)


def _make_profile(entries: list[Entry]) -> Profile:
    """The label and the section each come from the most trusted entry that has one."""
    label = next((entry.first.label for entry in entries if entry.first.label), None)
    section = next((entry.first.section for entry in entries if entry.first.section), None)
    return Profile(entries, label, section)


def _sampling_year(profile: Profile) -> int | None:
    """The first year in the profile's rows, or else in the row that gave its coordinates."""
    rows = [row for entry in profile.entries for row in entry.rows]
    if profile.placed_by:
        rows.append(profile.placed_by)
    for row in rows:
        if year := row.number("year"):
            return int(year)
    return None


def _fill_in_values(profiles: list[Profile], project: Project) -> list[Finding]:
    """Gives each horizon its measured and its derived values."""
    silt_limits = {source.name: source.silt_limit_mm for source in project.config.sources}
    findings: list[Finding] = []
    for profile in profiles:
        for horizon in profile.horizons:
            findings += choose_values(horizon, project.vocabulary)
            add_derived_values(horizon, silt_limits)
    return findings
