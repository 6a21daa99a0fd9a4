"""Kriging of whether a value lies below each of several cut-offs, which gives each place its own distribution."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from soilbook.config.language import say
from soilbook.model.core.predictor import (
    LEVELS,
    Estimate,
    Floats,
    Function,
    Integers,
    Moments,
    Predictor,
    as_drift,
    as_points,
    as_values,
)
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.methods.toolbox.cokriging import Cokriging, fit_coregionalisation
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import SHAPES, fit_to_values

CUT_OFFS = np.linspace(0.1, 0.9, 9)
NEIGHBOURS, ALL_UP_TO = 48, 400
CLASSES = 5  # cut from the first principal component, where no layer gives classes
PRIOR_POINTS = 5  # a class's share is drawn towards the whole survey's by this many points
Maker = Callable[[Floats, Floats], Predictor]  # of one cut-off's predictor, from the points and their ranks


class Indicators(Predictor):
    """Between two cut-offs, values are spread as the survey's own are."""

    def __init__(self, makers: dict[float, Maker]) -> None:
        super().__init__()
        self.makers = makers

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        values = as_values(values, len(xy))
        self._sorted, ranks = np.sort(values), rankdata(values) / len(values)
        self._shares = np.array([0, *(np.mean(values <= cut) for cut in self.makers), 1])
        self._parts = [make(xy, ranks).fit(xy, 1.0 * (values <= cut), drift) for cut, make in self.makers.items()]
        return self

    def _distribution(self, chances: list[Floats]) -> Estimate:
        """Kriged chances may leave 0 to 1 and cross, so they are put in order from both ends and averaged."""
        below = np.clip(np.column_stack([0 * chances[0], *chances, 0 * chances[0] + 1]), 0, 1)
        below = (np.maximum.accumulate(below, axis=1) + np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]) / 2
        ranks = np.zeros((len(below), len(LEVELS)))
        for start, rise, share in zip(below.T, np.diff(below).T, np.diff(self._shares)):
            ranks += share * np.clip((LEVELS - start[:, None]) / np.maximum(rise, 1e-12)[:, None], 0, 1)
        count = len(self._sorted)
        quantiles = np.interp(ranks * count - 0.5, np.arange(count), self._sorted)
        return Estimate.from_quantiles(quantiles, partial(self._moments, np.diff(below)))

    def _moments(self, chances: Floats, function: Function) -> Moments:
        """From every value of the survey, given each target's chance of lying between each two cut-offs."""
        values = function(self._sorted)
        ends = np.rint(self._shares * len(values)).astype(int)
        # A class with no value, beyond a threshold that no pit reaches, takes the nearest one.
        classes = [values[min(start, len(values) - 1) : max(end, start + 1)] for start, end in pairwise(ends)]
        means = np.array([members.mean() for members in classes])
        within = np.array([members.var() for members in classes])
        mean = chances @ means
        return mean, (chances * (within + (means - mean[:, None]) ** 2)).sum(axis=1)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return self._distribution([part.estimate(xy, drift).mean for part in self._parts])

    def held_out(self, folds: Integers | None = None) -> Estimate:
        return self._distribution([part.held_out(folds).mean for part in self._parts])


class Soft(Predictor):
    """Each class's share is the prior chance, and simple kriging of the departures from it does the rest."""

    def __init__(self, variogram: Variogram, edges: Floats | None) -> None:
        """With `edges`, the drift is cut into classes there; without, it names them."""
        super().__init__()
        self.variogram, self.edges = variogram, edges

    def _classes(self, drift: ArrayLike | None, count: int) -> Floats:
        column = as_drift(drift, count)[:, 0]
        return column if self.edges is None else np.searchsorted(self.edges, column).astype(float)

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        values, (self._names, member) = (
            as_values(values, len(xy)),
            np.unique(self._classes(drift, len(xy)), return_inverse=True),
        )
        self._overall, sizes = values.mean(), np.bincount(member) + PRIOR_POINTS
        sums = np.bincount(member, values) + PRIOR_POINTS * self._overall
        self._priors, self._unseen = sums / sizes, (sums[member] - values) / (sizes[member] - 1)
        self.departures = values - self._priors[member]
        self._kriging = Kriging(self.variogram, _reach(xy), mean=0).fit(xy, self.departures)
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        classes = self._classes(drift, len(as_points(xy)))
        at = np.minimum(np.searchsorted(self._names, classes), len(self._names) - 1)
        return Estimate(
            np.where(self._names[at] == classes, self._priors[at], self._overall) + self._kriging.estimate(xy).mean
        )

    def leave_one_out(self) -> tuple[Floats, None]:
        return self._unseen + self._kriging.leave_one_out()[0], None


def _reach(xy: Floats) -> int | None:
    return NEIGHBOURS if len(xy) > ALL_UP_TO else None


def _variogram(xy: Floats, values: Floats) -> Variogram:
    return fit_to_values(xy, values, SHAPES[:2])


def _tuned(points: TrainingPoints, context: TuningContext, maker: Callable[[Floats], Maker]) -> TunedMethod:
    """The cut-offs are the deciles, and the project's own thresholds."""
    own = context.scale.forward(np.array(context.settings.thresholds, float))
    cuts = np.unique([*np.quantile(points.values, CUT_OFFS, method="lower"), *own])
    makers = {float(cut): maker(1.0 * (points.values <= cut)) for cut in cuts}
    return TunedMethod(
        partial(Indicators, makers), say("At {count} cut-offs, each with its own variogram.", count=len(cuts))
    )


def _ordinary(variogram: Variogram, xy: Floats, ranks: Floats) -> Predictor:
    return Kriging(variogram, _reach(xy))


def _with_prior(variogram: Variogram, edges: Floats | None, xy: Floats, ranks: Floats) -> Predictor:
    return Soft(variogram, edges)


def indicator(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _tuned(points, context, lambda below: partial(_ordinary, _variogram(points.xy, below)))


def probability(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Each indicator is cokriged with the values' ranks."""
    ranks = rankdata(points.values) / len(points.values)
    return _tuned(
        points, context, lambda below: partial(Cokriging, *fit_coregionalisation(points.xy, below, points.xy, ranks))
    )


def soft(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    column = points.drift[:, 0]
    edges = np.quantile(column, np.arange(1, CLASSES) / CLASSES) if (column % 1).any() else None

    def maker(below: Floats) -> Maker:
        departures = Soft(Variogram("exponential", 1, 0), edges).fit(points.xy, below, points.drift).departures
        return partial(_with_prior, _variogram(points.xy, departures), edges)

    return _tuned(points, context, maker)
