"""The one interface behind every method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from soilbook.model.core.report_table import ReportTable

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


LEVELS = np.linspace(0.01, 0.99, 50)  # the middles of fifty equal shares; 5% and 95% are among them
NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


# Moments are integrals over the normal score. It runs far up, where a logarithm's inverse has much of its variance.
NODES = np.arange(-5, 8.01, 0.2)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
_TO_NODES = np.array([np.interp(NODES, NORMAL, unit) for unit in np.eye(len(LEVELS))])
QUARTILE = 12  # its place among LEVELS
STEEPEST_TAIL = 1.0  # times a normal tail, so that one wild error does not decide a map's deviation

Function = Callable[[Floats], Floats]
Moments = tuple[Floats, Floats]  # mean and variance


def _with_tails(shape: Floats) -> Floats:
    """Standardised quantiles at NODES. Past 1% and 99% they run on as a normal tail, as steep as the outer quarter."""
    run = NORMAL[QUARTILE] - NORMAL[0]
    lower = np.minimum((shape[..., [QUARTILE]] - shape[..., [0]]) / run, STEEPEST_TAIL)
    upper = np.minimum((shape[..., [-1]] - shape[..., [-1 - QUARTILE]]) / run, STEEPEST_TAIL)
    nodes = shape @ _TO_NODES + lower * np.minimum(NODES - NORMAL[0], 0) + upper * np.maximum(NODES - NORMAL[-1], 0)
    mean_square = np.maximum(nodes**2 @ NODE_WEIGHTS, 1e-12)  # which is known to be 1
    return nodes / np.sqrt(mean_square)[..., None]


class Estimate(NamedTuple):
    mean: Floats  # NaN outside the method's domain
    variance: Floats | None = None
    lagrange: Floats | None = None  # the part of the variance that comes from estimating the trend, for back-transforms
    shape: Floats | None = None  # the standardised error's quantiles at LEVELS, for all targets or each; else normal
    more: dict[str, Floats] | None = None  # further bands
    exact_moments: Callable[[Function], Moments] | None = None  # from a method that knows more than `shape` holds

    def moments(self, function: Function) -> Moments:
        """Of a rising function of the value, such as a back-transform, with both tails.

        Kriging smooths less than its variance says, by twice the Lagrange term (Journel 1980).
        """
        if self.exact_moments:
            return self.exact_moments(function)
        assert self.variance is not None
        nodes = NODES if self.shape is None else _with_tails(self.shape)
        values = function(self.mean[:, None] + np.sqrt(self.variance)[:, None] * nodes)
        mean = values @ NODE_WEIGHTS
        variance = (values - mean[:, None]) ** 2 @ NODE_WEIGHTS
        if self.lagrange is not None:
            lost = self.variance - 2 * self.lagrange
            median = function(self.mean)
            smoothed = function(self.mean[:, None] + np.sqrt(np.abs(lost))[:, None] * nodes) @ NODE_WEIGHTS
            mean = np.maximum(median + np.sign(lost) * (smoothed - median), values[:, 0])
        return mean, variance

    def through(self, function: Function) -> "Estimate":
        """The estimate of a rising function of the value."""
        if self.variance is None:
            return Estimate(function(self.mean))

        def moments(outer: Function) -> Moments:
            return self.moments(lambda values: outer(function(values)))

        return Estimate.from_quantiles(function(self.quantiles()), moments)

    def quantiles(self, which: Any = slice(None)) -> Floats:
        """Shape (targets, levels)."""
        assert self.variance is not None
        return (
            self.mean[:, None]
            + np.sqrt(self.variance)[:, None] * (NORMAL if self.shape is None else self.shape)[..., which]
        )

    def interval(self) -> tuple[Floats, Floats]:
        """The central 90%."""
        low, high = self.quantiles([2, -3]).T
        return low, high

    def chance_below(self, threshold: float) -> Floats:
        from scipy.special import ndtr

        assert self.variance is not None
        z = (threshold - self.mean) / np.sqrt(np.maximum(self.variance, 1e-30))
        if self.shape is None:
            return ndtr(z)
        if self.shape.ndim == 1:
            return np.interp(z, self.shape, LEVELS, 0, 1)
        return np.where(np.isnan(z), np.nan, (self.shape < z[:, None]).mean(axis=1))

    @staticmethod
    def from_quantiles(quantiles: Floats, moments: Callable[[Function], Moments]) -> "Estimate":
        """The quantiles end at 1% and 99%, so the mean and variance come from `moments`."""
        mean, variance = moments(lambda values: values)
        variance = np.maximum(variance, 1e-24)
        shape = (quantiles - mean[:, None]) / np.sqrt(variance)[:, None]
        return Estimate(mean, variance, shape=shape, exact_moments=moments)

    @staticmethod
    def joined(parts: list["Estimate"], places: list[Integers], count: int) -> "Estimate":
        mean, variance = np.full((2, count), np.nan)
        shape = np.tile(NORMAL, (count, 1)) if any(part.shape is not None for part in parts) else None
        for part, index in zip(parts, places):
            mean[index], variance[index] = part.mean, np.nan if part.variance is None else part.variance
            if shape is not None and part.shape is not None:
                shape[index] = part.shape
        return Estimate(mean, None if np.isnan(variance).all() else variance, None, shape)


class Predictor(ABC):
    """`xy` has shape (n, 2), easting first. `drift` has shape (n,) or (n, p), without a column of ones."""

    def __init__(self) -> None:
        self.notes: list[str] = []  # what was done to keep the answer stable

    @abstractmethod
    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self: ...

    @abstractmethod
    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate: ...

    def predict(self, xy: ArrayLike, drift: ArrayLike | None = None) -> tuple[Floats, Floats | None]:
        """The mean at each target, and its variance if the method has one."""
        return self.estimate(xy, drift)[:2]

    def leave_one_out(self) -> tuple[Floats, Floats | None]:
        """Each fitted point as predicted from the others, where that has a closed form."""
        raise NotImplementedError

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, Floats | None]:
        """Each fitted point as predicted from the other folds, where that has a closed form."""
        raise NotImplementedError

    def held_out(self, folds: Integers | None = None) -> Estimate:
        """Either of the two, with all that is known of each error."""
        return Estimate(*(self.leave_one_out() if folds is None else self.leave_folds_out(folds)))

    def has_closed_form(self, folds: Integers | None) -> bool:
        """False where `held_out` is sure to refuse, so that nothing is fitted in vain."""
        names = ("held_out", "leave_one_out" if folds is None else "leave_folds_out")
        return any(getattr(type(self), name) is not getattr(Predictor, name) for name in names)

    def remove_seams(self) -> None:  # noqa: B027
        """Called after `fit` if a map is to be drawn. A method with a neighbourhood may then do more for each cell."""

    def explain(self) -> tuple[str, tuple["ReportTable", ...]]:
        """What `fit` chose, in words and tables."""
        return "", ()


class BlendCandidate(Predictor):
    """A predictor that a blend can weigh. Its `leave_one_out` leaves each point out together with its twins."""

    @abstractmethod
    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        """`twins` holds a group number for each point. Without it each point stands alone."""


def as_groups(twins: Integers | None, count: int) -> Integers:
    return np.arange(count) if twins is None else twins


def as_points(xy: ArrayLike) -> Floats:
    points = np.ascontiguousarray(xy, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(f"xy must have shape (n, 2), not {points.shape}")
    return _finite(points, "xy")


def as_values(values: ArrayLike, count: int) -> Floats:
    array = np.ascontiguousarray(values, dtype=float)
    if array.shape != (count,) or count == 0:
        raise ValueError(
            f"values must have one number for each of at least one point: shape {array.shape} for {count} points"
        )
    return _finite(array, "values")


def as_drift(drift: ArrayLike | None, count: int, columns: int | None = None) -> Floats:
    array = np.empty((count, 0)) if drift is None else np.asarray(drift, dtype=float)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or len(array) != count or columns not in (None, array.shape[1]):
        expected = "" if columns is None else f" and the {columns} columns that were fitted"
        raise ValueError(f"drift must have one row for each of the {count} points{expected}, not shape {array.shape}")
    return _finite(array, "drift")


def _finite(array: Floats, name: str) -> Floats:
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity; leave those points out")
    return array
