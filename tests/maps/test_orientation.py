"""North is up and east is right, whichever way the CRS counts."""

import io
import re
import zipfile
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import expect
from pyproj import Geod
from support import write_project

from soilbook.cli.runs import run_project
from soilbook.config.crs.frame import WGS84, Frame
from soilbook.maps.figures.map_frame import frame_map
from soilbook.maps.gis.kmz import lat_lon_box, warp_to_degrees
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.exploration.statistics import explore

TURNED = [(5513, 15.6, 49.6), (2065, 15.6, 49.6), (2048, 19.2, -33.5)]


def grid_around(crs, lon, lat):
    frame = Frame(f"EPSG:{crs}")
    x, y = frame.project(WGS84, lon, lat)
    return Grid(frame, west=float(x) - 3000, north=float(y) + 2000, cell_size=100, width=60, height=40)


def degrees_of_cells(grid):
    centres = grid.centres(Tile(0, 0, grid.width, grid.height), np.ones((grid.height, grid.width), bool))
    return np.column_stack(grid.frame.lonlat(*centres.T)).reshape(grid.height, grid.width, 2)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "azimuth", "across", "up"),
    [
        (32633, 15, 50, 0, "Easting", "Northing"),
        (2048, 19, -33, 0, "Westing", "Southing"),
        (5513, 15.6, 49.6, 6.9, "Westing", "Southing"),
        (3031, 120, -70, 120, "Easting", "Northing"),
        (3413, 15, 78, -60, "Easting", "Northing"),
    ],
)
def test_the_arrow_points_to_true_north(crs, lon, lat, azimuth, across, up):
    axes = Figure().subplots()
    frame_map(axes, grid_around(crs, lon, lat))
    arrow = next(text for text in axes.texts if hasattr(text, "xyann"))
    assert np.degrees(np.arctan2(*np.subtract(arrow.xy, arrow.xyann))) == pytest.approx(azimuth, abs=0.2)
    assert (axes.get_xlabel(), axes.get_ylabel()) == (f"{across} (km)", f"{up} (km)")


def test_a_map_of_the_pole_has_no_arrow():
    axes = Figure().subplots()
    frame_map(axes, grid_around(3031, 0, -90))
    assert "N" not in [text.get_text() for text in axes.texts]


@pytest.mark.parametrize(("crs", "lon", "lat"), [*TURNED, (3460, 180, -16.8), (32701, -179.99, -16.8)])
def test_the_kmz_shows_each_cell_at_its_place(crs, lon, lat):
    grid = grid_around(crs, lon, lat)
    box = lat_lon_box(grid)
    picture = warp_to_degrees(degrees_of_cells(grid), grid, box)
    assert -180 <= box.west < 180
    assert 0 < box.east - box.west < 0.2
    rows, columns = np.nonzero(picture[..., 1])
    shown_lon = box.west + (columns + 0.5) / picture.shape[1] * (box.east - box.west)
    shown_lat = box.north - (rows + 0.5) / picture.shape[0] * (box.north - box.south)
    assert len(rows) > 0.7 * picture[..., 0].size
    assert Geod(ellps="WGS84").inv(shown_lon, shown_lat, *picture[rows, columns].T)[2].max() < 75


@pytest.fixture(scope="module", params=[TURNED[0], TURNED[2]], ids=["Krovak", "Lo"])
def sloping(request, tmp_path_factory):
    """A synthetic survey whose pH rises fast to the east and slowly to the north. Pit NE is in that corner."""
    crs, lon, lat = request.param
    places = [(1, 1), *np.random.default_rng(0).uniform(0, 1, (39, 2)).tolist()]
    lines = [["Profile", "Longitude", "Latitude", "Depth cm", "pH"]]
    for number, (east, north) in enumerate(places):
        label = f"P{number}" if number else "NE"
        lines.append([label, lon + 0.1 * east, lat + 0.05 * north, "0-20", round(5 + 2 * east + north, 2)])
    config = '[area]\ncell_size = 200\n[[maps]]\nproperty = "ph_h2o"\nmethods = ["idw"]\ncolours = "YlOrBr"\n'
    folder = write_project(
        tmp_path_factory.mktemp("sloping"), {"a/b.xlsx": lines}, config + 'extras = ["views"]', f'crs = "EPSG:{crs}"'
    )
    run_project(folder, jobs=1)
    return folder / "out"


