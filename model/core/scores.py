"""What validation finds. It is plain data, and loads without the numerical libraries."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from soilbook.config.language import later
from soilbook.model.core.predictor import Floats, Integers

BASELINE = "rnd"
RESAMPLES = 1000
RECIPE = {
    "kfold": later("10-fold, all points"),
    "loo": later("Leave-one-out, all points"),
    "split_kfold": later("10-fold among 55% of the points, variogram from the other 45%"),
    "split_loo": later("Leave-one-out among 55% of the points, variogram from the other 45%"),
    "loo_no_outliers": later("Leave-one-out without outliers"),
}
HONEST = {
    "refit_spatial": later("Spatial folds, as far from the data as the map's cells are"),
    "refit_kfold": later("Random folds, everything refitted in each"),
    "refit_user": later("Your own folds or test set"),
}
SCHEMES = RECIPE | HONEST
SCALES = {
    "none": later("Standardised"),
    "log": later("Logarithm, standardised"),
    "log1p": later("Logarithm of 1 + the value, standardised"),
    "box-cox": later("Box-Cox, standardised"),
    "normal-score": later("Normal scores"),
}


class Score(NamedTuple):
    n: int
    rmse: float | None = None
    cor: float | None = None
    r2: float | None = None
    me: float | None = None  # predicted less observed
    mae: float | None = None
    msse: float | None = None  # near 1 if the variance is right
    below: float | None = None  # the share of observations under the 90% interval
    above: float | None = None
    kappa: float | None = None  # of the supply classes
    rmse_low: float | None = None  # 95% confidence limits
    rmse_high: float | None = None
    r2_low: float | None = None
    r2_high: float | None = None
    gap: float | None = None  # R² less the best method's, on the points that both scored
    gap_low: float | None = None
    gap_high: float | None = None


@dataclass(frozen=True)
class ValidationRun:
    """One method under one scheme, on the modelling scale."""

    method: str
    scheme: str
    index: Integers
    observed: Floats
    predicted: Floats
    variance: Floats | None
    interval: tuple[Floats, Floats] | None = None
    more: tuple[float | None, ...] = ()  # the fields of `Score` from kappa on
    twins: Integers | None = None  # each scored point's group, in the schemes that refit

    def groups(self) -> Integers:
        return self.index if self.twins is None else self.twins

    def sites(self) -> int:
        """How many independent places were scored."""
        return len(np.unique(self.groups()))

    def score(self) -> Score:
        errors = self.predicted - self.observed
        if len(errors) < 2 or not self.observed.std():
            return Score(len(errors))
        squared = float(np.mean(errors**2))
        cor = float(np.corrcoef(self.observed, self.predicted)[0, 1]) if self.predicted.std() > 1e-12 else None
        msse = None if self.variance is None else float(np.mean(errors**2 / np.maximum(self.variance, 1e-12)))
        below = above = None
        if self.interval:
            below = float(np.mean(self.observed < self.interval[0] - 1e-9))
            above = float(np.mean(self.observed > self.interval[1] + 1e-9))
        r2 = 1 - squared / float(self.observed.var())
        return Score(
            len(errors),
            squared**0.5,
            cor,
            r2,
            float(errors.mean()),
            float(np.abs(errors).mean()),
            msse,
            below,
            above,
            *self.more,
        )

    def extremes(self) -> dict[str, int]:
        """Where the largest, the median and the smallest error stand."""
        order = np.argsort(np.abs(self.predicted - self.observed), kind="stable")
        sizes = later("largest"), later("median"), later("smallest")
        return dict(zip(sizes, map(int, order[[-1, len(order) // 2, 0]]))) if len(order) else {}


def leader(trials: list[ValidationRun]) -> ValidationRun:
    """The best of one scheme. A method that skips the hard points cannot lead."""
    most = max(len(trial.index) for trial in trials)
    return max(
        trials, key=lambda trial: (len(trial.index) >= 0.97 * most, -1e9 if (r2 := trial.score().r2) is None else r2)
    )


def kappa(observed: Integers, predicted: Integers) -> float | None:
    """Cohen's: how much of the agreement that chance leaves room for is reached."""
    chance = sum(float(np.mean(observed == name) * np.mean(predicted == name)) for name in np.unique(observed))
    return (float(np.mean(observed == predicted)) - chance) / (1 - chance) if chance < 1 else None


def compared(trials: list[ValidationRun], class_limits: Floats, seed: int) -> list[ValidationRun]:
    """Adds kappa, and confidence limits by resampling the groups of twins, to the trials of one scheme."""
    best, results = leader(trials), []
    for trial in trials:
        if len(trial.index) < 5 or not trial.observed.std():
            results.append(trial)
            continue
        errors = (trial.predicted - trial.observed) ** 2
        squared, variance = _resampled(errors, trial.observed, trial.groups(), seed)
        _, own, its = np.intersect1d(trial.index, best.index, return_indices=True)
        lead = (best.predicted - best.observed)[its] ** 2 - errors[own]
        gaps: list[float] = []
        if len(own) >= 5 and trial.observed[own].std():
            gaps = [
                lead.mean() / trial.observed[own].var(),
                *_limits(np.divide(*_resampled(lead, trial.observed[own], trial.groups()[own], seed))),
            ]
        classes = (np.searchsorted(class_limits, values + 1e-9) for values in (trial.observed, trial.predicted))
        numbers = map(float, (*_limits(np.sqrt(squared)), *_limits(1 - squared / variance), *gaps))
        results.append(replace(trial, more=(kappa(*classes) if len(class_limits) else None, *numbers)))
    return results


def _resampled(terms: Floats, observed: Floats, groups: Integers, seed: int) -> tuple[Floats, Floats]:
    """The terms' mean and the observations' variance, in each resample of whole groups."""
    random = np.random.default_rng(seed)
    group_of = np.unique(groups, return_inverse=True)[1]
    columns = (terms, observed, observed**2, np.ones(len(terms)))
    sums = np.column_stack([np.bincount(group_of, column) for column in columns])
    count = len(sums)
    totals = np.array([np.bincount(random.integers(0, count, count), minlength=count) @ sums for _ in range(RESAMPLES)])
    means = totals[:, :-1] / totals[:, -1:]
    return means[:, 0], np.maximum(means[:, 2] - means[:, 1] ** 2, 1e-12)


def _limits(values: Floats) -> Floats:
    return np.quantile(values, [0.025, 0.975])
