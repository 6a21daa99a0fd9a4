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
    rows_by_interval: dict[Interval, list[Row]] = {}
    for row in entry.rows:
        if finding := _missing_or_impossible_depth(row):
            yield finding
            continue
        interval = row.interval
        if interval is None or row.copy_of is not None:
            continue
        if "top_cm" in row.struck:  # often typed again, and rightly, in the next row
            continue
        earlier_rows = rows_by_interval.setdefault(interval, [])
        if first_row := next((earlier for earlier in earlier_rows if not _complement_each_other(row, earlier)), None):
            yield _repeated_horizon(row, first_row, interval)
        earlier_rows.append(row)
    yield from _check_from_the_top_down({interval: rows[0] for interval, rows in rows_by_interval.items()})


def _complement_each_other(row: Row, other: Row) -> bool:
    """A profile's texture and its chemistry may stand in two tables. A column that both have must agree."""
    names = set(row.table.measured)
    other_names = set(other.table.measured)
    if names == other_names:
        return False
    in_both = [name for name in names & other_names if row.value(name) is not None and other.value(name) is not None]
    return all(_rounded_value(row, name) == _rounded_value(other, name) for name in in_both)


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

    is_reshaped = first_row.addresses is not None  # its sheet row may hold other horizons too
    related = (first_row.place("top_cm" if is_reshaped else None),)
    in_both = [name for name in row.table.measured if name in first_row.table.measured]
    differing = [name for name in in_both if _rounded_value(row, name) != _rounded_value(first_row, name)]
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
