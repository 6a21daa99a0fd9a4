"""The project's coordinate system, and the one datum shift that every transformation goes through."""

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

WGS84 = datums.WGS84
Floats = NDArray[np.float64]
WITHOUT_GEOTIFF_KEYS = ("Krovak", "Colombia Urban", "Equal Earth", "Guam", "Lambert Conic Conformal (1SP variant B)")
KROVAK_CODES = ("EPSG:5514", "EPSG:5513", "EPSG:5516", "EPSG:5515")


def parse_crs(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError as error:
        raise SoilbookError(f'The crs "{text}" is not known; write an EPSG code such as "EPSG:8678".') from error


def proj_string(crs: CRS) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns that names are lost; only the numbers are wanted
        return str(crs.to_proj4())


@dataclass(frozen=True)
class Frame:
    """A projected CRS in metres, with its shift to WGS 84 pinned.

    x is the easting and y the northing, unless the CRS counts south or west: then they are its own axes in its order.
    """

    code: str
    shift: tuple[float, ...] = ()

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
        if (code := self.geotiff_code) is None:
            return self.pinned
        # GDAL writes only the code into a GeoTIFF. It warps through the shift as long as the datum has no name.
        bound = CRS(self.pinned).to_json_dict()
        bound["source_crs"]["id"] = CRS(code).to_json_dict()["id"]
        return str(CRS.from_json_dict(bound).to_wkt())

    def bind(self, other: str) -> str:
        """Gives the pinned shift to any CRS on the project's own datum, so that none is applied between the two."""
        if not self.shift or not _shares_datum(self.code, other):
            return other
        return f"{_unshifted(other)} +towgs84={','.join(f'{value:.12g}' for value in self.shift)}"

    def project(self, source: str, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return _transformer(self.bind(source), self.pinned).transform(np.asarray(x, float), np.asarray(y, float))

    def lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return _transformer(self.pinned, WGS84).transform(np.asarray(x, float), np.asarray(y, float))

    def project_shape(self, source: str, shape: Any) -> Any:
        return shapely.transform(shape, lambda xy: np.column_stack(self.project(source, xy[:, 0], xy[:, 1])))

    def area_of_use(self) -> tuple[float, float, float, float] | None:
        area = self.crs.area_of_use
        return _transformer(WGS84, self.pinned).transform_bounds(*area.bounds) if area else None


@cache
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


@cache
def _shares_datum(project_code: str, other_code: str) -> bool:
    """A CRS that names no datum is taken to be on that of a CRS with its ellipsoid, unless WGS 84 is as likely."""
    if other_code == project_code:
        return True
    project, other = parse_crs(project_code), parse_crs(other_code)
    if not datums.same_ellipsoid(project, other) or "+nadgrids=@null" in proj_string(other):  # Web Mercator
        return False
    if datums.has_named_datum(project) and datums.has_named_datum(other):
        return datums.same_datum(project, other)
    if datums.same_ellipsoid(other, CRS(WGS84)):
        return _unshifted(other_code) == _unshifted(project_code)
    return True


@cache
def _unshifted(code: str) -> str:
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
    crs = datums.horizontal(parse_crs(code))
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    if not method.startswith(WITHOUT_GEOTIFF_KEYS) and "+axis=swu" not in _unshifted(code):
        return None
    if authority := crs.to_authority("EPSG", min_confidence=90):
        return ":".join(authority)
    for known in KROVAK_CODES if method.startswith("Krovak") else ():  # it is often given as a PROJ string
        prague = Frame(known).project(WGS84, 14.4, 50.1)
        if np.allclose(_transformer(_unshifted(known), _unshifted(code)).transform(*prague), prague, rtol=0, atol=0.1):
            return known
    return None


def make_frame(code: str, datum_shift: str | None) -> Frame:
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
    if "+nadgrids=@null" in projection:  # Web Mercator puts WGS 84's degrees on a sphere, which no shift describes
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
    return Frame(f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1}")


def choose_shift(frame: Frame, x: Floats, y: Floats) -> tuple[Frame, str | None]:
    """Pins one shift where the user pinned none, and says what is doubtful about it."""
    if frame.shift or not len(x) or frame.crs.is_bound or datums.is_wgs84_like(frame.crs):
        return frame, None
    lon, lat = frame.lonlat(x, y)
    candidates = [known for known in datums.known_shifts(frame.crs) if datums.covers(known.area, lon, lat).any()]
    if not candidates:
        return frame, say(
            "PROJ knows no datum shift for {code} here, so rasters may lie hundreds of metres off.", code=frame.code
        )

    def rank(known: datums.KnownShift) -> tuple[float, bool, float, str]:
        share_covered = round(float(datums.covers(known.area, lon, lat).mean()), 2)
        return -share_covered, known.is_chain, known.accuracy_m, known.name

    best = min(candidates, key=rank)
    pinned = Frame(frame.code, best.shift)
    back_x, back_y = pinned.project(WGS84, lon, lat)
    gap = np.hypot(back_x - x, back_y - y)
    if gap.max() < 1:
        return pinned, None
    return pinned, (
        say(
            "PROJ would choose different datum shifts for different points, up to {max:.0f} m apart. "
            '"{name}" is used for all of them.',
            max=gap.max(),
            name=best.name,
        )
    )
