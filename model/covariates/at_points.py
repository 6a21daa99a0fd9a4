"""What lies under a map's points: their covariates, and whether whole sections of them seem shifted."""

from dataclasses import dataclass, field, replace

import numpy as np

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.request import MapRequest, RunContext
from soilbook.model.core.results import MapResult
from soilbook.model.covariates.components import Features
from soilbook.model.covariates.layers import open_layer
from soilbook.model.covariates.shifts import Shift, ShiftSearch
from soilbook.model.covariates.stack import CovariateStack

SCALES = (2, 6, 18)  # cells, or hundreds of metres on a finer grid


@dataclass(frozen=True)
class CovariatesAtPoints:
    raw: Floats  # a row for each point
    features: Features | None = None
    shifts: list[Shift] = field(default_factory=list)

    def drift(self, kind: str) -> Floats:
        return self.features(kind, self.raw) if self.features else self.raw


def open_stack(setting: RunContext, with_further: bool) -> CovariateStack | None:
    if not setting.has_covariates:
        return None
    project, grid, covariates = setting.project, setting.grid, setting.project.config.covariates
    layers = tuple(
        open_layer(layer, path, grid, setting.remarks)
        for layer in covariates.layers
        for path in project.datasets([layer.path], "[covariates] layers")
    )
    scales = covariates.terrain_scales
    scales = [size * max(grid.cell_size, 100) for size in SCALES] if scales is None else scales
    return CovariateStack(
        grid,
        dem=setting.dem,
        bands=setting.bands,
        band_nodata=covariates.band_nodata,
        layers=layers,
        scales=scales if with_further else None,
        remarks=setting.remarks,
    )


def read_covariates_at_points(
    plan: MapRequest, setting: RunContext, stack: CovariateStack | None
) -> tuple[MapRequest, CovariatesAtPoints]:
    """The plan comes back with its points moved, if shifts are found and are to be applied."""
    observed, share, settings = plan.observed, setting.project.config.covariates.pca_share, plan.settings.sheet_shifts
    if stack is None:
        return plan, CovariatesAtPoints(np.empty((len(observed.xy), 0)))
    sections = [group[0].section if settings != "off" else "" for group in observed.samples]
    search = ShiftSearch(observed.xy, observed.values, sections, setting.grid.cell_size)
    features, raw = stack.survey(observed.xy, share, setting.progress, search.places)
    own = features.components
    shifts = search.estimate(np.clip(raw[len(observed.xy) :, : len(own.names)], own.low, own.high))
    if settings == "apply" and (moves := {shift.section: shift.move for shift in shifts if shift.is_sure}):
        observed = replace(observed, xy=observed.xy + [moves.get(section, (0, 0)) for section in sections])
        features, raw = stack.survey(observed.xy, share, setting.progress)
    return replace(plan, observed=observed), CovariatesAtPoints(raw[: len(observed.xy)].copy(), features, shifts)


def report_shifts(shifts: list[Shift], applied: bool, outcome: MapResult) -> None:
    if not shifts:
        return
    header = say("Section"), say("Points"), say("East (m)"), "±", say("North (m)"), "±", say("Shifted")
    rows: list[tuple[object, ...]] = [
        (
            own.section,
            own.points,
            *(round(own_part[axis]) for axis in (0, 1) for own_part in (own.move, own.error)),
            say("yes") if own.is_sure else say("no"),
        )
        for own in shifts
    ]
    outcome.listings.append(ReportTable("sheet_shifts", say("The move that would fit each section best"), header, rows))
    remedy = (
        say("It is moved so in this map.") if applied else say('To move it in this map, set sheet_shifts = "apply".')
    )
    for section, _, east, east_error, north, north_error, _ in (row for row, own in zip(rows, shifts) if own.is_sure):
        words = say(
            "Section {section} fits the covariates best {east} ± {east_error} m east and {north} ± "
            "{north_error} m north of its coordinates.",
            section=section,
            east=east,
            east_error=east_error,
            north=north,
            north_error=north_error,
        )
        outcome.shifted.append(f"{words} {remedy}")
