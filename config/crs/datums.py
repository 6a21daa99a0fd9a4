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
    CENTRE,
    Floats,
    Shift,
    apply_matrix,
    as_matrix,
    geocentric,
    ground_distance,
    read_pipeline,
    sample_points,
)
from soilbook.config.errors import SoilbookError

WGS84 = "EPSG:4326"
NO_SHIFT = (0.0, 0.0, 0.0)
LIKE_WGS84_M = 5  # ETRS89, NAD83, GDA94 and other modern datums lie closer to WGS 84 than this
SAME_AXIS_M = 0.1  # two ellipsoids whose axes differ by less are one
LARGEST_SCALE_PPM = 10_000
SAME_PLACE_M = 25  # two shifts for one old datum often differ by this much
# EPSG once had one datum for Austria and Yugoslavia, and files from the Balkans still carry its name.
SYNONYMS = {"militargeographischeinstitut": "mgi1901"}
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"
_THREE_OR_SEVEN_NUMBERS = rf"(?:{_NUMBER},){{2}}(?:(?:{_NUMBER},){{4}})?{_NUMBER}"
_TOWGS84 = re.compile(rf"\s*(?:\+?towgs84\s*=)?(?P<numbers>{_THREE_OR_SEVEN_NUMBERS})")


@dataclass(frozen=True)
class KnownShift:
    """A way from a datum to WGS 84 that PROJ's database holds."""

    name: str
    shift: Shift
    area: AreaOfUse
    accuracy_m: float  # infinite where it is not stated
    is_chain: bool  # it leads through a third datum
    code: str | None = None  # such as "EPSG:3962", if it is a single operation


def covers(area: AreaOfUse, lon: Floats, lat: Floats) -> NDArray[np.bool_]:
    """Which points lie in an area, which may cross 180°."""
    width = area.east - area.west + (360 if area.east < area.west else 0)
    with np.errstate(invalid="ignore"):
        return ((lon - area.west) % 360 <= width) & (lat >= area.south) & (lat <= area.north)


def horizontal(crs: CRS) -> CRS:
    """The CRS without its heights, and without a shift that is bound to it."""
    if crs.is_bound and crs.source_crs:
        return horizontal(crs.source_crs)
    return horizontal(crs.sub_crs_list[0]) if crs.is_compound else crs


def same_ellipsoid(one: CRS, other: CRS) -> bool:
    first = one.ellipsoid
    second = other.ellipsoid
    if first is None or second is None:
        return False
    return (
        abs(first.semi_major_metre - second.semi_major_metre) < SAME_AXIS_M
        and abs(first.semi_minor_metre - second.semi_minor_metre) < SAME_AXIS_M
    )


def _datum_name(crs: CRS) -> str:
    datum = horizontal(crs).datum
    return datum.name if datum else ""


def _datum_key(name: str) -> str:
    """A key that a datum shares with its variants, such as those on the meridians of Paris and Ferro."""
    without_variant = re.sub(r"\(.*?\)|ensemble$", "", name.lower())
    letters = re.sub(r"[\W_]", "", without_variant)
    return SYNONYMS.get(letters, letters)


def same_datum(one: CRS, other: CRS) -> bool:
    return same_ellipsoid(one, other) and _datum_key(_datum_name(one)) == _datum_key(_datum_name(other))


def has_named_datum(crs: CRS) -> bool:
    """Whether PROJ knows the datum. A PROJ string, and many a raster, give only an ellipsoid."""
    return _is_known_datum(_datum_name(crs))


@cache
def _is_known_datum(name: str) -> bool:
    if not name or name.lower().startswith(("unknown", "not specified", "not_specified", "d_unknown")):
        return False
    try:
        return _datum_key(Datum.from_name(name).name) == _datum_key(name)
    except CRSError:
        return False


def _ellipsoid(crs: CRS) -> Ellipsoid:
    if crs.ellipsoid is None:
        raise SoilbookError(f'The crs "{crs.name}" is not tied to the Earth; write an EPSG code such as "EPSG:8678".')
    return crs.ellipsoid


def known_shifts(crs: CRS) -> tuple[KnownShift, ...]:
    """The shifts from the CRS's datum to WGS 84 that need no grid file, in PROJ's order of preference."""
    geodetic = horizontal(crs).geodetic_crs
    return _known_shifts(geodetic.to_wkt()) if geodetic else ()


@cache
def _known_shifts(geodetic_wkt: str) -> tuple[KnownShift, ...]:
    geodetic = CRS(geodetic_wkt)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about grids that are not installed
        transformers = TransformerGroup(geodetic, WGS84, always_xy=True, allow_ballpark=False).transformers
    shifts = []
    for transformer in transformers:
        area = transformer.area_of_use
        points = geocentric(_ellipsoid(geodetic), *sample_points(area))
        shift = read_pipeline(transformer.definition, geodetic, points)
        if area is None or shift is None:
            continue
        steps = [step for step in transformer.operations or () if step.towgs84]
        names = [step.name for step in steps]
        shifts.append(
            KnownShift(
                name=" + ".join(names) or transformer.description,
                shift=shift,
                area=area,
                accuracy_m=transformer.accuracy if transformer.accuracy >= 0 else np.inf,
                is_chain=len(names) > 1,
                code=_epsg_code(steps[0]) if len(steps) == 1 else None,
            )
        )
    return tuple(shifts)


