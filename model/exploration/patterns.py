"""Statistics of where points lie, and of how alike near values are."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import pdtr

from soilbook.model.core.predictor import Floats, Integers

NEIGHBOURS = 8


def median_centre(xy: Floats) -> Floats:
    """The place with the least total distance to the points, by Weiszfeld's iteration."""
    centre = xy.mean(axis=0)
    for _ in range(200):
        centre = np.average(xy, axis=0, weights=1 / np.maximum(np.hypot(*(xy - centre).T), 1e-9))
    return centre


def standard_distance(xy: Floats) -> float:
    return float(np.sqrt(xy.var(axis=0).sum()))


class Quadrats(NamedTuple):
    from_random: float  # Kolmogorov-Smirnov's D against Poisson's distribution
    from_regular: float  # and against counts spread evenly within one of the mean
    critical: float  # D at 5%
    ratio: float  # variance to mean
    z: float


def quadrat_test(counts: Integers, points: int | None = None) -> Quadrats:
    """`points` is the number that the expected patterns hold, if not the counts' sum."""
    steps, mean = np.arange(counts.max() + 1), (points or counts.sum()) / len(counts)
    observed, regular = np.cumsum(np.bincount(counts)) / len(counts), np.clip((steps + 2 - mean) / 3, 0, 1)
    ratio = float(counts.var(ddof=1) / mean)
    distances = (float(np.abs(observed - expected).max()) for expected in (pdtr(steps, mean), regular))
    return Quadrats(
        next(distances), next(distances), 1.36 / len(counts) ** 0.5, ratio, (ratio - 1) / (2 / (len(counts) - 1)) ** 0.5
    )


def nearest_neighbour_index(xy: Floats, area: float) -> tuple[float, float]:
    """Clark and Evans's R, which is 1 for random points and less for clustered ones, and its Z."""
    observed, expected = KDTree(xy).query(xy, [2])[0].mean(), 0.5 * np.sqrt(area / len(xy))
    return float(observed / expected), float((observed - expected) / (0.26136 * np.sqrt(area) / len(xy)))


class Autocorrelation(NamedTuple):
    moran: float
    moran_z: float
    geary: float
    geary_z: float  # below 0 where near values are alike


def autocorrelation(xy: Floats, values: Floats) -> Autocorrelation:
    """With row-standardised nearest neighbours, and variances under randomisation.

    PySAL gives the same, but importing it would add seconds to every map.
    """
    n, k = len(xy), min(NEIGHBOURS, (len(xy) - 1) // 2)
    rows, columns = np.repeat(np.arange(n), k), KDTree(xy).query(xy, list(range(2, k + 2)))[1].ravel()
    weights, z = sparse.csr_array((np.full(n * k, 1 / k), (rows, columns)), (n, n)), values - values.mean()
    squares = z @ z + 1e-300
    s0, s1, s2 = n, (weights + weights.T).power(2).sum() / 2, ((1 + weights.sum(axis=0)) ** 2).sum()
    kurtosis = n * ((z**2 / squares) ** 2).sum()
    moran, geary = z @ (weights @ z) / squares, (n - 1) * ((z[rows] - z[columns]) ** 2).sum() / (2 * k * s0 * squares)
    of_moran = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * s0**2
    )
    of_moran = of_moran / ((n - 1) * (n - 2) * (n - 3) * s0**2) - 1 / (n - 1) ** 2
    of_geary = (
        (n - 1) * s1 * (n * n - 3 * n + 3 - (n - 1) * kurtosis)
        - (n - 1) * s2 * (n * n + 3 * n - 6 - (n * n - n + 2) * kurtosis) / 4
        + s0**2 * (n * n - 3 - (n - 1) ** 2 * kurtosis)
    ) / (n * (n - 2) * (n - 3) * s0**2)
    return Autocorrelation(
        float(moran), float((moran + 1 / (n - 1)) / of_moran**0.5), float(geary), float((geary - 1) / of_geary**0.5)
    )
