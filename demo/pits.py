"""The true profiles of the synthetic survey."""

from dataclasses import dataclass
from random import Random

import numpy as np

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
FIELDS = ("Gornje polje", "Donje polje", "Do", "Rudine", "Kućište", "Lazi", "Pod gredom", "Vrtača", "Prisoje", "Osoje")
PITS_IN_SECTION = 60


@dataclass(frozen=True)
class TrueHorizon:
    top: int
    bottom: int
    values: dict[str, float]


@dataclass(frozen=True)
class Pit:
    number: int
    batch: int  # pits that were analysed together, and stand together in both notebooks
    section: str | None
    label: str
    location: str
    x: float
    y: float
    layers: tuple[TrueHorizon, ...]


def dig(count: int, landscape: Landscape, random: Random, unmapped: float) -> list[Pit]:
    """About the share `unmapped` of the batches belong to no section."""
    pits: list[Pit] = []
    last_label: dict[int, int] = {}
    batch = 0
    while len(pits) < count:
        sheet, batch = len(pits) // PITS_IN_SECTION, batch + 1
        town = TOWNS[sheet // 4 % len(TOWNS)]
        section = None if random.random() < unmapped else f"{town} {sheet % 4 + 1 + 4 * (sheet // (4 * len(TOWNS)))}"
        size = min(random.randint(4, 26), count - len(pits), PITS_IN_SECTION - len(pits) % PITS_IN_SECTION)
        x = np.array([WEST + (EAST - WEST) * (sheet % 2 + random.random()) / 2 for _ in range(size)]).round(1)
        y = np.array([SOUTH + (NORTH - SOUTH) * (sheet // 2 % 2 + random.random()) / 2 for _ in range(size)]).round(1)
        richness = 0.55 * landscape.fertility(x, y) - 0.35 * landscape.relief(x, y) + 0.3 * landscape.greenness(x, y)
        first, field = last_label.get(sheet, 0) if section else 0, random.choice(FIELDS)
        last_label[sheet] = last_label.get(sheet, 0) + size
        suffix = random.choice(("", "p", "G", "M")) if section else ""
        for index, (rich, lime) in enumerate(zip(richness.tolist(), landscape.lime(x, y).tolist())):
            field = random.choice(FIELDS) if random.random() < 0.35 else field
            layers = _layers(random, rich, lime)
            pits.append(
                Pit(
                    len(pits),
                    batch,
                    section,
                    f"{first + index + 1}{suffix}",
                    f"{town}-{field}",
                    float(x[index]),
                    float(y[index]),
                    layers,
                )
            )
    return pits


def _layers(random: Random, richness: float, lime: float) -> tuple[TrueHorizon, ...]:
    layers, top = [], 0
    phosphorus, humus = (
        np.exp(1.4 + richness + random.gauss(0, 0.4)),
        np.exp(1.2 + 0.4 * richness + random.gauss(0, 0.3)),
    )
    for depth in range(random.choice((1, 2, 2, 3, 3, 4))):
        thickness = (
            random.choice((10, 15, 20, 20, 25, 30))
            if random.random() < 0.5
            else random.randint(2 if depth == 0 else 8, 38)
        )
        ph = round(min(max(6.5 + 0.7 * lime + 0.15 * depth + random.gauss(0, 0.3), 4.2), 8.6), 2)
        coarse, silt, clay = (round(random.uniform(low, high), 1) for low, high in ((2, 22), (15, 38), (8, 34)))
        values = {
            "ph_h2o": ph,
            "ph_kcl": round(ph - random.uniform(0.6, 1.2), 2),
            "caco3_pct": round(max(ph - 7, 0) * random.uniform(4, 16), 2),
            "humus_pct": round(float(humus) * 0.55**depth, 2),
            "humus_character": 1 + (ph > 5.3) + (ph > 6) + (ph > 6.7),
            "p2o5_mg_100g": max(round(float(phosphorus) * 0.6**depth, 1), 0.1),
            "k2o_mg_100g": round(random.lognormvariate(2.7 + 0.3 * richness, 0.35), 1),
            "skeleton_pct": round(random.uniform(0, 40), 1),
            "coarse_sand_pct": coarse,
            "fine_sand_pct": round(100 - coarse - silt - clay, 1),
            "silt_pct": silt,
            "clay_pct": clay,
            "darcy_cm_s": float(f"{random.uniform(1, 9.9):.2f}e-{random.randint(3, 6)}"),
        }
        layers.append(TrueHorizon(top, top + thickness, values))
        top += thickness
    return tuple(layers)
