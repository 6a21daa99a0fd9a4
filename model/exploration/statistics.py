"""Explores one map's points, and says in a sentence what each statistic means for the survey."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from soilbook.config.language import say
from soilbook.model.core.grid import Grid
from soilbook.model.core.observations import Observations
from soilbook.model.core.orientation import Orientation, orient
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.results import ExperimentalVariogram, Statistic
from soilbook.model.exploration import patterns
from soilbook.model.methods.regression import Regression
from soilbook.model.variogram.fitting import SHAPES, fit_to_values

AZIMUTHS = (0, 45, 90, 135)
MOST_PAIRED, MOST_IN_CLOUD = 1500, 4000  # points; pairs
SIGNIFICANT = 2.58  # z at 1%


@dataclass(frozen=True)
class Exploration:
    statistics: list[Statistic]
    cloud: Floats  # rows of distance and semivariance
    directions: dict[int, ExperimentalVariogram]
    ranges: dict[int, float]
    ellipse: tuple[float, float, float] | None  # the longer and the shorter range, and the longer's azimuth


def residuals(observed: Observations, drift: Floats) -> tuple[Floats, Floats, float]:
    """The points, their residuals from the covariates or else from a plane, and that regression's leave-one-out R²."""
    usable = np.isfinite(drift).all(axis=1)
    if not drift.shape[1] or usable.sum() < drift.shape[1] + 8:
        drift, usable = observed.xy, np.ones(len(drift), bool)
    values = observed.values[usable]
    fitted = Regression().fit(observed.xy[usable], values, drift[usable])
    errors = fitted.residuals / np.maximum(1 - fitted._leverage(fitted._design), 1e-6)
    return observed.xy[usable], fitted.residuals, 1 - float(np.mean(errors**2) / (values.var() or 1))


