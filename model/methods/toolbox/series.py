"""One surface for the whole area, by regression on a series of the coordinates: powers, or sines and cosines."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import f as fisher

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.predictor import Estimate, Floats, as_points
from soilbook.model.core.report_table import ReportTable
from soilbook.model.methods.regression import Regression
from soilbook.model.methods.toolbox.base import least_error, monomials
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

HIGHEST_ORDER, MOST_HARMONICS = 5, 6
PERIOD = 1.25  # of the points' extent, so that opposite edges need not agree


class TrendSurface(Regression):
    """A polynomial of the given order in the coordinates."""

    def __init__(self, order: int) -> None:
        super().__init__()
        if order < 1:
            raise ValueError("order must be at least 1")
        self.order = order

    def terms(self, xy: Floats) -> Floats:
        return monomials(xy, self.order)

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        self._middle, self._extent = (xy.min(axis=0) + xy.max(axis=0)) / 2, np.maximum(np.ptp(xy, axis=0), 1e-9)
        return super().fit(xy, values, self.terms((xy - self._middle) / self._extent))

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return super().estimate(xy, self.terms((as_points(xy) - self._middle) / self._extent))


class FourierSurface(TrendSurface):
    """Waves of up to `order` cycles across the area, in every direction."""

    def terms(self, xy: Floats) -> Floats:
        steps = range(-self.order, self.order + 1)
        waves = np.array([(a, b) for a in steps for b in steps if (a, b) > (0, 0) and a * a + b * b <= self.order**2])
        phases = 2 * np.pi / PERIOD * xy @ waves.T
        return np.hstack([np.cos(phases), np.sin(phases)])


def analyse_orders(points: TrainingPoints, highest: int) -> list[tuple[int, float, float, float, float, float]]:
    """For each order: R², F and p of its fit, and F and p of its gain over the order before."""
    total, count = float(points.values.var() * len(points.values)) + 1e-300, len(points.values)
    rows, left_before, terms_before = [], total, 0
    for order in range(1, highest + 1):
        surface = TrendSurface(order).fit(*points)
        left, terms = float(surface.residuals @ surface.residuals) + 1e-300, count - surface._freedom - 1
        tests = []
        for gain, added in ((total - left, max(terms, 1)), (left_before - left, max(terms - terms_before, 1))):
            ratio = gain / added / (left / surface._freedom)
            tests += [ratio, float(fisher.sf(ratio, added, surface._freedom))]
        rows.append((order, 1 - left / total, tests[0], tests[1], tests[2], tests[3]))
        left_before, terms_before = left, terms
    return rows


def trend(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Without `order`, the highest whose gain is significant at 1% and which leave-one-out bears out."""
    given, count = context.settings.order, len(points.xy)
    room = max([1] + [order for order in range(1, 9) if (order + 1) * (order + 2) <= count])  # two points to a term
    if given and given > room and count == len(context.sites):
        raise SoilbookError(f"{count} points bear a trend of order {room} at most; lower `order` in [[maps]].")
    rows = analyse_orders(points, min(given or HIGHEST_ORDER, room))
    orders = [len(rows)] if given else [row[0] for row in rows if row[0] == 1 or row[5] < 0.01]
    order = orders[least_error([TrendSurface(order) for order in orders], points, context)]
    header = say("Order"), "R²", say("F of the fit"), "p", say("F of the gain"), say("p of the gain")
    listing = ReportTable("anova", say("Trend surfaces: analysis of variance"), header, list(rows))
    return TunedMethod(partial(TrendSurface, order), say("Order {order}.", order=order), listings=(listing,))


def fourier(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    orders = [order for order in range(1, MOST_HARMONICS + 1) if order == 1 or 3 * np.pi * order**2 <= len(points.xy)]
    order = orders[least_error([FourierSurface(order) for order in orders], points, context)]
    return TunedMethod(partial(FourierSurface, order), say("Harmonics: {count}, as leave-one-out chose.", count=order))