def _epsg_code(operation: CoordinateOperation) -> str | None:
    """PROJ gives an operation that it has turned round an authority such as "INVERSE(EPSG)"."""
    identifier = operation.to_json_dict().get("id", {})
    return f"EPSG:{identifier['code']}" if "EPSG" in identifier.get("authority", "") else None


def shifts_apart(crs: CRS, one: Shift, other: Shift, lon: float, lat: float) -> float:
    """Metres between where two shifts put one point on the datum of `crs`."""
    point = geocentric(_ellipsoid(crs), lon, lat)
    by_one = apply_matrix(as_matrix(one), point)
    by_other = apply_matrix(as_matrix(other), point)
    return float(ground_distance(by_one, by_other)[0])


def _centre(area: AreaOfUse | None) -> tuple[float, float]:
    lon, lat = sample_points(area)
    return float(lon[CENTRE]), float(lat[CENTRE])


def is_wgs84_like(crs: CRS) -> bool:
    """Whether no shift is needed. The ellipsoid cannot tell: GGRS87 shares GRS 80 with ETRS89, and lies 300 m off."""
    wgs84 = CRS(WGS84)
    if not same_ellipsoid(crs, wgs84):
        return False
    if same_datum(crs, wgs84) or not has_named_datum(crs):
        return True
    shifts = known_shifts(crs)
    if not shifts:
        return True
    preferred = shifts[0]
    lon, lat = _centre(preferred.area)
    return shifts_apart(crs, preferred.shift, NO_SHIFT, lon=lon, lat=lat) < LIKE_WGS84_M


def parse_shift(text: str, crs: CRS) -> Shift:
    """The Helmert parameters, as `+towgs84` takes them, of an EPSG operation or of a list of numbers."""
    match = _TOWGS84.fullmatch(text)
    if match is None:
        return _shift_of_epsg_code(text, crs)
    shift = tuple(float(number) for number in match["numbers"].split(","))
    if len(shift) == 7 and abs(shift[6]) > LARGEST_SCALE_PPM:
        raise SoilbookError(f'The last number of the datum_shift "{text}" must be a scale in parts per million.')
    return shift


def _shift_of_epsg_code(text: str, crs: CRS) -> Shift:
    """The operation must lead from the datum of `crs` to WGS 84."""
    try:
        operation = CoordinateOperation.from_epsg(text.upper().removeprefix("EPSG:").strip())
        description = operation.to_json_dict()
        source = CRS.from_json_dict(description["source_crs"])
        target = CRS.from_json_dict(description["target_crs"])
    except (CRSError, KeyError):
        raise _not_a_shift_error(text) from None
    # EPSG stores a few operations from WGS 84 to the national datum.
    inverse = same_datum(target, crs) and not same_datum(source, crs) and is_wgs84_like(source)
    if inverse:
        source, target = target, source
    if source.ellipsoid is None or not is_wgs84_like(target):
        raise _not_a_shift_error(text)
    shift = operation_shift(operation, source, inverse=inverse)
    if shift is None:
        raise SoilbookError(
            f'The datum_shift "{text}" ({operation.name}) needs a grid file or a method that a GeoTIFF cannot carry; '
            'name an EPSG operation of 3 or 7 parameters, or write "+towgs84=" and its numbers.'
        )
    if not _shift_suits(crs, source=source, shift=shift, area=operation.area_of_use):
        raise SoilbookError(
            f'The datum_shift "{text}" starts from {source.name}, which {crs.name} is not on; correct one of them.'
        )
    return shift


def operation_shift(operation: CoordinateOperation, source: CRS, inverse: bool = False) -> Shift | None:
    """The Helmert parameters of an operation, or None if it needs a grid file or another method."""
    if not operation.is_instantiable:
        return None
    points = geocentric(_ellipsoid(source), *sample_points(operation.area_of_use))
    return read_pipeline(operation.to_proj4(), source, points, inverse=inverse)


def _not_a_shift_error(text: str) -> SoilbookError:
    return SoilbookError(
        f'The datum_shift "{text}" is no shift to WGS 84; write an EPSG operation such as "EPSG:3965", '
        'or "+towgs84=" and 3 or 7 numbers.'
    )


def _shift_suits(crs: CRS, source: CRS, shift: Shift, area: AreaOfUse | None) -> bool:
    """Whether a shift that is meant for `source` may be used for `crs`.

    One from another datum on the same ellipsoid may, if it agrees with a known shift of `crs`.
    """
    if not same_ellipsoid(source, crs):
        return False
    if same_datum(source, crs) or not has_named_datum(crs):
        return True
    references = [NO_SHIFT] if is_wgs84_like(crs) else [candidate.shift for candidate in known_shifts(crs)]
    if not references:  # there is nothing to compare with, so it need only be meant for the same land
        return area is None or crs.area_of_use is None or _overlap(area, crs.area_of_use)
    lon, lat = _centre(crs.area_of_use or area)
    return any(shifts_apart(crs, shift, reference, lon=lon, lat=lat) < SAME_PLACE_M for reference in references)


def _overlap(one: AreaOfUse, other: AreaOfUse) -> bool:
    return bool(covers(one, *sample_points(other)).any() or covers(other, *sample_points(one)).any())
