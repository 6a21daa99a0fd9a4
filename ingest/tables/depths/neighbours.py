"""Judges each depth range by the others in its column: whether it is in metres, and which range a date stood for."""

from statistics import median

from soilbook.ingest.cells.depths import ALL_METRES, FRACTION, LIKELY_METRES, METRES, Depth

_DEEPEST_PIT_M = 6  # a larger depth is not in metres
_CM_PER_M = 100
_MIN_MEDIAN_BOTTOM_CM = 10  # where the other horizons are shallower, a small decimal depth is no surprise


def look_like_metres(limits: list[float]) -> bool:
    """Whether tops and bottoms are all small, and some of them have decimals."""
    return any(limit % 1 for limit in limits) and max(limits) <= _DEEPEST_PIT_M


def resolve_depths(depths: list[Depth | None], factor: float | None) -> list[Depth | None]:
    """The depths of one column in cm. `factor` converts the column's unit to cm, and is None if that is unknown."""
    if factor is not None and factor != 1:
        depths = [_in_column_unit(depth, factor) for depth in depths]
    elif _is_column_in_metres(depths, header_says_cm=factor == 1):
        return [depth.scaled(_CM_PER_M, ALL_METRES) if depth and not depth.has_unit else depth for depth in depths]

    bottoms = [depth.bottom for depth in depths if depth and depth.bottom]
    is_sampled_finely = any(bottom > _DEEPEST_PIT_M and bottom % 1 for bottom in bottoms)  # such as 12.5-13.5 cm
    has_usual_depths = median(bottoms or [0]) >= _MIN_MEDIAN_BOTTOM_CM
    resolved: list[Depth | None] = []
    for depth, below in zip(depths, [*depths[1:], None]):
        above = resolved[-1] if resolved else None
        if depth and depth.alternative:
            depth = _choose_reading_of_date(depth, depth.alternative, above=above, below=below)
        elif depth and has_usual_depths and _has_bare_decimals(depth):
            depth = _convert_if_metres(depth, above=above, below=below, is_sampled_finely=is_sampled_finely)
        resolved.append(depth)
    return resolved


def _in_column_unit(depth: Depth | None, factor: float) -> Depth | None:
    return depth.scaled(factor, depth.interpretation) if depth and depth.takes_column_unit else depth


def _is_column_in_metres(depths: list[Depth | None], *, header_says_cm: bool) -> bool:
    unitless = [depth for depth in depths if depth and not depth.has_unit]
    limits = [limit for depth in unitless for limit in (depth.top, depth.bottom) if limit is not None]
    if any(depth.interpretation == FRACTION for depth in unitless) or not look_like_metres(limits):
        return False
    if not header_says_cm:
        return True
    # Only limits such as 0.35 overrule the header, since thin slices may well be cut at quarters of a centimetre.
    return any(depth.has_two_decimals for depth in unitless) and any(limit % 0.25 for limit in limits)


def _choose_reading_of_date(one: Depth, other: Depth, *, above: Depth | None, below: Depth | None) -> Depth | None:
    """The reading that joins more of the horizons above and below it, or None if the two fit equally well."""

    def joins(depth: Depth) -> int:
        if depth.top == depth.bottom:  # worse than any real range
            return -1
        joins_above = above is not None and above.bottom == depth.top
        joins_below = below is not None and below.top == depth.bottom
        return sum((joins_above, joins_below))

    if joins(one) == joins(other):
        return None
    return max(one, other, key=joins)._replace(alternative=None)


def _has_bare_decimals(depth: Depth) -> bool:
    """Whether the depth was typed with decimals and with no unit."""
    if depth.has_unit or depth.interpretation == FRACTION:
        return False
    return bool(depth.top % 1 or (depth.bottom or 0) % 1 or depth.has_two_decimals)


def _convert_if_metres(depth: Depth, *, above: Depth | None, below: Depth | None, is_sampled_finely: bool) -> Depth:
    """Judges one depth with decimals, in a column of centimetres."""
    end = depth.top if depth.bottom is None else depth.bottom
    end_converted = round(end * _CM_PER_M, 6)
    goes_on_in_cm = below is not None and below.top == end and _ends_in_cm(below)
    if end > _DEEPEST_PIT_M or goes_on_in_cm:
        return depth
    if depth.top > _DEEPEST_PIT_M:  # in "80-1.20", only the bottom is in metres
        return Depth(depth.top, end_converted, LIKELY_METRES) if depth.top < end * _CM_PER_M else depth
    if above and depth.top > 0 and above.bottom == depth.top:  # as it stands, it joins the horizon above
        return depth

    follows_deeper_horizon = above is not None and depth.top > 0 and _ends_in_cm(above)
    joins_below_if_converted = below is not None and below.top == end_converted
    if follows_deeper_horizon or joins_below_if_converted or (depth.has_two_decimals and not is_sampled_finely):
        return depth.scaled(_CM_PER_M, METRES)
    if is_sampled_finely or end % 0.5 == 0:  # half a centimetre is a usual step
        return depth
    return depth.scaled(_CM_PER_M, LIKELY_METRES)


def _ends_in_cm(depth: Depth) -> bool:
    """Whether its bottom is too large to be in metres."""
    return depth.bottom is not None and depth.bottom > _DEEPEST_PIT_M
