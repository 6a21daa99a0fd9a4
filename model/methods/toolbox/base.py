"""What the plain interpolators share."""

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_drift, as_points, as_values
from soilbook.model.core.threads import in_slices
from soilbook.model.core.twins import find_twins, has_twin, renumbered
from soilbook.model.methods.tuning import TrainingPoints, TuningContext

TWIN_FOLDS = 10


class Interpolator(Predictor):
    """Works around the points' own origin, in units of their usual spacing, and on a few targets at a time."""

    at_once = 2048

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        self.values, self.drift = as_values(values, len(xy)), as_drift(drift, len(xy))
        self.origin, self.unit = xy.min(axis=0), float(np.ptp(xy, axis=0).max() / np.sqrt(len(xy))) or 1.0
        self.xy = (xy - self.origin) / self.unit
        self.tree = KDTree(self.xy)
        self.prepare()
        return self

    def prepare(self) -> None:
        """Does what all targets share."""

    @abstractmethod
    def at(self, xy: Floats, drift: Floats) -> Floats: ...

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = (as_points(xy) - self.origin) / self.unit
        own, out = as_drift(drift, len(targets)), np.empty(len(targets))

        def work(part: slice) -> None:
            out[part] = self.at(targets[part], own[part])

        in_slices(work, len(targets), self.at_once)
        return Estimate(out)


class FromNearest(Interpolator):
    """One that looks only at each target's `count` nearest points, so that leave-one-out just skips the first."""

    count: int

    @abstractmethod
    def among(self, xy: Floats, drift: Floats, distances: Floats, nearest: Integers) -> Floats: ...

    def at(self, xy: Floats, drift: Floats, skip: int = 0) -> Floats:
        ranks = list(range(1 + skip, 1 + min(self.count + skip, len(self.xy))))
        return self.among(xy, drift, *self.tree.query(xy, ranks))

    def leave_one_out(self) -> tuple[Floats, None]:
        parts = [slice(start, start + self.at_once) for start in range(0, len(self.xy), self.at_once)]
        return np.concatenate([self.at(self.xy[part], self.drift[part], skip=1) for part in parts]), None


def monomials(xy: Floats, order: int) -> Floats:
    """x, y, x², xy, y² and so on, along a new last axis."""
    x, y = xy[..., 0], xy[..., 1]
    return np.stack(
        [x ** (total - power) * y**power for total in range(1, order + 1) for power in range(total + 1)], -1
    )


def least_error(candidates: list[Predictor], points: TrainingPoints, context: TuningContext) -> int:
    """Which of them predicts best at points that are left out with their twins."""
    twins = find_twins(points.xy, context.cells)
    errors: list[float] = []
    for candidate in candidates:
        try:
            squared = (leave_twins_out(candidate, points, twins) - points.values) ** 2
        except NotImplementedError:  # one point alone decides a coefficient
            squared = np.array([np.inf])
        errors.append(float(np.nanmean(squared)) if not np.isnan(squared).all() else np.inf)
    return int(np.argmin(errors))


def leave_twins_out(predictor: Predictor, points: TrainingPoints, twins: Integers) -> Floats:
    """Leave-one-out for pits that stand alone. With no closed form, the groups are left out in a few folds."""
    predictor.fit(*points)
    paired = has_twin(twins)
    if len(paired) and predictor.has_closed_form(twins):
        return predictor.leave_folds_out(twins)[0]
    predicted = predictor.leave_one_out()[0].copy()
    paired = paired[np.lexsort(points.xy[paired].T)]
    folds = renumbered(twins[paired]) % TWIN_FOLDS
    for fold in np.unique(folds):
        held = paired[folds == fold]
        predictor.fit(*points.take(np.setdiff1d(np.arange(len(twins)), held)))
        predicted[held] = predictor.estimate(points.xy[held], points.drift[held]).mean
    return predicted
