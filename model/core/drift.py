"""The trend's basis: a column of ones, and the covariates that add something to it."""

import numpy as np
from numpy.typing import ArrayLike

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats, as_drift


class DriftBasis:
    """Standardising changes no prediction, and keeps the systems well conditioned."""

    def __init__(self, drift: Floats) -> None:
        self.columns = drift.shape[1]
        self.centre, spread = drift.mean(axis=0), drift.std(axis=0)
        self.scale = np.where(spread > 1e-12 * np.abs(self.centre), spread, np.inf)
        scaled = (drift - self.centre) / self.scale
        self.kept: list[int] = []
        for column in range(self.columns):
            known = scaled[:, self.kept]
            rest = scaled[:, column] - known @ np.linalg.lstsq(known, scaled[:, column], rcond=None)[0]
            if rest.std() > 1e-6:
                self.kept.append(column)

    @property
    def notes(self) -> list[str]:
        dropped = self.columns - len(self.kept)
        return (
            [
                say(
                    "{dropped} of {columns} covariates are constant or follow from the others, and are left out.",
                    dropped=dropped,
                    columns=self.columns,
                )
            ]
            if dropped
            else []
        )

    def __call__(self, drift: ArrayLike | None, count: int) -> Floats:
        basis = np.ones((count, 1 + len(self.kept)))
        basis[:, 1:] = ((as_drift(drift, count, self.columns) - self.centre) / self.scale)[:, self.kept]
        return basis
