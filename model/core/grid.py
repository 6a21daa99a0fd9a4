"""The cells of a project's maps, and the tiles in which they are computed."""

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
from soilbook.model.core.predictor import Floats, Integers

TILE = 512  # cells along the side of a tile
MAX_CELLS = 4_000_000_000
DEFAULT_CELLS_ACROSS = 400
DEFAULT_MARGIN = 0.05  # around the profiles, as a share of their extent
EDGE_STEP_DEGREES = 0.05  # the edges of bounds in another CRS are projected in steps, since they come out curved

Bounds = tuple[float, float, float, float]  # west, south, east, north


class Tile(NamedTuple):
    """A rectangle of a grid's cells, placed by the column and row of its north-western cell."""

    column: int
    row: int
    width: int
    height: int

    def grown(self, by: int) -> "Tile":
        """The tile with a margin of so many cells on each side. It may reach beyond the grid."""
        return Tile(column=self.column - by, row=self.row - by, width=self.width + 2 * by, height=self.height + 2 * by)


@dataclass(frozen=True)
class Grid:
    """The square cells of a map, with rows counted from the north, and the area among them that is mapped."""

    frame: Frame
    west: float
    north: float
    cell_size: float
    width: int  # in cells
    height: int
    outline: bytes | None = None  # the area's boundary, as WKB; without it the area is the whole grid
    holes: bytes | None = None  # lakes and towns, as WKB: no cell is mapped there, but points are used

    @property
    def bounds(self) -> Bounds:
        south = self.north - self.height * self.cell_size
        east = self.west + self.width * self.cell_size
        return self.west, south, east, self.north

    def transform(self, tile: Tile | None = None) -> Affine:
        """From a column and row of the tile, or else of the whole grid, to coordinates."""
        column = tile.column if tile else 0
        row = tile.row if tile else 0
        west = self.west + column * self.cell_size
        north = self.north - row * self.cell_size
        return Affine(a=self.cell_size, b=0, c=west, d=0, e=-self.cell_size, f=north)

    def tiles(self) -> list[Tile]:
        """The tiles that touch the area."""
        tiles = [
            Tile(column, row, width=min(TILE, self.width - column), height=min(TILE, self.height - row))
            for row in range(0, self.height, TILE)
            for column in range(0, self.width, TILE)
        ]
        shape = self.shape()
        return [tile for tile in tiles if shape is None or shape.intersects(self.box(tile))]

    def box(self, tile: Tile) -> Any:
        """The tile's rectangle, as a polygon."""
        transform = self.transform(tile)
        south_west = transform @ (0, tile.height)
        north_east = transform @ (tile.width, 0)
        return shapely.box(*south_west, *north_east)

    def lattice(self, count: int) -> Floats:
        """About `count` places on a square lattice over the area, without those in its holes."""
        west, south, east, north = self.bounds
        step = math.sqrt(self.area() / count)
        eastings = np.arange(west + min(step, east - west) / 2, east, step)
        northings = np.arange(south + min(step, north - south) / 2, north, step)
        x, y = np.meshgrid(eastings, northings)
        xy = np.column_stack([x.ravel(), y.ravel()])
        xy = xy[self.contains(xy)]
        if self.holes:
            xy = xy[~shapely.contains_xy(shapely.from_wkb(self.holes), *xy.T)]
        return xy

    def area(self) -> float:
        """In square metres, with the holes."""
        if self.outline:
            return float(self.shape().area)
        return self.width * self.height * self.cell_size**2

    def shape(self) -> Any:
        """The outline as a geometry that is prepared for many tests, or None if there is no outline."""
        shape = shapely.from_wkb(self.outline)
        shapely.prepare(shape)
        return shape

    def inside(self, tile: Tile) -> NDArray[np.bool_]:
        """Which of the tile's cells are mapped: those whose centres lie in the area and in no hole."""
        from rasterio.features import geometry_mask  # slow to load, and only needed to make a map

        rows, columns = np.ogrid[tile.row : tile.row + tile.height, tile.column : tile.column + tile.width]
        inside = (rows >= 0) & (rows < self.height) & (columns >= 0) & (columns < self.width)

        def cells_within(wkb: bytes) -> NDArray[np.bool_]:
            return geometry_mask([shapely.from_wkb(wkb)], inside.shape, self.transform(tile), invert=True)

        if self.outline:
            inside &= cells_within(self.outline)
        if self.holes:
            inside &= ~cells_within(self.holes)
        return np.asarray(inside)

    def centres(self, tile: Tile, mask: NDArray[np.bool_]) -> Floats:
        """The coordinates of the tile's cells for which the mask is true, row by row."""
        rows, columns = np.nonzero(mask)
        x = self.west + (tile.column + columns + 0.5) * self.cell_size
        y = self.north - (tile.row + rows + 0.5) * self.cell_size
        return np.column_stack([x, y])

    def cells_of(self, xy: Floats) -> tuple[Integers, Integers]:
        """The rows and columns of the points. A point on the southern or eastern edge belongs to the last cell."""
        rows = np.clip((self.north - xy[:, 1]) // self.cell_size, 0, self.height - 1)
        columns = np.clip((xy[:, 0] - self.west) // self.cell_size, 0, self.width - 1)
        return rows.astype(np.int64), columns.astype(np.int64)

    def contains(self, xy: Floats) -> NDArray[np.bool_]:
        """Which points lie in the area. Its edge and its holes belong to it."""
        west, south, east, north = self.bounds
        x, y = xy.T
        within = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        if self.outline is None:
            return within
        return within & shapely.intersects_xy(self.shape(), x, y)


def make_grid(area: Area, frame: Frame, boundary: Any, xy: Floats, bounds_crs: str | None = None) -> Grid:
    """The grid that the project's [area] asks for.

    `boundary` is a polygon or None, `xy` holds the profiles' coordinates, and `bounds_crs` is the CRS of `area.bounds`
    if that is not the project's.
    """
    west, south, east, north = _extent(area, frame, boundary=boundary, xy=xy, bounds_crs=bounds_crs)
    size = area.cell_size or round_number(max(east - west, north - south) / DEFAULT_CELLS_ACROSS)
    exact_bounds = None if bounds_crs else area.bounds
    if not exact_bounds:  # the corner is then free to lie on a multiple of the cell size
        west = math.floor(west / size) * size
        north = math.ceil(north / size) * size
    width = _cells_to_cover(east - west, size)
    height = _cells_to_cover(north - south, size)
    if width * height > MAX_CELLS:
        raise SoilbookError(
            f"A cell_size of {size:g} m gives {width:,} × {height:,} cells, more than {MAX_CELLS:,}; "
            "set a larger one in [area], in metres."
        )
    if exact_bounds:  # the last row and column may reach beyond them
        boundary = _clipped(boundary, exact_bounds)
    return Grid(
        frame=frame,
        west=float(west),
        north=float(north),
        cell_size=float(size),
        width=width,
        height=height,
        outline=None if boundary is None else boundary.wkb,
    )


def _extent(area: Area, frame: Frame, *, boundary: Any, xy: Floats, bounds_crs: str | None) -> Bounds:
    """What the grid must cover: the bounds, else the boundary, else the profiles with a margin."""
    if area.bounds and bounds_crs:
        box = shapely.segmentize(shapely.box(*area.bounds), EDGE_STEP_DEGREES)
        return frame.project_shape(bounds_crs, box).bounds
    if area.bounds:
        return area.bounds
    if boundary is not None:
        return boundary.bounds
    margin = max(DEFAULT_MARGIN * float(np.ptp(xy, axis=0).max()), 1)
    west, south = xy.min(axis=0) - margin
    east, north = xy.max(axis=0) + margin
    return west, south, east, north


def _cells_to_cover(length: float, cell_size: float) -> int:
    cells = round(length / cell_size, 6)  # so that a floating-point error adds no cell
    return max(math.ceil(cells), 1)


def _clipped(boundary: Any, bounds: Bounds) -> Any:
    """The part of the boundary within the bounds, or all within the bounds if there is no boundary."""
    box = shapely.box(*bounds)
    overlap = box if boundary is None else boundary.intersection(box)
    if not overlap.area:
        raise SoilbookError("The bounds and the boundary in [area] do not overlap; correct one of them.")
    return overlap


def round_number(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above the value."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))
