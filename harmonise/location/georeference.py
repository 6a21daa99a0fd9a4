"""Gives profiles their coordinates: typed ones first, then by section, square and label."""

from collections import Counter
from collections.abc import Iterator
from math import dist

from rapidfuzz import process
from rapidfuzz.distance import OSA

from soilbook.config.language import say
from soilbook.config.spelling import label_key, place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Profile, Row, Table
from soilbook.harmonise.matching.evidence import SAME_POINT_M

Name = tuple[str, str]  # section and label
XY = dict[Row, tuple[float, float]]


def name_of(row: Row) -> Name:
    return place_key(row.section or ""), label_key(row.label or "")


class Gazetteer:
    """The rows of the coordinate table and of any sheets of sites."""

    def __init__(self, rows: list[Row], xy: XY) -> None:
        self.xy = xy
        self.findings: list[Finding] = []
        self.sites: dict[Name, list[Row]] = {}
        for row in rows:
            if not row.label:
                continue
            known = self.sites.setdefault(name_of(row), [])
            if twin := next(
                (other for other in known if row in xy and other in xy and dist(xy[row], xy[other]) <= SAME_POINT_M),
                None,
            ):
                self.findings.append(
                    row.finding(
                        "coordinate_repeated",
                        "label",
                        say("Profile {label} has the same point in row {row}.", label=row.label, row=twin.sheet_row),
                    )
                )
            else:
                known.append(row)
        self.labels: dict[str, list[str]] = {}
        self.sections_of: dict[str, list[str]] = {}
        for section, label in self.sites:
            self.labels.setdefault(section, []).append(label)
            self.sections_of.setdefault(label, []).append(section)
        self._spellings: dict[str, str] = {}

    def name(self, row: Row) -> Name:
        """The name under which the table would hold this row's profile."""
        section, label = name_of(row)
        if section not in self._spellings:
            self._spellings[section] = self._section(section, row)
        section = self._spellings[section]
        if not section and row.table.notebook is None and len(self.sections_of.get(label, ())) == 1:
            return self.sections_of[label][0], label  # a table without sections, whose labels are unique
        return section, label

    def _section(self, section: str, row: Row) -> str:
        if section in self.labels or not section:
            return section
        if list(self.labels) == [""]:
            return ""
        digits = [letter for letter in section if letter.isdigit()]
        near = [
            other
            for other, _, _ in process.extract(section, list(self.labels), scorer=OSA.distance, score_cutoff=1)
            if len(section) >= 6 and [letter for letter in other if letter.isdigit()] == digits
        ]
        if len(near) != 1:
            return section
        spelt = self.sites[near[0], self.labels[near[0]][0]][0].section
        self.findings.append(
            Finding(
                "doubtful_repair",
                row.place(),
                say(
                    'Section "{section}" is taken to be "{spelt}" of the coordinate table. '
                    "Make the two spellings agree.",
                    section=row.section,
                    spelt=spelt,
                ),
            )
        )
        return near[0]


def place_profiles(profiles: list[Profile], gazetteer: Gazetteer) -> list[Finding]:
    findings: list[Finding] = []
    for profile in profiles:
        findings += _use_typed(profile, gazetteer.xy)
    claims = _claims(profiles, gazetteer)
    used: set[Row] = set()
    unplaced: list[tuple[Profile, Name]] = []
    for name, claimants in claims.items():
        sites = gazetteer.sites.get(name, []) if name[1] else []
        if sites:
            findings += _share_out(claimants, sites, gazetteer.xy, used)
        elif gazetteer.sites:
            unplaced += [(profile, name) for profile in claimants if profile.x is None]
    spare = {name: rows[0] for name, rows in gazetteer.sites.items() if used.isdisjoint(rows)}
    findings += _report_unplaced(unplaced, spare, gazetteer)
    findings += [
        row.finding("coordinate_unused", "label", say("No profile is named {name}.", name=_spoken(row)))
        for row in spare.values()
    ]
    findings += _shared_points(profiles)
    return findings + gazetteer.findings


def _shared_points(profiles: list[Profile]) -> Iterator[Finding]:
    """One finding for each sheet, since a survey may well sample one spot many times."""
    first_at: dict[tuple[float | None, float | None], Row] = {}
    repeats: dict[Table, list[tuple[Row, Row]]] = {}
    for profile in profiles:
        if row := profile.placed_by:
            first = first_at.setdefault((profile.x, profile.y), row)
            if first is not row:
                repeats.setdefault(row.table, []).append((row, first))
    for pairs in repeats.values():
        row, first = pairs[0]
        message = say(
            "{count:,} profiles of this sheet lie exactly where another does, and are kept as separate profiles. "
            "This one lies at the point of {place}.",
            count=len(pairs),
            place=first.place(),
        )
        yield row.finding("point_shared", ("x", "y"), message, related=(first.place("x"),))


def _put(profile: Profile, row: Row, xy: XY) -> None:
    (profile.x, profile.y), profile.placed_by = xy[row], row


def _use_typed(profile: Profile, xy: XY) -> Iterator[Finding]:
    typed = [row for entry in profile.entries for row in entry.rows if row in xy]
    if typed:
        _put(profile, typed[0], xy)
    if other := next((row for row in typed if dist(xy[row], xy[typed[0]]) > SAME_POINT_M), None):
        message = say(
            "Profile {label} lies {distance:.0f} m from here in {place}, which is used.",
            label=profile.label,
            distance=dist(xy[other], xy[typed[0]]),
            place=typed[0].place(),
        )
        yield other.finding("coordinates_differ", ("x", "y"), message, related=(typed[0].place("x"),))


