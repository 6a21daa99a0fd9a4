"""Chooses the datum shift to propose for a place, and words it as the project file's `datum_shift`."""

import numpy as np
from pyproj import CRS

from soilbook.config.crs import datums
from soilbook.config.crs.catalogue import is_offshore, square_degrees
from soilbook.config.crs.countries import Country
from soilbook.config.crs.datums import KnownShift
from soilbook.config.crs.degrees import median_position
from soilbook.config.crs.helmert import Floats
from soilbook.config.errors import SoilbookError
from soilbook.config.spelling import number_text

AGREEMENT_M = 100
MOST_POINTS = 0.8  # the share that an area must hold, so that a few stray points rule out no shift
SAME_SHIFT_M = 0.1


def local_shift(crs: CRS, lonlat: Floats, country: Country | None) -> KnownShift | None:
    """The most accurate shift that is meant for the points. None if the datum needs none, or PROJ has none there.

    An area of use is only a box, which takes in parts of the neighbours. So the country's name counts too.
    """
    if datums.is_wgs84_like(crs):
        return None
    lon, lat = lonlat.T
    candidates = [shift for shift in datums.known_shifts(crs) if datums.covers(shift.area, lon, lat).any()]
    centre = median_position(lonlat)

    def is_outvoted(candidate: KnownShift) -> bool:
        """A few of EPSG's shifts are wrong by a kilometre, and differ from all the others for their place."""
        others = [other for other in candidates if other is not candidate]
        gaps = [datums.shifts_apart(crs, candidate.shift, other.shift, *centre) for other in others]
        return len(gaps) > 1 and min(gaps) > AGREEMENT_M

    def drawbacks(candidate: KnownShift) -> tuple[float, ...]:
        share_covered = datums.covers(candidate.area, lon, lat).mean()
        return (
            share_covered < MOST_POINTS,
            is_offshore(candidate.area),
            not (country and country.is_named_in(candidate.area.name)),
            candidate.is_chain,
            candidate.accuracy_m,
            square_degrees(candidate.area),
        )

    ranked = sorted(candidates, key=drawbacks)
    for candidate in ranked:
        if not is_outvoted(candidate):
            return candidate
    return ranked[0] if ranked else None


def shift_setting(shift: KnownShift, crs: CRS) -> str:
    """The shift's EPSG code if the project file would take that to mean the same, and else its numbers."""
    if shift.code:
        try:
            parsed = datums.parse_shift(shift.code, crs)
        except SoilbookError:
            parsed = ()
        if len(parsed) == len(shift.shift) and np.allclose(parsed, shift.shift, rtol=0, atol=SAME_SHIFT_M):
            return shift.code
    return "+towgs84=" + ",".join(number_text(number) for number in shift.shift)
