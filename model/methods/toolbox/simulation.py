"""Conditional simulation: fields that pass through the data and are as rough as the variogram says.

An unconditional field is a sum of random waves, so any tile can be made by itself. Kriging its misfit at the points
conditions it.
"""

import zlib
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import jv

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.predictor import LEVELS, Estimate, Floats, Function, Moments, Predictor, as_points, as_values
from soilbook.model.core.threads import in_slices
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.methods.recipe import kriging
from soilbook.model.methods.toolbox.krigings import with_sill
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram

WAVES = 1500  # for each structure
KEPT = 3  # realisations that become bands of the map


def _frequencies(part: Variogram, random: np.random.Generator) -> Floats:
    """Wave vectors from the structure's spectrum."""
    normal = random.normal(size=(WAVES, 3))
    if part.family == "gaussian":
        return normal[:, :2] * np.sqrt(2) / part.range
    if part.family not in ("spherical", "circular"):  # the Matérn class has Student's distribution
        smoothness = 0.5 if part.family == "exponential" else part._smoothness()
        return normal[:, :2] / np.sqrt(random.chisquare(2 * smoothness, (WAVES, 1))) / part.range
    # The overlap of two balls or discs has the squared spectrum of one.
    dimensions, radii = 3 if part.family == "spherical" else 2, np.arange(1, 200_000) / 100
    below = np.cumsum(jv(dimensions / 2, radii) ** 2 / radii)
    lengths = np.interp((np.arange(WAVES) + 0.5) / WAVES, below / below[-1], radii) * 2 / part.range
    return normal[:, :2] * (lengths / np.linalg.norm(normal[:, :dimensions], axis=1))[:, None]


class Simulation(Predictor):
    """The estimate sums up the realisations. Leave-one-out is that of kriging, to which their mean tends."""

    def __init__(self, variogram: Variogram, neighbours: int | None = None, count: int = 50, seed: int = 1) -> None:
        super().__init__()
        self.variogram, self.neighbours, self.count, self.seed = variogram, neighbours, count, seed

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy, random, parts = as_points(xy), np.random.default_rng(self.seed), self.variogram.structures
        self._values, self._origin, self._tree = as_values(values, len(xy)), xy.min(axis=0), KDTree(xy)
        self._waves = np.vstack([_frequencies(part, random) for part in parts])
        sizes = np.tile(np.repeat([np.sqrt(part.partial_sill / WAVES) for part in parts], WAVES), 2)
        self._amplitudes = (random.normal(size=(len(sizes), self.count)) * sizes[:, None]).astype(np.float32)
        order = np.lexsort(xy.T)
        misfits = self._values[order, None] - self._unconditional(xy[order])
        neighbours = self.neighbours or (64 if len(xy) > 1000 else None)  # each realisation has a system of its own
        self._krigings = [Kriging(self.variogram, neighbours).fit(xy[order], misfit) for misfit in misfits.T]
        self._plain = Kriging(self.variogram, self.neighbours).fit(xy, values)
        return self

    def _unconditional(self, xy: Floats) -> Floats:
        local, fields = xy - self._origin, np.empty((len(xy), self.count))

        def work(part: slice) -> None:
            turns = self.variogram._stretched(local[part]) @ self._waves.T / (2 * np.pi)
            phases = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
            fields[part] = np.hstack([np.cos(phases), np.sin(phases)]) @ self._amplitudes

        in_slices(work, len(xy), 256)
        noise = np.random.default_rng([self.seed, zlib.crc32(np.rint(local).astype(np.int64).tobytes())])
        return fields + noise.normal(0, np.sqrt(self.variogram.nugget), fields.shape)

    def realisations(self, xy: ArrayLike) -> Floats:
        """Shape (targets, realisations)."""
        xy = as_points(xy)
        fields = self._unconditional(xy) + np.column_stack([part.estimate(xy).mean for part in self._krigings])
        distances, nearest = self._tree.query(xy)
        fields[distances == 0] = self._values[nearest[distances == 0], None]  # there the nugget is the datum's own
        return fields

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        fields = self.realisations(xy)
        places = np.clip(LEVELS * (self.count + 1) - 1, 0, self.count - 1)  # so that 90% of new draws fall inside
        weights = np.maximum(1 - np.abs(np.arange(self.count)[:, None] - places), 0)
        mean = fields.mean(axis=1)
        variance = fields.var(axis=1, ddof=1)
        shape = (np.sort(fields, axis=1) @ weights - mean[:, None]) / np.maximum(np.sqrt(variance), 1e-12)[:, None]
        kept = {f"realisation_{number + 1}": fields[:, number] for number in range(KEPT)}

        def moments(function: Function) -> Moments:
            """A few realisations miss the upper tail, so it is taken from the distribution that they sample."""
            return self._plain.estimate(xy)._replace(lagrange=None).moments(function)

        return Estimate(mean, variance, shape=shape, more=kept, exact_moments=moments)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self._plain.leave_one_out()


def simulation(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    tuned, count = kriging(points, with_sill(context)), context.settings.simulations
    assert tuned.variogram is not None
    if any(part.family == "linear" for part in tuned.variogram.structures):
        raise SoilbookError("simulation needs a variogram with a sill; name another family than linear in [[maps]].")
    neighbours = None if tuned.settled["neighbours"] == "all" else tuned.settled["neighbours"]
    words = say("The mean of {count} realisations.", count=count)
    return replace(
        tuned,
        make=partial(Simulation, tuned.variogram, neighbours, count, context.seed),
        summary=f"{words} {tuned.summary}",
    )
