"""How a grid lies on the page, so that east is right and north is up whichever way its CRS counts."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from soilbook.config.crs.frame import WGS84, Frame
from soilbook.config.crs.ground_axes import counts_south_or_west, ground_steps
from soilbook.model.core.grid import Grid
from soilbook.model.core.predictor import Floats

NOTICEABLE_TURN = 4  # degrees; within a UTM zone, grid north is closer to true north than this


@dataclass(frozen=True)
class Orientation:
    """Page coordinates are a grid's x and y, exchanged and negated as needed to grow rightwards and upwards."""

    is_swapped: bool = False  # x runs up or down the page
    signs: tuple[int, int] = (1, 1)  # of the coordinate that runs across the page, and of the one that runs up it
    north: float | None = 0.0  # true north in degrees clockwise from up, at the middle; None on a map of a pole

    @property
    def turn(self) -> float:
        """`north` where it is too far from up to pass over, and otherwise 0."""
        return self.north if self.north and abs(self.north) > NOTICEABLE_TURN else 0.0

    def points(self, xy: Floats) -> Floats:
        return (xy[..., ::-1] if self.is_swapped else xy) * self.signs

    def bounds(self, grid: Grid) -> tuple[float, float, float, float]:
        """Left, bottom, right and top."""
        (left, bottom), (right, top) = np.sort(self.points(np.reshape(grid.bounds, (2, 2))), axis=0).tolist()
        return left, bottom, right, top

    def raster(self, cells: Any) -> Any:
        """A grid's rows and columns in the order in which the page shows them."""
        if self.is_swapped:
            cells = cells[::-1, ::-1].swapaxes(0, 1)
        return cells[:: self.signs[1], :: self.signs[0]]

    def east_and_north(self, xy: Floats) -> Floats:
        """Coordinates in which an azimuth is a compass bearing."""
        sin, cos = np.sin(np.radians(self.turn)), np.cos(np.radians(self.turn))
        return self.points(xy) @ np.array([[cos, sin], [-sin, cos]])


def orient(grid: Grid) -> Orientation:
    return _orient(grid.frame, grid.bounds)


@cache
def _orient(frame: Frame, bounds: tuple[float, float, float, float]) -> Orientation:
    middle = np.reshape(bounds, (2, 2)).mean(axis=0, keepdims=True)
    steps = ground_steps(frame, middle)[0]
    if not np.isfinite(steps).all() or pole_within(frame, bounds):
        return Orientation(north=None)
    east, north = np.linalg.inv(steps).T  # as steps in x and y
    page = Orientation()
    if counts_south_or_west(frame):
        across, up = (1, 0) if abs(north[0]) > abs(north[1]) else (0, 1)
        page = Orientation(is_swapped=up == 0, signs=(int(np.sign(east[across])), int(np.sign(north[up]))))
    return Orientation(page.is_swapped, page.signs, float(np.degrees(np.arctan2(*page.points(north)))))


def pole_within(frame: Frame, bounds: tuple[float, float, float, float]) -> float | None:
    """The latitude of the pole that lies within the bounds, if one does."""
    for latitude in (90.0, -90.0):
        x, y = frame.project(WGS84, 0, latitude)
        if bounds[0] < x < bounds[2] and bounds[1] < y < bounds[3]:
            return latitude
    return None
