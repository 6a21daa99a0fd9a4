"""The handwritten notebooks of the synthetic survey: which lines stand on which page."""

from dataclasses import dataclass, replace
from itertools import groupby
from random import Random

from soilbook.demo.pits import Pit, TrueHorizon

LINES_ON_PAGE = 24
PROPERTIES = {
    "C": ("ph_h2o", "ph_kcl", "caco3_pct", "humus_pct", "humus_character", "p2o5_mg_100g", "k2o_mg_100g"),
    "MP": ("skeleton_pct", "coarse_sand_pct", "fine_sand_pct", "silt_pct", "clay_pct", "darcy_cm_s"),
}


@dataclass(frozen=True)
class Line:
    pit: Pit  # as this notebook has it
    layer: TrueHorizon
    lab_number: int
    starts_profile: bool
    starts_section: bool


def write_up(pits: list[Pit], kind: str, random: Random, damage: float) -> list[list[Line]]:
    """One notebook's pages. In the MP notebook, the share `damage` of labels, of depths and of locations is wrong."""
    batches = [list(batch) for _, batch in groupby(pits, key=lambda pit: pit.batch)]
    random.shuffle(batches)
    lines: list[Line] = []
    # No marker ends a section, so the profiles that have none come first.
    for batch in sorted(batches, key=lambda batch: batch[0].section is not None):
        present = [pit for pit in batch if random.random() > (0.05 if kind == "MP" else 0.02)]
        for position, pit in enumerate(present):
            pit = _damaged(pit, random, damage) if kind == "MP" else pit
            layers = pit.layers[:-1] if len(pit.layers) > 1 and random.random() < 0.06 else pit.layers
            for index, layer in enumerate(layers):
                lines.append(
                    Line(
                        pit,
                        layer,
                        len(lines) + (1 if kind == "MP" else 1201),
                        index == 0,
                        index == position == 0 and pit.section is not None,
                    )
                )
    return [lines[start : start + LINES_ON_PAGE] for start in range(0, len(lines), LINES_ON_PAGE)]


def _damaged(pit: Pit, random: Random, damage: float) -> Pit:
    if random.random() < damage:
        digits = pit.label.rstrip("pGM")
        pit = replace(pit, label=f"{int(digits) + random.choice((1, 2, 3, 10, 50))}{pit.label[len(digits) :]}")
    if random.random() < damage:
        at = random.randrange(len(pit.layers))
        layer = replace(
            pit.layers[at], bottom=max(pit.layers[at].bottom - random.randint(1, 4), pit.layers[at].top + 1)
        )
        pit = replace(pit, layers=(*pit.layers[:at], layer, *pit.layers[at + 1 :]))
    if random.random() < damage:
        at = random.randrange(len(pit.location))
        pit = replace(pit, location=pit.location[:at] + pit.location[at + 1 :])
    return pit
