"""Where the covariates lie outside what was sampled."""

import numpy as np

from soilbook.model.core.predictor import Floats

MARGIN = 0.02  # of a covariate's sampled range


class SampledRange:
    """A place is outside if one covariate is beyond the points' range, or if their combination is stranger than any
    point's, by Mahalanobis distance.
    """

    def __init__(self, sampled: Floats) -> None:
        sampled = sampled[np.isfinite(sampled).all(axis=1)]
        margin = MARGIN * np.ptp(sampled, axis=0)
        self.low, self.high = sampled.min(axis=0) - margin, sampled.max(axis=0) + margin
        self.centre, spread = sampled.mean(axis=0), sampled.std(axis=0) + 1e-12
        scaled = (sampled - self.centre) / spread
        sizes, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        self.whiten = axes / np.sqrt(np.maximum(sizes, 0) + 0.05) / spread[:, None]
        self.furthest = self._distance(sampled).max()

    def _distance(self, covariates: Floats) -> Floats:
        return (((covariates - self.centre) @ self.whiten) ** 2).sum(axis=1)

    def outside(self, covariates: Floats) -> Floats:
        """1 or 0, and NaN where a covariate is missing."""
        beyond = ((covariates < self.low) | (covariates > self.high)).any(axis=1)
        distance = self._distance(covariates)
        return np.where(np.isnan(distance), np.nan, beyond | (distance > self.furthest))