def _claims(profiles: list[Profile], gazetteer: Gazetteer) -> dict[Name, list[Profile]]:
    """Where copies disagree on the label, the one that no other profile has is the true one."""
    names: dict[Profile, list[Name]] = {}
    for profile in profiles:
        rows = [entry.first for entry in profile.entries if entry.first.label] or [profile.first]
        found = [gazetteer.name(row) for row in rows]
        section = next((section for section, _ in found if section), "")
        votes = Counter((section, label) for _, label in found)
        names[profile] = [name for name, count in votes.items() if count == max(votes.values())]
    undisputed = {options[0] for options in names.values() if len(options) == 1}
    claims: dict[Name, list[Profile]] = {}
    for profile, options in names.items():
        free = [name for name in options if name not in undisputed] or options
        listed = [name for name in free if name in gazetteer.sites]
        name = listed[0] if len(listed) == 1 else free[0]
        profile.label = next(
            (entry.first.label for entry in profile.entries if label_key(entry.first.label or "") == name[1]),
            profile.label,
        )
        claims.setdefault(name, []).append(profile)
    return claims


def _share_out(claimants: list[Profile], sites: list[Row], xy: XY, used: set[Row]) -> Iterator[Finding]:
    used.update(sites)
    typed = [(profile.x, profile.y) for profile in claimants if profile.x is not None and profile.y is not None]
    waiting = [profile for profile in claimants if profile.x is None]
    free = [site for site in sites if site not in xy or all(dist(xy[site], point) > SAME_POINT_M for point in typed)]
    for profile in waiting:
        square = _square(profile)
        rivals = [
            other
            for other in waiting
            if other is not profile and (not square or _square(other) in ("", square)) and not _outvoted(other, profile)
        ]
        offers = [site for site in free if not square or place_key(site.square or "") in ("", square)]
        if square and any(site.square for site in offers):
            offers = [site for site in offers if site.square]
        elif square:
            rivals = [other for other in waiting if other is not profile and not _outvoted(other, profile)]
        if len(offers) == 1 and not rivals:
            if offers[0] in xy:
                _put(profile, offers[0], xy)
            elif not offers[0].withheld and offers[0].number("x") is None:
                yield profile.first.finding(
                    "profile_unplaced",
                    "label",
                    say("Profile {label} has no coordinates in {place}.", label=profile.label, place=offers[0].place()),
                )
            continue
        message = say(
            "{name} names {count} of the profiles and {other_count} of the coordinates, so this one stays "
            "unplaced. Type its x and y beside it, or its square.",
            name=_spoken(profile.first),
            count=len(claimants),
            other_count=len(sites),
        )
        related = (*(other.first.place("label") for other in rivals), *(site.place("label") for site in sites))
        yield profile.first.finding("label_ambiguous", "label", message, related=related)


def _outvoted(weak: Profile, strong: Profile) -> bool:
    """A label that one typist gave, against one that several copies agree on, is a slip only if the copies say so."""
    labels = [{label_key(entry.first.label or "") for entry in profile.entries} for profile in (weak, strong)]
    return len(labels[0]) > 1 and len(labels[1]) == 1


def _square(profile: Profile) -> str:
    return next((place_key(entry.first.square) for entry in profile.entries if entry.first.square), "")


def _spoken(row: Row) -> str:
    return (
        say('"{label}" in section {section}', label=row.label, section=row.section) if row.section else f'"{row.label}"'
    )


def _report_unplaced(
    unplaced: list[tuple[Profile, Name]], spare: dict[Name, Row], gazetteer: Gazetteer
) -> Iterator[Finding]:
    sectionless: dict[Table, list[Profile]] = {}
    by_section: dict[str, list[str]] = {}
    for section, label in spare:
        by_section.setdefault(section, []).append(label)
    for profile, (section, label) in unplaced:
        if not section and "" not in gazetteer.labels:
            sectionless.setdefault(profile.first.table, []).append(profile)
            continue
        near = [
            spare[section, other]
            for other, _, _ in process.extract(
                label, by_section.get(section, []), scorer=OSA.distance, score_cutoff=1, limit=3
            )
        ]
        message = say("Profile {name} is not in the coordinate table.", name=_spoken(profile.first))
        if section not in gazetteer.labels:
            closest = process.extractOne(section, list(gazetteer.labels), scorer=OSA.distance, score_cutoff=3)
            message += " " + (
                say('The table has no such section; its nearest is "{closest}".', closest=closest[0])
                if closest
                else say("The table has no such section.")
            )
        if near:
            message += " " + say(
                "Unused and alike: {names}.",
                names=", ".join(f"{row.label} ({say('row {row}', row=row.sheet_row)})" for row in near),
            )
        yield profile.first.finding(
            "profile_unplaced", "label", message, related=tuple(row.place("label") for row in near)
        )
    for found in sectionless.values():
        message = say(
            "{count:,} profiles of this sheet, starting here, stand under no section marker and cannot be placed.",
            count=len(found),
        )
        yield found[0].first.finding("profile_without_section", (), message)
