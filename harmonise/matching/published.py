"""The three matchers of Salković et al. (2018). Each finds pairs of entries that agree exactly in some key."""

from collections.abc import Callable, Hashable, Iterator
from itertools import combinations

from soilbook.harmonise.matching.evidence import EntrySummary, Pair

MAX_COLLECTIONS = 12  # a key that stands in dozens of tables identifies no profile


def by_georeference(summaries: list[EntrySummary], sites: set[tuple[str, str]]) -> set[Pair]:
    """Pairs with the same typed point, or the same section and label.

    `sites` holds the sections and labels of the coordinate table. A label without a section counts only if it is there.
    """

    def section_and_label(summary: EntrySummary) -> Hashable | None:
        name = (summary.section, summary.label)
        return name if summary.label and (summary.section or name in sites) else None

    with_same_name = _unique_pairs(summaries, key_of=section_and_label)
    with_same_point = _unique_pairs(summaries, key_of=lambda summary: summary.point)
    return {*with_same_name, *with_same_point}


def by_label_and_depths(summaries: list[EntrySummary]) -> set[Pair]:
    """Pairs with the same label and the same depths of all horizons."""

    def label_and_depths(summary: EntrySummary) -> Hashable | None:
        return (summary.label, summary.depths) if summary.label and summary.depths else None

    return set(_unique_pairs(summaries, key_of=label_and_depths))


def by_runs(summaries: list[EntrySummary], length: int) -> set[Pair]:
    """Pairs within runs of `length` entries that have the same labels and depths in the same order.

    Hashing each run keeps the time linear in the archive's size.
    """
    code_of: dict[Hashable, int] = {}
    codes = [code_of.setdefault((summary.label, summary.depths), len(code_of)) for summary in summaries]

    def run_from(summary: EntrySummary) -> Hashable | None:
        end = summary.index + length
        if summary.label and end <= len(summaries) and summaries[end - 1].sequence == summary.sequence:
            return tuple(codes[summary.index : end])
        return None

    run_starts = _unique_pairs(summaries, key_of=run_from)
    return {(first + step, second + step) for first, second in run_starts for step in range(length)}


def _unique_pairs(summaries: list[EntrySummary], key_of: Callable[[EntrySummary], Hashable | None]) -> Iterator[Pair]:
    """Pairs from different collections that have the same key, where neither collection has that key twice."""
    indices_by_key: dict[Hashable, dict[int, list[int]]] = {}
    for summary in summaries:
        key = key_of(summary)
        if key is not None:
            indices_by_key.setdefault(key, {}).setdefault(summary.collection, []).append(summary.index)
    for by_collection in indices_by_key.values():
        if 1 < len(by_collection) <= MAX_COLLECTIONS:
            unique = sorted(indices[0] for indices in by_collection.values() if len(indices) == 1)
            yield from combinations(unique, 2)
