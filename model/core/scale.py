"""From a property's own unit to the modelling scale, and back."""

from dataclasses import dataclass, replace

import numpy as np

from soilbook.model.core.predictor import Estimate, Floats

BOX_COX_POWERS = np.linspace(0, 1, 21)  # below 0 the back-transformed mean would be infinite


@dataclass(frozen=True)
class Scale:
    """The transform, and then standardisation. Results are held inside what the property can be."""

    kind: str
    centre: float
    spread: float
    limits: tuple[float, float]
    power: float = 0.0  # Box-Cox's λ
    knots: tuple[Floats, Floats] | None = None  # values and their normal scores

    @property
    def log(self) -> bool:
        return self.kind == "log" or (self.kind == "box-cox" and not self.power)

    @property
    def is_learned(self) -> bool:
        return self.kind in ("box-cox", "normal-score")

    def forward(self, values: Floats) -> Floats:
        if self.knots:
            values = np.interp(values, *self.knots)
        elif self.log:
            values = np.log(np.maximum(values, 1e-30))
        elif self.kind != "none":
            values = (
                np.log1p(values) if self.kind == "log1p" else (np.maximum(values, 0) ** self.power - 1) / self.power
            )
        return (values - self.centre) / self.spread

    def back(self, scaled: Floats) -> Floats:
        values = scaled * self.spread + self.centre
        if self.knots:
            values = np.interp(values, *self.knots[::-1])
        elif self.log or self.kind == "log1p":
            values = np.exp(np.minimum(values, 80)) - (self.kind == "log1p")
        elif self.kind != "none":
            values = np.maximum(values * self.power + 1, 0) ** (1 / self.power)
        return np.clip(values, *self.limits)

    def bands(self, estimate: Estimate) -> dict[str, Floats]:
        """The prediction, and where there is a variance its mean, deviation and 90% interval."""
        bands = {"prediction": self.back(estimate.mean)}
        if estimate.variance is not None:
            bands["mean"], bands["sd"] = self._moments(estimate, bands["prediction"])
            bands["p05"], bands["p95"] = map(self.back, estimate.interval())
        return bands | {name: self.back(values) for name, values in (estimate.more or {}).items()}

    def _moments(self, estimate: Estimate, median: Floats) -> tuple[Floats, Floats]:
        """Kriging smooths less than its variance says, by twice the Lagrange term (Journel 1980)."""
        assert estimate.variance is not None
        if self.kind == "none":
            return median, np.sqrt(estimate.variance) * self.spread
        if self.log and estimate.shape is None:
            lost = estimate.variance - 2 * (0 if estimate.lagrange is None else estimate.lagrange)
            mean = self.back(estimate.mean + lost / 2 * self.spread)
            return mean, np.minimum(mean * np.sqrt(np.expm1(np.minimum(estimate.variance * self.spread**2, 80))), 1e30)
        mean, variance = estimate.moments(self.back)
        return np.clip(mean, *self.limits), np.minimum(np.sqrt(variance), 1e30)


def fit_scale(kind: str, raw: Floats, limits: tuple[float, float]) -> Scale:
    scale = Scale(kind, 0, 1, limits)
    if kind == "box-cox":
        fits = [
            (power - 1) * np.log(raw).mean() - np.log(replace(scale, power=power).forward(raw).std() + 1e-300)
            for power in BOX_COX_POWERS
        ]
        scale = replace(scale, power=round(float(BOX_COX_POWERS[np.argmax(fits)]), 2))
    elif kind == "normal-score":
        from scipy.special import ndtri

        values, counts = np.unique(raw, return_counts=True)
        scale = replace(scale, knots=(values, ndtri((np.cumsum(counts) - counts / 2) / len(raw))))
    return scale


def standardised(scale: Scale, plain: Floats) -> Scale:
    """`plain` are values that `scale`, not yet standardised, has transformed."""
    return replace(scale, centre=float(plain.mean()), spread=float(plain.std(ddof=1)) or 1.0)
