import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging
from scipy.spatial.distance import cdist

from soilbook.model import IDW, Kriging, Regression, Variogram
from soilbook.model.kriging.pykrige_engine import PyKrige

RANDOM = np.random.default_rng(5)
XY = RANDOM.uniform(0, 10_000, (150, 2)) + np.array([6_570_000, 4_680_000])
DRIFT = RANDOM.normal(size=(150, 2))
VALUES = np.sin(XY[:, 0] / 1500) + DRIFT[:, 0] + RANDOM.normal(0, 0.3, 150)
CELLS = np.stack(np.meshgrid(np.arange(24), np.arange(20)), -1).reshape(-1, 2) * 60.0 + XY.mean(axis=0)
TARGETS = np.vstack([CELLS, RANDOM.uniform(-2000, 12_000, (40, 2)) + XY.min(axis=0), XY[:3]])
TARGET_DRIFT = np.vstack([RANDOM.normal(size=(len(TARGETS) - 3, 2)), DRIFT[:3]])
MODEL = Variogram("exponential", 0.2, 1.0, 2000.0)


def textbook(variogram, xy, values, drift, target, target_drift, k):
    """The bordered system of one target, solved as it stands."""
    near = np.argsort(np.hypot(*(xy - target).T), kind="stable")[:k]
    basis, own = np.column_stack([np.ones(len(near)), drift[near]]), np.concatenate([[1], target_drift])
    covariance = variogram.sill - variogram(cdist(xy[near], xy[near]))
    right = np.concatenate([variogram.sill - variogram(np.hypot(*(xy[near] - target).T)), own])
    solution = np.linalg.solve(np.block([[covariance, basis], [basis.T, np.zeros((len(own), len(own)))]]), right)
    weights = solution[: len(near)]
    variance = variogram.sill - solution @ right
    return weights @ values[near], variance, (variance - variogram.sill + weights @ covariance @ weights) / 2


@pytest.mark.parametrize("family", ["spherical", "exponential", "gaussian", "matern"])
@pytest.mark.parametrize(("k", "drifts"), [(None, 0), (None, 2), (1, 0), (12, 0), (33, 2), (100, 1)])
def test_against_the_textbook(family, k, drifts):
    variogram = Variogram(family, 0.2, 1.0, 2000.0)
    found = Kriging(variogram, k).fit(XY, VALUES, DRIFT[:, :drifts]).estimate(TARGETS, TARGET_DRIFT[:, :drifts])
    chosen = np.r_[0:480:7, 480 : len(TARGETS)]
    expected = [
        textbook(variogram, XY, VALUES, DRIFT[:, :drifts], TARGETS[n], TARGET_DRIFT[n, :drifts], k) for n in chosen
    ]
    np.testing.assert_allclose(np.array(found[:3]).T[chosen], expected, atol=1e-9)


def test_against_pykrige():
    model = {"variogram_model": "exponential", "variogram_parameters": {"psill": 1.0, "range": 6000.0, "nugget": 0.2}}
    ordinary = OrdinaryKriging(*XY.T, VALUES, **model)
    universal = UniversalKriging(*XY.T, VALUES, drift_terms=["specified"], specified_drift=list(DRIFT.T), **model)
    for engine in (Kriging, PyKrige):
        np.testing.assert_allclose(
            engine(MODEL).fit(XY, VALUES).predict(TARGETS), ordinary.execute("points", *TARGETS.T), atol=1e-8
        )
        np.testing.assert_allclose(
            engine(MODEL, 16).fit(XY, VALUES).predict(TARGETS),
            ordinary.execute("points", *TARGETS.T, backend="loop", n_closest_points=16),
            atol=1e-8,
        )
        np.testing.assert_allclose(
            engine(MODEL).fit(XY, VALUES, DRIFT).predict(TARGETS, TARGET_DRIFT),
            universal.execute("points", *TARGETS.T, specified_drift_arrays=list(TARGET_DRIFT.T)),
            atol=1e-8,
        )


