"""Brings one sheet's coordinates into the project's frame, and says how they were read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from soilbook.config.crs.degrees import are_on_the_globe, wrap_longitude
from soilbook.config.crs.frame import WGS84, Floats, Frame, parse_crs
from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.db.findings import Finding
from soilbook.harmonise.location.typed_points import TypedPoints
from soilbook.harmonise.location.zone_cells import SheetZones
from soilbook.harmonise.location.zones import PREFIX_M, Zone, zoned_crs

REGION_MARGIN_M = 100_000
Box = tuple[float, float, float, float]


def inside(xy: Floats, box: Box, margin: float = 0) -> NDArray[np.bool_]:
    west, south, east, north = box
    x, y = xy.T
    return (x >= west - margin) & (x <= east + margin) & (y >= south - margin) & (y <= north + margin)


@dataclass(frozen=True)
class Target:
    """The frame that points are brought into, and what is known of where they should land."""

    frame: Frame
    region: Box | None  # around the boundary, or else the CRS's area of use
    degrees_crs: str  # of longitude and latitude whose source states no crs
    degrees_name: str  # the same, as the user knows it

    @classmethod
    def around(cls, frame: Frame, boundary: Any, degrees_crs: str, degrees_name: str) -> "Target":
        region = frame.area_of_use() if boundary is None else boundary.bounds
        return cls(frame, region, degrees_crs, degrees_name)

    def share_in_region(self, xy: Floats) -> float:
        return float(inside(xy, self.region, REGION_MARGIN_M).mean()) if self.region else 0

    def latitude(self) -> float | None:
        """Roughly that of the region's middle."""
        if self.region:
            west, south, east, north = self.region
            return float(self.frame.lonlat((west + east) / 2, (south + north) / 2)[1])
        if home := zoned_crs(self.frame.code):
            return -40 if home.zone.false_northing else 40
        return float(self.frame.lonlat(0, 0)[1])


@cache
def _from_degrees(code: str) -> Transformer:
    """From longitude and latitude on a CRS's own datum, so that no shift is applied."""
    crs = parse_crs(code)
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    return Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)


