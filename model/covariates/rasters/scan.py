"""Looks at a band's cells around the area: where it has data, their range, and a no-data value that has no tag."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio.errors import RasterioError
from rasterio.windows import Window

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark
from soilbook.model.core.grid import Grid
from soilbook.model.core.predictor import Floats
from soilbook.model.covariates.rasters.files import CACHE_MB, RasterBand, open_raster

NINES = (-999, -999.9, -9999, -9999.9, -99999, -999999, 99999)
INTEGER_LIMITS = (-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1)
USUAL_MARKS = (*NINES, *INTEGER_LIMITS)
DOUBTFUL_MARKS = (-99, -99.9, -128, 255, 9999)  # often real values, so they need stronger evidence
LONE_GAP = 10  # times the range of all other values; how far off any other repeated value must lie to be no data
LEAST_VARIETY = 20  # distinct values that a band needs for that, so that no class or flag is taken for no data
HUGE = 1e19  # no measurement is this large, but -3.4e38, 1e20 and NetCDF's 9.97e36 are
MARGIN = 260  # cells of the grid; as far as terrain and the filling of gaps look beyond the area
PROBES = 32  # along each side of the grid
BLOCK = 2048  # cells along each side of what is read at once


@dataclass(frozen=True)
class ScannedBand:
    """A band, with all its no-data values, and what its cells around the area hold."""

    band: RasterBand
    low: float  # of the stored values; infinite if there are none
    high: float
    covers: NDArray[np.bool_]  # whether it has data at each of the probes, which are spread over the grid


class _Extremes:
    """The range of the values seen so far, kept so that a lone value at either end can be told from the rest."""

    def __init__(self) -> None:
        self.counts: Counter[float] = Counter()  # of the two lowest and the two highest values of each block
        self.is_varied = False

    def add(self, values: NDArray[Any]) -> None:
        sample = values[:: len(values) // 5000 + 1]
        self.is_varied |= len(np.unique(sample)) >= LEAST_VARIETY
        for _ in range(2):
            if len(values):
                ends = {values.min(), values.max()}
                self.counts.update({float(end): int((values == end).sum()) for end in ends})
                values = values[(values > min(ends)) & (values < max(ends))]

    def range_without(self, left_out: list[float]) -> tuple[float, float]:
        values = self.counts.keys() - left_out
        return min(values, default=np.inf), max(values, default=-np.inf)

    def lone_values(self) -> list[float]:
        """The lowest and the highest value, where they repeat and lie very far from all that is between them."""
        if not self.is_varied:
            return []
        ends = list(self.range_without([]))
        low, high = self.range_without(ends)
        return [end for end in ends if self.counts[end] >= 3 and max(low - end, end - high) > LONE_GAP * (high - low)]


def scan(band: RasterBand, grid: Grid, remarks: list[LayerRemark]) -> ScannedBand:
    columns, rows = np.floor(_cells(band, grid, margin=0))
    covers = np.zeros(len(rows), bool)
    marks: Counter[float] = Counter()
    extremes = _Extremes()
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20), open_raster(band.path, band.dataset) as dataset:
        for window in _windows(band, grid):
            values, has_data = _read(dataset, band, window)
            row, column = rows - window.row_off, columns - window.col_off
            here = (row >= 0) & (row < window.height) & (column >= 0) & (column < window.width)
            values_here = values[row[here].astype(int), column[here].astype(int)]
            covers[here] = has_data[row[here].astype(int), column[here].astype(int)]
            covers[here] &= ~_could_be_mark(values_here, USUAL_MARKS)
            values = values[has_data]
            suspect = _could_be_mark(values, (*USUAL_MARKS, *DOUBTFUL_MARKS))
            found, counts = np.unique(values[suspect], return_counts=True)
            marks.update(dict(zip(found.tolist(), counts.tolist())))
            extremes.add(values[~suspect])
    untagged = extremes.lone_values()
    low, high = extremes.range_without(untagged)
    untagged += [value for value, count in marks.items() if _is_mark(value, count, low, high)]
    if len(untagged) > 8:
        raise SoilbookError(f"{band.path} holds many values beyond {HUGE:g}; it may be damaged, so export it again.")
    for value in untagged:
        message = say(
            "{file} holds the value {value:.10g}, far from all its other values. It is taken as no data, though the "
            "file does not say so.",
            file=band.path.name,
            value=value,
        )
        remarks.append(LayerRemark("raster_no_data_untagged", message))
    return ScannedBand(replace(band, no_data=(*band.no_data, *untagged)), low, high, covers)


def _could_be_mark(values: NDArray[Any], marks: tuple[float, ...]) -> NDArray[np.bool_]:
    if values.dtype.kind == "f":
        return np.asarray(np.isin(values, np.array(marks, values.dtype)) | (np.abs(values) >= HUGE))
    limits = np.iinfo(values.dtype)
    possible = [mark for mark in marks if mark == int(mark) and limits.min <= mark <= limits.max]
    return np.isin(values, np.array(possible, values.dtype), kind="sort")


def _is_mark(value: float, count: int, low: float, high: float) -> bool:
    """Whether a usual no-data value stands apart from the other values, which run from `low` to `high`."""
    is_doubtful = round(value, 1) in DOUBTFUL_MARKS
    if abs(value) >= HUGE or value < 0 <= low < np.inf:
        return True
    if low > high:  # there is no other value
        return not is_doubtful
    gap = max(low - value, value - high)
    if value > 0 and low == high:  # a layer of two values, such as 0 and 255
        return False
    if is_doubtful:
        return count >= 3 and gap > high - low
    return gap > (high - low) / 4


def _read(dataset: Any, band: RasterBand, window: Window) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    try:
        values = dataset.read(band.index, window=window)
        has_data = np.isfinite(values)
        if band.has_mask_band or dataset.nodatavals[band.index - 1] is not None:
            has_data &= dataset.read_masks(band.index, window=window) > 0
        for alpha in band.masks:
            has_data &= dataset.read(alpha.source.index, window=window) > 0
    except RasterioError as error:
        raise SoilbookError(f"{band.path} is damaged; restore it from a copy.") from error
    for value in band.no_data:
        with np.errstate(over="ignore"):
            has_data &= values != value
    return values, has_data


def _cells(band: RasterBand, grid: Grid, margin: float) -> Floats:
    """The band's columns and rows at a lattice over the grid and `margin` metres around it."""
    west, south, east, north = grid.bounds
    shares = np.linspace(0, 1, PROBES) if margin else (np.arange(PROBES) + 0.5) / PROBES
    x, y = np.meshgrid(
        west - margin + shares * (east - west + 2 * margin), south - margin + shares * (north - south + 2 * margin)
    )
    to_band = Transformer.from_crs(grid.frame.definition, grid.frame.bind(band.crs), always_xy=True)
    x, y = to_band.transform(x.ravel(), y.ravel())
    with np.errstate(invalid="ignore"):
        if band.is_geographic:
            middle = (band.bounds[0] + band.bounds[2]) / 2
            x = (x - middle + 180) % 360 + middle - 180
        return np.array(~band.transform @ (x, y))


def _windows(band: RasterBand, grid: Grid) -> list[Window]:
    cells = _cells(band, grid, margin=MARGIN * grid.cell_size)
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    if not cells.size:
        return []
    size = band.width, band.height
    left, top = np.clip(cells.min(axis=1) - 4, 0, size).astype(int).tolist()
    right, bottom = np.clip(cells.max(axis=1) + 5, 0, size).astype(int).tolist()
    if band.is_geographic and np.ptp(cells[0]) * abs(band.transform.a) > 180:  # the area lies across the file's ends
        left, right = 0, band.width
    return [
        Window(column, row, min(BLOCK, right - column), min(BLOCK, bottom - row))
        for row in range(top, bottom, BLOCK)
        for column in range(left, right, BLOCK)
    ]
