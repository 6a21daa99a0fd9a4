"""Against R gstat and SAGA."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from support import DATA, needs_shared

from soilbook.model import IDW, BlockKriging, Cokriging, Kriging, Regression, TrendSurface, Variogram
from soilbook.model.core.terrain import derive_terrain
from soilbook.model.exploration.patterns import autocorrelation
from soilbook.model.methods.tuning import TrainingPoints
from soilbook.model.validation.cross_validation import cross_validate
from soilbook.model.variogram.fitting import bin_variogram, fit_variogram

pytestmark = needs_shared
SPHERICAL, RESIDUAL = Variogram("spherical", 0.05, 0.59, 897), Variogram("exponential", 0.06, 0.18, 340)
MODELS = {
    "idw": IDW,
    "idw_16": lambda: IDW(neighbours=16),
    "lr": Regression,
    "ok": lambda: Kriging(SPHERICAL),
    "ok_16": lambda: Kriging(SPHERICAL, 16),
    "uk": lambda: Kriging(RESIDUAL),
    "uk_32": lambda: Kriging(RESIDUAL, 32),
    "ok_matern": lambda: Kriging(Variogram("matern", 0.08, 0.6, 200, kappa=1.5)),
    "ok_anisotropic": lambda: Kriging(Variogram("spherical", 0.05, 0.6, 1400, azimuth=40, ratio=0.45)),
    "ok_nested": lambda: Kriging(Variogram("exponential", 0.03, 0.2, 150) + Variogram("spherical", 0, 0.4, 1000)),
    "sk": lambda: Kriging(SPHERICAL, mean=5.9),
    "ok_block": lambda: BlockKriging(SPHERICAL, 40),
    "trend_2": lambda: TrendSurface(2),
}


def meuse(name, file="points.csv"):
    table = pd.read_csv(DATA / "meuse" / file)
    drift = np.sqrt(table[["dist"]].to_numpy())[:, : name.startswith(("lr", "uk"))]
    return table, TrainingPoints(
        table[["x", "y"]].to_numpy(float), np.log(table.get("zinc", table.x).to_numpy()), drift
    )


def assert_matches(found, table, column):
    np.testing.assert_allclose(found[0], table[column], rtol=0, atol=1e-8)
    if f"{column}_var" in table:
        np.testing.assert_allclose(found[1], table[f"{column}_var"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_predictions(name):
    table, targets = meuse(name, "reference/predictions.csv")
    assert_matches(MODELS[name]().fit(*meuse(name)[1]).predict(targets.xy, targets.drift), table, name)


@pytest.mark.parametrize("name", ["idw", "lr", "ok", "uk"])
def test_cross_validation(name):
    table, points = pd.read_csv(DATA / "meuse/reference/cross_validation.csv"), meuse(name)[1]
    assert_matches(cross_validate(MODELS[name], points), table, f"{name}_loo")
    assert_matches(cross_validate(MODELS[name], points, table.fold.to_numpy()), table, f"{name}_fold")


def test_variogram():
    table, points = pd.read_csv(DATA / "meuse/reference/variogram.csv"), meuse("ok")[1]
    bins = bin_variogram(points.xy, points.values, np.arange(1, len(table) + 1) * 100.0)
    np.testing.assert_allclose(
        [bins.pairs, bins.distance, bins.gamma], table[["pairs", "distance", "gamma"]].T, atol=1e-8
    )
    fit = fit_variogram(bins, 1, (Variogram("spherical"),))
    assert (fit.nugget, fit.partial_sill, fit.range) == pytest.approx((0.06160, 0.58982, 942.52), rel=1e-3)


def test_slope_and_aspect():
    with rasterio.open(DATA / "montenegro/terrain_saga.tif") as file:
        elevation, slope, aspect = file.read().astype(float)
    found = derive_terrain(elevation, 90)
    np.testing.assert_allclose(found.slope, slope[1:-1, 1:-1], rtol=0, atol=1e-4)
    np.testing.assert_array_equal(np.isnan(found.aspect), np.isnan(aspect[1:-1, 1:-1]))
    assert np.nanmax(np.abs((found.aspect - aspect[1:-1, 1:-1] + 180) % 360 - 180)) < 1e-4


def test_indicator_kriging_and_cokriging():
    (table, targets), (survey, points) = meuse("", "reference/predictions.csv"), meuse("")
    above = Kriging(Variogram("spherical", 0.07, 0.16, 700)).fit(points.xy, survey.zinc > 500)
    assert_matches(above.predict(targets.xy), table, "indicator")
    both = Cokriging(SPHERICAL, Variogram("spherical", 0.05, 0.51, 897), (0.045, 0.53), points.xy, np.log(survey.lead))
    assert_matches(both.fit(points.xy[::2], points.values[::2]).predict(targets.xy), table, "cokriging")


def test_moran_and_geary_as_in_spdep():
    found = autocorrelation(*meuse("")[1][:2])
    variances = ((found.moran + 1 / 154) / found.moran_z) ** 2, ((found.geary - 1) / found.geary_z) ** 2
    assert (found.moran, found.geary, *variances) == pytest.approx(
        (0.489606, 0.463861, 0.00138301, 0.00152841), rel=5e-6
    )
