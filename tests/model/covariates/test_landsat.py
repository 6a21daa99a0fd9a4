"""Landsat products are scaled, masked and joined, and give spectral indices. The scenes are synthetic."""

import numpy as np
import pytest
from support import ORIGIN, save_raster

from soilbook.config.crs.frame import Frame
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.covariates.layers import LayerSource
from soilbook.model.covariates.stack import CovariateStack

GRID = Grid(Frame("EPSG:8678"), west=float(ORIGIN[0]), north=float(ORIGIN[1] + 600), cell_size=30, width=20, height=20)
WHOLE = Tile(0, 0, 20, 20)
SCENE = "LC08_L2SP_186031_20200712_20200916_02_T1"
CLEAR = 21_824  # codes of QA_PIXEL
CLOUD = 22_280


def stack_of_bands(folder, scales=None):
    return CovariateStack(GRID, dem=[], bands=sorted(folder.iterdir()), band_nodata=None, scales=scales)


@pytest.mark.parametrize(("product", "red", "nir"), [("LT05_L2SP", 3, 4), ("LC08_L2SP", 4, 5)])
def test_a_product_is_scaled_and_masked_and_gives_its_ndvi(tmp_path, product, red, nir):
    scene = f"{product}_186031_19900712_20200916_02_T1"
    red_band = np.full((20, 20), 10_000, "uint16")
    nir_band = np.full((20, 20), 20_000, "uint16")
    quality = np.full((20, 20), CLEAR, "uint16")
    quality[5, 5] = CLOUD
    red_band[5, 5] = 50_000
    red_band[9, 9] = 0  # fill
    layers = {f"SR_B{red}": red_band, f"SR_B{nir}": nir_band, "QA_PIXEL": quality}
    for name, values in layers.items():
        save_raster(tmp_path / f"{scene}_{name}.TIF", values, 30)
    stack = stack_of_bands(tmp_path, scales=[])
    assert (len(stack.names), stack.further) == (2, (f"NDVI {scene}",))
    values = stack.read(WHOLE)
    assert np.argwhere(np.isnan(values[2])).tolist() == [[5, 5], [9, 9]]
    assert values[:, 5, 6] == pytest.approx([0.075, 0.35, 0.275 / 0.425], rel=1e-5)


def test_terrain_at_a_scale_is_the_same_in_any_tile_and_classes_are_never_mixed(tmp_path):
    random = np.random.default_rng(1)
    save_raster(tmp_path / "dem.tif", random.uniform(0, 50, (20, 20)).astype("float32"), 30)
    save_raster(tmp_path / "cover.tif", random.choice([10, 80], (60, 60)).astype("uint8"), 10)
    land_cover = LayerSource("cover", tmp_path / "cover.tif", categorical=True)
    stack = CovariateStack(
        GRID, dem=[tmp_path / "dem.tif"], bands=[], band_nodata=None, layers=(land_cover,), scales=[90]
    )
    np.testing.assert_allclose(stack.read(Tile(8, 6, 5, 5)), stack.read(WHOLE)[:, 6:11, 8:13], atol=1e-4)
    assert set(stack.read(WHOLE)[-1].ravel()) == {10, 80}


@pytest.mark.parametrize("name", ["{scene}_{band}_clip.tif", "clip_{scene}_{band}.tif", "{scene}_{band} (1).TIF"])
def test_bands_that_a_gis_renamed_are_scaled_and_masked(tmp_path, name):
    quality = np.full((20, 20), CLEAR, "uint16")
    quality[5, 5] = CLOUD
    for band, values in {"SR_B4": np.full_like(quality, 10_000), "QA_PIXEL": quality}.items():
        save_raster(tmp_path / name.format(scene=SCENE, band=band), values, 30)
    values = stack_of_bands(tmp_path).read(WHOLE)
    np.testing.assert_allclose(values, [np.where(quality == CLEAR, 0.075, np.nan)], rtol=1e-5)


@pytest.mark.parametrize("neighbour", ["186032_20200712", "185031_20200721"])
def test_neighbouring_scenes_form_a_mosaic(tmp_path, neighbour):
    columns = np.tile(np.arange(20), (20, 1))
    for scene, has_data in {SCENE: columns < 12, SCENE.replace("186031_20200712", neighbour): columns > 8}.items():
        for band, value in (("SR_B4", 10_000), ("SR_B5", 20_000)):
            save_raster(tmp_path / f"{scene}_{band}.TIF", (has_data * value).astype("uint16"), 30)
    values = stack_of_bands(tmp_path, scales=[]).read(WHOLE)
    np.testing.assert_allclose(values.T, np.broadcast_to([0.075, 0.35, 0.275 / 0.425], (20, 20, 3)), rtol=1e-5)


def test_two_dates_of_one_place_stay_two_covariates(tmp_path):
    for day, value in (("20200712", 10_000), ("20200813", 20_000)):
        save_raster(tmp_path / f"{SCENE.replace('20200712', day)}_SR_B4.TIF", np.full((20, 20), value, "uint16"), 30)
    assert stack_of_bands(tmp_path).read(WHOLE)[:, 3, 3] == pytest.approx([0.075, 0.35])
