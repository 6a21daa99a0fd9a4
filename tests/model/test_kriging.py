"""Kriging, IDW and regression against textbook formulas, against PyKrige, and against refitting."""

import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging
from scipy.spatial.distance import cdist

from soilbook.model import IDW, BlockKriging, Kriging, Regression, Variogram
from soilbook.model.kriging.pykrige_engine import PyKrige

RANDOM = np.random.default_rng(5)
XY = RANDOM.uniform(0, 10_000, (150, 2)) + np.array([6_570_000, 4_680_000])
DRIFT = RANDOM.normal(size=(150, 2))
VALUES = np.sin(XY[:, 0] / 1500) + DRIFT[:, 0] + RANDOM.normal(0, 0.3, 150)
CELLS = np.stack(np.meshgrid(np.arange(24), np.arange(20)), -1).reshape(-1, 2) * 60.0 + XY.mean(axis=0)
# A fine grid, scattered places that reach beyond the points, and three of the points themselves.
TARGETS = np.vstack([CELLS, RANDOM.uniform(-2000, 12_000, (40, 2)) + XY.min(axis=0), XY[:3]])
TARGET_DRIFT = np.vstack([RANDOM.normal(size=(len(TARGETS) - 3, 2)), DRIFT[:3]])
MODEL = Variogram("exponential", 0.2, 1.0, 2000.0)


def textbook(variogram, *, drift, target, target_drift, k):
    """The mean, variance and Lagrange term at one target, from its bordered system solved as it stands."""
    distances = np.hypot(*(XY - target).T)
    nearest = np.argsort(distances, kind="stable")[:k]
    basis = np.column_stack([np.ones(len(nearest)), drift[nearest]])
    target_basis = np.concatenate([[1], target_drift])
    covariance = variogram.sill - variogram(cdist(XY[nearest], XY[nearest]))
    matrix = np.block([[covariance, basis], [basis.T, np.zeros((len(target_basis), len(target_basis)))]])
    right_side = np.concatenate([variogram.sill - variogram(distances[nearest]), target_basis])
    solution = np.linalg.solve(matrix, right_side)
    weights = solution[: len(nearest)]
    variance = variogram.sill - solution @ right_side
    lagrange = (variance - variogram.sill + weights @ covariance @ weights) / 2
    return weights @ VALUES[nearest], variance, lagrange


@pytest.mark.parametrize("family", ["spherical", "exponential", "gaussian", "matern"])
@pytest.mark.parametrize(("k", "drifts"), [(None, 0), (None, 2), (1, 0), (12, 0), (33, 2), (100, 1)])
def test_against_the_textbook(family, k, drifts):
    variogram = Variogram(family, 0.2, 1.0, 2000.0)
    drift = DRIFT[:, :drifts]
    target_drift = TARGET_DRIFT[:, :drifts]
    estimate = Kriging(variogram, k).fit(XY, VALUES, drift).estimate(TARGETS, target_drift)
    actual = np.column_stack([estimate.mean, estimate.variance, estimate.lagrange])
    checked = [*range(0, len(CELLS), 7), *range(len(CELLS), len(TARGETS))]
    expected = [textbook(variogram, drift=drift, target=TARGETS[n], target_drift=target_drift[n], k=k) for n in checked]
    np.testing.assert_allclose(actual[checked], expected, atol=1e-9)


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
        refitted = make().fit(XY[others], VALUES[others], DRIFT[others]).estimate(XY[[n]], DRIFT[[n]])
        assert mean[n] == pytest.approx(refitted.mean[0], abs=1e-9)
        if variance is None:
            assert refitted.variance is None
        else:
            assert variance[n] == pytest.approx(refitted.variance[0], abs=1e-9)


def test_folds_from_blocks_of_one_inverse():
    folds = np.arange(150) % 4
    closed_form = np.array(Kriging(MODEL).fit(XY, VALUES, DRIFT).leave_folds_out(folds))
    held_out = folds == 2
    refitted = Kriging(MODEL).fit(XY[~held_out], VALUES[~held_out], DRIFT[~held_out])
    np.testing.assert_allclose(closed_form[:, held_out], refitted.predict(XY[held_out], DRIFT[held_out]), atol=1e-9)


@pytest.mark.parametrize("make", [lambda: Kriging(MODEL), lambda: BlockKriging(MODEL, 200)])
def test_a_second_fit_forgets_the_first(make):
    reused = make()
    reused.fit(XY[:50], VALUES[:50]).predict(CELLS)
    reused.fit(XY[50:], VALUES[50:])
    np.testing.assert_allclose(reused.predict(CELLS), make().fit(XY[50:], VALUES[50:]).predict(CELLS))


def test_a_shared_trend_is_nearer_to_all_points_than_a_local_one():
    def mean_of(kriging):
        return kriging.fit(XY, VALUES, DRIFT).estimate(TARGETS, TARGET_DRIFT).mean

    from_all_points = mean_of(Kriging(MODEL))
    shared = mean_of(Kriging(MODEL, 24, shared_trend=True))
    local = mean_of(Kriging(MODEL, 24))
    assert np.std(shared - from_all_points) < np.std(local - from_all_points) / 2


@pytest.mark.parametrize(("power", "k"), [(2, None), (2, 10), (1.5, 25)])
def test_idw_against_its_formula(power, k):
    distances = np.maximum(cdist(TARGETS, XY), 1e-30)
    kth_distances = np.sort(distances)[:, [(k or len(XY)) - 1]]
    weights = np.where(distances <= kth_distances, distances**-power, 0)
    np.testing.assert_allclose(
        IDW(power, k).fit(XY, VALUES).predict(TARGETS)[0], weights @ VALUES / weights.sum(axis=1), atol=1e-10
    )


def test_regression_recovers_its_coefficients():
    mean, variance = Regression().fit(XY, 3 + DRIFT @ [2, -1], DRIFT).predict(TARGETS, TARGET_DRIFT)
    np.testing.assert_allclose([mean, variance], [3 + TARGET_DRIFT @ [2, -1], 0 * mean], atol=1e-10)


@pytest.mark.parametrize("k", [None, 24])
@pytest.mark.parametrize("trouble", ["coincident", "near", "gaussian", "collinear", "constant nearby"])
def test_hard_cases_are_stable_and_noted(k, trouble):
    xy = XY.copy()
    values = VALUES
    drift = DRIFT.copy()
    target_drift = TARGET_DRIFT.copy()
    variogram = Variogram("exponential", nugget=0, partial_sill=1, range=2000)
    if trouble == "coincident":
        xy[1:4] = xy[0]
    elif trouble == "near":
        xy[1:4] = xy[0] + np.array([[1e-4, 0], [0, 1e-3], [1e-7, 0]])
    elif trouble == "gaussian":
        variogram = Variogram("gaussian", nugget=0, partial_sill=1, range=6000)
        values = np.sin(XY[:, 0] / 3000)
    elif trouble == "collinear":
        drift[:, 1] = 2 * drift[:, 0] + 1
        target_drift[:, 1] = 2 * target_drift[:, 0] + 1
    else:
        drift[:, 1] = xy[:, 0] > xy[:, 0].max() - 300
        target_drift[:, 1] = 0
    kriging = Kriging(variogram, k).fit(xy, values, drift)
    for mean, variance in (kriging.predict(TARGETS, target_drift), kriging.leave_one_out()):
        assert np.abs(mean).max() < 3 * np.abs(values).max()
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
