"""Who is near whom."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from soilbook.model.core.predictor import Floats, Integers


def check_neighbours(neighbours: int | None) -> int | None:
    if neighbours is not None and (int(neighbours) != neighbours or neighbours < 1):
        raise ValueError("neighbours must be a whole number above 0, or None for all points")
    return None if neighbours is None else int(neighbours)


def coincident_groups(xy: Floats, tolerance: float) -> Integers:
    """A group number for each point, counted in the order of first appearance."""
    places, place_of = np.unique(xy, axis=0, return_inverse=True)
    pairs = KDTree(places).query_pairs(tolerance, output_type="ndarray")
    if len(places) == len(xy) and not len(pairs):
        return np.arange(len(xy))
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(places), len(places)))
    labels = connected_components(graph, directed=False)[1][place_of.ravel()]
    first = np.unique(labels, return_index=True)[1]
    return np.argsort(np.argsort(first))[labels]


def group_means(array: Floats, groups: Integers) -> Floats:
    sums = np.zeros((groups.max() + 1, *array.shape[1:]))
    np.add.at(sums, groups, array)
    return (sums.T / np.bincount(groups)).T


def blocks_without_self(tree: KDTree, chosen: Integers, k: int) -> tuple[Integers, Integers, Integers]:
    """For leave-one-out: each chosen point as a block of its own, laid out as `kernels.find_blocks` does."""
    nearest = tree.query(tree.data[chosen], k + 1)[1]
    others = nearest != chosen[:, None]
    others[others.all(axis=1), -1] = False  # among many coincident points, the point itself may not show
    return single_blocks(nearest[others].reshape(len(chosen), k))


def single_blocks(nearest: Integers) -> tuple[Integers, Integers, Integers]:
    """Each target as a block of its own, given a row of neighbours for each."""
    count, k = nearest.shape
    index = np.arange(count)
    bounds = np.column_stack([index, index + 1, index * k, index * k + k, np.full(count, k)])
    return index, bounds, nearest.ravel().astype(np.int64)


def compact_blocks(xy: Floats, members: Integers, most: int) -> list[Integers]:
    if len(members) <= most:
        return [members]
    along = np.ptp(xy[members], axis=0).argmax()
    ordered = members[np.lexsort((xy[members, 1 - along], xy[members, along]))]
    return [block for half in np.array_split(ordered, 2) for block in compact_blocks(xy, half, most)]
