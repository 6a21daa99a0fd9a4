"""Linear regression on covariates, with the variance of a new observation."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.drift import DriftBasis
from soilbook.model.core.predictor import Estimate, Floats, Predictor, as_drift, as_points, as_values

LEVERAGE_TOLERANCE = 1e-10  # a leverage this close to 1 counts as 1


class Regression(Predictor):
    """Ordinary least squares on the covariates, which are the `drift`. The coordinates play no part."""

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        count = len(as_points(xy))
        self._values = as_values(values, count)
        drift = as_drift(drift, count)
        self._basis = DriftBasis(drift)
        self._design = self._basis(drift, count)
        self.degrees_of_freedom = count - self._design.shape[1]
        if self.degrees_of_freedom < 1:
            raise ValueError(f"a regression on {drift.shape[1]} covariates needs more than {count} points")
        self._inverse_gram = np.linalg.inv(self._design.T @ self._design)
        self._coefficients = np.linalg.lstsq(self._design, self._values, rcond=None)[0]
        self.residuals = self._values - self._design @ self._coefficients
        self.notes = self._basis.notes
        return self

    def _leverage(self, design: Floats) -> Floats:
        """x (XᵀX)⁻¹ xᵀ for each row x of `design`, where X is the design matrix of the fit."""
        return ((design @ self._inverse_gram) * design).sum(axis=1)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        design = self._basis(drift, len(as_points(xy)))
        residual_variance = self.residuals @ self.residuals / self.degrees_of_freedom
        leverage = self._leverage(design)
        return Estimate(
            mean=design @ self._coefficients,
            variance=residual_variance * (1 + leverage),
            lagrange=residual_variance * leverage,
        )

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """From the PRESS residuals: a point's error when it is left out is its residual / (1 − its leverage)."""
        one_minus_leverage = 1 - self._leverage(self._design)
        if self.degrees_of_freedom < 2 or one_minus_leverage.min() < LEVERAGE_TOLERANCE:
            raise NotImplementedError("a point alone decides a coefficient")
        errors = self.residuals / one_minus_leverage
        squares_without_point = self.residuals @ self.residuals - self.residuals * errors
        residual_variance = squares_without_point / (self.degrees_of_freedom - 1)
        return self._values - errors, np.maximum(residual_variance, 0) / one_minus_leverage
