"""Reports a cause once, where most of a column or sheet fails in the same way.

Every stage reports cell by cell, and values are withheld by those findings. Only what the user is shown is folded: one
finding at the header takes the place of the many. It has their code, and lists their cells as its related places.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from soilbook.config.language import later, say
from soilbook.db.decisions import Decisions
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Archive, Table
from soilbook.validate.causes.suggestions import without_suggestion
from soilbook.validate.verdicts import apply_marked_right


class Threshold(NamedTuple):
    """Findings have one cause if there are at least so many of them, in more than this `share` of the cells."""

    findings: int
    share: float


THRESHOLDS = (Threshold(findings=10, share=0.5), Threshold(findings=50, share=0.25))
THRESHOLDS_BY_CODE = {
    # So many rare values are no typing errors, but show another kind of soil, such as peat, or another method.
    "implausible_value": (*THRESHOLDS, Threshold(findings=20, share=0.05)),
    # These come from a habit of the sheet, however few cells show it. Other notes stay, as the record of each repair.
    "annotation_dropped": (Threshold(findings=2, share=0),),
    "cell_code": (Threshold(findings=2, share=0),),
    "formula_failed": (Threshold(findings=3, share=0),),
}
NEVER_FOLDED = ("link_doubtful", "decision_stale", "marked_copy_edited")  # each needs an answer of its own
# These point at whichever cell of the row differs most, so their column tells nothing of the cause.
ABOUT_ROWS = ("horizon_conflict", "texture_sum", "struck_through")
ABOUT_PROFILES = ("profile_unplaced", "label_ambiguous", "label_missing", "coordinates_differ")
MAX_ROW_RANGES_LISTED = 6

_WRONG_COLUMN = later("If the column holds something else, or has another unit, say so with `columns` or `units`.")
_WRONG_KEY = later("The labels or the depths are probably not read as they were meant. Name them with `columns`.")
_WRONG_LABELS = later("Check that the labels and sections are written alike in both tables.")
_WRONG_CRS = later("Check the `crs` of this source, and which columns are x and y.")
REMEDIES = {
    "unreadable_cell": later(
        'Correct them with find and replace, or say what the column is, or "ignore", in `columns`.'
    ),
    "impossible_value": _WRONG_COLUMN,
    "implausible_value": later("If the soil is really so, mark this as right. If not, check the column's unit."),
    "carbonates_in_acid_soil": _WRONG_COLUMN,
    "depth_implausible": _WRONG_COLUMN,
    "ph_kcl_above_water": later("If the two columns are swapped, say which is which with `columns`."),
    "texture_sum": later(
        "A fraction may be missing or counted twice, or the fractions may be shares of another whole."
    ),
    "depth_missing": _WRONG_KEY,
    "depth_inverted": _WRONG_KEY,
    "depth_zero_thickness": _WRONG_KEY,
    "depth_overlap": _WRONG_KEY,
    "horizon_conflict": _WRONG_KEY,
    "horizon_repeated": _WRONG_KEY,
    "label_missing": _WRONG_KEY,
    "profile_unplaced": _WRONG_LABELS,
    "label_ambiguous": _WRONG_LABELS,
    "lab_row_unmatched": later("Check that the lab numbers are written alike in both tables."),
    "coordinate_impossible": _WRONG_CRS,
    "coordinate_outside_boundary": _WRONG_CRS,
    "coordinate_far_from_section": _WRONG_CRS,
}

SheetKey = tuple[str, str | None]  # the file and the sheet


class _Kind(NamedTuple):
    """What the findings of one cause have in common."""

    sheet: SheetKey
    code: str
    field: str | None  # None where they are about whole rows or profiles
    message: str | None = None


@dataclass(frozen=True)
class CommonCause:
    """Many findings, and the one that stands for them."""

    members: list[Finding]
    summary: Finding


def apply_verdicts(findings: list[Finding], decisions: Decisions, archive: Archive) -> list[Finding]:
    """As `apply_marked_right`. A common cause that was marked as right also overrules each of its findings."""
    if not any(decision.right for decision in decisions.cell):
        return findings
    causes = list(find_common_causes(findings, archive))
    summaries = apply_marked_right([cause.summary for cause in causes], decisions, archive)
    overruled = [
        replace(cause, summary=summary) for cause, summary in zip(causes, summaries) if summary.code == "marked_right"
    ]
    return apply_marked_right(_with_summaries(findings, overruled), decisions, archive)


def fold_common_causes(findings: list[Finding], archive: Archive) -> list[Finding]:
    """The findings as the user sees them. Call it after `withhold`, to which an error at a header means all cells."""
    return _with_summaries(findings, list(find_common_causes(findings, archive)))


def _with_summaries(findings: list[Finding], causes: list[CommonCause]) -> list[Finding]:
    folded = {id(member) for cause in causes for member in cause.members}
    return [finding for finding in findings if id(finding) not in folded] + [cause.summary for cause in causes]


def find_common_causes(findings: list[Finding], archive: Archive) -> Iterator[CommonCause]:
    """The kinds of finding that cover much of a column, or of a sheet's rows or profiles."""
    tables_by_sheet: dict[SheetKey, list[Table]] = {}
    for table in archive.tables:
        tables_by_sheet.setdefault((table.file, table.sheet), []).append(table)
    profile_counts: Counter[SheetKey] = Counter(
        (entry.first.table.file, entry.first.table.sheet) for entry in archive.entries
    )

    for kind, members in _findings_by_kind(findings, tables_by_sheet).items():
        thresholds = THRESHOLDS_BY_CODE.get(kind.code, THRESHOLDS)
        tables = tables_by_sheet[kind.sheet]
        counts_cells = kind.field or any(map(_is_reshaped, tables))
        count = len({member.place for member in members} if counts_cells else _row_numbers(members))
        if count < min(threshold.findings for threshold in thresholds):
            continue
        tables = [table for table in tables if kind.field in table.columns] or tables
        if kind.code in ABOUT_PROFILES and profile_counts[kind.sheet]:
            total = profile_counts[kind.sheet]
        else:
            total = _count_rows(tables, kind.field, members)
        if any(count >= threshold.findings and count > threshold.share * total for threshold in thresholds):
            yield CommonCause(members, _summary(kind, members, tables[0], count=count, total=max(total, count)))


