"""Finds the cells in which a map extrapolates, because their covariates lie outside what was sampled."""

import numpy as np

from soilbook.model.core.predictor import Floats

MARGIN = 0.02  # of a covariate's sampled range
RIDGE = 0.05  # is added to the eigenvalues, so that nearly collinear covariates do not inflate distances
TINY = 1e-12  # keeps a constant covariate from a division by zero


class SampledRange:
    """The part of covariate space that the sampled points cover.

    A place is outside it if one covariate is beyond the points' range, or if its Mahalanobis distance from their mean
    is larger than that of any point.
    """

    def __init__(self, sampled: Floats) -> None:
        sampled = sampled[np.isfinite(sampled).all(axis=1)]
        margin = MARGIN * np.ptp(sampled, axis=0)
        self.low = sampled.min(axis=0) - margin
        self.high = sampled.max(axis=0) + margin

        self.centre = sampled.mean(axis=0)
        deviation = sampled.std(axis=0) + TINY
        standardised = (sampled - self.centre) / deviation
        eigenvalues, eigenvectors = np.linalg.eigh(standardised.T @ standardised / len(standardised))
        self.whitening = eigenvectors / np.sqrt(np.maximum(eigenvalues, 0) + RIDGE) / deviation[:, None]
        self.max_squared_distance = self._squared_distance(sampled).max()

    def _squared_distance(self, covariates: Floats) -> Floats:
        whitened = (covariates - self.centre) @ self.whitening
        return (whitened**2).sum(axis=1)

    def outside(self, covariates: Floats) -> Floats:
        """For each row, 1 if it is outside, 0 if it is inside, and NaN if a covariate is missing."""
        is_out_of_range = ((covariates < self.low) | (covariates > self.high)).any(axis=1)
        squared_distance = self._squared_distance(covariates)
        is_outside = is_out_of_range | (squared_distance > self.max_squared_distance)
        return np.where(np.isnan(squared_distance), np.nan, is_outside)
