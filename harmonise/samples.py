"""Takes from each placed profile the one value that a map asks for."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import later
from soilbook.config.lexicon import Field, Vocabulary
from soilbook.config.project import MapSettings
from soilbook.config.spelling import by_shape, fold, label_key
from soilbook.db.records import FoldAssignment, Horizon, Profile, Sample, Samples, Survey
from soilbook.harmonise.intervals import interval_value

RULES = {
    "<": later('Typed with "<": taken as half the limit'),
    ">": later('Typed with ">": taken as the limit'),
    "trace": later("Traces or not detected, with no number: left out"),
}
_LITTER = re.compile(r"\d?(?:O(?!x)|L[FfHhv\d]*$|A[0oO]+$|F[Hh]?$)")


def select_samples(
    survey: Survey, settings: MapSettings, vocabulary: Vocabulary, folds: Sequence[FoldAssignment] = ()
) -> Samples:
    samples = _select(survey, settings, vocabulary)
    if settings.folds:
        items = _with_folds(samples.items, folds, settings)
        counts = dict(samples.counts)
        if without_fold := sum(sample.fold is None for sample in items):
            counts[later("In none of your folds: only trained on")] = without_fold
        samples = replace(samples, items=items, counts=counts)
    if "cokriging" in map(str.lower, settings.methods or ()):
        samples = replace(samples, secondary=_secondary(survey, settings, vocabulary, samples))
    return samples


def _with_folds(items: list[Sample], folds: Sequence[FoldAssignment], settings: MapSettings) -> list[Sample]:
    """By place, to the metre, or else by label. A profile that the table lacks is only trained on."""
    by_label = {label_key(line.label): line.fold for line in folds if line.label}
    by_place = {(round(line.point[0]), round(line.point[1])): line.fold for line in folds if line.point}

    def fold_of(sample: Sample) -> str | None:
        near = ((round(sample.x) + a, round(sample.y) + b) for a in (0, -1, 1) for b in (0, -1, 1))
        return next(
            (by_place[place] for place in near if place in by_place), by_label.get(label_key(sample.label or ""))
        )

    items = [replace(sample, fold=fold_of(sample)) for sample in items]
    if len({sample.fold for sample in items}) < 2:
        raise SoilbookError(
            f"{settings.folds} holds out none of the points of {settings.property}, or all at once; "
            "check its labels, coordinates and folds."
        )
    return items


def _secondary(survey: Survey, settings: MapSettings, vocabulary: Vocabulary, first: Samples) -> Samples | None:
    """The property named as `covariable`, or else the measured one whose ranks follow the mapped one's best."""
    plain = settings.model_copy(update={"detection_limit": None})
    if settings.covariable:
        return _select(survey, plain.model_copy(update={"property": settings.covariable}), vocabulary)
    measured = {name for profile in survey.profiles for horizon in profile.horizons for name in horizon.origins}
    names = [
        name for name, field in vocabulary.properties.items() if name in measured and field.title != first.field.title
    ]
    own = {sample.profile_id: sample.value for sample in first.items}

    def likeness(other: Samples) -> float:
        pairs = np.array([(own[sample.profile_id], sample.value) for sample in other.items if sample.profile_id in own])
        if len(pairs) < max(10, len(own) / 4) or not np.ptp(pairs, axis=0).all():
            return 0
        return float(np.abs(np.corrcoef([np.searchsorted(np.sort(column), column) for column in pairs.T])).min())

    return max(
        (_select(survey, plain.model_copy(update={"property": name}), vocabulary) for name in names),
        key=likeness,
        default=None,
    )


def _classes(survey: Survey, names: list[str], settings: MapSettings, field: Field) -> Samples | None:
    """None if the property holds mostly numbers. Of an interval, the horizon that fills most of it counts."""
    top, bottom = settings.interval() or (0, 1)
    found, numbers = [], 0
    for profile in survey.profiles:
        offers = [
            (
                min(horizon.bottom or bottom, bottom) - max(horizon.top, top),
                horizon.values[name],
                horizon.origins.get(name),
            )
            for horizon in profile.horizons
            for name in names
            if horizon.values.get(name) is not None
        ]
        share, value, row = max(offers, key=lambda offer: offer[0], default=(0, None, None))
        numbers += isinstance(value, float)
        if (
            share > 0
            and isinstance(value, str)
            and profile.x is not None
            and profile.y is not None
            and _in_years(profile, settings)
        ):
            found.append(
                (value, Sample(profile.x, profile.y, 0, profile.id, profile.label, (row or profile.first).place()))
            )
    if field.type != "text" and numbers >= len(found):
        return None
    spellings = {fold(name): name for name, _ in Counter(sorted(name for name, _ in found)).most_common()[::-1]}
    keys = sorted(spellings)
    items = sorted((replace(sample, value=keys.index(fold(name))) for name, sample in found), key=_position)
    return Samples(items, {}, field, tuple(spellings[key] for key in keys) or ("",))


