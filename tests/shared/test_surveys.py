"""Whole runs on the Macedonian survey and on the notebook archive."""

import subprocess
import sys

import geopandas
import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from support import DATA, SHARED, needs_shared, query

from soilbook.cli.runs import run_project
from soilbook.db.export import export

pytestmark = [needs_shared, pytest.mark.slow]


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    out = tmp_path_factory.mktemp("country")
    run_project(DATA / "macedonia", out)
    return out


def test_scores_are_as_good_as_gstats(country):
    r2 = dict(query(country / "soil.sqlite", "SELECT method, r2 FROM scores WHERE scheme = 'kfold'"))
    for method, by_gstat in {"idw": 0.230, "lr": 0.045, "ok": 0.268, "uk": 0.257}.items():
        assert r2[method] > by_gstat - 0.02


def test_the_real_faults_are_reported(country):
    def count(condition):
        return query(country / "soil.sqlite", f"SELECT count(*) FROM findings WHERE {condition}")[0][0]

    assert count("code IN ('horizon_repeated', 'horizon_conflict')") >= 64
    assert count("code = 'horizon_conflict' AND message LIKE '%p2o5%'") >= 9
    assert count("code = 'depth_overlap'") >= 21
    for words in (
        "Humus 306",
        "pH in % 39.09",
        "pH in % 0.22",
        "exchange capacity: 0",
        "exactly 1 in 1,698",
        "not in the coordinate table",
        "outside the boundary",
        "P₂O₅ is 0 in",
    ):
        assert count(f"message LIKE '%{words}%'"), words


def test_the_outputs_alone_lead_to_where_the_pinned_shift_does(country):
    sites = geopandas.read_file(export(country) / "soil.gpkg", layer="profiles").dropna(subset="x")
    on_datum = Transformer.from_crs("EPSG:6204", "EPSG:3906", always_xy=True).transform(sites.x, sites.y)
    lat, lon = Transformer.from_pipeline("EPSG:3962").transform(*on_datum[::-1])
    with rasterio.open(country / "maps/p2o5_mg_100g_surface_ok.tif") as file:
        for crs in (sites.crs, file.crs.to_wkt()):
            found = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(sites.x, sites.y)
            assert np.hypot((found[0] - lon) * 83_000, (found[1] - lat) * 111_000).max() < 1


def test_one_sheet(tmp_path):
    run_project(DATA / "macedonia/one-sheet.toml", tmp_path)
    assert len(list((tmp_path / "maps").glob("*.tif"))) == len(list((tmp_path / "maps").glob("*.png"))) == 4


def test_the_notebook_archive(tmp_path):
    run_project(DATA / "notebooks", tmp_path)
    result = subprocess.run(
        [sys.executable, SHARED / "tools/score_archive.py", DATA / "notebooks", tmp_path / "soil.sqlite"],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout
