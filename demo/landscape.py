"""A synthetic landscape: smooth random surfaces that drive the soil's properties, the DEM and the Landsat bands."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin

from soilbook.config.crs.frame import Floats, make_frame

CRS = "EPSG:8678"  # Gauss-Krüger zone 6 on the MGI 1901 datum
DATUM_SHIFT = "EPSG:3965"
WEST = 6_570_000
SOUTH = 4_684_000
EAST = 6_590_000
NORTH = 4_700_000
RASTER_MARGIN_M = 1000
RASTER_CELL_DEGREES = 1 / 1200  # 3 arc seconds, as in SRTM
COSINE_COUNT = 80


class RandomSurface:
    """A smooth random field with mean 0 and variance 1, simulated by the spectral method as a sum of cosines."""

    def __init__(self, random: np.random.Generator, length_scale_m: float) -> None:
        self._frequencies = random.standard_t(3, (COSINE_COUNT, 2)) / length_scale_m
        self._phases = random.uniform(0, 2 * np.pi, COSINE_COUNT)

    def __call__(self, x: Floats, y: Floats) -> Floats:
        cosines = (
            np.cos((x - WEST) * x_frequency + (y - SOUTH) * y_frequency + phase)
            for (x_frequency, y_frequency), phase in zip(self._frequencies, self._phases)
        )
        return np.asarray(sum(cosines)) / np.sqrt(COSINE_COUNT / 2)


class Landscape:
    """Independent random surfaces. The rasters show relief and greenness; fertility and lime show only in the soil."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.relief = RandomSurface(random, length_scale_m=3500)
        self.greenness = RandomSurface(random, length_scale_m=2500)
        self.fertility = RandomSurface(random, length_scale_m=3000)
        self.lime = RandomSurface(random, length_scale_m=5000)
        self.knolls = RandomSurface(random, length_scale_m=450)

    def write_rasters(self, folder: Path) -> None:
        """Writes a DEM and three bands in longitude and latitude, as SRTM and many Landsat mosaics come."""
        frame = make_frame(CRS, DATUM_SHIFT)
        (west, east), (south, north) = frame.lonlat(
            [WEST - RASTER_MARGIN_M, EAST + RASTER_MARGIN_M], [SOUTH - RASTER_MARGIN_M, NORTH + RASTER_MARGIN_M]
        )
        cell = RASTER_CELL_DEGREES
        longitudes, latitudes = np.meshgrid(
            np.arange(west, east, cell) + cell / 2, np.arange(north, south, -cell) - cell / 2
        )
        x, y = frame.project("EPSG:4326", longitudes, latitudes)
        relief = self.relief(x, y)
        greenness = self.greenness(x, y)
        layers = {
            "dem.tif": 900 + 220 * relief + 25 * self.knolls(x, y),
            "landsat/red.tif": 900 - 200 * greenness + 40 * relief,
            "landsat/nir.tif": 2600 + 450 * greenness - 120 * relief,
            "landsat/swir.tif": 1700 - 220 * greenness + 130 * relief,
        }
        (folder / "landsat").mkdir(exist_ok=True)
        for name, values in layers.items():
            _write_geotiff(folder / name, values, west=west, north=north)


def _write_geotiff(path: Path, values: Floats, *, west: float, north: float) -> None:
    height, width = values.shape
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=width,
        height=height,
        count=1,
        dtype="float32",
        crs="EPSG:4326",
        transform=from_origin(west, north, xsize=RASTER_CELL_DEGREES, ysize=RASTER_CELL_DEGREES),
        compress="deflate",
    ) as file:
        file.write(values.astype("float32"), 1)
        file.update_tags(data="synthetic")
