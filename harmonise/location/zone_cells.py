"""Finds the zone of each point of a sheet, from its zone column or from the digits in front of its easting."""

from collections import Counter
from dataclasses import replace

import numpy as np

from soilbook.config.crs.frame import Floats
from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.db.findings import Finding
from soilbook.db.records import FROM_ABOVE
from soilbook.harmonise.location.typed_points import TypedPoints, fills_its_cell
from soilbook.harmonise.location.zones import (
    PREFIX_M,
    UTM,
    Numbering,
    Zone,
    ZonedCrs,
    hemisphere_of,
    prefix_of,
    rough_latitude,
    utm_zone,
)

PREFIX_REACH = 18  # degrees from the CRS's meridian; further off, the digits are a slip and no zone
NAMED_REACH = 45  # the same for a zone that has its own cell


def zone_names(sheet: TypedPoints) -> list[ZoneName | None]:
    return [ZoneName.from_text(row.zone) if row.zone else None for row in sheet.rows]


def latitude_from_names(names: list[ZoneName | None], xy: Floats) -> float | None:
    """Roughly where those points lie whose hemisphere is beyond doubt."""
    latitudes = []
    for name, northing in zip(names, xy[:, 1].tolist()):
        if name and name.suffix and (hemisphere := hemisphere_of(name, northing, None)):
            latitudes.append(rough_latitude(northing, hemisphere))
    return float(np.median(latitudes)) if latitudes else None


class SheetZones:
    """Reads one sheet's zones against the CRS that its numbers would otherwise be in."""

    def __init__(self, sheet: TypedPoints, xy: Floats, home: ZonedCrs | None, near_latitude: float | None) -> None:
        self.home = home
        self.names = zone_names(sheet)
        self.findings: list[Finding] = []
        self.unusable = np.zeros(len(xy), bool)
        self._near_latitude = latitude_from_names(self.names, xy)
        if self._near_latitude is None:
            self._near_latitude = near_latitude
        prefixes = [prefix_of(easting) for easting in xy[:, 0].tolist()]
        self._named_numbering = self._nearest_numbering([name.number for name in self.names if name], UTM)
        self._prefix_numbering = self._nearest_numbering([prefix for prefix in prefixes if prefix])
        has_six_digits = (xy[:, 0] > 100_000) & (xy[:, 0] < 900_000)
        self.lacks_prefix = bool(home and home.prefix and has_six_digits.mean() > 0.5)
        if any(self.names):
            self._check_cells(sheet, xy, prefixes)
            self._fill_empty_cells(sheet, xy, prefixes)

    def locate(self, easting: float, northing: float, name: ZoneName | None) -> tuple[Zone | None, float]:
        """The point's zone, and its easting without a prefix. With no zone, the numbers are the CRS's own."""
        prefix = prefix_of(easting)
        if name:
            zone = self._zone(name, self._named_numbering, northing, NAMED_REACH)
            return zone, easting - prefix * PREFIX_M if prefix == name.number else easting
        if self.home is None:
            return None, easting
        if prefix and prefix != self.home.prefix:
            zone = self._zone(ZoneName(prefix), self._prefix_numbering, northing, PREFIX_REACH)
            return (zone, easting - prefix * PREFIX_M) if zone else (None, easting)
        if self.lacks_prefix and easting < PREFIX_M:
            return self.home.zone, easting
        return None, easting

    def _nearest_numbering(self, numbers: list[int], *others: Numbering) -> Numbering:
        """The one in which the commonest number lies nearest to the CRS."""
        home = self.home
        if home is None:
            return UTM
        if not numbers:
            return home.numberings[0]
        commonest = Counter(numbers).most_common(1)[0][0]
        return min((*home.numberings, *others), key=lambda numbering: home.degrees_to(numbering, commonest))

    def _zone(self, name: ZoneName, numbering: Numbering, northing: float, reach: float) -> Zone | None:
        if name.number * numbering.width > 360 or (self.home and self.home.degrees_to(numbering, name.number) > reach):
            return None
        if self.home and not numbering.is_utm:
            return replace(self.home.zone, number=name.number, meridian=numbering.meridian(name.number))
        hemisphere = hemisphere_of(name, northing, self._near_latitude)
        return utm_zone(name.number, hemisphere) if hemisphere else None

    def _check_cells(self, sheet: TypedPoints, xy: Floats, prefixes: list[int]) -> None:
        for index, (row, name, prefix) in enumerate(zip(sheet.rows, self.names, prefixes)):
            if name is None:
                continue
            if prefix and row.cells["zone"].repair == FROM_ABOVE:  # the easting's own digits count for more
                self.names[index] = name if prefix == name.number else None
                continue
            if self.locate(xy[index, 0], xy[index, 1], name)[0] is None:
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
        named = [index for index, name in enumerate(self.names) if name and not self.unusable[index]]
        if not named:
            return
        zones = {self.locate(xy[index, 0], xy[index, 1], self.names[index])[0] for index in named}
        named_xy = xy[named]
        for index, row in enumerate(sheet.rows):
            if self.names[index] or self.unusable[index] or prefixes[index]:
                continue
            gaps = np.hypot(*(named_xy - xy[index]).T)
            nearest = named[int(gaps.argmin())]
            self.names[index] = self.names[nearest]
            if len(zones) > 1 and gaps.min() > 0:
                message = say(
                    "The point has no zone. That of row {row}, whose numbers are nearest, is used.",
                    row=sheet.rows[nearest].sheet_row,
                )
                suggestion = str(self.names[nearest]) if fills_its_cell(row, "zone") else None
                self.findings.append(row.finding("zone_assumed", "zone", message, suggestion))
