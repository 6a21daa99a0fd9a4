"""What a method's `tune` function gets, and what it gives back."""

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
    xy: Floats
    values: Floats
    drift: Floats  # no columns for a method that uses no covariates

    def take(self, index: Integers) -> "TrainingPoints":
        return TrainingPoints(self.xy[index], self.values[index], self.drift[index])


@dataclass(frozen=True)
class Secondary:
    """Another property, for cokriging."""

    name: str
    xy: Floats
    values: Floats


@dataclass(frozen=True)
class TuningContext:
    settings: MapSettings
    scale: Scale
    grid: Grid
    seed: int
    sites: Floats  # all of the map's points, also those that a fold holds out
    secondary: Secondary | None = None
    zones: tuple[Any, Any] | None = None  # polygons, and their values if they have any

    @cached_property
    def cells(self) -> Floats:
        """An even sample of the map."""
        return self.grid.lattice(MAP_CELLS)


@dataclass(frozen=True)
class TunedMethod:
    """A method with all its settings chosen."""

    make: Callable[[], Predictor]
    summary: str
    variogram: Variogram | None = None
    bins: ExperimentalVariogram | None = None
    listings: tuple[ReportTable, ...] = ()
    settled: dict[str, Any] = field(default_factory=dict)  # settings of speed only, which folds need not choose again
    for_map: Callable[[Predictor], Predictor] | None = None  # where the map shows something other than a pit's value
