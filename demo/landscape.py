"""A synthetic landscape, and its DEM and bands."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin

from soilbook.config.crs.frame import Floats, make_frame

CRS, DATUM_SHIFT = "EPSG:8678", "EPSG:3965"
WEST, SOUTH, EAST, NORTH = 6_570_000, 4_684_000, 6_590_000, 4_700_000


class Waves:
    """A smooth random surface with mean 0 and variance 1, as a sum of cosines."""

    def __init__(self, random: np.random.Generator, length: float) -> None:
        self.frequencies = random.standard_t(3, (80, 2)) / length
        self.phases = random.uniform(0, 2 * np.pi, 80)

    def __call__(self, x: Floats, y: Floats) -> Floats:
        waves = (
            np.cos((x - WEST) * fx + (y - SOUTH) * fy + phase) for (fx, fy), phase in zip(self.frequencies, self.phases)
        )
        return np.asarray(sum(waves)) / np.sqrt(len(self.phases) / 2)


class Landscape:
    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.relief, self.greenness, self.fertility, self.lime = (
            Waves(random, length) for length in (3500, 2500, 3000, 5000)
        )

        self.knolls = Waves(random, 450)

    def write_rasters(self, folder: Path) -> None:
        """In longitude and latitude, as SRTM and many Landsat mosaics come."""
        frame, step = make_frame(CRS, DATUM_SHIFT), 1 / 1200
        lon, lat = frame.lonlat([WEST - 1000, EAST + 1000], [SOUTH - 1000, NORTH + 1000])
        lons, lats = np.meshgrid(
            np.arange(lon[0], lon[1], step) + step / 2, np.arange(lat[1], lat[0], -step) - step / 2
        )
        x, y = frame.project("EPSG:4326", lons, lats)
        relief, green = self.relief(x, y), self.greenness(x, y)
        layers = {
            "dem": 900 + 220 * relief + 25 * self.knolls(x, y),
            "landsat/red": 900 - 200 * green + 40 * relief,
            "landsat/nir": 2600 + 450 * green - 120 * relief,
            "landsat/swir": 1700 - 220 * green + 130 * relief,
        }
        (folder / "landsat").mkdir(exist_ok=True)
        for name, values in layers.items():
            with rasterio.open(
                folder / f"{name}.tif",
                "w",
                driver="GTiff",
                width=x.shape[1],
                height=x.shape[0],
                count=1,
                dtype="float32",
                crs="EPSG:4326",
                transform=from_origin(lon[0], lat[1], step, step),
                compress="deflate",
            ) as file:
                file.write(values.astype("float32"), 1)
                file.update_tags(data="synthetic")
