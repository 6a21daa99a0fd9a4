"""Simple, block and lognormal kriging."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.kernels import covariances
from soilbook.model.core.predictor import NODE_WEIGHTS, NODES, Estimate, Floats, Predictor, as_points
from soilbook.model.core.scale import Scale, standardised
from soilbook.model.kriging.dense import DenseSystem
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.methods.recipe import find_variogram, kriging
from soilbook.model.methods.rescaled import Rescaled
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram


class _BlockSystem(DenseSystem):
    offsets: Floats

    def to_targets(self, targets: Floats) -> Floats:
        smooth = (0.0, *self.model[1:])  # the nugget averages out over a block
        return np.mean([covariances(self.xy, targets + offset, smooth) for offset in self.offsets], axis=0)


class BlockKriging(Kriging):
    """The mean over a square of side `size` around each target, from all points. 16 points stand for the square.

    Leave-one-out compares with measurements at points, so it is that of ordinary kriging.
    """

    def __init__(self, variogram: Variogram, size: float) -> None:
        super().__init__(variogram)
        self.size = size

    @cached_property
    def _blocks(self) -> DenseSystem:
        system, steps = (
            _BlockSystem(self._xy, self._data[:, :-1], self._data[:, -1], self._model),
            np.arange(-3, 4, 2) / 8,
        )
        system.offsets = self.variogram._stretched(self.size * np.array([(a, b) for a in steps for b in steps]))
        system.sill = covariances(system.offsets, system.offsets, (0.0, *self._model[1:])).mean()
        return system

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = self.variogram._stretched(as_points(xy))
        return Estimate(*self._blocks.predict(targets, self._basis(drift, len(targets))))

    def variance_within(self) -> float:
        """Of points around their block's mean, with the nugget."""
        return max(float(self._model[1] - self._blocks.sill), 0.0)


class BlockMeans(Predictor):
    """Block kriging under a transform: the mean of the block in the property's unit, put on the modelling scale.

    The mean of logarithms is not the logarithm of the mean. Points are taken to scatter normally around the kriged
    block value, and are back-transformed before they are averaged (Journel and Huijbregts 1978).
    """

    def __init__(self, kriging: Predictor, scale: Scale) -> None:
        super().__init__()
        assert isinstance(kriging, BlockKriging)
        self.kriging = kriging
        self.scale = scale
        self.notes = kriging.notes

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        self.kriging.fit(xy, values, drift)
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        estimate = self.kriging.estimate(xy, drift)
        within = self.kriging.variance_within()
        if self.scale.log or self.scale.kind == "log1p":
            return estimate._replace(mean=estimate.mean + within * self.scale.spread / 2)
        kriged = np.linspace(-12, 12, 1201)  # deviations of the survey
        averaged = self.scale.forward(self.scale.back(kriged[:, None] + np.sqrt(within) * NODES) @ NODE_WEIGHTS)
        return estimate.through(lambda values: np.interp(values, kriged, averaged))


def simple(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    settings = context.settings
    if "linear" in (
        *(settings.families or ()),
        *(part.family for part in settings.variogram if not isinstance(part, str)),
    ):
        raise SoilbookError("sk needs a variogram with a sill; name another family than linear in [[maps]].")
    tuned = kriging(points, with_sill(context))
    mean = float(points.values.mean() if settings.mean is None else context.scale.forward(np.array(settings.mean)))
    assert tuned.variogram is not None
    neighbours = tuned.settled["neighbours"]
    make = partial(Kriging, tuned.variogram, None if neighbours == "all" else neighbours, mean=mean)
    known = say("Known mean {mean:.3g}.", mean=float(context.scale.back(np.array(mean))))
    return replace(tuned, make=make, summary=f"{known} {tuned.summary}")


def with_sill(context: TuningContext) -> TuningContext:
    """For methods that need a covariance, and our own solver."""
    families = context.settings.families or ["spherical", "exponential", "matern"]
    return replace(context, settings=context.settings.model_copy(update={"families": families, "engine": "soilbook"}))


def block(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    variogram, bins, _ = find_variogram(points, context.settings)
    size = context.settings.block_size or context.grid.cell_size
    words = say("Means over squares of {size:g} m, whose variance is less than a pit's.", size=size)
    for_map = None if context.scale.kind == "none" else partial(BlockMeans, scale=context.scale)
    return TunedMethod(partial(BlockKriging, variogram, size), words, variogram, bins, for_map=for_map)


def lognormal(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    outer, raw = context.scale, context.scale.back(points.values)
    if outer.log:
        return kriging(points, context)
    if raw.min() <= 0:
        raise SoilbookError(
            f"{context.settings.property} has values of 0 or less, which lognormal cannot take; "
            'set transform = "log", which leaves them out.'
        )
    own = standardised(Scale("log", 0, 1, outer.limits), np.log(raw))
    tuned = kriging(points._replace(values=own.forward(raw)), context)
    return replace(tuned, make=lambda: Rescaled(tuned.make(), own, outer))
