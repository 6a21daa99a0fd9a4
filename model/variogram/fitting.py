"""Fits a variogram by weighted least squares, with the bins and weights of R's automap.

A shape is a `Variogram` with its defaults, which stands for its family and smoothness. Fitting finds the rest.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar, nnls
from scipy.spatial import KDTree

from soilbook.model.core.kernels import bin_pairs
from soilbook.model.core.predictor import Floats
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.variogram.families import Variogram

CUTOFF = 0.35  # the longest distance that is binned, as a share of the diagonal of the points' bounding box
BIN_EDGES = np.array([2, 4, 6, 9, 12, 15, 25, 35, 50, 65, 80, 100]) / 100 * CUTOFF
LEAST_PAIRS = 5  # in a bin
LEAST_BINS = 3
MOST_POINTS = 20_000  # beyond this an even sample is binned, as pairs grow with the square
RANGES_TRIED = 40  # before the best is refined

DEFAULT_SHAPES = (  # those tried by default
    Variogram("spherical"),
    Variogram("exponential"),
    Variogram("gaussian"),
    Variogram("matern", kappa=1.5),
    Variogram("matern", kappa=2.5),
)
ALL_SHAPES = (*DEFAULT_SHAPES, Variogram("circular"), Variogram("bessel"), Variogram("linear"))
ROUGH_FAMILIES = ("spherical", "exponential", "circular", "linear")  # they rise linearly from the origin
SMOOTH_NUGGET_SHARE = 0.05  # a smooth model with less nugget can fit best and map worst

# An outlier lies more than OUTLIER_DEVIATIONS from the median of its OUTLIER_NEIGHBOURS nearest points.
OUTLIER_NEIGHBOURS = 8
OUTLIER_DEVIATIONS = 4.0
ABSOLUTE_NORMAL_P90 = 1.645  # 90% of normal values lie within so many deviations of their mean
LEAST_BINS_TO_DROP_ONE = 6
STRAY_BIN_GAIN = 3  # a bin is stray if the misfit without it is this many times less than without a typical bin


class _ShapeFit(NamedTuple):
    """The best variogram of one shape, with its weighted error."""

    variogram: Variogram
    error: float


def bin_variogram(xy: Floats, values: Floats, edges: Floats | None = None) -> ExperimentalVariogram:
    """The experimental variogram, in bins with these upper edges. A bin with too few pairs joins the next."""
    if edges is None:
        edges = BIN_EDGES * np.hypot(*np.ptp(xy, axis=0))
    by_easting = np.lexsort((xy[:, 1], xy[:, 0]))
    sample = by_easting[:: math.ceil(len(xy) / MOST_POINTS)]
    full_bins = []
    totals = np.zeros(3)  # the pairs, the sum of their distances and the sum of their semivariances
    for bin_totals in bin_pairs(xy[sample], values[sample], edges).T:
        totals = totals + bin_totals
        if totals[0] >= LEAST_PAIRS:
            full_bins.append(totals)
            totals = np.zeros(3)
    pairs, distance_sums, gamma_sums = np.array(full_bins).reshape(-1, 3).T
    return ExperimentalVariogram(pairs, distance_sums / pairs, gamma_sums / pairs)


def fit_to_values(xy: Floats, values: Floats, shapes: tuple[Variogram, ...]) -> Variogram:
    """`fit_variogram` on the default bins, for callers that need only the model."""
    return fit_variogram(bin_variogram(xy, values), float(values.var()), shapes)


def fit_variogram(
    bins: ExperimentalVariogram, variance: float, shapes: tuple[Variogram, ...] = DEFAULT_SHAPES
) -> Variogram:
    """The best fit among the shapes. Too few bins show no structure, and give the values' `variance` as pure nugget."""
    if len(bins.pairs) < LEAST_BINS or bins.gamma.max() <= 0:
        longest = float(bins.distance.max(initial=1))
        return Variogram("exponential", nugget=max(variance, 1e-12), partial_sill=0, range=longest)
    fits = [_fit_shape(bins, shape) for shape in shapes]
    stable_fits = [fit for fit in fits if _is_stable(fit.variogram)]
    return min(stable_fits or fits, key=lambda fit: fit.error).variogram


