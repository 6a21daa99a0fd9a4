"""`Predictor`, the interface of every method; `Estimate`, its answer; and the checks of the arrays that it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from soilbook.model.core.report_table import ReportTable

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Function = Callable[[Floats], Floats]
Moments = tuple[Floats, Floats]  # mean and variance

# A distribution that is not normal is described by its quantiles at these probabilities.
LEVELS = np.linspace(0.01, 0.99, 50)
NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])  # the standard normal's quantiles
# Positions in LEVELS, named by their percentage.
P01 = 0
P05 = 2
P25 = 12
P75 = 37
P95 = 47
P99 = 49

# Moments are integrals over the normal score, taken at these nodes. They run far up, because a back-transformed
# logarithm has much of its variance there.
NODES = np.arange(-5, 8.01, 0.2)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
_LEVELS_TO_NODES = np.array(
    [np.interp(NODES, NORMAL_QUANTILES, unit) for unit in np.eye(len(LEVELS))]
)  # linear interpolation
STEEPEST_TAIL = 1.0  # times a normal tail, so that one wild error does not decide a map's deviation


def _quantiles_at_nodes(shape: Floats) -> Floats:
    """Takes standardised quantiles from LEVELS to NODES.

    Below 1% and above 99% they continue as normal tails, with the slopes of the lowest and the highest quarter.
    """
    normal_quarter = NORMAL_QUANTILES[P25] - NORMAL_QUANTILES[P01]
    lower_slope = np.minimum((shape[..., [P25]] - shape[..., [P01]]) / normal_quarter, STEEPEST_TAIL)
    upper_slope = np.minimum((shape[..., [P99]] - shape[..., [P75]]) / normal_quarter, STEEPEST_TAIL)
    quantiles = (
        shape @ _LEVELS_TO_NODES
        + lower_slope * np.minimum(NODES - NORMAL_QUANTILES[P01], 0)
        + upper_slope * np.maximum(NODES - NORMAL_QUANTILES[P99], 0)
    )
    # A standardised error has a mean square of 1, and the added tails must not change that.
    mean_square = np.maximum(quantiles**2 @ NODE_WEIGHTS, 1e-12)
    return quantiles / np.sqrt(mean_square)[..., None]


class Estimate(NamedTuple):
    """A prediction at each target, with as much of its error's distribution as the method knows."""

    mean: Floats  # NaN outside the method's domain
    variance: Floats | None = None
    lagrange: Floats | None = None  # the part of the variance that comes from estimating the trend, for back-transforms
    shape: Floats | None = None  # the standardised error's quantiles at LEVELS, for all targets or each; else normal
    extra_bands: dict[str, Floats] | None = None  # further bands of the map, by name
    exact_moments: Callable[[Function], Moments] | None = None  # from a method that knows more than `shape` holds

    def moments(self, function: Function) -> Moments:
        """The mean and variance of an increasing function of the value, such as a back-transform."""
        if self.exact_moments:
            return self.exact_moments(function)
        assert self.variance is not None
        errors = NODES if self.shape is None else _quantiles_at_nodes(self.shape)

        def at_nodes(variance: Floats) -> Floats:
            return function(self.mean[:, None] + np.sqrt(variance)[:, None] * errors)

        values = at_nodes(self.variance)
        mean = values @ NODE_WEIGHTS
        variance = (values - mean[:, None]) ** 2 @ NODE_WEIGHTS
        if self.lagrange is not None:
            # The variance that kriged values lack is the kriging variance less twice the Lagrange term (Journel 1980).
            # An unbiased mean restores only that, and it can be negative.
            lost_variance = self.variance - 2 * self.lagrange
            median = function(self.mean)
            shift = at_nodes(np.abs(lost_variance)) @ NODE_WEIGHTS - median
            mean = np.maximum(median + np.sign(lost_variance) * shift, values[:, 0])
        return mean, variance

    def transformed(self, function: Function) -> "Estimate":
        """The estimate of an increasing function of the value."""
        if self.variance is None:
            return Estimate(function(self.mean))

        def moments(outer: Function) -> Moments:
            return self.moments(lambda values: outer(function(values)))

        return Estimate.from_quantiles(function(self.quantiles()), moments)

    def quantiles(self, positions: Any = slice(None)) -> Floats:
        """The quantiles at all LEVELS, or at these positions among them, in an array of shape (targets, levels)."""
        assert self.variance is not None
        shape = NORMAL_QUANTILES if self.shape is None else self.shape
        return self.mean[:, None] + np.sqrt(self.variance)[:, None] * shape[..., positions]

    def interval(self) -> tuple[Floats, Floats]:
        """The lower and upper end of the central 90% prediction interval."""
        low, high = self.quantiles([P05, P95]).T
        return low, high

    def chance_below(self, threshold: float) -> Floats:
        """The probability, at each target, that the value is below the threshold."""
        from scipy.special import ndtr  # SciPy is slow to load

        assert self.variance is not None
        z = (threshold - self.mean) / np.sqrt(np.maximum(self.variance, 1e-30))
        if self.shape is None:
            return ndtr(z)
        if self.shape.ndim == 1:
            return np.interp(z, self.shape, LEVELS, left=0, right=1)
        share_below = (self.shape < z[:, None]).mean(axis=1)
        return np.where(np.isnan(z), np.nan, share_below)

    @staticmethod
    def from_quantiles(quantiles: Floats, moments: Callable[[Function], Moments]) -> "Estimate":
        """The estimate with these quantiles at LEVELS. They lack the tails, so `moments` gives mean and variance."""
        mean, variance = moments(lambda values: values)
        variance = np.maximum(variance, 1e-24)
        shape = (quantiles - mean[:, None]) / np.sqrt(variance)[:, None]
        return Estimate(mean, variance, shape=shape, exact_moments=moments)

    @staticmethod
    def joined(parts: list["Estimate"], places: list[Integers], count: int) -> "Estimate":
        """One estimate for `count` targets, from parts that each cover those in `places`. Any other gets NaN."""
        mean = np.full(count, np.nan)
        variance = np.full(count, np.nan)
        has_shapes = any(part.shape is not None for part in parts)
        shape = np.tile(NORMAL_QUANTILES, (count, 1)) if has_shapes else None
        for part, targets in zip(parts, places):
            mean[targets] = part.mean
            variance[targets] = np.nan if part.variance is None else part.variance
            if shape is not None and part.shape is not None:
                shape[targets] = part.shape
        has_variance = not np.isnan(variance).all()
        return Estimate(mean, variance if has_variance else None, shape=shape)


