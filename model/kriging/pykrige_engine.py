"""OK and UK through PyKrige, for `engine = "pykrige"`."""

from typing import Any, Self
from unittest import mock

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.drift import DriftBasis
from soilbook.model.core.predictor import Estimate, Floats, Predictor, as_drift, as_points, as_values
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.variogram.families import Variogram

MATRIX_CELLS = 8_000_000  # points × targets in one call


class PyKrige(Predictor):
    """PyKrige has no neighbourhood for UK, no leave-one-out and no Lagrange term.

    UK therefore uses all points, and the last two come from `Kriging`, which solves the same equations.
    """

    def __init__(self, variogram: Variogram, neighbours: int | None = None) -> None:
        super().__init__()
        self.variogram, self.neighbours = variogram, neighbours

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        from pykrige import ok, uk

        xy = as_points(xy)
        values, drift = as_values(values, len(xy)), as_drift(drift, len(xy))
        self._basis, self._count = DriftBasis(drift), len(xy)
        self._near = None if self._basis.kept or (self.neighbours or len(xy)) >= len(xy) else self.neighbours
        self._twin = Kriging(self.variogram, self._near).fit(xy, values, drift)
        self.notes, xy = self._twin.notes, self.variogram._stretched(xy)
        # A custom function spares converting ranges, which PyKrige defines otherwise for each family.
        model: dict[str, Any] = {
            "variogram_model": "custom",
            "variogram_parameters": [1.0],
            "variogram_function": self._semivariance,
        }
        if self._basis.kept:
            columns = list(self._basis(drift, len(xy))[:, 1:].T)
            # Its constructor always solves n further systems, for statistics that are not used here.
            with mock.patch.object(uk, "_find_statistics", return_value=(np.ones(3),) * 3):
                self._engine = uk.UniversalKriging(
                    *xy.T, values, drift_terms=["specified"], specified_drift=columns, **model
                )
        else:
            self._engine = ok.OrdinaryKriging(*xy.T, values, **model)
        return self

    def _semivariance(self, parameters: object, distance: Floats) -> Floats:
        return self.variogram(distance)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = as_points(xy)
        basis, out, step = (
            self._basis(drift, len(targets)),
            np.empty((2, len(targets))),
            max(MATRIX_CELLS // self._count, 1),
        )
        for start in range(0, len(targets), step):
            part = slice(start, start + step)
            options: dict[str, Any] = {"backend": "loop", "n_closest_points": self._near} if self._near else {}
            if self._basis.kept:
                options = {"specified_drift_arrays": list(basis[part, 1:].T)}
            out[:, part] = self._engine.execute("points", *self.variogram._stretched(targets[part]).T, **options)
        return Estimate(out[0], np.maximum(out[1], 0), self._twin.estimate(targets, drift).lagrange)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self._twin.leave_one_out()
