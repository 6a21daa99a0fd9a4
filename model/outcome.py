"""What is kept of one map's modelling. It is plain data, and loads without the numerical libraries."""

from dataclasses import dataclass

from soilbook.model.components import Components
from soilbook.model.predictor import Floats
from soilbook.model.validation import Trial
from soilbook.model.variogram import Variogram


@dataclass(frozen=True)
class Bins:
    """An experimental variogram."""

    pairs: Floats
    distance: Floats
    gamma: Floats


@dataclass(frozen=True)
class Fit:
    method: str
    title: str
    summary: str
    uses_covariates: bool
    variogram: Variogram | None
    bins: Bins | None


@dataclass(frozen=True)
class Outcome:
    fits: list[Fit]
    trials: list[Trial]
    components: Components | None
    without_covariates: list[int]  # points
    skipped: list[str]  # methods
    notes: list[str]
    files: dict[str, str]  # in the output folder, with their hashes

    def best(self) -> Fit:
        return max(self.fits, key=lambda fit: self.trial(fit.method, "kfold").score().r2 or 0)

    def trial(self, method: str, scheme: str) -> Trial:
        return next(trial for trial in self.trials if (trial.method, trial.scheme) == (method, scheme))
