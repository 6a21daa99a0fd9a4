"""Decides which entries are one profile. Where candidates tie or matchers disagree, nothing is linked."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from soilbook.config.language import later, say
from soilbook.db.findings import Finding
from soilbook.db.records import Entry, Link, Row
from soilbook.harmonise.matching.alignment import Alignment
from soilbook.harmonise.matching.evidence import VETO, Item, compare_values, describe, make_items, same_place
from soilbook.harmonise.matching.published import Pair, by_georeference, by_label_and_depths, by_runs

SURE = 4.0  # log odds against "no partner" that a link needs, unless a published matcher proposes it
MARGIN = 3.0  # log odds by which it must beat every rival
METHODS = (later("decision"), later("georeference"), later("label and depths"), later("run"), later("alignment"))


@dataclass
class Matches:
    groups: list[list[Entry]] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def match_entries(
    entries: list[Entry],
    points: dict[Row, tuple[float, float]],
    sites: set[tuple[str, str]],
    run_length: int,
    decided: Iterable[tuple[Entry, Entry, bool]] = (),
) -> Matches:
    """Entries come in order of trust, each sequence's together. `decided` holds a user's yes or no to pairs."""
    items = make_items(entries, points)
    index = {item.entry: item.index for item in items}
    verdicts = {(min(index[a], index[b]), max(index[a], index[b])): same for a, b, same in decided}
    proposals = propose(items, sites, run_length)
    odds = Alignment(items, proposals).odds
    for pair in proposals:
        odds[pair] = max(odds.get(pair, VETO), SURE + MARGIN * (proposals[pair] == "run"))
    for pair, same in verdicts.items():
        odds[pair] = -10 * VETO if same else VETO
        proposals[pair] = "decision"
    accepted, doubts = _choose(items, odds, {pair for pair in proposals if verdicts.get(pair, True)}, verdicts)
    return _join(items, accepted, doubts, odds, proposals, {pair for pair, same in verdicts.items() if not same})


def propose(items: list[Item], sites: set[tuple[str, str]], run_length: int) -> dict[Pair, str]:
    """What the published matchers say, where the rest of the two entries does not contradict them."""
    found = (by_georeference(items, sites), by_label_and_depths(items), by_runs(items, run_length))
    proposals: dict[Pair, str] = {}
    for method, pairs in zip(METHODS[1:], found):
        for pair in pairs:
            if pair not in proposals and _stands(items[pair[0]], items[pair[1]], method):
                proposals[pair] = method
    return proposals


def _stands(a: Item, b: Item, method: str) -> bool:
    if a.section and b.section and (a.section != b.section or (a.square and b.square and a.square != b.square)):
        return False
    if a.point and b.point and a.point != b.point and not (a.section and b.section and a.depths == b.depths):
        return False
    other_place = bool(a.location and b.location) and not same_place(a.location, b.location)
    is_notebook = a.entry.first.table.notebook is not None
    if method == "georeference":
        # A mistyped label can be another pit's. In a notebook, the depths must bear the label out.
        shared = sum(interval in b.horizons for interval in a.depths)
        return not is_notebook or shared >= min(len(a.depths), len(b.depths)) * (1 if other_place else 0.6)
    same, other = compare_values(a, b)
    if other > same:
        return False
    # One common depth and a label such as "3" are unique in a large archive only by chance.
    return method == "run" or not (
        other_place or (is_notebook and len(a.depths) < 3 and not (a.location and b.location))
    )


def _choose(
    items: list[Item], odds: dict[Pair, float], proposed: set[Pair], verdicts: dict[Pair, bool]
) -> tuple[list[Pair], list[list[Pair]]]:
    """Takes pairs from the surest down. A pair that is taken no longer rivals anything."""
    offers: dict[tuple[int, int], list[Pair]] = {}
    ranked = sorted(
        (pair for pair, value in odds.items() if value > SURE - MARGIN), key=lambda pair: (-odds[pair], pair)
    )
    for pair in ranked:
        for slot in _slots(items, pair):
            offers.setdefault(slot, []).append(pair)
    taken: set[tuple[int, int]] = set()
    closed: set[tuple[int, int]] = set()
    accepted, doubts = [], []
    for pair in ranked:
        slots = _slots(items, pair)
        if odds[pair] < SURE or any(slot in taken or slot in closed for slot in slots):
            continue
        rivals = [
            rival
            for slot in slots
            for rival in offers[slot]
            if rival != pair
            and not verdicts.get(pair)
            and (odds[rival] > odds[pair] - MARGIN or rival in proposed)
            and taken.isdisjoint(_slots(items, rival))
            and not _is_better_off(items, rival, pair, offers, odds)
        ]
        if rivals:
            closed.update(slots)
            doubts.append([pair, *rivals])
        else:
            taken.update(slots)
            accepted.append(pair)
    return accepted, doubts


def _slots(items: list[Item], pair: Pair) -> tuple[tuple[int, int], tuple[int, int]]:
    """Each entry has one place for a partner in each other layer."""
    return (pair[0], items[pair[1]].layer), (pair[1], items[pair[0]].layer)


def _is_better_off(
    items: list[Item], rival: Pair, pair: Pair, offers: dict[tuple[int, int], list[Pair]], odds: dict[Pair, float]
) -> bool:
    """Whether the rival's other entry has a clearly better partner of its own."""
    other = next(slot for slot in _slots(items, rival) if slot not in _slots(items, pair))
    return odds[offers[other][0]] > odds[rival] + MARGIN


