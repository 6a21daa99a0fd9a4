"""Rasters and polygon layers, from the project file to the maps and the findings."""

import json
import shutil

import numpy as np
import pyogrio
import pytest
import shapely
from support import ORIGIN, bands, query, save_raster, survey

from soilbook.cli.runs import run_project
from soilbook.config.errors import SoilbookError
from soilbook.config.stages import Stage

XY = np.random.default_rng(1).uniform(20, 1980, (40, 2))
EASTING = np.tile(np.arange(50, 2000, 100, dtype="float32"), (20, 1))
AREA = f"[area]\ncell_size = 100\nbounds = {[*ORIGIN.tolist(), *(ORIGIN + 2000).tolist()]}\n"
PH = 5 + XY[:, 0] / 1000


def map_ph(folder, config, method="lr", map_settings="", **options):
    map_entry = f'\n[[maps]]\nproperty = "ph_h2o"\nmethods = ["{method}"]\n{map_settings}'
    return survey(folder, XY, {"pH": PH.round(2).tolist()}, AREA + config + map_entry, jobs=1, **options)


def messages(out, code):
    return [message for (message,) in query(out / "soil.sqlite", "SELECT message FROM finding WHERE code = ?", code)]


def save_layers(path):
    """A lake of 16 cells, and a district in two halves."""
    layers = {"lake": [(0, 0, 400, 400)], "district": [(0, 0, 1000, 2000), (1000, 0, 2000, 2000)]}
    for name, boxes in layers.items():
        shapes = shapely.to_wkb(shapely.box(*(np.array(boxes) + np.tile(ORIGIN, 2)).T))
        means = np.array([5.5, 6.5][: len(boxes)])
        options = {"layer": name, "geometry_type": "Polygon", "crs": "EPSG:8678", "append": path.exists()}
        pyogrio.raw.write(path, shapes, [means], ["mean"], **options)


def test_a_small_gap_is_mapped_marked_and_reported_also_from_the_cache(tmp_path):
    gap = np.zeros((20, 20), bool)
    gap[8:10, 8:10] = True
    save_raster(tmp_path / "rain.tif", np.where(gap, np.nan, EASTING), 100)
    out = map_ph(tmp_path, '[covariates]\nlayers = ["rain.tif"]')
    np.testing.assert_allclose(bands(out / "maps/ph_h2o_surface_lr.tif")["mean"], 5 + EASTING / 1000, atol=0.08)
    np.testing.assert_array_equal(bands(out / "trust/ph_h2o_surface_filled.tif")["filled"], gap)
    with (tmp_path / "soilbook.toml").open("a") as file:
        file.write("\n# a comment changes no map")
    assert "0 made anew" in str(run_project(tmp_path, jobs=1))
    assert [message[:7] for message in messages(out, "covariate_gaps_filled")] == ["4 cells"]


def test_a_new_cloud_mask_makes_the_model_anew(tmp_path):
    scene = "LC08_L2SP_186031_20200712_20200916_02_T1"
    save_raster(tmp_path / f"{scene}_SR_B4.TIF", (EASTING + 9000).astype("uint16"), 100)
    out = map_ph(tmp_path, '[covariates]\nbands = "*_B4.TIF"', until=Stage.model)
    assert messages(out, "point_left_out") == []
    save_raster(tmp_path / f"{scene}_QA_PIXEL.TIF", np.where(EASTING < 600, 22_280, 21_824).astype("uint16"), 100)
    run_project(tmp_path, until=Stage.model, jobs=1)
    assert len(messages(out, "point_left_out")) == (XY[:, 0] < 600).sum()


def test_each_use_of_a_vector_file_can_name_its_layer_in_any_folder(tmp_path):
    save_layers(tmp_path / "land.gpkg")
    folder = tmp_path / "soil [2020] #1"
    folder.mkdir()
    shutil.move(tmp_path / "land.gpkg", folder)
    save_raster(folder / "rain.tif", EASTING, 100)
    district = 'path = "land.gpkg", layer = "district"'
    config = (
        f'boundary = {{ {district} }}\nmask = {{ path = "land.gpkg", layer = "lake" }}\n'
        f'[covariates]\nlayers = ["*.tif", {{ {district}, field = "mean" }}]'
    )
    out = map_ph(folder, config, method="pycnophylactic", map_settings=f'zones = {{ {district}, field = "mean" }}')
    mean = bands(out / "maps/ph_h2o_surface_pycnophylactic.tif")["prediction"]
    assert np.isnan(mean).sum() == 16
    assert mean[:, 10:].mean() == pytest.approx(6.5, abs=0.02)
    assert messages(out, "layer_not_named") == []
    assert len(list(out.glob("maps/*_isolines.gpkg"))) == 1


def test_layers_are_read_from_a_folder_with_an_exclamation_mark(tmp_path):
    save_layers(tmp_path / "land.gpkg")
    folder = tmp_path / "new!"
    folder.mkdir()
    shutil.move(tmp_path / "land.gpkg", folder)
    save_raster(folder / "rain.tif", EASTING, 100)
    config = 'boundary = { path = "land.gpkg", layer = "district" }\n[covariates]\nlayers = "*.tif"'
    out = map_ph(folder, config)
    assert len(list(out.glob("maps/*_isolines.gpkg"))) == 1
    assert min(r2 for (r2,) in query(out / "soil.sqlite", "SELECT r2 FROM score WHERE method = 'lr'")) > 0.99


def test_layers_that_are_not_named_are_listed(tmp_path):
    save_layers(tmp_path / "land.gpkg")
    [message] = messages(map_ph(tmp_path, 'mask = "land.gpkg"', method="idw", until=Stage.model), "layer_not_named")
    assert 'lake, district, and "lake" is used' in message
    with pytest.raises(SoilbookError, match='no layer "sea"; its layers are lake, district'):
        map_ph(tmp_path, 'mask = { path = "land.gpkg", layer = "sea" }', method="idw")


@pytest.mark.parametrize(
    "config",
    ['boundary = "a.geojson"', 'mask = "a.geojson"', '[covariates]\nlayers = { path = "a.geojson", field = "n" }'],
)
def test_geojson_in_metres_is_refused_with_a_remedy(tmp_path, config):
    geometry = shapely.box(*ORIGIN, *ORIGIN + 2000).__geo_interface__
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "Feature", "properties": {"n": 1}, "geometry": geometry}))
    with pytest.raises(SoilbookError, match=r"a\.geojson should be in degrees.*Assign its true CRS"):
        map_ph(tmp_path, config)
