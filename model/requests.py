"""Prepares what goes into the model stage: the context of the run, and a request for each entry of [[maps]].

`samples` always has one item for each of those entries, in their order.
"""

from dataclasses import replace

from soilbook.config.progress import Progress
from soilbook.config.project import TEXTURES, Project
from soilbook.db.outputs.folder import OutputFolder
from soilbook.db.records import Samples, Survey
from soilbook.model.area import project_grid
from soilbook.model.core.observations import make_observations
from soilbook.model.core.request import ClassMapRequest, MapRequest, RunContext
from soilbook.model.methods.registry import check_size, method_names


def run_context(
    project: Project,
    survey: Survey,
    *,
    outputs: OutputFolder,
    draw: bool,
    progress: Progress,
    scheduler: str | None = None,
) -> RunContext:
    """Makes the project's grid and finds its rasters."""
    grid = project_grid(project, survey)
    dem, bands = project.rasters()
    return RunContext(
        project=project,
        grid=grid,
        dem=dem,
        bands=bands,
        outputs=outputs,
        draw=draw,
        progress=progress,
        scheduler=scheduler,
    )


def numeric_requests(samples: list[Samples], run: RunContext) -> list[MapRequest]:
    """Those of the numeric properties. What cannot be mapped is refused here, before any slow work."""
    requests = [
        MapRequest(
            settings=settings,
            field=map_samples.field,
            grid=run.grid,
            observations=make_observations(map_samples, settings, run.grid),
            secondary=map_samples.secondary,
        )
        for settings, map_samples in zip(run.project.config.maps, samples)
        if not map_samples.classes
    ]
    for request in requests:
        methods, _ = method_names(request.settings, run.has_covariates)
        check_size(methods, request.settings, len(request.observations.xy))
    return [replace(request, other_fractions=_other_fractions(request, requests)) for request in requests]


def class_requests(samples: list[Samples], run: RunContext) -> list[ClassMapRequest]:
    """Those of the categorical properties."""
    return [
        ClassMapRequest(settings=settings, field=map_samples.field, grid=run.grid, samples=map_samples)
        for settings, map_samples in zip(run.project.config.maps, samples)
        if map_samples.classes
    ]


def _other_fractions(request: MapRequest, requests: list[MapRequest]) -> tuple[MapRequest, ...]:
    """The rest of a texture, if all its fractions are mapped at this depth and by the same methods."""
    settings = request.settings
    by_property = {
        other.settings.property: other
        for other in requests
        if other.settings.depth == settings.depth and other.settings.methods == settings.methods
    }
    for fractions in TEXTURES:
        if settings.property in fractions and all(name in by_property for name in fractions):
            return tuple(by_property[name] for name in fractions if name != settings.property)
    return ()
