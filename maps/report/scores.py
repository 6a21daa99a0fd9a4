"""Picks out of a map's validation what the report, the CSV files and the LaTeX tables all show."""

from typing import NamedTuple

from soilbook.config.language import say
from soilbook.maps.report.finished_maps import FinishedMap
from soilbook.model.core.request import MapRequest
from soilbook.model.core.results import MapResult
from soilbook.model.core.scores import SCALE_CAPTIONS, Score

# The first fields of a Score, with their column headings
MEASURES = {"n": "n", "rmse": "RMSE", "cor": "Cor", "r2": "R²", "me": "ME", "mae": "MAE", "msse": "MSSE"}


class ExtremeError(NamedTuple):
    """One method's largest, median or smallest leave-one-out error, on the modelling scale."""

    method: str
    error: str  # which of the three it is
    label: str  # of the profile
    observed: float
    predicted: float
    difference: float


def scheme_scores(result: MapResult, scheme: str) -> dict[str, Score]:
    """By method."""
    return {validation.method: validation.score() for validation in result.validations if validation.scheme == scheme}


def extreme_errors(finished: FinishedMap) -> list[ExtremeError]:
    errors = []
    for fit in finished.result.fits:
        validation = finished.result.validation(fit.method, "loo")
        for size, position in validation.extremes().items():
            sample = finished.request.observations.samples[validation.index[position]][0]
            observed = float(validation.observed[position])
            predicted = float(validation.predicted[position])
            errors.append(
                ExtremeError(
                    method=fit.method,
                    error=say(size),
                    label=sample.label or "",
                    observed=observed,
                    predicted=predicted,
                    difference=predicted - observed,
                )
            )
    return errors


def scale_sentence(request: MapRequest) -> str:
    """Names the scale of a map's scores, for a caption."""
    return say("Scale: {scale}.", scale=say(SCALE_CAPTIONS[request.observations.scale.kind]))
