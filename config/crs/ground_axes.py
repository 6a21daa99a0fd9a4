"""Measures how a projection's axes lie on the ground: their direction and their scale at each point."""

import numpy as np
from pyproj import Geod

from soilbook.config.crs.frame import Floats, Frame

STEP_M = 10.0


def ground_steps(frame: Frame, xy: Floats) -> Floats:
    """For each point, the 2 × 2 Jacobian that turns a step in x and y into true metres east and north."""
    geod = Geod(ellps="WGS84")
    lon, lat = frame.lonlat(*xy.T)
    columns = []
    for step in np.eye(2) * STEP_M:
        end_lon, end_lat = frame.lonlat(*(xy + step).T)
        azimuth, _, metres = geod.inv(lon, lat, end_lon, end_lat)
        direction = np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        columns.append(direction * np.reshape(metres, (-1, 1)) / STEP_M)
    return np.stack(columns, axis=2)


def counts_south_or_west(frame: Frame) -> bool:
    """Whether an axis grows to the south or the west, as in Krovak.

    A polar CRS does not count: both its axes are said to point north, or both south, yet it is drawn like any other.
    """
    directions = {axis.direction for axis in frame.crs.axis_info[:2]}
    return len(directions) == 2 and bool(directions & {"south", "west"})
