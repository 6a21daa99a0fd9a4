"""Kriging's mean from all points, in its dual form: one weight for each point, and no system for each target.

A neighbourhood leaves faint seams where a point enters or leaves it, most of all beside a dense cluster. This has none.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from soilbook.model.core.kernels import covariances, weighted_covariances
from soilbook.model.core.predictor import Floats
from soilbook.model.core.threads import in_slices
from soilbook.model.variogram.families import Model

MOST_POINTS = 6000


class DualMean:
    def __init__(self, xy: Floats, basis: Floats, values: Floats, model: Model, shrinkage: float) -> None:
        factor = cho_factor(covariances(xy, xy, model).T, overwrite_a=True, check_finite=False)
        solved = cho_solve(factor, np.column_stack([basis, values]), check_finite=False)
        prior = np.diag(shrinkage * (np.arange(basis.shape[1]) > 0))
        self.trend = np.linalg.solve(basis.T @ solved[:, :-1] + prior, basis.T @ solved[:, -1])
        self.xy, self.model, self.weights = xy, model, solved[:, -1] - solved[:, :-1] @ self.trend

    def __call__(self, targets: Floats, basis: Floats) -> Floats:
        out = np.empty(len(targets))
        in_slices(
            lambda part: weighted_covariances(self.xy, self.weights, targets[part], self.model, out[part]),
            len(out),
            512,
        )
        return out + basis @ self.trend
