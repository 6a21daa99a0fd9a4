"""Tells longitude and latitude from the small numbers of a local grid, and finds the middle of a survey on a globe."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from soilbook.config.crs.frame import Floats

Verdict = Literal["degrees", "doubtful degrees", "local grid", "projected"]

_DEGREE_HEADER = re.compile(
    r"(?<![a-z])(lon|lng|lat|dd(?![a-z])|deg|grad|wgs|gps|geogr)|°|долгот|широт|du[zž]in|[sš]irin|länge|breite|经度|纬度"
)
_LENGTH_HEADER = re.compile(r"(?<![a-z])(m|km|ft|feet|met(re|er|ro)s?|lo[ck]al)(?![a-z])")
REGIONAL_SPAN = 3  # degrees; as metres it would be smaller than any survey


def are_on_the_globe(lonlat: Floats) -> NDArray[np.bool_]:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    lon, lat = lonlat.T
    return (lon >= -180) & (lon <= 360) & (np.abs(lat) <= 90)


def wrap_longitude(lon: Floats | float) -> Floats:
    """The same meridians, between -180 and 180."""
    return (np.asarray(lon, float) + 180) % 360 - 180


def middle(lonlat: Floats) -> tuple[float, float]:
    """The median longitude and latitude, also of a survey that crosses 180°."""
    angles = np.radians(lonlat[:, 0])
    mean = np.degrees(np.arctan2(np.sin(angles).mean(), np.cos(angles).mean()))
    lon = mean + np.median(wrap_longitude(lonlat[:, 0] - mean))
    return round(float(wrap_longitude(lon)), 9), float(np.median(lonlat[:, 1]))


def decimals(values: Floats) -> NDArray[np.int64]:
    """How many decimals each number needs, up to 6."""
    needed = np.zeros(values.shape, np.int64)
    for places in range(6):
        needed += np.abs(values - np.round(values, places)) > 1e-9
    return needed


def span(xy: Floats) -> float:
    """The longer side of the box around most points, in degrees."""
    unwrapped = np.column_stack([wrap_longitude(xy[:, 0] - middle(xy)[0]), xy[:, 1]])
    low = np.quantile(unwrapped, 0.1, axis=0, method="nearest")
    high = np.quantile(unwrapped, 0.9, axis=0, method="nearest")
    return float((high - low).max())


def names_degrees(headers: Sequence[str]) -> bool:
    return any(_DEGREE_HEADER.search(header.lower()) for header in headers)


def judge_numbers(xy: Floats, headers: Sequence[str], said_to_be_degrees: bool = False) -> Verdict:
    """What two columns of coordinates hold. What the user wrote counts for more than how the numbers look."""
    share_on_the_globe = max(are_on_the_globe(xy).mean(), are_on_the_globe(xy[:, ::-1]).mean())
    if share_on_the_globe <= 0.5:
        return "local grid" if np.median(np.abs(xy).max(axis=1)) <= 1000 else "projected"
    if said_to_be_degrees or names_degrees(headers):
        return "degrees"
    if any(_LENGTH_HEADER.search(header.lower()) for header in headers):
        return "local grid"
    xy = np.unique(xy[(np.abs(xy) <= 360).all(axis=1) & xy.any(axis=1)], axis=0)
    return _judge_by_look(xy) if len(xy) else "local grid"


def _judge_by_look(xy: Floats) -> Verdict:
    places = float(np.median(decimals(xy).max(axis=1)))
    extent = span(xy)
    # Around (0°, 0°) there is only sea, for 4° to the north and 6° to the east.
    at_sea = (xy[:, 0] > -10) & (xy[:, 0] < 6) & (xy[:, 1] > -10) & (xy[:, 1] < 4)
    if at_sea.mean() > 0.2:
        return "local grid"
    if extent <= REGIONAL_SPAN:
        return "degrees" if places else "doubtful degrees"

    is_lattice = not decimals(xy - xy[0]).any()
    off_the_globe = min((~are_on_the_globe(xy)).mean(), (~are_on_the_globe(xy[:, ::-1])).mean())
    corner = np.abs(xy).min(axis=0).max() / np.ptp(xy, axis=0).max()  # 0 where the points reach both axes
    is_one_quadrant = bool(((xy.min(axis=0) >= -0.05 * extent) | (xy.max(axis=0) <= 0)).all())
    corner_limit = 0.5 if places <= 3 and extent > 20 else 0.12
    if is_lattice or off_the_globe > 0.1 or (is_one_quadrant and corner < corner_limit):
        return "local grid"
    surrounds_origin = bool(((xy.min(axis=0) < 0) & (xy.max(axis=0) > 0)).all())
    if places <= 1 or (surrounds_origin and (places <= 2 or at_sea.any())):
        return "doubtful degrees"
    return "degrees"
