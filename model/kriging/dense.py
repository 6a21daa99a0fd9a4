"""Kriging from all points: one factorisation serves every target and every cross-validation."""

from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from soilbook.model.core.kernels import CHUNK, covariances, explain, explain_targets, pack_strips
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.threads import in_slices
from soilbook.model.variogram.families import Model

MAX_POINTS = 8000  # the matrices then take 1 GB
JITTER = 1e-8


class DenseSystem:
    """With C = LLᵀ, everything is whitened by L⁻¹: the basis F, the values z and each target's covariances c."""

    def __init__(self, xy: Floats, basis: Floats, values: Floats, model: Model, shrinkage: float = 0) -> None:
        if len(xy) > MAX_POINTS:
            raise ValueError(f"kriging from all points takes at most {MAX_POINTS:,} of them; set neighbours")
        self.xy, self.values, self.model, self.sill = xy, values, model, model[1]
        self.jittered = False
        factor, failed = self._factorise(0)
        if failed:
            self.jittered = True
            factor, failed = self._factorise(JITTER * self.sill)
        self.whiten = lapack.dtrtri(factor, lower=0, overwrite_c=1)[0].T  # L⁻¹, row by row
        white_basis, white_values = self.whiten @ basis, self.whiten @ values
        prior = np.diag(shrinkage * (np.arange(basis.shape[1]) > 0))  # the mean is never shrunk
        self.spread = np.linalg.inv(white_basis.T @ white_basis + prior)  # the covariance of the trend's coefficients
        self.trend = self.spread @ (white_basis.T @ white_values)
        self.dual_basis = self.whiten.T @ white_basis  # C⁻¹F
        self.dual = self.whiten.T @ (white_values - white_basis @ self.trend)  # C⁻¹(z − Fβ)

    def among_points(self) -> Floats:
        return covariances(self.xy, self.xy, self.model)

    def to_targets(self, targets: Floats) -> Floats:
        """A subclass may give other covariances, here and among the points."""
        return covariances(self.xy, targets, self.model)

    def _factorise(self, jitter: float) -> tuple[Floats, int]:
        matrix = self.among_points()
        matrix.flat[:: len(matrix) + 1] += jitter
        return lapack.dpotrf(matrix.T, lower=0, clean=1, overwrite_a=1)

    @cached_property
    def strips(self) -> Floats:
        return pack_strips(self.whiten, np.vstack([self.dual, self.dual_basis.T]))

    def _explain(self, targets: Floats, out: Floats) -> None:
        if type(self) is DenseSystem:
            explain_targets(self.xy, targets, self.model, self.strips, out)
            return
        for first in range(0, len(targets), CHUNK):
            chunk = targets[np.minimum(np.arange(first, first + CHUNK), len(targets) - 1)]
            explain(np.ascontiguousarray(self.to_targets(chunk)), self.strips, out, first)

    def predict(self, targets: Floats, basis: Floats) -> Floats:
        """Rows of mean, variance and Lagrange term."""
        out = np.empty((3, len(targets)))

        def work(part: slice) -> None:
            own = basis[part].T
            products = np.empty((2 + len(own), own.shape[1]))
            self._explain(targets[part], products)
            rest = own - products[2:]
            pull = self.spread.dot(rest)
            out[0, part] = products[1] + self.trend.dot(own)
            out[1, part] = np.maximum(self.sill - products[0] + (rest * pull).sum(axis=0), 0)
            out[2, part] = (own * pull).sum(axis=0)

        in_slices(work, len(targets), CHUNK * max(2, min(48, 6000 // len(self.xy))))
        return out

    @cached_property
    def _trend_part(self) -> Floats:
        return self.dual_basis @ self.spread

    def precision_diagonal(self) -> Floats:
        return np.einsum("ij,ij->j", self.whiten, self.whiten) - (self._trend_part * self.dual_basis).sum(axis=1)

    def precision_among(self, points: Integers) -> Floats:
        """These points' block of P."""
        columns = self.whiten[:, points]
        return columns.T @ columns - self._trend_part[points] @ self.dual_basis[points].T

    def project(self, columns: Floats) -> Floats:
        """P times the columns, with P as below."""
        return self.whiten.T @ (self.whiten @ columns) - self._trend_part @ (self.dual_basis.T @ columns)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Dubrule (1983): with P the points' block of the inverse kriging matrix, the error is (Pz)ᵢ / Pᵢᵢ."""
        diagonal = self.precision_diagonal()
        if (diagonal <= 1e-10 / self.sill).any():
            raise np.linalg.LinAlgError("a point alone decides a drift")
        return self.values - self.dual / diagonal, 1 / diagonal

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, Floats]:
        """The same with a fold's block of P in place of Pᵢᵢ. A negative fold is never left out."""
        mean, variance = np.full((2, len(folds)), np.nan)
        for fold in np.unique(folds[folds >= 0]):
            held = np.flatnonzero(folds == fold)
            columns = self.whiten[:, held]
            precision = columns.T @ columns
            factor = cho_factor(precision - self._trend_part[held] @ self.dual_basis[held].T)
            if (np.diag(factor[0]) ** 2 <= 1e-10 * np.diag(precision)).any():
                raise np.linalg.LinAlgError("a fold alone decides a drift")
            errors = cho_solve(factor, np.eye(len(held)))
            mean[held], variance[held] = self.values[held] - errors @ self.dual[held], np.diag(errors)
        return mean, variance
