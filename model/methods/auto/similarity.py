"""Kriging in which two points are also far apart if they differ in height, or in the other covariates.

A profile in a valley says little about the slope above it, however near. This is a Gaussian process with covariance

    nugget + constant + b × (f₁ · f₂) + s₁ exp(−a₁ d) + s₂ exp(−a₂ d − a₃ h − a₄ c) + s₃ exp(−a₅ h − a₆ c)

where f₁ and f₂ are the two points' standardised covariates, d is their distance on the map, h their difference in
height, and c their distance in all covariates. The nugget, b, the sills s and the rates a, which are inverse ranges,
are fitted by penalised maximum likelihood.
"""

from typing import NamedTuple, Self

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
from soilbook.model.methods.learners import CovariateStandardiser
from soilbook.model.variogram.fitting import clip_outliers

MOST_POINTS = 5000  # all points are in one system of equations
LIKELIHOOD_BLOCK_POINTS = 160  # the likelihood treats compact blocks of at most this many points as independent
MATRIX_BATCH = 64  # rows of the covariance matrix that are computed at a time
TARGET_BATCH = 32
MEAN_VARIANCE = 1.0  # the constant of the covariance, which is the prior variance of the unknown mean

# The three kinds of distance, as positions in `PointPairs.distances`.
ON_MAP = 0
IN_HEIGHT = 1
IN_COVARIATES = 2


class ExponentialStructure(NamedTuple):
    """One exponential term of the covariance, given by the positions of its parameters in the parameter vector."""

    sill_index: int
    rate_indices: dict[int, int]  # by kind of distance


# The layout of the parameter vector.
NUGGET_INDEX = 0
LINEAR_INDEX = 1
STRUCTURES = (
    ExponentialStructure(sill_index=2, rate_indices={ON_MAP: 3}),
    ExponentialStructure(sill_index=4, rate_indices={ON_MAP: 5, IN_HEIGHT: 6, IN_COVARIATES: 7}),
    ExponentialStructure(sill_index=8, rate_indices={IN_HEIGHT: 9, IN_COVARIATES: 10}),
)
# The prior of each parameter's logarithm is normal, which steadies a small survey. The search starts at its mean.
PRIOR_LOG_MEANS = np.log([0.3, 0.03, 0.2, 5.0, 0.35, 0.15, 0.25, 0.1, 0.05, 0.2, 0.7])
PRIOR_LOG_DEVIATION = 1.5
LOG_BOUNDS = np.column_stack([PRIOR_LOG_MEANS - 6, PRIOR_LOG_MEANS + 4])


class PointPairs(NamedTuple):
    """What the covariance needs to know of every pair from two sets of points, as matrices."""

    distances: tuple[Floats, Floats, Floats]  # on the map, in height, and in all covariates
    covariate_products: Floats


class LikelihoodBlock(NamedTuple):
    """A compact block of points: their standardised values, and their pairs among themselves."""

    values: Floats
    pairs: PointPairs


