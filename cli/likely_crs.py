"""Lists the coordinate systems that a pair of numbers may be in. It never chooses one."""

from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

LonLatBounds = tuple[float, float, float, float]  # west, south, east and north, in degrees

# The EPSG codes of the Gauss-Krüger zones and national grids of the former Yugoslavia, and of its UTM zones
YUGOSLAV_GRIDS = (8677, 8678, 6316, 8679, 6204, 3765, 3794, 8682)
YUGOSLAV_UTM_ZONES = (32633, 32634, 32635)
WGS84_UTM_CODES = range(32600, 32800)
# Systems whose eastings start with the zone's number: the EPSG code of the first zone, and the zones' numbers
PREFIXED_ZONES = (
    (31466, range(2, 6)),  # Germany, 3°
    (28402, range(2, 33)),  # Pulkovo 1942, 6°
    (4491, range(13, 24)),  # China, 6°
    (4513, range(25, 46)),  # China, 3°
    (4647, range(32, 33)),  # ETRS89 UTM
    (5650, range(33, 34)),
)
MAX_SYSTEMS_TRIED = 200
MAX_SYSTEMS_LISTED = 12
MARGIN_DEGREES = 0.5  # around an area of use, or around the region
WIDE_AREA_DEGREES = 90  # nearly any numbers fit a system that is wider than this


class CrsCandidate(NamedTuple):
    """A coordinate system, and where the point would lie if it were in that system."""

    code: str
    name: str
    lon: float
    lat: float
    swapped: bool  # it fits only with x as the northing

    def __str__(self) -> str:
        north_or_south = "S" if self.lat < 0 else "N"
        east_or_west = "W" if self.lon < 0 else "E"
        place = f"{abs(self.lat):.2f}° {north_or_south}, {abs(self.lon):.2f}° {east_or_west}"
        axis_note = ", with x as the northing" if self.swapped else ""
        return f"{self.name}: the points would lie at {place}{axis_note}"


def likely_systems(x: float, y: float, region: LonLatBounds | None) -> list[CrsCandidate]:
    """The systems that put the point inside their area of use, and inside `region` if that is known."""
    if region:
        codes = _codes_for_region(region)
    else:
        codes = [*YUGOSLAV_GRIDS, *YUGOSLAV_UTM_ZONES, *_codes_with_zone_prefix(x), *_codes_with_zone_prefix(y)]
    candidates = []
    for code in codes[:MAX_SYSTEMS_TRIED]:
        if candidate := _try_system(code, x=x, y=y, region=region):
            candidates.append(candidate)
    candidates.sort(key=lambda candidate: candidate.swapped)
    return candidates[:MAX_SYSTEMS_LISTED]


def _codes_for_region(region: LonLatBounds) -> list[int]:
    """The EPSG codes of all projected systems that are used there: the Yugoslav ones first, and then UTM."""
    systems = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(*region))
    codes = [int(system.code) for system in systems]
    return sorted(codes, key=lambda code: (code not in YUGOSLAV_GRIDS, code not in WGS84_UTM_CODES, code))


def _codes_with_zone_prefix(easting: float) -> list[int]:
    """The EPSG codes of well-known zones whose number stands in front of this easting."""
    zone = int(easting // 1_000_000)
    return [first_code + zone - zones.start for first_code, zones in PREFIXED_ZONES if zone in zones]


def _try_system(code: int, *, x: float, y: float, region: LonLatBounds | None) -> CrsCandidate | None:
    """None if the point fits the system in neither order of the axes."""
    crs = CRS.from_epsg(code)
    area = crs.area_of_use
    is_metric = crs.axis_info[0].unit_name == "metre"
    if not area or not is_metric or not crs.geodetic_crs:
        return None
    if not region and area.east - area.west > WIDE_AREA_DEGREES:
        return None
    try:
        to_degrees = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    except RuntimeError:  # a projection that PROJ cannot invert
        return None
    for swapped in (False, True):
        lon, lat = to_degrees.transform(y, x) if swapped else to_degrees.transform(x, y)
        if _is_within(lon, lat, area.bounds) and (not region or _is_within(lon, lat, region)):
            return CrsCandidate(code=f"EPSG:{code}", name=crs.name, lon=lon, lat=lat, swapped=swapped)
    return None


def _is_within(lon: float, lat: float, bounds: LonLatBounds) -> bool:
    if not np.isfinite([lon, lat]).all():
        return False
    west, south, east, north = bounds
    is_within_longitudes = west - MARGIN_DEGREES <= lon <= east + MARGIN_DEGREES
    is_within_latitudes = south - MARGIN_DEGREES <= lat <= north + MARGIN_DEGREES
    return is_within_longitudes and is_within_latitudes
