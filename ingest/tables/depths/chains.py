"""The arithmetic by which columns show that they hold depths: each layer starts where the one above it ends."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

Numbers = Sequence[float | None]  # one for each row
Layer = tuple[float, float]  # top and bottom

_TOLERANCE = 1e-6
_MIN_SOUND_SHARE = 0.85
_MIN_JOINED_SHARE = 0.6  # samples may leave gaps
_MIN_RISING_SHARE = 0.95
_MIN_FALLING_SHARE = 0.7
_MIN_RISES = 5  # fewer happen by chance


class Chain(NamedTuple):
    """How well a list of layers, in the order of their rows, makes profiles."""

    layers: int
    sound: int  # layers whose top is above their bottom
    at_surface: int  # sound layers whose top is 0
    steps: int  # layers that start deeper than the one before
    joins: int  # layers that touch the one before
    overlaps: int  # steps that start above the bottom before
    repeats: int  # layers that equal the one before
    only_counts: bool  # every layer is 1 thick, as with two columns that number the rows from 0 and from 1

    @property
    def is_sound(self) -> bool:
        return self.layers > 0 and self.sound >= _MIN_SOUND_SHARE * self.layers

    @property
    def is_joined(self) -> bool:
        return self.is_sound and self.joins >= max(1, _MIN_JOINED_SHARE * self.steps)

    @property
    def goes_downwards(self) -> bool:
        """Whether the layers follow each other down profiles, with or without gaps."""
        return self.is_sound and self.steps > 0 and self.overlaps <= (1 - _MIN_SOUND_SHARE) * self.steps


def measure_chain(tops: Numbers, bottoms: Numbers) -> Chain:
    layers = [(top, bottom) for top, bottom in zip(tops, bottoms) if top is not None and bottom is not None]
    sound = [(top, bottom) for top, bottom in layers if top < bottom]
    pairs = list(pairwise(sound))
    steps = [(upper, lower) for upper, lower in pairs if lower[0] > upper[0]]
    return Chain(
        layers=len(layers),
        sound=len(sound),
        at_surface=sum(_are_equal(top, 0) for top, _ in sound),
        steps=len(steps),
        joins=sum(_touch(one, other) for one, other in pairs),
        overlaps=sum(lower[0] < upper[1] - _TOLERANCE for upper, lower in steps),
        repeats=sum(one == other for one, other in pairs),
        only_counts=all(bottom - top == 1 for top, bottom in sound),
    )


def _are_equal(one: float, other: float) -> bool:
    return abs(one - other) < _TOLERANCE


def _touch(one: Layer, other: Layer) -> bool:
    """Either may be the upper one, since some tables list a profile from its base."""
    return _are_equal(one[1], other[0]) or _are_equal(one[0], other[1])


def negated(numbers: Numbers) -> list[float | None]:
    return [None if number is None else -number for number in numbers]


def shifted(numbers: Numbers, thicknesses: Numbers, share: float) -> list[float | None]:
    """Each number plus this share of its row's thickness."""
    return [
        None if number is None or thickness is None else number + share * thickness
        for number, thickness in zip(numbers, thicknesses)
    ]


def are_heights(numbers: Numbers) -> bool:
    """Whether a column is mainly negative. Litter is thin, so it does not tip the sum either way."""
    return sum(number for number in numbers if number is not None) < 0


def rising_profiles(numbers: Numbers, key: Sequence[Hashable]) -> list[list[float]]:
    """The numbers under each name of the key, if they rise under one name and fall back at the next. Else empty."""
    profiles: list[list[float]] = []
    name_above: Hashable = object()
    for number, name in zip(numbers, key):
        if number is not None:
            if name != name_above:
                profiles.append([])
            profiles[-1].append(number)
            name_above = name
    rises = [upper < lower for profile in profiles for upper, lower in pairwise(profile)]
    falls = [following[0] <= profile[-1] for profile, following in pairwise(profiles)]
    if len(rises) < _MIN_RISES or sum(rises) < _MIN_RISING_SHARE * len(rises):
        return []
    return profiles if falls and sum(falls) >= _MIN_FALLING_SHARE * len(falls) else []


def limits_around_middles(middles: Sequence[float]) -> list[float] | None:
    """The limits of layers that start at 0, leave no gaps and have these middles. None if there are no such layers.

    Almost any rising numbers give limits, but wrong ones make the layers thick and thin by turns.
    """
    limits = [0.0]
    for middle in middles:
        limits.append(round(2 * middle - limits[-1], 4))
    thicknesses = [bottom - top for top, bottom in pairwise(limits)]
    is_steady = all(lower >= upper / 2 for upper, lower in pairwise(thicknesses[:-1]))
    return limits if is_steady and min(thicknesses) > 0 else None


def look_like_middles(depths: Sequence[float]) -> bool:
    """Whether a profile's depths are like 5, 15, 25, or have halves that the limits lack, like 2.5, 10, 22.5."""
    limits = limits_around_middles(depths)
    if limits is None:
        return False
    first_thicknesses = {round(bottom - top, 4) for top, bottom in pairwise(limits[:4])}
    if len(depths) >= 3 and len(first_thicknesses) == 1:
        return True
    return depths[0] % 1 != 0 and not any(limit % 1 for limit in limits)
