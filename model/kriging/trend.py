"""Estimates the drift's coefficients by generalised least squares over all points, with no n × n matrix.

The points are split into compact blocks. Covariances between blocks are left out, and each block has a separate mean.
P is a block's precision, as defined in `dense`.
"""

import numpy as np

from soilbook.model.core.kernels import PackedVariogram
from soilbook.model.core.neighbours import compact_blocks
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.kriging.dense import LEAST_PRECISION, DenseSystem

BLOCK_SIZE = 600  # points


class SharedTrend:
    """One set of drift coefficients for all neighbourhoods, which turns their ordinary kriging into universal kriging.

    A target's unexplained drift is its drift less the drift that is kriged from its neighbours.
    """

    def __init__(self, xy: Floats, drift: Floats, values: Floats, model: PackedVariogram, shrinkage: float = 0) -> None:
        self._xy = xy
        self._model = model
        self._blocks = compact_blocks(xy, np.arange(len(xy)), BLOCK_SIZE)
        data = np.column_stack([drift, values])
        self._weighted_data = np.empty_like(data)  # P times the drift, and in the last column P times the values
        precision = np.empty(len(xy))
        for block in self._blocks:
            system = self._block_system(block)
            self._weighted_data[block] = system.precision_times(data[block])
            precision[block] = system.precision_diagonal()
        weighted_drift = self._weighted_data[:, :-1]
        weighted_values = self._weighted_data[:, -1]

        information = drift.T @ weighted_drift + shrinkage * np.eye(drift.shape[1])
        self._covariance = np.linalg.pinv(information, rcond=1e-10, hermitian=True)  # of the coefficients
        self._coefficients = self._covariance @ (drift.T @ weighted_values)

        # Leaving a point out is a rank-one update of the coefficients and of their covariance.
        self._influence = weighted_drift @ self._covariance
        precision_with_drift = precision - (self._influence * weighted_drift).sum(axis=1)
        self._left_out_precision = np.maximum(precision_with_drift, LEAST_PRECISION * precision)
        self._left_out_error = (weighted_values - weighted_drift @ self._coefficients) / self._left_out_precision

    def _block_system(self, block: Integers) -> DenseSystem:
        """The block's ordinary kriging equations. Only their precision is used, which does not depend on the values."""
        count = len(block)
        return DenseSystem(self._xy[block], basis=np.ones((count, 1)), values=np.zeros(count), model=self._model)

    def correction(self, unexplained: Floats, drift: Floats, left_out: Integers | None = None) -> Floats:
        """The three rows to add to ordinary kriging's mean, variance and Lagrange term.

        `unexplained` and `drift` have a row for each target. `left_out` names, for each target, a point that the
        coefficients must not have seen.
        """
        multipliers = unexplained @ self._covariance
        mean = unexplained @ self._coefficients
        variance = (multipliers * unexplained).sum(axis=1)
        lagrange = (multipliers * drift).sum(axis=1)
        if left_out is not None:
            leverage = (unexplained * self._influence[left_out]).sum(axis=1)
            mean -= leverage * self._left_out_error[left_out]
            variance += leverage**2 / self._left_out_precision[left_out]
        return np.array([mean, variance, lagrange])

    def without_twins(self, unexplained: Floats, twins: Integers) -> Floats:
        """The three rows to add to `correction`, so that the coefficients have seen no point of a target's group.

        The targets are the points themselves. Those without a twin get zeros.
        """
        mean, variance, _ = rows = np.zeros((3, len(twins)))
        has_twin = np.bincount(twins)[twins] > 1
        for block in self._blocks:
            twinned = block[has_twin[block]]
            if not len(twinned):
                continue
            system = self._block_system(block)
            # A group may span blocks. These are independent, so their updates nearly add up.
            for group in np.unique(twins[twinned]):
                in_block = np.flatnonzero(twins[block] == group)
                weighted_drift = self._weighted_data[block[in_block], :-1]
                weighted_values = self._weighted_data[block[in_block], -1]
                influence = weighted_drift @ self._covariance
                precision = system.precision_among(in_block) - influence @ weighted_drift.T
                error_covariance = np.linalg.pinv(precision, hermitian=True)
                targets = np.flatnonzero(twins == group)
                leverage = unexplained[targets] @ influence.T
                mean[targets] -= leverage @ error_covariance @ (weighted_values - weighted_drift @ self._coefficients)
                variance[targets] += (leverage @ error_covariance * leverage).sum(axis=1)
        return rows
