"""The methods that a project file can name. Nothing else knows a method by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Map
from soilbook.model.dense import MAX_POINTS
from soilbook.model.fitting import bin_variogram, fit_variogram
from soilbook.model.idw import IDW
from soilbook.model.kriging import Kriging
from soilbook.model.outcome import Bins
from soilbook.model.predictor import Floats, Integers, Predictor
from soilbook.model.pykrige_engine import PyKrige
from soilbook.model.regression import Regression
from soilbook.model.variogram import Variogram

ALL_UP_TO = 400  # points; for so few, one shared system is as quick as any neighbourhood
SIZES, REFERENCE = (32, 48, 64, 96, 128, 192), 256
TOLERANCE = 0.0015  # mean squared difference from the reference, as a share of the variance


class Points(NamedTuple):
    xy: Floats
    values: Floats
    drift: Floats  # no columns for a method that uses no covariates

    def take(self, index: Integers) -> "Points":
        return Points(self.xy[index], self.values[index], self.drift[index])


@dataclass(frozen=True)
class Tuned:
    """A method with all its settings chosen."""

    make: Callable[[], Predictor]
    summary: str
    variogram: Variogram | None = None
    bins: Bins | None = None


@dataclass(frozen=True)
class Method:
    title: str
    tune: Callable[[Points, Map], Tuned]
    needs_covariates: bool = False


def choose_neighbours(xy: Floats, values: Floats, variogram: Variogram) -> int | None:
    """The smallest neighbourhood that predicts nearly what a very large one does.

    The mean squared difference between the two is both the expected loss of R² and the size of the map's seams.
    """
    if len(xy) <= ALL_UP_TO:
        return None
    probes = np.linspace(0, len(xy) - 1, ALL_UP_TO).astype(np.int64)
    kriging = Kriging(variogram, REFERENCE).fit(xy, values)
    reference = kriging.leave_one_out(probes)[0]
    for kriging.neighbours in SIZES:
        if np.mean((kriging.leave_one_out(probes)[0] - reference) ** 2) <= TOLERANCE * values.var():
            return kriging.neighbours
    return REFERENCE


def _from(neighbours: int | None) -> str:
    return f"the {neighbours} nearest points" if neighbours else "all points"


def _idw(points: Points, wanted: Map) -> Tuned:
    neighbours = wanted.neighbours if isinstance(wanted.neighbours, int) else None
    return Tuned(partial(IDW, 2, neighbours), f"Power 2, from {_from(neighbours)}.")


def _regression(points: Points, wanted: Map) -> Tuned:
    return Tuned(Regression, f"On {points.drift.shape[1]} principal components.")


def _kriging(points: Points, wanted: Map) -> Tuned:
    universal = points.drift.shape[1] > 0
    residuals = Regression().fit(*points).residuals if universal else points.values
    bins = bin_variogram(points.xy, residuals)
    variogram = fit_variogram(bins, float(residuals.var()))
    if wanted.neighbours == "all" or (universal and wanted.engine == "pykrige"):
        neighbours = None
    else:
        neighbours = (
            wanted.neighbours
            if isinstance(wanted.neighbours, int)
            else choose_neighbours(points.xy, residuals, variogram)
        )
    if len(residuals) > MAX_POINTS and (neighbours is None or neighbours > MAX_POINTS or wanted.engine == "pykrige"):
        raise SoilbookError(
            f"{len(residuals):,} points are too many for PyKrige or for kriging from all points (at most "
            f"{MAX_POINTS:,}); remove `engine` and `neighbours` from [[maps]]."
        )
    make = (
        partial(PyKrige, variogram, neighbours)
        if wanted.engine == "pykrige"
        else partial(Kriging, variogram, neighbours, shared_trend=True)
    )
    what = (
        f"{points.drift.shape[1]} principal components as drift; variogram of the residuals"
        if universal
        else "Variogram"
    )
    return Tuned(
        make,
        f"{what} {variogram}, from {_from(neighbours)}{', by PyKrige' * (wanted.engine == 'pykrige')}.",
        variogram,
        bins,
    )


METHODS = {
    "idw": Method("Inverse distance weighting", _idw),
    "ok": Method("Ordinary kriging", _kriging),
    "lr": Method("Linear regression", _regression, needs_covariates=True),
    "uk": Method("Universal kriging", _kriging, needs_covariates=True),
}
