"""The experimental variogram, its least-squares fit, the scores and the back-transform, against known answers."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.special import inv_boxcox

from soilbook.model import Kriging, Variogram
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.core.scale import Scale
from soilbook.model.core.scores import ValidationRun
from soilbook.model.variogram.fitting import bin_variogram, fit_variogram


def exact_bins(variogram, unit=1):
    """Twelve bins that lie exactly on the model."""
    distances = np.linspace(300, 9000, 12) * unit
    return ExperimentalVariogram(np.full(12, 100.0), distances, variogram(distances))


def test_bins_against_all_pairs():
    random = np.random.default_rng(1)
    xy = random.uniform(0, 100, (80, 2))
    values = random.normal(size=80)
    bins = bin_variogram(xy, values, edges=np.array([10.0, 25.0]))
    distances = pdist(xy)
    in_second_bin = (distances > 10) & (distances <= 25)
    assert bins.pairs[1] == in_second_bin.sum()
    assert bins.distance[1] == pytest.approx(distances[in_second_bin].mean())
    assert bins.gamma[1] == pytest.approx(pdist(values[:, None], "sqeuclidean")[in_second_bin].mean() / 2)


@pytest.mark.parametrize("unit", [1, 1e-3])
@pytest.mark.parametrize("family", ["spherical", "exponential", "gaussian", "matern"])
def test_a_known_model_is_recovered_in_any_unit(family, unit):
    true = Variogram(family, nugget=0.3, partial_sill=0.9, range=2500 * unit)
    fitted = fit_variogram(exact_bins(true, unit), variance=1)
    assert fitted.family == family
    assert (fitted.nugget, fitted.partial_sill, fitted.range) == pytest.approx((0.3, 0.9, 2500 * unit), rel=1e-4)


def test_a_gaussian_without_nugget_is_never_chosen():
    bins = exact_bins(Variogram("gaussian", nugget=0, partial_sill=1, range=3000))
    assert fit_variogram(bins, variance=1).family != "gaussian"


def test_scores():
    trial = ValidationRun(
        method="m",
        scheme="loo",
        index=np.arange(4),
        observed=np.array([0.0, 1, 2, 3]),
        predicted=np.array([1.0, 1, 2, 5]),
        variance=np.full(4, 2.5),
    )
    score = trial.score()
    assert (score.n, score.rmse, score.r2) == pytest.approx((4, 1.25**0.5, 0))
    assert (score.me, score.mae, score.msse) == pytest.approx((0.75, 0.75, 0.5))


@pytest.mark.parametrize(("kind", "power"), [("log", 0), ("log1p", 0), ("box-cox", 0.2)])
def test_the_back_transformed_mean_is_unbiased_and_the_interval_covers(kind, power):
    random = np.random.default_rng(2)
    variogram = Variogram("exponential", nugget=0.2, partial_sill=0.4, range=30)
    xy = np.vstack([random.uniform(0, 100, (6, 2)), [150, 150]])  # six points and a target
    fields = random.multivariate_normal(np.ones(7), variogram.sill - variogram(cdist(xy, xy)), 200_000)
    # Kriging is linear, so a point's weight is the prediction from a 1 at that point and 0 at the others.
    from_unit_values = [Kriging(variogram).fit(xy[:6], values).estimate(xy[6:]) for values in np.eye(6)]
    weights = [estimate.mean[0] for estimate in from_unit_values]
    estimate = from_unit_values[0]._replace(mean=fields[:, :6] @ weights)

    bands = Scale(kind, centre=0, spread=1, limits=(-1, np.inf), power=power).bands(estimate)
    truth = inv_boxcox(fields[:, 6], power)
    if kind == "log1p":
        truth -= 1
    assert bands["mean"].mean() == pytest.approx(truth.mean(), rel=0.01)
    assert bands["prediction"].mean() < 0.9 * truth.mean()
    assert np.mean((bands["p05"] < truth) & (truth < bands["p95"])) == pytest.approx(0.9, abs=0.005)
