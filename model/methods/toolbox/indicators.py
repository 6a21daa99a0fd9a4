"""Indicator, probability and soft kriging, which estimate each place's distribution without assuming its form.

The indicator of a cut-off is 1 where a value is at or below it, and 0 elsewhere. Kriging the indicators of several
cut-offs gives the cumulative distribution function (CDF) at those cut-offs. The three methods differ only in how one
indicator is kriged.
"""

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
from soilbook.model.variogram.fitting import fit_to_values

DECILES = np.linspace(0.1, 0.9, 9)
INDICATOR_SHAPES = (Variogram("spherical"), Variogram("exponential"))  # tried for each indicator's variogram
ALL_POINTS_UP_TO = 400  # with more points, kriging uses a neighbourhood
NEIGHBOURS = 48
SOFT_CLASSES = 5  # cut from the first principal component, where no layer gives classes
PRIOR_POINTS = 5  # a class's mean is drawn towards the whole survey's by this many points

# Makes the predictor of one indicator, from the points' coordinates and their values' uniform scores.
PredictorFactory = Callable[[Floats, Floats], Predictor]


class IndicatorKriging(Predictor):
    """Predicts the indicator of each cut-off, and turns the results into a distribution at each target.

    Between two cut-offs, values are taken to be distributed as the survey's own are.
    """

    def __init__(self, factories: dict[float, PredictorFactory]) -> None:
        """`factories` has the cut-offs as its keys, in ascending order."""
        super().__init__()
        self.factories = factories

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        values = as_values(values, len(xy))
        self._sorted_values = np.sort(values)
        shares_below = [np.mean(values <= cut_off) for cut_off in self.factories]
        self._survey_cdf = np.array([0, *shares_below, 1])
        scores = _uniform_scores(values)
        self._predictors = [
            factory(xy, scores).fit(xy, _indicator(values, cut_off), drift)
            for cut_off, factory in self.factories.items()
        ]
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return self._distribution([predictor.estimate(xy, drift).mean for predictor in self._predictors])

    def held_out(self, folds: Integers | None = None) -> Estimate:
        return self._distribution([predictor.held_out(folds).mean for predictor in self._predictors])

    def _distribution(self, kriged_indicators: list[Floats]) -> Estimate:
        """Each target's quantiles and moments. A bin is the interval between two cut-offs, or beyond an outer one."""
        cdf = _corrected_cdf(kriged_indicators)
        bin_probabilities = np.diff(cdf)
        # For each level of a target's distribution, find the level of the survey's that has the same value.
        survey_levels = np.zeros((len(cdf), len(LEVELS)))
        for cdf_at_start, probability, survey_share in zip(cdf.T, bin_probabilities.T, np.diff(self._survey_cdf)):
            fraction_of_bin = (LEVELS - cdf_at_start[:, None]) / np.maximum(probability, 1e-12)[:, None]
            survey_levels += survey_share * np.clip(fraction_of_bin, 0, 1)
        count = len(self._sorted_values)
        quantiles = np.interp(survey_levels * count - 0.5, np.arange(count), self._sorted_values)
        return Estimate.from_quantiles(quantiles, partial(self._moments, bin_probabilities))

    def _moments(self, bin_probabilities: Floats, function: Function) -> Moments:
        """The mean and variance of a function of each target's value, from the survey's values in each bin."""
        values = function(self._sorted_values)
        bin_edges = np.rint(self._survey_cdf * len(values)).astype(int)
        bins = []
        for start, end in pairwise(bin_edges):
            # An empty bin, such as one beyond a threshold that no point reaches, takes the nearest value.
            bins.append(values[min(start, len(values) - 1) : max(end, start + 1)])
        bin_means = np.array([members.mean() for members in bins])
        bin_variances = np.array([members.var() for members in bins])
        mean = bin_probabilities @ bin_means
        variance = (bin_probabilities * (bin_variances + (bin_means - mean[:, None]) ** 2)).sum(axis=1)
        return mean, variance


def _corrected_cdf(kriged_indicators: list[Floats]) -> Floats:
    """A row for each target, which rises from 0 through the CDF at each cut-off to 1.

    Kriged indicators may leave the range 0 to 1, or fall from one cut-off to the next. The order relations are restored
    by the mean of an upward and a downward correction (Deutsch and Journel 1998).
    """
    count = len(kriged_indicators[0])
    cdf = np.clip(np.column_stack([np.zeros(count), *kriged_indicators, np.ones(count)]), 0, 1)
    upward = np.maximum.accumulate(cdf, axis=1)
    downward = np.minimum.accumulate(cdf[:, ::-1], axis=1)[:, ::-1]
    return (upward + downward) / 2


