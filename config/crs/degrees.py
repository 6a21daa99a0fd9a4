"""Tells longitude and latitude from the small numbers of a local grid, and finds the middle of a survey on a globe."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from soilbook.config.crs.frame import Floats

CoordinateKind = Literal["degrees", "doubtful degrees", "local grid", "projected"]

_DEGREE_HEADER = re.compile(
    r"(?<![a-z])(lon|lng|lat|dd(?![a-z])|deg|grad|wgs|gps|geogr)|°|долгот|широт|du[zž]in|[sš]irin|länge|breite|经度|纬度"
)
_LENGTH_HEADER = re.compile(r"(?<![a-z])(m|km|ft|feet|met(re|er|ro)s?|lo[ck]al)(?![a-z])")
MOST_DECIMALS = 6
LARGEST_LOCAL_COORDINATE = 1000  # larger numbers are taken for a projection's metres
REGIONAL_SPAN = 3  # degrees; as metres it would be smaller than any survey
WIDE_SPAN = 20  # degrees; few surveys are wider, but many plots are wider in metres
MOST_SHARE_AT_SEA = 0.2
MOST_SHARE_OFF_THE_GLOBE = 0.1
# A local grid starts near its origin. These are distances from the axes, as shares of the points' extent.
ORIGIN_GAP = 0.12
ORIGIN_GAP_IF_WIDE_AND_COARSE = 0.5
ORIGIN_OVERSHOOT = 0.05


def are_on_the_globe(lonlat: Floats) -> NDArray[np.bool_]:
    """Which points can be a longitude and a latitude. Longitudes may run from -180 to 180, or from 0 to 360."""
    lon, lat = lonlat.T
    return (lon >= -180) & (lon <= 360) & (np.abs(lat) <= 90)


def wrap_longitude(lon: Floats | float) -> Floats:
    """The same meridians, between -180 and 180."""
    return (np.asarray(lon, float) + 180) % 360 - 180


def median_position(lonlat: Floats) -> tuple[float, float]:
    """The median longitude and latitude, also of a survey that crosses 180°."""
    angles = np.radians(lonlat[:, 0])
    circular_mean = np.degrees(np.arctan2(np.sin(angles).mean(), np.cos(angles).mean()))
    lon = circular_mean + np.median(wrap_longitude(lonlat[:, 0] - circular_mean))
    return round(float(wrap_longitude(lon)), 9), float(np.median(lonlat[:, 1]))


def names_degrees(headers: Sequence[str]) -> bool:
    """Whether a header says that its column holds degrees, as "Lat" and "GPS x" do."""
    return any(_DEGREE_HEADER.search(header.lower()) for header in headers)


def judge_numbers(xy: Floats, headers: Sequence[str], said_to_be_degrees: bool = False) -> CoordinateKind:
    """What two columns of coordinates hold. What the user wrote counts for more than how the numbers look."""
    share_on_the_globe = max(are_on_the_globe(xy).mean(), are_on_the_globe(xy[:, ::-1]).mean())
    if share_on_the_globe <= 0.5:
        typical_size = np.median(np.abs(xy).max(axis=1))
        return "local grid" if typical_size <= LARGEST_LOCAL_COORDINATE else "projected"
    if said_to_be_degrees or names_degrees(headers):
        return "degrees"
    if any(_LENGTH_HEADER.search(header.lower()) for header in headers):
        return "local grid"
    is_small = (np.abs(xy) <= 360).all(axis=1)
    is_not_origin = xy.any(axis=1)
    distinct = np.unique(xy[is_small & is_not_origin], axis=0)
    return _judge_by_pattern(distinct) if len(distinct) else "local grid"


def _judge_by_pattern(xy: Floats) -> CoordinateKind:
    """Judges numbers that could be degrees by where they would lie, how far they spread and how exact they are."""
    decimals = float(np.median(_count_decimals(xy).max(axis=1)))
    span = _span(xy)
    at_sea = _are_in_gulf_of_guinea(xy)
    if at_sea.mean() > MOST_SHARE_AT_SEA:
        return "local grid"
    if span <= REGIONAL_SPAN:
        return "degrees" if decimals else "doubtful degrees"

    has_whole_steps = not _count_decimals(xy - xy[0]).any()
    share_off_the_globe = min((~are_on_the_globe(xy)).mean(), (~are_on_the_globe(xy[:, ::-1])).mean())
    if has_whole_steps or share_off_the_globe > MOST_SHARE_OFF_THE_GLOBE or _starts_at_origin(xy, span, decimals):
        return "local grid"
    surrounds_origin = bool(((xy.min(axis=0) < 0) & (xy.max(axis=0) > 0)).all())
    if decimals <= 1 or (surrounds_origin and (decimals <= 2 or at_sea.any())):
        return "doubtful degrees"
    return "degrees"


def _count_decimals(values: Floats) -> NDArray[np.int64]:
    """How many decimals each number needs, up to `MOST_DECIMALS`."""
    counts = np.zeros(values.shape, np.int64)
    for decimals in range(MOST_DECIMALS):
        counts += np.abs(values - np.round(values, decimals)) > 1e-9
    return counts


def _span(xy: Floats) -> float:
    """The longer side of the box between the 10th and the 90th percentiles, in degrees."""
    middle_lon, _ = median_position(xy)
    centred = np.column_stack([wrap_longitude(xy[:, 0] - middle_lon), xy[:, 1]])
    low = np.quantile(centred, 0.1, axis=0, method="nearest")
    high = np.quantile(centred, 0.9, axis=0, method="nearest")
    return float((high - low).max())


def _are_in_gulf_of_guinea(lonlat: Floats) -> NDArray[np.bool_]:
    """Around (0°, 0°) there is only sea, for 4° to the north and 6° to the east."""
    lon, lat = lonlat.T
    return (lon > -10) & (lon < 6) & (lat > -10) & (lat < 4)


def _starts_at_origin(xy: Floats, span: float, decimals: float) -> bool:
    """Whether the points fill one quadrant from its corner, as those of a plot measured from a peg do."""
    is_positive = xy.min(axis=0) >= -ORIGIN_OVERSHOOT * span
    is_negative = xy.max(axis=0) <= 0
    is_one_quadrant = bool((is_positive | is_negative).all())
    gap = np.abs(xy).min(axis=0).max() / np.ptp(xy, axis=0).max()  # 0 where the points reach both axes
    is_wide_and_coarse = span > WIDE_SPAN and decimals <= 3
    largest_gap = ORIGIN_GAP_IF_WIDE_AND_COARSE if is_wide_and_coarse else ORIGIN_GAP
    return is_one_quadrant and bool(gap < largest_gap)
