"""Kriging's mean from all points, in its dual form: one weight for each point, and no system for each target.

A neighbourhood leaves faint seams where a point enters or leaves it, most of all beside a dense cluster. This has none.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from soilbook.model.core.kernels import PackedVariogram, covariances, weighted_covariances
from soilbook.model.core.predictor import Floats
from soilbook.model.core.threads import in_slices
from soilbook.model.kriging.dense import trend_prior

MOST_POINTS = 6000
TARGETS_IN_SLICE = 512


class DualMean:
    """The kriged mean as a function of the targets: the trend, plus a weighted sum of covariances to the points."""

    def __init__(self, xy: Floats, basis: Floats, values: Floats, model: PackedVariogram, shrinkage: float) -> None:
        factor = cho_factor(covariances(xy, xy, model).T, overwrite_a=True, check_finite=False)
        solved = cho_solve(factor, np.column_stack([basis, values]), check_finite=False)
        dual_basis = solved[:, :-1]
        dual_values = solved[:, -1]
        prior = trend_prior(basis.shape[1], shrinkage)
        self._xy = xy
        self._model = model
        self._coefficients = np.linalg.solve(basis.T @ dual_basis + prior, basis.T @ dual_values)
        self._weights = dual_values - dual_basis @ self._coefficients

    def __call__(self, targets: Floats, basis: Floats) -> Floats:
        residuals = np.empty(len(targets))

        def krige_slice(part: slice) -> None:
            weighted_covariances(self._xy, self._weights, targets[part], self._model, out=residuals[part])

        in_slices(krige_slice, len(targets), TARGETS_IN_SLICE)
        return residuals + basis @ self._coefficients
