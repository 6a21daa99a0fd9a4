"""Finds twins: pits so close together that predicting one from another says nothing about the map between pits.

Closeness is measured against the map's prediction distance, which is the median distance from a cell to its nearest
pit. Pits within a linking distance of each other form a group.
"""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from soilbook.model.core.predictor import Floats, Integers

SAME_PLACE_M = 2.0
MAP_CELLS = 2000  # the size of the even sample of cells that stands for the whole map

# The linking distances that are tried, as shares of the prediction distance. They rise from 1/23 to 1/2.
LINK_STEP = 1.5
LINK_SHARES = 0.5 / LINK_STEP ** np.arange(6, -1, -1)
# Close pits count as planned where they number more than EXCESS_FACTOR times what chance gives, plus EXCESS_MARGIN.
EXCESS_FACTOR = 3
EXCESS_MARGIN = 5
LEAST_GROUPS = 5
MOST_IN_A_GROUP = 30
R2_STEPS = (0.7548776662, 0.5698402910)  # of Roberts' R2 sequence, which spreads points evenly over a square


def find_twins(xy: Floats, cells: Floats | None = None) -> Integers:
    """A group number for each pit, counted from 0. A pit with no twin is a group by itself.

    `cells` is an even sample of the map. Without it the map is taken to be the land among the pits.
    """
    no_twins = np.arange(len(xy))
    if len(xy) <= LEAST_GROUPS or not np.ptp(xy, axis=0).any():
        return no_twins
    cell_distances = _distances_from_cells(xy, cells)
    prediction_distance = float(np.median(cell_distances))
    link_distance = _choose_link_distance(xy, cell_distances)
    if cells is not None:  # then the coordinates are surely metres
        link_distance = max(link_distance, min(SAME_PLACE_M, prediction_distance * LINK_SHARES[-1]))
    while link_distance > 1e-6 * prediction_distance:
        groups = _compact_groups(xy, link_distance, widest=prediction_distance)
        if _can_form_folds(groups):
            return groups
        link_distance /= LINK_STEP
    return no_twins


def group_count(groups: Integers) -> int:
    return len(np.unique(groups))


def pits_with_twins(groups: Integers) -> Integers:
    """The indices of the pits that share their group with another."""
    return np.flatnonzero(np.bincount(groups)[groups] > 1)


def twin_sets(groups: Integers) -> list[Integers]:
    """The pits of each group that has more than one."""
    pits = pits_with_twins(groups)
    if not len(pits):
        return []
    pits = pits[np.argsort(groups[pits], kind="stable")]
    group_starts = np.flatnonzero(np.diff(groups[pits])) + 1
    return np.split(pits, group_starts)


def first_of_group(groups: Integers) -> Integers:
    """For each pit, the first pit of its group."""
    _, first_pits, group_of_pit = np.unique(groups, return_index=True, return_inverse=True)
    return first_pits[group_of_pit]


def renumbered(groups: Integers) -> Integers:
    """The same groups, counted from 0 in the order of first appearance. A subset of the pits needs this."""
    _, numbers = np.unique(first_of_group(groups), return_inverse=True)
    return numbers


def nearest_outside_group(tree: KDTree, groups: Integers, chosen: Integers, count: int) -> tuple[Floats, Integers]:
    """Distances and indices of each chosen pit's `count` nearest pits, leaving out itself and its twins."""
    largest_group = int(np.bincount(groups).max())
    distances, nearest = tree.query(tree.data[chosen], min(count + largest_group, tree.n))
    is_twin = groups[nearest] == groups[chosen, None]
    kept = np.argsort(is_twin, axis=1, kind="stable")[:, :count]  # a stable sort moves the twins to the end
    return np.take_along_axis(distances, kept, axis=1), np.take_along_axis(nearest, kept, axis=1)


