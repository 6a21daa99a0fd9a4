"""The project's grid, and its tiles."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray

from soilbook.config.crs.frame import Frame
from soilbook.config.errors import SoilbookError
from soilbook.config.project import Area
from soilbook.model.core.predictor import Floats

TILE = 512
MAX_CELLS = 4_000_000_000
DEFAULT_CELLS_ACROSS = 400


class Tile(NamedTuple):
    column: int
    row: int
    width: int
    height: int

    def grown(self, by: int) -> "Tile":
        return Tile(self.column - by, self.row - by, self.width + 2 * by, self.height + 2 * by)


@dataclass(frozen=True)
class Grid:
    frame: Frame
    west: float
    north: float
    cell_size: float
    width: int
    height: int
    outline: bytes | None = None  # the boundary, as WKB
    holes: bytes | None = None  # lakes and towns: no cell is mapped there, but points are used

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.west, self.north - self.height * self.cell_size, self.west + self.width * self.cell_size, self.north

    def transform(self, tile: Tile | None = None) -> Affine:
        column, row = tile[:2] if tile else (0, 0)
        return Affine(
            self.cell_size,
            0,
            self.west + column * self.cell_size,
            0,
            -self.cell_size,
            self.north - row * self.cell_size,
        )

    def tiles(self) -> list[Tile]:
        """Those that touch the area."""
        tiles = [
            Tile(column, row, min(TILE, self.width - column), min(TILE, self.height - row))
            for row in range(0, self.height, TILE)
            for column in range(0, self.width, TILE)
        ]
        shape = self.shape()
        return [tile for tile in tiles if shape is None or shape.intersects(self.box(tile))]

    def box(self, tile: Tile) -> Any:
        return shapely.box(*self.transform(tile) @ (0, tile.height), *self.transform(tile) @ (tile.width, 0))

    def lattice(self, count: int) -> Floats:
        """About this many places, spread evenly over the mapped land."""
        west, south, east, north = self.bounds
        step = math.sqrt(self.area() / count)
        axes = (np.arange(low + min(step, high - low) / 2, high, step) for low, high in ((west, east), (south, north)))
        xy = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
        xy = xy[self.contains(xy)]
        return xy[~shapely.contains_xy(shapely.from_wkb(self.holes), *xy.T)] if self.holes else xy

    def area(self) -> float:
        return float(self.shape().area) if self.outline else self.width * self.height * self.cell_size**2

    def shape(self) -> Any:
        shape = shapely.from_wkb(self.outline)
        shapely.prepare(shape)
        return shape

    def inside(self, tile: Tile) -> NDArray[np.bool_]:
        """The cells whose centres lie in the area."""
        from rasterio.features import geometry_mask

        rows, columns = np.ogrid[tile.row : tile.row + tile.height, tile.column : tile.column + tile.width]
        inside = (rows >= 0) & (rows < self.height) & (columns >= 0) & (columns < self.width)
        for shape, settings in ((self.outline, True), (self.holes, False)):
            if shape:
                inside &= geometry_mask([shapely.from_wkb(shape)], inside.shape, self.transform(tile), invert=settings)
        return np.asarray(inside)

    def centres(self, tile: Tile, mask: NDArray[np.bool_]) -> Floats:
        rows, columns = np.nonzero(mask)
        return np.column_stack(
            [
                self.west + (tile.column + columns + 0.5) * self.cell_size,
                self.north - (tile.row + rows + 0.5) * self.cell_size,
            ]
        )

    def cells_of(self, xy: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Rows and columns. A point on the southern or eastern edge belongs to the last cell."""
        rows, columns = (self.north - xy[:, 1]) // self.cell_size, (xy[:, 0] - self.west) // self.cell_size
        return np.clip(rows, 0, self.height - 1).astype(np.int64), np.clip(columns, 0, self.width - 1).astype(np.int64)

    def contains(self, xy: Floats) -> NDArray[np.bool_]:
        west, south, east, north = self.bounds
        x, y = xy.T
        within = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        return within if self.outline is None else within & shapely.intersects_xy(self.shape(), x, y)


def make_grid(area: Area, frame: Frame, boundary: Any, xy: Floats, bounds_crs: str | None = None) -> Grid:
    """From the bounds, else the boundary, else the profiles `xy` with a margin."""
    if area.bounds and bounds_crs:
        west, south, east, north = frame.project_shape(
            bounds_crs, shapely.segmentize(shapely.box(*area.bounds), 0.05)
        ).bounds
    elif area.bounds or boundary is not None:
        west, south, east, north = area.bounds or boundary.bounds
    else:
        margin = max(0.05 * float(np.ptp(xy, axis=0).max()), 1)
        (west, south), (east, north) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    size = area.cell_size or round_number(max(east - west, north - south) / DEFAULT_CELLS_ACROSS)
    if not area.bounds or bounds_crs:
        west, north = math.floor(west / size) * size, math.ceil(north / size) * size
    width, height = (max(math.ceil(round(length / size, 6)), 1) for length in (east - west, north - south))
    if width * height > MAX_CELLS:
        raise SoilbookError(
            f"A cell_size of {size:g} m gives {width:,} × {height:,} cells, more than {MAX_CELLS:,}; "
            "set a larger one in [area], in metres."
        )
    if area.bounds and not bounds_crs:  # the last row and column may reach beyond the bounds
        box = shapely.box(*area.bounds)
        boundary = box if boundary is None else boundary.intersection(box)
        if not boundary.area:
            raise SoilbookError("The bounds and the boundary in [area] do not overlap; correct one of them.")
    return Grid(
        frame, float(west), float(north), float(size), width, height, None if boundary is None else boundary.wkb
    )


def round_number(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above the value."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))
