"""The points that a map is made from, after the rules for zeros, the area and coincident points."""

from dataclasses import dataclass

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Map
from soilbook.db.findings import Finding
from soilbook.db.records import Sample, Samples
from soilbook.model.grid import Grid
from soilbook.model.predictor import Floats
from soilbook.model.transform import Scale

LEAST_POINTS = 10


@dataclass(frozen=True)
class Observations:
    xy: Floats
    raw: Floats  # in the property's unit
    values: Floats  # on the modelling scale
    scale: Scale
    samples: list[list[Sample]]  # behind each point
    counts: dict[str, int]
    outside: list[Sample]


def observe(samples: Samples, wanted: Map, grid: Grid) -> Observations:
    log, counts = wanted.transform == "log", dict(samples.counts)
    inside = grid.contains(np.array([(sample.x, sample.y) for sample in samples.items]).reshape(-1, 2))
    places: dict[tuple[float, float], list[Sample]] = {}
    for sample, ok in zip(samples.items, inside):
        if ok and not (log and sample.value <= 0):
            places.setdefault((round(sample.x, 2), round(sample.y, 2)), []).append(sample)
    groups = list(places.values())
    counts["Outside the area: left out, and listed"] = int((~inside).sum())
    if log:
        counts["Zero or less, which has no logarithm: left out"] = int(inside.sum()) - sum(map(len, groups))
    counts["At the same point as another: averaged on the modelling scale"] = sum(
        len(group) for group in groups if len(group) > 1
    )
    name = f"The map of {wanted.property} ({wanted.depth})"
    if len(groups) < LEAST_POINTS:
        raise SoilbookError(
            f"{name} has {len(groups)} usable points and needs {LEAST_POINTS} ({len(samples.items)} placed "
            "profiles have a value, "
            f"{int(inside.sum())} of them inside the area); "
            "run with --until harmonise, and see errors.html for the rest."
        )
    plain = np.array([np.mean([np.log(sample.value) if log else sample.value for sample in group]) for group in groups])
    if np.ptp(plain) <= 1e-12 * np.abs(plain).max():
        raise SoilbookError(
            f"{name} cannot be made, since all {len(groups)} points have the value {groups[0][0].value:g}; "
            "map another property or depth."
        )
    scale = Scale(log, float(plain.mean()), float(plain.std(ddof=1)), samples.field.possible)
    raw = np.exp(plain) if log else plain
    outside = [sample for sample, ok in zip(samples.items, inside) if not ok]
    return Observations(
        np.array([(group[0].x, group[0].y) for group in groups]),
        raw,
        (plain - scale.centre) / scale.spread,
        scale,
        groups,
        counts,
        outside,
    )


def left_out(sample: Sample, wanted: Map, reason: str) -> Finding:
    message = f"Profile {sample.label or sample.profile_id} {reason} of {wanted.property} ({wanted.depth})."
    return Finding("point_left_out", sample.place, message, (wanted.property,))
