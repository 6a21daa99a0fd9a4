"""Kriging in which two pits are also far apart if they differ in height, or in the other covariates.

A valley's pit says little about the slope above it, however near. The covariance is a nugget, a constant, a linear term
in the covariates, and three exponentials: in distance; in distance, height and the covariates; in the last two alone.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from soilbook.model.core.neighbours import compact_blocks
from soilbook.model.core.predictor import (
    BlendCandidate,
    Estimate,
    Floats,
    Integers,
    as_drift,
    as_groups,
    as_points,
    as_values,
)
from soilbook.model.core.threads import in_slices
from soilbook.model.core.twins import twin_sets
from soilbook.model.variogram.fitting import tamed

MOST_POINTS, BLOCK = 5000, 160
CONSTANT = 1.0  # the variance of the unknown mean
TERMS = ((0,), (0, 1, 2), (1, 2))  # each exponential's distances: 0 on the map, 1 in height, 2 in all covariates
# The nugget, the linear term, then each exponential's sill and its rates. Lengths are in the points' usual spacing.
START = np.log([0.3, 0.03, 0.2, 5.0, 0.35, 0.15, 0.25, 0.1, 0.05, 0.2, 0.7])
PRIOR_SPREAD = 1.5  # of each logarithm around its start, which steadies a small survey


def _exponentials(sizes: Floats, distances: list[Floats]) -> list[tuple[int, tuple[int, ...], Floats]]:
    """Each with the place of its sill among the sizes, and its distances."""
    parts, at = list[tuple[int, tuple[int, ...], Floats]](), 2
    for term in TERMS:
        exponent = sum(-float(rate) * distances[which] for rate, which in zip(sizes[at + 1 :], term))
        parts.append((at, term, float(sizes[at]) * np.exp(exponent)))
        at += 1 + len(term)
    return parts


def _inverse(matrix: Floats) -> tuple[Floats, float]:
    """With the logarithm of the determinant."""
    factor = np.linalg.cholesky(matrix)
    determinant = 2 * float(np.log(factor.diagonal()).sum())
    upper = lapack.dpotri(factor.T, overwrite_c=1)[0]
    return upper + np.triu(upper, 1).T, determinant


class SimilarityKriging(BlendCandidate):
    """The first column of the drift is the height, or whatever covariate comes first. It gives no variance."""

    def _table(self, xy: Floats, drift: ArrayLike | None) -> Floats:
        scaled = (np.clip(as_drift(drift, len(xy)), *self._range) - self._centre) / self._spread
        return np.column_stack([(xy - self._origin) / self._unit, scaled[:, 0], scaled / np.sqrt(scaled.shape[1])])

    @staticmethod
    def _between(one: Floats, other: Floats) -> list[Floats]:
        """The three distances, and the products of the covariates."""
        products, (own, its) = one[:, 3:] @ other[:, 3:].T, ((side[:, 3:] ** 2).sum(axis=1) for side in (one, other))
        unlike = np.sqrt(np.maximum(own[:, None] + its - 2 * products, 0))
        return [cdist(one[:, :2], other[:, :2]).astype(one.dtype), np.abs(one[:, 2:3] - other[:, 2]), unlike, products]

    def _covariances(self, one: Floats, other: Floats) -> Floats:
        distances = self._between(one, other)
        return float(self._sizes[1]) * distances[3] + sum(part for *_, part in _exponentials(self._sizes, distances))

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        values, known = as_values(values, len(xy)), as_drift(drift, len(xy))
        self._origin, self._unit = xy.mean(axis=0), float(np.ptp(xy, axis=0).max() / np.sqrt(len(xy))) or 1.0
        self._centre, self._spread = known.mean(axis=0), known.std(axis=0) + 1e-12
        self._range, self._mean, spread = (known.min(axis=0), known.max(axis=0)), values.mean(), values.std() or 1.0
        table, calm = self._table(xy, known), tamed(xy, (values - self._mean) / spread)
        blocks = [
            (calm[own], self._between(table[own], table[own])) for own in compact_blocks(xy, np.lexsort(xy.T), BLOCK)
        ]
        limits, options = np.column_stack([START - 6, START + 4]), {"maxiter": 20, "ftol": 0.1 / len(xy)}
        self._sizes = np.exp(minimize(deviance, START, (blocks,), "L-BFGS-B", True, bounds=limits, options=options).x)
        matrix = (
            np.vstack([self._covariances(part, table) for part in np.array_split(table, len(xy) // 64 + 1)]) + CONSTANT
        )
        matrix.flat[:: len(xy) + 1] += self._sizes[0]
        whiten = lapack.dtrtri(np.linalg.cholesky(matrix).T, overwrite_c=1)[0].T
        self._weights, self._points = whiten.T @ (whiten @ (values - self._mean)), table.astype(np.float32)
        self._unseen = values - self._weights / np.einsum("ij,ij->j", whiten, whiten)
        for members in twin_sets(as_groups(twins, len(xy))):
            columns = whiten[:, members]
            self._unseen[members] = values[members] - np.linalg.solve(columns.T @ columns, self._weights[members])
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        table = self._table(as_points(xy), drift).astype(np.float32)  # twice as fast, and good to three digits
        out = np.full(len(table), self._mean + CONSTANT * self._weights.sum())

        def work(part: slice) -> None:
            out[part] += self._covariances(table[part], self._points) @ self._weights.astype(np.float32)  # type: ignore[arg-type]

        in_slices(work, len(table), 32)
        return Estimate(out)

    def leave_one_out(self) -> tuple[Floats, None]:
        return self._unseen, None


def deviance(logs: Floats, blocks: list[tuple[Floats, list[Floats]]]) -> tuple[float, Floats]:
    """Of blocks of values with their distances, and its gradient."""
    sizes, total, slope = np.exp(logs), float(((logs - START) ** 2).sum()) / PRIOR_SPREAD**2, np.zeros(len(logs))
    for values, distances in blocks:
        parts = _exponentials(sizes, distances)
        matrix = sum(part for *_, part in parts) + sizes[1] * distances[3] + CONSTANT + sizes[0] * np.eye(len(values))
        inverse, determinant = _inverse(matrix)
        weights = inverse @ values
        total += determinant + float(values @ weights)
        inverse -= np.outer(weights, weights)
        slope[:2] += sizes[:2] * [inverse.trace(), np.vdot(inverse, distances[3])]
        for at, term, part in parts:
            part *= inverse
            slope[at] += part.sum()
            for place, which in enumerate(term, at + 1):
                slope[place] -= sizes[place] * np.vdot(part, distances[which])
    return total, slope + 2 * (logs - START) / PRIOR_SPREAD**2
