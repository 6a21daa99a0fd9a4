"""The project's coordinate system, and the one datum shift that every transformation goes through.

Left alone, PROJ picks a shift for each point by its position, and GDAL may pick another for a raster. So one shift
is pinned: it is written into the CRS as `+towgs84`, and used for points, polygons and rasters alike.
"""

import re
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from soilbook.config.crs import datums
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.spelling import number_text

WGS84 = datums.WGS84
Floats = NDArray[np.float64]
# Projections that a GeoTIFF can name only by an EPSG code.
WITHOUT_GEOTIFF_KEYS = ("Krovak", "Colombia Urban", "Equal Earth", "Guam", "Lambert Conic Conformal (1SP variant B)")
KROVAK_CODES = ("EPSG:5514", "EPSG:5513", "EPSG:5516", "EPSG:5515")
PRAGUE = (14.4, 50.1)  # where two definitions of Krovak are compared
WEB_MERCATOR = "+nadgrids=@null"  # its mark in a PROJ string
UTM_NORTH_CODES = 32600  # a zone's EPSG code is this plus its number
UTM_SOUTH_CODES = 32700
NEGLIGIBLE_GAP_M = 1


def parse_crs(text: str) -> CRS:
    """From an EPSG code, a PROJ string or WKT."""
    try:
        return CRS.from_user_input(text)
    except CRSError as error:
        raise SoilbookError(f'The crs "{text}" is not known; write an EPSG code such as "EPSG:8678".') from error


def proj_string(crs: CRS) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns that names are lost; only the numbers are needed
        return str(crs.to_proj4())


