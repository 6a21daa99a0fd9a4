"""Organic layers that are counted upwards from the mineral surface, as 8-3 and 3-0 over 0-15."""

import re
from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.spelling import by_shape, fold, label_key
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Row, Table, interval_text

# O, L, F and H horizons, and the A0 and A00 of older surveys
_ORGANIC = re.compile(r"[\d( ]*?(?:[OLFH0]|A[0Oo₀])")
_LITTER_WORDS = ("lit", "duff", "prostirk", "listinac", "stelja", "podstilk", "hojarasca", "mantillo", "serapilheira")
# Without a horizon's name, a thicker layer is more likely a slip.
THICKEST_UNNAMED_CM = 15


def turn_litter(table: Table) -> Iterator[Finding]:
    """Gives such layers negative depths. Any other inverted horizon is left for the checks to report."""
    for rows in _profiles(table):
        for index, row in enumerate(rows):
            interval = row.interval
            if interval and interval[0] == 0 and interval[1] != 0:
                yield from _turn_stack(rows[:index][::-1], named_only=False)
                yield from _turn_stack(rows[index + 1 :], named_only=True)  # a table sorted by its tops
        yield from _turn_unsupported(rows)


def _profiles(table: Table) -> list[list[Row]]:
    """The runs of rows with one label, among which one has its top below its bottom or above the surface."""
    runs: list[list[Row]] = [[]]
    label = None
    for row in table.rows:
        typed = row.text("label")
        if typed and label_key(typed) != label:
            label = label_key(typed)
            runs.append([])
        runs[-1].append(row)
    return [rows for rows in runs if any(map(_heights, rows))]


def _heights(row: Row) -> tuple[float, float] | None:
    """How far above the surface the row's top and bottom would lie."""
    top, bottom = row.number("top_cm"), row.number("bottom_cm")
    if top is None or bottom is None or not 0 <= bottom < abs(top) or (top < 0 and bottom == 0):
        return None
    return abs(top), bottom


def _is_organic(row: Row) -> bool | None:
    """None if the row does not say."""
    if row.cells["top_cm"].raw.startswith("+"):
        return True
    name = row.text("horizon")
    if name is None:
        return None
    return bool(_ORGANIC.match(by_shape(name[:1].upper() + name[1:]))) or fold(name).startswith(_LITTER_WORDS)


def _turn_stack(rows: list[Row], named_only: bool) -> Iterator[Finding]:
    """`rows` lead away from the mineral horizon that starts at 0."""
    level = 0.0
    for row in rows:
        heights = _heights(row)
        if heights is None:
            interval = row.interval
            if interval is None or interval[0] >= 0:
                return
            level = -interval[0]  # typed as above the surface already
            continue
        top, bottom = heights
        is_organic = _is_organic(row)
        straddles = (row.number("top_cm") or 0) < 0 and bottom != level
        if is_organic is None:
            fits = not named_only and bottom == level and top - bottom <= THICKEST_UNNAMED_CM
        else:
            fits = is_organic and (bottom == level if named_only else bottom >= level)
        if straddles or not fits:
            return
        yield _turn(row, top, bottom, is_sure=bool(is_organic))
        level = top


def _turn_unsupported(rows: list[Row]) -> Iterator[Finding]:
    """Named litter that ends at 0, in a profile whose mineral soil was not sampled from its surface."""
    for index, row in enumerate(rows):
        heights = _heights(row)
        if heights and heights[1] == 0 and _is_organic(row):
            goes_on_downwards = any(below.number("top_cm") == heights[0] for below in rows[index + 1 : index + 2])
            if not goes_on_downwards:
                yield from _turn_stack(rows[: index + 1][::-1], named_only=False)


def _turn(row: Row, top: float, bottom: float, is_sure: bool) -> Finding:
    typed = "-".join(dict.fromkeys(row.cells[name].raw for name in DEPTHS))
    interval = (-top, 0.0 - bottom)
    for name, value in zip(DEPTHS, interval):
        row.cells[name] = row.cells[name]._replace(value=value, repair="above surface")
    message = say(
        'Depth "{typed}" is read as {depth} cm: litter, counted upwards from the mineral surface.',
        typed=typed,
        depth=interval_text(interval),
    )
    if is_sure:
        return row.finding("depth_repaired", DEPTHS, message)
    return row.finding("doubtful_repair", DEPTHS, message + " " + say("Check it on the page."))
