"""A profile's value over any depth interval. Nothing is made up above its first horizon or below its last."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SMOOTHING = 0.1  # λ
LEAST_COVER = 0.8  # of the interval, for a profile to count


class Spline:
    """The equal-area quadratic spline of Bishop, McBratney and Laslett (1999), straight across gaps.

    Horizons must be in order, and must not overlap.
    """

    def __init__(self, tops: ArrayLike, bottoms: ArrayLike, values: ArrayLike, smoothing: float = SMOOTHING) -> None:
        self.tops, self.bottoms, values = (np.asarray(array, float) for array in (tops, bottoms, values))
        thickness, gaps, count = self.bottoms - self.tops, self.tops[1:] - self.bottoms[:-1], len(values)
        steps = np.diff(np.eye(count), axis=0)
        band = np.diag(2 * (thickness[:-1] + thickness[1:]) + 6 * gaps)
        inner = np.arange(max(count - 2, 0))
        band[inner, inner + 1] = band[inner + 1, inner] = thickness[1:-1]
        to_slopes = 6 * np.linalg.solve(band, steps)
        means = np.linalg.solve(np.eye(count) + count * smoothing * steps.T @ to_slopes, values)
        slopes = np.concatenate([[0], to_slopes @ means, [0]])  # at each boundary; 0 at both ends
        self.slope, self.bend = slopes[:-1], np.diff(slopes) / (2 * thickness)
        self.start = means - self.slope * thickness / 2 - self.bend * thickness**2 / 3
        self.end = self.start + self.slope * thickness + self.bend * thickness**2

    def mean(self, top: float, bottom: float) -> float | None:
        """Over the part of the interval that the profile reaches.

        As in GlobalSoilMap and R's mpspline2, it is the mean of 1 cm slices, each taken at its top.
        """
        top, bottom = max(top, self.tops[0]), min(bottom, self.bottoms[-1])
        return float(self(np.arange(top, bottom)).mean()) if bottom > top else None

    def __call__(self, depths: ArrayLike) -> NDArray[np.float64]:
        depths = np.asarray(depths, float)
        at = np.maximum(np.searchsorted(self.tops, depths, side="right") - 1, 0)
        into, past = depths - self.tops[at], depths - self.bottoms[at]
        inside = self.start[at] + self.slope[at] * into + self.bend[at] * into**2
        return np.where(past > 0, self.end[at] + np.append(self.slope[1:], 0)[at] * past, inside)


def interval_value(layers: list[tuple[float, float, float]], top: float, bottom: float, method: str) -> float | None:
    """`layers` are top, bottom and value, in order. Where two overlap, the lower starts where the upper ends."""
    kept: list[tuple[float, float, float]] = []
    for upper, lower, value in layers:
        upper = max(upper, kept[-1][1]) if kept else upper
        if lower > upper:
            kept.append((upper, lower, value))
    if not kept:
        return None
    tops, bottoms, values = np.array(kept).T
    if method == "weighted":
        weights = np.maximum(np.minimum(bottoms, bottom) - np.maximum(tops, top), 0)
        return float(weights @ values / weights.sum()) if weights.sum() >= LEAST_COVER * (bottom - top) else None
    if min(bottom, bottoms[-1]) - max(top, tops[0]) < LEAST_COVER * (bottom - top):
        return None
    mean = Spline(tops, bottoms, values).mean(top, bottom)
    # A spline can swing below a steep profile's least value, and even below zero.
    return None if mean is None else max(mean, values.min() / 2) if values.min() >= 0 else mean
