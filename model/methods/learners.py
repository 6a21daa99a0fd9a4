"""The machine-learning models of a trend in the covariates: a quantile forest, and small neural networks.

While it is fitted, each also predicts every training point without that point and its twins. Regression kriging and
the blends are built on those out-of-fold predictions.
"""

import warnings
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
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
LOWER_DECILE = 0.1
UPPER_DECILE = 0.9
NORMAL_INTERDECILE_RANGE = 2.563  # in standard deviations
VARIANCE_FLOOR = 0.05  # added to every variance of the forest, as a share of the values' variance
NETWORKS = 5

# A small network is stopped after a fixed number of steps on purpose.
warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn.neural_network")


def oblique_coordinates(xy: Floats, origin: Floats) -> Floats:
    """Each point's position along four directions, 45° apart. With x and y alone, trees cut the map into boxes."""
    angles = np.arange(4) * np.pi / 4
    return (xy - origin).round(3) @ np.array([np.cos(angles), np.sin(angles)])


def _bootstrap_sample(groups: Integers, random: np.random.Generator) -> Integers:
    """The indices of points drawn with replacement, in random order. A group of twins is drawn whole."""
    group_count = groups.max() + 1
    drawn_groups = random.integers(0, group_count, group_count)
    if group_count == len(groups):  # each point is a group of its own
        return drawn_groups
    times_drawn = np.bincount(drawn_groups, minlength=group_count)[groups]
    return random.permutation(np.repeat(np.arange(len(groups)), times_drawn))


class _QuantileTree(NamedTuple):
    """One fitted tree of a quantile forest."""

    nodes: Any  # scikit-learn's `Tree`, which holds each leaf's mean
    leaf_draws: NDArray[np.float32]  # by node number: one of each leaf's training values, drawn at random

    def predict(self, features: Floats) -> tuple[Floats, NDArray[np.float32]]:
        """The mean and the drawn value of the leaf in which each row falls."""
        leaves = self.nodes.apply(features)
        return self.nodes.value.ravel()[leaves], self.leaf_draws[leaves]


def _grow_tree(regressor: ExtraTreeRegressor, features: Floats, values: Floats, *, bag: Integers) -> _QuantileTree:
    """Fits a tree to the bootstrap sample `bag`."""
    times_drawn = np.bincount(bag, minlength=len(values))
    # scikit-learn's checks take longer than growing a small tree.
    with config_context(skip_parameter_validation=True, assume_finite=True):
        nodes = regressor.fit(features, values, sample_weight=times_drawn.astype(float), check_input=False).tree_
    # The last value that is written to a leaf stays there, and the bag is in random order.
    leaf_draws = np.zeros(nodes.node_count, np.float32)
    leaf_draws[nodes.apply(features)[bag]] = values[bag]
    return _QuantileTree(nodes, leaf_draws)


