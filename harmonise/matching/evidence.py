"""Weighs how strongly the cells of two entries say that they are one profile.

Each weight is the log of a likelihood ratio (Fellegi and Sunter 1969). Agreement weighs more the rarer the shared value
is in this archive. Disagreement weighs the log of the probability of such a typing error.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from math import dist, log

from rapidfuzz.distance import OSA

from soilbook.config.spelling import label_key, place_key
from soilbook.db.records import Entry, Interval, Row

Pair = tuple[int, int]  # the indices of two entries, the lower one first

VETO = -100.0  # the weight of a disagreement that rules a link out
LABEL_TYPO = log(0.04)
LOCATION_TYPO = log(0.01)
DEPTH_TYPO = log(0.05)
POINT_TYPO = -4
HORIZON_MISSING = log(0.25)
SAME_POINT = 10
ALL_DEPTHS_SAME = 1
SHARED_DEEP_LIMIT = 2
PER_MEASUREMENT = 1.5
MAX_FOR_MEASUREMENTS = 12

SAME_POINT_M = 2.0  # points this close together count as one
MAX_LOCATION_EDITS = 2
LETTERS_PER_EDIT = 5  # a location's name may have one typing error in so many letters

# Pseudo-counts, which steady the frequencies of a small archive
PSEUDO_ENTRIES = 10
PSEUDO_TOPS = 8
PSEUDO_INTERVALS = 2


@dataclass(slots=True, eq=False)
class EntrySummary:
    """What matching compares of an entry. Texts are normalised, and are empty where the entry has none."""

    entry: Entry
    index: int  # among all entries
    sequence: int  # the number of the notebook or sheet in whose order the entry stands
    # The number of its collection: a source's C notebooks, a source's MP notebooks, or one table.
    # A profile has at most one entry in each collection.
    collection: int
    label: str
    section: str
    square: str
    location: str
    horizons: dict[Interval, Row]
    depths: tuple[Interval, ...]  # the keys of `horizons`
    point: tuple[float, float] | None
    measured: frozenset[str]  # the properties of its table


def summarise_entries(entries: list[Entry], points: dict[Row, tuple[float, float]]) -> list[EntrySummary]:
    """A summary of each entry. `points` holds the coordinates of the rows that have them."""
    sequence_numbers: dict[str, int] = {}
    collection_numbers: dict[object, int] = {}
    tables = {entry.first.table for entry in entries}
    measured = {table: frozenset(table.measured) for table in tables}
    cached_place_key = cache(place_key)

    summaries = []
    for index, entry in enumerate(entries):
        first = entry.first
        table = first.table
        collection = (table.source, table.kind) if table.notebook else entry.sequence
        horizons: dict[Interval, Row] = {}
        point = None
        for row in entry.rows:
            if interval := row.interval:
                horizons.setdefault(interval, row)
            point = point or points.get(row)
        summary = EntrySummary(
            entry=entry,
            index=index,
            sequence=sequence_numbers.setdefault(entry.sequence, len(sequence_numbers)),
            collection=collection_numbers.setdefault(collection, len(collection_numbers)),
            label=label_key(first.label or ""),
            section=cached_place_key(first.section or ""),
            square=cached_place_key(first.square or ""),
            location=cached_place_key(first.location or ""),
            horizons=horizons,
            depths=tuple(horizons),
            point=point,
            measured=measured[table],
        )
        summaries.append(summary)
    return summaries


class MatchWeights:
    """The weight of agreement on each label, location, section and depth interval of one archive."""

    def __init__(self, summaries: list[EntrySummary]) -> None:
        self.labels = _agreement_weights(Counter(summary.label for summary in summaries))
        self.locations = _agreement_weights(Counter(summary.location for summary in summaries))
        self.sections = _agreement_weights(Counter(summary.section for summary in summaries))
        # A horizon's top repeats the bottom above it, so an interval weighs as the rarity of its bottom, given its top.
        interval_counts = Counter(interval for summary in summaries for interval in summary.depths)
        top_counts = Counter(top for summary in summaries for top, _ in summary.depths)
        self.intervals = {
            (top, bottom): log((top_counts[top] + PSEUDO_TOPS) / (count + PSEUDO_INTERVALS))
            for (top, bottom), count in interval_counts.items()
        }

    def weigh(self, one: EntrySummary, other: EntrySummary) -> tuple[float, float]:
        """The pair's profile weight and its area weight, as a plain tuple because this is the innermost loop.

        The area weight is that of a shared section or location, which neighbouring profiles share too. The profile
        weight is that of all other evidence.
        """
        area_weight = 0.0
        if one.section and other.section:
            if one.section != other.section or (one.square and other.square and one.square != other.square):
                return VETO, 0
            area_weight = self.sections[one.section]
        profile_weight = self._weigh_depths(one, other)
        if one.label and other.label:
            profile_weight += self.labels[one.label] if one.label == other.label else LABEL_TYPO
        if one.location and other.location:
            if same_location(one.location, other.location):
                location_weight = min(self.locations[one.location], self.locations[other.location])
                area_weight = max(area_weight, location_weight)
            else:
                profile_weight += LOCATION_TYPO
        if one.point and other.point:
            if dist(one.point, other.point) <= SAME_POINT_M:
                profile_weight += SAME_POINT
            elif one.section and one.label == other.label and one.depths == other.depths:
                profile_weight += POINT_TYPO
            else:
                profile_weight += VETO
        if not one.measured.isdisjoint(other.measured):
            equal_count, unequal_count = compare_values(one, other)
            agreement = min(PER_MEASUREMENT * equal_count, MAX_FOR_MEASUREMENTS)
            disagreement = min(PER_MEASUREMENT * unequal_count, MAX_FOR_MEASUREMENTS)
            profile_weight += agreement - disagreement
        return profile_weight, area_weight

    def _weigh_depths(self, one: EntrySummary, other: EntrySummary) -> float:
        if one.depths == other.depths:
            return ALL_DEPTHS_SAME + sum(map(self.intervals.__getitem__, one.depths)) if one.depths else 0
        weight = 0.0
        unmatched = [interval for interval in other.depths if interval not in one.horizons]
        for interval in one.depths:
            if interval in other.horizons:
                weight += self.intervals[interval]
                continue
            top, bottom = interval
            for other_top, other_bottom in unmatched:
                if other_top == top or other_bottom == bottom:
                    unmatched.remove((other_top, other_bottom))
                    # Unrelated pits all start at the surface, so only a deeper shared limit is evidence.
                    weight += DEPTH_TYPO if top == other_top == 0 else DEPTH_TYPO + SHARED_DEEP_LIMIT
                    break
            else:
                weight += HORIZON_MISSING
        return weight + HORIZON_MISSING * len(unmatched)


def _agreement_weights(counts: Counter[str]) -> dict[str, float]:
    """Minus the log of each value's relative frequency."""
    total = counts.total() + PSEUDO_ENTRIES
    return {value: log(total / count) for value, count in counts.items()}


