"""Variogram models. Ranges and azimuths mean what they do in R's gstat."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.predictor import Floats

SPHERICAL, LINEAR, CIRCULAR, TABLED, GAUSSIAN, EXPONENTIAL, MATERN_3_2, MATERN_5_2 = range(8)
_CODES = {
    "linear": LINEAR,
    "spherical": SPHERICAL,
    "exponential": EXPONENTIAL,
    "circular": CIRCULAR,
    "gaussian": GAUSSIAN,
}
_MATERN = {0.5: EXPONENTIAL, 1.5: MATERN_3_2, 2.5: MATERN_5_2}
FAMILIES = (*_CODES, "bessel", "matern")
# Correlations that need a Bessel function reach the kernels as a table over log h.
TABLE_START, TABLE_STEP, TABLE_SIZE = -28.0, 1 / 192, 6240
Model = tuple[float, float, Floats, Floats]  # nugget, sill; each structure's code, sill and 1 / range; their tables


@dataclass(frozen=True)
class Variogram:
    """γ(h) = nugget + partial_sill × (1 − ρ(h / range)) for h > 0. Adding two gives a nested model.

    `kappa` is the Matérn family's smoothness. The linear family has no sill: it rises by `partial_sill` in each
    `range`. `range` holds along `azimuth`, in degrees clockwise from north, and is `ratio` times that across it.
    """

    family: str
    nugget: float = 0.0
    partial_sill: float = 1.0
    range: float = 1.0
    kappa: float = 1.5
    azimuth: float = 0.0
    ratio: float = 1.0
    nested: tuple["Variogram", ...] = ()  # further structures, with no nugget of their own

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise ValueError(f'the family must be one of {", ".join(FAMILIES)}, not "{self.family}"')
        if not (0.2 <= self.kappa <= 10 and 0 < self.ratio <= 1):
            raise ValueError("kappa must lie between 0.2 and 10, and ratio above 0 and at most at 1")
        if not (self.nugget >= 0 and self.partial_sill >= 0 and 0 < self.sill < np.inf and 0 < self.range < np.inf):
            raise ValueError(
                "nugget and partial_sill must not be negative, and their sum and the range must be above 0"
            )

    def __add__(self, other: "Variogram") -> "Variogram":
        if (self.azimuth % 180, self.ratio) != (other.azimuth % 180, other.ratio):
            raise ValueError("nested structures must have the same azimuth and ratio")
        parts = tuple(replace(part, nugget=0, nested=()) for part in other.structures if part.partial_sill)
        return replace(self, nugget=self.nugget + other.nugget, nested=self.nested + parts)

    @property
    def structures(self) -> tuple["Variogram", ...]:
        return self, *self.nested

    @property
    def sill(self) -> float:
        return self.nugget + sum(part.partial_sill for part in self.structures)

    def __call__(self, distance: ArrayLike) -> Floats:
        """The semivariance, along the azimuth."""
        h = np.asarray(distance, dtype=float)
        total = sum(part.partial_sill * (1 - part._correlation(h / part.range)) for part in self.structures)
        return np.where(h > 0, self.nugget + total, 0.0)

    def _correlation(self, h: Floats) -> Floats:
        code = self._code()
        if code == LINEAR:
            return 1 - h
        if code == SPHERICAL:
            return np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0)
        if code == CIRCULAR:
            h = np.minimum(h, 1)
            return (np.arccos(h) - h * np.sqrt(1 - h * h)) * 2 / np.pi
        if code == TABLED:
            return _matern(np.maximum(h, 1e-25), self._smoothness())
        if code == GAUSSIAN:
            return np.exp(-(h**2))
        return np.exp(-h) * (1 + h * (code >= MATERN_3_2) + h**2 / 3 * (code == MATERN_5_2))

    def _smoothness(self) -> float:
        return 1.0 if self.family == "bessel" else self.kappa

    def _code(self) -> int:
        return _CODES[self.family] if self.family in _CODES else _MATERN.get(self._smoothness(), TABLED)

    def _stretched(self, xy: Floats) -> Floats:
        """Coordinates in which the model is the same in all directions."""
        if self.ratio == 1:
            return xy
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        return np.column_stack([(xy[:, 0] * cos - xy[:, 1] * sin) / self.ratio, xy[:, 0] * sin + xy[:, 1] * cos])

    def _packed(self, diameter: float) -> Model:
        """As the compiled kernels take it, for points no further apart than `diameter`.

        A linear structure becomes A − h. That is a covariance among those points, and A cancels in kriging.
        """
        rows, tables = [], np.zeros((len(self.structures), TABLE_SIZE if self._needs_table() else 1))
        for part, table in zip(self.structures, tables):
            reach = max(diameter / part.range, 1e-9) if part.family == "linear" else 1
            rows.append((part._code(), part.partial_sill * reach, 1 / (part.range * reach)))
            if part._code() == TABLED:
                table[:] = _table(part._smoothness())
        return float(self.nugget), self.nugget + float(sum(row[1] for row in rows)), np.array(rows, float), tables

    def _needs_table(self) -> bool:
        return any(part._code() == TABLED for part in self.structures)

    def __str__(self) -> str:
        parts = [f"{self.nugget:.3g}"]
        for part in self.structures:
            family = f"Matérn (κ {part.kappa:g})" if part.family == "matern" else part.family
            parts.append(f"{part.partial_sill:.3g} {family}({part.range:.{0 if part.range >= 10 else 3}f})")
        return " + ".join(parts) + (f", {self.azimuth:.0f}°, 1 : {1 / self.ratio:.1f}" if self.ratio < 1 else "")


def _matern(h: Floats, kappa: float) -> Floats:
    from scipy.special import gamma, kv

    return h**kappa * kv(kappa, h) / (2 ** (kappa - 1) * gamma(kappa))


@lru_cache(maxsize=16)
def _table(kappa: float) -> Floats:
    return _matern(np.exp(TABLE_START + TABLE_STEP * np.arange(TABLE_SIZE)), kappa)
