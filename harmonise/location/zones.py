"""UTM and Gauss-Krüger zones: what a zone's name means, and where its coordinates lie."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from pyproj import Proj

from soilbook.config.crs.degrees import wrap_longitude
from soilbook.config.crs.frame import Floats, parse_crs, proj_string
from soilbook.config.crs.zone_name import Hemisphere, ZoneName

PREFIX_M = 1_000_000  # a zone's number stands in front of the easting's six digits
FALSE_EASTING_M = 500_000
SOUTHERN_FALSE_NORTHING_M = 10_000_000
UTM_SCALE = 0.9996
METRES_PER_DEGREE = 111_000
BAND_S_NORTHINGS_M = (3_500_000, 4_480_000)  # 32° N to 40° N
NORTHERN_LIMIT_M = 9_330_000  # 84° N
SOUTHERN_LIMIT_M = 1_110_000  # 80° S


def hemisphere_of(name: ZoneName, northing: float, near_latitude: float | None) -> Hemisphere | None:
    """From the name, else from the northing, else the one nearer to `near_latitude`. None if nothing tells."""
    if northing < 0:
        return "north"
    if name.hemisphere:
        return name.hemisphere
    if name.suffix == "S" and not BAND_S_NORTHINGS_M[0] <= northing <= BAND_S_NORTHINGS_M[1]:
        return "south"
    if northing > NORTHERN_LIMIT_M:
        return "south"
    if northing < SOUTHERN_LIMIT_M:
        return "north"
    if near_latitude is None:
        return None
    gap_if_north = abs(rough_latitude(northing, "north") - near_latitude)
    gap_if_south = abs(rough_latitude(northing, "south") - near_latitude)
    return "north" if gap_if_north <= gap_if_south else "south"


def rough_latitude(northing: float, hemisphere: Hemisphere) -> float:
    if hemisphere == "south":
        northing -= SOUTHERN_FALSE_NORTHING_M
    return northing / METRES_PER_DEGREE


def prefix_of(easting: float) -> int:
    """The zone number in front of an easting, or 0. No zone reaches 400 km from its meridian."""
    number, rest = divmod(easting, PREFIX_M)
    return int(number) if 1 <= number <= 120 and abs(rest - FALSE_EASTING_M) < 400_000 else 0


@dataclass(frozen=True)
class Numbering:
    """One way to number zones."""

    width: int  # degrees
    meridian_of_zero: float
    is_utm: bool = False

    def meridian(self, number: int) -> float:
        return (self.meridian_of_zero + self.width * number + 180) % 360 - 180


UTM = Numbering(6, -183, is_utm=True)
GAUSS_KRUGER_3 = Numbering(3, 0)
GAUSS_KRUGER_6 = Numbering(6, -3)


@dataclass(frozen=True)
class Zone:
    """A transverse Mercator zone on any ellipsoid, with its meridian at an easting of 500 km."""

    number: int
    meridian: float
    scale: float
    false_northing: float
    origin_latitude: float = 0

    @property
    def is_utm(self) -> bool:
        return self.scale == UTM_SCALE

    def lonlat(self, xy: Floats, datum_crs: str) -> Floats:
        """Longitude and latitude on the datum of that CRS. Eastings are given without a prefix."""
        return np.column_stack(_projection(self, datum_crs)(xy[:, 0], xy[:, 1], inverse=True))


@cache
def _projection(zone: Zone, datum_crs: str) -> Proj:
    ellipsoid = parse_crs(datum_crs).ellipsoid
    assert ellipsoid is not None
    return Proj(
        proj="tmerc",
        lat_0=zone.origin_latitude,
        lon_0=zone.meridian,
        k=zone.scale,
        x_0=FALSE_EASTING_M,
        y_0=zone.false_northing,
        a=ellipsoid.semi_major_metre,
        b=ellipsoid.semi_minor_metre,
    )


def utm_zone(number: int, hemisphere: Hemisphere) -> Zone:
    return Zone(number, UTM.meridian(number), UTM_SCALE, SOUTHERN_FALSE_NORTHING_M if hemisphere == "south" else 0)


@dataclass(frozen=True)
class ZonedCrs:
    """A CRS that is one zone of a family."""

    zone: Zone
    prefix: int  # in front of its own eastings, or 0
    numberings: tuple[Numbering, ...]  # in which its neighbours may be named, the likeliest first

    def is_zone(self, zone: Zone) -> bool:
        mine = self.zone
        return (zone.meridian, zone.scale, zone.false_northing) == (mine.meridian, mine.scale, mine.false_northing)

    def degrees_to(self, numbering: Numbering, number: int) -> float:
        return abs(float(wrap_longitude(numbering.meridian(number) - self.zone.meridian)))


@cache
def zoned_crs(code: str) -> ZonedCrs | None:
    """None for a CRS that is no UTM or Gauss-Krüger zone."""
    text = proj_string(parse_crs(code))
    terms = dict(re.findall(r"\+(\w+)=(\S+)", text))
    if terms.get("units") != "m" or "axis" in terms:
        return None
    if terms.get("proj") == "utm":
        return ZonedCrs(utm_zone(int(terms["zone"]), "south" if "+south" in text else "north"), 0, (UTM,))
    if terms.get("proj") != "tmerc":
        return None
    meridian = float(wrap_longitude(float(terms["lon_0"])))
    prefix, false_easting = divmod(round(float(terms["x_0"])), PREFIX_M)
    if meridian % 3 or false_easting != FALSE_EASTING_M:
        return None
    zone = Zone(prefix, meridian, float(terms["k"]), float(terms["y_0"]), float(terms["lat_0"]))
    if zone.is_utm:
        is_utm_zone = meridian % 6 == 3 and (not prefix or UTM.meridian(prefix) == meridian)
        return ZonedCrs(zone, prefix, (UTM,)) if is_utm_zone and not zone.origin_latitude else None
    if not prefix:
        return ZonedCrs(zone, 0, (GAUSS_KRUGER_3, GAUSS_KRUGER_6))
    if GAUSS_KRUGER_6.meridian(prefix) == meridian:
        return ZonedCrs(zone, prefix, (GAUSS_KRUGER_6, GAUSS_KRUGER_3))
    # Argentina and Finland count their 3° zones from a meridian of their own.
    return ZonedCrs(zone, prefix, (Numbering(3, meridian - 3 * prefix), GAUSS_KRUGER_6))
