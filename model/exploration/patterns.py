"""Statistics of point patterns and of spatial autocorrelation. They take and return numbers only."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import pdtr

from soilbook.model.core.predictor import Floats, Integers

SIGNIFICANT_Z = 2.58  # two-sided, at 1%
NEIGHBOURS = 8  # of each point, in the weights of Moran's I and Geary's C
WEISZFELD_STEPS = 200
KOLMOGOROV_CRITICAL = 1.36  # D times √n, at 5%
CLARK_EVANS_ERROR = 0.26136  # the mean nearest-neighbour distance has the standard error of this over √(n × density)


def median_centre(xy: Floats) -> Floats:
    """The place with the least total distance to the points, by Weiszfeld's iteration."""
    centre = xy.mean(axis=0)
    for _ in range(WEISZFELD_STEPS):
        distances = np.hypot(*(xy - centre).T)
        centre = np.average(xy, axis=0, weights=1 / np.maximum(distances, 1e-9))
    return centre


def standard_distance(xy: Floats) -> float:
    """The root of the mean squared distance from the points to their mean centre."""
    return float(np.sqrt(xy.var(axis=0).sum()))


class QuadratTest(NamedTuple):
    """How the counts of points in equal squares compare with those of a random and of a regular pattern."""

    from_random: float  # Kolmogorov-Smirnov's D against Poisson's distribution
    from_regular: float  # and against counts spread evenly within one of the mean
    critical: float  # D at 5%
    ratio: float  # of the variance to the mean, which is 1 for random points
    z: float  # of that ratio


def quadrat_test(counts: Integers, points: int | None = None) -> QuadratTest:
    """`points` is the number that the expected patterns hold, if not the counts' sum."""
    quadrats = len(counts)
    mean = (points or counts.sum()) / quadrats
    # The three cumulative distributions, over the number of points in a quadrat
    possible_counts = np.arange(counts.max() + 1)
    observed = np.cumsum(np.bincount(counts)) / quadrats
    poisson = pdtr(possible_counts, mean)
    regular = np.clip((possible_counts + 2 - mean) / 3, 0, 1)
    ratio = float(counts.var(ddof=1) / mean)
    return QuadratTest(
        from_random=float(np.abs(observed - poisson).max()),
        from_regular=float(np.abs(observed - regular).max()),
        critical=KOLMOGOROV_CRITICAL / quadrats**0.5,
        ratio=ratio,
        z=(ratio - 1) / (2 / (quadrats - 1)) ** 0.5,
    )


class NearestNeighbourIndex(NamedTuple):
    """Clark and Evans's test of a point pattern."""

    r: float  # 1 for random points, less for clustered ones and more for regular ones
    z: float


def nearest_neighbour_index(xy: Floats, area: float) -> NearestNeighbourIndex:
    distances, _ = KDTree(xy).query(xy, [2])  # the nearest point of all is the point itself
    observed = distances.mean()
    expected = 0.5 * np.sqrt(area / len(xy))
    standard_error = CLARK_EVANS_ERROR * np.sqrt(area) / len(xy)
    return NearestNeighbourIndex(r=float(observed / expected), z=float((observed - expected) / standard_error))


class Autocorrelation(NamedTuple):
    """Moran's I and Geary's C, each with its z score."""

    moran: float
    moran_z: float  # above 0 where near values are similar
    geary: float
    geary_z: float  # below 0 where near values are similar


def autocorrelation(xy: Floats, values: Floats) -> Autocorrelation:
    """With row-standardised weights for the nearest neighbours, and variances under randomisation.

    The symbols are Cliff and Ord's. PySAL gives the same, but importing it would add seconds to every map.
    """
    n = len(xy)
    k = min(NEIGHBOURS, (n - 1) // 2)
    points = np.repeat(np.arange(n), k)
    neighbours = KDTree(xy).query(xy, list(range(2, k + 2)))[1].ravel()
    weights = sparse.csr_array((np.full(n * k, 1 / k), (points, neighbours)), (n, n))
    s0 = n  # the sum of all weights
    s1 = (weights + weights.T).power(2).sum() / 2
    s2 = ((1 + weights.sum(axis=0)) ** 2).sum()

    z = values - values.mean()
    sum_of_squares = z @ z + 1e-300
    kurtosis = n * ((z**2 / sum_of_squares) ** 2).sum()
    moran = z @ (weights @ z) / sum_of_squares
    geary = (n - 1) * ((z[points] - z[neighbours]) ** 2).sum() / (2 * k * s0 * sum_of_squares)

    moran_variance = _moran_variance(n, kurtosis, s0=s0, s1=s1, s2=s2)
    geary_variance = _geary_variance(n, kurtosis, s0=s0, s1=s1, s2=s2)
    return Autocorrelation(
        moran=float(moran),
        moran_z=float((moran + 1 / (n - 1)) / moran_variance**0.5),
        geary=float(geary),
        geary_z=float((geary - 1) / geary_variance**0.5),
    )


def _moran_variance(n: int, kurtosis: float, *, s0: int, s1: float, s2: float) -> float:
    first_term = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    kurtosis_term = kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0**2)
    return (first_term - kurtosis_term) / ((n - 1) * (n - 2) * (n - 3) * s0**2) - 1 / (n - 1) ** 2


def _geary_variance(n: int, kurtosis: float, *, s0: int, s1: float, s2: float) -> float:
    s1_term = (n - 1) * s1 * (n * n - 3 * n + 3 - (n - 1) * kurtosis)
    s2_term = (n - 1) * s2 * (n * n + 3 * n - 6 - (n * n - n + 2) * kurtosis) / 4
    s0_term = s0**2 * (n * n - 3 - (n - 1) ** 2 * kurtosis)
    return (s1_term - s2_term + s0_term) / (n * (n - 2) * (n - 3) * s0**2)
