"""Chooses the variogram and the neighbourhood of a kriging, as the map's settings ask."""

from typing import NamedTuple

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.project import MapSettings, VariogramStructure
from soilbook.model.core.predictor import Floats
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.kriging.dense import MAX_POINTS
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.methods.regression import Regression
from soilbook.model.methods.tuning import TrainingPoints
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import ALL_SHAPES, DEFAULT_SHAPES, bin_variogram, fit_robustly, fit_variogram
from soilbook.model.variogram.likelihood import fit_likelihood

ALL_POINTS_UP_TO = 400  # for so few points, one shared system is as quick as any neighbourhood
NEIGHBOUR_COUNTS = (32, 48, 64, 96, 128, 192)  # tried in this order
REFERENCE_NEIGHBOURS = 256
PROBE_POINTS = 400  # at which each neighbourhood is compared with the reference
TOLERATED_R2_LOSS = 0.0015


class ChosenVariogram(NamedTuple):
    """A variogram model, with the data that it describes."""

    variogram: Variogram
    bins: ExperimentalVariogram
    residuals: Floats  # from the regression on the drift; without a drift, the values themselves


def choose_variogram(points: TrainingPoints, settings: MapSettings) -> ChosenVariogram:
    """Takes the variogram that the project file gives, or fits one in the way that it names."""
    has_drift = points.drift.shape[1] > 0
    residuals = Regression().fit(*points).residuals if has_drift else points.values
    bins = bin_variogram(points.xy, residuals)
    named_shapes = tuple(Variogram(family) for family in settings.families or ())
    if isinstance(settings.variogram, list):
        variogram = _given_variogram(settings.variogram, settings.property)
    elif settings.variogram == "reml":
        variogram = fit_likelihood(*points, shapes=named_shapes or ALL_SHAPES, nest=not named_shapes).variogram
    elif settings.variogram == "robust":
        variogram = fit_robustly(points.xy, residuals, named_shapes or ALL_SHAPES)
    else:
        variogram = fit_variogram(bins, float(residuals.var()), named_shapes or DEFAULT_SHAPES)
    return ChosenVariogram(variogram, bins, residuals)


def _given_variogram(structures: list[VariogramStructure], property_name: str) -> Variogram:
    """The sum of the structures that the project file lists."""
    try:
        first, *others = [Variogram(**structure.model_dump()) for structure in structures]
        return sum(others, first)
    except ValueError as error:
        raise SoilbookError(f"The variogram of {property_name} in [[maps]] is not right: {error}.") from error


def choose_neighbours(xy: Floats, chosen: ChosenVariogram, settings: MapSettings) -> int | None:
    """The number of nearest points to krige from, or None for all points."""
    if settings.neighbours == "auto":
        return _fewest_sufficient_neighbours(xy, chosen.residuals, chosen.variogram)
    if len(xy) > MAX_POINTS and (settings.neighbours == "all" or settings.neighbours > MAX_POINTS):
        raise SoilbookError(
            f"{len(xy):,} points are too many for kriging from all points (at most {MAX_POINTS:,}); "
            "remove `neighbours` from [[maps]]."
        )
    return None if settings.neighbours == "all" else settings.neighbours


def _fewest_sufficient_neighbours(xy: Floats, values: Floats, variogram: Variogram) -> int | None:
    """The smallest neighbourhood that predicts nearly what a very large one does.

    The mean squared difference between the two, as a share of the values' variance, is the expected loss of R².
    """
    if len(xy) <= ALL_POINTS_UP_TO:
        return None
    probes = np.linspace(0, len(xy) - 1, PROBE_POINTS).astype(np.int64)
    kriging = Kriging(variogram, REFERENCE_NEIGHBOURS).fit(xy, values)
    reference = kriging.leave_one_out(probes)[0]
    for count in NEIGHBOUR_COUNTS:
        kriging.neighbours = count  # without a drift, nothing in the fit depends on the neighbourhood
        predicted = kriging.leave_one_out(probes)[0]
        if np.mean((predicted - reference) ** 2) <= TOLERATED_R2_LOSS * values.var():
            return count
    return REFERENCE_NEIGHBOURS
