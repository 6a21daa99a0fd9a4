"""Tunes the default methods, which are those of the published recipe: idw, ok, lr and uk."""

from collections.abc import Callable
from functools import partial

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.project import MapSettings
from soilbook.model.core.predictor import Predictor
from soilbook.model.kriging import dual
from soilbook.model.kriging.dense import MAX_POINTS
from soilbook.model.kriging.kriging import Kriging
from soilbook.model.kriging.pykrige_engine import PyKrige
from soilbook.model.methods.idw import IDW
from soilbook.model.methods.kriging_parameters import choose_neighbours, choose_variogram
from soilbook.model.methods.regression import Regression
from soilbook.model.methods.selection import index_of_best
from soilbook.model.methods.toolbox.search import SearchIDW
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram

IDW_POWERS = (0.5, 1, 1.5, 2, 2.5, 3, 4)  # tried for power = "auto"


def tune_idw(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Inverse distance weighting, with the project file's power or the one that cross-validation finds best."""
    settings = context.settings
    neighbours = settings.neighbours if isinstance(settings.neighbours, int) else None
    make_with_power: Callable[[float], Predictor]
    if settings.radius or settings.sectors > 1 or settings.anisotropy:
        make_with_power = partial(
            SearchIDW,
            neighbours=neighbours,
            radius=settings.radius,
            sectors=settings.sectors,
            anisotropy=settings.anisotropy,
        )
        search_text = say("With the search set in the project file.")
    else:
        make_with_power = partial(IDW, neighbours=neighbours)
        search_text = _neighbourhood_text(neighbours)

    if settings.power == "auto":
        candidates = [make_with_power(power) for power in IDW_POWERS]
        power = IDW_POWERS[index_of_best(candidates, points, context)]
    else:
        power = settings.power
    power_text = say("Power {power:g}.", power=power)
    return TunedMethod(partial(make_with_power, power), f"{power_text} {search_text}")


def tune_regression(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Linear regression on the covariates, which has nothing to choose."""
    return TunedMethod(Regression, say("On {count} principal components.", count=points.drift.shape[1]))


def tune_kriging(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Ordinary kriging, or universal kriging if the points have a drift."""
    settings = context.settings
    has_drift = points.drift.shape[1] > 0
    chosen = choose_variogram(points, settings)
    make: Callable[[], Predictor]
    if settings.engine == "pykrige":
        _check_size_for_pykrige(len(points.xy))
        # PyKrige's universal kriging has no neighbourhood.
        neighbours = None if has_drift else choose_neighbours(points.xy, chosen, settings)
        make = partial(PyKrige, chosen.variogram, neighbours)
    else:
        neighbours = choose_neighbours(points.xy, chosen, settings)
        make = partial(Kriging, chosen.variogram, neighbours, shared_trend=True)
    return TunedMethod(
        make=make,
        summary=_kriging_summary(points, settings, variogram=chosen.variogram, neighbours=neighbours),
        variogram=chosen.variogram,
        bins=chosen.bins,
        settled={"neighbours": neighbours or "all"},
    )


def _check_size_for_pykrige(count: int) -> None:
    if count > MAX_POINTS:
        raise SoilbookError(
            f"{count:,} points are too many for PyKrige (at most {MAX_POINTS:,}); remove `engine` from [[maps]]."
        )


def _kriging_summary(
    points: TrainingPoints, settings: MapSettings, *, variogram: Variogram, neighbours: int | None
) -> str:
    sentences = []
    if points.drift.shape[1]:
        sentences.append(say("{count} principal components as drift.", count=points.drift.shape[1]))
    sentences.append(say("Variogram {variogram}.", variogram=variogram))
    if settings.engine == "pykrige":
        sentences += [_neighbourhood_text(neighbours), say("By PyKrige.")]
    elif neighbours and settings.neighbours == "auto" and len(points.xy) <= dual.MOST_POINTS:
        # In this case `Kriging.remove_seams` takes effect.
        sentences.append(
            say("The map is from all points; its variance and validation from the {count} nearest.", count=neighbours)
        )
    else:
        sentences.append(_neighbourhood_text(neighbours))
    return " ".join(sentences)


def _neighbourhood_text(neighbours: int | None) -> str:
    return say("From the {count} nearest points.", count=neighbours) if neighbours else say("From all points.")
