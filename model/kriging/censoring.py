"""Values below a detection limit: all that is known of them is that they lie below it."""

from dataclasses import replace

import numpy as np
from scipy.stats import norm

from soilbook.model.core.predictor import Estimate, Floats
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.variogram.fitting import SHAPES, fit_to_values

ROUNDS, NEIGHBOURS = 12, 24


def uncensor(xy: Floats, values: Floats, limit: float) -> Floats:
    """Puts each censored value's expectation in its place, given its neighbours and that it is below the limit.

    The expectations and the variogram are found in turn. What the expectations lack in variance goes to the nugget.
    """
    censored, latent, unseen = np.flatnonzero(values <= limit + 1e-9), values.copy(), 0.0
    for turn in range(ROUNDS if 0 < len(censored) < len(values) else 0):
        if turn % 3 == 0:
            variogram = fit_to_values(xy, latent, SHAPES[1:2])
            variogram = replace(variogram, nugget=variogram.nugget + unseen + 0.01 * variogram.sill)
        mean, variance = Kriging(variogram, NEIGHBOURS).fit(xy, latent).leave_one_out(censored)
        edge = (limit - mean) / np.sqrt(variance)
        pull = np.exp(norm.logpdf(edge) - norm.logcdf(edge))
        latent[censored] = mean - np.sqrt(variance) * pull
        unseen = float((variance * (1 - edge * pull - pull**2)).sum() / len(values))
    return latent


def as_reported(estimate: Estimate, limit: float) -> Floats:
    """The mean of what a laboratory would report, which is never below the limit."""
    if estimate.variance is None:
        return np.maximum(estimate.mean, limit)
    if estimate.shape is not None:
        return estimate.moments(lambda values: np.maximum(values, limit))[0]
    return np.maximum(estimate.quantiles(), limit).mean(axis=1)
