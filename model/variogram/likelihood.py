"""Fits a variogram by restricted maximum likelihood (REML).

For few points the likelihood is exact. For more, it is a composite likelihood: a sum over compact blocks of points, and
one block spread over the whole area, which informs the long ranges.

The optimiser works on a vector of parameters that describes a variogram of sill 1. In order, it holds:
- the logit of the nugget;
- for each structure, the logarithm of its range as a share of the points' extent;
- with two structures, the logit of the first one's share of the partial sills;
- with anisotropy, a vector whose length is -log(ratio), and whose angle is twice the azimuth.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from soilbook.model.core.drift import DriftBasis
from soilbook.model.core.kernels import whiten_blocks
from soilbook.model.core.neighbours import compact_blocks
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import clip_outliers

EXACT_UP_TO = 300  # points
BLOCK_SIZE = 130
MOST_BLOCKS = 40
SHRINKAGES = np.geomspace(1, 1e5, 21)  # the prior precisions of a drift's coefficient that are tried, times the sill
EXPONENTIAL = Variogram("exponential")

# The limits of the parameters.
NUGGET_LOGIT_BOUNDS = (-6.0, 7.0)
LOG_RANGE_BOUNDS = (-8.0, 0.5)
SHARE_LOGIT_BOUNDS = (-6.0, 6.0)
ANISOTROPY_BOUNDS = (-1.5, 1.5)
# Where the search starts.
START_NUGGET_LOGIT = -0.3
START_LOG_RANGES = (-5.0, -3.5, -2.0)
START_ANISOTROPY = 0.4  # a ratio of about 2 : 3

# Amounts of deviance, which is -2 times the log-likelihood.
SINGULAR_DEVIANCE = 1e12  # for a model whose covariance matrix cannot be factorised
DEVIANCE_TOLERANCE = 0.02  # the search stops when a step gains less
PROMISING_GAIN = 2  # anisotropy is searched for only if a first guess gains this much
ANISOTROPY_GAIN = 13.8  # χ² with 2 degrees of freedom at 0.001, since blocks overstate the evidence


@dataclass(frozen=True)
class LikelihoodFit:
    """A variogram with the sill and the shrinkage that suit the points best, and its deviance."""

    variogram: Variogram
    shrinkage: float  # the prior precision of each standardised drift's coefficient
    deviance: float


class Optimum(NamedTuple):
    """The end of one search: the best fit with these nested shapes, and the parameters that give it."""

    shapes: tuple[Variogram, ...]
    parameters: Floats
    fit: LikelihoodFit

    @property
    def aic(self) -> float:
        return self.fit.deviance + 2 * len(self.parameters)


class Likelihood:
    """The restricted likelihood of variograms, given one set of points.

    With `shrink`, the drift's coefficients have a normal prior around 0, so that many weak covariates do no harm.
    """

    def __init__(self, xy: Floats, values: Floats, drift: Floats, shrink: bool) -> None:
        basis = DriftBasis(drift)(drift, len(xy))
        centred = values - values.mean()
        trend = basis @ np.linalg.lstsq(basis, centred, rcond=None)[0]
        without_outliers = trend + clip_outliers(xy, centred - trend)
        blocks = _choose_blocks(xy)
        members = np.concatenate(blocks)
        self._block_starts = np.cumsum([0, *map(len, blocks)])
        self._xy = (xy - xy.min(axis=0))[members]
        self._data = np.column_stack([basis, without_outliers])[members]  # columns: ones, drifts, values
        self._extent = float(np.hypot(*np.ptp(xy, axis=0)))
        self._shrink = shrink and basis.shape[1] > 1

    def at(self, variogram: Variogram) -> LikelihoodFit:
        """Evaluates a variogram of sill 1. The best sill has a closed form, and the result is scaled to it."""
        model = variogram._packed(self._extent / variogram.ratio)
        xy = variogram._stretched(self._xy)
        columns = self._data.shape[1]
        gram = np.zeros((columns, columns))
        try:
            log_determinant = whiten_blocks(xy, self._data, self._block_starts, model, gram=gram)
        except np.linalg.LinAlgError:
            return LikelihoodFit(variogram, shrinkage=0, deviance=SINGULAR_DEVIANCE)

        # The mean is projected out. In the eigenvectors of the drifts, each prior then costs only a division.
        centred_gram = gram[1:, 1:] - np.outer(gram[0, 1:], gram[0, 1:]) / gram[0, 0]
        eigenvalues, eigenvectors = np.linalg.eigh(centred_gram[:-1, :-1])
        priors = SHRINKAGES[:, None] if self._shrink else np.zeros((1, 1))
        precisions = np.maximum(eigenvalues, 1e-12) + priors  # a row for each prior
        explained = ((centred_gram[-1, :-1] @ eigenvectors) ** 2 / precisions).sum(axis=1)
        if self._shrink:
            degrees_of_freedom = len(xy) - 1
            drift_penalties = np.log(precisions / priors).sum(axis=1)
        else:
            degrees_of_freedom = len(xy) - 1 - len(eigenvalues)
            drift_penalties = np.log(precisions).sum(axis=1)
        sills = np.maximum(centred_gram[-1, -1] - explained, 1e-12) / degrees_of_freedom
        deviances = degrees_of_freedom * np.log(sills) + drift_penalties

        best = int(deviances.argmin())
        return LikelihoodFit(
            variogram=_scaled(variogram, sills[best]),
            shrinkage=float(priors[best, 0] / sills[best]),
            deviance=float(deviances[best] + log_determinant + np.log(gram[0, 0])),
        )

    def deviance(self, shapes: tuple[Variogram, ...], parameters: Floats) -> float:
        return self.at(self._variogram(shapes, parameters)).deviance

    def search(self, shapes: tuple[Variogram, ...], starts: list[Floats]) -> Optimum:
        """Minimises the deviance of one shape, or of two nested ones, from the best of the starting parameters."""

        def deviance(parameters: Floats) -> float:
            return self.deviance(shapes, parameters)

        start = min(starts, key=deviance)
        bounds = [NUGGET_LOGIT_BOUNDS, LOG_RANGE_BOUNDS]
        if len(shapes) == 2:
            bounds += [LOG_RANGE_BOUNDS, SHARE_LOGIT_BOUNDS]
        if len(start) > len(bounds):
            bounds += [ANISOTROPY_BOUNDS, ANISOTROPY_BOUNDS]
        options = {"eps": 1e-4, "ftol": DEVIANCE_TOLERANCE / max(abs(deviance(start)), 1), "maxiter": 25}
        parameters = minimize(deviance, start, method="L-BFGS-B", bounds=bounds, options=options).x
        return Optimum(shapes, parameters, self.at(self._variogram(shapes, parameters)))

    def _variogram(self, shapes: tuple[Variogram, ...], parameters: Floats) -> Variogram:
        """The variogram of sill 1 that the parameters describe. The module's docstring lists them."""
        count = len(shapes)
        nugget = float(expit(parameters[0]))
        log_ranges = parameters[1 : 1 + count]
        shares = [1.0]
        if count == 2:
            shares = [float(expit(parameters[3])), float(expit(-parameters[3]))]
        anisotropy = parameters[2 * count :]
        cosine_part, sine_part = anisotropy if len(anisotropy) else (0, 0)
        log_stretch = float(np.hypot(cosine_part, sine_part))
        ratio = float(np.exp(-log_stretch))
        azimuth = float(np.degrees(np.arctan2(sine_part, cosine_part)) / 2 % 180)

        structures = []
        for shape, share, log_range in zip(shapes, shares, log_ranges):
            # The parameter is the geometric mean of the longest and the shortest range.
            longest_range = self._extent * float(np.exp(log_range + log_stretch / 2))
            partial_sill = (1 - nugget) * share
            structures.append(
                replace(shape, partial_sill=partial_sill, range=longest_range, ratio=ratio, azimuth=azimuth)
            )
        return sum(structures[1:], start=replace(structures[0], nugget=nugget))


