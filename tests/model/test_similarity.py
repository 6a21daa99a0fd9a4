"""Kriging by distance, height and covariates, on a synthetic survey."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from support import field

from soilbook.model import Variogram
from soilbook.model.methods.auto.hybrids import RemlKriging
from soilbook.model.methods.auto.similarity import (
    PRIOR_LOG_MEANS,
    LikelihoodBlock,
    SimilarityKriging,
    pair_up,
    penalised_deviance,
)

XY, _ = field(Variogram("exponential", 0.1, 1, 2000), 400, 1)
HEIGHT, OTHER_COVARIATE, NOISE = np.random.default_rng(2).normal(size=(3, 400))
DRIFT = np.column_stack([HEIGHT, OTHER_COVARIATE])
VALUES = np.sin(XY[:, 0] / 1500) * HEIGHT + 0.2 * NOISE  # the effect of height changes from place to place
FEW = slice(40)


@pytest.fixture(scope="module")
def fitted_on_few():
    return SimilarityKriging().fit(XY[FEW], VALUES[FEW], DRIFT[FEW])


def held_out_error(predictor):
    predicted, _ = predictor.fit(XY[:300], VALUES[:300], DRIFT[:300]).predict(XY[300:], DRIFT[300:])
    return np.mean((predicted - VALUES[300:]) ** 2)


@pytest.mark.slow
def test_it_follows_an_effect_of_height_that_a_linear_drift_cannot():
    assert held_out_error(SimilarityKriging()) < held_out_error(RemlKriging()) / 2


def test_the_gradient_equals_finite_differences(fitted_on_few):
    features = fitted_on_few._features(XY[FEW], DRIFT[FEW])
    blocks = [LikelihoodBlock(VALUES[FEW], pair_up(features, features))]
    log_parameters = PRIOR_LOG_MEANS + 0.3
    _, gradient = penalised_deviance(log_parameters, blocks)
    differences = approx_fprime(log_parameters, lambda logs: penalised_deviance(logs, blocks)[0], 1e-6)
    assert gradient == pytest.approx(differences, abs=1e-3)


def test_leave_one_out_equals_kriging_without_the_point(fitted_on_few):
    covariance = fitted_on_few._covariance_matrix(fitted_on_few._features(XY[FEW], DRIFT[FEW]))
    values = VALUES[FEW]
    expected = values.mean() + covariance[0, 1:] @ np.linalg.solve(covariance[1:, 1:], values[1:] - values.mean())
    predicted, _ = fitted_on_few.leave_one_out()
    assert predicted[0] == pytest.approx(expected)
