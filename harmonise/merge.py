"""Merges the entries of a profile, horizon by horizon. Of several values, the most trusted usable one is taken."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import label_key
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Horizon, Interval, Profile, Row, interval_text

BELOW_DETECTION = ("trace", "not detected")  # the qualifiers of a result that has no number


def merge_horizons(profile: Profile) -> list[Finding]:
    """Sets `profile.horizons`, each with its rows from all entries, and reports where the entries disagree."""
    horizons, findings = _group_rows(profile)
    profile.horizons = sorted(horizons, key=lambda horizon: (horizon.top, horizon.bottom or inf))
    findings += _check_overlaps(profile)
    findings += _check_labels(profile)
    return findings


def _group_rows(profile: Profile) -> tuple[list[Horizon], list[Finding]]:
    """A row joins the horizon of its first typing, or one with the same or nearly the same depths, or a new one."""
    findings = []
    horizon_at: dict[Interval, Horizon] = {}
    horizon_of: dict[Row, Horizon] = {}
    for entry in profile.entries:
        entry_intervals = {row.interval for row in entry.rows}
        unmatched = [horizon for interval, horizon in horizon_at.items() if interval not in entry_intervals]
        for row in entry.rows:
            interval = row.interval
            if row.copy_of in horizon_of:
                horizon = horizon_of[row.copy_of]
            elif interval is None:
                continue
            elif interval in horizon_at:
                horizon = horizon_at[interval]
            elif similar := _nearly_same_depths(interval, unmatched):
                horizon = similar
                unmatched.remove(horizon)
                findings.append(_depths_differ(row, interval, horizon))
            else:
                horizon = Horizon(*interval, rows=[])
                horizon_at[interval] = horizon
            if row.copy_of and row.copy_of not in horizon_of:
                horizon.rows.append(row.copy_of)  # the first typing's depth was withheld, but its values are usable
            horizon.rows.append(row)
            horizon_of[row] = horizon
    return list(horizon_at.values()), findings


def _nearly_same_depths(interval: Interval, horizons: list[Horizon]) -> Horizon | None:
    """The first horizon that shares a limit with the interval, and is between half and twice as thick."""
    top, bottom = interval
    for horizon in horizons:
        if bottom is None or horizon.bottom is None:
            if top == horizon.top:
                return horizon
        elif top == horizon.top or bottom == horizon.bottom:
            thinner, thicker = sorted((bottom - top, horizon.bottom - horizon.top))
            if thinner >= thicker / 2:
                return horizon
    return None


def _depths_differ(row: Row, interval: Interval, horizon: Horizon) -> Finding:
    used_place = horizon.rows[0].place("top_cm")
    message = say(
        "Depth {depth} is {other_depth} in {place}, which is used.",
        depth=interval_text(interval),
        other_depth=interval_text((horizon.top, horizon.bottom)),
        place=used_place,
    )
    return row.finding("copies_differ", DEPTHS, message, related=(used_place,))


def _check_overlaps(profile: Profile) -> Iterator[Finding]:
    """Reports overlaps between horizons from different tables. Validation has reported those within one table."""
    for upper, lower in pairwise(profile.horizons):
        if upper.bottom is None or lower.top >= upper.bottom:
            continue
        if {row.table for row in upper.rows}.isdisjoint(row.table for row in lower.rows):
            upper_place = upper.rows[0].place("top_cm")
            message = say(
                "Depth {depth} overlaps {other_depth} in {place}. Both horizons are kept.",
                depth=interval_text((lower.top, lower.bottom)),
                other_depth=interval_text((upper.top, upper.bottom)),
                place=upper_place,
            )
            yield lower.rows[0].finding("copies_overlap", DEPTHS, message, related=(upper_place,))


def _check_labels(profile: Profile) -> Iterator[Finding]:
    """Reports each entry whose label differs from that of the most trusted entry."""
    for entry in profile.entries[1:]:
        if label_key(entry.first.label or "") != label_key(profile.first.label or ""):
            trusted_place = profile.first.place("label")
            message = say(
                'Label "{label}" is "{other_label}" in {place}. "{label_3}" is used.',
                label=entry.first.label,
                other_label=profile.first.label,
                place=trusted_place,
                label_3=profile.label,
            )
            yield entry.first.finding("copies_differ", "label", message, related=(trusted_place,))


def choose_values(horizon: Horizon, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Fills `horizon.values` and `horizon.origins` from the first row that has each value, and reports other values."""
    values = horizon.values
    origins = horizon.origins
    for row in horizon.rows:
        cells = row.cells
        for name in (*row.table.measured, "horizon"):
            cell = cells.get(name)
            if cell is None or name in row.withheld:
                continue
            if cell.value is None and cell.qualifier not in BELOW_DETECTION:
                continue
            used_row = origins.get(name)
            if used_row is None:
                values[name] = cell.value
                origins[name] = row
            elif cell.value != values[name] and name != "horizon" and not _is_compared_earlier(used_row, row):
                message = say(
                    '{title} is "{typed}" here, but "{other_typed}" in {place}, which is used.',
                    title=say(vocabulary.field(name).title),
                    typed=cell.raw,
                    other_typed=used_row.cells[name].raw,
                    place=used_row.place(name),
                )
                yield row.finding("copies_differ", name, message, related=(used_row.place(name),))


def _is_compared_earlier(used_row: Row, row: Row) -> bool:
    """Whether the rows are of one notebook or one table of horizons, whose differences an earlier stage reports."""
    used_table = used_row.table
    table = row.table
    if table.role == "lab" or table.source != used_table.source:
        return False
    return (table.notebook or table) == (used_table.notebook or used_table)
