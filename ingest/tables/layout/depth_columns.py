"""Recognises depths by their values alone, so that a table is found although none of its headers is known."""

from itertools import pairwise

from soilbook.config.lexicon import Vocabulary
from soilbook.ingest.cells.depths import FROM_DATE, parse_depth
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, cell_at

_MIN_RANGE_SHARE = 0.8
_MIN_CHAINED_SHARE = 0.4  # of the steps from row to row; the others lead from one profile to the next
_MIN_CHAINED_STEPS = 2
_MAX_DEPTH = 3000
_MAX_FIRST_TOP = 10

_Limits = tuple[float, float]


def find_depth_columns(rows: list[list[Cell]], vocabulary: Vocabulary) -> dict[int, str]:
    """By position, a column of ranges as "depth", or else two neighbouring ones as "top_cm" and "bottom_cm"."""
    width = max(map(len, rows), default=0)
    columns = [[cell_at(cells, position) for cells in rows] for position in range(width)]
    for position, cells in enumerate(columns):
        if holds_depth_ranges(cells, vocabulary):
            return {position: "depth"}
    for position, (tops, bottoms) in enumerate(pairwise(columns)):
        if _are_chained(_limits(tops, bottoms, vocabulary)):
            return {position: "top_cm", position + 1: "bottom_cm"}
    return {}


def holds_depth_ranges(cells: list[Cell], vocabulary: Vocabulary) -> bool:
    """Whether the cells are ranges that start at the surface. Labels such as "1-2" and true dates do not."""
    words = words_of(vocabulary)
    depths = [parse_depth(cell, words) for cell in cells if cell is not None]
    ranges = [depth for depth in depths if depth and depth.bottom is not None and depth.top < depth.bottom]
    has_surface = any(depth.top == 0 and depth.interpretation != FROM_DATE for depth in ranges)
    return has_surface and len(ranges) >= _MIN_RANGE_SHARE * len(depths)


def _limits(tops: list[Cell], bottoms: list[Cell], vocabulary: Vocabulary) -> list[_Limits]:
    words = words_of(vocabulary)
    pairs = [(parse_depth(top, words), parse_depth(bottom, words)) for top, bottom in zip(tops, bottoms)]
    return [(top.top, bottom.top) for top, bottom in pairs if top and bottom]


def _are_chained(limits: list[_Limits]) -> bool:
    """Whether horizons start where the one above ends."""
    chained_steps = sum(upper[1] == lower[0] and upper[0] < upper[1] for upper, lower in pairwise(limits))
    if chained_steps < max(_MIN_CHAINED_STEPS, _MIN_CHAINED_SHARE * (len(limits) - 1)):
        return False
    tops = [top for top, _ in limits]
    is_running_number = all(bottom - top == 1 for top, bottom in limits) and min(tops) > 0
    return min(tops) <= _MAX_FIRST_TOP and max(tops) <= _MAX_DEPTH and not is_running_number
