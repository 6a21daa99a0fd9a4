"""Applies a user's verdicts to findings and links, and reports the decisions that no longer fit."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from soilbook.config.language import say
from soilbook.db.decisions import Decisions
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Entry


def overrule(findings: list[Finding], decisions: Decisions, archive: Archive) -> list[Finding]:
    """A finding marked as right becomes a note, and withholds nothing."""
    right = {
        (place[:4], decision.right)
        for decision in decisions.cell
        if decision.right and (place := archive.located.get(decision.anchor()))
    }
    return [
        replace(f, code="marked_right", message=say("Marked as right: {message}", message=f.message), suggestion=None)
        if (f.place[:4], f.code) in right
        else f
        for f in findings
    ]


def link_verdicts(decisions: Decisions, archive: Archive) -> Iterator[tuple[Entry, Entry, bool]]:
    entries = {row.place()[:3]: entry for entry in archive.entries for row in entry.rows} if decisions.link else {}
    for link in decisions.link:
        places = [archive.located.get(spot.anchor()) for spot in (link.one, link.other)]
        one, other = (entries.get(place[:3]) if place else None for place in places)
        if one and other and one is not other:
            yield one, other, link.same


def stale_decisions(decisions: Decisions, archive: Archive, folder: Path) -> Iterator[Finding]:
    """A file that exists but is not read belongs to another project in the same folder."""
    read = {table.file for table in archive.tables} | {finding.place.file for finding in archive.findings}
    for spot in decisions.spots():
        anchor = spot.anchor()
        if anchor not in archive.located and (anchor.place.file in read or not (folder / anchor.place.file).exists()):
            message = say(
                'The decision on "{typed}" is not applied, since that cell or its row has changed or is gone. '
                "Remove the decision, or make it again.",
                typed=anchor.typed if anchor.typed is not None else " | ".join(anchor.row),
            )
            yield Finding("decision_stale", anchor.place, message)
