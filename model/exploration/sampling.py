"""Sampling design by the kriging variance, which depends on where the pits lie and not on their values."""

from typing import NamedTuple

import numpy as np

from soilbook.model.core.kernels import covariances
from soilbook.model.core.predictor import Floats
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.variogram.families import Variogram

PITS_ACROSS = 6  # in the square grid of pits from which the middle of a square is predicted


class ProposedSites(NamedTuple):
    """New sites, in the order in which to dig them."""

    xy: Floats
    variances: Floats  # the map's mean kriging variance before any new site, and after each


def next_sites(xy: Floats, cells: Floats, variogram: Variogram, count: int) -> ProposedSites:
    """Greedily chooses, one by one, the cell whose pit would most lower the mean kriging variance over all `cells`."""
    covariance = _error_covariance(xy, cells, variogram)
    noise = variogram.nugget + 1e-9 * variogram.sill
    chosen: list[int] = []
    variances = [covariance.diagonal().mean()]
    for _ in range(min(count, len(cells))):
        reductions = (covariance**2).sum(axis=0) / (covariance.diagonal() + noise)
        reductions[chosen] = -1
        best = int(reductions.argmax())
        chosen.append(best)
        # Conditioning on one more pit is an update of rank one.
        covariance -= np.outer(covariance[best], covariance[best] / (covariance[best, best] + noise))
        variances.append(covariance.diagonal().mean())
    return ProposedSites(cells[chosen], np.array(variances) + variogram.nugget)


def _error_covariance(xy: Floats, cells: Floats, variogram: Variogram) -> Floats:
    """The covariance between the errors of ordinary kriging at each pair of cells, without the nugget."""
    system = Kriging(variogram).fit(xy, np.zeros(len(xy)))._dense
    targets = variogram._stretched(cells)
    model_without_nugget = (0.0, *system.model[1:])
    to_targets = system.to_targets(targets)
    whitened = system.inverse_factor @ to_targets
    weight_of_mean = 1 - system.dual_basis[:, 0] @ to_targets
    of_simple_kriging = covariances(targets, targets, model_without_nugget) - whitened.T @ whitened
    return of_simple_kriging + np.outer(weight_of_mean, weight_of_mean) * system.spread[0, 0]


def variance_at_spacing(variogram: Variogram, spacing: float) -> float:
    """The largest kriging variance among pits on a square grid, which is in the middle of a square."""
    steps = np.indices((PITS_ACROSS, PITS_ACROSS)).reshape(2, -1).T
    pits = (steps - (PITS_ACROSS - 1) / 2) * spacing
    variance = Kriging(variogram).fit(pits, np.zeros(len(pits))).estimate([[0, 0]]).variance
    assert variance is not None
    return float(variance[0])
