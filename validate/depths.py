"""Checks the depths of one profile's horizons. A gap between two horizons is normal, and gives no finding."""

from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Entry, Interval, Row, interval_text

MAX_PLAUSIBLE_DEPTH_CM = 2000
MAX_DIFFERENCES_LISTED = 6


def check_depths(entry: Entry, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Finds depths that are missing, inverted, repeated, overlapping or implausibly deep."""
    valid_rows: dict[Interval, Row] = {}
    for row in entry.rows:
        if finding := _missing_or_impossible_depth(row):
            yield finding
            continue
        interval = row.interval
        if interval is None or row.copy_of is not None:
            continue
        if "top_cm" in row.struck:  # often typed again, and rightly, in the next row
            continue
        first_row = valid_rows.setdefault(interval, row)
        if first_row is not row and not _complement_each_other(row, first_row):
            yield _repeated_horizon(row, first_row, interval)
    yield from _check_from_the_top_down(valid_rows)


def _complement_each_other(row: Row, other: Row) -> bool:
    """A profile's texture and its chemistry may stand in two tables, which then both have each of its horizons."""
    return row.table is not other.table and set(row.table.measured).isdisjoint(other.table.measured)


def _missing_or_impossible_depth(row: Row) -> Finding | None:
    """What is wrong with a row's depth, whatever the other rows hold."""
    interval = row.interval
    if interval is None:
        cell = row.cells.get("top_cm")
        if cell is not None and cell.qualifier == "unreadable":  # ingest has reported it
            return None
        return row.finding("depth_missing", DEPTHS, say("The depth is missing. Type it from the page."))

    top, bottom = interval
    columns = row.table.columns
    if bottom is None:
        if "bottom_cm" in columns and "bottom_cm" not in row.cells:
            message = say('The bottom is missing. If the horizon is open-ended, type "{top:g}+" there.', top=top)
            return row.finding("depth_missing", "bottom_cm", message)
        return None
    if top > bottom:
        is_one_cell = columns["top_cm"] == columns["bottom_cm"]
        suggestion = f"{bottom:g}-{top:g}" if is_one_cell else None
        message = say("Depth {top:g}-{bottom:g} has its top below its bottom.", top=top, bottom=bottom)
        return row.finding("depth_inverted", DEPTHS, message, suggestion=suggestion)
    if top == bottom:
        message = say("Depth {top:g}-{bottom:g} has no thickness.", top=top, bottom=bottom)
        return row.finding("depth_zero_thickness", DEPTHS, message)
    return None


def _check_from_the_top_down(rows: dict[Interval, Row]) -> Iterator[Finding]:
    """Finds horizons that start above the deepest bottom so far, and those that lie too deep for a soil."""
    deepest: tuple[float, float] | None = None
    for interval in sorted(rows, key=lambda interval: (interval[0], rows[interval].sheet_row)):
        top, bottom = interval
        row = rows[interval]
        if deepest and top < deepest[1]:
            message = say(
                "Depth {depth} overlaps {other_depth} of the same profile.",
                depth=interval_text(interval),
                other_depth=interval_text(deepest),
            )
            yield row.finding("depth_overlap", DEPTHS, message, related=(rows[deepest].place("top_cm"),))
        if bottom is not None and (deepest is None or bottom > deepest[1]):
            deepest = (top, bottom)
        if max(top, bottom or 0) > MAX_PLAUSIBLE_DEPTH_CM:
            message = say("Depth {depth} cm is very deep for a soil.", depth=interval_text(interval))
            yield row.finding("depth_implausible", DEPTHS, message)


def _repeated_horizon(row: Row, first_row: Row, interval: Interval) -> Finding:
    """The finding for a row with the depth of an earlier one. Its code tells whether their values agree."""
    label = row.label or ""
    if "top_cm" in row.table.columns:
        start = say(
            "Profile {label} has this horizon ({depth}) also in row {row}",
            label=label,
            depth=interval_text(interval),
            row=first_row.sheet_row,
        )
    else:
        start = say("Profile {label} has a sample also in row {row}", label=label, row=first_row.sheet_row)

    related = (first_row.place(),)
    differing = [name for name in row.table.measured if _rounded_value(row, name) != _rounded_value(first_row, name)]
    if not differing:
        message = say("{start}, with the same values. Remove one.", start=start)
        return row.finding("horizon_repeated", DEPTHS, message, related=related)

    differences = [
        say(
            "{name} {typed} there and {other_typed} here",
            name=name,
            typed=_typed_text(first_row, name),
            other_typed=_typed_text(row, name),
        )
        for name in differing[:MAX_DIFFERENCES_LISTED]
    ]
    message = say("{start}, with other values: {pairs}. The first is used.", start=start, pairs="; ".join(differences))
    return row.finding("horizon_conflict", tuple(differing), message, related=related)


def _rounded_value(row: Row, name: str) -> object:
    """The value without the floating-point noise that a program's export leaves, as in 7.1000000000000005."""
    number = row.number(name)
    return row.value(name) if number is None else number_text(number)


def _typed_text(row: Row, name: str) -> str:
    return row.cells[name].raw if name in row.cells else say("empty")
