"""Aligns sequences of entries, so that a profile's neighbours vouch for it.

Notebooks hold the same stretches of profiles in different orders. A candidate pair's odds are its own evidence times
what the pairs just before and after it lead one to expect. Two sweeps, forwards and backwards, pass that expectation
along, as in a hidden Markov model; only pairs with something in common are ever looked at.
"""

from collections.abc import Hashable, Iterable
from itertools import combinations
from math import exp, log

from soilbook.harmonise.matching.evidence import VETO, Item, Scales
from soilbook.harmonise.matching.published import Pair

# The chance that the next linked pair lies this many profiles on in each sequence
STEPS = [
    (a, b, 0.8 * 0.1 ** (a + b - 2) if max(a, b) < 3 else 0.02 * 0.3 ** (a + b - 4))
    for a in range(1, 5)
    for b in range(1, 5)
    if a + b <= 6
]
BLOCK_LIMIT = 8  # more entries than this under one key say too little to be tried against each other
NO_PARTNER = 0.15  # the odds that a profile is not in the other layer at all


class Alignment:
    def __init__(self, items: list[Item], seeds: Iterable[Pair]) -> None:
        self.items, self.scales = items, Scales(items)
        self.weights: dict[Pair, tuple[float, float]] = {}
        self._tried: set[Pair] = set()
        self._sizes = [0] * (max((item.layer for item in items), default=0) + 1)
        for item in items:
            self._sizes[item.layer] += 1
        self._gather([*seeds, *self._sharing_a_key()])
        self.odds = self._odds()

    def _sharing_a_key(self) -> Iterable[Pair]:
        blocks: dict[Hashable, list[int]] = {}
        for item in self.items:
            keys: list[Hashable] = [(item.section, item.depths), (item.label, item.depths)]
            if item.section or item.location:
                keys.append((item.label, item.section or item.location))
            if not item.section:
                keys += [(item.label, interval) for interval in item.depths[:2]]
            for key in keys:
                blocks.setdefault(key, []).append(item.index)
        return (pair for block in blocks.values() if 1 < len(block) <= BLOCK_LIMIT for pair in combinations(block, 2))

    def _gather(self, pairs: list[Pair]) -> None:
        """Weighs the pairs, and from each promising one walks on to the pairs beside it."""
        items, tried, count = self.items, self._tried, len(self.items)
        while pairs:
            pair = pairs.pop()
            a, b = items[pair[0]], items[pair[1]]
            if pair in tried or a.layer == b.layer:
                continue
            tried.add(pair)
            own, setting = self.scales.weigh(a, b)
            if own > VETO / 2 and own + setting > -6:
                self.weights[pair] = own, setting
            if own > 2 and own + setting > 5:
                for sign in (1, -1):
                    for i, j in self._steps_from(a, b, sign, count):
                        pairs.append((i, j))

    def _steps_from(self, a: Item, b: Item, sign: int, count: int) -> Iterable[Pair]:
        items = self.items
        for step_a, step_b, _ in STEPS:
            i, j = a.index + sign * step_a, b.index + sign * step_b
            if 0 <= i < j < count and items[i].sequence == a.sequence and items[j].sequence == b.sequence:
                same_label = items[i].label == items[j].label
                if same_label or step_a + step_b == 2 or not items[i].horizons.keys().isdisjoint(items[j].depths):
                    yield i, j
                    if same_label and items[i].depths == items[j].depths:
                        return  # the walk goes on from there

    def _chance(self, pair: Pair) -> float:
        """That two entries picked blindly from these layers are one profile."""
        return 1 / (max(self._sizes[self.items[pair[0]].layer], self._sizes[self.items[pair[1]].layer]) + 1)

    def _sweep(self, order: list[Pair], sign: int, blind: dict[Pair, float]) -> dict[Pair, float]:
        """For each pair, how many times likelier its neighbours on one side make it."""
        items, count = self.items, len(self.items)
        expected: dict[Pair, float] = {}
        gains: dict[Pair, float] = {}
        start = 0
        while start < len(order):
            end, i = start, order[start][0]
            rivals: dict[int, float] = {}
            odds = []
            while end < len(order) and order[end][0] == i:
                pair = order[end]
                own, setting = self.weights[pair]
                # Neighbours share a section and often a place anyway, so those count for little beside them.
                gains[pair] = 1 + expected.get(pair, 0.0) / (blind[pair] * exp(max(setting - 1, 0)))
                odds.append(exp(min(own + setting, 60)) * blind[pair] * gains[pair])
                rivals[items[pair[1]].layer] = rivals.get(items[pair[1]].layer, NO_PARTNER) + odds[-1]
                end += 1
            for (_, j), weight in zip(order[start:end], odds):
                if (belief := weight / rivals[items[j].layer]) > 0.02:
                    for step_a, step_b, chance in STEPS:
                        after = i + sign * step_a, j + sign * step_b
                        if (
                            after in blind
                            and 0 <= after[0] < count
                            and items[after[0]].sequence == items[i].sequence
                            and items[after[1]].sequence == items[j].sequence
                        ):
                            expected[after] = expected.get(after, 0.0) + belief * chance
            start = end
        return gains

    def _odds(self) -> dict[Pair, float]:
        """The log odds of each pair against "no partner"."""
        order = sorted(self.weights)
        blind = {pair: self._chance(pair) for pair in order}
        before, after = self._sweep(order, 1, blind), self._sweep(order[::-1], -1, blind)
        return {
            pair: sum(self.weights[pair]) + log(blind[pair] * before[pair] * after[pair] / NO_PARTNER) for pair in order
        }
