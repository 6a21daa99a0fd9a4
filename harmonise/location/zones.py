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
BAND_S_NORTHINGS_M = (3_500_000, 4_480_000)  # UTM's latitude band S, from 32° N to 40° N
NORTHERN_LIMIT_M = 9_330_000  # the northing of 84° N, where UTM ends
SOUTHERN_LIMIT_M = 1_110_000  # the northing of 80° S
MAX_ZONE_NUMBER = 120  # of zones that are 3° wide
MAX_FROM_MERIDIAN_M = 400_000  # no zone reaches this far


def hemisphere_of(name: ZoneName, northing: float, near_latitude: float | None) -> Hemisphere | None:
    """The hemisphere that the zone's name or the northing proves, or else the one that suits `near_latitude` better.

    A suffix "S" proves nothing where it could be the latitude band.
    """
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
    """The zone number in front of an easting, or 0 if it has none."""
    number, within_zone = divmod(easting, PREFIX_M)
    if 1 <= number <= MAX_ZONE_NUMBER and abs(within_zone - FALSE_EASTING_M) < MAX_FROM_MERIDIAN_M:
        return int(number)
    return 0


@dataclass(frozen=True)
class ZoneNumbering:
    """One way to number zones, which gives each number its central meridian."""

    width: int  # degrees
    meridian_of_zero: float  # where a zone numbered 0 would lie
    is_utm: bool = False

    def meridian(self, number: int) -> float:
        return (self.meridian_of_zero + self.width * number + 180) % 360 - 180


UTM = ZoneNumbering(width=6, meridian_of_zero=-183, is_utm=True)
GAUSS_KRUGER_3 = ZoneNumbering(width=3, meridian_of_zero=0)
GAUSS_KRUGER_6 = ZoneNumbering(width=6, meridian_of_zero=-3)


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
    false_northing = SOUTHERN_FALSE_NORTHING_M if hemisphere == "south" else 0
    return Zone(number, meridian=UTM.meridian(number), scale=UTM_SCALE, false_northing=false_northing)


@dataclass(frozen=True)
class ZonedCrs:
    """A CRS that is one UTM or Gauss-Krüger zone, so that points may also be typed in the zones beside it."""

    zone: Zone
    prefix: int  # the number in front of its eastings, or 0
    numberings: tuple[ZoneNumbering, ...]  # in which its neighbours may be named, the likeliest first

    def is_zone(self, zone: Zone) -> bool:
        """Whether the CRS is that zone, under whatever number."""
        return (
            zone.meridian == self.zone.meridian
            and zone.scale == self.zone.scale
            and zone.false_northing == self.zone.false_northing
        )

    def degrees_to(self, numbering: ZoneNumbering, number: int) -> float:
        """How many degrees of longitude lie between the CRS's meridian and that zone's."""
        return abs(float(wrap_longitude(numbering.meridian(number) - self.zone.meridian)))


@cache
def zoned_crs(code: str) -> ZonedCrs | None:
    """Reads the zone from the CRS's PROJ parameters. None for a CRS that is no UTM or Gauss-Krüger zone."""
    definition = proj_string(parse_crs(code))
    parameters = dict(re.findall(r"\+(\w+)=(\S+)", definition))
    if parameters.get("units") != "m" or "axis" in parameters:
        return None
    if parameters.get("proj") == "utm":
        zone = utm_zone(int(parameters["zone"]), "south" if "+south" in definition else "north")
        return ZonedCrs(zone, prefix=0, numberings=(UTM,))
    if parameters.get("proj") != "tmerc":
        return None

    meridian = float(wrap_longitude(float(parameters["lon_0"])))
    prefix, false_easting = divmod(round(float(parameters["x_0"])), PREFIX_M)
    if meridian % 3 != 0 or false_easting != FALSE_EASTING_M:
        return None
    zone = Zone(
        number=prefix,
        meridian=meridian,
        scale=float(parameters["k"]),
        false_northing=float(parameters["y_0"]),
        origin_latitude=float(parameters["lat_0"]),
    )
    if not zone.is_utm:
        return ZonedCrs(zone, prefix, _gauss_kruger_numberings(prefix, meridian))
    has_utm_meridian = meridian % 6 == 3 and (not prefix or UTM.meridian(prefix) == meridian)
    return ZonedCrs(zone, prefix, (UTM,)) if has_utm_meridian and not zone.origin_latitude else None


def _gauss_kruger_numberings(prefix: int, meridian: float) -> tuple[ZoneNumbering, ...]:
    if not prefix:
        return GAUSS_KRUGER_3, GAUSS_KRUGER_6
    if GAUSS_KRUGER_6.meridian(prefix) == meridian:
        return GAUSS_KRUGER_6, GAUSS_KRUGER_3
    # Argentina and Finland do not count their 3° zones from Greenwich, so the start follows from this zone.
    return ZoneNumbering(width=3, meridian_of_zero=meridian - 3 * prefix), GAUSS_KRUGER_6
