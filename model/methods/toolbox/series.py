"""One surface for the whole area, by regression on a series of the coordinates: powers, or sines and cosines."""

from functools import partial
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import f as f_distribution

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.predictor import Estimate, Floats, as_points
from soilbook.model.core.report_table import ReportTable
from soilbook.model.methods.regression import Regression
from soilbook.model.methods.selection import index_of_best
from soilbook.model.methods.toolbox.polynomials import monomials
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

HIGHEST_TRIED_ORDER = 5
HIGHEST_ALLOWED_ORDER = 8  # that a project file can ask for
POINTS_PER_TREND_TERM = 2
SIGNIFICANCE_LEVEL = 0.01
MOST_HARMONICS = 6
POINTS_PER_FOURIER_TERM = 3
PERIOD = 1.25  # of the longest wave, as a multiple of the points' extent, so that opposite edges need not agree
TINY = 1e-300  # keeps a sum of squares above 0


class TrendSurface(Regression):
    """A polynomial of the given order in the coordinates."""

    def __init__(self, order: int) -> None:
        super().__init__()
        if order < 1:
            raise ValueError("order must be at least 1")
        self.order = order

    def terms(self, xy: Floats) -> Floats:
        """The regressors, at coordinates that run from −0.5 to 0.5 across the points."""
        return monomials(xy, self.order)

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        self._middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
        self._extent = np.maximum(np.ptp(xy, axis=0), 1e-9)
        return super().fit(xy, values, self.terms((xy - self._middle) / self._extent))

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return super().estimate(xy, self.terms((as_points(xy) - self._middle) / self._extent))


class FourierSurface(TrendSurface):
    """A sum of waves of up to `order` cycles across the area, in every direction."""

    def terms(self, xy: Floats) -> Floats:
        cycles = range(-self.order, self.order + 1)
        wave_vectors = []
        for east, north in product(cycles, cycles):
            in_half_plane = (east, north) > (0, 0)  # the opposite vector gives the same wave
            if in_half_plane and east**2 + north**2 <= self.order**2:
                wave_vectors.append((east, north))
        phases = 2 * np.pi / PERIOD * xy @ np.array(wave_vectors).T
        return np.hstack([np.cos(phases), np.sin(phases)])


class AnovaRow(NamedTuple):
    """The analysis of variance of one trend surface: F tests of its fit, and of its gain over the order below."""

    order: int
    r2: float
    fit_f: float
    fit_p: float
    gain_f: float
    gain_p: float


def analyse_orders(points: TrainingPoints, highest: int) -> list[AnovaRow]:
    """The analysis of variance of each order from 1 to `highest`."""
    count = len(points.values)
    total_squares = float(points.values.var() * count) + TINY
    previous_squares = total_squares
    previous_terms = 0
    rows = []
    for order in range(1, highest + 1):
        surface = TrendSurface(order).fit(*points)
        residual_squares = float(surface.residuals @ surface.residuals) + TINY
        terms = count - surface.degrees_of_freedom - 1  # without the constant
        f_test = partial(_f_test, residual_squares=residual_squares, residual_freedom=surface.degrees_of_freedom)
        fit_f, fit_p = f_test(total_squares - residual_squares, terms)
        gain_f, gain_p = f_test(previous_squares - residual_squares, terms - previous_terms)
        r2 = 1 - residual_squares / total_squares
        rows.append(AnovaRow(order=order, r2=r2, fit_f=fit_f, fit_p=fit_p, gain_f=gain_f, gain_p=gain_p))
        previous_squares = residual_squares
        previous_terms = terms
    return rows


def _f_test(
    explained_squares: float, added_terms: int, *, residual_squares: float, residual_freedom: int
) -> tuple[float, float]:
    """F and its p-value, for the sum of squares that the added terms explain."""
    added_freedom = max(added_terms, 1)
    f_ratio = explained_squares / added_freedom / (residual_squares / residual_freedom)
    return f_ratio, float(f_distribution.sf(f_ratio, added_freedom, residual_freedom))


def tune_trend(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Takes the project file's `order`, or cross-validates order 1 and the orders whose gain is significant."""
    given_order = context.settings.order
    count = len(points.xy)
    highest_possible = _highest_possible_order(count)
    if given_order and given_order > highest_possible and context.is_whole_survey(points):
        raise SoilbookError(
            f"{count} points bear a trend of order {highest_possible} at most; lower `order` in [[maps]]."
        )

    anova = analyse_orders(points, min(given_order or HIGHEST_TRIED_ORDER, highest_possible))
    if given_order:
        orders = [anova[-1].order]
    else:
        orders = [row.order for row in anova if row.order == 1 or row.gain_p < SIGNIFICANCE_LEVEL]
    candidates = [TrendSurface(order) for order in orders]
    best_order = orders[index_of_best(candidates, points, context)]
    return TunedMethod(
        make=partial(TrendSurface, best_order),
        summary=say("Order {order}.", order=best_order),
        listings=(_anova_table(anova),),
    )


def _highest_possible_order(point_count: int) -> int:
    """The highest order that has enough points for each of its terms, and at least 1."""
    for order in range(HIGHEST_ALLOWED_ORDER, 1, -1):
        terms = (order + 1) * (order + 2) // 2
        if POINTS_PER_TREND_TERM * terms <= point_count:
            return order
    return 1


def _anova_table(anova: list[AnovaRow]) -> ReportTable:
    return ReportTable(
        name="anova",
        title=say("Trend surfaces: analysis of variance"),
        header=(say("Order"), "R²", say("F of the fit"), "p", say("F of the gain"), say("p of the gain")),
        rows=[tuple(row) for row in anova],  # a cached result must be readable without loading this module
    )


def tune_fourier(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Chooses the number of harmonics by cross-validation, among those that have enough points for their terms."""
    orders = [1]
    for order in range(2, MOST_HARMONICS + 1):
        if POINTS_PER_FOURIER_TERM * np.pi * order**2 <= len(points.xy):  # it has about π × order² terms
            orders.append(order)
    candidates = [FourierSurface(order) for order in orders]
    best_order = orders[index_of_best(candidates, points, context)]
    summary = say("Harmonics: {count}, as leave-one-out chose.", count=best_order)
    return TunedMethod(partial(FourierSurface, best_order), summary)
