"""Explores one map's points, and says in a sentence what each statistic means for the survey."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from soilbook.config.language import say
from soilbook.model.core.fitted import Exploration, ExploredMap, RangeEllipse
from soilbook.model.core.grid import Grid
from soilbook.model.core.observations import Observations
from soilbook.model.core.orientation import Orientation, orient
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.request import MapRequest, RunContext
from soilbook.model.core.results import Statistic
from soilbook.model.covariates.at_points import open_stack, read_covariates_at_points
from soilbook.model.exploration import patterns
from soilbook.model.exploration.anisotropy import AZIMUTHS, directional_ranges, pair_points, range_ellipse
from soilbook.model.exploration.patterns import SIGNIFICANT_Z
from soilbook.model.methods.regression import Regression

MOST_PLOTTED_PAIRS = 4000
LEAST_PAIRS_IN_CLOUD = 20
LEAST_SPARE_POINTS = 8  # beyond one for each covariate, for a regression on them
POINTS_PER_QUADRAT = 2
NOTABLE_ANISOTROPY = 1.5  # the longer range over the shorter


def explore_maps(requests: list[MapRequest], run: RunContext) -> list[ExploredMap]:
    """Explores the points of each map without fitting any method, as `soilbook explore` does."""
    stack = open_stack(run, with_further=False)
    explored = []
    for request in requests:
        covariates = read_covariates_at_points(request, run, stack)
        exploration = explore(covariates.observations, covariates.drift("components"), run.grid)
        explored.append(ExploredMap(request, covariates.observations, exploration))
    return explored


def explore(observations: Observations, drift: Floats, grid: Grid) -> Exploration:
    """Where the points lie, how autocorrelated their values are, and whether that depends on the direction."""
    xy = observations.xy
    values = observations.values
    orientation = orient(grid)

    pairs = pair_points(orientation.east_and_north(xy), values)
    cloud = pairs.cloud()
    directions = {azimuth: pairs.variogram_along(azimuth) for azimuth in AZIMUTHS}
    ranges = directional_ranges(xy, values, directions)
    ellipse = range_ellipse(ranges)

    regression = regression_residuals(observations, drift)
    residuals_title = say("Residuals from the covariates") if drift.shape[1] else say("Residuals from a plane")
    statistics = [
        *_centre_statistics(xy, observations.raw, orientation),
        _nearest_neighbour_statistic(xy, grid),
        *_quadrat_statistics(xy, grid),
        _autocorrelation_statistic(say("Values"), xy, values),
        _autocorrelation_statistic(residuals_title, regression.xy, regression.residuals),
        _cloud_statistic(cloud),
        _anisotropy_statistic(ellipse),
    ]
    return Exploration(
        statistics=statistics,
        cloud=cloud[:: len(cloud) // MOST_PLOTTED_PAIRS + 1],
        directions=directions,
        ranges=ranges,
        ellipse=ellipse,
    )


class RegressionResiduals(NamedTuple):
    """What a linear regression leaves unexplained, at the points that it could use."""

    xy: Floats
    residuals: Floats
    r2: float  # leave-one-out


def regression_residuals(observations: Observations, drift: Floats) -> RegressionResiduals:
    """Of a regression on the covariates, or on the coordinates if too few points have covariates."""
    usable = np.isfinite(drift).all(axis=1)
    if not drift.shape[1] or usable.sum() < drift.shape[1] + LEAST_SPARE_POINTS:
        drift = observations.xy
        usable = np.ones(len(drift), bool)
    xy = observations.xy[usable]
    values = observations.values[usable]
    regression = Regression().fit(xy, values, drift[usable])
    leverage = regression._leverage(regression._design)
    leave_one_out_errors = regression.residuals / np.maximum(1 - leverage, 1e-6)
    r2 = 1 - float(np.mean(leave_one_out_errors**2) / (values.var() or 1))
    return RegressionResiduals(xy, regression.residuals, r2)


def _coordinates_text(point: Floats) -> str:
    return f"{point[0]:.0f}, {point[1]:.0f}"


def _centre_statistics(xy: Floats, raw: Floats, orientation: Orientation) -> list[Statistic]:
    mean_centre = xy.mean(axis=0)

    weighted_centre = np.average(xy, axis=0, weights=raw - min(raw.min(), 0))  # no weight may be negative
    pull = weighted_centre - mean_centre
    weighted_meaning = say(
        "High values pull the centre {distance:.0f} m towards azimuth {azimuth:.0f}°.",
        distance=np.hypot(*pull),
        azimuth=np.degrees(np.arctan2(*orientation.east_and_north(pull))) % 360,
    )

    median_centre = patterns.median_centre(xy)
    median_meaning = say(
        "The way to all pits is shortest from here, {distance:.0f} m from the mean centre.",
        distance=np.hypot(*(median_centre - mean_centre)),
    )

    standard_distance = patterns.standard_distance(xy)
    distance_meaning = say(
        "{share:.0%} of the pits lie within this distance of the mean centre.",
        share=np.mean(np.hypot(*(xy - mean_centre).T) <= standard_distance),
    )
    return [
        Statistic(say("Mean centre"), _coordinates_text(mean_centre), say("The pits balance on this place.")),
        Statistic(say("Weighted centre"), _coordinates_text(weighted_centre), weighted_meaning),
        Statistic(say("Median centre"), _coordinates_text(median_centre), median_meaning),
        Statistic(say("Standard distance"), f"{standard_distance:.0f} m", distance_meaning),
    ]


def _nearest_neighbour_statistic(xy: Floats, grid: Grid) -> Statistic:
    index = patterns.nearest_neighbour_index(xy, grid.area())
    if index.z < -SIGNIFICANT_Z:
        meaning = say("The pits are clustered, so random folds will flatter the map; read the spatial folds.")
    elif index.z > SIGNIFICANT_Z:
        meaning = say("The pits are spread evenly, so validation is, if anything, too strict.")
    else:
        meaning = say("The pits lie as if at random, so random folds judge the map fairly.")
    return Statistic(say("Nearest-neighbour index"), f"R {index.r:.2f}, Z {index.z:.1f}", meaning)


def _quadrat_counts(xy: Floats, grid: Grid) -> Integers:
    """The number of points in each of the equal squares whose middles lie in the area."""
    quadrats = max(len(xy) // POINTS_PER_QUADRAT, 1)
    side = np.sqrt(grid.area() / quadrats)
    return KDTree(xy).query_ball_point(grid.lattice(quadrats), side / 2, p=np.inf, return_length=True)


def _quadrat_statistics(xy: Floats, grid: Grid) -> list[Statistic]:
    counts = _quadrat_counts(xy, grid)
    if len(counts) <= 2 or not counts.any():
        return []
    test = patterns.quadrat_test(counts)
    distances = say(
        "D {random:.2f} against random, {regular:.2f} against regular; critical {critical:.2f}",
        random=test.from_random,
        regular=test.from_regular,
        critical=test.critical,
    )
    if test.from_random > test.critical:
        distances_meaning = say(
            "The counts are not those of random points; {share:.0%} of the squares have no pit.",
            share=np.mean(counts == 0),
        )
    else:
        distances_meaning = say("The counts could be those of random points.")
    if test.z > SIGNIFICANT_Z:
        ratio_meaning = say("Some parts are sampled far more densely than others, and the map is best there.")
    else:
        ratio_meaning = say("All parts are sampled about equally densely.")
    return [
        Statistic(say("Quadrats, Kolmogorov-Smirnov"), distances, distances_meaning),
        Statistic(say("Quadrats, variance to mean"), f"{test.ratio:.2f}, z {test.z:.1f}", ratio_meaning),
    ]


def _autocorrelation_statistic(title: str, xy: Floats, values: Floats) -> Statistic:
    test = patterns.autocorrelation(xy, values)
    if test.moran_z > SIGNIFICANT_Z:
        meaning = say("Near pits are alike in this, so interpolation has something to work with.")
    else:
        meaning = say("Near pits are no more alike in this than far ones, so interpolation adds little.")
    value = f"I {test.moran:.3f} (z {test.moran_z:.1f}), C {test.geary:.3f} (z {test.geary_z:.1f})"
    return Statistic(say("{what}: Moran's I, Geary's C", what=title), value, meaning)


def _cloud_statistic(cloud: Floats) -> Statistic:
    """Compares the nearest hundredth of the pairs with the farther half, which hints at the nugget."""
    title = say("Variogram cloud")
    if len(cloud) < LEAST_PAIRS_IN_CLOUD:
        return Statistic(title, "–", say("There are too few pairs to tell."))
    distance, gamma = cloud.T
    nearest = int(np.clip(len(cloud) // 100, 10, 1000))
    meaning = say(
        "Pits within {distance:.0f} m of each other already differ {share:.0%} as much as far ones; "
        "no map can show that part.",
        distance=distance[nearest - 1],
        share=gamma[:nearest].mean() / (gamma[len(cloud) // 2 :].mean() or 1),
    )
    return Statistic(title, say("{count:,} pairs", count=len(cloud)), meaning)


def _anisotropy_statistic(ellipse: RangeEllipse | None) -> Statistic:
    title = say("Directional variograms")
    if ellipse is None:
        return Statistic(title, "–", say("There is too little structure to tell directions apart."))
    if ellipse.longer > NOTABLE_ANISOTROPY * ellipse.shorter:
        meaning = say(
            "Likeness reaches {times:.1f} times as far along {azimuth:.0f}° as across; "
            'variogram = "reml" tests that, and uses it if it holds.',
            times=ellipse.longer / ellipse.shorter,
            azimuth=ellipse.azimuth,
        )
    else:
        meaning = say("Likeness reaches about as far in every direction.")
    return Statistic(title, f"{ellipse.longer:.0f} m × {ellipse.shorter:.0f} m, {ellipse.azimuth:.0f}°", meaning)
