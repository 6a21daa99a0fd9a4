"""Finds twins: pits so close together that predicting one from another says nothing about the map between pits."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from soilbook.model.core.predictor import Floats, Integers

SAME_PLACE_M = 2.0
MAP_CELLS = 2000  # that stand for the whole map
STEP = 1.5
REACHES = 0.5 / STEP ** np.arange(6, -1, -1)  # from 1/23 to 1/2 of the median distance from a cell to a pit
# Close pits count as planned where they are this many times as common as cells that close to a pit, and a few more.
EXCESS, BY_CHANCE = 3, 5
LEAST_GROUPS, MOST_IN_A_GROUP = 5, 30


def find_twins(xy: Floats, cells: Floats | None = None) -> Integers:
    """A group number for each pit, counted from 0. A pit with no twin is a group of its own.

    `cells` is an even sample of the map. Without it the map is taken to be the land among the pits.
    """
    if len(xy) <= LEAST_GROUPS or not np.ptp(xy, axis=0).any():
        return np.arange(len(xy))
    to_a_pit = _distances_from_cells(xy, cells)
    usual = float(np.median(to_a_pit))
    reach = _twin_reach(xy, to_a_pit)
    if cells is not None:  # then the coordinates are surely metres
        reach = max(reach, min(SAME_PLACE_M, usual * REACHES[-1]))
    while reach > 1e-6 * usual:
        groups = _compact_groups(xy, reach, widest=usual)
        if group_count(groups) >= LEAST_GROUPS and np.bincount(groups).max() <= len(xy) / 3:
            return groups
        reach /= STEP
    return np.arange(len(xy))


def group_count(groups: Integers) -> int:
    return len(np.unique(groups))


def has_twin(groups: Integers) -> Integers:
    """The pits that share their group."""
    return np.flatnonzero(np.bincount(groups)[groups] > 1)


def twin_sets(groups: Integers) -> list[Integers]:
    """The pits of each group that has more than one."""
    paired = has_twin(groups)
    paired = paired[np.argsort(groups[paired], kind="stable")]
    return np.split(paired, np.flatnonzero(np.diff(groups[paired])) + 1) if len(paired) else []


def first_of_group(groups: Integers) -> Integers:
    """For each pit, the first pit of its group."""
    _, first, group_of = np.unique(groups, return_index=True, return_inverse=True)
    return first[group_of]


def renumbered(groups: Integers) -> Integers:
    """Counted from 0 in the order of first appearance, as after taking a subset."""
    return np.unique(first_of_group(groups), return_inverse=True)[1]


def nearest_outside_group(tree: KDTree, groups: Integers, chosen: Integers, count: int) -> tuple[Floats, Integers]:
    """Distances and indices of each chosen pit's `count` nearest pits, leaving out itself and its twins."""
    largest = int(np.bincount(groups).max())
    distances, nearest = tree.query(tree.data[chosen], min(count + largest, tree.n))
    is_twin = groups[nearest] == groups[chosen, None]
    kept = np.argsort(is_twin, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(distances, kept, axis=1), np.take_along_axis(nearest, kept, axis=1)


def _distances_from_cells(xy: Floats, cells: Floats | None) -> Floats:
    """A map that reaches far beyond the survey does not make twins of ordinary neighbours."""
    tree = KDTree(xy)
    distances = tree.query(_land_among(xy))[0]
    if cells is None or not len(cells):
        return distances
    return min(distances, tree.query(cells)[0], key=np.median)


def _land_among(xy: Floats) -> Floats:
    """An even sample of the pits' hull, with a margin that also gives a single transect some width."""
    origin = xy.min(axis=0)
    margin = np.ptp(xy, axis=0).max() / np.sqrt(len(xy)) / 2
    land = shapely.multipoints(xy - origin).convex_hull.buffer(margin)
    # Roberts' R2 sequence, which unlike a lattice cannot fall in step with a grid of pits.
    shares = np.outer(np.arange(MAP_CELLS * land.envelope.area / land.area), [0.7548776662, 0.5698402910]) % 1
    low, high = np.reshape(land.bounds, (2, 2))
    places = low + shares * (high - low)
    return places[shapely.contains_xy(land, *places.T)] + origin


def _linked(xy: Floats, reach: float) -> Integers:
    """Groups of pits that are joined by steps of at most `reach`. Each pit has few links, so a crowd costs little."""
    distances, nearest = KDTree(xy).query(xy, MOST_IN_A_GROUP + 1, distance_upper_bound=reach)
    pits, ranks = np.nonzero(np.isfinite(distances))
    graph = coo_array((np.ones(len(pits)), (pits, nearest[pits, ranks])), shape=(len(xy), len(xy)))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _twin_reach(xy: Floats, to_a_pit: Floats) -> float:
    """The distance up to which pits have a neighbour far more often than the map's cells have a pit.

    Pits scattered at random are sometimes close too, but then so are cells, and validation is fair to the map.
    """
    reaches = REACHES * np.median(to_a_pit)
    groups = _linked(xy, reaches[0])
    found = reaches[1] if len(has_twin(groups)) > len(xy) / 10 else reaches[0]
    for reach in reaches[1:]:
        wider = _linked(xy, reach)
        merged = len(has_twin(wider[np.unique(groups, return_index=True)[1]]))
        expected = group_count(groups) * np.mean(to_a_pit <= reach)
        if merged > EXCESS * expected + BY_CHANCE:
            groups = wider
            found = min(reach * STEP, reaches[-1])  # one step more takes in the stragglers
    return float(found)


def _compact_groups(xy: Floats, reach: float, widest: float) -> Integers:
    """Links pits within `reach`. A chain or a crowd, such as a dense transect, is linked anew with a shorter reach."""
    labels = np.arange(len(xy))
    pending = [(np.arange(len(xy)), reach)]
    while pending:
        pits, reach = pending.pop()
        for members in twin_sets(_linked(xy[pits], reach)):
            linked = pits[members]
            width = np.hypot(*np.ptp(xy[linked], axis=0))
            if width <= widest * REACHES[0] or (width <= widest and len(linked) <= MOST_IN_A_GROUP):
                labels[linked] = linked[0]
            else:
                pending.append((linked, reach / STEP))
    return renumbered(labels)