class Conversion:
    """One sheet's points on their way into the frame, with its columns in one order or the other."""

    def __init__(self, sheet: TypedPoints, target: Target, flipped: bool = False) -> None:
        self.sheet = sheet
        self.target = target
        self.flipped = flipped
        self.axes = ("y", "x") if flipped else ("x", "y")  # the fields that hold the easting and the northing
        self.typed = (sheet.xy[:, ::-1] if flipped else sheet.xy).copy()
        self.crs = sheet.crs or target.frame.code  # of the numbers, unless they are degrees
        self.zones = None
        self.names: list[ZoneName | None] = [None] * len(sheet.rows)
        self.usable = np.ones(len(sheet.rows), bool)
        if sheet.verdict == "projected":
            self.zones = SheetZones(sheet, self.typed, zoned_crs(self.crs), target.latitude())
            self.names = self.zones.names
            self.usable = ~self.zones.unusable
        self.xy = self.convert(self.typed, self.names)

    def convert(self, typed: Floats, names: Sequence[ZoneName | None], frame: Frame | None = None) -> Floats:
        """Where numbers land that are typed as this sheet's are. Impossible ones are not finite."""
        frame = frame or self.target.frame
        if self.sheet.in_degrees:
            lon = np.where(typed[:, 0] > 180, wrap_longitude(typed[:, 0]), typed[:, 0])
            xy = np.column_stack(frame.project(self.sheet.crs or self.target.degrees_crs, lon, typed[:, 1]))
            xy[~are_on_the_globe(typed)] = np.inf
            return xy
        xy = np.empty_like(typed)
        for zone, (indices, plain) in self._by_zone(typed, names).items():
            xy[indices] = self._from_zone(plain, zone, frame)
        return xy

    def _by_zone(self, typed: Floats, names: Sequence[ZoneName | None]) -> dict[Zone | None, tuple[list[int], Floats]]:
        """Each zone's points: their indices, and their numbers without a prefix."""
        plain = typed.copy()
        indices: dict[Zone | None, list[int]] = {}
        for index, ((easting, northing), name) in enumerate(zip(typed.tolist(), names)):
            zone = None
            if self.zones:
                zone, plain[index, 0] = self.zones.locate(easting, northing, name)
            indices.setdefault(zone, []).append(index)
        return {zone: (chosen, plain[chosen]) for zone, chosen in indices.items()}

    def _is_foreign_utm(self, zone: Zone) -> bool:
        """UTM beside a national grid comes from a GPS, and is not on that grid's datum."""
        home = zoned_crs(self.crs)
        is_project_in_degrees = not self.sheet.crs and self.target.degrees_name != WGS84
        return zone.is_utm and (is_project_in_degrees or not home or not home.zone.is_utm)

    def _from_zone(self, xy: Floats, zone: Zone | None, frame: Frame) -> Floats:
        home = zoned_crs(self.crs)
        if zone and self._is_foreign_utm(zone):
            lon, lat = zone.lonlat(xy, self.target.degrees_crs).T
            return np.column_stack(frame.project(self.target.degrees_crs, lon, lat))
        if zone and home and home.is_zone(zone):
            xy = xy + np.array([home.prefix * PREFIX_M, 0])
        elif zone:
            lon, lat = zone.lonlat(xy, self.crs).T
            xy = np.column_stack(_from_degrees(self.crs).transform(lon, lat))
        if self.sheet.crs:
            return np.column_stack(frame.project(self.sheet.crs, xy[:, 0], xy[:, 1]))
        return xy

    def findings(self) -> Iterator[Finding]:
        """How the sheet as a whole was read."""
        sheet = self.sheet
        header = sheet.table.columns["x"].header
        if sheet.in_degrees:
            message = say(
                "Longitude and latitude ({crs}) are projected to {code}.",
                crs=sheet.crs or self.target.degrees_name,
                code=self.target.frame.code,
            )
            yield sheet.finding("coordinates_projected", message)
        if sheet.verdict == "doubtful degrees":
            message = say(
                "The coordinates are read as longitude and latitude, but they could be metres of a local grid. "
                'Head the columns "Longitude" and "Latitude", or "x (m)" and "y (m)".'
            )
            yield sheet.finding("degrees_assumed", message)
        if self.flipped and sheet.in_degrees and sheet.is_named_degrees:
            message = say('"{header}" holds the latitude, and is read as such. Check the two headers.', header=header)
            yield sheet.finding("coordinates_swapped", message)
        elif self.flipped:
            yield sheet.finding(
                "axes_swapped", say('"{header}" holds the northing, and is read as such.', header=header)
            )
        if self.zones:
            yield from self.zones.findings
            yield from self._zone_findings()

    def _zone_findings(self) -> Iterator[Finding]:
        home = zoned_crs(self.crs)
        code = self.target.frame.code
        for zone, (indices, plain) in self._by_zone(self.typed, self.names).items():
            count = int(self.usable[indices].sum())
            if zone is None or not count:
                continue
            finding_code = "zones_converted" if self.names[indices[0]] else "zones_mixed"
            if home and home.is_zone(zone):
                has_prefix = plain[0, 0] != self.typed[indices[0], 0]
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
                    crs=self.target.degrees_name if self._is_foreign_utm(zone) else self.crs,
                    code=code,
                )
                yield self.sheet.finding(finding_code, message)
            else:
                message = say(
                    "{count:,} points are in Gauss-Krüger zone {zone}, and are converted to {code}.",
                    count=count,
                    zone=zone.number,
                    code=code,
                )
                yield self.sheet.finding(finding_code, message)


def convert_sheet(sheet: TypedPoints, target: Target) -> Conversion:
    """Tells the axes from the numbers. A column's name proves nothing: surveyors call the northing X."""
    straight = Conversion(sheet, target)
    if sheet.verdict == "local grid" or target.share_in_region(straight.xy) >= 0.5:
        return straight
    flipped = Conversion(sheet, target, flipped=True)
    if target.share_in_region(flipped.xy) > 0.5:
        return flipped
    if sheet.in_degrees and are_on_the_globe(flipped.typed).mean() > 0.5 >= are_on_the_globe(straight.typed).mean():
        return flipped
    return straight
