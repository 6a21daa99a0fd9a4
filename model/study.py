"""Tunes, validates and fits every method of one map."""

from dataclasses import dataclass

import numpy as np

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.progress import Progress, tracked
from soilbook.config.project import Map
from soilbook.model.methods import METHODS, Points, Tuned
from soilbook.model.observations import LEAST_POINTS, Observations
from soilbook.model.outcome import Fit
from soilbook.model.predictor import Floats, Predictor
from soilbook.model.threads import in_order
from soilbook.model.validation import Trial, baseline, draw_design, validate


@dataclass(frozen=True)
class Study:
    fits: list[Fit]
    predictors: dict[str, Predictor]
    trials: list[Trial]


def method_names(wanted: Map, has_covariates: bool) -> tuple[list[str], list[str]]:
    """The methods to run, and those that were named but have no covariates to run on."""
    names = list(dict.fromkeys(name.lower() for name in wanted.methods or ("idw", "ok", "lr", "uk")))
    for name in names:
        if name not in METHODS:
            raise SoilbookError(f'"{name}" in [[maps]] is not a method. {did_you_mean(name, METHODS)}')
    possible = [name for name in names if has_covariates or not METHODS[name].needs_covariates]
    if not possible:
        raise SoilbookError(
            f"The methods {', '.join(names)} need rasters; add a dem or bands to [covariates], or use idw or ok."
        )
    return possible, [name for name in names if name not in possible and wanted.methods]


def needs_covariates(names: list[str]) -> bool:
    return any(METHODS[name].needs_covariates for name in names)


def study(observed: Observations, drift: Floats, names: list[str], wanted: Map, seed: int, progress: Progress) -> Study:
    """`drift` has NaN where a point has no covariates; only the methods that need them leave it out."""
    design = draw_design(observed.raw, observed.values, seed)

    def run(name: str) -> tuple[Fit, Predictor, list[Trial]]:
        method = METHODS[name]
        points = Points(observed.xy, observed.values, drift if method.needs_covariates else drift[:, :0])
        usable = np.flatnonzero(np.isfinite(points.drift).all(axis=1))
        if len(usable) < (least := max(LEAST_POINTS, points.drift.shape[1] + 4)):
            raise SoilbookError(
                f"Only {len(usable)} points of {wanted.property} have covariates, and {name} needs {least}; "
                "use idw and ok, or rasters that cover the points."
            )

        def tune(chosen: Points) -> Tuned:
            return method.tune(chosen, wanted)

        tuned = tune(points.take(usable))
        fit = Fit(name, method.title, tuned.summary, method.needs_covariates, tuned.variogram, tuned.bins)
        return fit, tuned.make().fit(*points.take(usable)), list(validate(name, tuned, tune, points, usable, design))

    results = list(tracked(in_order(run, names), f"Validating {wanted.property}", len(names), progress))
    trials = [trial for *_, own in results for trial in own] + list(baseline(observed.values, design))
    return Study([fit for fit, *_ in results], {fit.method: predictor for fit, predictor, _ in results}, trials)