def _findings_by_kind(
    findings: list[Finding], tables_by_sheet: dict[SheetKey, list[Table]]
) -> dict[_Kind, list[Finding]]:
    """Only those at a data row or cell, in the order of the rows."""
    headers = {place for tables in tables_by_sheet.values() for table in tables for place in _header_places(table)}
    findings_by_kind: dict[_Kind, list[Finding]] = {}
    for finding in findings:
        place = finding.place
        sheet = (place.file, place.sheet)
        if not place.sheet_row or sheet not in tables_by_sheet or place._replace(page=None, page_row=None) in headers:
            continue
        if finding.code in NEVER_FOLDED or (finding.severity == "note" and finding.code not in THRESHOLDS_BY_CODE):
            continue
        is_about_cell = finding.fields and place.column is not None and finding.code not in ABOUT_ROWS + ABOUT_PROFILES
        kind = _Kind(
            sheet,
            finding.code,
            field=finding.fields[0] if is_about_cell else None,
            message=finding.message if finding.code == "cell_code" else None,  # "QNS" and "bdl" do not mean the same
        )
        findings_by_kind.setdefault(kind, []).append(finding)
    for members in findings_by_kind.values():
        members.sort(key=lambda member: member.place.sheet_row or 0)
    return findings_by_kind


def _is_reshaped(table: Table) -> bool:
    """In such a table, one row of the sheet may hold several horizons."""
    return any(row.addresses is not None for row in table.rows[:1])


def _header_places(table: Table) -> list[Place]:
    """Where the properties run down the side, the headers stand in a column, and the first row holds data."""
    return [table.place(name) for name in (None, *table.columns)]


def _row_numbers(members: list[Finding]) -> list[int]:
    return sorted({member.place.sheet_row or 0 for member in members})


def _count_rows(tables: list[Table], field: str | None, members: list[Finding]) -> int:
    """The rows that could have failed so. An empty cell cannot, unless its finding is that it is empty."""
    rows = [row for table in tables for row in table.rows]
    failed = {member.place for member in members}
    return sum(field is None or field in row.cells or row.place(field) in failed for row in rows)


def _summary(kind: _Kind, members: list[Finding], table: Table, *, count: int, total: int) -> Finding:
    column = table.columns.get(kind.field or "")
    rows = _row_ranges(_row_numbers(members))
    if column:
        extent = say(
            'This concerns {count:,} of the {total:,} cells under "{header}", in rows {rows}.',
            count=count,
            total=total,
            header=column.header,
            rows=rows,
        )
    elif kind.code in ABOUT_PROFILES:
        extent = say(
            "This concerns {count:,} of {total:,} profiles, in rows {rows}.", count=count, total=total, rows=rows
        )
    else:
        extent = say("This concerns {count:,} of {total:,} rows: {rows}.", count=count, total=total, rows=rows)
    example = without_suggestion(members[0]).message.removesuffix(" " + say("Type it again from the page."))
    sentences = [say("Row {row}: {message}", row=members[0].place.sheet_row, message=example), extent]
    if kind.code in REMEDIES:
        sentences.append(say(REMEDIES[kind.code]))
    places: dict[Place, None] = dict.fromkeys(member.place for member in members)
    return Finding(
        kind.code,
        table.place(kind.field if column else None),
        " ".join(sentences),
        fields=tuple(dict.fromkeys(name for member in members for name in member.fields)),
        related=tuple(places),
    )


def _row_ranges(numbers: list[int]) -> str:
    """Such as "2-48, 51, 53-60"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    if len(texts) > MAX_ROW_RANGES_LISTED:
        texts = [*texts[: MAX_ROW_RANGES_LISTED - 1], "…", texts[-1]]
    return ", ".join(texts)
