"""Which coordinate systems a pair of numbers may be in. It lists them; it never chooses."""

from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

Box = tuple[float, float, float, float]
# The Gauss-Krüger zones and national grids of the former Yugoslavia
HOME = (8677, 8678, 6316, 8679, 6204, 3765, 3794, 8682)
# The EPSG code of a family's first zone, and the zones that follow it
PREFIXED_ZONES = (
    (31466, range(2, 6)),  # Germany, 3°
    (28402, range(2, 33)),  # Pulkovo 1942, 6°
    (4491, range(13, 24)),  # China, 6°
    (4513, range(25, 46)),  # China, 3°
    (4647, range(32, 33)),  # ETRS89 UTM
    (5650, range(33, 34)),
)
MOST = 12


class CrsCandidate(NamedTuple):
    code: str
    name: str
    lon: float
    lat: float
    swapped: bool

    def __str__(self) -> str:
        place = f"{abs(self.lat):.2f}° {'NS'[self.lat < 0]}, {abs(self.lon):.2f}° {'EW'[self.lon < 0]}"
        return f"{self.name}: the points would lie at {place}{', with x as the northing' * self.swapped}"


def _with_prefix(easting: float) -> list[int]:
    """The EPSG codes of well-known zones whose number stands in front of this easting."""
    zone = int(easting // 1_000_000)
    return [first_code + zone - zones.start for first_code, zones in PREFIXED_ZONES if zone in zones]


def likely_systems(x: float, y: float, region: Box | None) -> list[CrsCandidate]:
    """Those that put the point inside their own area of use, and inside `region` (in degrees) if that is known."""
    if region:
        infos = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(*region))
        codes = sorted(
            (int(info.code) for info in infos), key=lambda code: (code not in HOME, code // 100 not in (326, 327), code)
        )
    else:
        codes = [*HOME, 32633, 32634, 32635, *_with_prefix(x), *_with_prefix(y)]
    found = []
    for code in codes[:200]:
        crs = CRS.from_epsg(code)
        area, is_metric = crs.area_of_use, crs.axis_info[0].unit_name == "metre"
        if not area or not is_metric or not crs.geodetic_crs or (area.east - area.west > 90 and not region):
            continue
        try:
            to_degrees = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        except RuntimeError:  # a projection that PROJ cannot invert
            continue
        for swapped, point in enumerate(((x, y), (y, x))):
            lon, lat = to_degrees.transform(*point)
            if all(np.isfinite([lon, lat])) and all(
                box[0] - 0.5 <= lon <= box[2] + 0.5 and box[1] - 0.5 <= lat <= box[3] + 0.5
                for box in filter(None, (area.bounds, region))
            ):
                found.append(CrsCandidate(f"EPSG:{code}", crs.name, lon, lat, bool(swapped)))
                break
    return sorted(found, key=lambda candidate: candidate.swapped)[:MOST]
