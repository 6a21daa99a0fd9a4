"""The variogram cloud, the directional variograms, and the ellipse of their ranges."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from soilbook.model.core.fitted import RangeEllipse
from soilbook.model.core.predictor import Floats
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import DEFAULT_SHAPES, fit_to_values

AZIMUTHS = (0, 45, 90, 135)
SECTOR_DEGREES = 45
MOST_PAIRED_POINTS = 1500  # a larger survey is thinned
CUTOFF_SHARE = 0.35  # of the survey's diagonal; points farther apart are not paired
BINS = 10
LEAST_PAIRS = 10  # in a bin
LEAST_BINS = 3  # in every direction, for ranges to be fitted
LEAST_STRUCTURED_SHARE = 0.1  # of the sill, for ranges to be fitted
RANGE_FACTORS = np.geomspace(0.25, 4, 41)  # that are tried on the range of all directions together


@dataclass(frozen=True)
class PointPairs:
    """Every pair of points within the cutoff distance."""

    cutoff: float
    distance: Floats
    gamma: Floats  # half the squared difference of the two values
    azimuth: Floats  # the nearest of AZIMUTHS

    def cloud(self) -> Floats:
        """Rows of distance and semivariance, the nearest pair first."""
        return np.column_stack([self.distance, self.gamma])[np.argsort(self.distance)]

    def variogram_along(self, azimuth: int) -> ExperimentalVariogram:
        """The bins widen with the distance, since the first ones matter most."""
        in_sector = self.azimuth == azimuth
        distance = self.distance[in_sector]
        bins = (np.sqrt(distance / self.cutoff) * (BINS - 0.001)).astype(int)  # a pair at the cutoff is in the last
        pairs = np.bincount(bins, minlength=BINS)
        distance_sums = np.bincount(bins, distance, minlength=BINS)
        gamma_sums = np.bincount(bins, self.gamma[in_sector], minlength=BINS)
        kept = pairs >= LEAST_PAIRS
        return ExperimentalVariogram(
            pairs=pairs[kept].astype(float),
            distance=distance_sums[kept] / pairs[kept],
            gamma=gamma_sums[kept] / pairs[kept],
        )


def pair_points(xy: Floats, values: Floats) -> PointPairs:
    """`xy` must count east and north, for the azimuths to be compass bearings."""
    cutoff = CUTOFF_SHARE * float(np.hypot(*np.ptp(xy, axis=0)))
    thinned = np.lexsort(xy.T)[:: len(xy) // MOST_PAIRED_POINTS + 1]
    xy = xy[thinned]
    values = values[thinned]
    first, second = KDTree(xy).query_pairs(cutoff, output_type="ndarray").T
    east, north = (xy[first] - xy[second]).T
    sector = np.rint(np.degrees(np.arctan2(east, north)) / SECTOR_DEGREES) % len(AZIMUTHS)
    return PointPairs(
        cutoff=cutoff,
        distance=np.hypot(east, north),
        gamma=(values[first] - values[second]) ** 2 / 2,
        azimuth=sector * SECTOR_DEGREES,
    )


def directional_ranges(xy: Floats, values: Floats, directions: dict[int, ExperimentalVariogram]) -> dict[int, float]:
    """Each direction's range, with the nugget and the sill of all directions together. Empty if they cannot be told."""
    model = fit_to_values(xy, values, DEFAULT_SHAPES[:1])
    if model.partial_sill < LEAST_STRUCTURED_SHARE * model.sill:
        return {}
    if any(len(bins.pairs) < LEAST_BINS for bins in directions.values()):
        return {}
    return {azimuth: _best_range(model, bins) for azimuth, bins in directions.items()}


def _best_range(model: Variogram, bins: ExperimentalVariogram) -> float:
    """By least squares, in which a bin weighs as its pairs over its distance."""
    weights = bins.pairs / bins.distance
    errors = [weights @ (model(bins.distance / factor) - bins.gamma) ** 2 for factor in RANGE_FACTORS]
    return float(model.range * RANGE_FACTORS[np.argmin(errors)])


def range_ellipse(ranges: dict[int, float]) -> RangeEllipse | None:
    """From the second harmonic of the log range over the azimuth, which has one peak in every 180°."""
    if not ranges:
        return None
    log_ranges = np.log(list(ranges.values()))
    harmonic = log_ranges @ np.exp(2j * np.radians(list(ranges))) / 2
    return RangeEllipse(
        longer=float(np.exp(log_ranges.mean() + abs(harmonic))),
        shorter=float(np.exp(log_ranges.mean() - abs(harmonic))),
        azimuth=float(np.degrees(np.angle(harmonic)) / 2 % 180),
    )
