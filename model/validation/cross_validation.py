"""Validation: the tables of the published recipe, where the variogram sees the test points, and honest schemes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor
from soilbook.model.core.scale import fit_scale, standardised
from soilbook.model.core.scores import BASELINE, RECIPE, ValidationRun
from soilbook.model.core.threads import in_order
from soilbook.model.kriging.censoring import as_reported, uncensor
from soilbook.model.methods.registry import Method
from soilbook.model.methods.rescaled import convert
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.validation.folds import NEVER, FoldDesign

MOST_REFITS = 300  # with more points and no closed form, leave-one-out is replaced by this many folds:
STAND_IN_FOLDS = 30


def _by_folds(predict: Callable[[Integers, Integers], Estimate], folds: Integers) -> Estimate:
    """`predict` takes the training points and the held ones. A point that is never held gets NaN."""
    held = [np.flatnonzero(folds == fold) for fold in np.unique(folds) if fold != NEVER]
    parts = list(in_order(lambda index: predict(np.flatnonzero(folds != folds[index[0]]), index), held))
    return Estimate.joined(parts, held, len(folds))


def cross_validate(make: Callable[[], Predictor], points: TrainingPoints, folds: Integers | None = None) -> Estimate:
    """Leave-one-out if there are no folds. A closed form is used where the predictor has one."""
    predictor = make()
    try:
        if predictor.has_closed_form(folds):
            return predictor.fit(*points).held_out(folds)
    except NotImplementedError:
        pass
    if folds is None:
        count = len(points.values)
        folds = (
            np.arange(count) if count <= MOST_REFITS else np.random.default_rng(0).permutation(count) % STAND_IN_FOLDS
        )
    return _by_folds(
        lambda rest, held: make().fit(*points.take(rest)).estimate(points.xy[held], points.drift[held]), folds
    )


@dataclass
class CrossValidator:
    """Puts one method through every scheme."""

    name: str
    method: Method
    context: TuningContext
    points: TrainingPoints
    usable: Integers  # the points that the method can use

    def latent(self, points: TrainingPoints, context: TuningContext) -> TrainingPoints:
        limit = context.settings.detection_limit
        if limit is None:
            return points
        return points._replace(values=uncensor(points.xy, points.values, float(context.scale.forward(np.array(limit)))))

    def settle(self) -> tuple[TunedMethod, Predictor]:
        """The method as the map uses it."""
        points = self.latent(self.points.take(self.usable), self.context)
        tuned = self.method.tune(points, self.context)
        fitted, settings = tuned.make().fit(*points), self.context.settings
        if settings.neighbours == "auto":
            fitted.remove_seams()
        self.context = replace(self.context, settings=settings.model_copy(update=tuned.settled))
        return tuned, fitted

    def trials(self, tuned: TunedMethod, fitted: Predictor, design: FoldDesign) -> Iterator[ValidationRun]:
        """A subset too small to fit on scores no point."""
        usable = self.usable
        refits = {scheme: self.refitted(scheme, folds[usable]) for scheme, folds in design.refits.items()}
        training, testing, usual = (
            np.intersect1d(index, usable) for index in (design.training, design.testing, design.usual)
        )
        if self.method.learns_in_fit:
            yield replace(refits["refit_kfold"], scheme="kfold")
            yield self._trial("loo", usable, fitted.held_out())
        else:
            yield from (self._recipe(scheme, tuned, usable, design) for scheme in ("kfold", "loo"))
        from_training = self._tune(training)
        yield from (self._recipe(scheme, from_training, testing, design) for scheme in ("split_kfold", "split_loo"))
        yield self._recipe("loo_no_outliers", self._tune(usual), usual, design)
        yield from refits.values()

    def _suffice(self, index: Integers) -> bool:
        least = self.method.least + (self.points.drift.shape[1] if self.method.covariates == "components" else 0)
        return len(index) >= least and bool(np.ptp(self.points.values[index]))

    def _tune(self, index: Integers) -> TunedMethod | None:
        return (
            self.method.tune(self.latent(self.points.take(index), self.context), self.context)
            if self._suffice(index)
            else None
        )

    def _recipe(self, scheme: str, tuned: TunedMethod | None, index: Integers, design: FoldDesign) -> ValidationRun:
        if tuned is None or not self._suffice(index[len(index) // 10 + 1 :]):
            return self._trial(scheme, index[:0], Estimate(np.empty(0)))
        folds = None
        if scheme.endswith("kfold"):
            folds = design.twin_folds(index) if self.method.learns_in_fit else design.random_folds(index)
        return self._trial(
            scheme, index, cross_validate(tuned.make, self.latent(self.points.take(index), self.context), folds)
        )

    def refitted(self, scheme: str, folds: Integers) -> ValidationRun:
        """The transform, the censored values, the variogram and every choice are learned from the other folds."""
        points, scale = self.points.take(self.usable), self.context.scale

        def predict(rest: Integers, held: Integers) -> Estimate:
            if not self._suffice(self.usable[rest]):
                return Estimate(np.full(len(held), np.nan))
            known, context = points.take(rest), self.context
            if scale.is_learned:
                raw = scale.back(known.values)
                own = fit_scale(scale.kind, raw, scale.limits)
                context = replace(context, scale=standardised(own, own.forward(raw)))
                known = known._replace(values=context.scale.forward(raw))
            known = self.latent(known, context)
            estimate = self.method.tune(known, context).make().fit(*known).estimate(points.xy[held], points.drift[held])
            return convert(estimate, context.scale, scale) if scale.is_learned else estimate

        return self._trial(scheme, self.usable, _by_folds(predict, folds))

    def _trial(self, scheme: str, index: Integers, estimate: Estimate) -> ValidationRun:
        """Points outside the method's domain are not scored."""
        scored, mean, floor = np.isfinite(estimate.mean), estimate.mean, -np.inf
        if (limit := self.context.settings.detection_limit) is not None:
            floor = float(self.context.scale.forward(np.array(limit)))
            mean = as_reported(estimate, floor)
        variance = interval = None
        if estimate.variance is not None:
            low, high = (np.maximum(end[scored], floor) for end in estimate.interval())
            variance, interval = estimate.variance[scored], (low, high)
        return ValidationRun(
            self.name, scheme, index[scored], self.points.values[index[scored]], mean[scored], variance, interval
        )


def baseline(values: Floats, design: FoldDesign) -> Iterator[ValidationRun]:
    """RND: random numbers with the data's mean and deviation."""
    everyone = np.arange(len(values))
    for scheme, index in zip(RECIPE, (everyone, everyone, design.testing, design.testing, design.usual), strict=True):
        yield ValidationRun(BASELINE, scheme, index, values[index], design.guesses[index], None)
