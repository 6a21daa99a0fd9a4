"""Runs the three matchers of Salković et al. (2018), and keeps the pairs that other cells do not contradict.

`links.py` makes the final choice among these proposals.
"""

from soilbook.config.language import later
from soilbook.harmonise.matching.evidence import (
    EntrySummary,
    Pair,
    compare_values,
    count_shared_depths,
    same_location,
)
from soilbook.harmonise.matching.published import by_georeference, by_label_and_depths, by_runs

# The matchers, as the `method` column of the view `links` names them
GEOREFERENCE = later("georeference")
LABEL_AND_DEPTHS = later("label and depths")
RUN = later("run")

MIN_SHARED_DEPTHS = 0.6  # of the shorter entry's horizons, for a match by section and label in a notebook
MIN_HORIZONS = 3  # for a match by label and depths in a notebook, unless the locations agree


def propose_pairs(summaries: list[EntrySummary], sites: set[tuple[str, str]], run_length: int) -> dict[Pair, str]:
    """Each plausible pair, with the name of the first matcher that found it.

    `sites` holds the section and the label of each row of the coordinate table.
    """
    pairs_by_matcher = {
        GEOREFERENCE: by_georeference(summaries, sites),
        LABEL_AND_DEPTHS: by_label_and_depths(summaries),
        RUN: by_runs(summaries, run_length),
    }
    proposals: dict[Pair, str] = {}
    for matcher, pairs in pairs_by_matcher.items():
        for pair in pairs:
            if pair not in proposals and _is_plausible(summaries[pair[0]], summaries[pair[1]], matcher):
                proposals[pair] = matcher
    return proposals


def _is_plausible(one: EntrySummary, other: EntrySummary, matcher: str) -> bool:
    if _lie_apart(one, other):
        return False
    both_have_location = bool(one.location and other.location)
    locations_differ = both_have_location and not same_location(one.location, other.location)
    is_in_notebook = one.entry.first.table.notebook is not None

    if matcher == GEOREFERENCE:
        if not is_in_notebook:
            return True
        # A mistyped label can be another pit's, so the depths must confirm it.
        needed_share = 1 if locations_differ else MIN_SHARED_DEPTHS
        return count_shared_depths(one, other) >= min(len(one.depths), len(other.depths)) * needed_share

    equal_count, unequal_count = compare_values(one, other)
    if unequal_count > equal_count:
        return False
    if matcher == RUN:
        return True
    if both_have_location:
        return not locations_differ
    # One common depth and a label such as "3" are unique in a large archive only by chance.
    return not is_in_notebook or len(one.depths) >= MIN_HORIZONS


def _lie_apart(one: EntrySummary, other: EntrySummary) -> bool:
    """Whether the sections, squares or points differ. The same section and depths outweigh a different point."""
    if one.section and other.section:
        if one.section != other.section or (one.square and other.square and one.square != other.square):
            return True
        if one.depths == other.depths:
            return False
    return bool(one.point and other.point and one.point != other.point)
