import numpy as np
import pytest
from support import ORIGIN, save_raster

from soilbook.config.crs import Frame
from soilbook.model.covariates import Stack
from soilbook.model.grid import Grid, Tile
from soilbook.model.layers import Cover

GRID = Grid(Frame("EPSG:8678"), float(ORIGIN[0]), float(ORIGIN[1] + 600), 30, 20, 20)
WHOLE = Tile(0, 0, 20, 20)


@pytest.mark.parametrize(("product", "red", "nir"), [("LT05_L2SP", 3, 4), ("LC08_L2SP", 4, 5)])
def test_a_product_is_scaled_and_masked_and_gives_its_ndvi(tmp_path, product, red, nir):
    scene = f"{product}_186031_19900712_20200916_02_T1"
    layers = {
        name: np.full((20, 20), value, "uint16")
        for name, value in ((f"SR_B{red}", 10_000), (f"SR_B{nir}", 20_000), ("QA_PIXEL", 21_824))
    }
    layers["QA_PIXEL"][5, 5], layers[f"SR_B{red}"][5, 5], layers[f"SR_B{red}"][9, 9] = (
        22_280,
        50_000,
        0,
    )  # a cloud; fill
    for name, values in layers.items():
        save_raster(tmp_path / f"{scene}_{name}.TIF", values, 30)
    stack = Stack(GRID, [], sorted(tmp_path.iterdir()), None, scales=[])
    assert (len(stack.names), stack.further) == (2, (f"NDVI {scene}",))
    values = stack.read(WHOLE)
    assert np.argwhere(np.isnan(values[2])).tolist() == [[5, 5], [9, 9]]
    assert values[:, 5, 6] == pytest.approx([0.075, 0.35, 0.275 / 0.425], rel=1e-5)


def test_terrain_at_a_scale_is_the_same_in_any_tile_and_classes_are_never_mixed(tmp_path):
    random = np.random.default_rng(1)
    save_raster(tmp_path / "dem.tif", random.uniform(0, 50, (20, 20)).astype("float32"), 30)
    save_raster(tmp_path / "cover.tif", random.choice([10, 80], (60, 60)).astype("uint8"), 10)
    stack = Stack(GRID, [tmp_path / "dem.tif"], [], None, (Cover("cover", tmp_path / "cover.tif", True),), [90])
    np.testing.assert_allclose(stack.read(Tile(8, 6, 5, 5)), stack.read(WHOLE)[:, 6:11, 8:13], atol=1e-4)
    assert set(stack.read(WHOLE)[-1].ravel()) == {10, 80}
