"""Lists the few coordinate systems that put a survey's numbers in a given place. It never chooses one.

Every EPSG system that is used there is tried, with the two columns in both orders. The fits are sorted by how well
they suit the place, each gets its datum shift, and those that give nearly the same positions are folded into one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS, Geod

from soilbook.config.crs import datums
from soilbook.config.crs.catalogue import (
    System,
    is_near_area,
    is_offshore,
    square_degrees,
    systems_used_in,
    width_degrees,
)
from soilbook.config.crs.countries import Country, are_inside, country_named, find_country
from soilbook.config.crs.degrees import are_on_the_globe, wrap_longitude
from soilbook.config.crs.frame import WGS84, Floats, Frame, unshifted, utm_frame
from soilbook.config.crs.local_shift import local_shift, shift_setting

LonLat = tuple[float, float]

MOST_CHOICES = 5
MOST_CHOICES_WORLDWIDE = 8
MOST_POINTS = 200  # a larger survey is thinned to so many
SAME_POSITION_M = 25  # WGS 72 and all modern datums lie within this of WGS 84
NEARLY_AS_MANY = 0.9  # of the points that the best fit puts inside; so many count as just as good
TOO_FEW = 0.6  # of the same; a fit with fewer is not offered
CLICK_REACH_DEGREES = 6  # how far from a clicked point the survey may lie
CLICK_ERROR_KM = 150  # fits whose distances from a click differ by less are equally near
CONTINENTAL_DEGREES = 60  # nearly any numbers fit a system that is wider than this
LOCAL_SQUARE_DEGREES = 1  # the systems of towns and railways are smaller, and are tried only for a known place
KM_PER_DEGREE = 111
_EARTH = Geod(ellps="WGS84")


@dataclass(frozen=True)
class CrsChoice:
    """A coordinate system that the numbers may be in, and what the project file must then say."""

    crs: str  # the EPSG code of the system
    name: str
    datum_shift: str | None  # for [project]; None if the datum needs none, or none is known there
    shift_name: str | None
    share_inside: float  # of the points, in the place; without a place, in `country`
    swapped: bool  # the first column holds the northing or the latitude
    project_crs: str  # for [project]; it differs from `crs` for feet and for WGS 84's degrees, since maps need metres
    source_crs: str | None  # for the sources that hold the coordinates, if they must name one
    country: str | None  # in which the middle of the survey would lie
    lon: float  # of that middle, on WGS 84
    lat: float
    lacks_shift: bool = False  # the datum needs a shift, and PROJ knows none there
    easting_offset: float = 0  # what is added to the eastings, where they lack or add the zone's number

    def lonlat(self, xy: ArrayLike) -> Floats:
        """Where typed points lie under this choice: longitude and latitude on WGS 84, one point in a row."""
        points = np.asarray(xy, float).reshape(-1, 2)
        if self.swapped:
            points = points[:, ::-1]
        shift = datums.parse_shift(self.datum_shift, CRS(self.crs)) if self.datum_shift else ()
        return np.column_stack(Frame(self.crs, shift).lonlat(points[:, 0] + self.easting_offset, points[:, 1]))


@dataclass(frozen=True)
class _Fit:
    """One way to read the numbers that puts them on or near the system's area of use."""

    system: System
    swapped: bool
    easting_offset: float
    xy: Floats  # as the system counts them, with the middle point first
    lonlat: Floats  # before any datum shift
    country: Country | None  # of the middle point

    def share_inside(self, outline: Any | None) -> float:
        """Without an outline, the share in the fit's own country."""
        if outline is None and self.country:
            outline = self.country.outline
        return 0.0 if outline is None else float(are_inside(outline, *self.lonlat.T).mean())

    def km_from(self, place: LonLat) -> float:
        """The distance to the nearest of the points."""
        places = np.broadcast_to(place, self.lonlat.shape)
        _, _, metres = _EARTH.inv(*places.T, *self.lonlat.T)
        return float(np.nanmin(metres)) / 1000

    @property
    def is_meant_for_country(self) -> bool:
        if self.system.code == WGS84 or (self.system.is_utm and self.system.is_on_wgs84):
            return True
        return self.country is not None and self.country.is_named_in(self.system.area.name)

    @property
    def is_in_area_of_use(self) -> bool:
        return bool(datums.covers(self.system.area, *self.lonlat.T).mean() >= 0.5)

    @property
    def is_national_grid(self) -> bool:
        """Whether the numbers, as they were typed, fit a grid of the country's own."""
        is_as_typed = not self.swapped and not self.easting_offset
        return is_as_typed and not self.system.is_utm and self.is_meant_for_country and self.is_in_area_of_use


