"""Colour scales, and the round numbers that label them."""

from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, LogNorm, Normalize, to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from soilbook.model.core.predictor import Floats


@dataclass(frozen=True)
class Palette:
    name: str
    low: float
    high: float
    log: bool = False

    @property
    def colours(self) -> Colormap:
        return matplotlib.colormaps[self.name]

    @property
    def norm(self) -> Normalize:
        return (LogNorm if self.log else Normalize)(self.low, self.high)

    def ticks(self, most: int = 8) -> list[float]:
        """Round values in the property's own unit."""
        if not self.log or self.high < 3 * self.low:
            offers: list[Any] = [MaxNLocator(most - 1, steps=[1, 2, 2.5, 5, 10]).tick_values(self.low, self.high)]
        else:
            powers = 10.0 ** np.arange(np.floor(np.log10(self.low)), np.log10(self.high) + 1)
            offers = [np.outer(powers, steps).ravel() for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))]
        within = [[float(f"{tick:.6g}") for tick in offer if self.low <= tick <= self.high] for offer in offers]
        return next((ticks for ticks in within if len(ticks) <= most), within[-1])

    def stops(self, count: int = 17) -> list[tuple[float, str]]:
        shares = np.linspace(0, 1, count)
        return [
            (float(value), to_hex(colour)) for value, colour in zip(self.norm.inverse(shares), self.colours(shares))
        ]

    def rgba(self, values: ArrayLike) -> Floats:
        """Cells without a value are clear."""
        values = np.asarray(values, float)
        return self.colours(self.norm(np.ma.masked_invalid(np.clip(values, self.low, self.high))))


def choose_palette(name: str, pictures: list[ArrayLike], log: bool, observed: Floats | None = None) -> Palette:
    """One scale for all the pictures. Percentiles keep an outlier, or one wild method, from washing it out."""
    ranges = [np.nanquantile(np.asarray(values), [0.01, 0.99]) for values in pictures if np.isfinite(values).any()]
    low, high = np.median(ranges, axis=0) if ranges else (0, 0)
    if observed is not None:
        least, lower, upper, most = np.quantile(observed, [0.01, 0.15, 0.87, 0.99])
        low, high = np.clip(low, least, lower), np.clip(high, upper, most)
        low, high = (low, high) if high > low else (observed.min(), observed.max())
    log = bool(log and low > 0)
    return Palette(name, float(low), float(max(high, low + 1e-3 * abs(low) + 1e-9)), log)
