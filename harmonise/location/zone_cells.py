"""Finds the zone of each point of a sheet, from its zone column or from the digits in front of its easting."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from soilbook.config.crs.frame import Floats
from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.db.findings import Finding
from soilbook.db.records import FROM_ABOVE
from soilbook.harmonise.location.typed_points import TypedPoints, fills_its_cell, has_geometry
from soilbook.harmonise.location.zones import (
    FALSE_EASTING_M,
    MAX_FROM_MERIDIAN_M,
    PREFIX_M,
    UTM,
    Zone,
    ZonedCrs,
    ZoneNumbering,
    hemisphere_of,
    prefix_of,
    rough_latitude,
    utm_zone,
)

MAX_PREFIX_DEGREES = 18  # from the CRS's meridian; further off, the digits in front are a typing error and no zone
MAX_NAMED_DEGREES = 45  # the same for a zone that is named in a zone column


class ZoneEasting(NamedTuple):
    """A point's zone, and its easting without the zone's number in front."""

    zone: Zone | None  # None where the numbers are to be read in the CRS as they stand
    easting: float


def zone_names(sheet: TypedPoints) -> list[ZoneName | None]:
    """What each row has in its zone column. Among a GIS layer's attributes, a zone is not that of its geometry."""
    if sheet.crs and has_geometry(sheet.table):
        return [None] * len(sheet.rows)
    return [ZoneName.from_text(row.zone) if row.zone else None for row in sheet.rows]


def latitude_from_names(names: list[ZoneName | None], xy: Floats) -> float | None:
    """The rough median latitude of the points whose zone names prove their hemisphere."""
    latitudes = []
    for name, northing in zip(names, xy[:, 1].tolist()):
        if not name or not name.suffix:
            continue
        if hemisphere := hemisphere_of(name, northing, near_latitude=None):
            latitudes.append(rough_latitude(northing, hemisphere))
    return float(np.median(latitudes)) if latitudes else None


class SheetZones:
    """The zones of one sheet's points, and the findings on its zone column.

    `home` is the CRS that the numbers would be in without any zones, if that CRS is itself a zone.
    """

    def __init__(self, sheet: TypedPoints, xy: Floats, home: ZonedCrs | None, near_latitude: float | None) -> None:
        self.home = home
        self.names = zone_names(sheet)
        self.findings: list[Finding] = []
        self.unusable = np.zeros(len(xy), bool)

        latitude = latitude_from_names(self.names, xy)
        self._near_latitude = near_latitude if latitude is None else latitude
        eastings = xy[:, 0]
        prefixes = [prefix_of(easting) for easting in eastings.tolist()]
        self._named_numbering = self._nearest_numbering([name.number for name in self.names if name], UTM)
        self._prefix_numbering = self._nearest_numbering([prefix for prefix in prefixes if prefix])
        is_unprefixed = np.abs(eastings - FALSE_EASTING_M) < MAX_FROM_MERIDIAN_M
        self._omits_home_prefix = bool(home and home.prefix and is_unprefixed.mean() > 0.5)
        if any(self.names):
            self._check_cells(sheet, xy, prefixes)
            self._fill_empty_cells(sheet, xy, prefixes)

    def locate(self, easting: float, northing: float, name: ZoneName | None) -> ZoneEasting:
        """Takes the zone from its name if there is one, and else from the easting's prefix."""
        prefix = prefix_of(easting)
        unprefixed = easting - prefix * PREFIX_M
        if name:
            zone = self._zone(name, northing, numbering=self._named_numbering, max_degrees=MAX_NAMED_DEGREES)
            return ZoneEasting(zone, unprefixed if prefix == name.number else easting)
        if self.home is None:
            return ZoneEasting(None, easting)
        if prefix and prefix != self.home.prefix:
            zone = self._zone(
                ZoneName(prefix), northing, numbering=self._prefix_numbering, max_degrees=MAX_PREFIX_DEGREES
            )
            return ZoneEasting(zone, unprefixed if zone else easting)
        if self._omits_home_prefix and easting < PREFIX_M:
            return ZoneEasting(self.home.zone, easting)
        return ZoneEasting(None, easting)

    def _nearest_numbering(self, numbers: list[int], *further_numberings: ZoneNumbering) -> ZoneNumbering:
        """The numbering that puts the commonest of these zone numbers nearest to the CRS."""
        home = self.home
        if home is None:
            return UTM
        if not numbers:
            return home.numberings[0]
        commonest = Counter(numbers).most_common(1)[0][0]
        numberings = (*home.numberings, *further_numberings)
        return min(numberings, key=lambda numbering: home.degrees_to(numbering, commonest))

    def _zone(self, name: ZoneName, northing: float, numbering: ZoneNumbering, max_degrees: float) -> Zone | None:
        """None if there is no such zone, if it lies too far from the CRS, or if its hemisphere is unknown."""
        if name.number * numbering.width > 360:
            return None
        if self.home and self.home.degrees_to(numbering, name.number) > max_degrees:
            return None
        if self.home and not numbering.is_utm:
            return replace(self.home.zone, number=name.number, meridian=numbering.meridian(name.number))
        hemisphere = hemisphere_of(name, northing, self._near_latitude)
        return utm_zone(name.number, hemisphere) if hemisphere else None

    def _check_cells(self, sheet: TypedPoints, xy: Floats, prefixes: list[int]) -> None:
        """Marks the rows whose zone is impossible, or contradicts their easting."""
        for index, (row, name, prefix) in enumerate(zip(sheet.rows, self.names, prefixes)):
            if name is None:
                continue
            if prefix and row.cells["zone"].repair == FROM_ABOVE:
                if prefix != name.number:
                    self.names[index] = None  # the easting's prefix counts for more than a zone that was filled down
                continue
            if self.locate(xy[index, 0], xy[index, 1], name).zone is None:
                message = say(
                    '"{zone}" is no zone in or near the crs. Write a zone such as "35 south", or correct crs.',
                    zone=name,
                )
            elif prefix and prefix != name.number:
                message = say('The zone is "{zone}", but the easting starts with {prefix}.', zone=name, prefix=prefix)
            else:
                continue
            self.unusable[index] = True
            self.findings.append(row.finding("zone_unusable", ("zone", "x", "y"), message))

    def _fill_empty_cells(self, sheet: TypedPoints, xy: Floats, prefixes: list[int]) -> None:
        """An empty cell takes the zone of the row with the most similar numbers."""
        named_indices = [index for index, name in enumerate(self.names) if name and not self.unusable[index]]
        if not named_indices:
            return
        zones = {self.locate(xy[index, 0], xy[index, 1], self.names[index]).zone for index in named_indices}
        named_xy = xy[named_indices]
        for index, row in enumerate(sheet.rows):
            if self.names[index] or self.unusable[index] or prefixes[index]:
                continue
            distances = np.hypot(*(named_xy - xy[index]).T)
            nearest = named_indices[int(distances.argmin())]
            self.names[index] = self.names[nearest]
            if len(zones) > 1 and distances.min() > 0:
                message = say(
                    "The point has no zone. That of row {row}, whose numbers are nearest, is used.",
                    row=sheet.rows[nearest].sheet_row,
                )
                suggestion = str(self.names[nearest]) if fills_its_cell(row, "zone") else None
                self.findings.append(row.finding("zone_assumed", "zone", message, suggestion=suggestion))
