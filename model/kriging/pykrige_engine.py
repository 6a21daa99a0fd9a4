"""Ordinary and universal kriging through the PyKrige library, for `engine = "pykrige"`."""

from typing import Any, Self
from unittest import mock

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.drift import DriftBasis
from soilbook.model.core.predictor import Estimate, Floats, Predictor, as_drift, as_points, as_values
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.variogram.families import Variogram

MOST_PAIRS = 8_000_000  # points × targets in one call, which limits the memory that PyKrige takes


class PyKrige(Predictor):
    """Kriging whose means and variances are computed by PyKrige.

    PyKrige has no neighbourhood for universal kriging, which therefore uses all points. It has no leave-one-out and no
    Lagrange term either, so those come from `Kriging`, which solves the same equations.
    """

    def __init__(self, variogram: Variogram, neighbours: int | None = None) -> None:
        super().__init__()
        self.variogram = variogram
        self.neighbours = neighbours

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        values = as_values(values, len(xy))
        drift = as_drift(drift, len(xy))
        self._point_count = len(xy)
        self._basis = DriftBasis(drift)
        is_local = not self._basis.kept and (self.neighbours or len(xy)) < len(xy)
        self._neighbours_used = self.neighbours if is_local else None
        self._built_in = Kriging(self.variogram, self._neighbours_used).fit(xy, values, drift)
        self.notes = self._built_in.notes
        self._engine = self._make_engine(xy, values, drift)
        return self

    def _make_engine(self, xy: Floats, values: Floats, drift: Floats) -> Any:
        from pykrige import ok, uk  # slow to load, and seldom used

        x, y = self.variogram._stretched(xy).T
        # A custom function spares converting ranges, which PyKrige defines otherwise for each family.
        model: dict[str, Any] = {
            "variogram_model": "custom",
            "variogram_parameters": [1.0],
            "variogram_function": self._semivariance,
        }
        if not self._basis.kept:
            return ok.OrdinaryKriging(x, y, values, **model)
        drift_columns = list(self._basis(drift, len(xy))[:, 1:].T)
        # The constructor always solves n further systems, for statistics that are not used here.
        with mock.patch.object(uk, "_find_statistics", return_value=(np.ones(3),) * 3):
            return uk.UniversalKriging(x, y, values, drift_terms=["specified"], specified_drift=drift_columns, **model)

    def _semivariance(self, parameters: object, distance: Floats) -> Floats:
        return self.variogram(distance)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = as_points(xy)
        basis = self._basis(drift, len(targets))
        mean = np.empty(len(targets))
        variance = np.empty(len(targets))
        step = max(MOST_PAIRS // self._point_count, 1)
        for start in range(0, len(targets), step):
            part = slice(start, start + step)
            mean[part], variance[part] = self._execute(targets[part], basis[part])
        lagrange = self._built_in.estimate(targets, drift).lagrange
        return Estimate(mean, np.maximum(variance, 0), lagrange)

    def _execute(self, targets: Floats, basis: Floats) -> tuple[Floats, Floats]:
        x, y = self.variogram._stretched(targets).T
        if self._basis.kept:
            return self._engine.execute("points", x, y, specified_drift_arrays=list(basis[:, 1:].T))
        if self._neighbours_used:
            return self._engine.execute("points", x, y, backend="loop", n_closest_points=self._neighbours_used)
        return self._engine.execute("points", x, y)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self._built_in.leave_one_out()
