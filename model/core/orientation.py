"""How a grid lies on the page, so that east is right and north is up whichever way its CRS counts."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from soilbook.config.crs.frame import WGS84, Frame
from soilbook.config.crs.ground_axes import counts_south_or_west, ground_steps
from soilbook.model.core.grid import Bounds, Grid
from soilbook.model.core.predictor import Floats

NOTICEABLE_TURN = 4  # degrees; within a UTM zone, grid north is closer to true north than this


@dataclass(frozen=True)
class Orientation:
    """Turns a grid's x and y into page coordinates: exchanged and negated as needed to grow rightwards and upwards."""

    is_swapped: bool = False  # x runs up or down the page
    signs: tuple[int, int] = (1, 1)  # of the coordinate that runs across the page, and of the one that runs up it
    north: float | None = 0.0  # true north in degrees clockwise from up, at the middle; None on a map of a pole

    @property
    def turn(self) -> float:
        """The angle `north` if a reader would notice it, and otherwise 0."""
        if self.north and abs(self.north) > NOTICEABLE_TURN:
            return self.north
        return 0.0

    def points(self, xy: Floats) -> Floats:
        """The points in page coordinates."""
        if self.is_swapped:
            xy = xy[..., ::-1]
        return xy * self.signs

    def bounds(self, grid: Grid) -> Bounds:
        """The grid's left, bottom, right and top, in page coordinates."""
        corners = self.points(np.reshape(grid.bounds, (2, 2)))
        (left, bottom), (right, top) = np.sort(corners, axis=0).tolist()
        return left, bottom, right, top

    def raster(self, cells: Any) -> Any:
        """A grid's rows and columns in the order in which the page shows them."""
        if self.is_swapped:
            cells = cells[::-1, ::-1].swapaxes(0, 1)
        across_sign, up_sign = self.signs
        return cells[::up_sign, ::across_sign]

    def east_and_north(self, xy: Floats) -> Floats:
        """The points in coordinates in which an azimuth is a compass bearing."""
        sin = np.sin(np.radians(self.turn))
        cos = np.cos(np.radians(self.turn))
        return self.points(xy) @ np.array([[cos, sin], [-sin, cos]])


def orient(grid: Grid) -> Orientation:
    """The orientation that puts north nearest to the top of the page, judged at the middle of the grid."""
    return _orient(grid.frame, grid.bounds)


@cache
def _orient(frame: Frame, bounds: Bounds) -> Orientation:
    middle = np.reshape(bounds, (2, 2)).mean(axis=0, keepdims=True)
    steps = ground_steps(frame, middle)[0]
    if not np.isfinite(steps).all() or pole_within(frame, bounds):
        return Orientation(north=None)
    east, north = np.linalg.inv(steps).T  # as steps in x and y
    orientation = Orientation()
    if counts_south_or_west(frame):
        up_axis = 0 if abs(north[0]) > abs(north[1]) else 1
        across_axis = 1 - up_axis
        signs = (int(np.sign(east[across_axis])), int(np.sign(north[up_axis])))
        orientation = Orientation(is_swapped=up_axis == 0, signs=signs)
    rightwards, upwards = orientation.points(north)
    return replace(orientation, north=float(np.degrees(np.arctan2(rightwards, upwards))))


def pole_within(frame: Frame, bounds: Bounds) -> float | None:
    """The latitude of the pole that lies within the bounds, if one does."""
    west, south, east, north = bounds
    for latitude in (90.0, -90.0):
        x, y = frame.project(WGS84, 0, latitude)
        if west < x < east and south < y < north:
            return latitude
    return None
