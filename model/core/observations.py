"""The points that a map is made from, after the rules for zeros, the area and coincident points."""

from dataclasses import dataclass

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later
from soilbook.config.project import MapSettings
from soilbook.db.records import Sample, Samples
from soilbook.model.core.grid import Grid
from soilbook.model.core.predictor import Floats
from soilbook.model.core.scale import Scale, fit_scale, standardised

LEAST_POINTS = 10
NO_LOGARITHM = later("Zero or less, which has no logarithm: left out")


@dataclass(frozen=True)
class Observations:
    xy: Floats
    raw: Floats  # in the property's unit
    values: Floats  # on the modelling scale
    scale: Scale
    samples: list[list[Sample]]  # behind each point
    counts: dict[str, int]
    outside: list[Sample]


def observe(samples: Samples, settings: MapSettings, grid: Grid) -> Observations:
    counts, limit = dict(samples.counts), settings.detection_limit
    least = {"log": 0, "box-cox": 0, "log1p": -1}.get(settings.transform, -np.inf)
    inside = grid.contains(np.array([(sample.x, sample.y) for sample in samples.items]).reshape(-1, 2))
    places: dict[tuple[float, float], list[Sample]] = {}
    for sample, ok in zip(samples.items, inside):
        if ok and sample.value > least:
            places.setdefault((round(sample.x, 2), round(sample.y, 2)), []).append(sample)
    groups = list(places.values())
    counts[later("Outside the area: left out, and listed")] = int((~inside).sum())
    if least > -np.inf:
        counts[NO_LOGARITHM] = int(inside.sum()) - sum(map(len, groups))
    counts[later("At the same point as another: averaged on the modelling scale")] = sum(
        len(group) for group in groups if len(group) > 1
    )
    name = f"The map of {settings.property} ({settings.depth})"
    if len(groups) < LEAST_POINTS:
        raise SoilbookError(
            f"{name} has {len(groups)} usable points and needs {LEAST_POINTS} ({len(samples.items)} placed "
            "profiles have a value, "
            f"{int(inside.sum())} of them inside the area); "
            "run with --until harmonise, and see errors.html for the rest."
        )
    typed = np.array([sample.value for group in groups for sample in group])
    scale, sizes = (
        fit_scale(settings.transform, typed, samples.field.possible),
        np.array([len(group) for group in groups]),
    )
    plain = np.add.reduceat(scale.forward(typed), np.cumsum(sizes) - sizes) / sizes
    if limit is not None:
        counts[later("At or below the detection limit: modelled as censored")] = int((typed <= limit).sum())
    if np.ptp(plain) <= 1e-12 * np.abs(plain).max():
        raise SoilbookError(
            f"{name} cannot be made, since all {len(groups)} points have the value {groups[0][0].value:g}; "
            "map another property or depth."
        )
    raw = np.where(sizes > 1, scale.back(plain), [group[0].value for group in groups])
    scale = standardised(scale, plain)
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
