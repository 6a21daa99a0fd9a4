"""Scores candidate pairs of entries by aligning the sequences in which they stand.

Notebooks hold the same stretches of profiles, though the stretches come in different orders. So a pair is more likely
one profile when the pairs just before and after it are. A forward and a backward sweep pass that probability along, as
in a hidden Markov model. Only pairs that have something in common are ever weighed.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations, groupby
from math import exp, log
from operator import itemgetter

from soilbook.harmonise.matching.evidence import VETO, EntrySummary, MatchWeights, Pair

FORWARD = 1
BACKWARD = -1
MAX_BLOCK_SIZE = 8  # a key that more entries share says too little to make them candidates
NO_PARTNER_ODDS = 0.15  # that a profile has no entry at all in the other collection
MIN_CANDIDATE_WEIGHT = -6  # a pair whose total weight is not above this is dropped
PROMISING_PROFILE_WEIGHT = 2  # a pair above both of these makes its neighbours candidates too
PROMISING_TOTAL_WEIGHT = 5
MAX_WEIGHT = 60  # keeps `exp` from overflowing
MIN_PROBABILITY = 0.02  # a less probable pair does not support its neighbours


def _step_probability(step: int, other_step: int) -> float:
    """The probability that the next linked pair lies so many entries further on in the two sequences."""
    if max(step, other_step) < 3:
        return 0.8 * 0.1 ** (step + other_step - 2)
    return 0.02 * 0.3 ** (step + other_step - 4)


# The transitions of the hidden Markov model. A step above 1 skips entries that the other sequence lacks.
_FORWARD_STEPS = [
    (step, other_step, _step_probability(step, other_step))
    for step in range(1, 5)
    for other_step in range(1, 5)
    if step + other_step <= 6
]
_BACKWARD_STEPS = [(-step, -other_step, probability) for step, other_step, probability in _FORWARD_STEPS]
STEPS = {FORWARD: _FORWARD_STEPS, BACKWARD: _BACKWARD_STEPS}


def score_pairs(summaries: list[EntrySummary], seeds: Iterable[Pair]) -> dict[Pair, float]:
    """The log odds of each candidate pair against "no partner". `seeds` are pairs that must be considered."""
    weights = _weigh_candidates(summaries, [*seeds, *_pairs_in_blocks(summaries)])
    alignment = _Alignment(summaries, weights)
    priors = alignment.priors
    from_before = alignment.sweep(FORWARD)
    from_after = alignment.sweep(BACKWARD)
    return {
        pair: sum(weights[pair]) + log(priors[pair] * from_before[pair] * from_after[pair] / NO_PARTNER_ODDS)
        for pair in alignment.pairs
    }


def _pairs_in_blocks(summaries: list[EntrySummary]) -> Iterator[Pair]:
    """The pairs that share a key, such as the label and the depths. Record linkage calls this blocking."""
    blocks: dict[Hashable, list[int]] = {}
    for summary in summaries:
        keys: list[Hashable] = [(summary.section, summary.depths), (summary.label, summary.depths)]
        if summary.section or summary.location:
            keys.append((summary.label, summary.section or summary.location))
        if not summary.section:
            keys += [(summary.label, interval) for interval in summary.depths[:2]]
        for key in keys:
            blocks.setdefault(key, []).append(summary.index)
    for block in blocks.values():
        if 1 < len(block) <= MAX_BLOCK_SIZE:
            yield from combinations(block, 2)


def _weigh_candidates(summaries: list[EntrySummary], pending: list[Pair]) -> dict[Pair, tuple[float, float]]:
    """The profile weight and the area weight of the pending pairs, and of the pairs beside each promising one."""
    weigh = MatchWeights(summaries).weigh
    weights = {}
    visited: set[Pair] = set()
    while pending:
        pair = pending.pop()
        if pair in visited:
            continue
        visited.add(pair)
        one = summaries[pair[0]]
        other = summaries[pair[1]]
        if one.collection == other.collection:
            continue
        profile_weight, area_weight = weigh(one, other)
        total_weight = profile_weight + area_weight
        is_vetoed = profile_weight <= VETO / 2  # other evidence may have been added to the veto
        if not is_vetoed and total_weight > MIN_CANDIDATE_WEIGHT:
            weights[pair] = (profile_weight, area_weight)
        if profile_weight > PROMISING_PROFILE_WEIGHT and total_weight > PROMISING_TOTAL_WEIGHT:
            pending += _pairs_beside(summaries, pair, FORWARD)
            pending += _pairs_beside(summaries, pair, BACKWARD)
    return weights


def _pairs_beside(summaries: list[EntrySummary], pair: Pair, direction: int) -> list[Pair]:
    """The next pair in both sequences, and those a few entries on that share their label or a depth interval."""
    first, second = pair
    sequence = summaries[first].sequence
    other_sequence = summaries[second].sequence
    count = len(summaries)
    beside = []
    for step, other_step, _ in STEPS[direction]:
        next_first = first + step
        next_second = second + other_step
        if not 0 <= next_first < next_second < count:
            continue
        one = summaries[next_first]
        other = summaries[next_second]
        if one.sequence != sequence or other.sequence != other_sequence:
            continue
        has_same_label = one.label == other.label
        if has_same_label or step == other_step == direction or not one.horizons.keys().isdisjoint(other.depths):
            beside.append((next_first, next_second))
            if has_same_label and one.depths == other.depths:
                break  # the search goes on from that pair
    return beside


class _Alignment:
    """The candidate pairs in order, and the sweep that lets each support the pairs that follow it."""

    def __init__(self, summaries: list[EntrySummary], weights: dict[Pair, tuple[float, float]]) -> None:
        self.pairs = sorted(weights)
        self._weights = weights
        self._sequences = [summary.sequence for summary in summaries]
        self._collections = [summary.collection for summary in summaries]
        # The prior is the probability that two entries picked at random from the two collections are one profile.
        collection_sizes = Counter(self._collections)
        sizes = [collection_sizes[collection] for collection in self._collections]
        self.priors = {pair: 1 / (max(sizes[pair[0]], sizes[pair[1]]) + 1) for pair in self.pairs}

    def sweep(self, direction: int) -> dict[Pair, float]:
        """For each pair, how many times more likely the pairs on one side of it make it."""
        support: dict[Pair, float] = {}  # the probability of reaching a pair by a step from an earlier one
        factors: dict[Pair, float] = {}
        for _, competing_pairs in groupby(self.pairs[::direction], key=itemgetter(0)):
            # These pairs share their first entry, which has at most one partner in each collection.
            odds: dict[Pair, float] = {}
            total_odds: dict[int, float] = {}  # by the partner's collection
            for pair in competing_pairs:
                profile_weight, area_weight = self._weights[pair]
                prior = self.priors[pair]
                # Neighbours share a section and often a location anyway, so that evidence must not count twice.
                factor = 1 + support.get(pair, 0.0) / (prior * exp(max(area_weight - 1, 0)))
                factors[pair] = factor
                pair_odds = exp(min(profile_weight + area_weight, MAX_WEIGHT)) * prior * factor
                odds[pair] = pair_odds
                collection = self._collections[pair[1]]
                total_odds[collection] = total_odds.get(collection, NO_PARTNER_ODDS) + pair_odds
            for pair, pair_odds in odds.items():
                probability = pair_odds / total_odds[self._collections[pair[1]]]
                if probability > MIN_PROBABILITY:
                    self._add_support(support, pair, probability, direction)
        return factors

    def _add_support(self, support: dict[Pair, float], pair: Pair, probability: float, direction: int) -> None:
        """Passes the pair's probability on to the candidates that follow it in the same two sequences."""
        first, second = pair
        candidates = self._weights
        sequences = self._sequences
        for step, other_step, step_probability in STEPS[direction]:
            following = (first + step, second + other_step)
            if (
                following in candidates
                and sequences[following[0]] == sequences[first]
                and sequences[following[1]] == sequences[second]
            ):
                support[following] = support.get(following, 0.0) + probability * step_probability
