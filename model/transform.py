"""From a property's own unit to the modelling scale, and back."""

from dataclasses import dataclass

import numpy as np

from soilbook.model.predictor import Estimate, Floats

Z95 = 1.6448536269514722
BANDS = ("prediction", "mean", "sd", "p05", "p95")


@dataclass(frozen=True)
class Scale:
    """The log, if asked for, and then standardisation. Results are held inside what the property can be."""

    log: bool
    centre: float
    spread: float
    limits: tuple[float, float]

    def forward(self, values: Floats) -> Floats:
        return ((np.log(values) if self.log else values) - self.centre) / self.spread

    def back(self, scaled: Floats) -> Floats:
        values = scaled * self.spread + self.centre
        return np.clip(np.exp(np.minimum(values, 80)) if self.log else values, *self.limits)

    def bands(self, estimate: Estimate) -> list[Floats]:
        """As many of `BANDS` as the estimate allows."""
        median = self.back(estimate.mean)
        if estimate.variance is None:
            return [median]
        deviation = np.sqrt(estimate.variance)
        mean, sd = median, deviation * self.spread
        if self.log:
            # Unbiased lognormal kriging (Journel 1980): exp(m + σ²/2 − μ), where μ is the Lagrange term.
            lagrange = 0 if estimate.lagrange is None else estimate.lagrange
            mean = self.back(estimate.mean + (estimate.variance / 2 - lagrange) * self.spread)
            sd = np.minimum(mean * np.sqrt(np.expm1(np.minimum(sd**2, 80))), 1e30)
        return [
            median,
            mean,
            sd,
            self.back(estimate.mean - Z95 * deviation),
            self.back(estimate.mean + Z95 * deviation),
        ]
