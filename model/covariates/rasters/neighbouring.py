"""Decides which rasters are parts of one layer: those that have similar names and lie beside each other."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import combinations
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from rasterio.coords import BoundingBox
from rasterio.warp import transform_bounds

from soilbook.config.crs.frame import WGS84
from soilbook.config.landsat_names import Scene
from soilbook.model.covariates.rasters.files import RasterBand
from soilbook.model.covariates.rasters.scan import ScannedBand

T = TypeVar("T")

# Two rasters show the same place, and so are different layers, if they overlap by more than these shares.
MAX_BOX_OVERLAP = 0.75  # of the smaller bounding box
MAX_BOX_OVERLAP_IF_COMPLETE = 0.25  # the same, where each has data all over the area
MAX_SCENE_OVERLAP = 0.9  # of the union of two scenes' footprints
MIN_FOOTPRINT_OVERLAP = 0.25  # of the smaller footprint; below this, overlapping boxes are mere padding

# These are added to the distance between two names, which runs from 0 to 1.
OTHER_FOLDER = 0.1
OTHER_FOLDER_AND_NO_SUBJECT = 1
OTHER_SUBJECT = 2

_TILE_CODE = re.compile(r"(?<![a-z0-9])t?\d\d[c-x][a-z]{2}(?![a-z0-9])")  # as Sentinel-2's T34TEM
# A band's name such as B04 or swir1, or else a run of letters or of digits
_WORD = re.compile(r"(?<![^\W_])b(?:and)?_?\d+a?|(?:swir|sw)_?[12]|[^\W\d_]+|\d+")
# The words by which a file's name tells its position in a mosaic
_POSITION = re.compile(
    r"\d+|[a-z]|[ns][ew]|[ul][lr]|(north|south)?(east|west)?(ern)?|left|right|top|bottom|upper|lower|middle|centre"
    r"|center|tile|part|sheet|row|col|zone|utm|lat|lon"
)
_YEAR = re.compile(r"(?<![^\W_])(?:19[5-9]\d|20[0-3]\d)(?![^\W_])")


@dataclass(frozen=True)
class _FileTraits:
    """What decides whether a file is part of the same mosaic as another."""

    band: RasterBand  # the file's first
    contents: tuple[tuple[str, int], ...]  # each band's variable and number
    words: tuple[str, ...]  # of its name
    subject: tuple[str, ...]  # those words that do not tell a position
    years: frozenset[str]  # in its name
    box: BoundingBox  # in degrees
    footprint: NDArray[np.bool_]

    @property
    def position_words(self) -> set[str]:
        return set(self.words) - set(self.subject)


def group_files(files: list[list[ScannedBand]]) -> list[list[int]]:
    """The indices of the files that make up each mosaic. Those with the most similar names are joined first."""
    traits = [_traits_of(bands) for bands in files]
    return _cluster(traits, distance=_name_distance, same_place=_show_same_place)


def group_scenes(scenes: list[Scene], footprints: list[NDArray[np.bool_]]) -> list[list[int]]:
    """The indices of the Landsat scenes that make up each mosaic. Those nearest in time are joined first."""

    def days_apart(one: int, other: int) -> float | None:
        if scenes[one].instrument != scenes[other].instrument or scenes[one].level != scenes[other].level:
            return None
        return abs((scenes[one].day - scenes[other].day).days)

    def same_place(one: int, other: int) -> bool:
        if scenes[one].day == scenes[other].day:
            return False
        intersection = (footprints[one] & footprints[other]).sum()
        union = (footprints[one] | footprints[other]).sum()
        return scenes[one].path_row == scenes[other].path_row or bool(intersection > MAX_SCENE_OVERLAP * union)

    return _cluster(range(len(scenes)), distance=days_apart, same_place=same_place)


def _cluster(
    rasters: Sequence[T], distance: Callable[[T, T], float | None], same_place: Callable[[T, T], bool]
) -> list[list[int]]:
    """Single-linkage clustering that never puts two rasters of the same place into one group.

    A distance of None means that the two are not joined directly.
    """
    pairs = []
    conflicts: list[set[int]] = [set() for _ in rasters]
    for one, other in combinations(range(len(rasters)), 2):
        if same_place(rasters[one], rasters[other]):
            conflicts[one].add(other)
            conflicts[other].add(one)
            continue
        pair_distance = distance(rasters[one], rasters[other])
        if pair_distance is not None:
            pairs.append((pair_distance, one, other))

    group_of = [{index} for index in range(len(rasters))]
    for _, one, other in sorted(pairs):
        if other in group_of[one] or any(conflicts[member] & group_of[other] for member in group_of[one]):
            continue
        joined = group_of[one] | group_of[other]
        for member in joined:
            group_of[member] = joined
    return [sorted(group) for index, group in enumerate(group_of) if index == min(group)]


def _traits_of(bands: list[ScannedBand]) -> _FileTraits:
    band = bands[0].band
    name = _TILE_CODE.sub("0", band.path.stem.lower())  # a number counts as a position
    words = tuple(_WORD.findall(name))
    west, south, east, north = band.bounds if band.is_geographic else transform_bounds(band.crs, WGS84, *band.bounds)
    if east <= west:  # the file lies across 180°
        east += 360
    return _FileTraits(
        band=band,
        contents=tuple((scanned.band.variable, scanned.band.index) for scanned in bands),
        words=words,
        subject=tuple(word for word in words if not _POSITION.fullmatch(word)),
        years=frozenset(_YEAR.findall(name)),
        box=BoundingBox(west, south, east, north),
        footprint=bands[0].footprint,
    )


def _name_distance(one: _FileTraits, other: _FileTraits) -> float | None:
    """How much two files' names differ, or None if the files are of different layers."""
    if one.contents != other.contents or (one.years and other.years and one.years != other.years):
        return None
    distance = 1 - SequenceMatcher(a=one.words, b=other.words).ratio()
    if one.band.path.parent != other.band.path.parent:
        if not one.subject and one.words != other.words:  # as in rain/1.tif and heat/2.tif
            return None
        distance += OTHER_FOLDER if one.subject else OTHER_FOLDER_AND_NO_SUBJECT
    if one.subject == other.subject:
        return distance

    # The parts may be named after places, as rain_skopje and rain_bitola are.
    is_stored_the_same = one.band.dtype == other.band.dtype and one.band.transform.a == other.band.transform.a
    shares_a_subject = not set(one.subject).isdisjoint(other.subject)
    if is_stored_the_same and shares_a_subject and one.position_words == other.position_words:
        return distance + OTHER_SUBJECT
    return None


def _show_same_place(one: _FileTraits, other: _FileTraits) -> bool:
    shared_footprint = (one.footprint & other.footprint).sum()
    if shared_footprint < MIN_FOOTPRINT_OVERLAP * min(one.footprint.sum(), other.footprint.sum()):
        return False  # parts of a mosaic that were padded to one extent with no data
    are_complete = one.footprint.all() and other.footprint.all()
    return _overlap(one.box, other.box) > (MAX_BOX_OVERLAP_IF_COMPLETE if are_complete else MAX_BOX_OVERLAP)


def _overlap(one: BoundingBox, other: BoundingBox) -> float:
    """The share of the smaller box that lies in the other. Their longitudes may differ by a whole turn."""
    width = max(min(one.right, other.right + turn) - max(one.left, other.left + turn) for turn in (-360, 0, 360))
    height = min(one.top, other.top) - max(one.bottom, other.bottom)
    if width <= 0 or height <= 0:
        return 0
    smaller_area = min((box.right - box.left) * (box.top - box.bottom) for box in (one, other))
    return width * height / smaller_area
