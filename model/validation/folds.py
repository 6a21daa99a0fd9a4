"""Which points are held out together."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from soilbook.model.core.neighbours import coincident_groups
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.twins import SAME_PLACE_M, find_twins, first_of_group, group_count

FOLDS, TRAINING_SHARE = 10, 0.45
NEVER = -1  # the fold of a point that is only trained on


@dataclass(frozen=True)
class FoldDesign:
    """The random choices, made once so that every method meets the same ones."""

    rank: Integers  # a random order of the places
    training: Integers
    testing: Integers
    usual: Integers  # not outliers
    guesses: Floats
    refits: dict[str, Integers]  # each point's fold, by scheme
    twins: Integers  # each point's group

    def random_folds(self, index: Integers) -> Integers:
        """As in the published recipe, which knows no twins."""
        return _dealt(self.rank[index])

    def twin_folds(self, index: Integers) -> Integers:
        """Random folds that keep twins together."""
        return _dealt(self.rank[first_of_group(self.twins)][index])


def _dealt(rank: Integers) -> Integers:
    return np.unique(rank, return_inverse=True)[1] % FOLDS


def draw_design(
    xy: Floats, raw: Floats, values: Floats, cells: Floats, seed: int, given: Integers | None = None
) -> FoldDesign:
    """`cells` is an even sample of the map, and `given` the user's own folds."""
    random = np.random.default_rng(seed)
    count = len(values)
    twins = find_twins(xy, cells)
    places = coincident_groups(xy, SAME_PLACE_M)
    if group_count(places) < min(FOLDS, group_count(twins)):  # a plot sampled every metre is not one place
        places = twins
    rank = random.permutation(count)[places]
    split = random.permutation(count)
    cut = round(TRAINING_SHARE * count)
    usual = np.flatnonzero(raw <= abs(np.median(raw)) + 2 * raw.std(ddof=1))
    guesses = random.normal(values.mean(), values.std(ddof=1), count)
    design = FoldDesign(rank, np.sort(split[:cut]), np.sort(split[cut:]), usual, guesses, {}, twins)
    at_random = design.twin_folds(np.arange(count))
    design.refits["refit_kfold"] = at_random
    design.refits["refit_spatial"] = spatial_folds(xy, cells, at_random, twins, random)
    if given is not None:
        design.refits["refit_user"] = given[first_of_group(places)]
    return design


def held_out_distances(xy: Floats, folds: Integers) -> Floats:
    """From each point to the nearest one of another fold."""
    return np.concatenate([KDTree(xy[folds != fold]).query(xy[folds == fold])[0] for fold in np.unique(folds)])


def spatial_folds(
    xy: Floats, cells: Floats, at_random: Integers, twins: Integers, random: np.random.Generator
) -> Integers:
    """Folds whose distances to their training points are most like those from the map's cells to the points.

    This is nearest-neighbour distance matching, with squares of many sizes dealt out to the folds.
    """
    levels, extent = np.linspace(0.01, 0.99, 50), np.ptp(xy, axis=0).max()
    settings, offers = np.quantile(KDTree(xy).query(cells if len(cells) else xy)[0], levels), [at_random]
    first = first_of_group(twins)
    for across in np.geomspace(3, 2 * np.sqrt(len(xy)) + 3, 24):
        squares = np.unique((xy - xy.min(axis=0)) // (extent / across) @ [1, 1e6], return_inverse=True)[1]
        folds = random.permutation(squares.max() + 1)[squares[first]] % FOLDS
        if np.bincount(folds).max() <= len(xy) / 3:
            offers.append(folds)
    return min(offers, key=lambda folds: np.abs(np.quantile(held_out_distances(xy, folds), levels) - settings).mean())
