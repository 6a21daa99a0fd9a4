"""Applies a user's decisions to findings and links, and reports the decisions that no longer fit the workbooks."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.db.decisions import CellReference, Decisions
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Archive, Entry


class LinkVerdict(NamedTuple):
    """The user's decision on whether two entries are the same profile."""

    one: Entry
    other: Entry
    same: bool


def apply_marked_right(findings: list[Finding], decisions: Decisions, archive: Archive) -> list[Finding]:
    """Turns each finding whose value the user has marked as right into a note, which withholds nothing."""
    marked_right = set()
    for decision in decisions.cell:
        place = archive.located.get(decision.anchor())
        if decision.right and place:
            marked_right.add((place.cell_address, decision.right))
    return [
        _as_marked_right(finding) if (finding.place.cell_address, finding.code) in marked_right else finding
        for finding in findings
    ]


def _as_marked_right(finding: Finding) -> Finding:
    message = say("Marked as right: {message}", message=finding.message)
    return replace(finding, code="marked_right", message=message, suggestion=None)


def link_verdicts(decisions: Decisions, archive: Archive) -> Iterator[LinkVerdict]:
    """The decisions on links whose two rows still exist and belong to different entries."""
    if not decisions.link:
        return
    entries_by_address = _index_entries(archive.entries)

    def entry_at(spot: CellReference) -> Entry | None:
        place = archive.located.get(spot.anchor())
        entries = _entries_at(place, entries_by_address) if place else set()
        return next(iter(entries)) if len(entries) == 1 else None

    for link in decisions.link:
        one = entry_at(link.one)
        other = entry_at(link.other)
        if one and other and one is not other:
            yield LinkVerdict(one, other, link.same)


def _index_entries(entries: list[Entry]) -> dict[tuple[object, ...], set[Entry]]:
    """Each entry under the rows of the sheet in which it has a cell, and under those cells."""
    index: dict[tuple[object, ...], set[Entry]] = {}
    for entry in entries:
        for row in entry.rows:
            for name in (None, *(row.addresses or ())):
                place = row.place(name)
                index.setdefault(_row_address(place), set()).add(entry)
                index.setdefault(place.cell_address, set()).add(entry)
    return index


def _entries_at(place: Place, entries_by_address: dict[tuple[object, ...], set[Entry]]) -> set[Entry]:
    """Where profiles share a row of the sheet, the cell's column tells them apart."""
    return entries_by_address.get(place.cell_address) or entries_by_address.get(_row_address(place), set())


def _ambiguous_links(decisions: Decisions, archive: Archive) -> Iterator[Finding]:
    entries_by_address = _index_entries(archive.entries) if decisions.link else {}
    for spot in (spot for link in decisions.link for spot in (link.one, link.other)):
        place = archive.located.get(spot.anchor())
        if place and len(_entries_at(place, entries_by_address)) > 1:
            message = say("The cell belongs to no single profile. Name the cell of the profile's label.")
            yield Finding("decision_stale", place, message)


def stale_decisions(decisions: Decisions, archive: Archive, folder: Path) -> Iterator[Finding]:
    """A finding for each decision whose cell has changed or is gone. `folder` is the project's."""
    yield from _ambiguous_links(decisions, archive)
    files_read = {table.file for table in archive.tables} | {finding.place.file for finding in archive.findings}
    for spot in decisions.spots():
        anchor = spot.anchor()
        if anchor in archive.located:
            continue
        file = anchor.place.file
        if file not in files_read and (folder / file).exists():  # it belongs to another project in the same folder
            continue
        message = say(
            'The decision on "{typed}" is not applied, since that cell or its row has changed or is gone. '
            "Remove the decision, or make it again.",
            typed=anchor.typed if anchor.typed is not None else " | ".join(anchor.row),
        )
        yield Finding("decision_stale", anchor.place, message)


def _row_address(place: Place) -> tuple[object, ...]:
    return place.file, place.sheet, place.sheet_row
