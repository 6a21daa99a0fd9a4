"""Converts values from a property's unit to the modelling scale, and predictions back."""

from dataclasses import dataclass, replace

import numpy as np

from soilbook.model.core.predictor import Estimate, Floats

BOX_COX_POWERS = np.linspace(0, 1, 21)  # below 0 the back-transformed mean would be infinite
# These keep results finite, also as the 32-bit numbers of a raster.
LARGEST_EXPONENT = 80
LARGEST_DEVIATION = 1e30


@dataclass(frozen=True)
class Scale:
    """A map's modelling scale: a transform, followed by standardisation."""

    kind: str  # the transform: "none", "log", "log1p", "box-cox" or "normal-score"
    centre: float  # the mean and the standard deviation of the transformed values
    spread: float
    limits: tuple[float, float]  # what the property can be; back-transformed values are clipped to this
    power: float = 0.0  # Box-Cox's λ
    knots: tuple[Floats, Floats] | None = None  # for "normal-score": the distinct values, and their normal scores

    @property
    def log(self) -> bool:
        """Whether the transform is the logarithm, as Box-Cox's also is at λ = 0."""
        return self.kind == "log" or (self.kind == "box-cox" and not self.power)

    @property
    def is_learned(self) -> bool:
        """Whether the transform is fitted to the values, so that cross-validation must refit it."""
        return self.kind in ("box-cox", "normal-score")

    def forward(self, values: Floats) -> Floats:
        """From the property's unit to the modelling scale."""
        return (self._transform(values) - self.centre) / self.spread

    def back(self, scaled: Floats) -> Floats:
        """From the modelling scale to the property's unit."""
        values = self._back_transform(scaled * self.spread + self.centre)
        return np.clip(values, *self.limits)

    def _transform(self, values: Floats) -> Floats:
        if self.knots:
            knot_values, normal_scores = self.knots
            return np.interp(values, knot_values, normal_scores)
        if self.log:
            return np.log(np.maximum(values, 1e-30))
        if self.kind == "log1p":
            return np.log1p(values)
        if self.kind == "none":
            return values
        return (np.maximum(values, 0) ** self.power - 1) / self.power

    def _back_transform(self, transformed: Floats) -> Floats:
        if self.knots:
            knot_values, normal_scores = self.knots
            return np.interp(transformed, normal_scores, knot_values)
        if self.log:
            return np.exp(np.minimum(transformed, LARGEST_EXPONENT))
        if self.kind == "log1p":
            return np.exp(np.minimum(transformed, LARGEST_EXPONENT)) - 1
        if self.kind == "none":
            return transformed
        return np.maximum(transformed * self.power + 1, 0) ** (1 / self.power)

    def bands(self, estimate: Estimate) -> dict[str, Floats]:
        """A map's bands in the property's unit: the prediction and, given a variance, mean, sd, p05 and p95."""
        median = self.back(estimate.mean)
        bands = {"prediction": median}
        if estimate.variance is not None:
            bands["mean"], bands["sd"] = self._mean_and_deviation(estimate, median)
            low, high = estimate.interval()
            bands["p05"] = self.back(low)
            bands["p95"] = self.back(high)
        for name, values in (estimate.extra_bands or {}).items():
            bands[name] = self.back(values)
        return bands

    def _mean_and_deviation(self, estimate: Estimate, median: Floats) -> tuple[Floats, Floats]:
        """In the property's unit: by formula where there is one, and otherwise by numerical integration."""
        assert estimate.variance is not None
        if self.kind == "none":
            return median, np.sqrt(estimate.variance) * self.spread
        if self.log and estimate.shape is None:
            # Lognormal kriging's unbiased mean takes twice the Lagrange term off the variance (Journel 1980).
            lagrange = 0 if estimate.lagrange is None else estimate.lagrange
            lost_variance = estimate.variance - 2 * lagrange
            mean = self.back(estimate.mean + lost_variance / 2 * self.spread)
            log_variance = np.minimum(estimate.variance * self.spread**2, LARGEST_EXPONENT)
            deviation = mean * np.sqrt(np.expm1(log_variance))
        else:
            mean, variance = estimate.moments(self.back)
            mean = np.clip(mean, *self.limits)
            deviation = np.sqrt(variance)
        return mean, np.minimum(deviation, LARGEST_DEVIATION)


def fit_scale(kind: str, raw: Floats, limits: tuple[float, float]) -> Scale:
    """The transform of this kind, fitted to values in the property's unit. It is not yet standardised."""
    scale = Scale(kind, centre=0, spread=1, limits=limits)
    if kind == "box-cox":
        return replace(scale, power=_box_cox_power(scale, raw))
    if kind == "normal-score":
        return replace(scale, knots=_normal_score_knots(raw))
    return scale


def _box_cox_power(scale: Scale, raw: Floats) -> float:
    """The power with the highest profile likelihood."""
    log_likelihoods = []
    for power in BOX_COX_POWERS:
        deviation = replace(scale, power=power).forward(raw).std()
        log_likelihoods.append((power - 1) * np.log(raw).mean() - np.log(deviation + 1e-300))
    return round(float(BOX_COX_POWERS[np.argmax(log_likelihoods)]), 2)


def _normal_score_knots(raw: Floats) -> tuple[Floats, Floats]:
    """The distinct values and their normal scores. Equal values share the score of their middle rank."""
    from scipy.special import ndtri  # SciPy is slow to load

    values, counts = np.unique(raw, return_counts=True)
    probabilities = (np.cumsum(counts) - counts / 2) / len(raw)
    return values, ndtri(probabilities)


def standardised(scale: Scale, plain: Floats) -> Scale:
    """Adds the standardisation to a scale that has none yet. `plain` holds the values that it has transformed."""
    return replace(scale, centre=float(plain.mean()), spread=float(plain.std(ddof=1)) or 1.0)
