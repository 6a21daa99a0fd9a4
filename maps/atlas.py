"""All the maps of a run. A map whose inputs are unchanged is kept."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from soilbook.config.crs import Floats, parse_crs
from soilbook.config.errors import SoilbookError
from soilbook.config.progress import Progress
from soilbook.config.project import Project
from soilbook.db.cache import Cache, pack
from soilbook.db.findings import Finding, Place
from soilbook.db.outputs import Outputs
from soilbook.db.records import Samples, Survey
from soilbook.maps.plan import Plan, Setting
from soilbook.model.grid import Grid, make_grid
from soilbook.model.observations import left_out, observe
from soilbook.model.outcome import Outcome
from soilbook.model.threads import blas


@dataclass(frozen=True)
class Sheet:
    """One finished map, with all its methods."""

    plan: Plan
    outcome: Outcome
    key: str  # of all its inputs
    remade: bool

    def findings(self, project_file: str) -> Iterator[Finding]:
        wanted, observed = self.plan.wanted, self.plan.observed
        for sample in observed.outside:
            yield left_out(sample, wanted, "lies outside the area, and is not in the maps")
        for sample in (sample for point in self.outcome.without_covariates for sample in observed.samples[point]):
            yield left_out(
                sample, wanted, "lies where a raster has no data, and is only in those maps that use no covariates"
            )
        for note in self.outcome.notes:
            yield Finding("model_stabilised", Place(project_file), f"{wanted.property} ({wanted.depth}): {note}")
        if self.outcome.skipped:
            message = (
                f"{wanted.property} ({wanted.depth}) is not mapped by {' and '.join(self.outcome.skipped)}. "
                "Add a dem or bands to [covariates]."
            )
            yield Finding("method_skipped", Place(project_file), message)


def make_maps(
    project: Project,
    survey: Survey,
    samples: list[Samples],
    hashes: dict[str, str],
    outputs: Outputs,
    cache: Cache,
    draw: bool,
    progress: Progress,
    scheduler: str | None,
) -> list[Sheet]:
    """`hashes` holds those of the rasters, by their names relative to the project."""
    config, grid = project.config, _grid(project, survey)
    dem, bands = project.rasters()
    setting = Setting(project, grid, dem, bands, outputs, draw, progress, scheduler)
    rasters = len(dem), [(path.name, hashes[project.relative(path)]) for path in project.map_inputs()]
    shared = (
        grid,
        rasters,
        config.covariates.pca_share,
        config.covariates.band_nodata,
        config.project.seed,
        config.project.synthetic,
        config.project.language,
    )
    plans = [Plan(wanted, own.field, grid, observe(own, wanted, grid)) for wanted, own in zip(config.maps, samples)]
    sheets = []
    for plan in plans:
        key = cache.key(
            "map" if draw else "model",
            *shared,
            plan.wanted,
            plan.field,
            plan.observed.xy.tobytes(),
            plan.observed.raw.tobytes(),
        )
        outcome: Outcome | None = cache.get(key)
        remade = outcome is None or not outputs.keep(outcome.files)
        if outcome is None or remade:
            from soilbook.maps.making import make_map

            with blas().limit(limits=1, user_api="blas"):  # our own threads use the cores
                outcome = make_map(plan, setting)
            cache.put(key, pack(outcome))
        sheets.append(Sheet(plan, outcome, key, remade))
    return sheets


def _placed(project: Project, survey: Survey) -> Floats:
    xy = np.array([(profile.x, profile.y) for profile in survey.profiles if profile.x is not None])
    if not len(xy):
        raise SoilbookError(
            f"{project.path}: no profile has coordinates, so no map can be made; "
            "add [coordinates], or run with --until harmonise and see errors.html."
        )
    return xy


def no_crs(project: Project, survey: Survey) -> Finding:
    x, y = np.median(_placed(project, survey), axis=0)
    message = (
        f"No map is made, since the system of the coordinates around ({x:.0f}, {y:.0f}) is not known. "
        "Set crs in [project]."
    )
    return Finding("crs_missing", Place(project.path.name), message)


def _grid(project: Project, survey: Survey) -> Grid:
    assert survey.frame is not None
    crs, area = project.config.project.crs, project.config.area
    in_degrees = (not crs or parse_crs(crs).is_geographic) and area.bounds and max(map(abs, area.bounds)) <= 180
    return make_grid(
        area, survey.frame, survey.boundary, _placed(project, survey), (crs or "EPSG:4326") if in_degrees else None
    )
