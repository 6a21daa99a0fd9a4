"""Fits a variogram with no help from the user, with the bins and weights of R's automap."""

from dataclasses import astuple, replace

import numpy as np
from scipy.optimize import minimize_scalar, nnls
from scipy.spatial import KDTree

from soilbook.model.core.kernels import bin_pairs
from soilbook.model.core.predictor import Floats
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.variogram.families import Variogram

EDGES = np.array([2, 4, 6, 9, 12, 15, 25, 35, 50, 65, 80, 100]) / 100 * 0.35  # of the diagonal
LEAST_PAIRS = 5
MOST_POINTS = 20_000  # beyond this an even sample is binned, as pairs grow with the square
SHAPES = (
    Variogram("spherical"),
    Variogram("exponential"),
    Variogram("gaussian"),
    Variogram("matern", kappa=1.5),
    Variogram("matern", kappa=2.5),
)
ALL_SHAPES = (*SHAPES, Variogram("circular"), Variogram("bessel"), Variogram("linear"))
NEAR, OUTLYING = 8, 4.0  # a value is drawn in to this many deviations from the median of this many neighbours
SMOOTH_NUGGET_SHARE = 0.05  # a smooth model with less nugget can fit best and map worst


def bin_variogram(xy: Floats, values: Floats, edges: Floats | None = None) -> ExperimentalVariogram:
    """The experimental variogram. A bin with too few pairs joins the next."""
    order = np.lexsort(xy.T[::-1])[:: -(-len(xy) // MOST_POINTS)]
    edges = EDGES * np.hypot(*np.ptp(xy, axis=0)) if edges is None else edges
    merged, held = [], np.zeros(3)
    for totals in bin_pairs(xy[order], values[order], edges).T:
        held = held + totals
        if held[0] >= LEAST_PAIRS:
            merged.append(held)
            held = np.zeros(3)
    pairs, distances, gammas = np.array(merged).reshape(-1, 3).T
    return ExperimentalVariogram(pairs, distances / pairs, gammas / pairs)


def fit_to_values(xy: Floats, values: Floats, shapes: tuple[Variogram, ...]) -> Variogram:
    """For callers that need the model alone, from the default bins."""
    return fit_variogram(bin_variogram(xy, values), float(values.var()), shapes)


def fit_variogram(bins: ExperimentalVariogram, variance: float, shapes: tuple[Variogram, ...] = SHAPES) -> Variogram:
    """The family with the least weighted error. Too few bins show no structure, and give a pure nugget."""
    if len(bins.pairs) < 3 or bins.gamma.max() <= 0:
        return Variogram("exponential", max(variance, 1e-12), 0, float(bins.distance.max(initial=1)))
    fits = [_fit_shape(bins, shape) for shape in shapes]
    rough = ("spherical", "exponential", "circular", "linear")
    sound = [fit for fit in fits if fit[1].family in rough or fit[1].nugget >= SMOOTH_NUGGET_SHARE * fit[1].sill]
    return min(sound or fits, key=lambda fit: fit[0])[1]


def _fit_shape(bins: ExperimentalVariogram, shape: Variogram) -> tuple[float, Variogram]:
    """For a given range the sills are a linear problem, so only the range is searched."""
    root_weights = np.sqrt(bins.pairs) / bins.distance
    root_weights /= root_weights.max()

    def solve(log_range: float) -> tuple[Floats, float]:
        design = np.column_stack([np.ones(len(root_weights)), shape(bins.distance / np.exp(log_range))])
        return nnls(design * root_weights[:, None], bins.gamma * root_weights)

    grid = np.linspace(np.log(bins.distance[0] / 2), np.log(bins.distance[-1] * 3), 40)
    best = int(np.argmin([solve(point)[1] for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    log_range = minimize_scalar(
        lambda point: solve(point)[1], bounds=bounds, method="bounded", options={"xatol": 1e-7}
    ).x
    (nugget, partial_sill), error = solve(log_range)
    return error, replace(shape, nugget=float(nugget), partial_sill=float(partial_sill), range=float(np.exp(log_range)))


def tamed(xy: Floats, values: Floats) -> Floats:
    """The values, with any that stands far out among its neighbours drawn in, so that it cannot spoil a fit."""
    if len(values) <= NEAR:
        return values
    usual = np.median(values[KDTree(xy).query(xy, NEAR + 1)[1][:, 1:]], axis=1)
    reach = OUTLYING * np.quantile(np.abs(values - usual), 0.9) / 1.645
    return np.clip(values, usual - reach, usual + reach) if reach > 0 else values


def fit_robustly(xy: Floats, values: Floats, shapes: tuple[Variogram, ...]) -> Variogram:
    """Weighted least squares that neither an outlying value nor a stray bin can spoil."""
    return fit_sturdily(bin_variogram(xy, tamed(xy, values)), float(values.var()), shapes)


def fit_sturdily(bins: ExperimentalVariogram, variance: float, shapes: tuple[Variogram, ...] = SHAPES) -> Variogram:
    """Each bin is judged by the fit to the others, and the worst is dropped if it lies far out."""
    if len(bins.pairs) < 6:
        return fit_variogram(bins, variance, shapes)
    rests = [
        ExperimentalVariogram(*(np.delete(part, index) for part in astuple(bins))) for index in range(len(bins.pairs))
    ]
    misfits = []
    for rest in rests:
        model = fit_variogram(rest, variance, shapes[:2])
        misfits.append(float(np.sum(rest.pairs * (rest.gamma / model(rest.distance) - 1) ** 2)))
    best = int(np.argmin(misfits))
    return fit_variogram(rests[best] if misfits[best] < np.median(misfits) / 3 else bins, variance, shapes)