def _can_form_folds(groups: Integers) -> bool:
    """Whether there are enough groups, and none holds more than a third of the pits."""
    return group_count(groups) >= LEAST_GROUPS and np.bincount(groups).max() <= len(groups) / 3


def _distances_from_cells(xy: Floats, cells: Floats | None) -> Floats:
    """The distance to the nearest pit from the map's cells, or from the land among the pits if that is nearer.

    So a map that reaches far beyond the survey does not make twins of ordinary neighbours.
    """
    tree = KDTree(xy)
    from_land, _ = tree.query(_land_among(xy))
    if cells is None or not len(cells):
        return from_land
    from_cells, _ = tree.query(cells)
    return min(from_land, from_cells, key=np.median)


def _land_among(xy: Floats) -> Floats:
    """An even sample of the pits' convex hull, with a margin that also gives a single transect some width."""
    origin = xy.min(axis=0)
    margin = np.ptp(xy, axis=0).max() / np.sqrt(len(xy)) / 2
    land = shapely.multipoints(xy - origin).convex_hull.buffer(margin)
    count = MAP_CELLS * land.envelope.area / land.area
    # Unlike a lattice, the R2 sequence cannot fall in step with a grid of pits.
    in_unit_square = np.outer(np.arange(count), R2_STEPS) % 1
    low, high = np.reshape(land.bounds, (2, 2))
    places = low + in_unit_square * (high - low)
    return places[shapely.contains_xy(land, *places.T)] + origin


def _single_linkage(xy: Floats, link_distance: float) -> Integers:
    """The groups of pits that are joined by steps of at most `link_distance`.

    Each pit is linked only to its nearest few, so that a crowd of pits costs little time.
    """
    distances, nearest = KDTree(xy).query(xy, MOST_IN_A_GROUP + 1, distance_upper_bound=link_distance)
    pits, ranks = np.nonzero(np.isfinite(distances))
    graph = coo_array((np.ones(len(pits)), (pits, nearest[pits, ranks])), shape=(len(xy), len(xy)))
    _, groups = connected_components(graph, directed=False)
    return groups.astype(np.int64)


def _choose_link_distance(xy: Floats, cell_distances: Floats) -> float:
    """The distance up to which pits have a neighbour far more often than the map's cells have a pit.

    Pits scattered at random are sometimes close too, but then so are cells, and validation is fair to the map.
    """
    candidates = LINK_SHARES * np.median(cell_distances)
    groups = _single_linkage(xy, candidates[0])
    twins_are_common = len(pits_with_twins(groups)) > len(xy) / 10
    chosen = candidates[1] if twins_are_common else candidates[0]
    for link_distance in candidates[1:]:
        wider_groups = _single_linkage(xy, link_distance)
        _, first_pits = np.unique(groups, return_index=True)
        groups_merged = len(pits_with_twins(wider_groups[first_pits]))
        merged_by_chance = group_count(groups) * np.mean(cell_distances <= link_distance)
        if groups_merged > EXCESS_FACTOR * merged_by_chance + EXCESS_MARGIN:
            groups = wider_groups
            chosen = min(link_distance * LINK_STEP, candidates[-1])  # one step more takes in the outermost twins
    return float(chosen)


def _compact_groups(xy: Floats, link_distance: float, widest: float) -> Integers:
    """Groups by single linkage. A chain or a crowd, such as a dense transect, is linked anew at a shorter distance."""
    groups = np.arange(len(xy))
    pending = [(np.arange(len(xy)), link_distance)]
    while pending:
        pits, distance = pending.pop()
        for members in twin_sets(_single_linkage(xy[pits], distance)):
            linked = pits[members]
            width = np.hypot(*np.ptp(xy[linked], axis=0))
            is_tiny = width <= widest * LINK_SHARES[0]
            is_compact = width <= widest and len(linked) <= MOST_IN_A_GROUP
            if is_tiny or is_compact:
                groups[linked] = linked[0]
            else:
                pending.append((linked, distance / LINK_STEP))
    return renumbered(groups)
