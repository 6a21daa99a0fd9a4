"""Weighs candidates by how they predict points that they have not seen, and sets the interval from the same errors."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from soilbook.config.language import later, say
from soilbook.model.core.predictor import (
    LEVELS,
    BlendCandidate,
    Estimate,
    Floats,
    Integers,
    Predictor,
    as_points,
    as_values,
)
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.twins import find_twins, group_count, renumbered
from soilbook.model.methods.auto.hybrids import Correction, LikelyKriging, RegressionKriging
from soilbook.model.methods.auto.similarity import MOST_POINTS, SimilarityKriging
from soilbook.model.methods.learners import Forest, Network
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

# Out-of-bag errors underrate a correcting forest, so its share is set by the number of points: half at this many.
HALF_CORRECTED = 400
PRIOR_POINTS = 25  # equal weights count for as much as this many points, which steadies them in a small survey
LEAST_COVERED_GROUPS = 4
KRIGING, DRIFT = later("Ordinary kriging"), later("Kriging with covariates")
SIMILAR = later("Kriging by distance, height and likeness")
FOREST_ALONE = later("Quantile forest")
FOREST, NEURAL = later("Regression kriging with a quantile forest"), later("Regression kriging with a neural network")


class SelfValidatingPredictor(Predictor):
    """Its `fit` leaves an estimate of each point from all but its twins, though its settings have seen them all."""

    _unseen: Estimate

    def leave_one_out(self) -> tuple[Floats, Floats | None]:
        return self._unseen[:2]

    def held_out(self, folds: Integers | None = None) -> Estimate:
        if folds is not None:
            raise NotImplementedError
        return self._unseen

    def has_closed_form(self, folds: Integers | None) -> bool:
        return folds is None


class Blend(SelfValidatingPredictor):
    """With `corrects`, a forest then learns what the blend gets wrong."""

    def __init__(
        self, candidates: dict[str, BlendCandidate], corrects: bool = False, seed: int = 1, cells: Floats | None = None
    ) -> None:
        """`cells` is an even sample of the map, by which twins are told from ordinary neighbours."""
        super().__init__()
        self.candidates, self.corrects, self.seed = candidates, corrects, seed
        self.cells = cells

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        values, drift = (
            as_values(values, len(xy)),
            np.empty((len(xy), 0)) if drift is None else np.asarray(drift, float),
        )
        twins = find_twins(xy, self.cells) if twins is None else twins
        sites = group_count(twins)
        unseen = {
            name: predictor.fit(xy, values, drift, twins).held_out() for name, predictor in self.candidates.items()
        }
        self._centre, spread = values.mean(), values.std() or 1.0
        offers = (np.column_stack([estimate.mean for estimate in unseen.values()]) - self._centre) / spread
        root_weights = 1 / np.sqrt(np.bincount(twins)[twins])  # a group counts as one point
        self.weights = _weigh(offers * root_weights[:, None], (values - self._centre) / spread * root_weights)
        self._least_validated = None
        if sites < len(xy):
            self._least_validated = float(np.quantile(_mean_variance(list(unseen.values())), 0.1))
        self._scores = {name: 1 - float(np.mean((own.mean - values) ** 2)) / spread**2 for name, own in unseen.items()}
        mixed = self._mix(list(unseen.values()))
        if self.corrects:
            self._share = float(self.weights.sum()) * sites / (sites + HALF_CORRECTED)
            self._correction = Correction(xy, values, drift, mixed, twins=twins, share=self._share, seed=self.seed)
            mixed = self._correction.unseen
        mean, variance = mixed.mean, np.asarray(mixed.variance)
        errors = (values - mean) / np.sqrt(np.maximum(variance, 1e-12))
        self._level = float(np.mean(errors**2))
        self._shape = np.quantile(errors / (np.sqrt(self._level) or 1), LEVELS, method="weibull")
        self._unseen = Estimate(mean, variance * self._level, None, self._shape)
        return self

    def _mix(self, estimates: list[Estimate]) -> Estimate:
        departure = self.weights @ (np.array([estimate.mean for estimate in estimates]) - self._centre)
        variance = _mean_variance(estimates)
        total = self.weights.sum()
        if self._least_validated and total < 1:
            # Errors without twins say nothing of a place beside a pit, so there the pull towards the mean fades.
            closeness = np.maximum(1 - variance / self._least_validated, 0)
            unshrunk = np.mean([estimate.mean for estimate in estimates], axis=0) - self._centre
            departure += (1 - total) * closeness * unshrunk
        return Estimate(self._centre + departure, variance)

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        xy = as_points(xy)
        if not len(xy):
            return Estimate(np.empty(0), np.empty(0), None, self._shape)
        mixed = self._mix([predictor.estimate(xy, drift) for predictor in self.candidates.values()])
        if self.corrects:
            mixed = self._correction(xy, np.empty((len(xy), 0)) if drift is None else np.asarray(drift), mixed)
        return Estimate(mixed.mean, self._level * np.asarray(mixed.variance), None, self._shape)

    def remove_seams(self) -> None:
        for candidate in self.candidates.values():
            candidate.remove_seams()

    def explain(self) -> tuple[str, tuple[ReportTable, ...]]:
        last = say("The interval is set from the errors at points left out.")
        if self.corrects:
            last = (
                say(
                    "A forest learns the errors that are left, and {share:.0%} of its correction is applied.",
                    share=self._share,
                )
                + " "
                + last
            )
        if len(self._scores) == 1:
            return last, ()
        rows: list[tuple[object, ...]] = [
            (say(name), score, float(weight)) for (name, score), weight in zip(self._scores.items(), self.weights)
        ]
        best = max(self._scores, key=self._scores.__getitem__)
        words = say(
            'Alone, "{best}" predicts left-out points best (R² {r2:.2f}). '
            "The map weighs the candidates by such errors: {weights}.",
            best=say(best),
            r2=self._scores[best],
            weights="; ".join(f"{say(name)} {weight:.0%}" for name, weight in zip(self._scores, self.weights)),
        )
        return f"{words} {last}", (
            ReportTable(
                "candidates",
                say("The candidates"),
                (say("Candidate"), say("R² at points left out"), say("Weight")),
                rows,
            ),
        )


def _mean_variance(estimates: list[Estimate]) -> Floats:
    return np.mean([estimate.variance for estimate in estimates if estimate.variance is not None], axis=0)


def _weigh(offers: Floats, values: Floats) -> Floats:
    """Shares that make 1, times how much of their mixture holds: a map of noise is drawn in to the mean."""
    count = offers.shape[1]
    common = offers.mean(axis=1, keepdims=True)
    pull = np.sqrt(PRIOR_POINTS * count * np.mean((offers - common) ** 2) + 1e-9)
    design = np.vstack([offers, pull * np.eye(count), np.full(count, 1e4)])
    shares = nnls(design, np.concatenate([values, np.full(count, pull / count), [1e4]]))[0]
    mixed = offers @ shares
    return shares * float(np.clip((mixed @ values + 2) / (mixed @ mixed + 2), 0, 1))


class Auto(SelfValidatingPredictor):
    """Chooses and fits everything from the data. `drift` holds raw covariates, and may be absent or NaN in places."""

    def __init__(self, seed: int = 1) -> None:
        super().__init__()
        self.seed = seed
        self._cells: Floats | None = None

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        values, (covered, drift) = as_values(values, len(xy)), _covered(drift, len(xy))
        self._plain, self._rich = (
            Blend({KRIGING: LikelyKriging(False)}, corrects=not drift.shape[1], seed=self.seed),
            None,
        )
        twins = find_twins(xy, self._cells)
        self._plain.fit(xy, values, twins=twins)
        parts, places = [self._plain.held_out()], [np.arange(len(xy))]
        if len(covered) >= max(20, len(xy) / 2) and group_count(twins[covered]) >= LEAST_COVERED_GROUPS:
            plain = _Subset(self._plain.candidates[KRIGING], covered)
            third: dict[str, BlendCandidate] = (
                {SIMILAR: SimilarityKriging()} if len(covered) <= MOST_POINTS else {FOREST_ALONE: Forest(self.seed)}
            )
            self._rich = Blend({DRIFT: LikelyKriging(), KRIGING: plain, **third}, True, self.seed)
            self._rich.fit(xy[covered], values[covered], drift[covered], renumbered(twins[covered]))
            parts.append(self._rich.held_out())
        self._unseen = Estimate.joined(parts, [*places, covered], len(xy))
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        xy = as_points(xy)
        if self._rich is None:
            return self._plain.estimate(xy)
        covered, drift = _covered(drift, len(xy))
        if not drift.shape[1]:
            raise ValueError("drift must have the columns that were fitted")
        bare, rich = np.setdiff1d(np.arange(len(xy)), covered), self._rich.estimate(xy[covered], drift[covered])
        return Estimate.joined([rich, self._plain.estimate(xy[bare])], [covered, bare], len(xy)) if len(bare) else rich

    def remove_seams(self) -> None:
        for blend in filter(None, (self._plain, self._rich)):
            blend.remove_seams()

    def explain(self) -> tuple[str, tuple[ReportTable, ...]]:
        return (self._rich or self._plain).explain()


class _Subset(BlendCandidate):
    """A predictor that is fitted already, on these points and more."""

    def __init__(self, fitted: Predictor, index: Integers) -> None:
        super().__init__()
        self.fitted, self.index = fitted, index

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return self.fitted.estimate(xy)

    def leave_one_out(self) -> tuple[Floats, None]:
        return self.fitted.leave_one_out()[0][self.index], None


def _covered(drift: ArrayLike | None, count: int) -> tuple[Integers, Floats]:
    table = np.empty((count, 0)) if drift is None else np.asarray(drift, float)
    table = table[:, None] if table.ndim == 1 else table
    return np.flatnonzero(np.isfinite(table).all(axis=1) & (table.shape[1] > 0)), table


def auto(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    def make() -> Auto:
        predictor = Auto(context.seed)
        predictor._cells = context.cells
        return predictor

    return TunedMethod(make, "")


def forest(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(lambda: Blend({FOREST: RegressionKriging(Forest(context.seed))}, cells=context.cells), "")


def neural(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(lambda: Blend({NEURAL: RegressionKriging(Network(context.seed))}, cells=context.cells), "")


def ensemble(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    def make() -> Blend:
        trends = {FOREST: Forest(context.seed), NEURAL: Network(context.seed)}
        return Blend(
            {DRIFT: LikelyKriging(), **{name: RegressionKriging(trend) for name, trend in trends.items()}},
            cells=context.cells,
        )

    return TunedMethod(make, "")
