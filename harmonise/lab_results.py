"""Joins tables of laboratory results, which have no depths, to horizons by their lab numbers."""

from collections.abc import Iterator
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import text_key
from soilbook.db.findings import Finding
from soilbook.db.records import Horizon, Profile, Row


class _NumberedHorizon(NamedTuple):
    """A horizon that has a lab number, and the source that gives it that number."""

    horizon: Horizon
    source: str


def join_lab_rows(profiles: list[Profile], lab_rows: list[Row]) -> Iterator[Finding]:
    """Adds each lab row to the horizons with its lab number. Those of the row's source are preferred."""
    if not lab_rows:
        return
    by_lab_number = _index_by_lab_number(profiles)
    for row in lab_rows:
        lab_number = row.text("lab_number")
        candidates = by_lab_number.get(text_key(lab_number or ""), [])
        if not candidates:
            message = say("No horizon has lab number {typed}.", typed=lab_number or "(empty)")
            yield row.finding("lab_row_unmatched", "lab_number", message)
            continue
        in_same_source = [candidate for candidate in candidates if candidate.source == row.table.source]
        horizons = list(dict.fromkeys(candidate.horizon for candidate in in_same_source or candidates))
        if len(horizons) > 1:
            message = say(
                "{count:,} horizons have lab number {typed}, and each gets this row's values.",
                count=len(horizons),
                typed=lab_number,
            )
            related = tuple(horizon.rows[0].place("lab_number") for horizon in horizons)
            yield row.finding("lab_row_ambiguous", "lab_number", message, related=related)
        for horizon in horizons:
            horizon.rows.append(row)


def _index_by_lab_number(profiles: list[Profile]) -> dict[str, list[_NumberedHorizon]]:
    """The lab numbers of notebooks are left out."""
    index: dict[str, list[_NumberedHorizon]] = {}
    for profile in profiles:
        for horizon in profile.horizons:
            for row in horizon.rows:
                lab_number = row.text("lab_number")
                if lab_number and row.table.notebook is None:
                    index.setdefault(text_key(lab_number), []).append(_NumberedHorizon(horizon, row.table.source))
    return index
