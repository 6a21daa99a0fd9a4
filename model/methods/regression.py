"""Linear regression on covariates, with the variance of a new observation."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.drift import DriftBasis
from soilbook.model.core.predictor import Estimate, Floats, Predictor, as_drift, as_points, as_values


class Regression(Predictor):
    """The covariates are the `drift`; the coordinates play no part."""

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        count = len(as_points(xy))
        self._values, drift = as_values(values, count), as_drift(drift, count)
        self._basis = DriftBasis(drift)
        self._design = self._basis(drift, count)
        self._freedom = count - self._design.shape[1]
        if self._freedom < 1:
            raise ValueError(f"a regression on {drift.shape[1]} covariates needs more than {count} points")
        self._spread = np.linalg.inv(self._design.T @ self._design)
        self._coefficients = np.linalg.lstsq(self._design, self._values, rcond=None)[0]
        self.residuals = self._values - self._design @ self._coefficients
        self.notes = self._basis.notes
        return self

    def _leverage(self, design: Floats) -> Floats:
        return ((design @ self._spread) * design).sum(axis=1)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        design = self._basis(drift, len(as_points(xy)))
        noise, leverage = self.residuals @ self.residuals / self._freedom, self._leverage(design)
        return Estimate(design @ self._coefficients, noise * (1 + leverage), noise * leverage)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        rest = 1 - self._leverage(self._design)
        if self._freedom < 2 or rest.min() < 1e-10:
            raise NotImplementedError("a point alone decides a coefficient")
        errors = self.residuals / rest
        noise = (self.residuals @ self.residuals - self.residuals * errors) / (self._freedom - 1)
        return self._values - errors, np.maximum(noise, 0) / rest
