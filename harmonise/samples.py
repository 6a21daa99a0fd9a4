"""Takes from each placed profile the one value that a map asks for."""

import re
from collections import Counter

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Map
from soilbook.config.spelling import by_shape
from soilbook.db.records import Horizon, Profile, Sample, Samples, Survey
from soilbook.harmonise.intervals import interval_value

RULES = {
    "<": 'Typed with "<": taken as half the limit',
    ">": 'Typed with ">": taken as the limit',
    "trace": "Traces or not detected, with no number: left out",
}
_LITTER = re.compile(r"\d?(?:O(?!x)|L[FfHhv\d]*$|A[0oO]+$|F[Hh]?$)")


def select_samples(survey: Survey, wanted: Map, vocabulary: Vocabulary) -> Samples:
    present = {name for profile in survey.profiles for horizon in profile.horizons for name in horizon.values}
    names = [name for name in sorted(present) if name.lower() == wanted.property.lower()]
    if not names:
        hint = (
            "No horizon has a value for it."
            if wanted.property in vocabulary.properties
            else did_you_mean(wanted.property, present)
        )
        raise SoilbookError(f'The property "{wanted.property}" in [[maps]] is in none of the sources. {hint}')
    field = vocabulary.field(names[0])
    if field.type == "text":
        raise SoilbookError(f'The property "{wanted.property}" in [[maps]] holds names, not numbers; map another.')
    counts: Counter[str] = Counter(
        dict.fromkeys(("Profiles with a value at this depth", "Without coordinates: left out", *RULES.values()), 0)
    )
    items = []
    for profile in survey.profiles:
        value, horizons = _value(profile, names, wanted)
        origins = [(horizon.origins[name], name) for horizon in horizons for name in names if name in horizon.origins]
        qualifiers = {row.cells[name].qualifier for row, name in origins}
        if value is None:
            counts[RULES["trace"]] += not qualifiers.isdisjoint(("trace", "not detected"))
            continue
        counts["Profiles with a value at this depth"] += 1
        if profile.x is None or profile.y is None:
            counts["Without coordinates: left out"] += 1
        elif wanted.years and not wanted.years[0] <= (profile.year or -1) <= wanted.years[1]:
            counts["Sampled in another year, or in an unknown one: left out"] += 1
        else:
            counts.update(RULES[sign] for sign in "<>" if sign in qualifiers)
            place = origins[0][0].place(origins[0][1]) if origins else profile.first.place()
            items.append(Sample(profile.x, profile.y, min(value, field.possible[1]), profile.id, profile.label, place))
    return Samples(sorted(items, key=lambda sample: (sample.x, sample.y, sample.value)), dict(counts), field)


def _number(horizon: Horizon, names: list[str]) -> float | None:
    for name in names:
        if isinstance(value := horizon.values.get(name), float):
            row = horizon.origins.get(name)
            return value / 2 if row and row.cells[name].qualifier == "<" else value
    return None


def _value(profile: Profile, names: list[str], wanted: Map) -> tuple[float | None, list[Horizon]]:
    """The value, and the horizons that it comes from. Without the litter, depth counts from under it."""
    horizons, ground = profile.horizons, 0.0
    if wanted.skip_litter:
        litter = [horizon for horizon in horizons if _LITTER.match(by_shape(str(horizon.values.get("horizon") or "")))]
        horizons = [horizon for horizon in horizons if horizon not in litter]
        for horizon in litter:
            ground = max(ground, horizon.bottom or 0) if horizon.top <= ground else ground
    interval = wanted.interval()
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
    return interval_value(layers, top, bottom, wanted.depth_method), touching
