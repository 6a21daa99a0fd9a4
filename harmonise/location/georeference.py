"""Gives profiles their coordinates: those typed in their rows, or else those of their site in the coordinate table."""

from collections import Counter
from collections.abc import Iterator
from math import dist

from rapidfuzz import process
from rapidfuzz.distance import OSA

from soilbook.config.language import say
from soilbook.config.spelling import label_key, place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Profile, Row, Table
from soilbook.harmonise.location.gazetteer import Gazetteer, SiteName
from soilbook.harmonise.location.typed_points import RowPoints
from soilbook.harmonise.matching.evidence import SAME_POINT_M

MAX_SUGGESTED_LABELS = 3
MAX_SECTION_EDITS = 3  # between a section that is not listed and the one that is suggested for it


def place_profiles(profiles: list[Profile], gazetteer: Gazetteer) -> list[Finding]:
    """Sets each profile's `x`, `y` and `placed_by`. Where its entries differ in the label, this also settles that."""
    findings: list[Finding] = []
    for profile in profiles:
        findings += _place_at_typed_point(profile, gazetteer.xy)

    joined_sites = _place_at_joined_sites(profiles, gazetteer)
    profiles_by_name = _name_profiles([profile for profile in profiles if profile not in joined_sites], gazetteer)
    unlisted: dict[Profile, SiteName] = {}
    unused_sites = {name: sites[0] for name, sites in gazetteer.sites.items()}
    for name, namesakes in profiles_by_name.items():
        if name.label and name in gazetteer.sites:
            findings += _place_at_sites(namesakes, gazetteer.sites[name], gazetteer.xy)
            del unused_sites[name]
        elif gazetteer.sites:
            unlisted.update((profile, name) for profile in namesakes if profile.x is None)

    for name in joined_sites.values():
        unused_sites.pop(name, None)
    findings += _report_unlisted(unlisted, unused_sites, gazetteer)
    for site in unused_sites.values():
        message = say("No profile is named {name}.", name=_name_in_message(site))
        findings.append(site.finding("coordinate_unused", "label", message))
    findings += _report_shared_points(profiles)
    return findings + gazetteer.findings


def _place_at(profile: Profile, row: Row, xy: RowPoints) -> None:
    profile.x, profile.y = xy[row]
    profile.placed_by = row


def _place_at_typed_point(profile: Profile, xy: RowPoints) -> Iterator[Finding]:
    """Uses the first of the profile's rows that has a point, and reports the first row that disagrees."""
    rows = [row for entry in profile.entries for row in entry.rows if row in xy]
    if not rows:
        return
    used_row = rows[0]
    _place_at(profile, used_row, xy)
    for row in rows[1:]:
        distance = dist(xy[row], xy[used_row])
        if distance > SAME_POINT_M:
            message = say(
                "Profile {label} lies {distance:.0f} m from here in {place}, which is used.",
                label=profile.label,
                distance=distance,
                place=used_row.place(),
            )
            yield row.finding("coordinates_differ", ("x", "y"), message, related=(used_row.place("x"),))
            return


def _place_at_joined_sites(profiles: list[Profile], gazetteer: Gazetteer) -> dict[Profile, SiteName]:
    """Places the profiles whose site has another name than they have. Several of them may share one site."""
    joined = {}
    for profile in profiles:
        row = next((entry.first for entry in profile.entries if entry.first.text("site")), None)
        if row is None or profile.x is not None:
            continue
        name = gazetteer.site_name(row, label=row.text("site"))
        sites = gazetteer.sites.get(name, [])
        if name != gazetteer.site_name(row) and len(sites) == 1 and sites[0] in gazetteer.xy:
            _place_at(profile, sites[0], gazetteer.xy)
            joined[profile] = name
    return joined


def _name_profiles(profiles: list[Profile], gazetteer: Gazetteer) -> dict[SiteName, list[Profile]]:
    """Groups the profiles by their site's name, and sets each profile's label to that of the name.

    Where a profile's entries tie on the label, one that no other profile has is preferred, and then one that is listed.
    """
    names_of = {profile: _commonest_names(profile, gazetteer) for profile in profiles}
    undisputed = {names[0] for names in names_of.values() if len(names) == 1}
    profiles_by_name: dict[SiteName, list[Profile]] = {}
    for profile, names in names_of.items():
        available = [name for name in names if name not in undisputed] or names
        listed = [name for name in available if name in gazetteer.sites]
        chosen = listed[0] if len(listed) == 1 else available[0]
        for entry in profile.entries:
            if label_key(entry.first.label or "") == chosen.label:
                profile.label = entry.first.label
                break
        profiles_by_name.setdefault(chosen, []).append(profile)
    return profiles_by_name


def _commonest_names(profile: Profile, gazetteer: Gazetteer) -> list[SiteName]:
    """The name that most of the profile's entries give it, or several names where they tie."""
    rows = [entry.first for entry in profile.entries if entry.first.label] or [profile.first]
    names = [gazetteer.site_name(row) for row in rows]
    section = next((name.section for name in names if name.section), "")
    votes = Counter(name.label for name in names)
    most_votes = max(votes.values())
    return [SiteName(section, label) for label, count in votes.items() if count == most_votes]


