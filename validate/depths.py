"""The logic of one profile's depths. A gap between samples is normal."""

from collections.abc import Iterator

from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Entry, Interval, Row, interval_text

DEEPEST_CM = 2000


def check_depths(entry: Entry) -> Iterator[Finding]:
    sound: dict[Interval, Row] = {}
    for row in entry.rows:
        if finding := _alone(row):
            yield finding
        elif row.copy_of is None and (interval := row.interval) and sound.setdefault(interval, row) is not row:
            yield _repeated(row, sound[interval], interval)
    deepest: tuple[float, Interval] | None = None
    for (top, bottom), row in sorted(sound.items(), key=lambda item: (item[0][0], item[1].sheet_row)):
        if deepest and top < deepest[0]:
            message = f"Depth {interval_text((top, bottom))} overlaps {interval_text(deepest[1])} of the same profile."
            yield row.finding("depth_overlap", DEPTHS, message, related=(sound[deepest[1]].place("top_cm"),))
        if bottom is not None and (deepest is None or bottom > deepest[0]):
            deepest = bottom, (top, bottom)
        if max(top, bottom or 0) > DEEPEST_CM:
            yield row.finding(
                "depth_implausible", DEPTHS, f"Depth {interval_text((top, bottom))} cm is very deep for a soil."
            )


def _alone(row: Row) -> Finding | None:
    interval, columns = row.interval, row.table.columns
    if interval is None:
        cell = row.cells.get("top_cm")
        if cell is None or cell.qualifier != "unreadable":
            return row.finding("depth_missing", DEPTHS, "The depth is missing. Type it from the page.")
        return None
    top, bottom = interval
    if bottom is None:
        if "bottom_cm" in columns and "bottom_cm" not in row.cells:
            return row.finding(
                "depth_missing",
                "bottom_cm",
                f'The bottom is missing. If the horizon is open-ended, type "{top:g}+" there.',
            )
        return None
    if top > bottom:
        one_cell = columns["top_cm"] == columns["bottom_cm"]
        message = f"Depth {top:g}-{bottom:g} has its top below its bottom."
        return row.finding("depth_inverted", DEPTHS, message, f"{bottom:g}-{top:g}" if one_cell else None)
    return (
        row.finding("depth_zero_thickness", DEPTHS, f"Depth {top:g}-{bottom:g} has no thickness.")
        if top == bottom
        else None
    )


def _repeated(row: Row, first: Row, interval: Interval) -> Finding:
    differing = [name for name in row.table.measured if row.value(name) != first.value(name)]
    start = (
        f"Profile {row.label or ''} has this {'horizon' if 'top_cm' in row.table.columns else 'sample'} "
        f"({interval_text(interval)}) also in row {first.sheet_row}"
    )
    if not differing:
        return row.finding(
            "horizon_repeated", DEPTHS, f"{start}, with the same values. Remove one.", related=(first.place(),)
        )
    pairs = "; ".join(f"{name} {_typed(first, name)} there and {_typed(row, name)} here" for name in differing[:6])
    return row.finding(
        "horizon_conflict",
        tuple(differing),
        f"{start}, with other values: {pairs}. The first is used.",
        related=(first.place(),),
    )


def _typed(row: Row, name: str) -> str:
    return row.cells[name].raw if name in row.cells else "empty"