class Predictor(ABC):
    """A method of spatial prediction: it is fitted to points, and then estimates at targets.

    `xy` has shape (n, 2), easting first. `drift` holds covariates in shape (n,) or (n, p), without a column of ones.
    """

    def __init__(self) -> None:
        self.notes: list[str] = []  # what was done to keep the answer stable

    @abstractmethod
    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        """Learns from the points, and returns the predictor itself."""

    @abstractmethod
    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        """The prediction at each target, with all that is known of its error."""

    def predict(self, xy: ArrayLike, drift: ArrayLike | None = None) -> tuple[Floats, Floats | None]:
        """The mean at each target, and its variance if the method has one."""
        estimate = self.estimate(xy, drift)
        return estimate.mean, estimate.variance

    def leave_one_out(self) -> tuple[Floats, Floats | None]:
        """Each fitted point as predicted from the others, where that has a closed form."""
        raise NotImplementedError

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, Floats | None]:
        """Each fitted point as predicted from the other folds, where that has a closed form."""
        raise NotImplementedError

    def held_out(self, folds: Integers | None = None) -> Estimate:
        """`leave_folds_out`, or `leave_one_out` if there are no folds, as an Estimate."""
        if folds is None:
            return Estimate(*self.leave_one_out())
        return Estimate(*self.leave_folds_out(folds))

    def has_closed_form(self, folds: Integers | None) -> bool:
        """False where `held_out` is sure to raise NotImplementedError, so that nothing is fitted in vain."""
        if type(self).held_out is not Predictor.held_out:
            return True
        if folds is None:
            return type(self).leave_one_out is not Predictor.leave_one_out
        return type(self).leave_folds_out is not Predictor.leave_folds_out

    def remove_seams(self) -> None:  # noqa: B027
        """Called after `fit` if a map is to be drawn.

        A method with a neighbourhood may then spend more time on each cell, to avoid the faint lines that show where a
        point enters or leaves the neighbourhood.
        """

    def explain(self) -> tuple[str, tuple[ReportTable, ...]]:
        """What `fit` chose, in words and tables for the report."""
        return "", ()


class BlendCandidate(Predictor):
    """A predictor that a blend can weigh. Its `leave_one_out` leaves each point out together with its twins."""

    @abstractmethod
    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        """`twins` holds a group number for each point. Without it no point has a twin."""


def as_groups(twins: Integers | None, count: int) -> Integers:
    """The groups of twins, or a group for each of `count` points if none are given."""
    return np.arange(count) if twins is None else twins


def as_points(xy: ArrayLike) -> Floats:
    """The coordinates as a finite array of shape (n, 2). Anything else raises ValueError."""
    points = np.ascontiguousarray(xy, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(f"xy must have shape (n, 2), not {points.shape}")
    _require_finite(points, "xy")
    return points


def as_values(values: ArrayLike, count: int) -> Floats:
    """The values as a finite array of shape (count,). Anything else raises ValueError."""
    array = np.ascontiguousarray(values, dtype=float)
    if array.shape != (count,) or count == 0:
        raise ValueError(
            f"values must have one number for each of at least one point: shape {array.shape} for {count} points"
        )
    _require_finite(array, "values")
    return array


def as_drift(drift: ArrayLike | None, count: int, columns: int | None = None) -> Floats:
    """The covariates as a finite array of shape (count, columns). None gives an array with no columns."""
    array = np.empty((count, 0)) if drift is None else np.asarray(drift, dtype=float)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or len(array) != count or columns not in (None, array.shape[1]):
        expected = "" if columns is None else f" and the {columns} columns that were fitted"
        raise ValueError(f"drift must have one row for each of the {count} points{expected}, not shape {array.shape}")
    _require_finite(array, "drift")
    return array


def _require_finite(array: Floats, name: str) -> None:
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity; leave those points out")
