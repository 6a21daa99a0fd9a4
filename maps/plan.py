"""What a map is to be made from, and the names of its files."""

from dataclasses import dataclass
from pathlib import Path

from soilbook.config.lexicon import Field
from soilbook.config.progress import Progress
from soilbook.config.project import Map, Project
from soilbook.db.outputs import Outputs
from soilbook.model.grid import Grid
from soilbook.model.observations import Observations


@dataclass(frozen=True)
class Setting:
    """What all maps of a run share."""

    project: Project
    grid: Grid
    dem: list[Path]
    bands: list[Path]
    outputs: Outputs
    draw: bool  # False stops after validation
    progress: Progress
    scheduler: str | None


@dataclass(frozen=True)
class Plan:
    wanted: Map
    field: Field
    grid: Grid
    observed: Observations

    @property
    def title(self) -> str:
        return f"{self.field.title}, " + (
            "surface horizon" if self.wanted.depth == "surface" else f"{self.wanted.depth} cm"
        )

    def raster(self, method: str) -> str:
        return f"maps/{self.wanted.stem()}_{method}.tif"

    def picture(self, method: str) -> str:
        return f"maps/{self.wanted.stem()}_{method}.png"

    def figure(self, name: str) -> str:
        return f"figures/{self.wanted.stem()}_{name}.png"
