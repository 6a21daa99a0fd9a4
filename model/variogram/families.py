"""Variogram models. Ranges and azimuths mean what they do in R's gstat."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.predictor import Floats

# The kernels load Numba, which is slow, and which a run that keeps its maps never needs.
if TYPE_CHECKING:
    from soilbook.model.core.kernels import PackedVariogram

FAMILIES = ("linear", "spherical", "exponential", "circular", "gaussian", "bessel", "matern")
# At these values of κ the Matérn correlation has a formula without a Bessel function.
SIMPLE_MATERN_FORMULAS = {0.5: "exponential", 1.5: "matern 3/2", 2.5: "matern 5/2"}


@dataclass(frozen=True)
class Variogram:
    """A variogram model: γ(h) = nugget + partial_sill × (1 − ρ(h / range)) for h > 0. Adding two nests them.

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
    nested: tuple["Variogram", ...] = ()  # further structures, each without a nugget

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
        added = [replace(structure, nugget=0, nested=()) for structure in other.structures if structure.partial_sill]
        return replace(self, nugget=self.nugget + other.nugget, nested=(*self.nested, *added))

    @property
    def structures(self) -> tuple["Variogram", ...]:
        """The first structure, which is this object, and the nested ones."""
        return self, *self.nested

    @property
    def sill(self) -> float:
        return self.nugget + sum(structure.partial_sill for structure in self.structures)

    def __call__(self, distance: ArrayLike) -> Floats:
        """The semivariance, along the azimuth."""
        h = np.asarray(distance, dtype=float)
        structured = sum(
            structure.partial_sill * (1 - structure._correlation(h / structure.range)) for structure in self.structures
        )
        return np.where(h > 0, self.nugget + structured, 0.0)

    def __str__(self) -> str:
        terms = [f"{self.nugget:.3g}"]
        for structure in self.structures:
            family = f"Matérn (κ {structure.kappa:g})" if structure.family == "matern" else structure.family
            decimals = 0 if structure.range >= 10 else 3
            terms.append(f"{structure.partial_sill:.3g} {family}({structure.range:.{decimals}f})")
        text = " + ".join(terms)
        if self.ratio < 1:
            text += f", {self.azimuth:.0f}°, 1 : {1 / self.ratio:.1f}"
        return text

    # The methods below serve the rest of `model`. Their underscore keeps them out of the public interface.

    def _smoothness(self) -> float:
        """The Matérn κ. The Bessel family is the Matérn family at κ = 1."""
        return 1.0 if self.family == "bessel" else self.kappa

    def _formula(self) -> str:
        """The name of the simplest formula for this structure's correlation."""
        if self.family in ("bessel", "matern"):
            return SIMPLE_MATERN_FORMULAS.get(self._smoothness(), "matern")
        return self.family

    def _correlation(self, h: Floats) -> Floats:
        """This structure's ρ, at distances that are measured in ranges."""
        match self._formula():
            case "linear":
                return 1 - h
            case "spherical":
                return np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0)
            case "circular":
                h = np.minimum(h, 1)
                return (np.arccos(h) - h * np.sqrt(1 - h * h)) * 2 / np.pi
            case "gaussian":
                return np.exp(-(h**2))
            case "exponential":
                return np.exp(-h)
            case "matern 3/2":
                return np.exp(-h) * (1 + h)
            case "matern 5/2":
                return np.exp(-h) * (1 + h + h**2 / 3)
            case _:
                return _matern(np.maximum(h, 1e-25), self._smoothness())

    def _stretched(self, xy: Floats) -> Floats:
        """The points in coordinates in which the model is isotropic."""
        if self.ratio == 1:
            return xy
        sin = np.sin(np.radians(self.azimuth))
        cos = np.cos(np.radians(self.azimuth))
        across = xy[:, 0] * cos - xy[:, 1] * sin
        along = xy[:, 0] * sin + xy[:, 1] * cos
        return np.column_stack([across / self.ratio, along])

    def _packed(self, diameter: float) -> "PackedVariogram":
        """The model as the compiled kernels take it, for points no further apart than `diameter`.

        A linear structure has no covariance, so it becomes A − h with A large enough for those points. The constant A
        cancels in kriging.
        """
        from soilbook.model.core import kernels  # slow to load; see the top of the file

        needs_tables = any(structure._formula() == "matern" for structure in self.structures)
        tables = np.zeros((len(self.structures), kernels.TABLE_SIZE if needs_tables else 1))
        rows = []
        partial_sills = []
        for structure, table in zip(self.structures, tables):
            formula = structure._formula()
            ranges_spanned = max(diameter / structure.range, 1e-9) if formula == "linear" else 1
            partial_sill = structure.partial_sill * ranges_spanned
            partial_sills.append(partial_sill)
            rows.append((kernels.FORMULA_CODES[formula], partial_sill, 1 / (structure.range * ranges_spanned)))
            if formula == "matern":
                table[:] = _matern_table(structure._smoothness())
        sill = self.nugget + float(sum(partial_sills))
        return float(self.nugget), sill, np.array(rows, float), tables


def _matern(h: Floats, kappa: float) -> Floats:
    """The Matérn correlation, at distances that are measured in ranges."""
    from scipy.special import gamma, kv  # SciPy is slow to load

    return h**kappa * kv(kappa, h) / (2 ** (kappa - 1) * gamma(kappa))


@lru_cache(maxsize=16)
def _matern_table(kappa: float) -> Floats:
    """The Matérn correlation at the distances of the kernels' look-up table."""
    from soilbook.model.core import kernels  # slow to load; see the top of the file

    log_distances = kernels.TABLE_START + kernels.TABLE_STEP * np.arange(kernels.TABLE_SIZE)
    return _matern(np.exp(log_distances), kappa)
