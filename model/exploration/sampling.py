"""Where to dig next, and how densely."""

import numpy as np

from soilbook.model.core.kernels import covariances
from soilbook.model.core.predictor import Floats
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.variogram.families import Variogram


def next_sites(xy: Floats, cells: Floats, variogram: Variogram, count: int) -> tuple[Floats, Floats]:
    """One by one, the cell whose pit would most lower the mean kriging variance over all `cells`.

    Also returns that variance, before any new site and after each.
    """
    system, places = Kriging(variogram).fit(xy, np.zeros(len(xy)))._dense, variogram._stretched(cells)
    near, smooth = system.to_targets(places), (0.0, *system.model[1:])
    white, rest = system.whiten @ near, 1 - system.dual_basis[:, 0] @ near
    errors = covariances(places, places, smooth) - white.T @ white + np.outer(rest, rest) * system.spread[0, 0]
    chosen: list[int] = []
    variances, noise = [errors.diagonal().mean()], variogram.nugget + 1e-9 * variogram.sill
    for _ in range(min(count, len(cells))):
        gains = (errors**2).sum(axis=0) / (errors.diagonal() + noise)
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        errors -= np.outer(errors[best], errors[best] / (errors[best, best] + noise))
        variances.append(errors.diagonal().mean())
    return cells[chosen], np.array(variances) + variogram.nugget


def variance_at_spacing(variogram: Variogram, spacing: float) -> float:
    """The largest kriging variance among pits on a square grid, which is in the middle of a square."""
    pits = (np.indices((6, 6)).reshape(2, -1).T - 2.5) * spacing
    variance = Kriging(variogram).fit(pits, np.zeros(len(pits))).estimate([[0, 0]]).variance
    assert variance is not None
    return float(variance[0])