def test_a_worked_example():
    nearly_linear = Variogram("spherical", 0, 4e4 / 1.5, 1e4)  # γ = 4h at these distances
    mean, variance = Kriging(nearly_linear).fit([(3, 4), (6.3, 3.4), (2, 1.3)], [120, 103, 142]).predict([(3, 3)])
    assert (mean[0], variance[0]) == pytest.approx((125.3303, 5.2830), abs=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Kriging(MODEL),
        lambda: Kriging(MODEL, 20),
        lambda: Kriging(MODEL, 20, shared_trend=True),
        Regression,
        IDW,
        lambda: IDW(3, 9),
    ],
)
def test_closed_forms_equal_refitting(make):
    mean, variance = make().fit(XY, VALUES, DRIFT).leave_one_out()
    for n in range(0, 150, 13):
        others = np.arange(150) != n
        expected = make().fit(XY[others], VALUES[others], DRIFT[others]).predict(XY[[n]], DRIFT[[n]])
        assert mean[n] == pytest.approx(expected[0][0], abs=1e-9)
        assert variance is expected[1] is None or variance[n] == pytest.approx(expected[1][0], abs=1e-9)


def test_folds_from_blocks_of_one_inverse():
    folds = np.arange(150) % 4
    found = np.array(Kriging(MODEL).fit(XY, VALUES, DRIFT).leave_folds_out(folds))
    held = folds == 2
    np.testing.assert_allclose(
        found[:, held],
        Kriging(MODEL).fit(XY[~held], VALUES[~held], DRIFT[~held]).predict(XY[held], DRIFT[held]),
        atol=1e-9,
    )


def test_a_shared_trend_is_nearer_to_all_points_than_a_local_one():
    everything, shared, local = (
        Kriging(MODEL, k, shared_trend=flag).fit(XY, VALUES, DRIFT).predict(TARGETS, TARGET_DRIFT)[0]
        for k, flag in ((None, False), (24, True), (24, False))
    )
    assert np.std(shared - everything) < np.std(local - everything) / 2


@pytest.mark.parametrize(("power", "k"), [(2, None), (2, 10), (1.5, 25)])
def test_idw_against_its_formula(power, k):
    distances = np.maximum(cdist(TARGETS, XY), 1e-30)
    weights = np.where(distances <= np.sort(distances)[:, [(k or 150) - 1]], distances**-power, 0)
    np.testing.assert_allclose(
        IDW(power, k).fit(XY, VALUES).predict(TARGETS)[0], weights @ VALUES / weights.sum(axis=1), atol=1e-10
    )


def test_regression_recovers_its_coefficients():
    mean, variance = Regression().fit(XY, 3 + DRIFT @ [2, -1], DRIFT).predict(TARGETS, TARGET_DRIFT)
    np.testing.assert_allclose([mean, variance], [3 + TARGET_DRIFT @ [2, -1], 0 * mean], atol=1e-10)


@pytest.mark.parametrize("k", [None, 24])
@pytest.mark.parametrize("trouble", ["coincident", "near", "gaussian", "collinear", "constant nearby"])
def test_hard_cases_are_stable_and_noted(k, trouble):
    xy, drift, target_drift, variogram = (
        XY.copy(),
        DRIFT.copy(),
        TARGET_DRIFT.copy(),
        Variogram("exponential", 0, 1, 2000),
    )
    if trouble in ("coincident", "near"):
        xy[1:4] = xy[0] + (trouble == "near") * np.array([[1e-4, 0], [0, 1e-3], [1e-7, 0]])
    elif trouble == "gaussian":
        variogram = Variogram("gaussian", 0, 1, 6000)
    elif trouble == "collinear":
        drift[:, 1], target_drift[:, 1] = 2 * drift[:, 0] + 1, 2 * target_drift[:, 0] + 1
    else:
        drift[:, 1], target_drift[:, 1] = xy[:, 0] > xy[:, 0].max() - 300, 0
    smooth = np.sin(XY[:, 0] / 3000) if trouble == "gaussian" else VALUES
    kriging = Kriging(variogram, k).fit(xy, smooth, drift)
    for mean, variance in (kriging.predict(TARGETS, target_drift), kriging.leave_one_out()):
        assert np.abs(mean).max() < 3 * np.abs(smooth).max()
        assert ((variance >= 0) & (variance < 50)).all()
    assert kriging.notes or (trouble, k) == ("constant nearby", None)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Variogram("cubic"), "family"),
        (lambda: Variogram("spherical", -1), "negative"),
        (lambda: Kriging(MODEL, 0), "neighbours"),
        (lambda: Kriging(MODEL).fit(XY.T, VALUES), "shape"),
        (lambda: Kriging(MODEL).fit(XY, VALUES * np.nan), "NaN"),
        (lambda: Kriging(MODEL).fit(XY, VALUES, DRIFT).predict(TARGETS), "2 columns"),
    ],
)
def test_misuse_is_explained(call, words):
    with pytest.raises(ValueError, match=words):
        call()
