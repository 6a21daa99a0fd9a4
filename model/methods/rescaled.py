"""Predicts on one scale, and answers on another."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from soilbook.model.core.predictor import Estimate, Integers, Predictor
from soilbook.model.core.scale import Scale


def convert(estimate: Estimate, source: Scale, target: Scale) -> Estimate:
    return estimate.through(lambda values: target.forward(source.back(values)))


class Rescaled(Predictor):
    def __init__(self, inner: Predictor, own: Scale, outer: Scale) -> None:
        super().__init__()
        self.inner, self.own, self.outer = inner, own, outer

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        self.inner.fit(xy, self.own.forward(self.outer.back(np.asarray(values, float))), drift)
        self.notes = self.inner.notes
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        return convert(self.inner.estimate(xy, drift), self.own, self.outer)

    def remove_seams(self) -> None:
        self.inner.remove_seams()

    def held_out(self, folds: Integers | None = None) -> Estimate:
        return convert(self.inner.held_out(folds), self.own, self.outer)