class SimilarityKriging(BlendCandidate):
    """Kriging with the covariance described above. It gives no variance.

    The first column of the drift is taken as the height. In a project without a DEM, it is another covariate.
    """

    def fit(
        self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None, twins: Integers | None = None
    ) -> Self:
        xy = as_points(xy)
        values = as_values(values, len(xy))
        drift = as_drift(drift, len(xy))
        self._origin = xy.mean(axis=0)
        self._spacing = float(np.ptp(xy, axis=0).max() / np.sqrt(len(xy))) or 1.0
        self._standardise = CovariateStandardiser(drift)
        self._mean = values.mean()
        features = self._features(xy, drift)
        self._point_features = features.astype(np.float32)

        standardised_values = (values - self._mean) / (values.std() or 1.0)
        self._parameters = _fit_parameters(xy, features, clip_outliers(xy, standardised_values))

        # With the covariance matrix C = LLᵀ, the dual kriging weights are C⁻¹(z − mean) = L⁻ᵀL⁻¹(z − mean).
        factor = np.linalg.cholesky(self._covariance_matrix(features))
        inverse_factor = lapack.dtrtri(factor.T, overwrite_c=1)[0].T  # L⁻¹
        self._dual_weights = inverse_factor.T @ (inverse_factor @ (values - self._mean))
        self._out_of_fold = values - self._out_of_fold_errors(inverse_factor, as_groups(twins, len(xy)))
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        # Single precision is twice as fast, and good to three digits.
        features = self._features(as_points(xy), drift).astype(np.float32)
        weights = self._dual_weights.astype(np.float32)
        mean = np.full(len(features), self._mean + MEAN_VARIANCE * self._dual_weights.sum())

        def predict_batch(batch: slice) -> None:
            mean[batch] += self._covariances(features[batch], self._point_features) @ weights  # type: ignore[arg-type]

        in_slices(predict_batch, len(features), TARGET_BATCH)
        return Estimate(mean)

    def leave_one_out(self) -> tuple[Floats, None]:
        return self._out_of_fold, None

    def _features(self, xy: Floats, drift: ArrayLike | None) -> Floats:
        """A row for each place: x and y in units of the points' spacing, the height, and then all covariates."""
        covariates = self._standardise(as_drift(drift, len(xy)))
        return np.column_stack(
            [
                (xy - self._origin) / self._spacing,
                covariates[:, 0],
                covariates / np.sqrt(covariates.shape[1]),  # so that distances do not grow with their number
            ]
        )

    def _covariances(self, first: Floats, second: Floats) -> Floats:
        """Between two sets of features, without the nugget and the constant."""
        pairs = pair_up(first, second)
        linear_term = float(self._parameters[LINEAR_INDEX]) * pairs.covariate_products
        return linear_term + sum(_exponential_terms(self._parameters, pairs))

    def _covariance_matrix(self, features: Floats) -> Floats:
        """Among the training points, with the nugget and the constant."""
        batches = np.array_split(features, len(features) // MATRIX_BATCH + 1)
        matrix = np.vstack([self._covariances(batch, features) for batch in batches]) + MEAN_VARIANCE
        matrix[np.diag_indices_from(matrix)] += self._parameters[NUGGET_INDEX]
        return matrix

    def _out_of_fold_errors(self, inverse_factor: Floats, groups: Integers) -> Floats:
        """Dubrule (1983): a group's errors, when it is left out, solve (its block of C⁻¹) × errors = its weights."""
        precision_diagonal = np.einsum("ij,ij->j", inverse_factor, inverse_factor)
        errors = self._dual_weights / precision_diagonal
        for members in twin_sets(groups):
            columns = inverse_factor[:, members]
            errors[members] = np.linalg.solve(columns.T @ columns, self._dual_weights[members])
        return errors


def pair_up(first: Floats, second: Floats) -> PointPairs:
    """Compares each row of `first` with each row of `second`. Both are laid out by `SimilarityKriging._features`."""
    on_map = cdist(first[:, :2], second[:, :2]).astype(first.dtype)
    in_height = np.abs(first[:, 2:3] - second[:, 2])
    first_covariates = first[:, 3:]
    second_covariates = second[:, 3:]
    products = first_covariates @ second_covariates.T
    squared_distances = (first_covariates**2).sum(axis=1)[:, None] + (second_covariates**2).sum(axis=1) - 2 * products
    in_covariates = np.sqrt(np.maximum(squared_distances, 0))
    return PointPairs(distances=(on_map, in_height, in_covariates), covariate_products=products)


def _exponential_terms(parameters: Floats, pairs: PointPairs) -> list[Floats]:
    """The covariances under each of STRUCTURES. Python's floats keep single-precision distances in single precision."""
    terms = []
    for structure in STRUCTURES:
        exponent = sum(
            -float(parameters[rate_index]) * pairs.distances[kind]
            for kind, rate_index in structure.rate_indices.items()
        )
        terms.append(float(parameters[structure.sill_index]) * np.exp(exponent))
    return terms


def _fit_parameters(xy: Floats, features: Floats, values: Floats) -> Floats:
    """The parameter vector that minimises the penalised deviance."""
    blocks = [
        LikelihoodBlock(values[members], pair_up(features[members], features[members]))
        for members in compact_blocks(xy, np.lexsort(xy.T), LIKELIHOOD_BLOCK_POINTS)
    ]
    optimum = minimize(
        penalised_deviance,
        PRIOR_LOG_MEANS,
        args=(blocks,),
        method="L-BFGS-B",
        jac=True,
        bounds=LOG_BOUNDS,
        options={"maxiter": 20, "ftol": 0.1 / len(xy)},
    )
    return np.exp(optimum.x)


def penalised_deviance(log_parameters: Floats, blocks: list[LikelihoodBlock]) -> tuple[float, Floats]:
    """−2 × the log of the likelihood times the prior, up to a constant, and its gradient by the log-parameters.

    A block with values z and covariance matrix C adds log|C| + zᵀC⁻¹z. The derivative of that by a parameter θ is the
    sum of the elements of (C⁻¹ − wwᵀ) × ∂C/∂θ, where w = C⁻¹z (Rasmussen and Williams 2006, section 5.4.1).
    """
    parameters = np.exp(log_parameters)
    from_prior = log_parameters - PRIOR_LOG_MEANS
    deviance = float((from_prior**2).sum()) / PRIOR_LOG_DEVIATION**2
    gradient = np.zeros(len(parameters))
    for values, pairs in blocks:
        exponential_terms = _exponential_terms(parameters, pairs)
        linear_term = parameters[LINEAR_INDEX] * pairs.covariate_products
        nugget_term = parameters[NUGGET_INDEX] * np.eye(len(values))
        covariance = sum(exponential_terms) + linear_term + MEAN_VARIANCE + nugget_term
        precision, log_determinant = _inverse_and_log_determinant(covariance)
        weights = precision @ values
        deviance += log_determinant + float(values @ weights)

        sensitivity = precision - np.outer(weights, weights)  # the deviance's derivative by each element of C
        gradient[NUGGET_INDEX] += parameters[NUGGET_INDEX] * sensitivity.trace()
        gradient[LINEAR_INDEX] += parameters[LINEAR_INDEX] * np.vdot(sensitivity, pairs.covariate_products)
        for structure, term in zip(STRUCTURES, exponential_terms):
            term *= sensitivity
            gradient[structure.sill_index] += term.sum()
            for kind, rate_index in structure.rate_indices.items():
                gradient[rate_index] -= parameters[rate_index] * np.vdot(term, pairs.distances[kind])
    return deviance, gradient + 2 * from_prior / PRIOR_LOG_DEVIATION**2


def _inverse_and_log_determinant(matrix: Floats) -> tuple[Floats, float]:
    """Both from one Cholesky factorisation of a positive definite matrix."""
    factor = np.linalg.cholesky(matrix)
    log_determinant = 2 * float(np.log(factor.diagonal()).sum())
    upper_triangle = lapack.dpotri(factor.T, overwrite_c=1)[0]
    return upper_triangle + np.triu(upper_triangle, 1).T, log_determinant
