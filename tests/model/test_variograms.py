"""The variogram families, REML, the robust fit and censored values, on synthetic fields."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv
from scipy.stats import multivariate_normal
from support import field

from soilbook.model import Kriging, Variogram
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.kriging.censoring import uncensor
from soilbook.model.variogram.fitting import (
    ALL_SHAPES,
    bin_variogram,
    fit_robustly,
    fit_variogram,
    fit_without_stray_bin,
)
from soilbook.model.variogram.likelihood import Likelihood, fit_likelihood

TRUE = Variogram("exponential", 0.2, 0.8, 900)
DISTANCES = np.array([200, 500, 1000, 2000])
# Each model's semivariance without its nugget, at distances in kilometres.
FORMULAS = {
    Variogram("linear", 0.1, 2, 1000): lambda h: 2 * h,
    Variogram("circular", 0.1, 1, 1000): lambda h: np.where(
        h < 1, 2 / np.pi * (h * np.sqrt(abs(1 - h * h)) + np.arcsin(np.minimum(h, 1))), 1
    ),
    Variogram("bessel", 0.1, 1, 1000): lambda h: 1 - h * kv(1, h),
    Variogram("matern", 0.1, 1, 1000, kappa=0.8): lambda h: 1 - h**0.8 * kv(0.8, h) / 2**-0.2 / gamma(0.8),
    Variogram("gaussian", 0.1, 1, 1000) + Variogram("linear", 0, 1, 4000): lambda h: 1 - np.exp(-h * h) + h / 4,
}


@pytest.mark.parametrize("k", [None, 12])
@pytest.mark.parametrize("variogram", FORMULAS, ids=str)
def test_each_family_against_the_textbook_system(variogram, k):
    xy, values = field(TRUE, 60, 1, 4000)
    targets = np.random.default_rng(2).uniform(-3000, 7000, (20, 2))

    def semivariance(one, other):
        h = cdist(one, other) / 1000
        return (h > 0) * (0.1 + FORMULAS[variogram](np.maximum(h, 1e-9)))

    for target, mean, variance in zip(targets, *Kriging(variogram, k).fit(xy, values).predict(targets)):
        near = np.argsort(cdist([target], xy)[0])[:k]
        matrix = np.pad(semivariance(xy[near], xy[near]), (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        right_side = np.append(semivariance(xy[near], [target]), 1)
        weights = np.linalg.solve(matrix, right_side)
        assert (mean, variance) == pytest.approx((weights[:-1] @ values[near], weights @ right_side), abs=1e-8)


def test_the_worked_example_with_a_linear_model():
    kriging = Kriging(Variogram("linear", 0, 4, 1)).fit([(3, 4), (6.3, 3.4), (2, 1.3)], [120, 103, 142])
    assert np.ravel(kriging.predict([(3, 3)])) == pytest.approx([125.3303, 5.2830], abs=1e-4)


def test_the_likelihood_is_that_of_the_contrasts():
    xy, values = field(TRUE, 8, 3, 2000)
    likelihood = Likelihood(xy, values, drift=np.empty((8, 0)), shrink=False)
    contrasts = np.diff(np.eye(8), axis=0)

    def exact_deviance(fit):
        covariance = -contrasts @ fit.variogram(cdist(xy, xy)) @ contrasts.T
        return -2 * multivariate_normal(cov=covariance).logpdf(contrasts @ values)

    short = likelihood.at(Variogram("exponential", nugget=0.1, partial_sill=0.9, range=300))
    long = likelihood.at(Variogram("exponential", nugget=0.6, partial_sill=0.4, range=2000))
    assert short.deviance - long.deviance == pytest.approx(exact_deviance(short) - exact_deviance(long))


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_reml_recovers_a_known_variogram_despite_a_drift_and_an_outlier(unit):
    xy, values = field(TRUE, 1200, 4)
    drift = np.random.default_rng(5).normal(size=(1200, 1))
    values[7] = 40
    fitted = fit_likelihood(xy * unit, values + 3 * drift[:, 0], drift).variogram
    assert fitted(DISTANCES * unit) == pytest.approx(TRUE(DISTANCES), rel=0.15)
    assert fitted.ratio == 1


def test_reml_finds_anisotropy_and_nesting():
    xy, values = field(Variogram("exponential", 0.1, 0.9, 2000, azimuth=60, ratio=0.3), 600, 6)
    fitted = fit_likelihood(xy, values, xy[:, :0]).variogram
    assert fitted.azimuth == pytest.approx(60, abs=10)
    assert fitted.ratio == pytest.approx(0.3, abs=0.1)
    xy, values = field(Variogram("spherical", 0.05, 0.5, 350) + Variogram("exponential", 0, 1, 4000), 1500, 7)
    assert len(fit_likelihood(xy, values, xy[:, :0]).variogram.structures) == 2


def test_an_outlier_or_a_stray_bin_does_not_spoil_the_robust_fit():
    xy, values = field(TRUE, 600, 8)
    values[0] = 40
    assert fit_robustly(xy, values, ALL_SHAPES)(DISTANCES) == pytest.approx(TRUE(DISTANCES), rel=0.25)
    assert fit_variogram(bin_variogram(xy, values), 1)(2000) > 2 * TRUE(2000)
    distances = np.linspace(150, 4000, 12)
    semivariances = TRUE(distances)
    semivariances[0] += 1.5
    bins = ExperimentalVariogram(np.full(12, 100.0), distances, semivariances)
    assert fit_without_stray_bin(bins, 1)(DISTANCES) == pytest.approx(TRUE(DISTANCES), rel=1e-3)


def test_censored_values_come_back_nearer_to_the_truth_than_any_one_substitute():
    xy, truth = field(TRUE, 800, 9)
    limit = np.quantile(truth, 0.3)
    below = truth <= limit
    imputed = uncensor(xy, np.maximum(truth, limit), limit)
    assert (imputed[~below] == truth[~below]).all()
    assert np.mean((imputed - truth)[below] ** 2) < truth[below].var()
    assert imputed[below].mean() == pytest.approx(truth[below].mean(), abs=0.15)


def test_without_seams_the_mean_is_that_from_all_points():
    xy, values = field(TRUE, 300, 10)
    targets = np.random.default_rng(11).uniform(0, 10_000, (700, 2))
    target_drift = targets[:, 0] ** 2
    local = Kriging(TRUE, 8, shared_trend=True).fit(xy, values, drift=xy[:, 0] ** 2)
    local.remove_seams()
    from_all_points = Kriging(TRUE).fit(xy, values, drift=xy[:, 0] ** 2)
    np.testing.assert_allclose(
        local.estimate(targets, target_drift).mean, from_all_points.estimate(targets, target_drift).mean, atol=1e-9
    )
