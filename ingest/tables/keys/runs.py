"""Finds where a table's depths go on downwards and where they start again, and tests a key against that."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

from soilbook.db.records import Row, Table

MIN_COHESION = 0.9
MAX_CLASH_SHARE = 0.1
_MIN_ROWS_PER_SCATTERED_PROFILE = 1.5
_MIN_SHARE_FROM_SURFACE = 0.8
_MIN_SLICES_IN_CORE = 6


class DepthRuns:
    """A run is a stretch of rows that go ever deeper. Rows are given by their index, and need a depth to count.

    A key has one value for each row of the table, and is meant to name the rows' profiles.
    """

    def __init__(self, table: Table) -> None:
        depths = ((index, _depth(row)) for index, row in enumerate(table.rows))
        self._depths = {index: depth for index, depth in depths if depth is not None}
        self._row_count = len(table.rows)
        self.steps: list[tuple[int, int]] = []  # each row and the next, where that lies deeper
        self.restarts: set[int] = set()
        repeats = []
        for (above, depth_above), (index, depth) in pairwise(self._depths.items()):
            if depth > depth_above:
                self.steps.append((above, index))
            elif depth < depth_above:
                self.restarts.add(index)
            else:
                repeats.append(index)
        # Where only the surface is repeated, those rows are shallow profiles and not replicates.
        self.has_replicates = any(self._depths[index] > 0 for index in repeats)
        if not self.has_replicates:
            self.restarts.update(repeats)

    @property
    def is_one_profile(self) -> bool:
        return bool(self._depths) and not self.restarts and not self.has_replicates

    @property
    def is_sliced_core(self) -> bool:
        """Whether many depths follow each other from the top or from the base, with few replicates."""
        depths = list(self._depths.values())
        is_in_order = depths in (sorted(depths), sorted(depths, reverse=True))
        return is_in_order and len(set(depths)) >= max(_MIN_SLICES_IN_CORE, len(depths) / 2)

    def numbers(self) -> list[int]:
        """The number of each row's run, from 0."""
        numbers = []
        number = 0
        for index in range(self._row_count):
            number += index in self.restarts
            numbers.append(number)
        return numbers

    def cohesion(self, key: Sequence[Hashable]) -> float:
        """The share of the steps downwards in which the key stays the same."""
        if not self.steps:
            return 1.0
        return sum(key[above] == key[below] for above, below in self.steps) / len(self.steps)

    def clash_share(self, key: Sequence[Hashable]) -> float:
        """The share of the profiles that the key would give the name of an earlier one."""
        names: list[Hashable] = []
        for index in self._depths:
            if not names or index in self.restarts or key[index] != names[-1]:
                names.append(key[index])
        return 1 - len(set(names)) / len(names) if names else 0.0

    def names_runs(self, key: Sequence[Hashable]) -> bool:
        """Whether the key stays the same down each run, and differs from run to run."""
        return self.cohesion(key) >= MIN_COHESION and self.clash_share(key) <= MAX_CLASH_SHARE

    def names_scattered_profiles(self, key: Sequence[Hashable]) -> bool:
        """Whether the key makes whole profiles of rows in any order, as in a table that is sorted by depth."""
        depths_by_name: dict[Hashable, set[float]] = {}
        for index, depth in self._depths.items():
            depths_by_name.setdefault(key[index], set()).add(depth)
        if not 2 <= len(depths_by_name) <= len(self._depths) / _MIN_ROWS_PER_SCATTERED_PROFILE:
            return False
        distinct_layers = sum(map(len, depths_by_name.values()))
        surface = max(0.0, min(self._depths.values()))
        from_surface = sum(min(depths) <= surface for depths in depths_by_name.values())
        has_few_repeats = distinct_layers >= (1 - MAX_CLASH_SHARE / 2) * len(self._depths)
        return has_few_repeats and from_surface >= _MIN_SHARE_FROM_SURFACE * len(depths_by_name)


def _depth(row: Row) -> float | None:
    """The top, or else the bottom. Limits that make no layer, such as litter counted upwards, give no order."""
    top = row.number("top_cm")
    bottom = row.number("bottom_cm")
    if top is None:
        return None if "top_cm" in row.table.columns else bottom
    return top if bottom is None or top < bottom else None
