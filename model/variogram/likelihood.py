"""Fits a variogram by restricted maximum likelihood (REML).

Up to EXACT points the likelihood is exact. Beyond, it is a sum over compact blocks of points and one block spread over
the whole area, which speaks for the long ranges.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from soilbook.model.core.drift import DriftBasis
from soilbook.model.core.kernels import whiten_blocks
from soilbook.model.core.neighbours import compact_blocks
from soilbook.model.core.predictor import Floats
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import tamed

EXACT, BLOCK, MOST_BLOCKS = 300, 130, 40
SHRINKAGES = np.geomspace(1, 1e5, 21)  # the precision of a drift's coefficient, in units of 1 / sill
ANISOTROPY_GAIN = 13.8  # in deviance: χ² with 2 degrees of freedom at 0.001, since blocks overstate the evidence
EXPONENTIAL = Variogram("exponential")


@dataclass(frozen=True)
class Likeliest:
    variogram: Variogram
    shrinkage: float  # the precision of each standardised drift's coefficient before any data
    deviance: float


class Likelihood:
    """With `shrink`, the drift's coefficients are random around 0, so that many weak covariates do no harm."""

    def __init__(self, xy: Floats, values: Floats, drift: Floats, shrink: bool) -> None:
        order = np.lexsort(xy.T)
        blocks = compact_blocks(xy, order, BLOCK if len(xy) > EXACT else EXACT)
        blocks = blocks[:: -(-len(blocks) // MOST_BLOCKS)]
        if len(blocks) > 1:
            blocks.append(order[:: len(order) // EXACT + 1])
        basis, values = DriftBasis(drift)(drift, len(xy)), values - values.mean()
        trend = basis @ np.linalg.lstsq(basis, values, rcond=None)[0]
        data = np.column_stack([basis, trend + tamed(xy, values - trend)])
        members, self.starts = np.concatenate(blocks), np.cumsum([0, *map(len, blocks)])
        self.xy, self.data = (xy - xy.min(axis=0))[members], data[members]
        self.extent, self.shrink = float(np.hypot(*np.ptp(xy, axis=0))), shrink and data.shape[1] > 2

    def at(self, shape: Variogram) -> Likeliest:
        """For a model of sill 1. The sill that suits it best has a closed form."""
        model, width = shape._packed(self.extent / shape.ratio), self.data.shape[1]
        gram, count = np.zeros((width, width)), len(self.xy)
        try:
            determinant = whiten_blocks(shape._stretched(self.xy), self.data, self.starts, model, gram)
        except np.linalg.LinAlgError:
            return Likeliest(shape, 0, 1e12)
        rest = gram[1:, 1:] - np.outer(gram[0, 1:], gram[0, 1:]) / gram[0, 0]  # without the mean
        sizes, axes = np.linalg.eigh(rest[:-1, :-1])
        priors = SHRINKAGES[:, None] if self.shrink else np.zeros((1, 1))
        freedom, sizes = count - 1 - (0 if self.shrink else len(sizes)), np.maximum(sizes, 1e-12) + priors
        sills = np.maximum(rest[-1, -1] - ((rest[-1, :-1] @ axes) ** 2 / sizes).sum(axis=1), 1e-12) / freedom
        deviances = freedom * np.log(sills) + np.log(sizes / (priors if self.shrink else 1)).sum(axis=1)
        best = int(deviances.argmin())
        parts = [
            replace(part, partial_sill=part.partial_sill * sills[best], nugget=part.nugget * sills[best], nested=())
            for part in shape.structures
        ]
        deviance = deviances[best] + determinant + np.log(gram[0, 0])
        return Likeliest(sum(parts[1:], parts[0]), float(priors[best, 0] / sills[best]), float(deviance))

    def _model(self, shapes: tuple[Variogram, ...], point: Floats) -> Variogram:
        """`point` holds the nugget's logit, each log range, a second structure's logit, and any anisotropy."""
        nugget, count = float(expit(point[0])), len(shapes)
        shares = [1.0] if count == 1 else [float(expit(sign * point[3])) for sign in (1, -1)]
        along, across = point[2 * count :] if len(point) > 2 * count else (0, 0)
        stretch = float(np.hypot(along, across))
        turned: dict[str, Any] = {
            "ratio": float(np.exp(-stretch)),
            "azimuth": float(np.degrees(np.arctan2(across, along)) / 2 % 180),
        }
        parts = [
            replace(
                shape,
                partial_sill=(1 - nugget) * share,
                range=self.extent * float(np.exp(size + stretch / 2)),
                **turned,
            )
            for shape, share, size in zip(shapes, shares, point[1:])
        ]
        return sum(parts[1:], replace(parts[0], nugget=nugget))

    def search(self, shapes: tuple[Variogram, ...], starts: list[list[float]]) -> tuple[Likeliest, Floats]:
        def deviance(point: Floats) -> float:
            return self.at(self._model(shapes, np.asarray(point))).deviance

        start = min((np.array(start) for start in starts), key=deviance)
        limits = [
            (-6.0, 7.0),
            *[(-8.0, 0.5)] * len(shapes),
            *[(-6.0, 6.0)] * (len(shapes) - 1),
            (-1.5, 1.5),
            (-1.5, 1.5),
        ]
        options = {"eps": 1e-4, "ftol": 0.02 / max(abs(deviance(start)), 1), "maxiter": 25}
        point = minimize(deviance, start, method="L-BFGS-B", bounds=limits[: len(start)], options=options).x
        return self.at(self._model(shapes, point)), point


def fit_likelihood(
    xy: Floats,
    values: Floats,
    drift: Floats,
    shapes: tuple[Variogram, ...] = (EXPONENTIAL,),
    shrink: bool = False,
    nest: bool = True,
) -> Likeliest:
    """The best of the shapes and of two nested exponentials by AIC, made anisotropic if the data clearly say so."""
    likelihood, starts = Likelihood(xy, values, drift, shrink), [[-0.3, size] for size in (-5.0, -3.5, -2.0)]
    found: dict[tuple[Variogram, ...], tuple[Likeliest, Floats]] = {
        (shape,): likelihood.search((shape,), starts) for shape in shapes
    }
    if nest:
        (nugget, size), nested = found[shapes[0],][1], (EXPONENTIAL, EXPONENTIAL)
        starts = [[nugget - 0.7, max(size - step, -8), min(size + 0.7, 0.5), 0] for step in (1.5, 3)]
        found[nested] = likelihood.search(nested, starts)
    chosen = min(found, key=lambda key: found[key][0].deviance + 2 * len(found[key][1]))
    best, point = found[chosen]
    turns = [[*point, 0.4 * np.cos(angle), 0.4 * np.sin(angle)] for angle in np.arange(4) * np.pi / 2]
    if min(likelihood.at(likelihood._model(chosen, np.array(turn))).deviance for turn in turns) < best.deviance - 2:
        turned = likelihood.search(chosen, turns)[0]
        return turned if turned.deviance < best.deviance - ANISOTROPY_GAIN else best
    return best
