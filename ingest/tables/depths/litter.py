"""Gives negative depths to organic layers that are counted upwards from the mineral surface, as 8-3, 3-0 over 0-15."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import by_shape, label_key, text_key
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Row, Table, interval_text
from soilbook.ingest.cells.depths import ABOVE_SURFACE

# O, L, F and H horizons, and the A0 and A00 of older surveys
_ORGANIC_DESIGNATION = re.compile(r"[\d( ]*?(?:[OLFH0]|A[0Oo₀])")
_LITTER_WORDS = ("lit", "duff", "prostirk", "listinac", "stelja", "podstilk", "hojarasca", "mantillo", "serapilheira")
_THICKEST_UNNAMED_LAYER_CM = 15  # without a horizon's name, a thicker layer is more likely a typing error


class _Heights(NamedTuple):
    """How far above the mineral surface a layer's top and bottom lie, in cm."""

    top: float
    bottom: float


def move_litter_above_surface(table: Table) -> Iterator[Finding]:
    """Repairs such layers. Any other horizon whose top is below its bottom is left for the checks to report."""
    for rows in _runs_of_one_label(table):
        if not any(map(_heights, rows)):
            continue
        for index, row in enumerate(rows):
            if _starts_at_surface(row):
                yield from _move_layers(rows[:index][::-1], needs_name=False)
                # In a table that is sorted by its tops, the litter follows the mineral horizon.
                yield from _move_layers(rows[index + 1 :], needs_name=True)
        yield from _move_litter_without_topsoil(rows)


def _runs_of_one_label(table: Table) -> list[list[Row]]:
    runs: list[list[Row]] = [[]]
    current_label = None
    for row in table.rows:
        typed_label = row.text("label")
        if typed_label and label_key(typed_label) != current_label:
            current_label = label_key(typed_label)
            runs.append([])
        runs[-1].append(row)
    return runs


def _starts_at_surface(row: Row) -> bool:
    return row.number("top_cm") == 0 and row.number("bottom_cm") != 0


def _heights(row: Row) -> _Heights | None:
    """The row's limits as heights, or None if they cannot be counted upwards or need no repair."""
    top = row.number("top_cm")
    bottom = row.number("bottom_cm")
    if top is None or bottom is None or not 0 <= bottom < abs(top):
        return None
    is_above_surface_already = top < 0 and bottom == 0
    return None if is_above_surface_already else _Heights(abs(top), bottom)


def _is_organic(row: Row) -> bool | None:
    """What the horizon's name, or a plus sign before its top, says. None if the row has neither."""
    if row.cells["top_cm"].raw.startswith("+"):
        return True
    name = row.text("horizon")
    if name is None:
        return None
    designation = by_shape(name[:1].upper() + name[1:])
    return bool(_ORGANIC_DESIGNATION.match(designation)) or text_key(name).startswith(_LITTER_WORDS)


def _move_layers(rows: list[Row], *, needs_name: bool) -> Iterator[Finding]:
    """Stacks the rows on the mineral surface, the first one lowest, until one does not fit."""
    stack_height = 0.0
    for row in rows:
        heights = _heights(row)
        if heights is None:
            top = row.number("top_cm")
            if top is None or top >= 0:
                return
            stack_height = -top  # typed as above the surface already
        elif _fits_on_stack(row, heights, stack_height=stack_height, needs_name=needs_name):
            yield _move_layer(row, heights)
            stack_height = heights.top
        else:
            return


def _fits_on_stack(row: Row, heights: _Heights, *, stack_height: float, needs_name: bool) -> bool:
    rests_on_stack = heights.bottom == stack_height
    is_organic = _is_organic(row)
    if is_organic is None:
        return rests_on_stack and not needs_name and heights.top - heights.bottom <= _THICKEST_UNNAMED_LAYER_CM
    # A named layer may leave a gap below it, unless its top is negative: then "-8-3" may really cross the surface.
    may_leave_gap = not needs_name and (row.number("top_cm") or 0) >= 0
    return is_organic and (rests_on_stack or (may_leave_gap and heights.bottom > stack_height))


def _move_litter_without_topsoil(rows: list[Row]) -> Iterator[Finding]:
    """Named litter that ends at 0, in a profile whose mineral soil was not sampled from its surface."""
    for index, row in enumerate(rows):
        heights = _heights(row)
        if heights and heights.bottom == 0 and _is_organic(row):
            # If the next horizon starts at the 9 of "9-0", the two limits were only swapped.
            is_swapped = index + 1 < len(rows) and rows[index + 1].number("top_cm") == heights.top
            if not is_swapped:
                yield from _move_layers(rows[: index + 1][::-1], needs_name=False)


def _move_layer(row: Row, heights: _Heights) -> Finding:
    typed = "-".join(dict.fromkeys(row.cells[name].raw for name in DEPTHS))  # a range is one cell for both limits
    interval = (-heights.top, 0.0 - heights.bottom)  # a plain minus would make -0.0 of 0
    for name, value in zip(DEPTHS, interval):
        row.cells[name] = row.cells[name]._replace(value=value, repair=ABOVE_SURFACE)
    message = say(
        'Depth "{typed}" is read as {depth} cm: litter, counted upwards from the mineral surface.',
        typed=typed,
        depth=interval_text(interval),
    )
    if _is_organic(row):
        return row.finding("depth_repaired", DEPTHS, message)
    return row.finding("doubtful_repair", DEPTHS, message + " " + say("Check it on the page."))
