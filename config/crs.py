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
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import CRSError
from pyproj.transformer import TransformerGroup

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say

WGS84 = "EPSG:4326"
Floats = NDArray[np.float64]


def parse_crs(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError as error:
        raise SoilbookError(f'The crs "{text}" is not known; write an EPSG code such as "EPSG:8678".') from error


def parse_shift(text: str, crs: CRS) -> tuple[float, ...]:
    """The Helmert parameters, as `+towgs84` takes them, of an EPSG operation or of a list of numbers."""
    if numbers := re.fullmatch(
        r"\s*(?:\+?towgs84\s*=)?((?:\s*[-+]?\d+\.?\d*\s*,){2}(?:(?:\s*[-+]?\d+\.?\d*\s*,){4})?\s*[-+]?\d+\.?\d*)\s*",
        text,
    ):
        return tuple(float(number) for number in numbers[1].split(","))
    try:
        operation = CoordinateOperation.from_epsg(text.upper().removeprefix("EPSG:").strip())
        ends = [CRS.from_json_dict(operation.to_json_dict()[end]) for end in ("source_crs", "target_crs")]
    except (CRSError, KeyError):
        ends = []
    if not ends or not operation.towgs84 or not _is_wgs84_like(ends[1]):
        raise SoilbookError(
            f'The datum_shift "{text}" is no shift to WGS 84; write an EPSG operation such as "EPSG:3965", '
            'or "+towgs84=" and 3 or 7 numbers.'
        )
    if not _same_ellipsoid(ends[0], crs):
        raise SoilbookError(
            f'The datum_shift "{text}" starts from {ends[0].name}, which {crs.name} is not on; correct one of them.'
        )
    return tuple(operation.towgs84)


def _same_ellipsoid(one: CRS, other: CRS) -> bool:
    a, b = one.ellipsoid, other.ellipsoid
    return a is not None and b is not None and abs(a.semi_minor_metre - b.semi_minor_metre) < 0.01


def _is_wgs84_like(crs: CRS) -> bool:
    return _same_ellipsoid(crs, CRS(WGS84))


def proj_string(crs: CRS) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns that names are lost; only the numbers are wanted
        return str(crs.to_proj4())


@dataclass(frozen=True)
class Frame:
    """A projected CRS in metres, always easting first, with its shift to WGS 84 pinned."""

    code: str
    shift: tuple[float, ...] = ()

    @property
    def crs(self) -> CRS:
        return parse_crs(self.code)

    @property
    def definition(self) -> str:
        """What is written into outputs. A PROJ string keeps its shift there; a bound EPSG code loses it."""
        return self.bind(self.code)

    def bind(self, other: str) -> str:
        """Gives the pinned shift to any CRS on the project's own datum, so that none is applied between the two."""
        crs = parse_crs(other)
        if (
            not self.shift
            or not _same_ellipsoid(crs, self.crs)
            or (_is_wgs84_like(crs) and crs.datum != self.crs.datum)
        ):
            return other
        plain = re.sub(r"\+(towgs84|nadgrids|type)=\S+ ?", "", proj_string(crs)).strip()
        if ellipsoid := crs.ellipsoid:
            plain = re.sub(r"\+datum=\S+", f"+a={ellipsoid.semi_major_metre} +b={ellipsoid.semi_minor_metre}", plain)
        return f"{plain} +towgs84={','.join(f'{value:.12g}' for value in self.shift)}"

    def project(self, source: str, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return _transformer(self.bind(source), self.definition).transform(np.asarray(x, float), np.asarray(y, float))

    def lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return _transformer(self.definition, WGS84).transform(np.asarray(x, float), np.asarray(y, float))

    def project_shape(self, source: str, shape: Any) -> Any:
        return shapely.transform(shape, lambda xy: np.column_stack(self.project(source, xy[:, 0], xy[:, 1])))

    def gauss_kruger_zone(self, zone: int) -> str | None:
        """The 3° zone of that number on this datum, if this is a transverse Mercator in or beside it."""
        text = proj_string(self.crs)
        meridian = re.search(r"\+proj=tmerc .*\+lon_0=(\S+)", text)
        if not meridian or float(meridian[1]) % 3 or abs(float(meridian[1]) - 3 * zone) > 3:
            return None
        text = re.sub(r"\+lon_0=\S+", f"+lon_0={3 * zone}", text)
        return re.sub(r"\+x_0=\S+", f"+x_0={zone * 1_000_000 + 500_000}", text)

    def own_zone(self) -> int:
        """The digit that starts this CRS's eastings, or 0."""
        false_easting = re.search(r"\+x_0=(\d+)", proj_string(self.crs))
        return int(false_easting[1]) // 1_000_000 if false_easting else 0

    def area_of_use(self) -> tuple[float, float, float, float] | None:
        area = self.crs.area_of_use
        return _transformer(WGS84, self.definition).transform_bounds(*area.bounds) if area else None


@cache
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def make_frame(code: str, datum_shift: str | None) -> Frame:
    crs = parse_crs(code)
    if not crs.is_projected or abs(crs.axis_info[0].unit_conversion_factor - 1) > 1e-9:
        raise SoilbookError(f'The crs "{code}" is not a projection in metres; name one, such as a UTM zone.')
    if datum_shift:
        return Frame(code, parse_shift(datum_shift, crs))
    own = crs.coordinate_operation.towgs84 if crs.is_bound and crs.coordinate_operation else ()
    return Frame(code, tuple(own))


def utm_frame(lon: float, lat: float) -> Frame:
    return Frame(f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1}")


def choose_shift(frame: Frame, x: Floats, y: Floats) -> tuple[Frame, str | None]:
    """Pins one shift where the user pinned none, and says what is doubtful about it."""
    if frame.shift or _is_wgs84_like(frame.crs) or not len(x):
        return frame, None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about grids that are not installed
        group = TransformerGroup(frame.crs.geodetic_crs, WGS84, always_xy=True)
    lon, lat = frame.lonlat(x, y)
    offers = []
    for transformer in group.transformers:
        shifts = [step for step in transformer.operations or () if step.towgs84]
        if len(shifts) == 1 and (area := transformer.area_of_use):
            inside = (lon >= area.west) & (lon <= area.east) & (lat >= area.south) & (lat <= area.north)
            if inside.any():
                offers.append(
                    (-round(inside.mean(), 2), transformer.accuracy, shifts[0].name, tuple(shifts[0].towgs84))
                )
    if not offers:
        return frame, say(
            "PROJ knows no datum shift for {code} here, so rasters may lie hundreds of metres off.", code=frame.code
        )
    *_, name, shift = min(offers)
    pinned = Frame(frame.code, shift)
    back_x, back_y = pinned.project(WGS84, lon, lat)
    gap = np.hypot(back_x - x, back_y - y)
    if gap.max() < 1:
        return pinned, None
    return pinned, (
        say(
            "PROJ would choose different datum shifts for different points, up to {max:.0f} m apart. "
            '"{name}" is used for all of them.',
            max=gap.max(),
            name=name,
        )
    )
