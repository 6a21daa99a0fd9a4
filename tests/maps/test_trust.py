"""Whole runs on synthetic fields, whose truth is known."""

import geopandas
import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter
from support import ORIGIN, bands, cli, csv_rows, field, query, save_raster, survey

from soilbook import SoilbookError
from soilbook.config.stages import Stage
from soilbook.model import Auto, Variogram
from soilbook.model.methods.registry import METHODS
from soilbook.model.validation.folds import draw_design, held_out_distances

XY, FIELD = field(Variogram("exponential", 0.1, 0.9, 2500), 160, 1)
RAIN = gaussian_filter(np.random.default_rng(2).normal(size=(100, 100)), 2).astype("float32") * 7
AREA = f"[area]\ncell_size = 100\nbounds = {[*ORIGIN.tolist(), *(ORIGIN + 10_000).tolist()]}\n"
COVARIATES = '[covariates]\nlayers = ["rain.tif"]\n'
HUMUS = '[[maps]]\nproperty = "humus_pct"\n'


def rain_at(xy):
    return RAIN[99 - (xy[:, 1] // 100).astype(int), (xy[:, 0] // 100).astype(int)]


@pytest.fixture
def folder(tmp_path):
    save_raster(tmp_path / "rain.tif", RAIN, 100)
    return tmp_path


def scores(out, scheme, *names):
    return {
        line[0]: line[1:]
        for line in query(
            out / "soil.sqlite", f"SELECT method, {', '.join(names)} FROM scores WHERE scheme = ?", scheme
        )
    }


def findings(out, code):
    return query(out / "soil.sqlite", "SELECT cell, message FROM findings WHERE code = ?", code)


def save_halves(path, **columns):
    """The western half of the area, and the eastern one too if the columns have two values."""
    halves = [
        shapely.box(*ORIGIN + np.array([west, 0]), *ORIGIN + np.array([west + 5000, 10_000])) for west in (0, 5000)
    ]
    geopandas.GeoDataFrame(columns, geometry=halves[: len(next(iter(columns.values())))], crs="EPSG:8678").to_file(path)


@pytest.mark.slow
def test_shuffled_values_score_nothing_and_the_map_is_advised_against(folder):
    values = np.random.default_rng(3).permutation(np.exp(FIELD))
    out = survey(
        folder,
        XY,
        {"Humus": values},
        AREA + COVARIATES + HUMUS + 'transform = "normal-score"\nmethods = ["auto", "ok", "uk"]',
    )
    for scheme in ("refit_kfold", "refit_spatial"):
        assert [r2 for (r2,) in scores(out, scheme, "r2").values()] == pytest.approx([-0.05] * 3, abs=0.09)
    assert "This map should not be used." in (out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_auto_uses_a_covariate_covers_nine_in_ten_and_does_without_it_where_there_is_none():
    xy, values = field(Variogram("exponential", 0.1, 0.5, 1500), 1500, 4)
    drift = rain_at(xy)[:, None].astype(float)
    values += np.abs(drift[:, 0])
    drift[::50] = np.nan
    estimate = Auto().fit(xy[:500], values[:500], drift[:500]).estimate(xy[500:], drift[500:])
    without_covariate = Auto().fit(xy[:500], values[:500]).predict(xy[500:])[0]
    assert np.mean((estimate.mean - values[500:]) ** 2) < 0.75 * np.mean((without_covariate - values[500:]) ** 2)
    low, high = estimate.interval()
    assert (np.mean(values[500:] < low), np.mean(values[500:] > high)) == pytest.approx((0.05, 0.05), abs=0.025)


def test_a_planted_outlier_leads_to_its_cell(folder):
    values = 8 + FIELD
    out = survey(folder, XY, {"Humus": values}, AREA + HUMUS + 'methods = ["ok"]', until=Stage.model)
    assert findings(out, "suspect_value") == []
    values[40] *= 2
    out = survey(folder, XY, {"Humus": values}, AREA + HUMUS + 'methods = ["ok"]', until=Stage.model)
    assert [cell for cell, _ in findings(out, "suspect_value")] == ["D42"]


def test_a_planted_shift_is_found_there_only_and_applied_on_request(folder):
    xy = XY * 0.8 + 1000
    east = xy[:, 0] > 6000
    columns = {
        "Humus": 9 + FIELD + rain_at(xy),
        "Section": np.where(east, "East", np.where(xy[:, 1] > 5000, "North", "South")),
    }
    config = AREA + COVARIATES + HUMUS + 'methods = ["uk"]\n'
    assert findings(survey(folder, xy, columns, config, until=Stage.model), "section_shifted") == []
    out = survey(folder, xy + np.outer(east, [300, -200]), columns, config, until=Stage.model)
    (row,) = (
        row
        for row in csv_rows((out / "tables/humus_pct_surface_sheet_shifts.csv").read_text("utf-8-sig"))
        if row["Shifted"] == "yes"
    )
    assert row["Section"] == "East"
    assert [int(row["East (m)"]), int(row["North (m)"])] == pytest.approx([-300, 200], abs=50)
    before = scores(out, "refit_kfold", "r2")["uk"][0]
    survey(folder, xy + np.outer(east, [300, -200]), columns, config + 'sheet_shifts = "apply"', until=Stage.model)
    assert scores(out, "refit_kfold", "r2")["uk"][0] > before + 0.1


def test_spatial_folds_lie_as_far_off_as_the_cells_and_copies_share_a_fold():
    random = np.random.default_rng(5)
    xy = np.repeat(random.uniform(0, 10_000, (15, 2)), 10, axis=0) + random.normal(0, 60, (150, 2))
    xy = np.vstack([xy, xy[:20] + 1])
    cells = random.uniform(0, 10_000, (500, 2))
    refits = draw_design(xy, raw=xy[:, 0], values=xy[:, 0], cells=cells, seed=1).refits
    near, far = (np.median(held_out_distances(xy, folds)) for folds in refits.values())
    assert 700 < near < 2500  # such tight clusters leave random folds whole too
    assert 700 < far < 2500
    assert all((folds[:20] == folds[150:]).all() for folds in refits.values())


def test_spatial_folds_lie_farther_off_than_random_ones_where_pits_crowd():
    random = np.random.default_rng(5)
    xy = np.repeat(random.uniform(0, 10_000, (8, 2)), 60, axis=0) + random.normal(0, 200, (480, 2))
    cells = random.uniform(0, 10_000, (500, 2))
    refits = draw_design(xy, raw=xy[:, 0], values=xy[:, 0], cells=cells, seed=1).refits
    near, far = (np.median(held_out_distances(xy, folds)) for folds in refits.values())
    assert near < 200 < 700 < far


@pytest.mark.parametrize("transform", ["none", "box-cox"])
def test_nothing_of_a_test_set_reaches_its_predictions(folder, transform):
    (folder / "folds.csv").write_text("Label;Fold\n" + "".join(f"P{n};test\n" for n in range(30)))
    config = AREA + HUMUS + f'methods = ["ok"]\nfolds = "folds.csv"\ntransform = "{transform}"'
    predictions = []
    for values in (6 + FIELD, 6 + np.r_[FIELD[29::-1], FIELD[30:]]):
        out = survey(folder, XY, {"Humus": values}, config, until=Stage.model)
        rows = csv_rows((out / "validation/predictions.csv").read_text())
        predictions.append(
            {row["label"]: float(row["predicted_value"]) for row in rows if row["scheme"] == "refit_user"}
        )
    assert len(predictions[0]) == 30
    assert predictions[0] == pytest.approx(predictions[1], abs=1e-6)


@pytest.mark.slow
def test_masks_chances_classes_and_plans(folder):
    save_halves(folder / "lake.gpkg", name=["lake"])
    keep = rain_at(XY) < 0.8
    settings = (
        'methods = ["uk"]\ntransform = "log"\ndetection_limit = 0.5\nthresholds = [2]\nclasses = [1, 3]\n'
        "new_sites = 3\nwanted_error = 0.7"
    )
    out = survey(
        folder, XY[keep], {"Humus": np.exp(FIELD[keep])}, f'{AREA}mask = "lake.gpkg"\n{COVARIATES}{HUMUS}{settings}'
    )
    east = {name: values[:, 50:] for name, values in bands(out / "maps/humus_pct_surface_uk.tif").items()}
    assert np.isnan(bands(out / "maps/humus_pct_surface_uk.tif")["prediction"][:, :50]).all()
    assert ((east["p_below_2"] > 0.95) == (east["p95"] < 2)).all()
    assert ((east["p_below_2"] > 0.5) == (east["prediction"] < 2)).all()
    assert (east["class"] == np.digitize(east["prediction"], [1, 3]) + 1).all()
    assert 0.3 < scores(out, "refit_kfold", "kappa")["uk"][0] < 1
    outside = bands(out / "trust/humus_pct_surface_extrapolation.tif")["outside"][:, 50:]
    rain = RAIN[:, 50:]
    assert outside[rain > 1].all()
    assert not outside[np.abs(rain) < 0.5].any()
    sites = csv_rows((out / "tables/humus_pct_surface_new_sites.csv").read_text("utf-8-sig"))
    assert [int(site["x"]) > ORIGIN[0] + 5000 for site in sites[1:]] == [True] * 3
    assert "needs a pit every" in (out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_fractions_make_a_hundred_and_classes_get_chances(folder):
    save_halves(folder / "old.gpkg", unit=["rendzina", "smonica"])
    clay = 30 + 8 * FIELD
    silt = np.random.default_rng(6).uniform(10, 30, len(XY))
    columns = {
        "Clay": clay,
        "Silt": silt,
        "Sand": 100 - clay - silt,
        "Tip": np.where(XY[:, 0] < 5000, "Crnica", "Gajnjača"),
    }
    maps = '[[maps]]\nproperty = ["texture", "Tip"]\nmethods = ["uk"]\ntransform = "log"'
    out = survey(folder, XY, columns, AREA + '[covariates]\nlayers = [{ path = "old.gpkg", field = "unit" }]\n' + maps)
    parts = [bands(out / f"maps/usda_{name}_pct_surface_uk.tif") for name in ("sand", "silt", "clay")]
    for band in ("prediction", "mean"):
        np.testing.assert_allclose(sum(part[band] for part in parts), 100, atol=1e-3)
    types = bands(out / "maps/Tip_surface_forest.tif")
    assert (types["class"] == np.repeat([1, 2], 50)).mean() > 0.98
    np.testing.assert_allclose(types["p_1_Crnica"] + types["p_2_Gajnjača"], 1, atol=1e-6)
    assert float(csv_rows((out / "validation/classes.csv").read_text())[0]["kappa"]) > 0.95


@pytest.mark.slow
def test_every_method_runs_from_a_project_file_into_one_table(folder):
    save_halves(folder / "zones.gpkg", mean=[2.0, 9.0])
    settings = (
        f'methods = {list(METHODS)}\nzones = {{ path = "zones.gpkg", field = "mean" }}\nsimulations = 10\n'
        'sectors = 4\npower = "auto"'
    )
    out = survey(
        folder,
        XY[:45],
        {"Humus": 6 + FIELD[:45], "pH H2O": 6 + FIELD[:45] / 3 + rain_at(XY[:45]) / 9},
        AREA + COVARIATES + HUMUS + settings,
    )
    counts = scores(out, "refit_kfold", "n")
    assert {name for name in METHODS if counts.get(name) != (45,)} == {"tin", "natural_neighbour", "pycnophylactic"}
    assert 25 < counts["tin"][0] < 45
    maps = {name: bands(out / f"maps/humus_pct_surface_{name}.tif")["prediction"] for name in METHODS}
    assert {name for name, values in maps.items() if np.isnan(values).any()} == {"tin", "natural_neighbour"}
    assert [half.mean() for half in np.hsplit(maps["pycnophylactic"], 2)] == pytest.approx([2, 9], rel=1e-5)


def test_a_method_says_before_it_starts_that_it_cannot(folder):
    xy = np.random.default_rng(7).uniform(0, 10_000, (1100, 2))
    tasks = []
    with pytest.raises(SoilbookError, match="probability takes at most 1,000"):
        survey(
            folder,
            xy,
            {"Humus": xy[:, 0] / 1000},
            HUMUS + 'methods = ["ok", "probability"]',
            progress=lambda task, *_: tasks.append(task),
        )
    assert not any(task.startswith("Validating") for task in tasks)


def test_explore_says_that_clustered_pits_flatter_a_map(folder):
    survey(folder, XY / 4, {"Humus": 6 + FIELD}, AREA + HUMUS, until=Stage.ingest)
    result = cli("explore", folder)
    assert "random folds will flatter the map" in result.stdout
    assert (folder / "out/explore/explore.html").read_text("utf-8").count("<img") == 3
