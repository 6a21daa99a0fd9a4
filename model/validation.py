"""The validation tables of the published recipe. As there, the variogram is not refitted in each fold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from soilbook.model.predictor import Floats, Integers, Predictor

if TYPE_CHECKING:
    from soilbook.model.methods import Points, Tuned

FOLDS, TRAINING_SHARE = 10, 0.45
BASELINE = "rnd"
SCHEMES = {
    "kfold": "10-fold, all points",
    "loo": "Leave-one-out, all points",
    "split_kfold": "10-fold among 55% of the points, variogram from the other 45%",
    "split_loo": "Leave-one-out among 55% of the points, variogram from the other 45%",
    "loo_no_outliers": "Leave-one-out without outliers",
}


class Score(NamedTuple):
    n: int
    rmse: float | None = None
    cor: float | None = None
    r2: float | None = None
    me: float | None = None  # predicted less observed
    mae: float | None = None
    msse: float | None = None  # near 1 if the variance is right


@dataclass(frozen=True)
class Trial:
    """One method under one scheme, on the modelling scale."""

    method: str
    scheme: str
    index: Integers
    observed: Floats
    predicted: Floats
    variance: Floats | None

    def score(self) -> Score:
        errors = self.predicted - self.observed
        if len(errors) < 2 or not self.observed.std():
            return Score(len(errors))
        squared = float(np.mean(errors**2))
        cor = float(np.corrcoef(self.observed, self.predicted)[0, 1]) if self.predicted.std() > 1e-12 else None
        msse = None if self.variance is None else float(np.mean(errors**2 / np.maximum(self.variance, 1e-12)))
        return Score(
            len(errors),
            squared**0.5,
            cor,
            1 - squared / float(self.observed.var()),
            float(errors.mean()),
            float(np.abs(errors).mean()),
            msse,
        )

    def extremes(self) -> dict[str, int]:
        """Where the largest, the median and the smallest error stand."""
        order = np.argsort(np.abs(self.predicted - self.observed), kind="stable")
        return {"largest": int(order[-1]), "median": int(order[len(order) // 2]), "smallest": int(order[0])}


@dataclass(frozen=True)
class Design:
    """The random choices, made once so that every method meets the same ones."""

    rank: Integers
    training: Integers
    testing: Integers
    usual: Integers  # not outliers
    guesses: Floats


def draw_design(raw: Floats, values: Floats, seed: int) -> Design:
    random, count = np.random.default_rng(seed), len(values)
    rank, split = random.permutation(count), random.permutation(count)
    cut = round(TRAINING_SHARE * count)
    usual = np.flatnonzero(raw <= abs(np.median(raw)) + 2 * raw.std(ddof=1))
    return Design(
        rank, np.sort(split[:cut]), np.sort(split[cut:]), usual, random.normal(values.mean(), values.std(ddof=1), count)
    )


def cross_validate(
    make: Callable[[], Predictor], points: "Points", folds: Integers | None = None
) -> tuple[Floats, Floats | None]:
    """Leave-one-out if there are no folds. A closed form is used where the predictor has one."""
    try:
        fitted = make().fit(*points)
        return fitted.leave_one_out() if folds is None else fitted.leave_folds_out(folds)
    except NotImplementedError:
        folds = np.arange(len(points.values)) if folds is None else folds
    mean, variance = np.full((2, len(folds)), np.nan)
    for fold in np.unique(folds):
        held = np.flatnonzero(folds == fold)
        mean[held], spread = (
            make().fit(*points.take(np.flatnonzero(folds != fold))).predict(points.xy[held], points.drift[held])
        )
        variance[held] = np.nan if spread is None else spread
    return mean, None if np.isnan(variance).all() else variance


def validate(
    name: str, tuned: "Tuned", tune: Callable[["Points"], "Tuned"], points: "Points", usable: Integers, design: Design
) -> Iterator[Trial]:
    """`usable` are the points that the method can use. A subset too small to fit on scores no point."""
    training, testing, usual = (
        np.intersect1d(index, usable) for index in (design.training, design.testing, design.usual)
    )
    least = points.drift.shape[1] + 4

    def trial(scheme: str, chosen: "Tuned | None", index: Integers) -> Trial:
        if chosen is None or len(index) < least:
            return Trial(name, scheme, index[:0], np.empty(0), np.empty(0), None)
        folds = np.argsort(np.argsort(design.rank[index])) % FOLDS if scheme.endswith("kfold") else None
        return Trial(name, scheme, index, points.values[index], *cross_validate(chosen.make, points.take(index), folds))

    def retuned(index: Integers) -> "Tuned | None":
        return tune(points.take(index)) if len(index) >= least else None

    yield from (trial(scheme, tuned, usable) for scheme in ("kfold", "loo"))
    from_training = retuned(training)
    yield from (trial(scheme, from_training, testing) for scheme in ("split_kfold", "split_loo"))
    yield trial("loo_no_outliers", retuned(usual), usual)


def baseline(values: Floats, design: Design) -> Iterator[Trial]:
    """RND: random numbers with the data's mean and deviation."""
    everyone = np.arange(len(values))
    for scheme, index in zip(SCHEMES, (everyone, everyone, design.testing, design.testing, design.usual), strict=True):
        yield Trial(BASELINE, scheme, index, values[index], design.guesses[index], None)
