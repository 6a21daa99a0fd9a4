"""Counts the errors and warnings that are left, while decisions about others wait for the next run."""

import re
import sqlite3
from typing import NamedTuple

from soilbook.db.decisions import CellReference, Decisions
from soilbook.web.listing import StoredFinding, load_findings
from soilbook.web.profiles import profile_id_at, typed_runs
from soilbook.web.workspace import Workspace

# These compare several cells of a row, so a correction to any of them may be the remedy.
CODES_OF_WHOLE_ROWS = ("texture_sum", "ph_kcl_above_water", "carbonates_in_acid_soil", "depth_inverted")
QUOTES = '["„“”]'

CellKey = tuple[str, str]  # the file, and the cell's name or the row's number


class Tally(NamedTuple):
    """How far the user has come."""

    left: int
    decided: set[int]  # the ids of the findings that a decision has dealt with since the last run


def count_left(workspace: Workspace) -> Tally:
    findings = workspace.from_database(load_findings).findings
    decisions = workspace.decisions()
    problems = [finding for finding in findings if finding.severity != "note"]
    corrected = _new_corrections(decisions, findings)
    decided = {finding.finding_id for finding in problems if _is_corrected(finding, corrected)}
    decided |= _overruled(decisions, problems)
    if decisions.place:
        with workspace.connect() as connection:
            decided |= _placed(connection, decisions, findings)
    return Tally(left=len(problems) - len(decided), decided=decided)


def _is_in_sheet(spot: CellReference, finding: StoredFinding) -> bool:
    return spot.file == finding.file and spot.sheet in ("", finding.sheet)


def _new_corrections(decisions: Decisions, findings: list[StoredFinding]) -> dict[CellKey, list[CellReference]]:
    """The corrections that the last run had not seen, each under its cell and under its row."""
    seen = {
        (finding.file, finding.cell): finding
        for finding in findings
        if finding.code in ("decision_applied", "decision_stale")
    }
    corrections: dict[CellKey, list[CellReference]] = {}
    for decision in decisions.cell:
        if decision.value is None:
            continue
        note = seen.get((decision.file, decision.cell))
        if note and re.search(QUOTES + re.escape(decision.value) + QUOTES, note.message):
            continue
        for name in (decision.cell, str(decision.anchor().place.sheet_row)):
            corrections.setdefault((decision.file, name), []).append(decision)
    return corrections


def _is_corrected(finding: StoredFinding, corrections: dict[CellKey, list[CellReference]]) -> bool:
    if not corrections or finding.code == "decision_stale":
        return False
    name = finding.cell if finding.cell and finding.code not in CODES_OF_WHOLE_ROWS else str(finding.sheet_row)
    if any(_is_in_sheet(spot, finding) for spot in corrections.get((finding.file, name), ())):
        return True
    compared = finding.places()[1:] if finding.related else []
    return any((place.file, place.cell) in corrections for place in compared)


def _overruled(decisions: Decisions, problems: list[StoredFinding]) -> set[int]:
    """The findings that are marked as right, and the links that are decided."""
    spots: dict[tuple[str, str, str], CellReference] = {
        (decision.file, decision.cell, decision.right): decision for decision in decisions.cell if decision.right
    }
    for link in decisions.link:
        spots |= {(link.one.file, link.one.cell, code): link.one for code in ("link_doubtful", "copies_differ")}
    return {
        finding.finding_id
        for finding in problems
        if (spot := spots.get((finding.file, finding.cell or str(finding.sheet_row), finding.code)))
        and _is_in_sheet(spot, finding)
    }


def _placed(connection: sqlite3.Connection, decisions: Decisions, findings: list[StoredFinding]) -> set[int]:
    """The findings about the positions of profiles that were placed since the last run."""
    applied = {(finding.file, finding.cell) for finding in findings if finding.code == "profile_placed"}
    profile_ids = {
        profile_id_at(connection, placement.anchor().place)
        for placement in decisions.place
        if (placement.file, placement.cell) not in applied
    }
    rows = {
        (run.first.file, run.first.sheet, sheet_row)
        for profile_id in profile_ids
        if profile_id
        for run in typed_runs(connection, profile_id)
        for sheet_row in run.sheet_rows
    }
    return {
        finding.finding_id
        for finding in findings
        if finding.severity != "note"
        and finding.is_about_position
        and (finding.file, finding.sheet, finding.sheet_row) in rows
    }
