"""Conditional simulation: random fields that pass through the data and are as rough as the variogram says.

An unconditional field is a sum of random waves (the spectral method), so any tile can be made by itself. It is
conditioned by adding the kriging of its misfit at the points.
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
from soilbook.model.methods.toolbox.krigings import settled_neighbours, tune_kriging_with_sill
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram

WAVES = 1500  # for each structure of the variogram
SAVED_REALISATIONS = 3  # that become bands of the map
TARGET_BATCH = 256
# Each realisation is conditioned by a kriging of its own, so a large survey gets a neighbourhood in any case.
ALL_POINTS_UP_TO = 1000
CONDITIONING_NEIGHBOURS = 64


def _draw_wave_vectors(structure: Variogram, random: np.random.Generator) -> Floats:
    """A sample from the spectral density of one structure, with shape (WAVES, 2)."""
    normal = random.normal(size=(WAVES, 3))
    if structure.family == "gaussian":
        return normal[:, :2] * np.sqrt(2) / structure.range
    if structure.family in ("spherical", "circular"):
        dimensions = 3 if structure.family == "spherical" else 2
        wave_numbers = _ball_wave_numbers(dimensions) * 2 / structure.range  # the range is the ball's diameter
        # Each gets a random direction in that many dimensions, and is projected onto the map.
        return normal[:, :2] * (wave_numbers / np.linalg.norm(normal[:, :dimensions], axis=1))[:, None]
    # The others are of the Matérn class, whose spectral density is Student's t distribution.
    smoothness = 0.5 if structure.family == "exponential" else structure._smoothness()
    return normal[:, :2] / np.sqrt(random.chisquare(2 * smoothness, (WAVES, 1))) / structure.range


def _ball_wave_numbers(dimensions: int) -> Floats:
    """Evenly spaced quantiles of the wave number, for the covariance that is the overlap of two balls of radius 1.

    That is the spherical model in three dimensions, and the circular one in two. Its spectral density is the squared
    Fourier transform of one ball.
    """
    wave_numbers = np.arange(1, 200_000) / 100
    cumulative = np.cumsum(jv(dimensions / 2, wave_numbers) ** 2 / wave_numbers)
    levels = (np.arange(WAVES) + 0.5) / WAVES
    return np.interp(levels, cumulative / cumulative[-1], wave_numbers)


class Simulation(Predictor):
    """Simulates `count` conditional realisations, and predicts their mean, variance and quantiles.

    Leave-one-out is that of ordinary kriging, to which the mean of the realisations tends.
    """

    def __init__(self, variogram: Variogram, neighbours: int | None = None, count: int = 50, seed: int = 1) -> None:
        super().__init__()
        self.variogram = variogram
        self.neighbours = neighbours
        self.count = count
        self.seed = seed

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        xy = as_points(xy)
        self._values = as_values(values, len(xy))
        self._origin = xy.min(axis=0)
        self._kd_tree = KDTree(xy)
        self._draw_waves()

        order = np.lexsort(xy.T)  # so that the nugget's noise does not depend on the order of the points
        misfits = self._values[order, None] - self._unconditional(xy[order])
        neighbours = self.neighbours
        if not neighbours and len(xy) > ALL_POINTS_UP_TO:
            neighbours = CONDITIONING_NEIGHBOURS
        self._misfit_krigings = [Kriging(self.variogram, neighbours).fit(xy[order], misfit) for misfit in misfits.T]
        self._ordinary_kriging = Kriging(self.variogram, self.neighbours).fit(xy, values)
        return self

    def _draw_waves(self) -> None:
        """Draws the waves that all realisations share, and each realisation's amplitudes of their cosines and sines."""
        random = np.random.default_rng(self.seed)
        structures = self.variogram.structures
        self._wave_vectors = np.vstack([_draw_wave_vectors(structure, random) for structure in structures])
        wave_deviations = np.repeat([np.sqrt(structure.partial_sill / WAVES) for structure in structures], WAVES)
        deviations = np.tile(wave_deviations, 2)  # for the cosines, and then for the sines
        amplitudes = random.normal(size=(len(deviations), self.count)) * deviations[:, None]
        self._amplitudes = amplitudes.astype(np.float32)

    def _unconditional(self, xy: Floats) -> Floats:
        """The unconditional fields, with shape (places, realisations)."""
        local_xy = xy - self._origin
        fields = np.empty((len(xy), self.count))

        def simulate_batch(batch: slice) -> None:
            cycles = self.variogram._stretched(local_xy[batch]) @ self._wave_vectors.T / (2 * np.pi)
            # With the whole cycles taken off, single precision is enough.
            phases = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
            fields[batch] = np.hstack([np.cos(phases), np.sin(phases)]) @ self._amplitudes

        in_slices(simulate_batch, len(xy), TARGET_BATCH)
        # The nugget's noise is seeded by the places, so each tile has its own, and the same in every run.
        places_checksum = zlib.crc32(np.rint(local_xy).astype(np.int64).tobytes())
        random = np.random.default_rng([self.seed, places_checksum])
        return fields + random.normal(0, np.sqrt(self.variogram.nugget), fields.shape)

    def realisations(self, xy: ArrayLike) -> Floats:
        """The conditional fields, with shape (targets, realisations)."""
        xy = as_points(xy)
        kriged_misfits = np.column_stack([kriging.estimate(xy).mean for kriging in self._misfit_krigings])
        fields = self._unconditional(xy) + kriged_misfits
        # A target on a point gets the measured value, which already holds its nugget.
        distances, nearest = self._kd_tree.query(xy)
        on_a_point = distances == 0
        fields[on_a_point] = self._values[nearest[on_a_point], None]
        return fields

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        fields = self.realisations(xy)
        mean = fields.mean(axis=1)
        variance = fields.var(axis=1, ddof=1)
        deviation = np.maximum(np.sqrt(variance), 1e-12)
        standardised_quantiles = (_quantiles_at_levels(fields) - mean[:, None]) / deviation[:, None]
        bands = {f"realisation_{number + 1}": fields[:, number] for number in range(SAVED_REALISATIONS)}

        def moments(function: Function) -> Moments:
            """A few realisations miss the upper tail, so the moments come from the distribution that they sample."""
            return self._ordinary_kriging.estimate(xy)._replace(lagrange=None).moments(function)

        return Estimate(mean, variance, shape=standardised_quantiles, extra_bands=bands, exact_moments=moments)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self._ordinary_kriging.leave_one_out()


def _quantiles_at_levels(fields: Floats) -> Floats:
    """Each row's quantiles at LEVELS. Weibull's plotting positions make a 90% interval hold 90% of new draws."""
    count = fields.shape[1]
    ranks = np.clip(LEVELS * (count + 1) - 1, 0, count - 1)
    interpolation_weights = np.maximum(1 - np.abs(np.arange(count)[:, None] - ranks), 0)
    return np.sort(fields, axis=1) @ interpolation_weights


def tune_simulation(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Simulation with the variogram and the neighbourhood of ordinary kriging."""
    tuned = tune_kriging_with_sill(points, context)
    assert tuned.variogram is not None
    if any(structure.family == "linear" for structure in tuned.variogram.structures):
        raise SoilbookError("simulation needs a variogram with a sill; name another family than linear in [[maps]].")
    count = context.settings.simulations
    make = partial(Simulation, tuned.variogram, neighbours=settled_neighbours(tuned), count=count, seed=context.seed)
    count_text = say("The mean of {count} realisations.", count=count)
    return replace(tuned, make=make, summary=f"{count_text} {tuned.summary}")
