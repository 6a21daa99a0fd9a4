"""Lays a profile's copies over each other, horizon by horizon. The most trusted sound value wins."""

from collections.abc import Iterator
from itertools import pairwise

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import fold, label_key
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Horizon, Interval, Profile, Row, interval_text


def merge_horizons(profile: Profile) -> Iterator[Finding]:
    horizons: dict[Interval, Horizon] = {}
    horizon_of: dict[Row, Horizon] = {}
    for entry in profile.entries:
        own = {row.interval for row in entry.rows}
        others = [horizon for interval, horizon in horizons.items() if interval not in own]
        for row in entry.rows:
            interval = row.interval
            horizon = horizon_of.get(row.copy_of) if row.copy_of else None
            if horizon is None and interval:
                horizon = horizons.get(interval)
                if horizon is None and (
                    horizon := next((other for other in others if _is_slip(interval, other)), None)
                ):
                    others.remove(horizon)
                    message = say(
                        "Depth {depth} is {other_depth} in {place}, which is used.",
                        depth=interval_text(interval),
                        other_depth=interval_text((horizon.top, horizon.bottom)),
                        place=horizon.rows[0].place("top_cm"),
                    )
                    yield row.finding("copies_differ", DEPTHS, message, related=(horizon.rows[0].place("top_cm"),))
                elif horizon is None:
                    horizon = horizons[interval] = Horizon(*interval, [])
                if row.copy_of:  # the first typing's depth was withheld, but its values are sound
                    horizon.rows.append(row.copy_of)
            if horizon:
                horizon.rows.append(row)
                horizon_of[row] = horizon
    profile.horizons = sorted(horizons.values(), key=lambda horizon: (horizon.top, horizon.bottom or float("inf")))
    yield from _overlaps(profile)
    for entry in profile.entries[1:]:
        if label_key(entry.first.label or "") != label_key(profile.first.label or ""):
            message = say(
                'Label "{label}" is "{other_label}" in {place}. "{label_3}" is used.',
                label=entry.first.label,
                other_label=profile.first.label,
                place=profile.first.place("label"),
                label_3=profile.label,
            )
            yield entry.first.finding("copies_differ", "label", message, related=(profile.first.place("label"),))


def _overlaps(profile: Profile) -> Iterator[Finding]:
    """Overlaps within one table have findings of their own. These arise only when copies are laid together."""
    for upper, lower in pairwise(profile.horizons):
        if upper.bottom is None or lower.top >= upper.bottom:
            continue
        if {row.table for row in upper.rows}.isdisjoint(row.table for row in lower.rows):
            message = say(
                "Depth {depth} overlaps {other_depth} in {place}. Both horizons are kept.",
                depth=interval_text((lower.top, lower.bottom)),
                other_depth=interval_text((upper.top, upper.bottom)),
                place=upper.rows[0].place("top_cm"),
            )
            yield lower.rows[0].finding("copies_overlap", DEPTHS, message, related=(upper.rows[0].place("top_cm"),))


def _is_slip(interval: Interval, horizon: Horizon) -> bool:
    """One limit is the same, and the thinner of the two is at least half of the thicker."""
    top, bottom = interval
    if bottom is None or horizon.bottom is None:
        return top == horizon.top
    thin, thick = sorted((bottom - top, horizon.bottom - horizon.top))
    return (top == horizon.top or bottom == horizon.bottom) and thin >= thick / 2


def join_lab_rows(profiles: list[Profile], lab_rows: list[Row]) -> Iterator[Finding]:
    """A table of lab results joins by lab number: within its own source if that has the number."""
    if not lab_rows:
        return
    by_number: dict[str, list[tuple[str, Horizon]]] = {}
    for horizon in (horizon for profile in profiles for horizon in profile.horizons):
        for row in horizon.rows:
            if (number := row.text("lab_number")) and row.table.notebook is None:
                by_number.setdefault(fold(number), []).append((row.table.source, horizon))
    for row in lab_rows:
        offers = by_number.get(fold(row.text("lab_number") or ""), [])
        own = [horizon for source, horizon in offers if source == row.table.source]
        horizons = list(dict.fromkeys(own or [horizon for _, horizon in offers]))
        if len(horizons) > 1:
            message = say(
                "{count:,} horizons have lab number {typed}, and each gets this row's values.",
                count=len(horizons),
                typed=row.text("lab_number"),
            )
            related = tuple(horizon.rows[0].place("lab_number") for horizon in horizons)
            yield row.finding("lab_row_ambiguous", "lab_number", message, related=related)
        for horizon in horizons:
            horizon.rows.append(row)
        if not offers:
            yield row.finding(
                "lab_row_unmatched",
                "lab_number",
                say("No horizon has lab number {typed}.", typed=row.text("lab_number") or "(empty)"),
            )


def choose_values(horizon: Horizon, vocabulary: Vocabulary) -> Iterator[Finding]:
    values, origins = horizon.values, horizon.origins
    for row in horizon.rows:
        cells = row.cells
        for name in (*row.table.measured, "horizon"):
            cell = cells.get(name)
            if (
                cell is None
                or name in row.withheld
                or (cell.value is None and cell.qualifier not in ("trace", "not detected"))
            ):
                continue
            first = origins.get(name)
            if first is None:
                values[name], origins[name] = cell.value, row
            elif cell.value != values[name] and name != "horizon" and not _checked_already(first, row):
                message = say(
                    '{title} is "{typed}" here, but "{other_typed}" in {place}, which is used.',
                    title=say(vocabulary.field(name).title),
                    typed=cell.raw,
                    other_typed=first.cells[name].raw,
                    place=first.place(name),
                )
                yield row.finding("copies_differ", name, message, related=(first.place(name),))


def _checked_already(one: Row, other: Row) -> bool:
    """Differences within one notebook or table of horizons have findings of their own."""
    a, b = one.table, other.table
    return b.role != "lab" and (a.source, a.notebook or a) == (b.source, b.notebook or b)
