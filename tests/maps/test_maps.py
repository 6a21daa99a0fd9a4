"""The rasters and tables of a run, and the rules by which points enter a map."""

import subprocess
import sys

import numpy as np
import pytest
import rasterio
from support import csv_rows, query, write_project

from soilbook.cli.runs import run_project
from soilbook.config.errors import SoilbookError
from soilbook.model.core import grid
from soilbook.model.core.scores import RECIPE_SCHEMES

MAP = '[[maps]]\nproperty = "p2o5_mg_100g"\ntransform = "log"\nmethods = ["idw", "ok", "lr"]\n'


def bands(folder, method):
    with rasterio.open(folder / f"out/maps/p2o5_mg_100g_surface_{method}.tif") as file:
        return file.read()


def edit_config(project, old, new):
    path = project / "soilbook.toml"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def sheet_of_points(values):
    """The text of a sheet that has the values in the middles of random cells, and those places."""
    xy = np.random.default_rng(1).integers(0, 50, (len(values), 2)) * 100 + [6_590_050, 4_700_050]
    rows = [f"{number}|{x}|{y}|{value}\n" for number, ((x, y), value) in enumerate(zip(xy, values))]
    return "Profile|x|y|P2O5\n" + "".join(rows), xy


def test_rasters(demo):
    with rasterio.open(demo[0] / "out/maps/p2o5_mg_100g_surface_uk.tif") as file:
        assert file.descriptions == ("prediction", "mean", "sd", "p05", "p95")
        assert file.units[0] == "mg/100 g"
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert file.tags()["data"] == "synthetic"
        assert "TOWGS84" in file.crs.to_wkt()
        median, _, sd, low, high = file.read()
    assert ((low > 0) & (low < median) & (median < high) & (sd > 0)).all()
    assert len(bands(demo[0], "idw")) == 1


def test_tables(demo):
    scores = csv_rows((demo[0] / "out/validation/scores.csv").read_text("utf-8"))
    assert [(line["method"], line["scheme"]) for line in scores] == [
        (method, scheme) for method in ("idw", "ok", "lr", "uk", "rnd") for scheme in RECIPE_SCHEMES
    ] + [(method, scheme) for scheme in ("refit_kfold", "refit_spatial") for method in ("idw", "ok", "lr", "uk")]
    r2 = {line["method"]: float(line["r2"]) for line in scores if line["scheme"] == "loo"}
    assert r2["rnd"] < -0.5 < 0.2 < r2["lr"] < r2["uk"]
    lines = [
        line
        for line in csv_rows((demo[0] / "out/validation/predictions.csv").read_text("utf-8"))
        if (line["method"], line["scheme"]) == ("uk", "loo")
    ]
    observed, predicted = (np.array([float(line[name]) for line in lines]) for name in ("observed", "predicted"))
    assert 1 - np.mean((observed - predicted) ** 2) / observed.var() == pytest.approx(r2["uk"])
    assert (demo[0] / "out/validation/scores.tex").read_text("utf-8").count("\\begin{table}") == 8


def test_the_rules_for_points_are_followed_and_counted(tmp_path):
    sheet, xy = sheet_of_points([*range(2, 22), 0, "<1", "trace"])
    sheet += f"twin|{xy[0, 0]}|{xy[0, 1]}|8\nfar|6599000|4700050|5"
    run_project(
        write_project(
            tmp_path,
            {"a/a.xlsx": sheet},
            "[area]\nbounds = [6590000, 4700000, 6595000, 4705000]\ncell_size = 100\n" + MAP,
        )
    )
    for method in ("idw", "ok"):
        at_points = bands(tmp_path, method)[0][(4_705_000 - xy[:, 1]) // 100, (xy[:, 0] - 6_590_000) // 100]
        assert at_points[[0, 5, 21]] == pytest.approx([4, 7, 0.5], rel=1e-5)
    codes = dict(query(tmp_path / "out/soil.sqlite", "SELECT code, message FROM findings"))
    assert "far lies outside" in codes["point_left_out"]
    assert "lr" in codes["method_skipped"]
    report = (tmp_path / "out/report.html").read_text("utf-8")
    for rule, count in (
        ("no logarithm: left out", 1),
        ("half the limit", 1),
        ("with no number: left out", 1),
        ("on the modelling scale", 2),
    ):
        assert f'{rule}</td><td class="number">{count}<' in report


@pytest.mark.parametrize(("values", "words"), [([1, 2, 3], "has 3 usable points"), ([4] * 15, "have the value 4")])
def test_too_few_or_constant(tmp_path, values, words):
    with pytest.raises(SoilbookError, match=words):
        run_project(write_project(tmp_path, {"a/a.xlsx": sheet_of_points(values)[0]}, MAP))


@pytest.mark.slow
def test_points_on_nodata_are_listed(project):
    with rasterio.open(project / "landsat/red.tif", "r+") as file:
        values = file.read()
        values[:, :60] = 0
        file.write(values)
    edit_config(project, "[area]", "band_nodata = 0\n[area]")
    run_project(project)
    counts = dict(query(project / "out/soil.sqlite", "SELECT method, n FROM scores WHERE scheme = 'loo'"))
    ((listed,),) = query(project / "out/soil.sqlite", "SELECT count(*) FROM findings WHERE code = 'point_left_out'")
    assert counts["ok"] - counts["uk"] == listed > 10
    assert np.isnan(bands(project, "uk")[:, 0]).all()
    assert not np.isnan(bands(project, "ok")).any()


@pytest.mark.slow
def test_pykrige_makes_the_same_maps(demo, project):
    edit_config(project, "transform", 'engine = "pykrige"\ntransform')
    run_project(project)
    assert "By PyKrige" in (project / "out/report.html").read_text("utf-8")
    for method in ("ok", "uk"):
        np.testing.assert_allclose(bands(project, method), bands(demo[0], method), rtol=1e-5)


RUN_AND_LIST_MODULES = """
import sys
from pathlib import Path
from soilbook.cli.runs import run_project

print(run_project(Path(sys.argv[1])))
print(*sys.modules)
"""


def test_a_run_that_keeps_its_maps_writes_the_report_without_the_slow_libraries(project):
    report = (project / "out/report.html").read_bytes()
    (project / "out/report.html").unlink()
    printed = subprocess.check_output([sys.executable, "-X", "utf8", "-c", RUN_AND_LIST_MODULES, project]).decode()
    assert "0 made anew" in printed
    assert set(printed.split()) & {"numba", "matplotlib", "sklearn", "pandas"} == set()
    assert (project / "out/report.html").read_bytes() == report


@pytest.mark.slow
def test_tiles_and_cores_change_nothing(demo, project, monkeypatch):
    monkeypatch.setattr(grid, "TILE", 64)
    run_project(project, force=True, jobs=1)
    np.testing.assert_allclose(bands(project, "ok"), bands(demo[0], "ok"), rtol=1e-6)
    np.testing.assert_allclose(bands(project, "uk"), bands(demo[0], "uk"), rtol=5e-3)
