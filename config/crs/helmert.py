"""Turns one of PROJ's datum operations into the 3 or 7 numbers of `+towgs84`, which GeoTIFF and GeoPackage can carry.

The numbers are those of a Helmert transformation: three translations in metres, three position vector rotations in
arc-seconds, and a scale in parts per million. They are read from PROJ's pipeline, in which units and conventions are
explicit. Transformations are held as 4 × 4 affine matrices that act on geocentric X, Y and Z.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj._crs import AreaOfUse  # the name under which pyproj's type stubs know it
from pyproj.crs import CRS, Ellipsoid

Floats = NDArray[np.float64]
Shift = tuple[float, ...]  # the 3 or 7 numbers
Step = dict[str, str]  # the parameters of one step of a pipeline; a flag such as "inv" has an empty value

ARC_SECOND = np.pi / 180 / 3600
TOLERANCE_M = 0.05  # between an operation and the seven numbers that stand for it
SHIFT_DECIMALS = 6
DEFAULT_BOUNDS = (-120, -60, 120, 60)  # for an operation that states no area of use
CENTRE = 4  # the index of the middle one among `sample_points`
# Steps that change how a position is written, and not where it is.
NEUTRAL_STEPS = {"pipeline", "noop", "axisswap", "unitconvert", "longlat", "push", "pop", "cart", "set"}


def geocentric(ellipsoid: Ellipsoid, lon: ArrayLike, lat: ArrayLike) -> Floats:
    """X, Y and Z of points on the ellipsoid, one point in a row."""
    lon = np.radians(np.atleast_1d(lon))
    lat = np.radians(np.atleast_1d(lat))
    axis_ratio_squared = (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2  # 1 − e²
    prime_vertical_radius = ellipsoid.semi_major_metre / np.sqrt(1 - (1 - axis_ratio_squared) * np.sin(lat) ** 2)
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), axis_ratio_squared * np.sin(lat)]
    return np.column_stack(directions) * prime_vertical_radius[:, None]


def sample_points(area: AreaOfUse | None) -> tuple[Floats, Floats]:
    """Longitudes and latitudes of 3 × 3 points that span an area."""
    west, south, east, north = area.bounds if area else DEFAULT_BOUNDS
    if east < west:  # the area crosses 180°
        east += 360
    lon, lat = np.meshgrid(np.linspace(west, east, 3), np.linspace(south, north, 3))
    return (lon.ravel() + 180) % 360 - 180, lat.ravel()


def as_matrix(shift: Shift) -> Floats:
    """The matrix that moves geocentric points as `+towgs84` does, with its approximation for small angles."""
    numbers = np.zeros(7)
    numbers[: len(shift)] = shift
    rx, ry, rz = numbers[3:6] * ARC_SECOND
    scale = 1 + numbers[6] * 1e-6
    matrix = np.eye(4)
    matrix[:3, :3] = scale * np.array([[1, -rz, ry], [rz, 1, -rx], [-ry, rx, 1]])
    matrix[:3, 3] = numbers[:3]
    return matrix


def apply_matrix(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def ground_distance(one: Floats, other: Floats) -> Floats:
    """Metres between geocentric points, leaving out the difference in height."""
    up = one / np.linalg.norm(one, axis=1, keepdims=True)
    return np.linalg.norm(np.cross(other - one, up), axis=1)


def read_pipeline(pipeline: str | None, source: CRS, points: Floats, inverse: bool = False) -> Shift | None:
    """The shift that does what a pipeline does at the geocentric sample points, or None if no seven numbers can.

    `source` is the CRS that the shift starts from. With `inverse`, the pipeline ends there.
    """
    if not pipeline or "proj=" not in pipeline:
        return None
    matrix = np.eye(4)
    for step in _parse_steps(pipeline):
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
    shift = _nearest_shift(matrix, points[CENTRE])
    gaps = ground_distance(apply_matrix(matrix, points), apply_matrix(as_matrix(shift), points))
    return shift if gaps.max() <= TOLERANCE_M else None


def _parse_steps(pipeline: str) -> list[Step]:
    steps = []
    for text in pipeline.replace("+", "").split("step"):
        parameters = [word.partition("=") for word in text.split()]
        steps.append({key: value for key, _, value in parameters})
    return steps


def _prime_meridian_radians(crs: CRS) -> float:
    meridian = crs.prime_meridian
    return meridian.longitude * float(meridian.unit_conversion_factor) if meridian else 0.0


def _longitude_rotation(step: Step, source: CRS) -> Floats:
    """What a step adds to longitudes beyond the CRS's prime meridian, such as the 10.405″ of Tokyo 1892."""
    step_meridian = _prime_meridian_radians(CRS(f"+proj=longlat +ellps=WGS84 +pm={step['pm']}"))
    angle = step_meridian - _prime_meridian_radians(source)
    matrix = np.eye(4)
    matrix[:3, :3] = _exact_rotation(np.array([0, 0, angle if "inv" in step else -angle]))
    return matrix


def _step_matrix(step: Step) -> Floats:
    """The matrix of a Helmert or Molodensky-Badekas step.

    Rates of change are left out, so a time-dependent step holds at its reference epoch, as it does in PROJ.
    """

    def numbers(*keys: str) -> Floats:
        return np.array([float(step.get(key, 0)) for key in keys])

    angles = numbers("rx", "ry", "rz")
    rotation = _exact_rotation(angles * ARC_SECOND) if "exact" in step else _small_angle_rotation(angles)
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


def _small_angle_rotation(arc_seconds: Floats) -> Floats:
    return as_matrix((0, 0, 0, *arc_seconds, 0))[:3, :3]


def _exact_rotation(radians: Floats) -> Floats:
    """The 3 × 3 matrix of a position vector rotation, without the approximation for small angles."""
    cos_x, cos_y, cos_z = np.cos(radians)
    sin_x, sin_y, sin_z = np.sin(radians)
    about_x = np.array([[1, 0, 0], [0, cos_x, -sin_x], [0, sin_x, cos_x]])
    about_y = np.array([[cos_y, 0, sin_y], [0, 1, 0], [-sin_y, 0, cos_y]])
    about_z = np.array([[cos_z, -sin_z, 0], [sin_z, cos_z, 0], [0, 0, 1]])
    return about_x @ about_y @ about_z


def _nearest_shift(matrix: Floats, centre: Floats) -> Shift:
    """The shift that equals the matrix at `centre`. Its translation takes up what rotations and scale cannot."""
    linear = matrix[:3, :3]
    scale = np.trace(linear) / 3
    skew = (linear - linear.T) / (2 * scale * ARC_SECOND)
    rotations_and_scale = (skew[2, 1], skew[0, 2], skew[1, 0], (scale - 1) * 1e6)
    without_translation = as_matrix((0, 0, 0, *rotations_and_scale))
    translation = apply_matrix(matrix, centre) - apply_matrix(without_translation, centre)
    numbers = (*translation, *rotations_and_scale)
    shift = tuple(round(float(number), SHIFT_DECIMALS) + 0.0 for number in numbers)  # adding 0 turns -0 into 0
    return shift if any(shift[3:]) else shift[:3]
