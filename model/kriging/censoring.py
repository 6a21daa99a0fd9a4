"""Handles censored values, of which all that is known is that they lie at or below a detection limit."""

from dataclasses import replace

import numpy as np
from scipy.stats import norm

from soilbook.model.core.predictor import Estimate, Floats
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import fit_to_values

ITERATIONS = 12
REFIT_EVERY = 3  # iterations
NEIGHBOURS = 24
EXTRA_NUGGET = 0.01  # of the sill, so that no kriging variance is 0


def uncensor(xy: Floats, values: Floats, limit: float) -> Floats:
    """Replaces each censored value by its expectation, given its neighbours and that it is below the limit.

    The expectations and the variogram are found in turn, as in the EM algorithm. Expectations vary less than the true
    values would, and the variance that they lack is added to the nugget.
    """
    censored = np.flatnonzero(values <= limit + 1e-9)
    imputed = values.copy()
    if len(censored) in (0, len(values)):
        return imputed
    missing_variance = 0.0
    for iteration in range(ITERATIONS):
        if iteration % REFIT_EVERY == 0:
            variogram = fit_to_values(xy, imputed, shapes=(Variogram("exponential"),))
            variogram = replace(variogram, nugget=variogram.nugget + missing_variance + EXTRA_NUGGET * variogram.sill)
        mean, variance = Kriging(variogram, NEIGHBOURS).fit(xy, imputed).leave_one_out(censored)
        # The mean and the variance of a normal distribution that is truncated at the limit.
        z = (limit - mean) / np.sqrt(variance)
        inverse_mills_ratio = np.exp(norm.logpdf(z) - norm.logcdf(z))
        imputed[censored] = mean - np.sqrt(variance) * inverse_mills_ratio
        truncated_variance = variance * (1 - z * inverse_mills_ratio - inverse_mills_ratio**2)
        missing_variance = float(truncated_variance.sum() / len(values))
    return imputed


def as_reported(estimate: Estimate, limit: float) -> Floats:
    """The mean of what a laboratory would report, which is never below the limit."""
    if estimate.variance is None:
        return np.maximum(estimate.mean, limit)
    if estimate.shape is not None:
        mean, _ = estimate.moments(lambda values: np.maximum(values, limit))
        return mean
    return np.maximum(estimate.quantiles(), limit).mean(axis=1)
