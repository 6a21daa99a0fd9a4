"""The same survey, written down in another way, gives the same map."""

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio import Affine
from support import bands, write_project

from soilbook.cli.runs import run_project

pytestmark = pytest.mark.slow

UTM = "EPSG:32634"
WEST, SOUTH, SIDE, CELL = 360_000, 4_700_000, 6000, 100
METHODS = ("idw", "ok", "lr", "uk")
BOUNDS = [WEST + 500, SOUTH + 500, WEST + SIDE - 500, SOUTH + SIDE - 500]


def height(x, y):
    return 500 + 120 * np.sin((x - WEST) / 1100) + 90 * np.cos((y - SOUTH) / 800) + (x - WEST) / 40


RANDOM = np.random.default_rng(4)
X, Y = RANDOM.uniform(BOUNDS[:2], BOUNDS[2:], (60, 2)).round().T + 0.5  # no point on a cell's edge
LON, LAT = Transformer.from_crs(UTM, 4326, always_xy=True).transform(X, Y)
HUMUS = (height(X, Y) / 150 + np.sin(Y / 900) + RANDOM.normal(0, 0.2, len(X))).round(2)
CENTRES = (np.arange(SIDE // CELL) + 0.5) * CELL
DEM = height(*np.meshgrid(WEST + CENTRES, SOUTH + SIDE - CENTRES)).round(1).astype(np.float32)
NORTH_UP = Affine(CELL, 0, WEST, 0, -CELL, SOUTH + SIDE)
PLAIN = {
    "Profile": [f"P{number}" for number in range(len(X))],
    "x": X,
    "y": Y,
    "Depth": ["0-25.4"] * len(X),
    "Humus (%)": HUMUS,
}


def save_dem(path, values=DEM, transform=NORTH_UP, scale=1.0, offset=0.0):
    rows, columns = values.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, UTM, transform, values.dtype) as file:
        file.write(values, 1)
        file.scales = [scale]
        file.offsets = [offset]


def plain_dem(folder):
    save_dem(folder / "dem.tif")


def packed_dem(folder):
    save_dem(folder / "dem.tif", ((DEM - 100) * 10).round().astype(np.int16), scale=0.1, offset=100)


def south_up_dem(folder):
    save_dem(folder / "dem.tif", DEM[::-1], Affine(CELL, 0, WEST, 0, CELL, SOUTH))


def tiled_dem(folder):
    save_dem(folder / "dem_west.tif", DEM[:, :25])
    save_dem(folder / "dem_east.tif", DEM[:, 25:], NORTH_UP @ Affine.translation(25, 0))


def dem_with_untagged_border(folder):
    save_dem(folder / "dem.tif", np.pad(DEM, 5, constant_values=-9999), NORTH_UP @ Affine.translation(-5, -5))


def maps_of(folder, columns=PLAIN, write_dem=plain_dem, source="", crs=UTM, bounds=BOUNDS):
    rows = [list(columns), *zip(*(np.asarray(values).tolist() for values in columns.values()))]
    config = (
        f'{source}\n[covariates]\ndem = "dem*.tif"\n[area]\ncell_size = {CELL}\nbounds = {bounds}\n'
        '[[maps]]\nproperty = "humus_pct"\ndepth = "0-25"\n'
    )
    write_project(folder, {"survey/pits.xlsx": rows}, config, project=f'crs = "{crs}"')
    write_dem(folder)
    run_project(folder)
    return {method: bands(folder / f"out/maps/humus_pct_0-25_{method}.tif")["prediction"] for method in METHODS}


def with_columns(replaced, new):
    return {header: values for header, values in PLAIN.items() if header not in replaced} | new


def sexagesimal(degrees, letter):
    return [f"{int(value)}°{int(value * 60 % 60)}'{value * 3600 % 60:.4f}\"{letter}" for value in degrees]


@pytest.fixture(scope="module")
def plain_maps(tmp_path_factory):
    return maps_of(tmp_path_factory.mktemp("plain"))


NEXT_ZONE = Transformer.from_crs(UTM, 32633, always_xy=True).transform(X, Y)
SHUFFLED = RANDOM.permutation(len(X))
WAYS = {
    "in degrees": {"columns": with_columns(("x", "y"), {"Longitude": LON, "Latitude": LAT})},
    "in degrees, minutes and seconds, with x as the latitude": {
        "columns": with_columns((), {"x": sexagesimal(LAT, "N"), "y": sexagesimal(LON, "E")}),
    },
    "in the next zone, named in the project file": {
        "columns": with_columns((), {"x": NEXT_ZONE[0], "y": NEXT_ZONE[1]}),
        "source": 'crs = "EPSG:32633"',
    },
    "in the next zone, named in a column, over a south-up DEM": {
        "columns": with_columns((), {"x": NEXT_ZONE[0], "y": NEXT_ZONE[1], "UTM zone": ["33N"] * len(X)}),
        "write_dem": south_up_dem,
    },
    "in g/kg and inches, over a DEM packed into integers": {
        "columns": with_columns(("Depth", "Humus (%)"), {"Depth (in)": ["0-10"] * len(X), "Humus (g/kg)": HUMUS * 10}),
        "write_dem": packed_dem,
    },
    "with rows and columns in another order, over a DEM in tiles": {
        "columns": {header: np.asarray(PLAIN[header])[SHUFFLED] for header in reversed(PLAIN)},
        "write_dem": tiled_dem,
    },
    "mapped in a grid with another origin, over a DEM with an untagged border": {
        "source": f'crs = "{UTM}"',
        "crs": "+proj=tmerc +lon_0=21 +k=0.9996 +x_0=200000 +y_0=-4000000 +datum=WGS84 +units=m",
        "bounds": np.subtract(BOUNDS, [300_000, 4_000_000] * 2).tolist(),
        "write_dem": dem_with_untagged_border,
    },
}


@pytest.mark.parametrize("way", WAYS)
def test_the_same_survey_gives_the_same_maps(way, plain_maps, tmp_path):
    maps = maps_of(tmp_path, **WAYS[way])
    for method, expected in plain_maps.items():
        assert expected.std() > 0.2
        np.testing.assert_allclose(maps[method], expected, atol=0.002, equal_nan=False, err_msg=method)
