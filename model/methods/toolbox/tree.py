"""One regression tree on the covariates and the coordinates."""

from functools import partial

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats
from soilbook.model.core.twins import find_twins, renumbered
from soilbook.model.methods.toolbox.interpolator import Interpolator
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

LEAF_COUNTS = (2, 4, 8, 16, 32, 64)  # tried
LEAST_LEAF_POINTS = 5
FOLDS = 5

Split = tuple[TrainingPoints, TrainingPoints]  # the points to fit on, and those that are held out


class RegressionTree(Interpolator):
    """A regression tree with at most `leaves` leaves. Each predicts the mean of its points."""

    batch_size = 65_536

    def __init__(self, leaves: int) -> None:
        super().__init__()
        self.leaves = leaves

    def prepare(self) -> None:
        order = np.lexsort(self.xy.T)  # so that the tree does not depend on the order of the points
        features = np.hstack([self.drift, self.xy])
        self._regressor = DecisionTreeRegressor(
            max_leaf_nodes=self.leaves, min_samples_leaf=LEAST_LEAF_POINTS, random_state=0
        )
        self._regressor.fit(features[order], self.values[order])

    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        return self._regressor.predict(np.hstack([drift, targets]))


def tune_tree(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Chooses the number of leaves by k-fold cross-validation."""
    splits = _split_into_folds(points, context)
    leaves = min(LEAF_COUNTS, key=lambda count: _sum_of_squared_errors(count, splits))
    summary = say("At most {count} leaves, as five folds chose.", count=leaves)
    return TunedMethod(partial(RegressionTree, leaves), summary)


def _split_into_folds(points: TrainingPoints, context: TuningContext) -> list[Split]:
    """Random folds that keep twins together, and do not depend on the order of the points."""
    order = np.lexsort(points.xy.T)
    groups = renumbered(find_twins(points.xy, context.cells)[order])
    shuffled_groups = np.random.default_rng(context.seed).permutation(groups.max() + 1)
    splits = []
    for fold_groups in np.array_split(shuffled_groups, FOLDS):
        in_fold = np.isin(groups, fold_groups)
        splits.append((points.take(order[~in_fold]), points.take(order[in_fold])))
    return splits


def _sum_of_squared_errors(leaves: int, splits: list[Split]) -> float:
    total = 0.0
    for training, held_out in splits:
        predicted, _ = RegressionTree(leaves).fit(*training).predict(held_out.xy, held_out.drift)
        total += ((predicted - held_out.values) ** 2).sum()
    return total