def _place_at_sites(profiles: list[Profile], sites: list[Row], xy: RowPoints) -> Iterator[Finding]:
    """Pairs the profiles and the sites of one name. A profile is placed only where one site fits it alone."""
    typed_points = [(profile.x, profile.y) for profile in profiles if profile.x is not None and profile.y is not None]
    unplaced = [profile for profile in profiles if profile.x is None]
    free_sites = [
        site for site in sites if site not in xy or all(dist(xy[site], point) > SAME_POINT_M for point in typed_points)
    ]
    for profile in unplaced:
        candidates = free_sites
        rivals = [other for other in unplaced if other is not profile and not _has_weaker_label(other, profile)]
        if square := _square(profile):
            candidates = [site for site in free_sites if place_key(site.square or "") in ("", square)]
            if in_same_square := [site for site in candidates if site.square]:
                candidates = in_same_square
                rivals = [rival for rival in rivals if _square(rival) in ("", square)]

        if rivals or len(candidates) != 1:
            message = say(
                "{name} names {count} of the profiles and {other_count} of the coordinates, so this one stays "
                "unplaced. Type its x and y beside it, or its square.",
                name=_name_in_message(profile.first),
                count=len(profiles),
                other_count=len(sites),
            )
            related_rows = [rival.first for rival in rivals] + sites
            related = tuple(row.place("label") for row in related_rows)
            yield profile.first.finding("label_ambiguous", "label", message, related=related)
            continue
        site = candidates[0]
        if site in xy:
            _place_at(profile, site, xy)
        elif not site.withheld and site.number("x") is None:  # a faulty coordinate already has its finding
            message = say("Profile {label} has no coordinates in {place}.", label=profile.label, place=site.place())
            yield profile.first.finding("profile_unplaced", "label", message)


def _has_weaker_label(profile: Profile, other: Profile) -> bool:
    """Whether the profile's entries disagree on the label, while those of the other profile agree."""
    return len(_labels(profile)) > 1 and len(_labels(other)) == 1


def _labels(profile: Profile) -> set[str]:
    return {label_key(entry.first.label or "") for entry in profile.entries}


def _square(profile: Profile) -> str:
    return next((place_key(entry.first.square) for entry in profile.entries if entry.first.square), "")


def _name_in_message(row: Row) -> str:
    if row.section:
        return say('"{label}" in section {section}', label=row.label, section=row.section)
    return f'"{row.label}"'


def _report_unlisted(
    unlisted: dict[Profile, SiteName], unused_sites: dict[SiteName, Row], gazetteer: Gazetteer
) -> Iterator[Finding]:
    """Reports the profiles that the coordinate table lacks. Those without a section get one finding for each table."""
    unused_labels: dict[str, list[str]] = {}
    for section, label in unused_sites:
        unused_labels.setdefault(section, []).append(label)

    without_section: dict[Table, list[Profile]] = {}
    for profile, (section, label) in unlisted.items():
        if not section and "" not in gazetteer.labels_by_section:
            without_section.setdefault(profile.first.table, []).append(profile)
            continue
        one_edit_away = process.extract(
            label, unused_labels.get(section, []), scorer=OSA.distance, score_cutoff=1, limit=MAX_SUGGESTED_LABELS
        )
        similar_sites = [unused_sites[SiteName(section, similar)] for similar, _, _ in one_edit_away]
        yield _unlisted_finding(profile, section, similar_sites, gazetteer)

    for profiles in without_section.values():
        message = say(
            "{count:,} profiles of this sheet, starting here, stand under no section marker and cannot be placed.",
            count=len(profiles),
        )
        yield profiles[0].first.finding("profile_without_section", (), message)


def _unlisted_finding(profile: Profile, section: str, similar_sites: list[Row], gazetteer: Gazetteer) -> Finding:
    sentences = [say("Profile {name} is not in the coordinate table.", name=_name_in_message(profile.first))]
    if section not in gazetteer.labels_by_section:
        listed_sections = list(gazetteer.labels_by_section)
        closest = process.extractOne(section, listed_sections, scorer=OSA.distance, score_cutoff=MAX_SECTION_EDITS)
        if closest:
            sentences.append(say('The table has no such section; its nearest is "{closest}".', closest=closest[0]))
        else:
            sentences.append(say("The table has no such section."))
    if similar_sites:
        names = [f"{site.label} ({say('row {row}', row=site.sheet_row)})" for site in similar_sites]
        sentences.append(say("Unused and alike: {names}.", names=", ".join(names)))
    related = tuple(site.place("label") for site in similar_sites)
    return profile.first.finding("profile_unplaced", "label", " ".join(sentences), related=related)


def _report_shared_points(profiles: list[Profile]) -> Iterator[Finding]:
    """Reports profiles that lie at the same point. A table gets one finding, as a spot may be sampled many times."""
    first_row_at: dict[tuple[float | None, float | None], Row] = {}
    repeats: dict[Table, list[tuple[Row, Row]]] = {}
    for profile in profiles:
        if row := profile.placed_by:
            first_row = first_row_at.setdefault((profile.x, profile.y), row)
            if first_row is not row:
                repeats.setdefault(row.table, []).append((row, first_row))
    for pairs in repeats.values():
        row, first_row = pairs[0]
        message = say(
            "{count:,} profiles of this sheet lie exactly where another does, and are kept as separate profiles. "
            "This one lies at the point of {place}.",
            count=len(pairs),
            place=first_row.place(),
        )
        yield row.finding("point_shared", ("x", "y"), message, related=(first_row.place("x"),))
