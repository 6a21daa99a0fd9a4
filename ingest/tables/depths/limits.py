"""Works out the tops and bottoms of a table that gives heights, thicknesses, or only one depth for each layer."""

from collections.abc import Hashable, Iterator
from itertools import pairwise

from soilbook.config.language import later, say
from soilbook.db.records import DEPTHS, Reading, Row, Table
from soilbook.ingest.tables.depths.chains import limits_around_middles, look_like_middles
from soilbook.ingest.tables.depths.forms import DepthColumns, Form
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.keys.key_columns import fill_down

# The repairs of a limit that was worked out
_FROM_HEIGHT = "height"
_FROM_THICKNESS = "from thickness"
_FROM_NEIGHBOUR = "from the next layer"
_FROM_MIDDLE = "from the middle"

_MIN_SHARE_OF_MIDDLES = 0.7
_MIN_SHARE_OUT_OF_ORDER = 0.4  # of the profiles, before their rows are taken to be in no order
_MAX_FIRST_LAYER_IN_STEPS = 4  # a first depth far beyond the later steps is no layer's bottom
_MESSAGES = {
    Form.TOP_AND_THICKNESS: later('"{header}" is read as the top, and "{other_header}" as the thickness.'),
    Form.BOTTOM_AND_THICKNESS: later('"{other_header}" is read as the bottom, and "{header}" as the thickness.'),
    Form.MIDDLE_AND_THICKNESS: later('"{header}" is read as the middle, and "{other_header}" as the thickness.'),
    Form.ELEVATIONS: later('"{header}" and "{other_header}" are read as elevations, from each profile\'s first top.'),
    Form.THICKNESSES: later('"{header}" is read as thicknesses, which are added up from the surface.'),
    Form.BOTTOMS: later('"{header}" is read as bottoms. Each top is the bottom before it, or 0.'),
    Form.TOPS: later('"{header}" is read as tops. Each bottom is the next top, and the deepest layer has none.'),
    Form.MIDDLES: later('"{header}" is read as the middles of layers that leave no gaps.'),
}

Profile = list[Row]


def report_depth_columns(draft: TableDraft, found: DepthColumns) -> None:
    """Says how the columns were found, where their headers do not show it."""
    if found.reason:
        name = "top_cm" if "top_cm" in draft.table.columns else "bottom_cm"
        _report(draft, name, found.reason, is_guess=found.is_guess)


def _report(draft: TableDraft, name: str, message: str, *, is_guess: bool) -> None:
    if is_guess:
        message += " " + say("If that is wrong, say what the columns hold with `columns`.")
    draft.report_column("depth_guessed" if is_guess else "depth_inferred", name, message)


def _report_form(draft: TableDraft, form: Form, *, is_guess: bool) -> None:
    message = say(_MESSAGES[form], header=draft.header("top_cm"), other_header=draft.header("bottom_cm"))
    _report(draft, "top_cm", message, is_guess=is_guess)


def convert_within_rows(draft: TableDraft, found: DepthColumns) -> None:
    """Turns heights into depths, and a thickness into the other limit. This needs no knowledge of the profiles."""
    table = draft.table
    has_thickness = found.form in (Form.TOP_AND_THICKNESS, Form.BOTTOM_AND_THICKNESS, Form.MIDDLE_AND_THICKNESS)
    if found.are_heights:
        names = list(found.positions)[:1] if has_thickness else list(found.positions)
        _negate(table, names)
        message = say('"{header}" is negative below the surface, so its sign is turned.', header=draft.header(names[0]))
        _report(draft, names[0], message, is_guess=False)
    if has_thickness:
        for row in table.rows:
            _apply_thickness(row, found.form)
        _report_form(draft, found.form, is_guess=False)


def _negate(table: Table, names: list[str]) -> None:
    for row in table.rows:
        for name in names:
            if (height := row.number(name)) is not None:
                _set_limit(row, name, 0.0 - height, _FROM_HEIGHT)  # a plain minus would make -0.0 of 0


def _set_limit(row: Row, name: str, value: float, repair: str) -> None:
    """The cell keeps the text that the limit was worked out from."""
    typed = row.cells.get(name) or row.cells.get("top_cm") or row.cells["bottom_cm"]
    row.cells[name] = Reading(typed.raw, round(value, 4), repair=repair)


def _apply_thickness(row: Row, form: Form) -> None:
    depth_name, thickness_name = DEPTHS[::-1] if form == Form.BOTTOM_AND_THICKNESS else DEPTHS
    depth = row.number(depth_name)
    thickness = row.number(thickness_name)
    if depth is None or thickness is None:
        if thickness is not None:
            del row.cells[thickness_name]
        if depth is not None and form == Form.MIDDLE_AND_THICKNESS:
            del row.cells[depth_name]
    elif form == Form.TOP_AND_THICKNESS:
        _set_limit(row, "bottom_cm", depth + thickness, _FROM_THICKNESS)
    elif form == Form.BOTTOM_AND_THICKNESS:
        _set_limit(row, "top_cm", depth - thickness, _FROM_THICKNESS)
    else:
        _set_limit(row, "top_cm", depth - thickness / 2, _FROM_THICKNESS)
        _set_limit(row, "bottom_cm", depth + thickness / 2, _FROM_THICKNESS)


