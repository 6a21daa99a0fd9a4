"""What every predictor must do. A method that cannot is listed with its reason."""

from functools import cache

import numpy as np
import pytest
from support import field

from soilbook.config.crs.frame import Frame
from soilbook.config.project import MapSettings
from soilbook.model import Variogram
from soilbook.model.core.grid import Grid
from soilbook.model.core.scale import Scale
from soilbook.model.methods.registry import METHODS
from soilbook.model.methods.tuning import Secondary, TrainingPoints, TuningContext
from soilbook.model.validation.cross_validation import cross_validate

XY, VALUES = field(Variogram("exponential", 0.1, 0.9, 3000), 70, 1)
VALUES += 6
TARGETS = np.random.default_rng(2).uniform(2500, 7500, (30, 2))
LEARNED = "a learned trend smooths, and the blend is drawn towards the mean"
NOT_EXACT = {
    **dict.fromkeys(
        ["lr", "trend", "fourier", "moving_surface", "gwr", "tree"], "a regression passes between its points"
    ),
    **dict.fromkeys(["auto", "ensemble", "forest", "neural"], LEARNED),
    **dict.fromkeys(["indicator", "probability", "soft"], "it knows only between which two cut-offs a value lies"),
    **dict.fromkeys(["minimum_curvature", "abos"], "it is only as exact as its mesh is fine"),
    "block": "it gives the mean of a square",
    "pycnophylactic": "it keeps the means of polygons",
}
ROUNDING = "rounding can move a split of a tree or a step of an optimiser"
LOOSELY_INVARIANT = dict.fromkeys(["auto", "ensemble", "forest", "neural"], ROUNDING)


def covariates(name, xy):
    columns = np.column_stack([np.sin(xy[:, 0] / 1500), np.cos(xy[:, 1] / 2100)])
    return columns[:, : {"none": 0, "classes": 1}.get(METHODS[name].covariates, 2)]


def tuned(name, values, order=slice(None), origin=(0, 0)):
    grid = Grid(Frame("EPSG:8678"), origin[0], origin[1] + 10_000, 200, 50, 50)
    second = Secondary("other", (XY + origin)[order], (VALUES + np.sin(XY[:, 0]))[order])
    context = TuningContext(MapSettings(property="p"), Scale("none", 0, 1, (0, np.inf)), grid, 1, XY + origin, second)
    points = TrainingPoints((XY + origin)[order], values[order], covariates(name, XY)[order])
    return METHODS[name].tune(points, context), points


def predicted(name, values, targets=TARGETS, order=slice(None), origin=(0, 0)):
    method, points = tuned(name, values, order, origin)
    return method.make().fit(*points).predict(targets + origin, covariates(name, targets))[0]


@cache
def plainly(name):
    return predicted(name, VALUES)


@pytest.mark.parametrize("name", METHODS)
def test_a_constant_field_comes_back(name):
    np.testing.assert_allclose(predicted(name, np.full(len(XY), 3.0)), 3, atol=1e-5)


@pytest.mark.parametrize("name", [name for name in METHODS if name not in NOT_EXACT])
def test_exact_methods_honour_their_data(name):
    np.testing.assert_allclose(predicted(name, VALUES, XY), VALUES, atol=1e-6)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    "change", [{"order": np.random.default_rng(3).permutation(len(XY))}, {"origin": (6_570_000, 4_680_000)}]
)
def test_neither_order_nor_origin_matters(name, change):
    assert np.isfinite(plainly(name)).all()
    np.testing.assert_allclose(
        predicted(name, VALUES, **change), plainly(name), atol=0.15 if name in LOOSELY_INVARIANT else 1e-5
    )


@pytest.mark.parametrize(
    "name",
    [
        "tin",
        "natural_neighbour",
        "thin_plate",
        "tension_spline",
        "multiquadric",
        "moving_surface",
        "trend",
        "fourier",
        "sk",
        "thiessen",
    ],
)
def test_closed_forms_equal_refitting(name):
    method, points = tuned(name, VALUES)
    folds = np.arange(len(XY)) % 7
    for given, groups in ((None, np.arange(len(XY))), (folds, folds)):
        found = cross_validate(method.make, points, given).mean
        for point in range(0, len(XY), 9):
            fitted = method.make().fit(*points.take(np.flatnonzero(groups != groups[point])))
            loose = name == "fourier"  # its period follows the points' extent
            np.testing.assert_allclose(found[point], fitted.predict(XY[[point]])[0][0], atol=0.1 if loose else 1e-6)
