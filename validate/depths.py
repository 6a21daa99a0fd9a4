"""The logic of one profile's depths. A gap between samples is normal."""

from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Entry, Interval, Row, interval_text

DEEPEST_CM = 2000


def check_depths(entry: Entry) -> Iterator[Finding]:
    sound: dict[Interval, Row] = {}
    for row in entry.rows:
        if finding := _alone(row):
            yield finding
        elif "top_cm" in row.struck:  # often typed again, and rightly, in the next row
            continue
        elif row.copy_of is None and (interval := row.interval) and sound.setdefault(interval, row) is not row:
            yield _repeated(row, sound[interval], interval)
    deepest: tuple[float, Interval] | None = None
    for (top, bottom), row in sorted(sound.items(), key=lambda item: (item[0][0], item[1].sheet_row)):
        if deepest and top < deepest[0]:
            message = say(
                "Depth {depth} overlaps {other_depth} of the same profile.",
                depth=interval_text((top, bottom)),
                other_depth=interval_text(deepest[1]),
            )
            yield row.finding("depth_overlap", DEPTHS, message, related=(sound[deepest[1]].place("top_cm"),))
        if bottom is not None and (deepest is None or bottom > deepest[0]):
            deepest = bottom, (top, bottom)
        if max(top, bottom or 0) > DEEPEST_CM:
            yield row.finding(
                "depth_implausible",
                DEPTHS,
                say("Depth {depth} cm is very deep for a soil.", depth=interval_text((top, bottom))),
            )


def _alone(row: Row) -> Finding | None:
    interval, columns = row.interval, row.table.columns
    if interval is None:
        cell = row.cells.get("top_cm")
        if cell is None or cell.qualifier != "unreadable":
            return row.finding("depth_missing", DEPTHS, say("The depth is missing. Type it from the page."))
        return None
    top, bottom = interval
    if bottom is None:
        if "bottom_cm" in columns and "bottom_cm" not in row.cells:
            return row.finding(
                "depth_missing",
                "bottom_cm",
                say('The bottom is missing. If the horizon is open-ended, type "{top:g}+" there.', top=top),
            )
        return None
    if top > bottom:
        one_cell = columns["top_cm"] == columns["bottom_cm"]
        message = say("Depth {top:g}-{bottom:g} has its top below its bottom.", top=top, bottom=bottom)
        return row.finding("depth_inverted", DEPTHS, message, f"{bottom:g}-{top:g}" if one_cell else None)
    return (
        row.finding(
            "depth_zero_thickness", DEPTHS, say("Depth {top:g}-{bottom:g} has no thickness.", top=top, bottom=bottom)
        )
        if top == bottom
        else None
    )


def _repeated(row: Row, first: Row, interval: Interval) -> Finding:
    differing = [name for name in row.table.measured if _rounded(row, name) != _rounded(first, name)]
    label, depth = row.label or "", interval_text(interval)
    start = say(
        "Profile {label} has this horizon ({depth}) also in row {row}", label=label, depth=depth, row=first.sheet_row
    )
    if "top_cm" not in row.table.columns:
        start = say("Profile {label} has a sample also in row {row}", label=label, row=first.sheet_row)
    if not differing:
        return row.finding(
            "horizon_repeated",
            DEPTHS,
            say("{start}, with the same values. Remove one.", start=start),
            related=(first.place(),),
        )
    pairs = "; ".join(
        say(
            "{name} {typed} there and {other_typed} here",
            name=name,
            typed=_typed(first, name),
            other_typed=_typed(row, name),
        )
        for name in differing[:6]
    )
    return row.finding(
        "horizon_conflict",
        tuple(differing),
        say("{start}, with other values: {pairs}. The first is used.", start=start, pairs=pairs),
        related=(first.place(),),
    )


def _rounded(row: Row, name: str) -> object:
    """Without the binary noise that a program's export leaves."""
    return row.value(name) if (number := row.number(name)) is None else number_text(number)


def _typed(row: Row, name: str) -> str:
    return row.cells[name].raw if name in row.cells else say("empty")
