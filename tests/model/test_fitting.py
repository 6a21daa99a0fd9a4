import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.special import inv_boxcox

from soilbook.model import Kriging, Variogram
from soilbook.model.core.predictor import Estimate
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.core.scale import Scale
from soilbook.model.core.scores import ValidationRun
from soilbook.model.variogram.fitting import bin_variogram, fit_variogram


def test_bins_against_all_pairs():
    random = np.random.default_rng(1)
    xy, values = random.uniform(0, 100, (80, 2)), random.normal(size=80)
    bins, distances = bin_variogram(xy, values, np.array([10.0, 25.0])), pdist(xy)
    second = (distances > 10) & (distances <= 25)
    assert (bins.pairs[1], bins.distance[1], bins.gamma[1]) == pytest.approx(
        (second.sum(), distances[second].mean(), pdist(values[:, None], "sqeuclidean")[second].mean() / 2)
    )


@pytest.mark.parametrize("unit", [1, 1e-3])
@pytest.mark.parametrize("family", ["spherical", "exponential", "gaussian", "matern"])
def test_a_known_model_is_recovered_in_any_unit(family, unit):
    true, distances = Variogram(family, 0.3, 0.9, 2500 * unit), np.linspace(300, 9000, 12) * unit
    found = fit_variogram(ExperimentalVariogram(np.full(12, 100.0), distances, true(distances)), 1)
    assert found.family == family
    assert (found.nugget, found.partial_sill, found.range) == pytest.approx((0.3, 0.9, 2500 * unit), rel=1e-4)


def test_a_gaussian_without_nugget_is_never_chosen():
    distances = np.linspace(300, 9000, 12)
    assert (
        fit_variogram(
            ExperimentalVariogram(np.full(12, 100.0), distances, Variogram("gaussian", 0, 1, 3000)(distances)), 1
        ).family
        != "gaussian"
    )


def test_scores():
    score = ValidationRun(
        "m", "loo", np.arange(4), np.array([0.0, 1, 2, 3]), np.array([1.0, 1, 2, 5]), np.full(4, 2.5)
    ).score()
    assert (score.n, score.rmse, score.r2, score.me, score.mae, score.msse) == pytest.approx(
        (4, 1.25**0.5, 0, 0.75, 0.75, 0.5)
    )


@pytest.mark.parametrize(("kind", "power"), [("log", 0), ("log1p", 0), ("box-cox", 0.2)])
def test_the_back_transformed_mean_is_unbiased_and_the_interval_covers(kind, power):
    random, variogram = np.random.default_rng(2), Variogram("exponential", 0.2, 0.4, 30)
    xy = np.vstack([random.uniform(0, 100, (6, 2)), [150, 150]])
    fields = random.multivariate_normal(np.ones(7), variogram.sill - variogram(cdist(xy, xy)), 200_000)
    weights = [Kriging(variogram).fit(xy[:6], unit).estimate(xy[6:]) for unit in np.eye(6)]
    estimate = Estimate(fields[:, :6] @ [one.mean[0] for one in weights], *weights[0][1:])
    median, mean, _, low, high = Scale(kind, 0, 1, (-1, np.inf), power).bands(estimate).values()
    truth = inv_boxcox(fields[:, 6], power) - (kind == "log1p")
    assert mean.mean() == pytest.approx(truth.mean(), rel=0.01)
    assert median.mean() < 0.9 * truth.mean()
    assert np.mean((low < truth) & (truth < high)) == pytest.approx(0.9, abs=0.005)
