"""EPSG's coordinate systems, and where each of them would put a survey's numbers."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, cast

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj._crs import AreaOfUse  # the name under which pyproj's type stubs know it
from pyproj.database import query_crs_info
from pyproj.enums import PJType, TransformDirection
from pyproj.exceptions import CRSError, ProjError

from soilbook.config.crs.degrees import are_on_the_globe, wrap_longitude
from soilbook.config.crs.frame import Floats, unshifted

PREFIX_M = 1_000_000  # a zone's number stands in front of the easting as millions
FALSE_EASTING_M = 500_000
MARGIN_DEGREES = 1.5  # countries commonly carry a zone this far beyond its edge


@dataclass(frozen=True)
class System:
    """One entry of the EPSG dataset. Its definition is loaded only when points are tried in it."""

    code: str  # such as "EPSG:8678"
    name: str
    area: AreaOfUse
    is_geographic: bool
    is_deprecated: bool

    @property
    def is_utm(self) -> bool:
        return "UTM zone" in self.name

    @property
    def is_on_wgs84(self) -> bool:
        return self.name == "WGS 84" or self.name.startswith("WGS 84 /")

    @property
    def is_metric(self) -> bool:
        return "+units=m" in self._definition.split()

    def lonlat(self, xy: Floats) -> Floats:
        """The points in degrees on the system's own datum. Those that it cannot hold are not finite."""
        if self.is_geographic:
            lonlat = np.column_stack([wrap_longitude(xy[:, 0]), xy[:, 1]])
            is_usable = are_on_the_globe(xy) & self._counts_degrees_from_greenwich
            return np.where(is_usable[:, None], lonlat, np.nan)
        if self._projection is None:
            return np.full_like(xy, np.nan)
        return np.column_stack(self._projection.transform(xy[:, 0], xy[:, 1], direction=TransformDirection.INVERSE))

    def easting_offset(self, easting: float) -> float:
        """What must be added to an easting that lacks the number of this Gauss-Krüger zone, or has this UTM zone's."""
        if self.is_geographic or not self.is_metric:
            return 0
        typed_prefix = easting // PREFIX_M
        if f"+zone={typed_prefix:.0f}" in self._definition.split():
            return -typed_prefix * PREFIX_M
        false_easting = re.search(r"\+proj=tmerc .*\+x_0=(\d+) ", self._definition)
        if typed_prefix == 0 and false_easting and int(false_easting[1]) % PREFIX_M == FALSE_EASTING_M:
            is_zone = re.search(r"(Gauss-Kruger|Balkans) zone", self.name)
            return int(false_easting[1]) - FALSE_EASTING_M if is_zone else 0
        return 0

    @cached_property
    def _definition(self) -> str:
        """A PROJ string without a datum. It is empty for a projection that PROJ cannot compute."""
        try:
            return unshifted(self.code)
        except (CRSError, ProjError):
            return ""

    @cached_property
    def _projection(self) -> Transformer | None:
        try:
            projection = Transformer.from_pipeline(self._definition)
        except ProjError:
            return None
        return projection if projection.has_inverse else None

    @cached_property
    def _counts_degrees_from_greenwich(self) -> bool:
        return "+pm=" not in self._definition and CRS(self.code).axis_info[0].unit_name == "degree"


def width_degrees(area: AreaOfUse) -> float:
    return area.east - area.west + (360 if area.east < area.west else 0)


def square_degrees(area: AreaOfUse) -> float:
    return width_degrees(area) * (area.north - area.south)


def is_offshore(area: AreaOfUse) -> bool:
    """Whether EPSG describes the area as sea only."""
    return "offshore" in area.name and "onshore" not in area.name


def is_near_area(area: AreaOfUse, lon: float, lat: float) -> bool:
    if not (area.south - MARGIN_DEGREES <= lat <= area.north + MARGIN_DEGREES):
        return False
    return (lon - area.west + MARGIN_DEGREES) % 360 <= width_degrees(area) + 2 * MARGIN_DEGREES


def systems_used_in(region: Any | None) -> list[System]:
    """The systems whose area of use touches a shapely geometry in degrees. With None, all systems."""
    systems = _all_systems()
    if region is None:
        return list(systems)
    west, south, _, north = np.array([system.area.bounds for system in systems]).T
    east = west + [width_degrees(system.area) for system in systems]
    touches = shapely.intersects(region, shapely.box(west, south, east, north))
    touches |= shapely.intersects(region, shapely.box(west - 360, south, east - 360, north))  # beyond 180°
    return [system for system, is_used in zip(systems, touches) if is_used]


@cache
def _all_systems() -> tuple[System, ...]:
    """Of the realisations of one system, such as NAD83(HARN) and NAD83(2011), only the one with the plainest name."""
    entries = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS], allow_deprecated=True)
    systems: dict[tuple[object, ...], System] = {}
    for entry in sorted(entries, key=lambda entry: (len(entry.name), int(entry.code))):
        if entry.area_of_use is None:
            continue
        system = System(
            code=f"EPSG:{entry.code}",
            name=entry.name,
            area=cast(AreaOfUse, entry.area_of_use),  # pyproj's stubs give this class two names
            is_geographic=entry.type == PJType.GEOGRAPHIC_2D_CRS,
            is_deprecated=entry.deprecated,
        )
        without_realisation = re.sub(r"^NAD83\(.*?\)\S*", "NAD83", entry.name)
        systems.setdefault((without_realisation, system.area.bounds, system.is_deprecated), system)
    return tuple(systems.values())
