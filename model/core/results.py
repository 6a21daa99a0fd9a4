"""What is kept of one map's modelling. It is plain data, and loads without the numerical libraries."""

from dataclasses import dataclass, field

import numpy as np

from soilbook.config.language import say
from soilbook.db.quoted import QUOTED_SCHEMES, quoted_scheme
from soilbook.model.core.predictor import Floats
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.scores import ValidationRun, leader
from soilbook.model.covariates.components import Components
from soilbook.model.variogram.families import Variogram

BY_CHANCE, LEAST_R2 = 8, 0.01


@dataclass(frozen=True)
class ExperimentalVariogram:
    """An experimental variogram."""

    pairs: Floats
    distance: Floats
    gamma: Floats


@dataclass(frozen=True)
class MethodFit:
    method: str
    title: str
    summary: str
    uses_covariates: bool
    variogram: Variogram | None
    bins: ExperimentalVariogram | None
    listings: tuple[ReportTable, ...] = ()


@dataclass(frozen=True)
class Suspect:
    point: int
    expected: float  # in the property's unit
    deviations: float


@dataclass(frozen=True)
class Statistic:
    title: str
    value: str
    meaning: str


@dataclass(frozen=True)
class ViewerBand:
    """A band, thinned and packed for the report's interactive map."""

    method: str
    band: str
    width: int
    height: int
    span: tuple[float, float]  # of the packed levels
    colours: tuple[float, float]  # of the colour scale
    log: bool
    ramp: tuple[str, ...]
    ticks: tuple[float, ...]
    data: bytes


def quoted_trials(trials: list[ValidationRun]) -> list[ValidationRun]:
    """One map's trials under the scheme that is quoted."""
    scheme = quoted_scheme(
        trial.scheme for trial in trials if trial.scheme in QUOTED_SCHEMES and trial.score().r2 is not None
    )
    return [trial for trial in trials if trial.scheme == scheme]


def quote(trial: ValidationRun) -> str:
    """A quoted trial's score with the name of its scheme, or nothing if it has none."""
    r2 = trial.score().r2
    return "" if r2 is None else f"R² {r2:z.2f} ({say(QUOTED_SCHEMES[trial.scheme])})"


@dataclass
class MapResult:
    fits: list[MethodFit]
    trials: list[ValidationRun]
    components: Components | None
    without_covariates: list[int]  # points
    skipped: list[str]  # methods
    notes: list[str]
    further: tuple[str, ...] = ()  # covariates beyond the components'
    advice: list[str] = field(default_factory=list)
    suspects: list[Suspect] = field(default_factory=list)
    shifted: list[str] = field(default_factory=list)  # a sentence for each section that seems shifted
    listings: list[ReportTable] = field(default_factory=list)
    statistics: list[Statistic] = field(default_factory=list)
    layers: list[ViewerBand] = field(default_factory=list)
    pictures: dict[str, bytes] = field(default_factory=dict)  # small copies for the report, by file name
    files: dict[str, str] = field(default_factory=dict)  # in the output folder, with their hashes

    def best(self) -> MethodFit:
        """By the quoted score."""
        trials = quoted_trials(self.trials)
        method = leader(trials).method if trials else self.fits[0].method
        return next(fit for fit in self.fits if fit.method == method)

    def trial(self, method: str, scheme: str) -> ValidationRun:
        """An empty one for a method that predicts at no points."""
        nothing = ValidationRun(method, scheme, np.empty(0, np.int64), np.empty(0), np.empty(0), None)
        return next((trial for trial in self.trials if (trial.method, trial.scheme) == (method, scheme)), nothing)

    def quoted(self, method: str | None = None) -> ValidationRun:
        """The trial whose score stands for a method, by default the best one, wherever a score is quoted."""
        scheme = quoted_scheme(trial.scheme for trial in quoted_trials(self.trials))
        return self.trial(method or self.best().method, scheme)

    def is_usable(self) -> bool:
        """Whether the best method beats the mean by more than chance would. For noise, n·R² stays below a χ²."""
        trial = self.quoted()
        return (trial.score().r2 or 0) > max(BY_CHANCE / max(trial.sites(), 1), LEAST_R2)


@dataclass
class ClassMapResult:
    points: int
    accuracy: float
    kappa: float | None
    commonest: float  # the accuracy of always guessing the commonest class
    confusion: ReportTable
    twins: int = 0  # points that left a fold together with a close neighbour
    pictures: dict[str, bytes] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
