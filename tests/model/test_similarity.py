import numpy as np
import pytest
from scipy.optimize import approx_fprime
from support import field

from soilbook.model import Variogram
from soilbook.model.methods.auto.hybrids import LikelyKriging
from soilbook.model.methods.auto.similarity import CONSTANT, START, SimilarityKriging, deviance

XY, _ = field(Variogram("exponential", 0.1, 1, 2000), 400, 1)
HEIGHT, OTHER, NOISE = np.random.default_rng(2).normal(size=(3, 400))
DRIFT = np.column_stack([HEIGHT, OTHER])
VALUES = np.sin(XY[:, 0] / 1500) * HEIGHT + 0.2 * NOISE  # what height does changes from place to place


def test_it_sees_what_a_straight_drift_cannot():
    ours, straight = (
        np.mean((kind().fit(XY[:300], VALUES[:300], DRIFT[:300]).predict(XY[300:], DRIFT[300:])[0] - VALUES[300:]) ** 2)
        for kind in (SimilarityKriging, LikelyKriging)
    )
    assert ours < straight / 2


def test_the_gradient_and_leave_one_out_against_their_definitions():
    fitted = SimilarityKriging().fit(XY[:40], VALUES[:40], DRIFT[:40])
    table = fitted._table(XY[:40], DRIFT[:40])
    blocks = [(VALUES[:40], fitted._between(table, table))]
    numeric = approx_fprime(START + 0.3, lambda logs: deviance(logs, blocks)[0], 1e-6)
    assert deviance(START + 0.3, blocks)[1] == pytest.approx(numeric, abs=1e-3)
    matrix, mean = fitted._covariances(table, table) + CONSTANT + fitted._sizes[0] * np.eye(40), VALUES[:40].mean()
    expected = mean + matrix[0, 1:] @ np.linalg.solve(matrix[1:, 1:], VALUES[1:40] - mean)
    assert fitted.leave_one_out()[0][0] == pytest.approx(expected)