@dataclass(frozen=True)
class Frame:
    """A projected CRS in metres, with its shift to WGS 84 pinned.

    x is the easting and y the northing, unless the CRS counts south or west: then they are its own axes in its order.
    """

    code: str  # an EPSG code, a PROJ string or WKT
    shift: tuple[float, ...] = ()  # the numbers of `+towgs84`; empty if none is pinned

    @property
    def crs(self) -> CRS:
        return parse_crs(self.code)

    @property
    def pinned(self) -> str:
        """The CRS with its shift. A PROJ string keeps the shift in a file; a bound EPSG code loses it."""
        return self.bind(self.code)

    @property
    def geotiff_code(self) -> str | None:
        """The code that a GeoTIFF must carry in place of `pinned`, if its keys cannot describe the projection."""
        return _geotiff_code(self.code) if self.shift else None

    @property
    def definition(self) -> str:
        """`pinned`, in the form that rasters are warped to and written with."""
        code = self.geotiff_code
        if code is None:
            return self.pinned
        # GDAL writes only the code into a GeoTIFF. It warps through the shift as long as the datum has no name.
        bound = CRS(self.pinned).to_json_dict()
        bound["source_crs"]["id"] = CRS(code).to_json_dict()["id"]
        return str(CRS.from_json_dict(bound).to_wkt())

    def bind(self, other: str) -> str:
        """Gives the pinned shift to any CRS on the project's own datum, so that none is applied between the two."""
        if not self.shift or not _shares_datum(self.code, other):
            return other
        numbers = ",".join(number_text(number) for number in self.shift)
        return f"{unshifted(other)} +towgs84={numbers}"

    def project(self, source: str, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Transforms points from the CRS `source` into this frame."""
        return _transformer(self.bind(source), self.pinned).transform(np.asarray(x, float), np.asarray(y, float))

    def lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Transforms points from this frame to longitude and latitude on WGS 84."""
        return _transformer(self.pinned, WGS84).transform(np.asarray(x, float), np.asarray(y, float))

    def project_shape(self, source: str, shape: Any) -> Any:
        """Transforms a shapely geometry, or an array of them, from the CRS `source` into this frame."""
        return shapely.transform(shape, lambda xy: np.column_stack(self.project(source, xy[:, 0], xy[:, 1])))

    def area_of_use(self) -> tuple[float, float, float, float] | None:
        """The bounds, in this frame, of the land that the CRS is meant for. None if it does not say."""
        area = self.crs.area_of_use
        return _transformer(WGS84, self.pinned).transform_bounds(*area.bounds) if area else None


@cache
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


@cache
def _shares_datum(project_code: str, other_code: str) -> bool:
    """Whether another CRS is on the project's datum.

    Where one of them names no datum, the same ellipsoid is enough. That of WGS 84 is too common to prove anything,
    so with it the projections must be the same too.
    """
    if other_code == project_code:
        return True
    project = parse_crs(project_code)
    other = parse_crs(other_code)
    if not datums.same_ellipsoid(project, other) or WEB_MERCATOR in proj_string(other):
        return False
    if datums.has_named_datum(project) and datums.has_named_datum(other):
        return datums.same_datum(project, other)
    if datums.same_ellipsoid(other, CRS(WGS84)):
        return unshifted(other_code) == unshifted(project_code)
    return True


@cache
def unshifted(code: str) -> str:
    """A PROJ string with the CRS's projection, ellipsoid and axes, and no datum."""
    crs = datums.horizontal(parse_crs(code))
    text = re.sub(r"\+(towgs84|nadgrids|type)=\S+ ?", "", proj_string(crs)).strip()
    if ellipsoid := crs.ellipsoid:
        text = re.sub(r"\+datum=\S+", f"+a={ellipsoid.semi_major_metre} +b={ellipsoid.semi_minor_metre}", text)
    axes = "".join(axis.direction[0] for axis in crs.axis_info[:2])
    if axes in ("sw", "ws", "wn", "nw") and "+axis=" not in text:
        text += f" +axis={axes}u"
    return text


@cache
def _geotiff_code(code: str) -> str | None:
    """The EPSG code of a projection that GeoTIFF keys cannot describe. None for any other, or if it has no code."""
    crs = datums.horizontal(parse_crs(code))
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    if not method.startswith(WITHOUT_GEOTIFF_KEYS) and "+axis=swu" not in unshifted(code):
        return None
    if authority := crs.to_authority("EPSG", min_confidence=90):
        return ":".join(authority)
    return _krovak_code(code) if method.startswith("Krovak") else None


def _krovak_code(code: str) -> str | None:
    """Krovak is often given as a PROJ string. Its EPSG code is the one that gives Prague the same coordinates."""
    for epsg_code in KROVAK_CODES:
        prague = Frame(epsg_code).project(WGS84, *PRAGUE)
        converted = _transformer(unshifted(epsg_code), unshifted(code)).transform(*prague)
        if np.allclose(converted, prague, rtol=0, atol=0.1):
            return epsg_code
    return None


def make_frame(code: str, datum_shift: str | None) -> Frame:
    """The frame for the project file's `crs` and `datum_shift`, if they can be used together."""
    crs = parse_crs(code)
    if not crs.is_projected or abs(crs.axis_info[0].unit_conversion_factor - 1) > 1e-9:
        raise SoilbookError(f'The crs "{code}" is not a projection in metres; name one, such as a UTM zone.')
    try:
        projection = proj_string(crs)
    except (CRSError, ProjError) as error:
        raise SoilbookError(
            f'PROJ cannot compute the projection of the crs "{code}" ({crs.name}); '
            "convert the coordinates to another, such as a UTM zone."
        ) from error
    shift = datums.parse_shift(datum_shift, crs) if datum_shift else _bound_shift(code, crs)
    if WEB_MERCATOR in projection:  # Web Mercator puts WGS 84's degrees on a sphere, which no shift describes
        if datum_shift and np.abs(shift).max() > datums.LIKE_WGS84_M:
            raise SoilbookError(f'The crs "{code}" is on WGS 84 and takes no shift; remove datum_shift.')
        return Frame(code)
    return Frame(code, shift)


def _bound_shift(code: str, crs: CRS) -> tuple[float, ...]:
    """The shift that a PROJ string or WKT brings with it. One by a grid file stays in the CRS itself."""
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not (crs.is_bound and crs.coordinate_operation and crs.target_crs):
        return ()
    if not datums.is_wgs84_like(crs.target_crs):
        raise SoilbookError(
            f'The crs "{code}" holds a shift to {crs.target_crs.name}, not to WGS 84; set datum_shift in [project].'
        )
    return datums.operation_shift(crs.coordinate_operation, crs) or ()


def utm_frame(lon: float, lat: float) -> Frame:
    """The UTM zone on WGS 84 in which a point lies."""
    zone = int((lon + 180) // 6) % 60 + 1
    hemisphere_codes = UTM_NORTH_CODES if lat >= 0 else UTM_SOUTH_CODES
    return Frame(f"EPSG:{hemisphere_codes + zone}")


def choose_shift(frame: Frame, x: Floats, y: Floats) -> tuple[Frame, str | None]:
    """Pins the shift that suits these points best, where the user pinned none.

    Returns the frame, and a warning if there is no shift or PROJ would not have used this one for every point.
    """
    if frame.shift or not len(x) or frame.crs.is_bound or datums.is_wgs84_like(frame.crs):
        return frame, None
    lon, lat = frame.lonlat(x, y)
    candidates = [shift for shift in datums.known_shifts(frame.crs) if datums.covers(shift.area, lon, lat).any()]
    if not candidates:
        warning = say(
            "PROJ knows no datum shift for {code} here, so rasters may lie hundreds of metres off.", code=frame.code
        )
        return frame, warning

    def rank(candidate: datums.KnownShift) -> tuple[float, bool, float, str]:
        share_covered = round(float(datums.covers(candidate.area, lon, lat).mean()), 2)
        return -share_covered, candidate.is_chain, candidate.accuracy_m, candidate.name

    best = min(candidates, key=rank)
    pinned = Frame(frame.code, best.shift)
    pinned_x, pinned_y = pinned.project(WGS84, lon, lat)
    largest_gap = np.hypot(pinned_x - x, pinned_y - y).max()
    if largest_gap < NEGLIGIBLE_GAP_M:
        return pinned, None
    warning = say(
        "PROJ would choose different datum shifts for different points, up to {max:.0f} m apart. "
        '"{name}" is used for all of them.',
        max=largest_gap,
        name=best.name,
    )
    return pinned, warning