def _in_years(profile: Profile, settings: MapSettings) -> bool:
    return not settings.years or settings.years[0] <= (profile.year or -1) <= settings.years[1]


def _position(sample: Sample) -> tuple[float, float, float]:
    return sample.x, sample.y, sample.value


def _select(survey: Survey, settings: MapSettings, vocabulary: Vocabulary) -> Samples:
    present = {name for profile in survey.profiles for horizon in profile.horizons for name in horizon.values}
    names = [name for name in sorted(present) if name.lower() == settings.property.lower()]
    if not names:
        hint = (
            "No horizon has a value for it."
            if settings.property in vocabulary.properties
            else did_you_mean(settings.property, present)
        )
        raise SoilbookError(f'The property "{settings.property}" in [[maps]] is in none of the sources. {hint}')
    field = vocabulary.field(names[0])
    if (field.type == "text" or names[0] not in vocabulary.properties) and (
        classes := _classes(survey, names, settings, field)
    ):
        return classes
    counts: Counter[str] = Counter(
        dict.fromkeys(
            (later("Profiles with a value at this depth"), later("Without coordinates: left out"), *RULES.values()), 0
        )
    )
    items = []
    for profile in survey.profiles:
        value, horizons = _value(profile, names, settings)
        origins = [(horizon.origins[name], name) for horizon in horizons for name in names if name in horizon.origins]
        qualifiers = {row.cells[name].qualifier for row, name in origins}
        if (limit := settings.detection_limit) and (
            value is not None or not qualifiers.isdisjoint(("trace", "not detected"))
        ):
            value = max(value or 0, limit)
        if value is None:
            counts[RULES["trace"]] += not qualifiers.isdisjoint(("trace", "not detected"))
            if qualifiers.isdisjoint(("trace", "not detected")) and _is_measured(profile, names):
                counts[later("Measured, but not over enough of this depth: left out")] += 1
            continue
        counts[later("Profiles with a value at this depth")] += 1
        if profile.x is None or profile.y is None:
            counts[later("Without coordinates: left out")] += 1
        elif not _in_years(profile, settings):
            counts[later("Sampled in another year, or in an unknown one: left out")] += 1
        else:
            counts.update(RULES[sign] for sign in "<>" if sign in qualifiers)
            if value > field.possible[1]:
                counts[later("Above the highest possible value after the spline: taken as that value")] += 1
            place = origins[0][0].place(origins[0][1]) if origins else profile.first.place()
            items.append(
                Sample(
                    profile.x,
                    profile.y,
                    min(value, field.possible[1]),
                    profile.id,
                    profile.label,
                    place,
                    profile.section or "",
                )
            )
    return Samples(sorted(items, key=_position), dict(counts), field)


def _is_measured(profile: Profile, names: list[str]) -> bool:
    return any(_number(horizon, names) is not None for horizon in profile.horizons)


def _number(horizon: Horizon, names: list[str]) -> float | None:
    for name in names:
        if isinstance(value := horizon.values.get(name), float):
            row = horizon.origins.get(name)
            return value / 2 if row and row.cells[name].qualifier == "<" else value
    return None


def _value(profile: Profile, names: list[str], settings: MapSettings) -> tuple[float | None, list[Horizon]]:
    """The value, and the horizons that it comes from. Without the litter, depth counts from under it."""
    horizons, ground = profile.horizons, 0.0
    if settings.skip_litter:
        litter = [horizon for horizon in horizons if _LITTER.match(by_shape(str(horizon.values.get("horizon") or "")))]
        horizons = [horizon for horizon in horizons if horizon not in litter]
        for horizon in litter:
            ground = max(ground, horizon.bottom or 0) if horizon.top <= ground else ground
    interval = settings.interval()
    if interval is None:
        surface = [
            horizon for horizon in horizons if horizon.top == ground or horizon.top < ground < (horizon.bottom or 0)
        ]
        found = next(([horizon] for horizon in surface if _number(horizon, names) is not None), None)
        return (_number(found[0], names), found) if found else (None, surface)
    top, bottom = interval[0] + ground, interval[1] + ground
    layers = [
        (horizon.top, horizon.bottom, value)
        for horizon in horizons
        if horizon.bottom is not None and (value := _number(horizon, names)) is not None
    ]
    touching = [horizon for horizon in horizons if horizon.top < bottom and (horizon.bottom or 0) > top]
    return interval_value(layers, top, bottom, settings.depth_method), touching
