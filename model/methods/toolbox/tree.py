"""One regression tree on the covariates and the coordinates."""

from functools import partial

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats
from soilbook.model.core.twins import find_twins, renumbered
from soilbook.model.methods.toolbox.base import Interpolator
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

LEAVES = (2, 4, 8, 16, 32, 64)


class Tree(Interpolator):
    at_once = 65_536

    def __init__(self, leaves: int) -> None:
        super().__init__()
        self.leaves = leaves

    def prepare(self) -> None:
        order = np.lexsort(self.xy.T)
        self._tree = DecisionTreeRegressor(max_leaf_nodes=self.leaves, min_samples_leaf=5, random_state=0)
        self._tree.fit(np.hstack([self.drift, self.xy])[order], self.values[order])

    def at(self, xy: Floats, drift: Floats) -> Floats:
        return self._tree.predict(np.hstack([drift, xy]))


def tree(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    order = np.lexsort(points.xy.T)
    groups = renumbered(find_twins(points.xy, context.cells)[order])
    shuffled = np.random.default_rng(context.seed).permutation(groups.max() + 1)
    masks = [np.isin(groups, share) for share in np.array_split(shuffled, 5)]
    folds = [(points.take(order[~held]), points.take(order[held])) for held in masks]

    def error(leaves: int) -> float:
        return sum(
            ((Tree(leaves).fit(*rest).predict(held.xy, held.drift)[0] - held.values) ** 2).sum() for rest, held in folds
        )

    leaves = min(LEAVES, key=error)
    return TunedMethod(partial(Tree, leaves), say("At most {count} leaves, as five folds chose.", count=leaves))
