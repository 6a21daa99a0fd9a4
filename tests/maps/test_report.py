"""The report in a browser, and the files for other programs."""

import shutil
import zipfile
from xml.etree import ElementTree

import geopandas
import numpy as np
import pytest
import rasterio
from playwright.sync_api import expect
from pyproj import Transformer
from support import ORIGIN, query, survey, write_project

from soilbook.cli.runs import run_project
from soilbook.db.export import export

STEM = "out/maps/p2o5_mg_100g_surface"


def open_alone(page, report, tmp_path):
    """Alone in a folder, as from a mail, and with the network off."""
    page.context.set_offline(True)
    page.goto(shutil.copyfile(report, tmp_path / "attachment.html").as_uri())
    page.wait_for_selector("#map[data-ready]")


@pytest.mark.parametrize("width", [1440, 375])
def test_layers_are_switched_and_a_profile_leads_to_its_cell(demo, page, tmp_path, width):
    label, x, y, file, cell, number = query(
        demo[0] / "out/soil.sqlite",
        "SELECT label, x, y, file, cell, page FROM provenance JOIN profiles USING (profile_id) WHERE used AND x "
        "AND field = 'p2o5_mg_100g' AND label IN (SELECT label FROM profiles GROUP BY 1 HAVING count(*) = 1)",
    )[0]
    page.set_viewport_size({"width": width, "height": 800})
    open_alone(page, demo[0] / "out/report.html", tmp_path)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_label("Find a profile").fill(label)
    page.keyboard.press("Enter")  # it is now in the middle of the map
    page.evaluate("document.getElementById('profile').replaceChildren()")
    page.locator("#map").click()
    expect(page.locator("#profile h3")).to_have_text(label)
    table = page.locator("#profile table").filter(has=page.get_by_text(cell, exact=True)).filter(has_text="P₂O₅")
    expect(table.locator("caption")).to_contain_text(f"{file.rpartition('/')[2]}, page {number}")
    for method, title, band in (("lr", "Linear regression", "prediction"), ("ok", "Ordinary kriging", "interval")):
        before = page.locator("#map img").get_attribute("src")
        page.get_by_label("Method").first.select_option(title)
        page.get_by_label("Show").select_option(band)
        expect(page.locator("#map img")).not_to_have_attribute("src", before)
        expect(page.locator("#caption")).to_contain_text(band)
        page.locator("#map").hover(position={"x": 60, "y": 120})
        value, *_, x, y = page.locator("#reading").inner_text().translate(str.maketrans("(,)", "   ")).split()
        with rasterio.open(demo[0] / f"{STEM}_{method}.tif") as raster:
            near = np.array([*raster.sample([(int(x) + a, int(y) + b) for a in (-1, 1) for b in (-1, 1)])])
        truth = near[:, 0] if band == "prediction" else near[:, 4] - near[:, 3]
        assert np.abs(float(value) / truth - 1).min() < 0.01


def test_a_profile_lands_in_the_same_place_in_every_file(project):
    sites = geopandas.read_file(export(project / "out") / "soil.gpkg", layer="profiles").dropna(subset="x")
    marks = geopandas.read_file(project / f"{STEM}_earth.kmz", layer="Profiles").drop_duplicates("Name", keep=False)
    site = sites.drop_duplicates("label", keep=False).merge(marks[["Name"]], left_on="label", right_on="Name").iloc[:1]
    lon, lat = marks.set_index("Name").geometry[site.label.item()].coords[0][:2]
    assert site.to_crs(4326).geometry.item().coords[0] == pytest.approx((lon, lat), abs=1e-6)
    lines = geopandas.read_file(project / f"{STEM}_isolines.gpkg")
    with rasterio.open(project / f"{STEM}_uk.tif") as raster:
        for crs in (raster.crs.to_wkt(), lines.crs):
            assert Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat) == pytest.approx(
                (site.x.item(), site.y.item()), abs=0.1
            )
        middles = lines.interpolate(0.5, normalized=True).get_coordinates().to_numpy()
        assert np.median([value[0] for value in raster.sample(middles)] / lines["value"]) == pytest.approx(1, abs=0.1)
        middle = Transformer.from_crs(raster.crs.to_wkt(), 4326, always_xy=True).transform(
            *np.reshape(raster.bounds, (2, 2)).mean(axis=0)
        )
    with rasterio.Env() as environment:
        assert "KMLSUPEROVERLAY" in environment.drivers()
    with rasterio.open(project / f"{STEM}_earth.kmz") as overlay:
        assert np.reshape(overlay.bounds, (2, 2)).mean(axis=0) == pytest.approx(middle, abs=2e-4)
    stops = [float(item.get("value")) for item in ElementTree.parse(project / f"{STEM}_uk.qml").iter("item")]
    assert stops == sorted(set(stops))


def test_typed_text_stays_text_in_the_report_and_the_kmz(page, tmp_path):
    label = '</script><img src=x onerror="window.run=1">Ђ'
    random = np.random.default_rng(1)
    rows = [[f"{label}{n}", *(ORIGIN + random.uniform(0, 5000, 2)).tolist(), random.uniform(1, 5)] for n in range(30)]
    config = '[[maps]]\nproperty = "<b>Zn"\nmethods = ["idw"]'
    run_project(write_project(tmp_path, {"a/b&c.xlsx": [["Profile", "x", "y", "<b>Zn"], *rows]}, config))
    open_alone(page, tmp_path / "out/report.html", tmp_path)
    page.get_by_label("Find a profile").fill(f"{label}3")
    page.keyboard.press("Enter")
    expect(page.locator("#profile")).to_contain_text(f"{label}3")
    expect(page.locator("#profile td").first).to_have_text("<b>Zn")
    assert page.evaluate("window.run") is None
    with zipfile.ZipFile(next(tmp_path.glob("out/maps/*.kmz"))) as archive:
        assert f"{label}3" in ElementTree.fromstring(archive.read("doc.kml")).itertext()


@pytest.mark.slow
def test_extras_are_made_on_request(demo, tmp_path):
    xy = np.random.default_rng(2).uniform(0, 5000, (30, 2))
    out = survey(
        tmp_path,
        xy,
        {"Humus": xy[:, 0] / 1000},
        '[[maps]]\nproperty = "humus_pct"\nmethods = ["idw"]\nextras = ["pdf", "svg", "views"]',
    )
    assert (out / "figures/humus_pct_surface_plate.pdf").read_bytes().startswith(b"%PDF")
    assert ElementTree.parse(out / "maps/humus_pct_surface_idw.svg").getroot().tag.endswith("svg")
    assert (out / "figures/humus_pct_surface_views.png").exists()
    assert not [path for pattern in ("*.pdf", "*.svg", "*views*") for path in demo[0].rglob(pattern)]
