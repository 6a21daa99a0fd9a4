"""The chance of each class, from the covariates and from the classes of the pits around."""

import numpy as np
from scipy.spatial import KDTree
from sklearn.ensemble import ExtraTreesClassifier

from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.twins import nearest_outside_group
from soilbook.model.methods.learners import TREES, oblique

REACHES = (4, 16)  # nearest pits, whose shares of each class the trees see


class Classifier:
    def __init__(self, xy: Floats, classes: Integers, drift: Floats, *, twins: Integers, count: int, seed: int) -> None:
        """`drift` may hold NaN, which the trees treat as a value of its own."""
        self._tree, self._origin, self._members = KDTree(xy), xy.min(axis=0), np.eye(count, dtype=np.float32)[classes]
        self._forest = ExtraTreesClassifier(TREES, min_samples_leaf=4, max_features=0.33, random_state=seed)
        self._reach = min(max(REACHES), len(xy) - int(np.bincount(twins).max()))
        neighbours = nearest_outside_group(self._tree, twins, np.arange(len(xy)), self._reach)
        self._forest.fit(self._table(xy, drift, *neighbours), classes)

    def _table(self, xy: Floats, drift: Floats, distances: Floats, nearest: Integers) -> Floats:
        weights = 1 / (distances + distances[:, -1:] / 4 + 1e-9)
        shares = [
            np.einsum("ij,ijk->ik", weights[:, :reach], self._members[nearest[:, :reach]])
            / weights[:, :reach].sum(axis=1, keepdims=True)
            for reach in REACHES
        ]
        return np.hstack([drift, oblique(xy, self._origin), *shares])

    def chances(self, xy: Floats, drift: Floats) -> Floats:
        """Shape (targets, classes)."""
        chances = np.zeros((len(xy), self._members.shape[1]))
        neighbours = self._tree.query(xy, list(range(1, self._reach + 1)))
        chances[:, self._forest.classes_] = self._forest.predict_proba(self._table(xy, drift, *neighbours))
        return chances
