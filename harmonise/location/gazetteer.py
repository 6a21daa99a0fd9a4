"""Looks up sites in the coordinate table by their section and label."""

from math import dist
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from soilbook.config.language import say
from soilbook.config.spelling import label_key, place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Row
from soilbook.harmonise.location.typed_points import RowPoints
from soilbook.harmonise.matching.evidence import SAME_POINT_M

MIN_LENGTH_TO_CORRECT = 6  # in a shorter name of a section, one other letter may well mean another section


class SiteName(NamedTuple):
    """What identifies a site. Both parts are normalised, and are empty where a row has none."""

    section: str
    label: str


class Gazetteer:
    """An index of the sites: the rows of the coordinate table and of any sheets of sites.

    `findings` grows as names are looked up, because a misspelt section is reported when it is first met.
    """

    def __init__(self, rows: list[Row], xy: RowPoints) -> None:
        self.xy = xy
        self.findings: list[Finding] = []
        self.sites: dict[SiteName, list[Row]] = {}
        for row in rows:
            if row.label:
                self._add_site(row)
        self.labels_by_section: dict[str, list[str]] = {}
        self._sections_by_label: dict[str, list[str]] = {}
        for section, label in self.sites:
            self.labels_by_section.setdefault(section, []).append(label)
            self._sections_by_label.setdefault(label, []).append(section)
        self._resolved_sections: dict[str, str] = {}

    def _add_site(self, row: Row) -> None:
        """A row that repeats both the name and the point of an earlier row is only reported."""
        xy = self.xy
        with_same_name = self.sites.setdefault(SiteName(place_key(row.section or ""), label_key(row.label or "")), [])
        for earlier in with_same_name:
            if row in xy and earlier in xy and dist(xy[row], xy[earlier]) <= SAME_POINT_M:
                if earlier.table is row.table:  # several sheets may well list the same sites
                    message = say(
                        "Profile {label} has the same point in row {row}.", label=row.label, row=earlier.sheet_row
                    )
                    self.findings.append(row.finding("coordinate_repeated", "label", message))
                return
        with_same_name.append(row)

    def site_name(self, row: Row, label: str | None = None) -> SiteName:
        """The name under which the coordinate table would list this row's profile, or `label` in its section."""
        typed_section = place_key(row.section or "")
        if typed_section not in self._resolved_sections:
            self._resolved_sections[typed_section] = self._resolve_section(typed_section, row)
        section = self._resolved_sections[typed_section]
        label = label_key(label or row.label or "")
        if not section and row.table.notebook is None:
            # A table without sections still finds a label that stands in only one section.
            sections = self._sections_by_label.get(label, [])
            if len(sections) == 1:
                section = sections[0]
        return SiteName(section, label)

    def _resolve_section(self, section: str, row: Row) -> str:
        """The coordinate table's spelling of a section. One wrong letter is corrected, but never a digit."""
        listed_sections = list(self.labels_by_section)
        if not section or section in listed_sections:
            return section
        if listed_sections == [""]:  # the coordinate table has no sections
            return ""
        if len(section) < MIN_LENGTH_TO_CORRECT:
            return section
        one_edit_away = process.extract(section, listed_sections, scorer=OSA.distance, score_cutoff=1)
        candidates = [listed for listed, _, _ in one_edit_away if _digits(listed) == _digits(section)]
        if len(candidates) != 1:
            return section

        corrected = candidates[0]
        first_site = self.sites[SiteName(corrected, self.labels_by_section[corrected][0])][0]
        message = say(
            'Section "{section}" is taken to be "{spelt}" of the coordinate table. Make the two spellings agree.',
            section=row.section,
            spelt=first_site.section,
        )
        self.findings.append(Finding("doubtful_repair", row.place(), message))
        return corrected


def _digits(text: str) -> list[str]:
    return [character for character in text if character.isdigit()]