def explore(observed: Observations, drift: Floats, grid: Grid) -> Exploration:
    xy, values = observed.xy, observed.values
    page = orient(grid)
    cloud, directions = _pairs(page.east_and_north(xy), values)
    ranges = _ranges(xy, values, directions)
    ellipse = _ellipse(ranges)
    of_residuals = say("Residuals from the covariates") if drift.shape[1] else say("Residuals from a plane")
    statistics = [
        *_centres(xy, observed.raw, page),
        *_pattern(xy, grid),
        _likeness(say("Values"), xy, values),
        _likeness(of_residuals, *residuals(observed, drift)[:2]),
        _cloud_text(cloud),
        _ellipse_text(ellipse),
    ]
    return Exploration(statistics, cloud[:: len(cloud) // MOST_IN_CLOUD + 1], directions, ranges, ellipse)


def _centres(xy: Floats, raw: Floats, page: Orientation) -> list[Statistic]:
    def text(point: Floats) -> str:
        return f"{point[0]:.0f}, {point[1]:.0f}"

    mean, median, reach = xy.mean(axis=0), patterns.median_centre(xy), patterns.standard_distance(xy)
    weighted = np.average(xy, axis=0, weights=raw - min(raw.min(), 0))
    pull, within = weighted - mean, np.mean(np.hypot(*(xy - mean).T) <= reach)
    return [
        Statistic(say("Mean centre"), text(mean), say("The pits balance on this place.")),
        Statistic(
            say("Weighted centre"),
            text(weighted),
            say(
                "High values pull the centre {distance:.0f} m towards azimuth {azimuth:.0f}°.",
                distance=np.hypot(*pull),
                azimuth=np.degrees(np.arctan2(*page.east_and_north(pull))) % 360,
            ),
        ),
        Statistic(
            say("Median centre"),
            text(median),
            say(
                "The way to all pits is shortest from here, {distance:.0f} m from the mean centre.",
                distance=np.hypot(*(median - mean)),
            ),
        ),
        Statistic(
            say("Standard distance"),
            f"{reach:.0f} m",
            say("{share:.0%} of the pits lie within this distance of the mean centre.", share=within),
        ),
    ]


def quadrat_counts(xy: Floats, grid: Grid) -> Integers:
    """In squares that would hold two points each, and whose middles lie in the area."""
    middles, side = grid.lattice(max(len(xy) // 2, 1)), np.sqrt(grid.area() / max(len(xy) // 2, 1))
    return KDTree(xy).query_ball_point(middles, side / 2, p=np.inf, return_length=True)


def _pattern(xy: Floats, grid: Grid) -> list[Statistic]:
    index, z = patterns.nearest_neighbour_index(xy, grid.area())
    meaning = (
        say("The pits are clustered, so random folds will flatter the map; read the spatial folds.")
        if z < -SIGNIFICANT
        else say("The pits are spread evenly, so validation is, if anything, too strict.")
        if z > SIGNIFICANT
        else say("The pits lie as if at random, so random folds judge the map fairly.")
    )
    found, counts = (
        [Statistic(say("Nearest-neighbour index"), f"R {index:.2f}, Z {z:.1f}", meaning)],
        quadrat_counts(xy, grid),
    )
    if len(counts) > 2 and counts.any():
        test = patterns.quadrat_test(counts)
        value = say(
            "D {random:.2f} against random, {regular:.2f} against regular; critical {critical:.2f}",
            random=test.from_random,
            regular=test.from_regular,
            critical=test.critical,
        )
        meaning = (
            say(
                "The counts are not those of random points; {share:.0%} of the squares have no pit.",
                share=np.mean(counts == 0),
            )
            if test.from_random > test.critical
            else say("The counts could be those of random points.")
        )
        found.append(Statistic(say("Quadrats, Kolmogorov-Smirnov"), value, meaning))
        meaning = (
            say("Some parts are sampled far more densely than others, and the map is best there.")
            if test.z > SIGNIFICANT
            else say("All parts are sampled about equally densely.")
        )
        found.append(Statistic(say("Quadrats, variance to mean"), f"{test.ratio:.2f}, z {test.z:.1f}", meaning))
    return found


def _likeness(what: str, xy: Floats, values: Floats) -> Statistic:
    test = patterns.autocorrelation(xy, values)
    meaning = (
        say("Near pits are alike in this, so interpolation has something to work with.")
        if test.moran_z > SIGNIFICANT
        else say("Near pits are no more alike in this than far ones, so interpolation adds little.")
    )
    value = f"I {test.moran:.3f} (z {test.moran_z:.1f}), C {test.geary:.3f} (z {test.geary_z:.1f})"
    return Statistic(say("{what}: Moran's I, Geary's C", what=what), value, meaning)


def _pairs(xy: Floats, values: Floats) -> tuple[Floats, dict[int, ExperimentalVariogram]]:
    chosen = np.lexsort(xy.T)[:: len(xy) // MOST_PAIRED + 1]
    xy, values, reach = xy[chosen], values[chosen], 0.35 * float(np.hypot(*np.ptp(xy, axis=0)))
    one, other = KDTree(xy).query_pairs(reach, output_type="ndarray").T
    east, north = (xy[one] - xy[other]).T
    distance, gamma = np.hypot(east, north), (values[one] - values[other]) ** 2 / 2
    sector, directions = np.rint(np.degrees(np.arctan2(east, north)) / 45) % 4 * 45, {}
    for azimuth in AZIMUTHS:
        own = sector == azimuth
        ring = (np.sqrt(distance[own] / reach) * 9.999).astype(int)
        pairs, distances, gammas = (np.bincount(ring, weights, 10) for weights in (None, distance[own], gamma[own]))
        full = pairs >= 10
        directions[azimuth] = ExperimentalVariogram(
            pairs[full].astype(float), distances[full] / pairs[full], gammas[full] / pairs[full]
        )
    return np.column_stack([distance, gamma])[np.argsort(distance)], directions


def _ranges(xy: Floats, values: Floats, directions: dict[int, ExperimentalVariogram]) -> dict[int, float]:
    """Each direction's range, with the nugget and the sill of all directions together."""
    model = fit_to_values(xy, values, SHAPES[:1])
    if model.partial_sill < 0.1 * model.sill or any(len(bins.pairs) < 3 for bins in directions.values()):
        return {}
    stretches = np.geomspace(0.25, 4, 41)

    def best(bins: ExperimentalVariogram) -> float:
        errors = [
            bins.pairs / bins.distance @ (model(bins.distance / stretch) - bins.gamma) ** 2 for stretch in stretches
        ]
        return float(model.range * stretches[np.argmin(errors)])

    return {azimuth: best(bins) for azimuth, bins in directions.items()}


def _ellipse(ranges: dict[int, float]) -> tuple[float, float, float] | None:
    if not ranges:
        return None
    logs = np.log(list(ranges.values()))
    wave = logs @ np.exp(2j * np.radians(list(ranges))) / 2
    return (
        float(np.exp(logs.mean() + abs(wave))),
        float(np.exp(logs.mean() - abs(wave))),
        float(np.degrees(np.angle(wave)) / 2 % 180),
    )


def _cloud_text(cloud: Floats) -> Statistic:
    if len(cloud) < 20:
        return Statistic(say("Variogram cloud"), "–", say("There are too few pairs to tell."))
    nearest = cloud[: int(np.clip(len(cloud) // 100, 10, 1000))]
    meaning = say(
        "Pits within {distance:.0f} m of each other already differ {share:.0%} as much as far ones; "
        "no map can show that part.",
        distance=nearest[-1, 0],
        share=nearest[:, 1].mean() / (cloud[len(cloud) // 2 :, 1].mean() or 1),
    )
    return Statistic(say("Variogram cloud"), say("{count:,} pairs", count=len(cloud)), meaning)


def _ellipse_text(ellipse: tuple[float, float, float] | None) -> Statistic:
    if ellipse is None:
        return Statistic(
            say("Directional variograms"), "–", say("There is too little structure to tell directions apart.")
        )
    longer, shorter, azimuth = ellipse
    meaning = (
        say(
            "Likeness reaches {times:.1f} times as far along {azimuth:.0f}° as across; "
            'variogram = "reml" tests that, and uses it if it holds.',
            times=longer / shorter,
            azimuth=azimuth,
        )
        if longer > 1.5 * shorter
        else say("Likeness reaches about as far in every direction.")
    )
    return Statistic(say("Directional variograms"), f"{longer:.0f} m × {shorter:.0f} m, {azimuth:.0f}°", meaning)
