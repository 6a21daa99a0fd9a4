"""Tells datums apart, and finds the shifts that lead from one of them to WGS 84."""

import re
import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from pyproj._crs import AreaOfUse  # the name under which pyproj's type stubs know it
from pyproj.crs import CoordinateOperation, Datum, Ellipsoid
from pyproj.exceptions import CRSError
from pyproj.transformer import TransformerGroup

from soilbook.config.crs.helmert import (
    Floats,
    Shift,
    as_matrix,
    geocentric,
    ground_distance,
    lattice,
    moved,
    read_pipeline,
)
from soilbook.config.errors import SoilbookError

WGS84 = "EPSG:4326"
NO_SHIFT = (0.0, 0.0, 0.0)
LIKE_WGS84_M = 5  # ETRS89, NAD83, GDA94 and other modern datums lie closer to WGS 84 than this
LARGEST_SCALE_PPM = 10_000
SAME_PLACE_M = 25  # two shifts for one old datum often differ by this much
# EPSG once had one datum for Austria and Yugoslavia, and files from the Balkans still carry its name.
SYNONYMS = {"militargeographischeinstitut": "mgi1901"}
NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"


@dataclass(frozen=True)
class KnownShift:
    """A way from a datum to WGS 84 that PROJ's database holds."""

    name: str
    shift: Shift
    area: AreaOfUse
    accuracy_m: float  # infinite where it is not stated
    is_chain: bool  # it leads through a third datum


def covers(area: AreaOfUse, lon: Floats, lat: Floats) -> NDArray[np.bool_]:
    """Which places lie in an area, which may cross 180°."""
    width = area.east - area.west + (360 if area.east < area.west else 0)
    with np.errstate(invalid="ignore"):
        return ((lon - area.west) % 360 <= width) & (lat >= area.south) & (lat <= area.north)


def horizontal(crs: CRS) -> CRS:
    """The CRS without its heights, and without a shift that is bound to it."""
    if crs.is_bound and crs.source_crs:
        return horizontal(crs.source_crs)
    return horizontal(crs.sub_crs_list[0]) if crs.is_compound else crs


def same_ellipsoid(one: CRS, other: CRS) -> bool:
    first, second = one.ellipsoid, other.ellipsoid
    if first is None or second is None:
        return False
    return (
        abs(first.semi_major_metre - second.semi_major_metre) < 0.1
        and abs(first.semi_minor_metre - second.semi_minor_metre) < 0.1
    )


def _datum_name(crs: CRS) -> str:
    datum = horizontal(crs).datum
    return datum.name if datum else ""


def _family(name: str) -> str:
    """What a datum's name shares with its variants, such as those on the meridians of Paris and Ferro."""
    letters = re.sub(r"[\W_]", "", re.sub(r"\(.*?\)|ensemble$", "", name.lower()))
    return SYNONYMS.get(letters, letters)


def same_datum(one: CRS, other: CRS) -> bool:
    return same_ellipsoid(one, other) and _family(_datum_name(one)) == _family(_datum_name(other))


def has_named_datum(crs: CRS) -> bool:
    """Whether PROJ knows the datum. A PROJ string, and many a raster, give only an ellipsoid."""
    return _is_known_datum(_datum_name(crs))


@cache
def _is_known_datum(name: str) -> bool:
    if not name or name.lower().startswith(("unknown", "not specified", "not_specified", "d_unknown")):
        return False
    try:
        return _family(Datum.from_name(name).name) == _family(name)
    except CRSError:
        return False


def _ellipsoid(crs: CRS) -> Ellipsoid:
    if crs.ellipsoid is None:
        raise SoilbookError(f'The crs "{crs.name}" is not tied to the Earth; write an EPSG code such as "EPSG:8678".')
    return crs.ellipsoid


def known_shifts(crs: CRS) -> tuple[KnownShift, ...]:
    """Those that need no grid file, in PROJ's order of preference."""
    geodetic = horizontal(crs).geodetic_crs
    return _known_shifts(geodetic.to_wkt()) if geodetic else ()


@cache
def _known_shifts(geodetic_wkt: str) -> tuple[KnownShift, ...]:
    geodetic = CRS(geodetic_wkt)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about grids that are not installed
        transformers = TransformerGroup(geodetic, WGS84, always_xy=True, allow_ballpark=False).transformers
    found = []
    for transformer in transformers:
        area = transformer.area_of_use
        shift = read_pipeline(transformer.definition, geodetic, geocentric(_ellipsoid(geodetic), *lattice(area)))
        if area is None or shift is None:
            continue
        names = [step.name for step in transformer.operations or () if step.towgs84]
        found.append(
            KnownShift(
                name=" + ".join(names) or transformer.description,
                shift=shift,
                area=area,
                accuracy_m=transformer.accuracy if transformer.accuracy >= 0 else np.inf,
                is_chain=len(names) > 1,
            )
        )
    return tuple(found)


