"""Joins accepted pairs of entries into groups, each of which becomes one profile."""

from dataclasses import dataclass

from soilbook.harmonise.matching.evidence import EntrySummary, Pair


@dataclass(frozen=True)
class Grouping:
    """The groups of entries, and what became of the accepted pairs."""

    group_of: list[list[int]]  # for each entry, the indices in its group; the members share one list
    joined: list[Pair]  # each of these merged two groups
    contradicted: list[Pair]  # each would have put two entries of one collection into a group

    def groups(self) -> list[list[int]]:
        """Each group once, in the order of the entries."""
        return [sorted(group) for index, group in enumerate(self.group_of) if index == min(group)]

    def are_together(self, pair: Pair) -> bool:
        return self.group_of[pair[0]] is self.group_of[pair[1]]


def group_entries(
    summaries: list[EntrySummary], accepted: list[Pair], confirmed: set[Pair], refused: set[Pair]
) -> Grouping:
    """A pair that the user `confirmed` is always joined, and no other pair may bring a `refused` one together."""
    labels = [summary.label for summary in summaries]
    group_of = [[summary.index] for summary in summaries]
    joined = []
    contradicted = []

    def is_less_certain(pair: Pair) -> bool:
        return pair not in confirmed and labels[pair[0]] != labels[pair[1]]

    def is_label_repeated(index: int) -> bool:
        return sum(labels[member] == labels[index] for member in group_of[index]) > 1

    for pair in sorted(accepted, key=is_less_certain):
        first, second = pair
        group = group_of[first]
        other_group = group_of[second]
        if group is other_group:
            continue
        if pair not in confirmed:
            if labels[first] != labels[second] and is_label_repeated(first) and is_label_repeated(second):
                continue  # two typists agree on each of the two labels, so these are two pits, however similar
            implied = [(min(one, other), max(one, other)) for one in group for other in other_group]
            if not refused.isdisjoint(implied):
                continue
            if any(summaries[one].collection == summaries[other].collection for one, other in implied):
                contradicted.append(pair)
                continue
        group += other_group
        for member in other_group:
            group_of[member] = group
        joined.append(pair)
    return Grouping(group_of, joined, contradicted)
