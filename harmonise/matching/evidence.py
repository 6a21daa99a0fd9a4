"""How strongly two entries' own cells say that they are one profile.

Each weight is the log of a likelihood ratio (Fellegi and Sunter 1969): agreement counts for more the rarer the thing
agreed on is in this archive, and disagreement costs what a typist's slip is worth.
"""

from collections import Counter
from dataclasses import dataclass
from math import dist, log

from rapidfuzz.distance import OSA

from soilbook.config.spelling import label_key, place_key
from soilbook.db.records import Entry, Interval, Row

VETO = -100.0
LABEL_SLIP = log(0.04)
LOCATION_SLIP = log(0.01)
DEPTH_SLIP = log(0.05)
HORIZON_LACKING = log(0.25)
SAME_POINT_M = 2.0


@dataclass(slots=True, eq=False)
class Item:
    """What matching needs of an entry."""

    entry: Entry
    index: int
    sequence: int
    layer: int  # a profile stands at most once in each: a source's C notebooks, its MP notebooks, or one table
    label: str
    section: str
    square: str
    location: str
    horizons: dict[Interval, Row]
    depths: tuple[Interval, ...]
    point: tuple[float, float] | None
    measured: frozenset[str]


def make_items(entries: list[Entry], points: dict[Row, tuple[float, float]]) -> list[Item]:
    sequences: dict[str, int] = {}
    layers: dict[object, int] = {}
    measured = {
        entry.first.table: frozenset(entry.first.table.measured)
        for entry in {entry.first.table: entry for entry in entries}.values()
    }
    places: dict[str | None, str] = {}

    def key(text: str | None) -> str:
        return places[text] if text in places else places.setdefault(text, place_key(text or ""))

    items = []
    for index, entry in enumerate(entries):
        first, table = entry.first, entry.first.table
        horizons: dict[Interval, Row] = {}
        point = None
        for row in entry.rows:
            if interval := row.interval:
                horizons.setdefault(interval, row)
            point = point or points.get(row)
        items.append(
            Item(
                entry,
                index,
                sequences.setdefault(entry.sequence, len(sequences)),
                layers.setdefault((table.source, table.kind) if table.notebook else entry.sequence, len(layers)),
                label_key(first.label or ""),
                key(first.section),
                key(first.square),
                key(first.location),
                horizons,
                tuple(horizons),
                point,
                measured[table],
            )
        )
    return items


def _rarity(counts: Counter[str]) -> dict[str, float]:
    total = counts.total() + 10
    return {value: log(total / count) for value, count in counts.items()}


class Scales:
    def __init__(self, items: list[Item]) -> None:
        self.labels = _rarity(Counter(item.label for item in items))
        self.locations = _rarity(Counter(item.location for item in items))
        self.sections = _rarity(Counter(item.section for item in items))
        intervals = Counter(interval for item in items for interval in item.depths)
        tops = Counter(top for item in items for top, _ in item.depths)
        # Horizons follow each other, so a top is no news after the bottom above it: weigh the bottom, given the top.
        self.intervals = {interval: log((tops[interval[0]] + 8) / (count + 2)) for interval, count in intervals.items()}

    def weigh(self, a: Item, b: Item) -> tuple[float, float]:
        """The weight of what only these two share, and of the section and place that neighbours share too."""
        setting = 0.0
        if a.section and b.section:
            if a.section != b.section or (a.square and b.square and a.square != b.square):
                return VETO, 0
            setting = self.sections[a.section]
        own = self._depths(a, b)
        if a.label and b.label:
            own += self.labels[a.label] if a.label == b.label else LABEL_SLIP
        if a.location and b.location:
            if same_place(a.location, b.location):
                setting = max(setting, min(self.locations[a.location], self.locations[b.location]))
            else:
                own += LOCATION_SLIP
        if a.point and b.point:
            apart = dist(a.point, b.point)
            own += (
                10
                if apart <= SAME_POINT_M
                else -4
                if a.label == b.label and a.depths == b.depths and a.section
                else VETO
            )
        if not a.measured.isdisjoint(b.measured):
            same, other = compare_values(a, b)
            own += min(1.5 * same, 12) - min(1.5 * other, 12)
        return own, setting

    def _depths(self, a: Item, b: Item) -> float:
        if a.depths == b.depths:
            return 1 + sum(map(self.intervals.__getitem__, a.depths)) if a.depths else 0
        weight, spare = 0.0, [interval for interval in b.depths if interval not in a.horizons]
        for interval in a.depths:
            if interval in b.horizons:
                weight += self.intervals[interval]
            elif slip := next((other for other in spare if other[0] == interval[0] or other[1] == interval[1]), None):
                spare.remove(slip)
                # Among unrelated pits a surface horizon that ends elsewhere is the rule; a shared deeper limit is not.
                weight += DEPTH_SLIP + (0 if interval[0] == 0 == slip[0] else 2)
            else:
                weight += HORIZON_LACKING
        return weight + HORIZON_LACKING * len(spare)


def same_place(a: str, b: str) -> bool:
    return a == b or OSA.distance(a, b, score_cutoff=2) <= min(2, len(a) // 5)


def compare_values(a: Item, b: Item) -> tuple[int, int]:
    """How many non-zero measurements of the shared horizons are the same, and how many are not."""
    same = other = 0
    for interval, row in a.horizons.items():
        if twin := b.horizons.get(interval):
            for name in a.measured & b.measured:
                one, two = row.value(name), twin.value(name)
                if one and two:
                    same, other = same + (one == two), other + (one != two)
    return same, other


def describe(a: Item, b: Item, neighbours: int) -> str:
    shared = sum(interval in b.horizons for interval in a.depths)
    parts = [
        "same label" if a.label == b.label else "other label",
        f"{shared} of {max(len(a.depths), len(b.depths))} depths",
    ]
    if a.section and b.section:
        parts.append("same section")
    if a.location and b.location:
        parts.append("same location" if same_place(a.location, b.location) else "other location")
    if a.point and b.point:
        parts.append("same coordinates" if dist(a.point, b.point) <= SAME_POINT_M else "other coordinates")
    return ", ".join([*parts, f"{neighbours} of 2 neighbours linked"])
