"""Chooses among competing pairs, so that an entry gets at most one partner in each other collection."""

from dataclasses import dataclass

from soilbook.harmonise.matching.evidence import EntrySummary, Pair

MIN_LOG_ODDS = 4.0  # against "no partner", that a link needs
MARGIN = 3.0  # the log odds by which it must beat every rival

Slot = tuple[int, int]  # an entry's index and another collection, in which the entry has room for one partner


@dataclass(frozen=True)
class Assignment:
    """The pairs to link, and the ties that leave their entries unlinked."""

    accepted: list[Pair]
    ties: list[list[Pair]]  # each is the best pair, followed by its rivals


def assign_partners(
    summaries: list[EntrySummary], log_odds: dict[Pair, float], proposed: set[Pair], confirmed: set[Pair]
) -> Assignment:
    """Accepts pairs greedily, from the highest odds down.

    A pair that a published matcher `proposed` is a rival even where its odds are clearly lower. A pair that the user
    `confirmed` has no rivals.
    """
    candidates = _Candidates(summaries, log_odds, proposed)
    filled: set[Slot] = set()
    tied: set[Slot] = set()
    accepted = []
    ties = []
    for pair in candidates.ranked:
        slots = candidates.slots[pair]
        if log_odds[pair] < MIN_LOG_ODDS or not filled.isdisjoint(slots) or not tied.isdisjoint(slots):
            continue
        rivals = [] if pair in confirmed else candidates.rivals_of(pair, filled)
        if rivals:
            tied.update(slots)
            ties.append([pair, *rivals])
        else:
            filled.update(slots)
            accepted.append(pair)
    return Assignment(accepted, ties)


class _Candidates:
    """The pairs whose odds are high enough for a link or a rival, and the two slots that each would fill."""

    def __init__(self, summaries: list[EntrySummary], log_odds: dict[Pair, float], proposed: set[Pair]) -> None:
        self._log_odds = log_odds
        self._proposed = proposed
        pairs = [pair for pair, value in log_odds.items() if value > MIN_LOG_ODDS - MARGIN]
        self.ranked = sorted(pairs, key=lambda pair: (-log_odds[pair], pair))
        self.slots: dict[Pair, tuple[Slot, Slot]] = {}
        self._ranked_by_slot: dict[Slot, list[Pair]] = {}
        for pair in self.ranked:
            first, second = pair
            slots = ((first, summaries[second].collection), (second, summaries[first].collection))
            self.slots[pair] = slots
            for slot in slots:
                self._ranked_by_slot.setdefault(slot, []).append(pair)

    def rivals_of(self, pair: Pair, filled: set[Slot]) -> list[Pair]:
        """The other pairs that compete closely for one of this pair's slots, and could still be linked."""
        rivals = []
        for slot in self.slots[pair]:
            for rival in self._ranked_by_slot[slot]:
                if rival == pair or not filled.isdisjoint(self.slots[rival]):
                    continue
                is_close = self._log_odds[rival] > self._log_odds[pair] - MARGIN or rival in self._proposed
                if is_close and not self._has_better_partner(rival, contested=slot):
                    rivals.append(rival)
        return rivals

    def _has_better_partner(self, rival: Pair, contested: Slot) -> bool:
        """Whether the rival's other entry has a clearly better partner elsewhere."""
        other_slot = next(slot for slot in self.slots[rival] if slot != contested)
        best = self._ranked_by_slot[other_slot][0]
        return self._log_odds[best] > self._log_odds[rival] + MARGIN
