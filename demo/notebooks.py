"""The handwritten notebooks of the synthetic survey: which lines stand on which page."""

from dataclasses import dataclass, replace
from itertools import groupby
from random import Random

from soilbook.demo.pits import LABEL_SUFFIXES, Pit, TrueHorizon

LINES_ON_PAGE = 24
# By the notebook's kind
PROPERTIES = {
    "C": ("ph_h2o", "ph_kcl", "caco3_pct", "humus_pct", "humus_character", "p2o5_mg_100g", "k2o_mg_100g"),
    "MP": ("skeleton_pct", "coarse_sand_pct", "fine_sand_pct", "silt_pct", "clay_pct", "darcy_cm_s"),
}
FIRST_LAB_NUMBER = {"C": 1201, "MP": 1}
MISSING_PIT_CHANCE = {"C": 0.02, "MP": 0.05}

MISSING_LAST_HORIZON_CHANCE = 0.06
# How each rank of the humus character is spelled: in full, and then abbreviated
HUMUS_CHARACTERS = {
    1: ("kiseo",),
    2: ("slabo kiseo", "sl. kiseo"),
    3: ("vrlo slabo kiseo", "v. sl. kiseo"),
    4: ("neutralan", "neutr."),
}


@dataclass(frozen=True)
class NotebookLine:
    """One handwritten line: the analysis of one horizon."""

    pit: Pit  # as this notebook has it
    layer: TrueHorizon
    lab_number: int
    starts_profile: bool
    starts_section: bool


Pages = dict[int, list[NotebookLine]]  # by page number, from 1


def write_notebook(pits: list[Pit], kind: str, random: Random, *, damage: float) -> Pages:
    """In the MP notebook, the share `damage` of the labels, of the depths and of the locations is wrong."""
    batches = [list(batch) for _, batch in groupby(pits, key=lambda pit: pit.batch)]
    random.shuffle(batches)
    # No marker ends a section, so the profiles that have none come first.
    batches.sort(key=lambda batch: batch[0].section is not None)

    lines: list[NotebookLine] = []
    for batch in batches:
        analysed_pits = [pit for pit in batch if random.random() > MISSING_PIT_CHANCE[kind]]
        for pit_index, true_pit in enumerate(analysed_pits):
            pit = _with_copying_errors(true_pit, random, damage) if kind == "MP" else true_pit
            for horizon_index, horizon in enumerate(_analysed_horizons(pit, random)):
                starts_profile = horizon_index == 0
                line = NotebookLine(
                    pit=pit,
                    layer=horizon,
                    lab_number=FIRST_LAB_NUMBER[kind] + len(lines),
                    starts_profile=starts_profile,
                    starts_section=starts_profile and pit_index == 0 and pit.section is not None,
                )
                lines.append(line)

    page_starts = range(0, len(lines), LINES_ON_PAGE)
    return {page: lines[start : start + LINES_ON_PAGE] for page, start in enumerate(page_starts, start=1)}


def _analysed_horizons(pit: Pit, random: Random) -> tuple[TrueHorizon, ...]:
    if len(pit.horizons) > 1 and random.random() < MISSING_LAST_HORIZON_CHANCE:
        return pit.horizons[:-1]
    return pit.horizons


def _with_copying_errors(pit: Pit, random: Random, chance: float) -> Pit:
    if random.random() < chance:
        pit = _with_wrong_label(pit, random)
    if random.random() < chance:
        pit = _with_wrong_depth(pit, random)
    if random.random() < chance:
        pit = _with_misspelt_location(pit, random)
    return pit


def _with_wrong_label(pit: Pit, random: Random) -> Pit:
    digits = pit.label.rstrip("".join(LABEL_SUFFIXES))
    suffix = pit.label.removeprefix(digits)
    wrong_number = int(digits) + random.choice((1, 2, 3, 10, 50))
    return replace(pit, label=f"{wrong_number}{suffix}")


def _with_wrong_depth(pit: Pit, random: Random) -> Pit:
    """One horizon ends a few cm too high."""
    horizons = list(pit.horizons)
    index = random.randrange(len(horizons))
    horizon = horizons[index]
    wrong_bottom = max(horizon.bottom - random.randint(1, 4), horizon.top + 1)
    horizons[index] = replace(horizon, bottom=wrong_bottom)
    return replace(pit, horizons=tuple(horizons))


def _with_misspelt_location(pit: Pit, random: Random) -> Pit:
    """One letter is left out."""
    index = random.randrange(len(pit.location))
    return replace(pit, location=pit.location[:index] + pit.location[index + 1 :])
