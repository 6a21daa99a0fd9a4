"""Converts one sheet's coordinates into the project's frame, and reports how they were read."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from pyproj import Transformer

from soilbook.config.crs.degrees import are_on_the_globe, wrap_longitude
from soilbook.config.crs.frame import WGS84, Floats, Frame, parse_crs
from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.db.findings import Finding
from soilbook.harmonise.location.target import Target
from soilbook.harmonise.location.typed_points import TypedPoints, is_latitude_first
from soilbook.harmonise.location.zone_cells import SheetZones
from soilbook.harmonise.location.zones import PREFIX_M, Zone, zoned_crs


class _ZonePoints(NamedTuple):
    """Those points of a sheet that are in one zone."""

    zone: Zone | None  # None for the points that are in the sheet's CRS as they stand
    indices: list[int]
    xy: Floats  # without the zone's number in front of the easting


class Conversion:
    """One sheet's points in the project's frame, read with its two columns in a given order.

    `typed` holds the typed numbers, easting first, and `xy` the points that they first gave in the frame. Later checks
    may correct a row of `typed`, or mark it in `usable` as withheld.
    """

    def __init__(self, sheet: TypedPoints, target: Target, axes_swapped: bool = False) -> None:
        self.sheet = sheet
        self.target = target
        self.axes_swapped = axes_swapped
        self.axes = ("y", "x") if axes_swapped else ("x", "y")  # the fields that hold the easting and the northing
        self.typed = (sheet.xy[:, ::-1] if axes_swapped else sheet.xy).copy()
        self.crs = sheet.crs or target.frame.code  # of the numbers, unless they are degrees
        self.zones = None
        self.zone_names: list[ZoneName | None] = [None] * len(sheet.rows)
        self.usable = np.ones(len(sheet.rows), bool)
        if sheet.verdict == "projected":
            self.zones = SheetZones(sheet, self.typed, home=zoned_crs(self.crs), near_latitude=target.rough_latitude())
            self.zone_names = self.zones.names
            self.usable = ~self.zones.unusable
        self.xy = self.convert(self.typed, self.zone_names)

    def convert(self, typed: Floats, zone_names: Sequence[ZoneName | None], frame: Frame | None = None) -> Floats:
        """Converts any numbers in the way of this sheet's. An impossible point comes back as not finite."""
        frame = frame or self.target.frame
        if self.sheet.in_degrees:
            lon, lat = typed.T
            lon = np.where(lon > 180, wrap_longitude(lon), lon)
            xy = np.column_stack(frame.project(self.sheet.crs or self.target.degrees_crs, lon, lat))
            xy[~are_on_the_globe(typed)] = np.inf
            return xy
        xy = np.empty_like(typed)
        for points in self._split_by_zone(typed, zone_names):
            xy[points.indices] = self._convert_from_zone(points.xy, points.zone, frame)
        return xy

    def _split_by_zone(self, typed: Floats, zone_names: Sequence[ZoneName | None]) -> list[_ZonePoints]:
        unprefixed = typed.copy()
        indices_by_zone: dict[Zone | None, list[int]] = {}
        for index, ((easting, northing), name) in enumerate(zip(typed.tolist(), zone_names)):
            zone = None
            if self.zones:
                zone, unprefixed[index, 0] = self.zones.locate(easting, northing, name)
            indices_by_zone.setdefault(zone, []).append(index)
        return [_ZonePoints(zone, indices, unprefixed[indices]) for zone, indices in indices_by_zone.items()]

    def _is_on_datum_of_degrees(self, zone: Zone) -> bool:
        """UTM coordinates beside a national grid come from a GPS receiver, and are not on that grid's datum."""
        home = zoned_crs(self.crs)
        is_crs_utm = home is not None and home.zone.is_utm
        is_project_in_degrees = not self.sheet.crs and self.target.degrees_crs_name != WGS84
        return zone.is_utm and (is_project_in_degrees or not is_crs_utm)

    def _convert_from_zone(self, xy: Floats, zone: Zone | None, frame: Frame) -> Floats:
        if zone and self._is_on_datum_of_degrees(zone):
            lon, lat = zone.lonlat(xy, self.target.degrees_crs).T
            return np.column_stack(frame.project(self.target.degrees_crs, lon, lat))
        if zone:
            xy = self._in_sheet_crs(xy, zone)
        if self.sheet.crs:
            return np.column_stack(frame.project(self.sheet.crs, xy[:, 0], xy[:, 1]))
        return xy

    def _in_sheet_crs(self, xy: Floats, zone: Zone) -> Floats:
        """Converts the points of a zone that shares the datum of the sheet's CRS."""
        home = zoned_crs(self.crs)
        if home and home.is_zone(zone):
            return xy + np.array([home.prefix * PREFIX_M, 0])
        lon, lat = zone.lonlat(xy, self.crs).T
        return np.column_stack(_projection_from_degrees(self.crs).transform(lon, lat))

    def findings(self) -> Iterator[Finding]:
        """The findings on how the sheet as a whole was read, and on its zone column."""
        sheet = self.sheet
        header = sheet.table.columns["x"].header
        if sheet.in_degrees:
            message = say(
                "Longitude and latitude ({crs}) are projected to {code}.",
                crs=sheet.crs or self.target.degrees_crs_name,
                code=self.target.frame.code,
            )
            yield sheet.finding("coordinates_projected", message)
        if sheet.verdict == "doubtful degrees":
            message = say(
                "The coordinates are read as longitude and latitude, but they could be metres of a local grid. "
                'Head the columns "Longitude" and "Latitude", or "x (m)" and "y (m)".'
            )
            yield sheet.finding("degrees_assumed", message)
        if self.axes_swapped and sheet.in_degrees and sheet.is_declared_degrees:
            message = say('"{header}" holds the latitude, and is read as such. Check the two headers.', header=header)
            yield sheet.finding("coordinates_swapped", message)
        elif self.axes_swapped:
            message = say('"{header}" holds the northing, and is read as such.', header=header)
            yield sheet.finding("axes_swapped", message)
        if self.zones:
            yield from self.zones.findings
            yield from self._zone_findings()

    def _zone_findings(self) -> Iterator[Finding]:
        home = zoned_crs(self.crs)
        frame_code = self.target.frame.code
        for zone, indices, unprefixed in self._split_by_zone(self.typed, self.zone_names):
            count = int(self.usable[indices].sum())
            if zone is None or not count:
                continue
            finding_code = "zones_converted" if self.zone_names[indices[0]] else "zones_mixed"
            if home and home.is_zone(zone):
                has_prefix = unprefixed[0, 0] != self.typed[indices[0], 0]
                if has_prefix != bool(home.prefix):
                    message = say(
                        "The eastings and {crs} differ in whether the zone's number stands in front. "
                        "They are converted.",
                        crs=self.crs,
                    )
                    yield self.sheet.finding("zone_prefix", message)
            elif zone.is_utm:
                message = say(
                    "{count:,} points are in UTM zone {zone} {hemisphere} on the datum of {crs}, "
                    "and are converted to {code}.",
                    count=count,
                    zone=zone.number,
                    hemisphere=say("south") if zone.false_northing else say("north"),
                    crs=self.target.degrees_crs_name if self._is_on_datum_of_degrees(zone) else self.crs,
                    code=frame_code,
                )
                yield self.sheet.finding(finding_code, message)
            else:
                message = say(
                    "{count:,} points are in Gauss-Krüger zone {zone}, and are converted to {code}.",
                    count=count,
                    zone=zone.number,
                    code=frame_code,
                )
                yield self.sheet.finding(finding_code, message)


@cache
def _projection_from_degrees(code: str) -> Transformer:
    """Projects longitudes and latitudes that are on the CRS's datum, so that no datum shift is applied."""
    crs = parse_crs(code)
    if crs.is_bound and crs.source_crs:
        crs = crs.source_crs
    return Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)


def convert_sheet(sheet: TypedPoints, target: Target) -> Conversion:
    """Converts the sheet with its columns in the order that puts most points into the expected region.

    The headers do not tell the order, because surveyors call the northing X.
    """
    as_headed = Conversion(sheet, target)
    if sheet.verdict == "local grid" or target.share_in_region(as_headed.xy) >= 0.5:
        return as_headed
    swapped = Conversion(sheet, target, axes_swapped=True)
    if target.share_in_region(swapped.xy) > 0.5 or (sheet.in_degrees and is_latitude_first(sheet.xy)):
        return swapped
    return as_headed
