"""Draws a small random survey, in the units of the database."""

from itertools import accumulate, pairwise
from typing import NamedTuple

# The least and the greatest value of each property, and its decimals. Every quantity that has units is among them.
PROPERTIES = {
    "ph_h2o": (4.5, 8.2, 1),
    "clay_pct": (8, 55, 1),
    "total_n_pct": (0.05, 0.45, 2),
    "cec_cmol_kg": (6, 40, 1),
    "ec_ds_m": (0.1, 3, 2),
    "bulk_density_g_cm3": (1, 1.6, 2),
    "porosity_pct": (38, 60, 0),
    "darcy_cm_s": (0.0002, 0.005, 4),
}
LABEL_PATTERNS = ("P{}", "{}", "10{}", "K-{}", "BG{:02}", "{}a", "MR {}")
SHARE_NOT_MEASURED = 0.08


class Horizon(NamedTuple):
    """One layer of a profile, with its depths in cm."""

    label: str
    top: int
    bottom: int
    values: dict[str, float]


def random_survey(random, properties, *, has_fixed_depths):
    """The profiles, each a list of horizons. With `has_fixed_depths`, all are cut at the same depths."""
    pattern = random.choice(LABEL_PATTERNS)
    numbers = sorted(random.sample(range(1, 40), random.randint(3, 6)))
    fixed_limits = _random_limits(random)
    profiles = []
    for number in numbers:
        limits = fixed_limits if has_fixed_depths else _random_limits(random)
        limits = limits[: random.randint(2, 7) if profiles else None]  # some pits are shallower
        label = pattern.format(number)
        profiles.append(
            [Horizon(label, *interval, _random_values(random, properties)) for interval in pairwise(limits)]
        )
    return profiles


def _random_limits(random):
    thicknesses = random.choices((5, 8, 10, 12, 15, 20, 25, 30, 40), k=random.randint(2, 4))
    return [0, *accumulate(thicknesses)]


def _random_values(random, properties):
    """The first property is always measured, so that no horizon is empty."""
    return {
        name: round(random.uniform(least, greatest), decimals)
        for name, (least, greatest, decimals) in PROPERTIES.items()
        if name == properties[0] or (name in properties and random.random() > SHARE_NOT_MEASURED)
    }
