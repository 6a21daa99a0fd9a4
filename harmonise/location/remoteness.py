"""Measures which points lie apart from a survey, relative to the survey's extent and spacing.

A point's spacing is the distance to its k-th nearest neighbour. Up to k mistyped points that lie together therefore
still have a large spacing, while a real cluster does not.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from soilbook.config.crs.frame import Floats
from soilbook.harmonise.location.target import REGION_MARGIN_M, Box, in_box

if TYPE_CHECKING:
    from scipy.spatial import KDTree

NEIGHBOUR_RANK = 3  # the k of a point's spacing; it is smaller in a survey of a few points
USUAL_SPACING_QUANTILE = 0.9
MIN_GAP_M = 1000  # a control pit this near to a small plot is normal
FAR_M = 100_000
STRAY_SPACINGS = 5  # times the usual spacing
ISOLATED_SPACINGS = 10  # times the third largest spacing
REACH_SPACINGS = 3  # times the usual spacing
MARGIN_SHARE = 0.1  # of the core's extent
FENCE_RANGES = 3  # interquartile ranges, as in Tukey's outer fences
MIN_POINTS_FOR_OUTLIERS = 5
MIN_POINTS_FOR_ISOLATION = 12
MAX_OUTLIERS = 50

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Remoteness:
    """In which ways each point lies apart, and the core of the survey: the points that do not."""

    stray: Mask  # alone, and further from the survey than the survey is wide
    isolated: Mask  # alone, in a survey whose other points all have close neighbours
    detached: Mask  # far from where most points lie, though perhaps in a cluster
    off_region: Mask  # far outside the boundary or the CRS's area of use, in which most other points lie
    core: "KDTree"
    extent: float  # the diagonal of the core's bounding box
    reach: float  # a point this near to the core belongs to it

    def distance(self, xy: Floats) -> Floats:
        """The distance to the nearest point of the core. It is infinite for a point that is not finite."""
        distances = np.full(len(xy), np.inf)
        is_finite = np.isfinite(xy).all(axis=1)
        distances[is_finite] = self.core.query(xy[is_finite])[0]
        return distances

    def is_among_core(self, xy: Floats) -> Mask:
        """Whether each point is within reach of the core, and in or just around its bounding box."""
        west, south = self.core.mins
        east, north = self.core.maxes
        margin = self.extent * max(MARGIN_SHARE, 3 / self.core.n)  # the box of a few points is too small
        return in_box(xy, (west, south, east, north), margin) & (self.distance(xy) <= self.reach)


def measure_remoteness(xy: Floats, region: Box | None) -> Remoteness:
    """`xy` must be finite. A point counts once, however many rows repeat it."""
    points, point_of_row = np.unique(xy, axis=0, return_inverse=True)
    point_of_row = point_of_row.ravel()
    spacing = _spacing(points)
    usual_spacing = float(np.quantile(spacing, USUAL_SPACING_QUANTILE, method="lower"))

    detached = _outside_fences(points)
    off_region = _outside_region(points, region)
    stray = (detached | off_region) & (spacing > max(FAR_M / 2, STRAY_SPACINGS * usual_spacing))
    stray[~stray] = _outliers(points[~stray], spacing[~stray])
    isolated = np.zeros(len(points), bool)
    isolated[~stray] = _isolated(spacing[~stray])

    is_core = ~(stray | isolated | detached)
    if len(points) <= 2:  # of two points, only the region can tell which is wrong
        is_core &= ~off_region
    core = points[is_core] if is_core.any() else points
    extent = _diagonal(core)
    return Remoteness(
        stray=stray[point_of_row],
        isolated=isolated[point_of_row],
        detached=detached[point_of_row],
        off_region=off_region[point_of_row],
        core=_kd_tree(core),
        extent=extent,
        reach=max(REACH_SPACINGS * min(usual_spacing, extent), MARGIN_SHARE * extent),
    )


def _spacing(points: Floats) -> Floats:
    if len(points) <= 2:
        return np.zeros(len(points))
    rank = min(NEIGHBOUR_RANK, max(len(points) // 4, 1))
    distances, _ = _kd_tree(points).query(points, k=[rank + 1])  # the nearest is the point itself
    return distances[:, 0]


def _diagonal(points: Floats) -> float:
    return float(np.hypot(*np.ptp(points, axis=0)))


def _outside_fences(points: Floats) -> Mask:
    """The points far outside the quartiles of x and y, which a few mistyped points do not move."""
    if len(points) <= 2:
        return np.zeros(len(points), bool)
    lower_quartiles = np.quantile(points, 0.25, axis=0, method="higher")
    upper_quartiles = np.quantile(points, 0.75, axis=0, method="lower")
    margin = FAR_M + FENCE_RANGES * np.abs(upper_quartiles - lower_quartiles).max()
    west, south = lower_quartiles
    east, north = upper_quartiles
    return ~in_box(points, (west, south, east, north), margin)


def _outside_region(points: Floats, region: Box | None) -> Mask:
    """A region that misses most of the points marks none."""
    if region:
        is_inside = in_box(points, region, REGION_MARGIN_M)
        if is_inside.mean() >= 0.5:
            return ~is_inside
    return np.zeros(len(points), bool)


def _outliers(points: Floats, spacing: Floats) -> Mask:
    """The largest set of the most widely spaced points that all lie well outside the bounding box of the others."""
    is_outlier = np.zeros(len(points), bool)
    if len(points) < MIN_POINTS_FOR_OUTLIERS:
        return is_outlier
    widest_first = np.argsort(-spacing, kind="stable")
    # A tenth of the points may be outliers, or three of a small survey, but never more than a quarter.
    max_count = min(len(points) // 4, max(3, len(points) // 10), MAX_OUTLIERS)
    needed_diagonals = max(1.5, 30 / len(points))  # a few points show little of how wide the survey is
    for count in range(max_count, 0, -1):
        suspects = points[widest_first[:count]]
        others = points[widest_first[count:]]
        outside_by = np.maximum(others.min(axis=0) - suspects, suspects - others.max(axis=0))
        distances_to_box = np.hypot(*np.maximum(outside_by, 0).T)
        if distances_to_box.min() > max(needed_diagonals * _diagonal(others), MIN_GAP_M):
            is_outlier[widest_first[:count]] = True
            break
    return is_outlier


def _isolated(spacing: Floats) -> Mask:
    """One or two points whose spacing is many times that of any other, such as a point between two clusters."""
    if len(spacing) < MIN_POINTS_FOR_ISOLATION:
        return np.zeros(len(spacing), bool)
    third_largest = np.sort(spacing)[-3]
    return spacing > max(ISOLATED_SPACINGS * third_largest, MIN_GAP_M)


def _kd_tree(points: Floats) -> "KDTree":
    from scipy.spatial import KDTree  # slow to load, and a run that places no point does without it

    return KDTree(points)