def _is_stable(variogram: Variogram) -> bool:
    return variogram.family in ROUGH_FAMILIES or variogram.nugget >= SMOOTH_NUGGET_SHARE * variogram.sill


def _fit_shape(bins: ExperimentalVariogram, shape: Variogram) -> _ShapeFit:
    """Least squares with weights of pairs / distance².

    For a given range the nugget and the partial sill are a linear problem, so only the range is searched.
    """
    root_weights = np.sqrt(bins.pairs) / bins.distance
    root_weights /= root_weights.max()

    def sills_and_error(log_range: float) -> tuple[Floats, float]:
        design = np.column_stack([np.ones(len(root_weights)), shape(bins.distance / np.exp(log_range))])
        return nnls(design * root_weights[:, None], bins.gamma * root_weights)

    def error_at(log_range: float) -> float:
        return sills_and_error(log_range)[1]

    log_ranges = np.linspace(np.log(bins.distance[0] / 2), np.log(bins.distance[-1] * 3), RANGES_TRIED)
    best = int(np.argmin([error_at(log_range) for log_range in log_ranges]))
    bracket = (log_ranges[max(best - 1, 0)], log_ranges[min(best + 1, RANGES_TRIED - 1)])
    log_range = minimize_scalar(error_at, bounds=bracket, method="bounded", options={"xatol": 1e-7}).x
    (nugget, partial_sill), error = sills_and_error(log_range)
    variogram = replace(shape, nugget=float(nugget), partial_sill=float(partial_sill), range=float(np.exp(log_range)))
    return _ShapeFit(variogram, error)


def clip_outliers(xy: Floats, values: Floats) -> Floats:
    """The values with local outliers clipped (winsorised), so that they cannot spoil a fit."""
    if len(values) <= OUTLIER_NEIGHBOURS:
        return values
    _, nearest = KDTree(xy).query(xy, OUTLIER_NEIGHBOURS + 1)
    local_medians = np.median(values[nearest[:, 1:]], axis=1)  # the nearest point is the point itself
    limit = OUTLIER_DEVIATIONS * np.quantile(np.abs(values - local_medians), 0.9) / ABSOLUTE_NORMAL_P90
    if limit > 0:
        return np.clip(values, local_medians - limit, local_medians + limit)
    return values


def fit_robustly(xy: Floats, values: Floats, shapes: tuple[Variogram, ...]) -> Variogram:
    """Weighted least squares that neither an outlying value nor a stray bin can spoil."""
    return fit_without_stray_bin(bin_variogram(xy, clip_outliers(xy, values)), float(values.var()), shapes)


def fit_without_stray_bin(
    bins: ExperimentalVariogram, variance: float, shapes: tuple[Variogram, ...] = DEFAULT_SHAPES
) -> Variogram:
    """`fit_variogram`, after dropping one bin if the others fit far better without it."""
    if len(bins.pairs) < LEAST_BINS_TO_DROP_ONE:
        return fit_variogram(bins, variance, shapes)
    subsets = [_without_bin(bins, index) for index in range(len(bins.pairs))]
    misfits = []
    for subset in subsets:
        variogram = fit_variogram(subset, variance, shapes[:2])  # two shapes are enough to find a stray bin
        relative_errors = subset.gamma / variogram(subset.distance) - 1
        misfits.append(float(np.sum(subset.pairs * relative_errors**2)))
    best = int(np.argmin(misfits))
    if misfits[best] < np.median(misfits) / STRAY_BIN_GAIN:
        bins = subsets[best]
    return fit_variogram(bins, variance, shapes)


def _without_bin(bins: ExperimentalVariogram, index: int) -> ExperimentalVariogram:
    return ExperimentalVariogram(
        pairs=np.delete(bins.pairs, index),
        distance=np.delete(bins.distance, index),
        gamma=np.delete(bins.gamma, index),
    )