def assert_darkens_eastwards_and_less_northwards(image, reach):
    grey = np.asarray(image.convert("L"), float)
    middle = np.array(grey.shape) // 2
    step = (np.array(grey.shape) * reach).astype(int)
    north_west, north_east, south_west, south_east = (
        np.median(grey[row - 3 : row + 4, column - 3 : column + 4])
        for row, column in middle + step * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
    )
    assert north_east < south_east < north_west < south_west


def test_pictures_have_east_right_and_north_up(sloping):
    for pattern in ("*_plate.png", "*_idw.png"):
        with Image.open(next(sloping.rglob(pattern))) as image:
            assert_darkens_eastwards_and_less_northwards(image, 0.2)
    with zipfile.ZipFile(next(sloping.rglob("*.kmz"))) as kmz:
        assert ElementTree.fromstring(kmz.read("doc.kml")).find(".//{*}LatLonBox") is not None
        assert_darkens_eastwards_and_less_northwards(Image.open(io.BytesIO(kmz.read("map.png"))), 0.25)


def test_the_interactive_map_has_east_right_and_north_up(sloping, page):
    page.goto((sloping / "report.html").as_uri())
    page.wait_for_selector("#map[data-ready]")
    page.get_by_label("Profiles").first.uncheck()
    cells = page.locator("#map img")
    assert_darkens_eastwards_and_less_northwards(Image.open(io.BytesIO(cells.screenshot())), 0.25)
    box = cells.bounding_box()
    readings = []
    for right, down in ((0.25, 0.75), (0.25, 0.25), (0.75, 0.75), (0.75, 0.25)):
        page.mouse.click(box["x"] + right * box["width"], box["y"] + down * box["height"])
        readings.append(float(page.locator("#reading").inner_text().split()[0]))
    assert readings == sorted(set(readings))
    page.get_by_label("Profiles").first.check()
    page.get_by_label("Find a profile").fill("NE")
    page.keyboard.press("Enter")  # it is now in the middle of the map
    page.evaluate("document.getElementById('profile').replaceChildren()")
    page.locator("#map").click()
    expect(page.locator("#profile h3")).to_have_text("NE")
    box = cells.bounding_box()
    window = page.locator("#map").bounding_box()
    assert (window["x"] + window["width"] / 2 - box["x"]) / box["width"] > 0.85
    assert (window["y"] + window["height"] / 2 - box["y"]) / box["height"] < 0.25


@pytest.mark.parametrize(("crs", "lon", "lat"), [*TURNED, (3031, 120, -70)])
def test_azimuths_are_compass_bearings(crs, lon, lat):
    """Ridges that run along 45°, on ground that rises to 135°."""
    grid = grid_around(crs, lon, lat)
    random = np.random.default_rng(1)
    bearing = random.uniform(0, 360, 400)
    metres = 2000 * np.sqrt(random.uniform(0, 1, 400))
    places = Geod(ellps="WGS84").fwd(np.full(400, lon), np.full(400, lat), bearing, metres)[:2]
    xy = np.column_stack(grid.frame.project(WGS84, *places))
    values = metres * np.cos(np.radians(bearing - 135)) / 1000
    exploration = explore(SimpleNamespace(xy=xy, values=values, raw=values), np.empty((400, 0)), grid)
    assert min(exploration.directions, key=lambda azimuth: exploration.directions[azimuth].gamma.mean()) == 45
    assert float(re.search(r"azimuth (\d+)", " ".join(map(str, exploration.statistics)))[1]) == pytest.approx(
        135, abs=6
    )
