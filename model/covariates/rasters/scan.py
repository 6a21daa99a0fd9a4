"""Reads a band's cells around the area once, to find where it has data, their range and any untagged no-data value.

A sentinel is a value such as -9999 that files commonly store for no data, whether or not their tags say so.
"""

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
USUAL_SENTINELS = (*NINES, *INTEGER_LIMITS)
DOUBTFUL_SENTINELS = (-99, -99.9, -128, 255, 9999)  # often real values, so they need stronger evidence
HUGE = 1e19  # no measurement is this large, but the sentinels -3.4e38, 1e20 and NetCDF's 9.97e36 are
MAX_UNTAGGED_VALUES = 8  # more of them point to a damaged file
MIN_REPEATS = 3  # of a value that is not a usual sentinel, for it to be taken as no data
# How far a value must lie from all others to be no data, in multiples of their range
USUAL_SENTINEL_GAP = 0.25
DOUBTFUL_SENTINEL_GAP = 1
OUTLIER_GAP = 10
MIN_DISTINCT_VALUES = 20  # a band with fewer may hold classes or flags, whose outliers are real
DISTINCT_SAMPLE_SIZE = 5000  # cells of each block in which distinct values are counted

MARGIN_CELLS = 260  # of the grid; as far as terrain and the filling of gaps look beyond the area
RESAMPLING_MARGIN = 4  # cells of the band
PROBES = 32  # along each side of the grid
BLOCK = 2048  # cells along each side of what is read at once


@dataclass(frozen=True)
class ScannedBand:
    """A band, with all its no-data values, and what its cells around the area hold."""

    band: RasterBand
    low: float  # of the stored values; infinite if there are none
    high: float
    footprint: NDArray[np.bool_]  # whether it has data at each of the probes, a lattice of points over the grid

    @property
    def has_values(self) -> bool:
        return self.low <= self.high


class _Extremes:
    """Collects the lowest and highest values block by block, so that an outlier at either end can be told apart."""

    def __init__(self) -> None:
        self.counts: Counter[float] = Counter()  # of the two lowest and the two highest values of each block
        self.has_many_values = False

    def add(self, values: NDArray[Any]) -> None:
        thinned = values[:: len(values) // DISTINCT_SAMPLE_SIZE + 1]
        self.has_many_values |= len(np.unique(thinned)) >= MIN_DISTINCT_VALUES
        for _ in range(2):
            if len(values):
                ends = {values.min(), values.max()}
                self.counts.update({float(end): int((values == end).sum()) for end in ends})
                values = values[(values > min(ends)) & (values < max(ends))]

    def range_without(self, left_out: list[float]) -> tuple[float, float]:
        values = self.counts.keys() - left_out
        return min(values, default=np.inf), max(values, default=-np.inf)

    def outliers(self) -> list[float]:
        """The lowest and the highest value, where they repeat and lie very far from all that is between them."""
        if not self.has_many_values:
            return []
        ends = list(self.range_without([]))
        low, high = self.range_without(ends)
        repeated = [end for end in ends if self.counts[end] >= MIN_REPEATS]
        return [end for end in repeated if max(low - end, end - high) > OUTLIER_GAP * (high - low)]


def scan_band(band: RasterBand, grid: Grid, remarks: list[LayerRemark]) -> ScannedBand:
    """Each untagged no-data value that is found is added to the band, and gets a remark."""
    probe_columns, probe_rows = np.floor(_lattice_cells(band, grid, margin_m=0))
    footprint = np.zeros(len(probe_rows), bool)
    sentinel_counts: Counter[float] = Counter()
    extremes = _Extremes()
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB << 20), open_raster(band.path, band.dataset) as dataset:
        for window in _windows_around_area(band, grid):
            values, has_data = _read_window(dataset, band, window)

            rows = probe_rows - window.row_off
            columns = probe_columns - window.col_off
            in_window = (rows >= 0) & (rows < window.height) & (columns >= 0) & (columns < window.width)
            probes = (rows[in_window].astype(int), columns[in_window].astype(int))
            footprint[in_window] = has_data[probes] & ~_is_among(values[probes], USUAL_SENTINELS)

            values = values[has_data]
            is_sentinel = _is_among(values, (*USUAL_SENTINELS, *DOUBTFUL_SENTINELS))
            sentinels, counts = np.unique(values[is_sentinel], return_counts=True)
            sentinel_counts.update(dict(zip(sentinels.tolist(), counts.tolist())))
            extremes.add(values[~is_sentinel])

    untagged = extremes.outliers()
    low, high = extremes.range_without(untagged)
    untagged += [value for value, count in sentinel_counts.items() if _means_no_data(value, count, low=low, high=high)]
    if len(untagged) > MAX_UNTAGGED_VALUES:
        raise SoilbookError(f"{band.path} holds many values beyond {HUGE:g}; it may be damaged, so export it again.")
    for value in untagged:
        message = say(
            "{file} holds the value {value:.10g}, far from all its other values. It is taken as no data, though the "
            "file does not say so.",
            file=band.path.name,
            value=value,
        )
        remarks.append(LayerRemark("raster_no_data_untagged", message))
    return ScannedBand(replace(band, no_data=(*band.no_data, *untagged)), low=low, high=high, footprint=footprint)