class ClassMeanKriging(Predictor):
    """Simple kriging with varying local means: the mean of a place's class, plus the kriged residual from it.

    Soft kriging applies it to an indicator, whose mean in a class is the prior probability there. The first column of
    the drift holds the class, or a number that is cut into classes at `class_edges` if those are given.
    """

    def __init__(self, variogram: Variogram, class_edges: Floats | None) -> None:
        super().__init__()
        self.variogram = variogram
        self.class_edges = class_edges

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        values = as_values(values, len(xy))
        self._fitted_classes, class_of_point = np.unique(self._classes(drift, len(xy)), return_inverse=True)
        self._survey_mean = values.mean()
        counts = np.bincount(class_of_point) + PRIOR_POINTS
        sums = np.bincount(class_of_point, weights=values) + PRIOR_POINTS * self._survey_mean
        self._class_means = sums / counts
        self._class_mean_without_point = (sums[class_of_point] - values) / (counts[class_of_point] - 1)
        self.residuals = values - self._class_means[class_of_point]
        self._kriging = Kriging(self.variogram, _neighbours(xy), mean=0).fit(xy, self.residuals)
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        classes = self._classes(drift, len(as_points(xy)))
        positions = np.minimum(np.searchsorted(self._fitted_classes, classes), len(self._fitted_classes) - 1)
        class_has_points = self._fitted_classes[positions] == classes
        local_means = np.where(class_has_points, self._class_means[positions], self._survey_mean)
        return Estimate(local_means + self._kriging.estimate(xy).mean)

    def leave_one_out(self) -> tuple[Floats, None]:
        kriged_residuals, _ = self._kriging.leave_one_out()
        return self._class_mean_without_point + kriged_residuals, None

    def _classes(self, drift: ArrayLike | None, count: int) -> Floats:
        column = as_drift(drift, count)[:, 0]
        if self.class_edges is None:
            return column
        return np.searchsorted(self.class_edges, column).astype(float)


def _indicator(values: Floats, cut_off: float) -> Floats:
    return (values <= cut_off).astype(float)


def _uniform_scores(values: Floats) -> Floats:
    """Each value's rank, divided by the number of values."""
    return rankdata(values) / len(values)


def _neighbours(xy: Floats) -> int | None:
    return None if len(xy) <= ALL_POINTS_UP_TO else NEIGHBOURS


def tune_indicator_kriging(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Each indicator is predicted by ordinary kriging."""

    def tune_indicator(indicator: Floats) -> PredictorFactory:
        return partial(_make_ordinary_kriging, fit_to_values(points.xy, indicator, INDICATOR_SHAPES))

    return _tune_each_cut_off(tune_indicator, points, context)


def tune_probability_kriging(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Each indicator is cokriged with the values' uniform scores."""
    scores = _uniform_scores(points.values)

    def tune_indicator(indicator: Floats) -> PredictorFactory:
        model = fit_coregionalisation(points.xy, indicator, secondary_xy=points.xy, secondary_values=scores)
        return partial(Cokriging, *model)

    return _tune_each_cut_off(tune_indicator, points, context)


def tune_soft_kriging(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Each indicator is kriged around its mean in each class of a covariate."""
    covariate = points.drift[:, 0]
    is_continuous = (covariate % 1).any()  # a layer of classes holds whole numbers
    class_edges = np.quantile(covariate, np.arange(1, SOFT_CLASSES) / SOFT_CLASSES) if is_continuous else None
    pure_nugget = Variogram("exponential", nugget=1, partial_sill=0)  # any would do, to get the residuals

    def tune_indicator(indicator: Floats) -> PredictorFactory:
        residuals = ClassMeanKriging(pure_nugget, class_edges).fit(points.xy, indicator, points.drift).residuals
        return partial(_make_class_mean_kriging, fit_to_values(points.xy, residuals, INDICATOR_SHAPES), class_edges)

    return _tune_each_cut_off(tune_indicator, points, context)


def _tune_each_cut_off(
    tune_indicator: Callable[[Floats], PredictorFactory], points: TrainingPoints, context: TuningContext
) -> TunedMethod:
    """The cut-offs are the deciles of the values, and the project file's `thresholds`."""
    deciles = np.quantile(points.values, DECILES, method="lower")
    thresholds = context.scale.forward(np.array(context.settings.thresholds, float))
    cut_offs = np.unique([*deciles, *thresholds])
    factories = {float(cut_off): tune_indicator(_indicator(points.values, cut_off)) for cut_off in cut_offs}
    summary = say("At {count} cut-offs, each with its own variogram.", count=len(cut_offs))
    return TunedMethod(partial(IndicatorKriging, factories), summary)


# The factories are not closures, since a fitted predictor is pickled when it is sent to a cluster.


def _make_ordinary_kriging(variogram: Variogram, xy: Floats, scores: Floats) -> Predictor:
    return Kriging(variogram, _neighbours(xy))


def _make_class_mean_kriging(variogram: Variogram, class_edges: Floats | None, xy: Floats, scores: Floats) -> Predictor:
    return ClassMeanKriging(variogram, class_edges)
