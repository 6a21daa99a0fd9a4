"""Variogram models. Ranges mean what they do in R's gstat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.predictor import Floats

SPHERICAL, EXPONENTIAL, GAUSSIAN, MATERN_3_2, MATERN_5_2 = range(5)
_CODES = {"spherical": SPHERICAL, "exponential": EXPONENTIAL, "gaussian": GAUSSIAN}
_MATERN = {0.5: EXPONENTIAL, 1.5: MATERN_3_2, 2.5: MATERN_5_2}


@dataclass(frozen=True)
class Variogram:
    """γ(h) = nugget + partial_sill × (1 − ρ(h / range)) for h > 0. `kappa` is the Matérn family's smoothness."""

    family: str
    nugget: float = 0.0
    partial_sill: float = 1.0
    range: float = 1.0
    kappa: float = 1.5

    def __post_init__(self) -> None:
        if self.family not in (*_CODES, "matern"):
            raise ValueError(f'the family must be one of {", ".join(_CODES)} or matern, not "{self.family}"')
        if self.family == "matern" and self.kappa not in _MATERN:
            raise ValueError("kappa must be 0.5, 1.5 or 2.5")
        if not (self.nugget >= 0 and self.partial_sill >= 0 and 0 < self.sill < np.inf and 0 < self.range < np.inf):
            raise ValueError(
                "nugget and partial_sill must not be negative, and their sum and the range must be above 0"
            )

    @property
    def sill(self) -> float:
        return self.nugget + self.partial_sill

    def __call__(self, distance: ArrayLike) -> Floats:
        """The semivariance."""
        h = np.asarray(distance, dtype=float) / self.range
        code = self._code()
        if code == SPHERICAL:
            correlation = np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0)
        elif code == GAUSSIAN:
            correlation = np.exp(-(h**2))
        else:
            correlation = np.exp(-h) * (1 + h * (code >= MATERN_3_2) + h**2 / 3 * (code == MATERN_5_2))
        return np.where(h > 0, self.nugget + self.partial_sill * (1 - correlation), 0.0)

    def _code(self) -> int:
        return _MATERN[self.kappa] if self.family == "matern" else _CODES[self.family]

    def _packed(self) -> tuple[int, float, float, float]:
        """As the compiled kernels take it."""
        return self._code(), float(self.nugget), float(self.partial_sill), 1 / self.range

    def __str__(self) -> str:
        family = f"Matérn (κ {self.kappa:g})" if self.family == "matern" else self.family
        return f"{self.nugget:.3g} + {self.partial_sill:.3g} {family}({self.range:,.0f})"