class _ScoredFit(NamedTuple):
    """A fit, and the share of the points that it puts in the place."""

    fit: _Fit
    share_inside: float


def rank_systems(
    xy: ArrayLike, *, country: str | None = None, near: LonLat | None = None, within: Any | None = None
) -> list[CrsChoice]:
    """The systems that put the points in the place, the likeliest first. It is empty if none does.

    The place is a `country` by its name, a clicked longitude and latitude that the survey is `near`, or a shapely
    geometry in degrees that it lies `within`. With no place, national grids of several countries are listed.
    """
    points = _thinned(xy)
    if not len(points):
        return []
    outline = country_named(country).outline if country else within
    if outline is None and near is None:
        return _fold(_rank_worldwide(points), most=MOST_CHOICES_WORLDWIDE)

    shapely.prepare(outline)
    region = outline if near is None else _surroundings(near)
    fits = [fit for system in systems_used_in(region) for fit in _try_system(system, points)]
    scored = _score(fits, outline) if near is None else _score_near_click(fits, near, outline)
    return _fold(_rank(scored), most=MOST_CHOICES)


def _thinned(xy: ArrayLike) -> Floats:
    """An even sample of the distinct points, after the one that is nearest to their middle."""
    points = np.asarray(xy, float).reshape(-1, 2)
    is_typed = np.isfinite(points).all(axis=1) & points.any(axis=1)  # (0, 0) stands for "not known"
    points = np.unique(points[is_typed], axis=0)
    if not len(points):
        return points
    middle = np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()
    others = np.delete(points, middle, axis=0)
    return np.vstack([points[middle], others[:: len(others) // MOST_POINTS + 1]])


def _surroundings(near: LonLat) -> Any:
    return shapely.Point(float(wrap_longitude(near[0])), near[1]).buffer(CLICK_REACH_DEGREES)


def _are_degrees(points: Floats) -> bool:
    middle = points[:1]
    return bool(are_on_the_globe(middle)[0] or are_on_the_globe(middle[:, ::-1])[0])


def _try_system(system: System, points: Floats) -> Iterator[_Fit]:
    if system.is_geographic != _are_degrees(points):
        return
    for swapped in (False, True):
        if swapped and system.is_geographic and system.code != WGS84:
            continue  # a project in an old datum's degrees has no area by which a run could tell the order
        ordered = points[:, ::-1] if swapped else points
        offset = system.easting_offset(ordered[0, 0])
        xy = ordered + np.array([offset, 0])
        lon, lat = system.lonlat(xy[:1])[0].tolist()
        if is_near_area(system.area, lon, lat):
            yield _Fit(
                system=system,
                swapped=swapped,
                easting_offset=offset,
                xy=xy,
                lonlat=system.lonlat(xy),
                country=find_country(lon, lat),
            )


def _score(fits: list[_Fit], outline: Any | None) -> list[_ScoredFit]:
    """The fits that put any point inside the outline. Without one, inside any country."""
    scored = [_ScoredFit(fit, fit.share_inside(outline)) for fit in fits]
    return [entry for entry in scored if entry.share_inside > 0]


def _score_near_click(fits: list[_Fit], near: LonLat, outline: Any | None) -> list[_ScoredFit]:
    """The fits nearest to a click. Those in the clicked country are preferred, but a click may miss a small one."""
    reach_km = CLICK_REACH_DEGREES * KM_PER_DEGREE
    scored = [entry for entry in _score(fits, outline) if entry.fit.km_from(near) <= reach_km]
    distances = [entry.fit.km_from(near) for entry in scored]
    nearest = [entry for entry, distance in zip(scored, distances) if distance <= min(distances) + CLICK_ERROR_KM]
    clicked_country = find_country(*near)
    if outline is not None or clicked_country is None:
        return nearest
    in_clicked_country = _score([entry.fit for entry in nearest], clicked_country.outline)
    is_found_there = any(entry.fit.country is clicked_country for entry in in_clicked_country)
    return in_clicked_country if is_found_there else nearest


def _rank(scored: list[_ScoredFit]) -> list[_ScoredFit]:
    """The fits that are worth offering, the likeliest first."""
    best_share = max((share for _, share in scored), default=0)
    scored = [entry for entry in scored if entry.share_inside >= TOO_FEW * best_share]
    if any(fit.is_meant_for_country and fit.is_in_area_of_use for fit, _ in scored):
        scored = [entry for entry in scored if _is_plausible(entry.fit)]
    if any(fit.is_national_grid for fit, _ in scored):
        scored = [entry for entry in scored if entry.fit.is_meant_for_country]

    def order(entry: _ScoredFit) -> tuple[float, ...]:
        fit, share = entry
        return fit.system.is_deprecated, share < NEARLY_AS_MANY * best_share, *_drawbacks(fit)

    return sorted(scored, key=order)


def _is_plausible(fit: _Fit) -> bool:
    """A country may carry its own zone beyond the edge. Degrees and swapped columns fit too easily for that."""
    if fit.system.is_geographic or fit.swapped:
        return fit.is_meant_for_country and fit.is_in_area_of_use
    return fit.is_meant_for_country or fit.is_in_area_of_use


def _drawbacks(fit: _Fit) -> tuple[float, ...]:
    """What speaks against a fit, the weightiest first.

    Numbers seldom fit a national grid by chance, so those come first. UTM on WGS 84 comes before older datums.
    """
    system = fit.system
    is_worldwide_kind = system.is_utm or system.is_geographic
    is_in_feet = not system.is_metric and not system.is_geographic
    return (
        not fit.is_meant_for_country,
        is_offshore(system.area),
        not fit.is_in_area_of_use,
        system.is_geographic and not system.is_on_wgs84,
        width_degrees(system.area) > CONTINENTAL_DEGREES,
        system.is_utm and not system.is_on_wgs84,
        fit.easting_offset != 0,
        fit.swapped,
        is_in_feet and "United States" not in system.area.name,  # elsewhere, feet have long been out of use
        is_worldwide_kind,
        -round(square_degrees(system.area)),
        len(system.name),
    )


def _rank_worldwide(points: Floats) -> list[_ScoredFit]:
    """The best fit of each country comes before the second best of any.

    Small countries are first, since numbers are less likely to fall into them by chance.
    """
    systems = [system for system in systems_used_in(None) if _is_tried_worldwide(system, points)]
    fits = [fit for system in systems for fit in _try_system(system, points)]
    if _are_degrees(points):
        at_sea_as_typed = [_ScoredFit(fit, 0.0) for fit in fits if not (fit.country or fit.swapped)]
        return _score([fit for fit in fits if fit.country], None) + at_sea_as_typed

    fits = [fit for fit in fits if fit.is_meant_for_country and fit.is_in_area_of_use and fit.easting_offset <= 0]
    ranked = _rank(_score(fits, None))
    best_share = max((share for _, share in ranked), default=0)
    counts: dict[Country, int] = {}
    orders = []
    for fit, share in ranked:
        assert fit.country is not None
        counts[fit.country] = counts.get(fit.country, 0) + 1
        is_worse = share < NEARLY_AS_MANY * best_share
        orders.append((counts[fit.country], is_worse, fit.swapped, fit.easting_offset != 0, fit.country.outline.area))
    return [ranked[index] for index in sorted(range(len(ranked)), key=orders.__getitem__)]


def _is_tried_worldwide(system: System, points: Floats) -> bool:
    """The numbers of one UTM zone fit every other, so a zone is tried only if its number stands in front of them."""
    if system.is_geographic:
        return system.code == WGS84
    if system.is_utm and "(zE-N)" not in system.name:
        prefixes = [f"zone {number // 1_000_000:.0f}" for number in points[0] if number > 10_000_000]
        return system.is_on_wgs84 and any(prefix in system.name for prefix in prefixes)
    is_national = square_degrees(system.area) >= LOCAL_SQUARE_DEGREES and not is_offshore(system.area)
    return is_national and not system.is_deprecated and width_degrees(system.area) <= CONTINENTAL_DEGREES


def _fold(ranked: list[_ScoredFit], most: int) -> list[CrsChoice]:
    """The first choices that differ from each other.

    Zones of UTM on WGS 84 are added beyond `most`, since nothing speaks for one zone of a wide country above another.
    """
    choices: list[CrsChoice] = []
    deprecated_codes = {fit.system.code for fit, _ in ranked if fit.system.is_deprecated}
    for fit, share in ranked:
        is_gps_zone = fit.system.is_utm and fit.system.is_on_wgs84 and fit.is_in_area_of_use and not fit.swapped
        if len(choices) >= most and not is_gps_zone:
            continue
        choice = _make_choice(fit, share)
        if choices and choice.lacks_shift and fit.system.is_deprecated:
            continue
        twin = _twin_of(choice, choices)
        if twin is None:
            choices.append(choice)
        elif twin.lacks_shift and not choice.lacks_shift:
            choices[choices.index(twin)] = choice
    return sorted(choices, key=lambda choice: (choice.crs in deprecated_codes, choice.lacks_shift))


def _twin_of(choice: CrsChoice, others: list[CrsChoice]) -> CrsChoice | None:
    """The first of the others that puts the survey in nearly the same position."""
    for other in others:
        _, _, metres = _EARTH.inv(choice.lon, choice.lat, other.lon, other.lat)
        if metres <= SAME_POSITION_M:
            return other
    return None


def _make_choice(fit: _Fit, share_inside: float) -> CrsChoice:
    system = fit.system
    crs = CRS(system.code)
    shift = local_shift(crs, fit.lonlat[np.isfinite(fit.lonlat).all(axis=1)], fit.country)
    lon, lat = Frame(system.code, shift.shift).lonlat(*fit.xy[0]) if shift else fit.lonlat[0]
    project_crs = _project_crs(system, (float(lon), float(lat)), is_shifted=shift is not None)
    return CrsChoice(
        crs=system.code,
        name=system.name,
        datum_shift=shift_setting(shift, crs) if shift else None,
        shift_name=shift.name if shift else None,
        share_inside=share_inside,
        swapped=fit.swapped,
        project_crs=project_crs,
        source_crs=None if system.code in (project_crs, WGS84) else system.code,
        country=fit.country.name if fit.country else None,
        lon=float(lon),
        lat=float(lat),
        lacks_shift=shift is None and not datums.is_wgs84_like(crs),
        easting_offset=fit.easting_offset,
    )


def _project_crs(system: System, middle: LonLat, is_shifted: bool) -> str:
    """The system itself if a project can be in it. Else the UTM zone, on the system's ellipsoid if a shift applies."""
    if system.is_metric or (system.is_geographic and is_shifted):
        return system.code
    zone = utm_frame(*middle).code
    ellipsoid = CRS(system.code).ellipsoid
    if not is_shifted or ellipsoid is None:
        return zone
    projection = unshifted(zone).partition(" +a=")[0]
    return f"{projection} +a={ellipsoid.semi_major_metre} +b={ellipsoid.semi_minor_metre} +units=m"