def fit_likelihood(
    xy: Floats,
    values: Floats,
    drift: Floats,
    shapes: tuple[Variogram, ...] = (EXPONENTIAL,),
    shrink: bool = False,
    nest: bool = True,
) -> LikelihoodFit:
    """The best of the shapes by AIC, made anisotropic if the data clearly say so.

    With `nest`, two nested exponentials compete too. With `shrink`, the drift's coefficients are shrunk towards 0.
    """
    likelihood = Likelihood(xy, values, drift, shrink=shrink)
    starts = [np.array([START_NUGGET_LOGIT, log_range]) for log_range in START_LOG_RANGES]
    optima = [likelihood.search((shape,), starts) for shape in shapes]
    if nest:
        optima.append(likelihood.search((EXPONENTIAL, EXPONENTIAL), _nested_starts(optima[0])))
    isotropic = min(optima, key=lambda optimum: optimum.aic)
    return _try_anisotropy(likelihood, isotropic)


def _choose_blocks(xy: Floats) -> list[Integers]:
    """The blocks of points over which the likelihood is summed."""
    by_northing = np.lexsort(xy.T)
    if len(xy) <= EXACT_UP_TO:
        return [by_northing]
    blocks = compact_blocks(xy, by_northing, BLOCK_SIZE)
    sampled_blocks = blocks[:: math.ceil(len(blocks) / MOST_BLOCKS)]
    spread_block = by_northing[:: len(xy) // EXACT_UP_TO + 1]
    return [*sampled_blocks, spread_block]


def _scaled(variogram: Variogram, factor: float) -> Variogram:
    """The variogram with its nugget and all partial sills multiplied by the factor."""
    structures = [
        replace(structure, partial_sill=structure.partial_sill * factor, nugget=structure.nugget * factor, nested=())
        for structure in variogram.structures
    ]
    return sum(structures[1:], start=structures[0])


def _nested_starts(single: Optimum) -> list[Floats]:
    """Starts for two equal structures, with less nugget than the single one, and a range on each side of its range."""
    nugget_logit, log_range = single.parameters
    lowest, highest = LOG_RANGE_BOUNDS
    longer = min(log_range + 0.7, highest)
    starts = []
    for step in (1.5, 3):
        shorter = max(log_range - step, lowest)
        starts.append(np.array([nugget_logit - 0.7, shorter, longer, 0]))
    return starts


def _try_anisotropy(likelihood: Likelihood, isotropic: Optimum) -> LikelihoodFit:
    """The anisotropic fit of the same shapes if it is clearly better, and otherwise the isotropic one."""
    starts = [
        np.array([*isotropic.parameters, START_ANISOTROPY * np.cos(angle), START_ANISOTROPY * np.sin(angle)])
        for angle in np.arange(4) * np.pi / 2  # azimuths of 0°, 45°, 90° and 135°
    ]
    best_guess = min(likelihood.deviance(isotropic.shapes, start) for start in starts)
    if best_guess < isotropic.fit.deviance - PROMISING_GAIN:
        anisotropic = likelihood.search(isotropic.shapes, starts)
        if anisotropic.fit.deviance < isotropic.fit.deviance - ANISOTROPY_GAIN:
            return anisotropic.fit
    return isotropic.fit
