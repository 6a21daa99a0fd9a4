"""The three matchers of Salković et al. (2018). Each proposes pairs of items, the earlier one first."""

from collections.abc import Callable, Hashable, Iterator
from itertools import combinations

from soilbook.harmonise.matching.evidence import Item

Pair = tuple[int, int]


def _unique_pairs(items: list[Item], key: Callable[[Item], Hashable | None]) -> Iterator[Pair]:
    """Items of different layers with one key, where neither layer has it twice."""
    groups: dict[Hashable, dict[int, list[int]]] = {}
    for item in items:
        if (name := key(item)) is not None:
            groups.setdefault(name, {}).setdefault(item.layer, []).append(item.index)
    for layers in groups.values():
        if 1 < len(layers) <= 12:  # a key that stands in dozens of tables names no profile
            yield from combinations(sorted(found[0] for found in layers.values() if len(found) == 1), 2)


def by_georeference(items: list[Item], sites: set[tuple[str, str]]) -> set[Pair]:
    """The same typed point, or the same name on the map. Without a section, a name needs a row among the sites."""
    named = _unique_pairs(
        items,
        lambda item: (item.section, item.label) if item.label and (item.section or ("", item.label) in sites) else None,
    )
    return {*named, *_unique_pairs(items, lambda item: item.point)}


def by_label_and_depths(items: list[Item]) -> set[Pair]:
    return set(_unique_pairs(items, lambda item: (item.label, item.depths) if item.label and item.depths else None))


def by_runs(items: list[Item], length: int) -> set[Pair]:
    """Runs of `length` identical profiles. Hashing each window makes it linear in the archive's size."""
    names: dict[Hashable, int] = {}
    codes = [names.setdefault((item.label, item.depths), len(names)) for item in items]

    def window(item: Item) -> Hashable | None:
        end = item.index + length
        return (
            tuple(codes[item.index : end])
            if end <= len(items) and items[end - 1].sequence == item.sequence and item.label
            else None
        )

    return {(one + step, other + step) for one, other in _unique_pairs(items, window) for step in range(length)}
