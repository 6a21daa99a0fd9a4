"""Turns one of PROJ's datum operations into the 3 or 7 numbers of `+towgs84`, which GeoTIFF and GeoPackage can carry.

The numbers are read from PROJ's pipeline, in which units and conventions are explicit. They mean metres, position
vector rotations in arc-seconds, and a scale in parts per million.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj._crs import AreaOfUse  # the name under which pyproj's type stubs know it
from pyproj.crs import CRS, Ellipsoid

Floats = NDArray[np.float64]
Shift = tuple[float, ...]

ARC_SECOND = np.pi / 180 / 3600
TOLERANCE_M = 0.05  # between an operation and the seven numbers that stand for it
# Steps that change how a place is written, and not where it is.
NEUTRAL_STEPS = {"pipeline", "noop", "axisswap", "unitconvert", "longlat", "push", "pop", "cart", "set"}


def geocentric(ellipsoid: Ellipsoid, lon: ArrayLike, lat: ArrayLike) -> Floats:
    """X, Y and Z of places on the ellipsoid, one place in a row."""
    lon, lat = np.radians(np.atleast_1d(lon)), np.radians(np.atleast_1d(lat))
    squashing = (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2
    radius = ellipsoid.semi_major_metre / np.sqrt(1 - (1 - squashing) * np.sin(lat) ** 2)
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), squashing * np.sin(lat)]
    return np.column_stack(directions) * radius[:, None]


def lattice(area: AreaOfUse | None) -> tuple[Floats, Floats]:
    """Longitudes and latitudes of nine places in an area, with its middle at index 4."""
    west, south, east, north = area.bounds if area else (-120, -60, 120, 60)
    if east < west:
        east += 360
    lon, lat = np.meshgrid(np.linspace(west, east, 3), np.linspace(south, north, 3))
    return (lon.ravel() + 180) % 360 - 180, lat.ravel()


def as_matrix(shift: Shift) -> Floats:
    """The 4 × 4 matrix that moves geocentric coordinates as `+towgs84` does."""
    numbers = np.array([*shift, 0, 0, 0, 0][:7], float)
    rx, ry, rz = numbers[3:6] * ARC_SECOND
    matrix = np.eye(4)
    matrix[:3, :3] = (1 + numbers[6] * 1e-6) * np.array([[1, -rz, ry], [rz, 1, -rx], [-ry, rx, 1]])
    matrix[:3, 3] = numbers[:3]
    return matrix


def moved(matrix: Floats, places: Floats) -> Floats:
    return places @ matrix[:3, :3].T + matrix[:3, 3]


def ground_distance(one: Floats, other: Floats) -> Floats:
    """Metres between geocentric places, leaving out the difference in height."""
    up = one / np.linalg.norm(one, axis=1, keepdims=True)
    return np.linalg.norm(np.cross(other - one, up), axis=1)


def read_pipeline(pipeline: str | None, source: CRS, places: Floats, inverse: bool = False) -> Shift | None:
    """The shift that does what a pipeline does at the geocentric `places`, or None if no seven numbers can.

    `source` is the CRS that the shift starts from. With `inverse`, the pipeline ends there.
    """
    if not pipeline or "proj=" not in pipeline:
        return None
    matrix = np.eye(4)
    for text in pipeline.replace("+", "").split("step"):
        step = {key: value for key, _, value in (word.partition("=") for word in text.split())}
        if step.get("proj") in ("helmert", "molobadekas"):
            matrix = _step_matrix(step) @ matrix
        elif step.get("proj") == "longlat" and "pm" in step:
            matrix = _longitude_rotation(step, source) @ matrix
        elif step.get("proj") not in NEUTRAL_STEPS:
            return None
    if np.linalg.det(matrix) <= 0:  # a withdrawn EPSG entry has its scale in the wrong unit
        return None
    if inverse:
        matrix = np.asarray(np.linalg.inv(matrix), float)
    shift = _nearest_shift(matrix, places[len(places) // 2])
    gaps = ground_distance(moved(matrix, places), moved(as_matrix(shift), places))
    return shift if gaps.max() <= TOLERANCE_M else None


def _meridian_radians(crs: CRS) -> float:
    meridian = crs.prime_meridian
    return meridian.longitude * float(meridian.unit_conversion_factor) if meridian else 0.0


def _longitude_rotation(step: dict[str, str], source: CRS) -> Floats:
    """What a step adds to longitudes beyond the CRS's prime meridian, such as the 10.405″ of Tokyo 1892."""
    of_step = _meridian_radians(CRS(f"+proj=longlat +ellps=WGS84 +pm={step['pm']}"))
    angle = of_step - _meridian_radians(source)
    matrix = np.eye(4)
    matrix[:3, :3] = _exact_rotation(np.array([0, 0, angle if "inv" in step else -angle]))
    return matrix


def _step_matrix(step: dict[str, str]) -> Floats:
    """Rates of change are left out, so a time-dependent step holds at its reference epoch, as it does in PROJ."""

    def numbers(*keys: str) -> Floats:
        return np.array([float(step.get(key, 0)) for key in keys])

    angles = numbers("rx", "ry", "rz")
    rotation = _exact_rotation(angles * ARC_SECOND) if "exact" in step else as_matrix((0, 0, 0, *angles, 0))[:3, :3]
    if step.get("convention") == "coordinate_frame":
        rotation = rotation.T
    scale = 1 + float(step.get("s", 0)) * 1e-6
    pivot = numbers("px", "py", "pz")  # Molodensky-Badekas turns about this point, and not the Earth's centre
    translation = numbers("x", "y", "z") + pivot - scale * rotation @ pivot
    matrix = np.eye(4)
    if "inv" in step:
        matrix[:3, :3] = rotation.T / scale
        matrix[:3, 3] = -matrix[:3, :3] @ translation
    else:
        matrix[:3, :3] = scale * rotation
        matrix[:3, 3] = translation
    return matrix


def _exact_rotation(radians: Floats) -> Floats:
    """The full matrix of a position vector rotation."""
    (cx, cy, cz), (sx, sy, sz) = np.cos(radians), np.sin(radians)
    about_x = np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
    about_y = np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]])
    about_z = np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]])
    return about_x @ about_y @ about_z


def _nearest_shift(matrix: Floats, middle: Floats) -> Shift:
    """The translation takes up, at `middle`, whatever small rotations and one scale cannot express."""
    linear = matrix[:3, :3]
    scale = np.trace(linear) / 3
    skew = (linear - linear.T) / (2 * scale * ARC_SECOND)
    turning = (skew[2, 1], skew[0, 2], skew[1, 0], (scale - 1) * 1e6)
    translation = moved(matrix, middle) - moved(as_matrix((0, 0, 0, *turning)), middle)
    shift = tuple(round(float(number), 6) + 0.0 for number in (*translation, *turning))  # adding 0 turns -0 into 0
    return shift if any(shift[3:]) else shift[:3]
