"""The terms of a polynomial in two coordinates, for trend surfaces and Shepard's method. Callers centre them first."""

import numpy as np

from soilbook.model.core.predictor import Floats


def monomials(xy: Floats, order: int) -> Floats:
    """x, y, x², xy, y² and so on up to the given order, along the last axis. There is no constant term."""
    x = xy[..., 0]
    y = xy[..., 1]
    terms = []
    for degree in range(1, order + 1):
        for y_power in range(degree + 1):
            terms.append(x ** (degree - y_power) * y**y_power)
    return np.stack(terms, axis=-1)