def shifts_apart(crs: CRS, one: Shift, other: Shift, lon: float, lat: float) -> float:
    """Metres between where two shifts put one place on the datum of `crs`."""
    place = geocentric(_ellipsoid(crs), lon, lat)
    return float(ground_distance(moved(as_matrix(one), place), moved(as_matrix(other), place))[0])


def middle_of(area: AreaOfUse | None) -> tuple[float, float]:
    lon, lat = lattice(area)
    return float(lon[4]), float(lat[4])


def is_wgs84_like(crs: CRS) -> bool:
    """Whether no shift is needed. The ellipsoid cannot tell: GGRS87 shares GRS 80 with ETRS89, and lies 300 m off."""
    wgs84 = CRS(WGS84)
    if not same_ellipsoid(crs, wgs84):
        return False
    if same_datum(crs, wgs84) or not has_named_datum(crs):
        return True
    return all(
        shifts_apart(crs, known.shift, NO_SHIFT, *middle_of(known.area)) < LIKE_WGS84_M
        for known in known_shifts(crs)[:1]
    )


def parse_shift(text: str, crs: CRS) -> Shift:
    """The Helmert parameters, as `+towgs84` takes them, of an EPSG operation or of a list of numbers."""
    if numbers := re.fullmatch(rf"\s*(?:\+?towgs84\s*=)?((?:{NUMBER},){{2}}(?:(?:{NUMBER},){{4}})?{NUMBER})", text):
        typed = tuple(float(number) for number in numbers[1].split(","))
        if len(typed) == 7 and abs(typed[6]) > LARGEST_SCALE_PPM:
            raise SoilbookError(f'The last number of the datum_shift "{text}" must be a scale in parts per million.')
        return typed
    try:
        operation = CoordinateOperation.from_epsg(text.upper().removeprefix("EPSG:").strip())
        description = operation.to_json_dict()
        source, target = (CRS.from_json_dict(description[end]) for end in ("source_crs", "target_crs"))
    except (CRSError, KeyError):
        raise _no_shift(text) from None
    # EPSG stores a few operations from WGS 84 to the national datum.
    inverse = same_datum(target, crs) and not same_datum(source, crs) and is_wgs84_like(source)
    if inverse:
        source, target = target, source
    if source.ellipsoid is None or not is_wgs84_like(target):
        raise _no_shift(text)
    shift = operation_shift(operation, source, inverse=inverse)
    if shift is None:
        raise SoilbookError(
            f'The datum_shift "{text}" ({operation.name}) needs a grid file or a method that a GeoTIFF cannot carry; '
            'name an EPSG operation of 3 or 7 parameters, or write "+towgs84=" and its numbers.'
        )
    if not _suits(crs, source, shift, operation.area_of_use):
        raise SoilbookError(
            f'The datum_shift "{text}" starts from {source.name}, which {crs.name} is not on; correct one of them.'
        )
    return shift


def operation_shift(operation: CoordinateOperation, source: CRS, inverse: bool = False) -> Shift | None:
    if not operation.is_instantiable:
        return None
    places = geocentric(_ellipsoid(source), *lattice(operation.area_of_use))
    return read_pipeline(operation.to_proj4(), source, places, inverse)


def _no_shift(text: str) -> SoilbookError:
    return SoilbookError(
        f'The datum_shift "{text}" is no shift to WGS 84; write an EPSG operation such as "EPSG:3965", '
        'or "+towgs84=" and 3 or 7 numbers.'
    )


def _suits(crs: CRS, source: CRS, shift: Shift, area: AreaOfUse | None) -> bool:
    """A shift from another datum on the same ellipsoid serves only if it does what one of the CRS's own does."""
    if not same_ellipsoid(source, crs):
        return False
    if same_datum(source, crs) or not has_named_datum(crs):
        return True
    references = [NO_SHIFT] if is_wgs84_like(crs) else [known.shift for known in known_shifts(crs)]
    if not references:  # nothing speaks against it, if it is meant for the same land
        return area is None or crs.area_of_use is None or _overlap(area, crs.area_of_use)
    lon, lat = middle_of(crs.area_of_use or area)
    return any(shifts_apart(crs, shift, reference, lon, lat) < SAME_PLACE_M for reference in references)


def _overlap(one: AreaOfUse, other: AreaOfUse) -> bool:
    return bool(covers(one, *lattice(other)).any() or covers(other, *lattice(one)).any())
