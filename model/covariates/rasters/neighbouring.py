"""Decides which rasters are parts of one layer: those that are named alike and lie beside each other."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import combinations
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from rasterio.warp import transform_bounds

from soilbook.config.crs.frame import WGS84
from soilbook.config.landsat_names import Scene
from soilbook.model.covariates.rasters.files import RasterBand
from soilbook.model.covariates.rasters.scan import ScannedBand

T = TypeVar("T")
SAME_PLACE = 0.75  # of the smaller raster's extent; tiles overlap by less
_TILE_CODE = re.compile(r"(?<![a-z0-9])t?\d\d[c-x][a-z]{2}(?![a-z0-9])")  # as Sentinel-2's T34TEM
_WORD = re.compile(r"(?<![^\W_])b(?:and)?_?\d+a?|(?:swir|sw)_?[12]|[^\W\d_]+|\d+")
_POSITION = re.compile(
    r"\d+|[a-z]|[ns][ew]|[ul][lr]|(north|south)?(east|west)?(ern)?|left|right|top|bottom|upper|lower|middle|centre"
    r"|center|tile|part|sheet|row|col|zone|utm|lat|lon"
)
_YEAR = re.compile(r"(?<![^\W_])(?:19[5-9]\d|20[0-3]\d)(?![^\W_])")


@dataclass(frozen=True)
class Tiling:
    """What decides whether a file is a tile of another file's layer."""

    band: RasterBand  # the file's first
    contents: tuple[tuple[str, int], ...]  # each band's variable and number
    words: tuple[str, ...]  # of its name
    subject: tuple[str, ...]  # those words that do not tell a position
    years: frozenset[str]
    box: tuple[float, float, float, float]  # in degrees
    covers: NDArray[np.bool_]


def tiles_of_layers(files: list[list[ScannedBand]]) -> list[list[int]]:
    """The numbers of the files that make up each layer."""
    tilings = [_tiling(bands) for bands in files]
    return _join(tilings, _name_distance, _same_place)


def neighbouring_scenes(scenes: list[Scene], covers: list[NDArray[np.bool_]]) -> list[list[int]]:
    """The numbers of the scenes that make up each mosaic. Those nearest in time are joined first."""

    def days_apart(one: int, other: int) -> float | None:
        if (scenes[one].instrument, scenes[one].level) != (scenes[other].instrument, scenes[other].level):
            return None
        return abs((scenes[one].day - scenes[other].day).days)

    def same_place(one: int, other: int) -> bool:
        if scenes[one].day == scenes[other].day:
            return False
        both, either = (covers[one] & covers[other]).sum(), (covers[one] | covers[other]).sum()
        return scenes[one].path_row == scenes[other].path_row or bool(both > 0.9 * either)

    return _join(range(len(scenes)), days_apart, same_place)


def _join(
    items: Sequence[T], distance: Callable[[T, T], float | None], same_place: Callable[[T, T], bool]
) -> list[list[int]]:
    """Joins the nearest pairs first, and never puts two items of the same place into one group."""
    pairs = []
    rivals: list[set[int]] = [set() for _ in items]
    for one, other in combinations(range(len(items)), 2):
        if same_place(items[one], items[other]):
            rivals[one].add(other)
            rivals[other].add(one)
        elif (apart := distance(items[one], items[other])) is not None:
            pairs.append((apart, one, other))
    group_of = [{number} for number in range(len(items))]
    for _, one, other in sorted(pairs):
        if other not in group_of[one] and not any(rivals[member] & group_of[other] for member in group_of[one]):
            joined = group_of[one] | group_of[other]
            for member in joined:
                group_of[member] = joined
    return [sorted(group) for number, group in enumerate(group_of) if number == min(group)]


def _tiling(bands: list[ScannedBand]) -> Tiling:
    band = bands[0].band
    name = _TILE_CODE.sub("0", band.path.stem.lower())
    words = tuple(_WORD.findall(name))
    west, south, east, north = band.bounds if band.is_geographic else transform_bounds(band.crs, WGS84, *band.bounds)
    return Tiling(
        band=band,
        contents=tuple((scanned.band.variable, scanned.band.index) for scanned in bands),
        words=words,
        subject=tuple(word for word in words if not _POSITION.fullmatch(word)),
        years=frozenset(_YEAR.findall(name)),
        box=(west, south, east if east > west else east + 360, north),
        covers=bands[0].covers,
    )


def _name_distance(one: Tiling, other: Tiling) -> float | None:
    """How unlike two names are, or None if they are of different layers."""
    if one.contents != other.contents or (one.years and other.years and one.years != other.years):
        return None
    distance = 1 - SequenceMatcher(None, one.words, other.words).ratio()
    if one.band.path.parent != other.band.path.parent:
        if not one.subject and one.words != other.words:  # as in rain/1.tif and heat/2.tif
            return None
        distance += 0.1 if one.subject else 1
    if one.subject == other.subject:
        return distance
    # Tiles may be named after places, as rain_skopje and rain_bitola are.
    same_position = set(one.words) - set(one.subject) == set(other.words) - set(other.subject)
    same_kind = (one.band.dtype, one.band.transform.a) == (other.band.dtype, other.band.transform.a)
    if same_position and same_kind and set(one.subject) & set(other.subject):
        return distance + 2
    return None


def _same_place(one: Tiling, other: Tiling) -> bool:
    a, b = one.box, other.box
    width = max(min(a[2], b[2] + turn) - max(a[0], b[0] + turn) for turn in (-360, 0, 360))
    height = min(a[3], b[3]) - max(a[1], b[1])
    if width <= 0 or height <= 0:
        return False
    overlap = width * height / min((box[2] - box[0]) * (box[3] - box[1]) for box in (a, b))
    if (one.covers & other.covers).sum() < 0.25 * min(one.covers.sum(), other.covers.sum()):
        return False  # tiles that were padded to one extent with no data
    return overlap > SAME_PLACE or (overlap > 0.25 and bool(one.covers.all() and other.covers.all()))
