"""Gives samples the cross-validation folds that the user lists in a table."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later
from soilbook.config.project import MapSettings
from soilbook.config.spelling import label_key
from soilbook.db.records import FoldAssignment, Sample, Samples

# Rounding can put the same point a metre to either side. The exact position is tried first.
_OFFSETS_M = list(product((0, -1, 1), repeat=2))


def assign_folds(samples: Samples, folds: Sequence[FoldAssignment], settings: MapSettings) -> Samples:
    """Finds each sample in the table by its coordinates, or else by its label. Any other is only trained on."""
    by_label = {label_key(row.label): row.fold for row in folds if row.label}
    by_point = {(round(row.point[0]), round(row.point[1])): row.fold for row in folds if row.point}

    def fold_of(sample: Sample) -> str | None:
        for east, north in _OFFSETS_M:
            point = (round(sample.x) + east, round(sample.y) + north)
            if point in by_point:
                return by_point[point]
        return by_label.get(label_key(sample.label or ""))

    items = [replace(sample, fold=fold_of(sample)) for sample in samples.items]
    if len({sample.fold for sample in items}) < 2:
        raise SoilbookError(
            f"{settings.folds} holds out none of the points of {settings.property}, or all at once; "
            "check its labels, coordinates and folds."
        )
    counts = dict(samples.counts)
    if without_fold := sum(sample.fold is None for sample in items):
        counts[later("In none of your folds: only trained on")] = without_fold
    return replace(samples, items=items, counts=counts)
