"""Tunes the four methods of the published recipe, and the variogram and neighbourhood of any kriging."""

from functools import partial

import numpy as np

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.project import MapSettings
from soilbook.model.core.predictor import Floats, Predictor
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.kriging import dual
from soilbook.model.kriging.dense import MAX_POINTS
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.kriging.pykrige_engine import PyKrige
from soilbook.model.methods.idw import IDW
from soilbook.model.methods.regression import Regression
from soilbook.model.methods.toolbox.base import least_error
from soilbook.model.methods.toolbox.search import SearchIDW
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import ALL_SHAPES, SHAPES, bin_variogram, fit_robustly, fit_variogram
from soilbook.model.variogram.likelihood import fit_likelihood

POWERS = (0.5, 1, 1.5, 2, 2.5, 3, 4)
ALL_UP_TO = 400  # points; for so few, one shared system is as quick as any neighbourhood
SIZES, REFERENCE = (32, 48, 64, 96, 128, 192), 256
TOLERANCE = 0.0015  # mean squared difference from the reference, as a share of the variance


def choose_neighbours(xy: Floats, values: Floats, variogram: Variogram) -> int | None:
    """The smallest neighbourhood that predicts nearly what a very large one does.

    The mean squared difference between the two is the expected loss of R².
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


def reach_text(neighbours: int | None) -> str:
    return say("From the {count} nearest points.", count=neighbours) if neighbours else say("From all points.")


def find_variogram(points: TrainingPoints, settings: MapSettings) -> tuple[Variogram, ExperimentalVariogram, Floats]:
    """As `variogram` in the project file asks, with the bins and the residuals that it describes."""
    residuals = Regression().fit(*points).residuals if points.drift.shape[1] else points.values
    bins, given = bin_variogram(points.xy, residuals), settings.variogram
    shapes = tuple(Variogram(family) for family in settings.families or ())
    if isinstance(given, list):
        try:
            parts = [Variogram(**part.model_dump()) for part in given]
            variogram = sum(parts[1:], parts[0])
        except ValueError as error:
            raise SoilbookError(f"The variogram of {settings.property} in [[maps]] is not right: {error}.") from error
    elif given == "reml":
        variogram = fit_likelihood(*points, shapes or ALL_SHAPES, nest=not shapes).variogram
    elif given == "robust":
        variogram = fit_robustly(points.xy, residuals, shapes or ALL_SHAPES)
    else:
        variogram = fit_variogram(bins, float(residuals.var()), shapes or SHAPES)
    return variogram, bins, residuals


def find_neighbours(xy: Floats, residuals: Floats, variogram: Variogram, settings: MapSettings) -> int | None:
    if settings.neighbours == "auto":
        return choose_neighbours(xy, residuals, variogram)
    if len(xy) > MAX_POINTS and (settings.neighbours == "all" or settings.neighbours > MAX_POINTS):
        raise SoilbookError(
            f"{len(xy):,} points are too many for kriging from all points (at most {MAX_POINTS:,}); "
            "remove `neighbours` from [[maps]]."
        )
    return None if settings.neighbours == "all" else settings.neighbours


def idw(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    settings = context.settings
    neighbours = settings.neighbours if isinstance(settings.neighbours, int) else None
    searched = settings.radius or settings.sectors > 1 or settings.anisotropy

    def make(power: float) -> Predictor:
        return (
            SearchIDW(power, neighbours, settings.radius, settings.sectors, settings.anisotropy)
            if searched
            else IDW(power, neighbours)
        )

    if settings.power == "auto":
        power = POWERS[least_error([make(power) for power in POWERS], points, context)]
    else:
        power = settings.power
    reach = say("With the search set in the project file.") if searched else reach_text(neighbours)
    return TunedMethod(partial(make, power), say("Power {power:g}.", power=power) + " " + reach)


def regression(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(Regression, say("On {count} principal components.", count=points.drift.shape[1]))


def kriging(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    settings, universal = context.settings, points.drift.shape[1] > 0
    variogram, bins, residuals = find_variogram(points, settings)
    by_pykrige = settings.engine == "pykrige"
    if by_pykrige and len(residuals) > MAX_POINTS:
        raise SoilbookError(
            f"{len(residuals):,} points are too many for PyKrige (at most {MAX_POINTS:,}); "
            "remove `engine` from [[maps]]."
        )
    neighbours = None if universal and by_pykrige else find_neighbours(points.xy, residuals, variogram, settings)
    make = (
        partial(PyKrige, variogram, neighbours)
        if by_pykrige
        else partial(Kriging, variogram, neighbours, shared_trend=True)
    )
    reach = reach_text(neighbours)
    if neighbours and settings.neighbours == "auto" and not by_pykrige and len(residuals) <= dual.MOST_POINTS:
        reach = say(
            "The map is from all points; its variance and validation from the {count} nearest.", count=neighbours
        )
    words = [
        say("Variogram {variogram}.", variogram=variogram),
        reach,
        *[say("By PyKrige.")] * by_pykrige,
    ]
    drift = [say("{count} principal components as drift.", count=points.drift.shape[1])] * universal
    return TunedMethod(make, " ".join(drift + words), variogram, bins, settled={"neighbours": neighbours or "all"})
