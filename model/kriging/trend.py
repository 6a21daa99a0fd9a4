"""The drift's coefficients by generalised least squares over all points, with no n × n matrix."""

import numpy as np

from soilbook.model.core.neighbours import compact_blocks
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.kriging.dense import DenseSystem
from soilbook.model.variogram.families import Model

BLOCK = 600  # points; covariances between blocks are left out, and each block has its own mean


class SharedTrend:
    def __init__(self, xy: Floats, drift: Floats, values: Floats, model: Model, shrinkage: float = 0) -> None:
        self._xy = xy
        self._model = model
        data = np.column_stack([drift, values])
        projected, precision = np.empty_like(data), np.empty(len(xy))
        for block in compact_blocks(xy, np.arange(len(xy)), BLOCK):
            system = DenseSystem(xy[block], np.ones((len(block), 1)), values[block], model)
            projected[block], precision[block] = system.project(data[block]), system.precision_diagonal()
        self.spread = np.linalg.pinv(
            drift.T @ projected[:, :-1] + shrinkage * np.eye(drift.shape[1]), rcond=1e-10, hermitian=True
        )
        self.coefficients = self.spread @ (drift.T @ projected[:, -1])
        self._projected = projected
        # Leaving a point out is a rank-one update of both.
        self._pull = projected[:, :-1] @ self.spread
        self._rest = np.maximum(precision - (self._pull * projected[:, :-1]).sum(axis=1), 1e-10 * precision)
        self._error = (projected[:, -1] - projected[:, :-1] @ self.coefficients) / self._rest

    def correction(self, unexplained: Floats, drift: Floats, left_out: Integers | None) -> Floats:
        """What turns ordinary kriging's mean, variance and Lagrange term into universal kriging's.

        `unexplained` is each target's drift less the drift kriged from its neighbours.
        """
        weighted = unexplained @ self.spread
        result = np.array(
            [unexplained @ self.coefficients, (weighted * unexplained).sum(axis=1), (weighted * drift).sum(axis=1)]
        )
        if left_out is not None:
            lever = (unexplained * self._pull[left_out]).sum(axis=1)
            result[0] -= lever * self._error[left_out]
            result[1] += lever**2 / self._rest[left_out]
        return result

    def without_twins(self, unexplained: Floats, twins: Integers) -> Floats:
        """What to add to `correction` so that the coefficients have seen no point of a target's group.

        The targets are the points themselves. Only those that have a twin get anything but 0.
        """
        result = np.zeros((3, len(twins)))
        for block in compact_blocks(self._xy, np.arange(len(twins)), BLOCK):
            shared = np.bincount(twins)[twins[block]] > 1
            if not shared.any():
                continue
            system = DenseSystem(self._xy[block], np.ones((len(block), 1)), np.zeros(len(block)), self._model)
            for group in np.unique(twins[block[shared]]):  # blocks are independent, so their updates nearly add up
                within = np.flatnonzero(twins[block] == group)
                drift, values = self._projected[block[within], :-1], self._projected[block[within], -1]
                pull = drift @ self.spread
                errors = np.linalg.pinv(system.precision_among(within) - pull @ drift.T, hermitian=True)
                targets = np.flatnonzero(twins == group)
                levers = unexplained[targets] @ pull.T
                result[0, targets] -= levers @ errors @ (values - drift @ self.coefficients)
                result[1, targets] += (levers @ errors * levers).sum(axis=1)
        return result
