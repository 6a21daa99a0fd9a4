"""What a method's tuning function takes, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from soilbook.config.project import MapSettings
from soilbook.model.core.grid import Grid
from soilbook.model.core.predictor import Floats, Integers, Predictor
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.results import ExperimentalVariogram
from soilbook.model.core.scale import Scale
from soilbook.model.core.twins import MAP_CELLS
from soilbook.model.variogram.families import Variogram


class TrainingPoints(NamedTuple):
    """The points that a method is tuned and fitted on, in the order of the arguments of `Predictor.fit`."""

    xy: Floats
    values: Floats  # on the modelling scale
    drift: Floats  # no columns for a method that uses no covariates

    def take(self, index: Integers) -> "TrainingPoints":
        """The subset at these positions."""
        return TrainingPoints(self.xy[index], self.values[index], self.drift[index])


@dataclass(frozen=True)
class Secondary:
    """The points of a second property, which cokriging uses to predict the first."""

    name: str
    xy: Floats
    values: Floats


@dataclass(frozen=True)
class TuningContext:
    """What a tuning function may need to know of the map, besides the training points."""

    settings: MapSettings
    scale: Scale
    grid: Grid
    seed: int
    sites: Floats  # the coordinates of all the map's points, also of those that a fold holds out
    secondary: Secondary | None = None
    zones: tuple[Any, Any] | None = None  # for the pycnophylactic method: polygons, and their means or None

    @cached_property
    def cells(self) -> Floats:
        """The coordinates of an even sample of the map's cells."""
        return self.grid.lattice(MAP_CELLS)

    def is_whole_survey(self, points: TrainingPoints) -> bool:
        """False for the training points of a fold. A fault that only a fold has should not stop the run."""
        return len(points.xy) == len(self.sites)


@dataclass(frozen=True)
class TunedMethod:
    """A method with all its parameters chosen."""

    make: Callable[[], Predictor]  # returns a new predictor that is not yet fitted
    summary: str  # what was chosen, in words for the report
    variogram: Variogram | None = None
    bins: ExperimentalVariogram | None = None
    listings: tuple[ReportTable, ...] = ()  # further tables for the report
    # Map settings that were chosen for speed only. Validation reuses them, and does not choose them anew in each fold.
    settled: dict[str, Any] = field(default_factory=dict)
    # Wraps the fitted predictor after validation, where the map shows something other than the value at a point.
    for_map: Callable[[Predictor], Predictor] | None = None
