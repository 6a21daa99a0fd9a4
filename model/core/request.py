"""What a map is to be made from, and the names of its files."""

from dataclasses import dataclass, field
from pathlib import Path

from soilbook.config.language import say
from soilbook.config.lexicon import Field
from soilbook.config.progress import Progress
from soilbook.config.project import MapSettings, Project
from soilbook.config.remarks import LayerRemark
from soilbook.db.outputs.folder import OutputFolder
from soilbook.db.records import Samples
from soilbook.model.core.grid import Grid
from soilbook.model.core.observations import Observations


@dataclass(frozen=True)
class RunContext:
    """What all maps of a run share."""

    project: Project
    grid: Grid
    dem: list[Path]
    bands: list[Path]
    outputs: OutputFolder
    draw: bool  # False stops after validation
    progress: Progress
    scheduler: str | None
    remarks: list[LayerRemark] = field(default_factory=list)  # about the layers that the map in hand has read

    @property
    def synthetic(self) -> bool:
        return self.project.config.project.synthetic

    @property
    def has_covariates(self) -> bool:
        return bool(self.dem or self.bands or self.project.config.covariates.layers)


@dataclass(frozen=True)
class MapSubject:
    settings: MapSettings
    field: Field
    grid: Grid

    @property
    def title(self) -> str:
        depth = say("surface horizon") if self.settings.depth == "surface" else f"{self.settings.depth} cm"
        return f"{say(self.field.title)}, {depth}"

    def file(self, method: str, suffix: str) -> str:
        return f"maps/{self.settings.stem()}_{method}.{suffix}"

    def raster(self, method: str) -> str:
        if method in (EXTRAPOLATION, FILLED):
            return f"trust/{self.settings.stem()}_{method}.tif"
        return self.file(method, "tif")

    def picture(self, method: str) -> str:
        return self.file(method, "png")

    def figure(self, name: str) -> str:
        return f"figures/{self.settings.stem()}_{name}.png"


@dataclass(frozen=True)
class MapRequest(MapSubject):
    observed: Observations
    secondary: Samples | None = None
    siblings: tuple["MapRequest", ...] = ()  # the other fractions, with which this one makes 100

    def content(self) -> list[object]:
        """All that the map depends on, of the survey."""
        observed, other = self.observed, self.secondary
        return [
            self.settings,
            self.field,
            (observed.scale.centre, observed.scale.spread, observed.scale.power),
            observed.xy.tobytes(),
            observed.raw.tobytes(),
            observed.values.tobytes(),
            [[(own.label, own.value, own.section, own.fold) for own in group] for group in observed.samples],
            other and (other.field, [(sample.x, sample.y, sample.value) for sample in other.items]),
            *(part for sibling in self.siblings for part in sibling.content()),
        ]


EXTRAPOLATION = "extrapolation"
FILLED = "filled"  # the cells in which a covariate's small gap was filled
