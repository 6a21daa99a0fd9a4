"""The bands `mean` and `sd` against the lognormal distribution's formulas, and against simulation."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

from soilbook.config.crs.frame import Frame
from soilbook.config.project import MapSettings
from soilbook.model.core.grid import Grid
from soilbook.model.core.predictor import NORMAL_QUANTILES, Estimate
from soilbook.model.core.scale import Scale, fit_scale, standardised
from soilbook.model.methods.registry import METHODS
from soilbook.model.methods.rescaled import convert
from soilbook.model.methods.tuning import TrainingPoints, TuningContext

LIMITS = (0, np.inf)
GRID = Grid(Frame("EPSG:8678"), west=0, north=10_000, cell_size=200, width=50, height=50)
XY = np.random.default_rng(1).uniform(0, 10_000, (400, 2))
SKEWED = np.exp(2 + np.random.default_rng(2).permutation(norm.ppf((np.arange(400) + 0.5) / 400)))
TARGETS = GRID.lattice(100)
NOISE_VARIOGRAM = {"family": "exponential", "nugget": 0.99, "partial_sill": 0.01, "range": 300}


def lognormal(sigma):
    """The mean and the standard deviation of a value whose logarithm has mean 2 and deviation `sigma`."""
    mean = np.exp(2 + sigma**2 / 2)
    return mean, mean * np.sqrt(np.expm1(sigma**2))


def mapped(method, transform, targets=TARGETS, **settings):
    """The bands that the method gives at the targets, from the skewed noise."""
    scale = fit_scale(transform, SKEWED, LIMITS)
    scale = standardised(scale, scale.forward(SKEWED))
    points = TrainingPoints(XY, scale.forward(SKEWED), XY[:, :0])
    context = TuningContext(MapSettings(property="p", **settings), scale, GRID, seed=1, sites=XY)
    tuned = METHODS[method].tune(points, context)
    predictor = tuned.make().fit(*points)
    if tuned.for_map:
        predictor = tuned.for_map(predictor)
    return scale.bands(predictor.estimate(targets))


@pytest.mark.parametrize("sigma", [0.3, 1, 1.8])
@pytest.mark.parametrize("shape", [NORMAL_QUANTILES, NORMAL_QUANTILES[None]])
def test_quantiles_keep_the_upper_tail(sigma, shape):
    bands = Scale("log", 2, sigma, LIMITS).bands(Estimate(np.zeros(1), np.ones(1), shape=shape))
    assert (bands["mean"][0], bands["sd"][0]) == pytest.approx(lognormal(sigma), rel=1e-3)


def test_a_change_of_scale_keeps_the_upper_tail():
    untransformed = Scale("none", 10, 20, LIMITS)
    bands = untransformed.bands(convert(Estimate(np.zeros(1), np.ones(1)), Scale("log", 2, 1.3, LIMITS), untransformed))
    assert (bands["mean"][0], bands["sd"][0]) == pytest.approx(lognormal(1.3), rel=1e-3)
    assert bands["p95"][0] == pytest.approx(np.exp(2 + 1.645 * 1.3), rel=1e-3)


@pytest.mark.parametrize(
    ("method", "transform"),
    [("auto", "log"), ("simulation", "log"), ("lognormal", "none"), ("indicator", "log"), ("indicator", "none")],
)
def test_a_map_of_skewed_noise_has_the_surveys_mean_and_deviation(method, transform):
    bands = mapped(method, transform, variogram=NOISE_VARIOGRAM)
    mean, deviation = (SKEWED.mean(), SKEWED.std()) if method == "indicator" else lognormal(1)
    assert bands["mean"].mean() == pytest.approx(mean, rel=0.04)
    assert bands["sd"].mean() == pytest.approx(deviation, rel=0.1)


@pytest.mark.parametrize("transform", ["log", "log1p", "box-cox", "normal-score"])
def test_a_block_of_noise_has_the_surveys_mean(transform):
    bands = mapped("block", transform, variogram=NOISE_VARIOGRAM)
    assert bands["mean"].mean() == pytest.approx(SKEWED.mean(), rel=0.05)
    assert (bands["p05"] < SKEWED.mean()).all()
    assert (bands["p95"] > SKEWED.mean()).all()
    assert (bands["sd"] < 0.15 * SKEWED.mean()).all()


@pytest.mark.parametrize("transform", ["log", "normal-score"])
def test_a_block_far_from_the_pits_is_distributed_as_simulated_blocks_are(transform):
    variogram = {"family": "exponential", "nugget": 0.4, "partial_sill": 0.6, "range": 150}
    bands = mapped("block", transform, np.array([[50_000.0, 0]]), variogram=variogram, block_size=200)
    places = (np.indices((20, 20)).reshape(2, -1).T + 0.5) * 10
    factor = np.linalg.cholesky(0.6 * np.exp(-cdist(places, places) / 150) + 0.4 * np.eye(400))
    means = np.exp(2 + factor @ np.random.default_rng(3).normal(size=(400, 10_000))).mean(axis=0)
    expected = means.mean(), means.std(), *np.quantile(means, [0.05, 0.95])
    assert [bands[name][0] for name in ("mean", "sd", "p05", "p95")] == pytest.approx(expected, rel=0.08)
