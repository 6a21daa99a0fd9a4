"""Measures which points lie apart from a survey, on the survey's own scale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from soilbook.config.crs.frame import Floats
from soilbook.harmonise.location.conversion import REGION_MARGIN_M, Box, inside

COMPANY = 3  # neighbours that make a point part of a real cluster
LEAST_GAP_M = 1000  # a control pit this near to a small plot is no surprise
FAR_M = 100_000
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Remoteness:
    """What is odd about each point, and the core of the survey against which it was measured."""

    stray: Mask  # alone, and further from the survey than the survey is wide
    isolated: Mask  # alone, in a survey whose other points all stand in close company
    detached: Mask  # far from where most points lie, though perhaps in a cluster of its own
    off_region: Mask  # far outside the boundary or the CRS's area, which holds most others
    core: KDTree
    extent: float  # the diagonal of the core
    reach: float  # a point this near to the core belongs to it

    def distance(self, xy: Floats) -> Floats:
        """From the nearest point of the core."""
        distances = np.full(len(xy), np.inf)
        finite = np.isfinite(xy).all(axis=1)
        distances[finite] = self.core.query(xy[finite])[0]
        return distances

    def fits(self, xy: Floats) -> Mask:
        (west, south), (east, north) = self.core.mins, self.core.maxes
        margin = self.extent * max(0.1, 3 / self.core.n)
        return inside(xy, (west, south, east, north), margin) & (self.distance(xy) <= self.reach)


def measure_remoteness(xy: Floats, region: Box | None) -> Remoteness:
    """`xy` are finite. A point counts once, however many horizons repeat it."""
    points, index = np.unique(xy, axis=0, return_inverse=True)
    index = index.ravel()
    company = min(COMPANY, max(len(points) // 4, 1))
    loneliness = np.zeros(len(points))
    if len(points) > 2:
        loneliness = KDTree(points).query(points, k=[company + 1])[0][:, 0]
    usual_loneliness = float(np.quantile(loneliness, 0.9, method="lower"))

    detached = ~inside(points, _main_box(points)) if len(points) > 2 else np.zeros(len(points), bool)
    off_region = np.zeros(len(points), bool)
    if region and inside(points, region, REGION_MARGIN_M).mean() >= 0.5:
        off_region = ~inside(points, region, REGION_MARGIN_M)
    stray = (detached | off_region) & (loneliness > max(FAR_M / 2, 5 * usual_loneliness))
    stray[~stray] = _beyond_the_rest(points[~stray], loneliness[~stray])
    isolated = np.zeros(len(points), bool)
    isolated[~stray] = _without_company(loneliness[~stray])

    is_core = ~(stray | isolated | detached | (off_region & (len(points) <= 2)))
    core = points[is_core] if is_core.any() else points
    extent = _diagonal(core)
    return Remoteness(
        stray=stray[index],
        isolated=isolated[index],
        detached=detached[index],
        off_region=off_region[index],
        core=KDTree(core),
        extent=extent,
        reach=max(3 * min(usual_loneliness, extent), 0.1 * extent),
    )


def _diagonal(points: Floats) -> float:
    return float(np.hypot(*np.ptp(points, axis=0)))


def _main_box(points: Floats) -> Box:
    """Where most points lie, widened. Quartiles keep the mistyped ones from widening it."""
    low = np.quantile(points, 0.25, axis=0, method="higher")
    high = np.quantile(points, 0.75, axis=0, method="lower")
    reach = FAR_M + 3 * np.abs(high - low).max()
    return low[0] - reach, low[1] - reach, high[0] + reach, high[1] + reach


def _beyond_the_rest(points: Floats, loneliness: Floats) -> Mask:
    """The largest handful of lonely points that all lie well away from the others."""
    beyond = np.zeros(len(points), bool)
    if len(points) < 5:
        return beyond
    order = np.argsort(-loneliness, kind="stable")
    most = min(len(points) // 4, max(3, len(points) // 10), 50)
    widths = max(1.5, 30 / len(points))  # a few points show little of how wide the survey is
    for count in range(most, 0, -1):
        lonely = points[order[:count]]
        rest = points[order[count:]]
        outside_by = np.maximum(np.maximum(rest.min(axis=0) - lonely, lonely - rest.max(axis=0)), 0)
        if np.hypot(*outside_by.T).min() > max(widths * _diagonal(rest), LEAST_GAP_M):
            beyond[order[:count]] = True
            break
    return beyond


def _without_company(loneliness: Floats) -> Mask:
    """One or two points that are ten times as lonely as any other, such as between two clusters."""
    if len(loneliness) < 12:
        return np.zeros(len(loneliness), bool)
    return loneliness > max(10 * np.sort(loneliness)[-3], LEAST_GAP_M)
