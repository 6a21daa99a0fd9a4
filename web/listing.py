"""Reads the findings from the database, and filters and groups them for the review page's list."""

import json
import re
import sqlite3
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from soilbook.config.spelling import latin
from soilbook.db.decisions import can_be_right
from soilbook.db.findings import SEVERITIES, Place, column_index
from soilbook.harmonise.placements import is_about_position

FILTERS = ("severity", "code", "notebook", "typist")  # the page's drop-down lists, named as a finding's attributes
POINTS_TO_COLUMN_SETTINGS = re.compile(r"`columns`|`units`|columns =")  # in a message of any language
MAX_RELATED_PLACES = 4
SQLITE_INTEGER_LIMIT = 1 << 63
# The columns stand in the order of StoredFinding's attributes.
FINDINGS_QUERY = """
    SELECT finding_id, severity, code, file, sheet, sheet_row, cell, page, page_row, field, message, suggestion,
           related, affects_map, coalesce(notebook, ''), coalesce(typist, '')
    FROM finding
    LEFT JOIN (SELECT file, min(notebook) AS notebook, min(typist) AS typist FROM sheet GROUP BY file) USING (file)"""


@dataclass
class StoredFinding:
    """A row of the table `finding`, with the notebook and the typist of its file."""

    finding_id: int
    severity: str
    code: str
    file: str
    sheet: str | None
    sheet_row: int | None
    cell: str | None
    page: int | None
    page_row: int | None
    field: str | None
    message: str
    suggestion: str | None
    related: str | None  # a list of places, as JSON
    affects_map: int  # 1 or 0
    notebook: str
    typist: str

    @property
    def file_name(self) -> str:
        return self.file.rpartition("/")[2]

    @property
    def can_be_accepted(self) -> bool:
        """Whether it suggests a value for its cell."""
        return bool(self.suggestion and self.cell)

    @property
    def can_be_kept(self) -> bool:
        """Whether the user may overrule it. A doubtful link is settled by choosing among its candidates."""
        return bool(self.sheet_row) and can_be_right(self.code) and self.code != "link_doubtful"

    @property
    def is_about_position(self) -> bool:
        return is_about_position(self.code, self.field)

    @property
    def step_with_remedy(self) -> str | None:
        """The step of `soilbook open` that sets the key of the project file to which the message points."""
        if POINTS_TO_COLUMN_SETTINGS.search(self.message):
            return "files"
        return "place" if re.search(r"\b(crs|datum_shift)\b", self.message) else None

    @cached_property
    def search_text(self) -> str:
        """What the search box looks in."""
        return latin(" ".join([self.file, self.cell or "", self.code, self.message]))

    def places(self) -> list[Place]:
        """Where the finding is, followed by the places that it is compared with."""
        place = Place(
            file=self.file,
            sheet=self.sheet,
            sheet_row=self.sheet_row,
            column=column_index(self.cell.rstrip("0123456789")) if self.cell else None,
            page=self.page,
            page_row=self.page_row,
        )
        return [place, *self.related_places()[:MAX_RELATED_PLACES]]

    def related_places(self) -> list[Place]:
        return [Place(*values) for values in json.loads(self.related or "[]")]


@dataclass(frozen=True)
class FindingGroup:
    """The findings that have one code and one field, and that all affect a map or all do not."""

    key: str  # by which the page asks for more of them
    findings: list[StoredFinding]


class RunFindings(NamedTuple):
    """All findings in the database, and the run that made them."""

    run_id: int
    findings: list[StoredFinding]


def load_findings(connection: sqlite3.Connection) -> RunFindings:
    (run_id,) = connection.execute("SELECT max(run_id) FROM run").fetchone()
    return RunFindings(run_id, [StoredFinding(*values) for values in connection.execute(FINDINGS_QUERY)])


def load_finding(connection: sqlite3.Connection, finding_id: int) -> StoredFinding | None:
    if not 0 < finding_id < SQLITE_INTEGER_LIMIT:
        return None
    values = connection.execute(f"{FINDINGS_QUERY} WHERE finding_id = ?", (finding_id,)).fetchone()
    return StoredFinding(*values) if values else None


def filter_options(findings: list[StoredFinding]) -> dict[str, list[str]]:
    """What each drop-down list offers. The severities are fixed in the template."""
    return {
        "code": sorted({finding.code for finding in findings}),
        "notebook": sorted({finding.notebook for finding in findings if finding.notebook}),
        "typist": sorted({finding.typist for finding in findings if finding.typist}),
    }


def filter_and_group(findings: list[StoredFinding], filters: dict[str, str]) -> list[FindingGroup]:
    """`filters` holds the values of the page's search box and drop-down lists."""
    findings_by_key: dict[str, list[StoredFinding]] = {}
    for finding in _filter(findings, filters):
        key = f"{finding.affects_map} {finding.code} {finding.field or ''}"
        findings_by_key.setdefault(key, []).append(finding)
    groups = [FindingGroup(key, members) for key, members in findings_by_key.items()]
    return sorted(groups, key=_group_order)


def _filter(findings: list[StoredFinding], filters: dict[str, str]) -> list[StoredFinding]:
    """Notes are shown only when a severity or a code is chosen."""
    if not filters.get("severity") and not filters.get("code"):
        findings = [finding for finding in findings if finding.severity != "note"]
    for name in FILTERS:
        chosen = filters.get(name)
        if chosen and chosen != "all":
            findings = [finding for finding in findings if getattr(finding, name) == chosen]
    for word in latin(filters.get("search", "")).split():
        findings = [finding for finding in findings if word in finding.search_text]
    return findings


def _group_order(group: FindingGroup) -> tuple[object, ...]:
    """Notes come last. Before them, what affects a map comes first, then errors, then the smallest groups."""
    first = group.findings[0]
    is_note = first.severity == "note"
    return is_note, not first.affects_map, SEVERITIES.index(first.severity), len(group.findings), group.key
