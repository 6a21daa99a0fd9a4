"""Trends learned from covariates. Each also predicts its own points without them, for whatever is built on top."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from sklearn.tree import ExtraTreeRegressor

from soilbook.model.core.predictor import (
    BlendCandidate,
    Estimate,
    Floats,
    Integers,
    as_drift,
    as_groups,
    as_points,
    as_values,
)
from soilbook.model.core.twins import renumbered

TREES = 150
NETWORKS = 5
# A small network is stopped after a fixed number of steps on purpose.
warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn.neural_network")


def oblique(xy: Floats, origin: Floats) -> Floats:
    """Position along four directions. With two, trees would cut the map into boxes."""
    angles = np.arange(4) * np.pi / 4
    return (xy - origin).round(3) @ np.array([np.cos(angles), np.sin(angles)])


def _draw_bag(groups: Integers, random: np.random.Generator) -> Integers:
    """A bootstrap sample of the points, in which a group is drawn whole."""
    count = groups.max() + 1
    drawn = random.integers(0, count, count)
    if count == len(groups):
        return drawn
    times = np.bincount(drawn, minlength=count)[groups]
    return random.permutation(np.repeat(np.arange(len(groups)), times))


class Forest(BlendCandidate):
    """A quantile forest of extra trees: each leaf keeps its mean, and one of its values drawn at random.

    Over the trees, the drawn values sample the distribution at a place. The variance is taken from their deciles.
    """

    def __init__(self, seed: int, leaf: int = 2) -> None:
        super().__init__()
        self.seed, self.leaf = seed, leaf

    def _table(self, xy: Floats, drift: ArrayLike | None) -> Floats:
        return np.column_stack([as_drift(drift, len(xy)), oblique(xy, self._origin)]).astype(np.float32)

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        self._origin, order, random = xy.min(axis=0), np.lexsort(xy.T), np.random.default_rng(self.seed)
        table, values = self._table(xy, drift)[order], as_values(values, len(xy))[order]
        self._trees, (means, draws) = [], np.full((2, len(xy), TREES), np.nan)
        tree = ExtraTreeRegressor(
            min_samples_leaf=self.leaf,
            max_features=max(table.shape[1] // 3, 4),
            random_state=np.random.RandomState(self.seed),
        )
        groups = renumbered(as_groups(twins, len(xy))[order])
        for number in range(TREES):
            bag = _draw_bag(groups, random)
            counts = np.bincount(bag, minlength=len(xy))
            with config_context(skip_parameter_validation=True, assume_finite=True):  # slower than a small tree
                nodes = tree.fit(table, values, counts.astype(float), check_input=False).tree_
            leaves, drawn = nodes.apply(table), np.zeros(nodes.node_count, np.float32)
            drawn[leaves[bag]] = values[bag]
            self._trees.append((nodes, drawn))
            unseen = leaves[counts == 0]
            means[order[counts == 0], number], draws[order[counts == 0], number] = (
                nodes.value[unseen, 0, 0],
                drawn[unseen],
            )
        self._floor, draws, seen = 0.05 * values.var() + 1e-12, np.sort(draws, axis=1), np.isfinite(draws).sum(axis=1)
        low, high = (draws[np.arange(len(xy)), (share * seen).astype(int)] for share in (0.1, 0.9))
        self._out_of_bag = np.nanmean(means, axis=1), self._variance(high - low)
        return self

    def _variance(self, between_deciles: Any) -> Floats:
        return (between_deciles.astype(float) / 2.563) ** 2 + self._floor

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        table = self._table(as_points(xy), drift)
        total, draws = np.zeros(len(table)), np.empty((TREES, len(table)), np.float32)
        for (nodes, drawn), row in zip(self._trees, draws):
            leaves = nodes.apply(table)
            total += nodes.value.ravel()[leaves]
            row[:] = drawn[leaves]
        draws = np.sort(draws.T.copy(), axis=1)
        return Estimate(total / TREES, self._variance(draws[:, int(0.9 * TREES)] - draws[:, int(0.1 * TREES)]))

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self._out_of_bag


class Network(BlendCandidate):
    """The mean of a few small networks, each blind to its own share of the points."""

    def __init__(self, seed: int) -> None:
        super().__init__()
        self.seed = seed

    def _table(self, drift: ArrayLike | None, count: int) -> Floats:
        return (np.clip(as_drift(drift, count), *self._range) - self._centre) / self._spread

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        values, drift, order = as_values(values, len(xy)), as_drift(drift, len(xy)), np.lexsort(xy.T)
        self._centre, self._spread, self._range = (
            drift.mean(axis=0),
            drift.std(axis=0) + 1e-12,
            (drift.min(axis=0), drift.max(axis=0)),
        )
        self._mean, self._scale = values.mean(), values.std()
        table, scaled = self._table(drift, len(xy)), (values - self._mean) / (self._scale or 1)
        groups = renumbered(as_groups(twins, len(xy))[order])
        shares = np.random.default_rng(self.seed).permutation(groups.max() + 1)[groups] % NETWORKS
        self._networks = []
        self._unseen = np.empty(len(xy))
        for share in np.unique(shares).tolist():
            network = MLPRegressor(
                hidden_layer_sizes=(16,),
                activation="tanh",
                solver="lbfgs",
                alpha=15,
                max_iter=60,
                random_state=self.seed + share,
            )
            known, held = order[shares != share], order[shares == share]
            self._networks.append(network.fit(table[known], scaled[known]))
            self._unseen[held] = self._mean + self._scale * network.predict(table[held])
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        table = self._table(drift, len(as_points(xy)))
        return Estimate(
            self._mean + self._scale * np.mean([network.predict(table) for network in self._networks], axis=0)
        )

    def leave_one_out(self) -> tuple[Floats, None]:
        return self._unseen, None
