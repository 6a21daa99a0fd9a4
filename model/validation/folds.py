"""Decides which points are held out together in each scheme of validation."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from soilbook.model.core.neighbours import coincident_groups
from soilbook.model.core.predictor import LEVELS, Floats, Integers
from soilbook.model.core.twins import SAME_PLACE_M, find_twins, first_of_group, group_count

FOLDS = 10
NEVER = -1  # the fold of a point that is only trained on
TRAINING_SHARE = 0.45  # of the points, in the recipe's split schemes
OUTLIER_DEVIATIONS = 2  # above the median, in the recipe
SQUARE_SIZES = 24  # how many are tried for spatial folds


@dataclass(frozen=True)
class FoldDesign:
    """The random choices of validation, made once for a map so that every method meets the same ones."""

    rank: Integers  # each point's position in a random order; points at one place share it
    training: Integers  # the points that the split schemes fit the variogram to
    testing: Integers  # the points that they validate on
    without_outliers: Integers
    random_guesses: Floats  # the baseline's prediction for each point
    refits: dict[str, Integers]  # each point's fold, in each scheme that refits
    twins: Integers  # each point's group

    def random_folds(self, index: Integers) -> Integers:
        """Random folds of these points as in the published recipe, which may part twins."""
        return _deal(self.rank[index])

    def twin_folds(self, index: Integers) -> Integers:
        """Random folds of these points that keep twins together."""
        return _deal(self.rank[first_of_group(self.twins)][index])


def _deal(rank: Integers) -> Integers:
    """Deals the points out to the folds in turn, in the order of their ranks. Equal ranks share a fold."""
    _, turn = np.unique(rank, return_inverse=True)
    return turn % FOLDS


def draw_design(
    xy: Floats, raw: Floats, values: Floats, cells: Floats, seed: int, given: Integers | None = None
) -> FoldDesign:
    """Draws the folds of every scheme.

    `raw` holds the values in the property's unit, and `values` on the modelling scale. `cells` is an even sample of the
    map, and `given` holds each point's fold if the user has listed folds.
    """
    random = np.random.default_rng(seed)
    count = len(values)
    twins = find_twins(xy, cells)
    places = coincident_groups(xy, SAME_PLACE_M)
    if group_count(places) < min(FOLDS, group_count(twins)):  # a plot sampled every metre is not one place
        places = twins
    rank = random.permutation(count)[places]
    training, testing = np.split(random.permutation(count), [round(TRAINING_SHARE * count)])
    random_guesses = random.normal(values.mean(), values.std(ddof=1), count)
    outlier_limit = abs(np.median(raw)) + OUTLIER_DEVIATIONS * raw.std(ddof=1)

    random_folds = _deal(rank[first_of_group(twins)])
    refits = {
        "refit_kfold": random_folds,
        "refit_spatial": spatial_folds(xy, cells, random_folds=random_folds, twins=twins, random=random),
    }
    if given is not None:
        refits["refit_user"] = given[first_of_group(places)]
    return FoldDesign(
        rank=rank,
        training=np.sort(training),
        testing=np.sort(testing),
        without_outliers=np.flatnonzero(raw <= outlier_limit),
        random_guesses=random_guesses,
        refits=refits,
        twins=twins,
    )


def held_out_distances(xy: Floats, folds: Integers) -> Floats:
    """The distance from each point to the nearest one of another fold, listed fold by fold."""
    distances = []
    for fold in np.unique(folds):
        from_fold, _ = KDTree(xy[folds != fold]).query(xy[folds == fold])
        distances.append(from_fold)
    return np.concatenate(distances)


def spatial_folds(
    xy: Floats, cells: Floats, *, random_folds: Integers, twins: Integers, random: np.random.Generator
) -> Integers:
    """Folds whose distances to their training points are most like those from the map's cells to the points.

    This is nearest-neighbour distance matching. The candidates are the random folds, and squares of many sizes that are
    dealt out to the folds at random.
    """
    candidates = [random_folds]
    first_twins = first_of_group(twins)
    for squares_across in np.geomspace(3, 2 * np.sqrt(len(xy)) + 3, SQUARE_SIZES):
        squares = _square_of_each_point(xy, squares_across)
        fold_of_square = random.permutation(squares.max() + 1) % FOLDS
        folds = fold_of_square[squares[first_twins]]
        if np.bincount(folds).max() <= len(xy) / 3:
            candidates.append(folds)

    cell_distances, _ = KDTree(xy).query(cells if len(cells) else xy)
    cell_quantiles = np.quantile(cell_distances, LEVELS)

    def mismatch(folds: Integers) -> float:
        """The Wasserstein distance between the two distributions of distances."""
        return np.abs(np.quantile(held_out_distances(xy, folds), LEVELS) - cell_quantiles).mean()

    return min(candidates, key=mismatch)


def _square_of_each_point(xy: Floats, squares_across: float) -> Integers:
    """Lays squares over the points, and numbers those that hold any from 0."""
    side = np.ptp(xy, axis=0).max() / squares_across
    column, row = ((xy - xy.min(axis=0)) // side).T
    _, squares = np.unique(column + 1e6 * row, return_inverse=True)
    return squares
