"""Decides which entries are one profile. Where candidates tie or matchers disagree, nothing is linked."""

from collections.abc import Iterable
from dataclasses import dataclass

from soilbook.config.language import later, say
from soilbook.db.findings import Finding
from soilbook.db.records import Entry, Link, Row
from soilbook.harmonise.matching.alignment import BACKWARD, FORWARD, score_pairs
from soilbook.harmonise.matching.assignment import MARGIN, MIN_LOG_ODDS, assign_partners
from soilbook.harmonise.matching.evidence import VETO, EntrySummary, Pair, describe_evidence, summarise_entries
from soilbook.harmonise.matching.grouping import group_entries
from soilbook.harmonise.matching.proposals import RUN, propose_pairs

# The methods of the links that no published matcher proposed
DECISION = later("decision")
ALIGNMENT = later("alignment")

CONFIRMED_LOG_ODDS = 1000.0  # of a pair that the user confirmed; far above what evidence gives
NEIGHBOUR_STEPS = ((1, 1), (1, 2), (2, 1))  # to the next pair, where one sequence may have an extra entry


@dataclass(frozen=True)
class Matches:
    """The result of matching. Every entry is in exactly one group, and each group is a profile."""

    groups: list[list[Entry]]
    links: list[Link]
    findings: list[Finding]


def match_entries(
    entries: list[Entry],
    points: dict[Row, tuple[float, float]],
    sites: set[tuple[str, str]],
    run_length: int,
    decided: Iterable[tuple[Entry, Entry, bool]] = (),
) -> Matches:
    """The entries must come in order of trust, with those of each sequence together.

    `points` holds the rows' coordinates, and `sites` the sections and labels of the coordinate table. `decided` holds
    pairs of entries, each with the user's decision on whether they are one profile.
    """
    summaries = summarise_entries(entries, points)
    confirmed, refused = _decided_pairs(entries, decided)
    proposals = propose_pairs(summaries, sites, run_length)

    log_odds = score_pairs(summaries, seeds=proposals)
    for pair, matcher in proposals.items():
        at_least = MIN_LOG_ODDS + MARGIN if matcher == RUN else MIN_LOG_ODDS
        log_odds[pair] = max(log_odds.get(pair, VETO), at_least)
    log_odds.update(dict.fromkeys(confirmed, CONFIRMED_LOG_ODDS))
    log_odds.update(dict.fromkeys(refused, VETO))
    methods = proposals | dict.fromkeys(confirmed, DECISION)

    assignment = assign_partners(summaries, log_odds, proposed=methods.keys() - refused, confirmed=confirmed)
    grouping = group_entries(summaries, assignment.accepted, confirmed=confirmed, refused=refused)

    accepted = set(assignment.accepted)
    links = [
        _make_link(summaries, pair, accepted, method=methods.get(pair, ALIGNMENT), log_odds=log_odds[pair])
        for pair in grouping.joined
    ]
    doubts = assignment.ties + [[pair] for pair in grouping.contradicted]
    return Matches(
        groups=[[entries[index] for index in group] for group in grouping.groups()],
        links=links,
        findings=[_doubtful_link(entries, pairs) for pairs in doubts if not grouping.are_together(pairs[0])],
    )


def _decided_pairs(entries: list[Entry], decided: Iterable[tuple[Entry, Entry, bool]]) -> tuple[set[Pair], set[Pair]]:
    """The pairs that the user confirmed, and those that the user refused. The last decision on a pair counts."""
    index_of = {entry: index for index, entry in enumerate(entries)}
    decisions: dict[Pair, bool] = {}
    for one, other, is_same in decided:
        first, second = sorted((index_of[one], index_of[other]))
        decisions[first, second] = is_same
    confirmed = {pair for pair, is_same in decisions.items() if is_same}
    return confirmed, decisions.keys() - confirmed


def _make_link(summaries: list[EntrySummary], pair: Pair, accepted: set[Pair], method: str, log_odds: float) -> Link:
    one = summaries[pair[0]]
    other = summaries[pair[1]]
    evidence = describe_evidence(one, other, _count_linked_neighbours(pair, accepted))
    return Link(one.entry, other.entry, method=method, score=round(log_odds, 2), evidence=evidence)


def _count_linked_neighbours(pair: Pair, accepted: set[Pair]) -> int:
    """On how many of its two sides the pair has an accepted pair next to it."""
    first, second = pair
    count = 0
    for direction in (FORWARD, BACKWARD):
        for step, other_step in NEIGHBOUR_STEPS:
            if (first + direction * step, second + direction * other_step) in accepted:
                count += 1
                break
    return count


def _doubtful_link(entries: list[Entry], pairs: list[Pair]) -> Finding:
    """A finding at the entry that the pairs compete for, which names its possible partners."""
    contested = next(index for index in pairs[0] if index in pairs[-1])
    partners = [second if first == contested else first for first, second in pairs if contested in (first, second)]
    partner_rows = [entries[index].first for index in dict.fromkeys(partners)]
    partner_names = [say("profile {label} in {place}", label=row.label, place=row.place()) for row in partner_rows]
    reason = say("The evidence does not decide") if len(partner_rows) > 1 else say("That contradicts a surer link")
    contested_row = entries[contested].first
    message = say(
        "Profile {label} may be the same as {names}. {reason}, so nothing is linked.",
        label=contested_row.label,
        names=f" {say('or')} ".join(partner_names),
        reason=reason,
    )
    related = tuple(row.place("label") for row in partner_rows)
    return contested_row.finding("link_doubtful", "label", message, related=related)