def _is_among(values: NDArray[Any], sentinels: tuple[float, ...]) -> NDArray[np.bool_]:
    """Whether each value is huge or one of the sentinels, as the band's data type would store them."""
    if values.dtype.kind == "f":
        return np.asarray(np.isin(values, np.array(sentinels, values.dtype)) | (np.abs(values) >= HUGE))
    limits = np.iinfo(values.dtype)
    storable = [value for value in sentinels if value == int(value) and limits.min <= value <= limits.max]
    return np.isin(values, np.array(storable, values.dtype), kind="sort")


def _means_no_data(sentinel: float, count: int, low: float, high: float) -> bool:
    """Whether a sentinel stands apart from the band's other values, which run from `low` to `high`."""
    if abs(sentinel) >= HUGE:
        return True
    is_doubtful = round(sentinel, 1) in DOUBTFUL_SENTINELS
    if low > high:  # there is no other value
        return not is_doubtful
    if sentinel < 0 <= low:
        return True
    if sentinel > 0 and low == high:  # a layer of two values, such as 0 and 255
        return False
    gap = max(low - sentinel, sentinel - high)
    if is_doubtful:
        return count >= MIN_REPEATS and gap > DOUBTFUL_SENTINEL_GAP * (high - low)
    return gap > USUAL_SENTINEL_GAP * (high - low)


def _read_window(dataset: Any, band: RasterBand, window: Window) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The stored values, and where the file's tags and masks say that they are data."""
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


def _lattice_cells(band: RasterBand, grid: Grid, margin_m: float) -> Floats:
    """The band's columns and rows, of shape (2, points), at a lattice over the grid and a margin around it.

    With a margin the lattice reaches its outer edge. Without one, it keeps half a step inside the grid.
    """
    west, south, east, north = grid.bounds
    fractions = np.linspace(0, 1, PROBES) if margin_m else (np.arange(PROBES) + 0.5) / PROBES
    eastings = west - margin_m + fractions * (east - west + 2 * margin_m)
    northings = south - margin_m + fractions * (north - south + 2 * margin_m)
    x, y = np.meshgrid(eastings, northings)
    to_band_crs = Transformer.from_crs(grid.frame.definition, grid.frame.bind(band.crs), always_xy=True)
    x, y = to_band_crs.transform(x.ravel(), y.ravel())
    with np.errstate(invalid="ignore"):
        if band.is_geographic:  # count longitudes as the band does, such as from 0 to 360
            band_west, _, band_east, _ = band.bounds
            middle = (band_west + band_east) / 2
            x = (x - middle + 180) % 360 + middle - 180
        return np.array(~band.transform @ (x, y))


def _windows_around_area(band: RasterBand, grid: Grid) -> list[Window]:
    cells = _lattice_cells(band, grid, margin_m=MARGIN_CELLS * grid.cell_size)
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    if not cells.size:
        return []
    size = (band.width, band.height)
    left, top = np.clip(cells.min(axis=1) - RESAMPLING_MARGIN, 0, size).astype(int).tolist()
    right, bottom = np.clip(cells.max(axis=1) + (RESAMPLING_MARGIN + 1), 0, size).astype(int).tolist()
    if band.is_geographic and np.ptp(cells[0]) * abs(band.transform.a) > 180:  # the area lies across the file's ends
        left = 0
        right = band.width
    return [
        Window(column, row, width=min(BLOCK, right - column), height=min(BLOCK, bottom - row))
        for row in range(top, bottom, BLOCK)
        for column in range(left, right, BLOCK)
    ]
