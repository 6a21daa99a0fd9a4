"""Converts predictions from one modelling scale to another."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.predictor import Estimate, Integers, Predictor
from soilbook.model.core.scale import Scale


def convert(estimate: Estimate, source: Scale, target: Scale) -> Estimate:
    """An estimate that was made on the `source` scale, expressed on the `target` scale."""
    return estimate.transformed(lambda values: target.forward(source.back(values)))


class Rescaled(Predictor):
    """Wraps a predictor that works on `inner_scale`, so that it takes and returns values on `outer_scale`."""

    def __init__(self, inner: Predictor, inner_scale: Scale, outer_scale: Scale) -> None:
        super().__init__()
        self.inner = inner
        self.inner_scale = inner_scale
        self.outer_scale = outer_scale

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        raw_values = self.outer_scale.back(np.asarray(values, float))
        self.inner.fit(xy, self.inner_scale.forward(raw_values), drift)
        self.notes = self.inner.notes
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return convert(self.inner.estimate(xy, drift), self.inner_scale, self.outer_scale)

    def remove_seams(self) -> None:
        self.inner.remove_seams()

    def held_out(self, folds: Integers | None = None) -> Estimate:
        return convert(self.inner.held_out(folds), self.inner_scale, self.outer_scale)
