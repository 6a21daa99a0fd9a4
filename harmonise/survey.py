"""From checked rows to whole, placed profiles."""

from collections.abc import Iterable

from soilbook.config.project import Project
from soilbook.db.records import Archive, Entry, Profile, Survey
from soilbook.harmonise.derived import derive
from soilbook.harmonise.location.crs_checks import check_crs
from soilbook.harmonise.location.georeference import Gazetteer, place_profiles
from soilbook.harmonise.location.points import read_points
from soilbook.harmonise.matching.links import match_entries
from soilbook.harmonise.merge import choose_values, join_lab_rows, merge_horizons
from soilbook.harmonise.numbering import number


def harmonise(archive: Archive, project: Project, decided: Iterable[tuple[Entry, Entry, bool]] = ()) -> Survey:
    points = read_points(archive, project)
    gazetteer = Gazetteer(archive.rows("sites"), points.xy)
    matches = match_entries(
        archive.entries, points.xy, set(gazetteer.sites), project.config.matching.run_length, decided
    )
    profiles = [_profile(entries) for entries in matches.groups]
    findings = [*points.findings, *matches.findings, *place_profiles(profiles, gazetteer)]
    findings += check_crs(points.frame, points.believable_xy(), project)
    for profile in profiles:
        findings += merge_horizons(profile)
        profile.year = _year(profile)
    findings += join_lab_rows(profiles, archive.rows("lab"))
    silt_limits = {source.name: source.silt_limit_mm for source in project.config.sources}
    for horizon in (horizon for profile in profiles for horizon in profile.horizons):
        findings += choose_values(horizon, project.vocabulary)
        derive(horizon, silt_limits)
    number(profiles)
    return Survey(profiles, matches.links, findings, points.frame, points.boundary)


def _profile(entries: list[Entry]) -> Profile:
    label = next((entry.first.label for entry in entries if entry.first.label), None)
    return Profile(entries, label, next((entry.first.section for entry in entries if entry.first.section), None))


def _year(profile: Profile) -> int | None:
    rows = [row for entry in profile.entries for row in entry.rows] + ([profile.placed_by] if profile.placed_by else [])
    return next((int(year) for row in rows if (year := row.number("year"))), None)
