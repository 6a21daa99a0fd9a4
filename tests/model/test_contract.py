"""What every predictor must do. A method that cannot is listed with its reason."""

import subprocess
import sys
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
    """As many synthetic covariates as the method takes."""
    columns = np.column_stack([np.sin(xy[:, 0] / 1500), np.cos(xy[:, 1] / 2100)])
    column_counts = {"none": 0, "classes": 1, "components": 2, "all": 2}
    return columns[:, : column_counts[METHODS[name].covariates]]


def tune(name, values, order=slice(None), origin=(0, 0)):
    """The tuned method and its points, which are taken in this order and moved by this origin."""
    xy = XY + origin
    context = TuningContext(
        settings=MapSettings(property="p"),
        scale=Scale("none", 0, 1, (0, np.inf)),
        grid=Grid(Frame("EPSG:8678"), west=origin[0], north=origin[1] + 10_000, cell_size=200, width=50, height=50),
        seed=1,
        sites=xy,
        secondary=Secondary("other", xy[order], (VALUES + np.sin(XY[:, 0]))[order]),
    )
    points = TrainingPoints(xy[order], values[order], covariates(name, XY)[order])
    return METHODS[name].tune(points, context), points


def predict(name, values, targets=TARGETS, order=slice(None), origin=(0, 0)):
    tuned, points = tune(name, values, order=order, origin=origin)
    mean, _ = tuned.make().fit(*points).predict(targets + origin, covariates(name, targets))
    return mean


@cache
def reference_prediction(name):
    return predict(name, VALUES)


@pytest.mark.parametrize("name", METHODS)
def test_a_constant_field_comes_back(name):
    np.testing.assert_allclose(predict(name, np.full(len(XY), 3.0)), 3, atol=1e-5)


@pytest.mark.parametrize("name", [name for name in METHODS if name not in NOT_EXACT])
def test_exact_methods_honour_their_data(name):
    np.testing.assert_allclose(predict(name, VALUES, targets=XY), VALUES, atol=1e-6)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    "change", [{"order": np.random.default_rng(3).permutation(len(XY))}, {"origin": (6_570_000, 4_680_000)}]
)
def test_neither_order_nor_origin_matters(name, change):
    expected = reference_prediction(name)
    assert np.isfinite(expected).all()
    tolerance = 0.15 if name in LOOSELY_INVARIANT else 1e-5
    np.testing.assert_allclose(predict(name, VALUES, **change), expected, atol=tolerance)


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
    tuned, points = tune(name, VALUES)
    tolerance = 0.1 if name == "fourier" else 1e-6  # its period follows the points' extent
    one_point_each = np.arange(len(XY))
    for folds in (None, one_point_each % 7):  # None is leave-one-out
        closed_form = cross_validate(tuned.make, points, folds).mean
        fold_of_point = one_point_each if folds is None else folds
        for point in range(0, len(XY), 9):
            training = np.flatnonzero(fold_of_point != fold_of_point[point])
            refitted, _ = tuned.make().fit(*points.take(training)).predict(XY[[point]])
            np.testing.assert_allclose(closed_form[point], refitted[0], atol=tolerance)


def test_the_registry_loads_a_slow_library_only_for_a_method_that_needs_it():
    code = """
import sys
from soilbook.model.methods.registry import DEFAULT_METHODS, METHODS
print(*sys.modules)
for name in DEFAULT_METHODS:
    METHODS[name].load_tuner()
print(*sys.modules)
"""
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    with_registry, with_default_methods = (set(line.split()) for line in lines)
    assert with_registry & {"numba", "sklearn", "pykrige"} == set()
    assert "numba" in with_default_methods
    assert with_default_methods & {"sklearn", "pykrige", "scipy.interpolate", "scipy.stats"} == set()
