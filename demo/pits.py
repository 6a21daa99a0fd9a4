"""The true profiles of the synthetic survey, before anyone has written them down.

The coefficients in this module are invented. They give values that look like those of a real survey.
"""

from collections import Counter
from dataclasses import dataclass
from random import Random

import numpy as np

from soilbook.config.crs.frame import Floats
from soilbook.demo.landscape import EAST, NORTH, SOUTH, WEST, Landscape

TOWNS = (
    "Brezovik",
    "Dubrava",
    "Javorje",
    "Lipovac",
    "Orašac",
    "Šumice",
    "Jasenik",
    "Vrbica",
    "Čempresi",
    "Borje",
    "Grabovo",
    "Topolje",
)
LOCALITIES = (
    "Gornje polje",
    "Donje polje",
    "Do",
    "Rudine",
    "Kućište",
    "Lazi",
    "Pod gredom",
    "Vrtača",
    "Prisoje",
    "Osoje",
)
LABEL_SUFFIXES = ("", "p", "G", "M")
PITS_IN_SECTION = 60
SECTIONS_IN_TOWN = 4  # one in each quarter of the landscape
NEW_LOCALITY_CHANCE = 0.35  # from one pit to the next


@dataclass(frozen=True)
class TrueHorizon:
    """A horizon's depths in cm, and its true values by property."""

    top: int
    bottom: int
    values: dict[str, float]


@dataclass(frozen=True)
class Pit:
    """One profile as it was dug."""

    number: int  # unique in the survey, unlike the label
    batch: int  # pits that were analysed together, and stand together in both notebooks
    section: str | None  # of the topographic map; a pit without one gets no row in the coordinate table
    label: str
    location: str
    x: float
    y: float
    horizons: tuple[TrueHorizon, ...]


def dig_pits(count: int, landscape: Landscape, random: Random, *, unmapped: float) -> list[Pit]:
    """Digs batch after batch, and section after section. About the share `unmapped` of the batches name no section."""
    pits: list[Pit] = []
    dug_in_section: Counter[int] = Counter()
    batch = 0
    while len(pits) < count:
        batch += 1
        section_index = len(pits) // PITS_IN_SECTION
        town = _town(section_index)
        section = None if random.random() < unmapped else _section_name(section_index)
        room_in_section = PITS_IN_SECTION - dug_in_section[section_index]
        size = min(random.randint(4, 26), count - len(pits), room_in_section)

        x, y = _random_points(size, section_index, random)
        richness = 0.55 * landscape.fertility(x, y) - 0.35 * landscape.relief(x, y) + 0.3 * landscape.greenness(x, y)
        lime = landscape.lime(x, y)
        locality = random.choice(LOCALITIES)
        # Labels run on within a section. A batch that names no section counts from 1.
        first_label = dug_in_section[section_index] + 1 if section else 1
        suffix = random.choice(LABEL_SUFFIXES) if section else ""
        for index in range(size):
            if random.random() < NEW_LOCALITY_CHANCE:
                locality = random.choice(LOCALITIES)
            pit = Pit(
                number=len(pits),
                batch=batch,
                section=section,
                label=f"{first_label + index}{suffix}",
                location=f"{town}-{locality}",
                x=float(x[index]),
                y=float(y[index]),
                horizons=_horizons(random, richness=float(richness[index]), lime=float(lime[index])),
            )
            pits.append(pit)
        dug_in_section[section_index] += size
    return pits


def _town(section_index: int) -> str:
    return TOWNS[section_index // SECTIONS_IN_TOWN % len(TOWNS)]


def _section_name(section_index: int) -> str:
    """Such as "Dubrava 3". When all towns are used, they come round again with the sections 5 to 8, and so on."""
    completed_rounds = section_index // (SECTIONS_IN_TOWN * len(TOWNS))
    number = completed_rounds * SECTIONS_IN_TOWN + section_index % SECTIONS_IN_TOWN + 1
    return f"{_town(section_index)} {number}"


def _random_points(count: int, section_index: int, random: Random) -> tuple[Floats, Floats]:
    """The x and y of points in the section's quarter of the landscape."""
    column = section_index % 2
    row = section_index // 2 % 2
    x = np.array([WEST + (EAST - WEST) * (column + random.random()) / 2 for _ in range(count)])
    y = np.array([SOUTH + (NORTH - SOUTH) * (row + random.random()) / 2 for _ in range(count)])
    return x.round(1), y.round(1)


def _horizons(random: Random, *, richness: float, lime: float) -> tuple[TrueHorizon, ...]:
    """Nutrients and humus rise with `richness` and fall with depth. pH rises with `lime` and with depth."""
    surface_phosphorus = float(np.exp(1.4 + richness + random.gauss(0, 0.4)))
    surface_humus = float(np.exp(1.2 + 0.4 * richness + random.gauss(0, 0.3)))
    horizon_count = random.choice((1, 2, 2, 3, 3, 4))
    horizons = []
    top = 0
    for index in range(horizon_count):
        bottom = top + _thickness(random, is_surface=index == 0)
        ph = 6.5 + 0.7 * lime + 0.15 * index + random.gauss(0, 0.3)
        ph = round(min(max(ph, 4.2), 8.6), 2)
        coarse_sand = round(random.uniform(2, 22), 1)
        silt = round(random.uniform(15, 38), 1)
        clay = round(random.uniform(8, 34), 1)
        values = {
            "ph_h2o": ph,
            "ph_kcl": round(ph - random.uniform(0.6, 1.2), 2),
            "caco3_pct": round(max(ph - 7, 0) * random.uniform(4, 16), 2),
            "humus_pct": round(surface_humus * 0.55**index, 2),
            "humus_character": 1 + sum(ph > limit for limit in (5.3, 6, 6.7)),  # from 1, acid, to 4, neutral
            "p2o5_mg_100g": max(round(surface_phosphorus * 0.6**index, 1), 0.1),
            "k2o_mg_100g": round(random.lognormvariate(2.7 + 0.3 * richness, 0.35), 1),
            "skeleton_pct": round(random.uniform(0, 40), 1),
            "coarse_sand_pct": coarse_sand,
            "fine_sand_pct": round(100 - coarse_sand - silt - clay, 1),
            "silt_pct": silt,
            "clay_pct": clay,
            "darcy_cm_s": float(f"{random.uniform(1, 9.9):.2f}e-{random.randint(3, 6)}"),
        }
        horizons.append(TrueHorizon(top, bottom, values))
        top = bottom
    return tuple(horizons)


def _thickness(random: Random, *, is_surface: bool) -> int:
    """In cm. Surveyors favour round numbers, so half of the horizons have one."""
    if random.random() < 0.5:
        return random.choice((10, 15, 20, 20, 25, 30))
    thinnest = 2 if is_surface else 8
    return random.randint(thinnest, 38)
