"""The one interface behind every method."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Estimate(NamedTuple):
    mean: Floats
    variance: Floats | None = None
    lagrange: Floats | None = None  # the part of the variance that comes from estimating the trend, for back-transforms


class Predictor(ABC):
    """`xy` has shape (n, 2), easting first. `drift` has shape (n,) or (n, p), without a column of ones."""

    def __init__(self) -> None:
        self.notes: list[str] = []  # what was done to keep the answer stable

    @abstractmethod
    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self: ...

    @abstractmethod
    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate: ...

    def predict(self, xy: ArrayLike, drift: ArrayLike | None = None) -> tuple[Floats, Floats | None]:
        """The mean at each target, and its variance if the method has one."""
        return self.estimate(xy, drift)[:2]

    def leave_one_out(self) -> tuple[Floats, Floats | None]:
        """Each fitted point as predicted from the others, where that has a closed form."""
        raise NotImplementedError

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, Floats | None]:
        """Each fitted point as predicted from the other folds, where that has a closed form."""
        raise NotImplementedError


def as_points(xy: ArrayLike) -> Floats:
    points = np.ascontiguousarray(xy, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(f"xy must have shape (n, 2), not {points.shape}")
    return _finite(points, "xy")


def as_values(values: ArrayLike, count: int) -> Floats:
    array = np.ascontiguousarray(values, dtype=float)
    if array.shape != (count,) or count == 0:
        raise ValueError(
            f"values must have one number for each of at least one point: shape {array.shape} for {count} points"
        )
    return _finite(array, "values")


def as_drift(drift: ArrayLike | None, count: int, columns: int | None = None) -> Floats:
    array = np.empty((count, 0)) if drift is None else np.asarray(drift, dtype=float)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or len(array) != count or columns not in (None, array.shape[1]):
        wanted = "" if columns is None else f" and the {columns} columns that were fitted"
        raise ValueError(f"drift must have one row for each of the {count} points{wanted}, not shape {array.shape}")
    return _finite(array, "drift")


def _finite(array: Floats, name: str) -> Floats:
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity; leave those points out")
    return array