def same_location(one: str, other: str) -> bool:
    """Whether two names of locations differ by no more than typing errors."""
    if one == other:
        return True
    edits = OSA.distance(one, other, score_cutoff=MAX_LOCATION_EDITS)
    return edits <= min(MAX_LOCATION_EDITS, len(one) // LETTERS_PER_EDIT)


def compare_values(one: EntrySummary, other: EntrySummary) -> tuple[int, int]:
    """How many non-zero measurements of the shared horizons are equal, and how many are not."""
    equal_count = 0
    unequal_count = 0
    shared_properties = one.measured & other.measured
    for interval, row in one.horizons.items():
        other_row = other.horizons.get(interval)
        if other_row is None:
            continue
        for name in shared_properties:
            value = row.value(name)
            other_value = other_row.value(name)
            if value and other_value:
                if value == other_value:
                    equal_count += 1
                else:
                    unequal_count += 1
    return equal_count, unequal_count


def count_shared_depths(one: EntrySummary, other: EntrySummary) -> int:
    return len(one.horizons.keys() & other.horizons.keys())


def describe_evidence(one: EntrySummary, other: EntrySummary, linked_neighbours: int) -> str:
    """The text of the `evidence` column in the view `links`."""
    parts = [
        "same label" if one.label == other.label else "other label",
        f"{count_shared_depths(one, other)} of {max(len(one.depths), len(other.depths))} depths",
    ]
    if one.section and other.section:
        parts.append("same section")
    if one.location and other.location:
        parts.append("same location" if same_location(one.location, other.location) else "other location")
    if one.point and other.point:
        parts.append("same coordinates" if dist(one.point, other.point) <= SAME_POINT_M else "other coordinates")
    parts.append(f"{linked_neighbours} of 2 neighbours linked")
    return ", ".join(parts)