class Forest(BlendCandidate):
    """A quantile forest of extra trees: each leaf keeps its mean, and one of its values drawn at random.

    Over the trees, the drawn values sample the distribution at a place. The variance is taken from their deciles.
    `leaf` is the fewest points in a leaf.
    """

    def __init__(self, seed: int, leaf: int = 2) -> None:
        super().__init__()
        self.seed = seed
        self.leaf = leaf

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        self._origin = xy.min(axis=0)
        order = np.lexsort(xy.T)  # so that the random draws do not depend on the order of the points
        features = self._features(xy, drift)[order]
        values = as_values(values, len(xy))[order]
        groups = renumbered(as_groups(twins, len(xy))[order])
        self._variance_floor = VARIANCE_FLOOR * values.var() + 1e-12

        random = np.random.default_rng(self.seed)
        regressor = ExtraTreeRegressor(
            min_samples_leaf=self.leaf,
            max_features=max(features.shape[1] // 3, 4),
            random_state=np.random.RandomState(self.seed),
        )
        self._trees: list[_QuantileTree] = []
        # Each tree's predictions of the points that it was not grown on, in the points' original order.
        means = np.full((len(xy), TREES), np.nan)
        draws = np.full((len(xy), TREES), np.nan)
        for number in range(TREES):
            bag = _bootstrap_sample(groups, random)
            tree = _grow_tree(regressor, features, values, bag=bag)
            self._trees.append(tree)
            out_of_bag = np.bincount(bag, minlength=len(xy)) == 0
            rows = order[out_of_bag]
            means[rows, number], draws[rows, number] = tree.predict(features[out_of_bag])
        self._out_of_bag_mean = np.nanmean(means, axis=1)
        self._out_of_bag_variance = self._variance(_interdecile_range_without_nan(draws))
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        features = self._features(as_points(xy), drift)
        sum_of_means = np.zeros(len(features))
        draws = np.empty((TREES, len(features)), np.float32)
        for number, tree in enumerate(self._trees):
            means, draws[number] = tree.predict(features)
            sum_of_means += means
        sorted_draws = np.sort(draws.T.copy(), axis=1)  # rows that are contiguous in memory sort faster
        interdecile_range = sorted_draws[:, int(UPPER_DECILE * TREES)] - sorted_draws[:, int(LOWER_DECILE * TREES)]
        return Estimate(sum_of_means / TREES, self._variance(interdecile_range))

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """The out-of-bag predictions."""
        return self._out_of_bag_mean, self._out_of_bag_variance

    def _features(self, xy: Floats, drift: ArrayLike | None) -> Floats:
        columns = [as_drift(drift, len(xy)), oblique_coordinates(xy, self._origin)]
        return np.column_stack(columns).astype(np.float32)

    def _variance(self, interdecile_range: NDArray[np.floating]) -> Floats:
        """The variance of a normal distribution with this interdecile range, plus the floor."""
        return (interdecile_range.astype(float) / NORMAL_INTERDECILE_RANGE) ** 2 + self._variance_floor


def _interdecile_range_without_nan(draws: Floats) -> Floats:
    """For each row, the upper decile of its numbers less the lower one."""
    counts = np.isfinite(draws).sum(axis=1)
    sorted_draws = np.sort(draws, axis=1)  # NaN comes last
    rows = np.arange(len(draws))
    lower = sorted_draws[rows, (LOWER_DECILE * counts).astype(int)]
    upper = sorted_draws[rows, (UPPER_DECILE * counts).astype(int)]
    return upper - lower


class Network(BlendCandidate):
    """The mean of a few small neural networks on the covariates. Each is trained without one fold of the points."""

    def __init__(self, seed: int) -> None:
        super().__init__()
        self.seed = seed

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        values = as_values(values, len(xy))
        drift = as_drift(drift, len(xy))
        self._standardise = CovariateStandardiser(drift)
        self._mean = values.mean()
        self._deviation = values.std()
        features = self._standardise(drift)
        standardised_values = (values - self._mean) / (self._deviation or 1)

        order = np.lexsort(xy.T)  # so that the folds do not depend on the order of the points
        groups = renumbered(as_groups(twins, len(xy))[order])
        folds = np.random.default_rng(self.seed).permutation(groups.max() + 1)[groups] % NETWORKS
        self._networks = []
        self._out_of_fold = np.empty(len(xy))
        for fold in np.unique(folds).tolist():
            training = order[folds != fold]
            held_out = order[folds == fold]
            network = MLPRegressor(
                hidden_layer_sizes=(16,),
                activation="tanh",
                solver="lbfgs",
                alpha=15,
                max_iter=60,
                random_state=self.seed + fold,
            )
            network.fit(features[training], standardised_values[training])
            self._networks.append(network)
            self._out_of_fold[held_out] = self._mean + self._deviation * network.predict(features[held_out])
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        features = self._standardise(as_drift(drift, len(as_points(xy))))
        standardised_mean = np.mean([network.predict(features) for network in self._networks], axis=0)
        return Estimate(self._mean + self._deviation * standardised_mean)

    def leave_one_out(self) -> tuple[Floats, None]:
        """Each point as predicted by the network that was trained without it."""
        return self._out_of_fold, None


class CovariateStandardiser:
    """Scales covariates to mean 0 and deviation 1 at the training points.

    It first clips them to the range of the training points, so that a model does not extrapolate.
    """

    def __init__(self, drift: Floats) -> None:
        self._lowest = drift.min(axis=0)
        self._highest = drift.max(axis=0)
        self._mean = drift.mean(axis=0)
        self._deviation = drift.std(axis=0) + 1e-12  # a covariate may be constant

    def __call__(self, drift: Floats) -> Floats:
        return (np.clip(drift, self._lowest, self._highest) - self._mean) / self._deviation