def complete_down_profiles(draft: TableDraft, found: DepthColumns) -> None:
    """Gives each layer the limits that follow from the layers above and below it. The label must be settled."""
    table = draft.table
    form = found.form
    if form == Form.ELEVATIONS:
        _measure_from_first_tops(table)
        _report_form(draft, form, is_guess=True)
    if form not in (Form.THICKNESSES, Form.TOPS, Form.BOTTOMS, Form.MIDDLES, Form.SINGLE_NUMBERS):
        return

    typed_name = "bottom_cm" if "bottom_cm" in found.positions else "top_cm"
    table.columns.update(dict.fromkeys(DEPTHS, table.columns[typed_name]))
    if form == Form.THICKNESSES:
        for rows in _rows_by_name(table):
            _stack_thicknesses(draft, rows)
        _report_form(draft, form, is_guess=True)
        return
    profiles = _profiles(table, typed_name)
    layered = [depths for rows in profiles if len(depths := _distinct_depths(rows, typed_name)) > 1]
    if form == Form.SINGLE_NUMBERS:
        form = _tell_form(layered, profile_count=len(profiles))
    if form == Form.SINGLE_NUMBERS or (form != Form.BOTTOMS and not layered):
        _keep_as_tops(draft)
        return

    for rows in profiles:
        if form == Form.BOTTOMS:
            _fill_tops(draft, rows, typed_name)
        elif form == Form.TOPS:
            _fill_bottoms(rows)
        else:
            _fill_around_middles(rows)
    _report_form(draft, form, is_guess=found.form != Form.BOTTOMS or not layered)


def _rows_by_name(table: Table) -> list[list[Row]]:
    """The rows of each label. Without labels, the rows of each point."""
    names = ("label", "section", "location") if "label" in table.columns else ("x", "y")
    values = [fill_down(str(row.value(name) or "") for row in table.rows) for name in names]
    rows_by_name: dict[Hashable, list[Row]] = {}
    for row, name in zip(table.rows, zip(*values)):
        rows_by_name.setdefault(name, []).append(row)
    return list(rows_by_name.values())


def _distinct_depths(rows: Profile, name: str) -> list[float]:
    depths = (row.number(name) for row in rows)
    return list(dict.fromkeys(depth for depth in depths if depth is not None))


def _profiles(table: Table, name: str) -> list[Profile]:
    """The profiles, each from the top down. `name` is the field that holds the typed depths."""
    groups = _rows_by_name(table)
    has_labels = "label" in table.columns
    layered = [depths for rows in groups if len(depths := _distinct_depths(rows, name)) > 1]
    out_of_order = sum(depths[0] != min(depths) for depths in layered)
    if has_labels and out_of_order > _MIN_SHARE_OUT_OF_ORDER * len(layered):
        return [sorted(rows, key=lambda row: (row.number(name) is None, row.number(name) or 0)) for rows in groups]
    return [profile for rows in groups for profile in _split_where_depths_restart(rows, name, has_labels=has_labels)]


def _split_where_depths_restart(rows: list[Row], name: str, *, has_labels: bool) -> Iterator[Profile]:
    """Under one label, a single depth that is too small is a typing error, and is left for the checks to report."""
    profile: Profile = []
    depths: list[float] = []
    for row, following in pairwise([*rows, None]):
        assert row is not None
        depth = row.number(name)
        if depth is not None and depths and depth < depths[-1]:
            following_depth = following.number(name) if following else None
            stays_shallow = following_depth is not None and following_depth <= depths[-1]
            if not has_labels or stays_shallow or depth == depths[0] or row.sheet_row > profile[-1].sheet_row + 1:
                yield profile
                profile = []
                depths = []
        profile.append(row)
        if depth is not None:
            depths.append(depth)
    yield profile


def _tell_form(layered: list[list[float]], *, profile_count: int) -> Form:
    """Tops start at 0, and middles at half a layer. It stays open if most profiles have one depth, or start deep."""
    half = len(layered) / 2
    if not layered or len(layered) < profile_count / 2:
        return Form.SINGLE_NUMBERS
    if sum(depths[0] <= 0 for depths in layered) >= half:
        return Form.TOPS
    # Two depths cannot show an even spacing, so they count only where no profile has more.
    telling = [depths for depths in layered if len(depths) > 2] or layered
    if sum(map(look_like_middles, telling)) >= _MIN_SHARE_OF_MIDDLES * len(telling):
        return Form.MIDDLES
    return Form.SINGLE_NUMBERS if sum(map(_starts_deep, layered)) > half else Form.BOTTOMS