def _join(
    items: list[Item],
    accepted: list[Pair],
    doubts: list[list[Pair]],
    odds: dict[Pair, float],
    proposals: dict[Pair, str],
    refused: set[Pair],
) -> Matches:
    matches, linked = Matches(), set(accepted)
    groups = [[item.index] for item in items]
    for pair in sorted(
        accepted, key=lambda pair: proposals.get(pair) != "decision" and items[pair[0]].label != items[pair[1]].label
    ):
        i, j = pair
        one, other = groups[i], groups[j]
        if one is other:
            continue
        # Two typists agree on each of two labels: that is two pits, however alike.
        twins = items[i].label != items[j].label and all(
            sum(items[k].label == items[own].label for k in group) > 1 for own, group in ((i, one), (j, other))
        )
        if twins and proposals.get(pair) != "decision":
            continue
        clash = [
            (min(a, b), max(a, b))
            for a in one
            for b in other
            if items[a].layer == items[b].layer or (min(a, b), max(a, b)) in refused
        ]
        if clash and proposals.get(pair) != "decision":
            if refused.isdisjoint(clash):
                doubts.append([pair])
            continue
        one += other
        for member in other:
            groups[member] = one
        neighbours = sum(
            any((i + sign * a, j + sign * b) in linked for a, b in ((1, 1), (1, 2), (2, 1))) for sign in (1, -1)
        )
        matches.links.append(
            Link(
                items[i].entry,
                items[j].entry,
                proposals.get(pair, "alignment"),
                round(odds[pair], 2),
                describe(items[i], items[j], neighbours),
            )
        )
    matches.groups = [
        [items[member].entry for member in sorted(group)]
        for item, group in zip(items, groups)
        if min(group) == item.index
    ]
    matches.findings = [_doubt(items, pairs) for pairs in doubts if groups[pairs[0][0]] is not groups[pairs[0][1]]]
    return matches


def _doubt(items: list[Item], pairs: list[Pair]) -> Finding:
    subject = next(index for index in pairs[0] if index in pairs[-1])
    partners = list(dict.fromkeys(index for pair in pairs if subject in pair for index in pair if index != subject))
    rows = [items[index].entry.first for index in partners]
    names = f" {say('or')} ".join(say("profile {label} in {place}", label=row.label, place=row.place()) for row in rows)
    row = items[subject].entry.first
    reason = say("The evidence does not decide") if len(rows) > 1 else say("That contradicts a surer link")
    return row.finding(
        "link_doubtful",
        "label",
        say(
            "Profile {label} may be the same as {names}. {reason}, so nothing is linked.",
            label=row.label,
            names=names,
            reason=reason,
        ),
        related=tuple(row.place("label") for row in rows),
    )