def _starts_deep(depths: list[float]) -> bool:
    return depths[0] > _MAX_FIRST_LAYER_IN_STEPS * max(lower - upper for upper, lower in pairwise(depths))


def _keep_as_tops(draft: TableDraft) -> None:
    for row in draft.table.rows:
        if "top_cm" in row.cells:
            row.cells.setdefault("bottom_cm", Reading(row.cells["top_cm"].raw))
    message = say(
        '"{header}" gives one depth for each sample, which is read as its top.', header=draft.header("top_cm")
    )
    draft.report_column("single_depths", "top_cm", message)


def _is_whole_range(row: Row) -> bool:
    """Among single depths, a cell may still hold both limits."""
    return row.number("top_cm") is not None and row.number("bottom_cm") is not None


def _fill_tops(draft: TableDraft, rows: Profile, typed_name: str) -> None:
    top: float | None = 0.0
    bottom_above: float | None = 0.0
    for index, row in enumerate(rows):
        cell = row.cells.get(typed_name)
        bottom = row.number(typed_name)
        if _is_whole_range(row):
            bottom_above = row.number("bottom_cm")
        elif cell is None or (bottom is None and cell.qualifier != ">"):
            if cell:
                row.cells.update(dict.fromkeys(DEPTHS, cell))
            if cell is None or cell.qualifier != "ditto":
                bottom_above = None
        else:
            if index == 0 or bottom != bottom_above:  # the same bottom again is a replicate
                top = bottom_above
            row.cells["bottom_cm"] = cell
            _set_top(draft, row, top)
            is_inverted = top is not None and bottom is not None and 0 < bottom < top
            bottom_above = None if is_inverted else bottom


def _set_top(draft: TableDraft, row: Row, top: float | None) -> None:
    if top is not None:
        row.cells["top_cm"] = Reading(row.cells["bottom_cm"].raw, round(top, 4), repair="from the layer above")
        return
    row.cells["top_cm"] = Reading(row.cells["bottom_cm"].raw, qualifier="unreadable")
    message = say("The top is unknown, because a depth above it is missing or wrong. Correct that depth.")
    draft.findings.append(row.finding("depth_missing", DEPTHS, message))


def _fill_bottoms(rows: Profile) -> None:
    bottom = None
    top_below = None
    for row in reversed(rows):
        top = row.number("top_cm")
        if top is None or top != top_below:  # the same top again is a replicate
            bottom = top_below
        top_below = top
        if "top_cm" not in row.cells or _is_whole_range(row):
            continue
        if top is not None and bottom is not None:
            _set_limit(row, "bottom_cm", bottom, _FROM_NEIGHBOUR)
        else:
            row.cells["bottom_cm"] = Reading(row.cells["top_cm"].raw)


def _fill_around_middles(rows: Profile) -> None:
    middles = sorted(_distinct_depths(rows, "top_cm"))
    if not middles:
        return
    limits = limits_around_middles(middles) or _limits_halfway(middles)
    layers = dict(zip(middles, pairwise(limits)))
    for row in rows:
        middle = row.number("top_cm")
        if middle is not None and not _is_whole_range(row):
            for name, limit in zip(DEPTHS, layers[middle]):
                _set_limit(row, name, limit, _FROM_MIDDLE)


def _limits_halfway(middles: list[float]) -> list[float]:
    """Limits halfway between the middles. The first and the last layer reach as far to their other side."""
    inner = [(upper + lower) / 2 for upper, lower in pairwise(middles)]
    if not inner:
        return [middles[0], middles[0]]
    first = 2 * middles[0] - inner[0]
    return [first if middles[0] < 0 else max(0.0, first), *inner, 2 * middles[-1] - inner[-1]]


def _stack_thicknesses(draft: TableDraft, rows: list[Row]) -> None:
    top: float | None = 0.0
    for row in rows:
        thickness = row.number("bottom_cm")
        if "bottom_cm" not in row.cells:
            row.cells["bottom_cm"] = Reading("", qualifier="missing")
        _set_top(draft, row, top)
        if top is None or thickness is None:
            row.cells["bottom_cm"] = row.cells["bottom_cm"]._replace(value=None)
            top = None
        else:
            top += thickness
            _set_limit(row, "bottom_cm", top, _FROM_THICKNESS)


def _measure_from_first_tops(table: Table) -> None:
    for rows in _rows_by_name(table):
        surface = None
        top_above = None
        for row in rows:
            top = row.number("top_cm")
            if top is not None:
                if top_above is None or top > top_above:
                    surface = top
                top_above = top
            for name in DEPTHS:
                elevation = row.number(name)
                if elevation is not None and surface is not None:
                    _set_limit(row, name, surface - elevation, _FROM_HEIGHT)
