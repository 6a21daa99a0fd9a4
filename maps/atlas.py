"""All the maps of a run. A map whose inputs are unchanged is kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

import numpy as np
import shapely

from soilbook.config.crs.frame import Floats, Frame, parse_crs
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import boundary_polygons, mask_polygons
from soilbook.config.project import TEXTURES, Project
from soilbook.config.remarks import LayerRemark
from soilbook.config.sidecars import reading_only
from soilbook.db.cache import Cache, pack
from soilbook.db.findings import Finding, Place, catalogue
from soilbook.db.records import Samples, Survey
from soilbook.model.core.grid import Grid, make_grid
from soilbook.model.core.observations import observe
from soilbook.model.core.request import MapRequest, MapSubject, RunContext
from soilbook.model.core.results import ClassMapResult, MapResult
from soilbook.model.core.threads import blas
from soilbook.model.methods.registry import check_size, method_names


@dataclass(frozen=True)
class FinishedMap:
    """One finished map, with all its methods."""

    setting: RunContext
    plan: MapRequest
    outcome: MapResult
    key: str  # of all its inputs
    remade: bool

    def findings(self, project_file: str) -> Iterator[Finding]:
        settings, observed, outcome = self.plan.settings, self.plan.observed, self.outcome
        name, fields, home = f"{settings.property} ({settings.depth})", (settings.property,), Place(project_file)
        for sample in observed.outside:
            message = say(
                "Profile {label} lies outside the area, and is not in the maps of {name}.",
                label=sample.label or "",
                name=name,
            )
            yield Finding("point_left_out", sample.place, message, fields)
        for sample in (sample for point in outcome.without_covariates for sample in observed.samples[point]):
            message = say(
                "Profile {label} lies where a raster has no data, and is only in those maps of {name} that need "
                "no covariates.",
                label=sample.label or "",
                name=name,
            )
            yield Finding("point_left_out", sample.place, message, fields)
        for suspect in outcome.suspects:
            for sample in observed.samples[suspect.point]:
                message = say(
                    "{what} is {value:.3g} in profile {label}, where about {expected:.3g} is expected: "
                    "{deviations:.1f} deviations off. Check the value and the coordinates.",
                    what=self.plan.title,
                    value=sample.value,
                    label=sample.label or "",
                    expected=suspect.expected,
                    deviations=abs(suspect.deviations),
                )
                yield Finding("suspect_value", sample.place, message, fields)
        yield from (Finding("model_stabilised", home, f"{name}: {note}") for note in outcome.notes)
        yield from (Finding("section_shifted", home, f"{name}: {words}", fields) for words in outcome.shifted)
        if outcome.skipped:
            message = say(
                "{name} is not mapped by {methods}. Add a dem or bands to [covariates].",
                name=name,
                methods=", ".join(outcome.skipped),
            )
            yield Finding("method_skipped", home, message)


@dataclass(frozen=True)
class FinishedMaps:
    """All maps of a project."""

    sheets: list[FinishedMap] = field(default_factory=list)
    classes: list[tuple[MapSubject, ClassMapResult]] = field(default_factory=list)
    remade: list[str] = field(default_factory=list)
    remarks: list[LayerRemark] = field(default_factory=list)  # about the rasters and polygons

    def findings(self, project_file: str) -> list[Finding]:
        of_layers = [Finding(code, Place(project_file), message) for code, message in dict.fromkeys(self.remarks)]
        return of_layers + [finding for sheet in self.sheets for finding in sheet.findings(project_file)]


def make_plans(setting: RunContext, samples: list[Samples]) -> list[MapRequest]:
    """Of the numeric properties. What cannot be mapped is refused here, before any work."""
    plans = [
        MapRequest(settings, own.field, setting.grid, observe(own, settings, setting.grid), own.secondary)
        for settings, own in zip(setting.project.config.maps, samples)
        if not own.classes
    ]
    for plan in plans:
        check_size(method_names(plan.settings, setting.has_covariates)[0], plan.settings, len(plan.observed.xy))
    return [replace(plan, siblings=_siblings(plan, plans)) for plan in plans]


def _siblings(plan: MapRequest, plans: list[MapRequest]) -> tuple[MapRequest, ...]:
    alike = {
        other.settings.property: other
        for other in plans
        if (other.settings.depth, other.settings.methods) == (plan.settings.depth, plan.settings.methods)
    }
    parts = next((parts for parts in TEXTURES if plan.settings.property in parts and alike.keys() >= set(parts)), ())
    return tuple(alike[name] for name in parts if name != plan.settings.property)


def make_maps(setting: RunContext, samples: list[Samples], hashes: dict[str, str], cache: Cache) -> FinishedMaps:
    """`hashes` holds those of the rasters, by their names relative to the project."""
    atlas = FinishedMaps(remarks=_area_remarks(setting.project, setting.grid))
    try:
        _fill_atlas(atlas, setting, samples, hashes, cache)
    except SoilbookError as error:
        # A refusal leaves no report, and a warning about a layer is often its cause.
        remarks = dict.fromkeys([*atlas.remarks, *setting.remarks])
        warnings = [remark.message for remark in remarks if catalogue()[remark.code][0] == "warning"]
        if warnings:
            raise SoilbookError("\n".join([str(error), *warnings])) from error
        raise
    return atlas


def _area_remarks(project: Project, grid: Grid) -> list[LayerRemark]:
    layers = [boundary_polygons(project, grid.frame), *mask_polygons(project, grid.frame)]
    return [remark for polygons in layers if polygons for remark in polygons.remarks_for(grid.bounds)]


def _fill_atlas(
    atlas: FinishedMaps, setting: RunContext, samples: list[Samples], hashes: dict[str, str], cache: Cache
) -> None:
    project = setting.project
    general = project.config.project
    keyed = [path for path in project.map_inputs() if project.relative(path) in hashes]
    files = [(name, hashes[name]) for name in map(project.relative, keyed)]
    shared = setting.grid, files, project.config.covariates, general.seed, general.synthetic, general.language

    def kept_or_made(subject: MapSubject, content: list[object], make: Callable[[], Any]) -> tuple[Any, str, bool]:
        key = cache.key("map" if setting.draw else "model", *shared, *content)
        outcome, remarks = cache.get(key) or (None, [])
        if remade := outcome is None or not setting.outputs.keep(outcome.files):
            setting.remarks.clear()
            with reading_only(keyed), blas().limit(limits=1, user_api="blas"):  # our own threads use the cores
                outcome = make()
            outcome.files = setting.outputs.written()
            remarks = list(dict.fromkeys(setting.remarks))
            cache.put(key, pack((outcome, remarks)))
            atlas.remade.append(subject.settings.stem())
        atlas.remarks.extend(remarks)
        return outcome, key, remade

    for plan in make_plans(setting, samples):
        atlas.sheets.append(
            FinishedMap(
                setting, plan, *kept_or_made(plan, plan.content(), _later("model.fitting.make_map", plan, setting))
            )
        )
    for settings, own in zip(project.config.maps, samples):
        if own.classes:
            subject, points = (
                MapSubject(settings, own.field, setting.grid),
                [(item.x, item.y, item.value) for item in own.items],
            )
            make = _later("maps.classes.make_class_map", subject, own, setting)
            atlas.classes.append((subject, kept_or_made(subject, [settings, own.field, own.classes, points], make)[0]))


def _later(name: str, *arguments: object) -> Callable[[], Any]:
    """A run that keeps all its maps never imports the numerical and drawing libraries."""
    module, function = name.rsplit(".", 1)
    return lambda: getattr(import_module(f"soilbook.{module}"), function)(*arguments)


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
    message = say(
        "No map is made, since the system of the coordinates around ({x:.0f}, {y:.0f}) is not known. "
        "Set crs in [project].",
        x=x,
        y=y,
    )
    return Finding("crs_missing", Place(project.path.name), message)


def _check_boundary(project: Project, survey: Survey, frame: Frame) -> None:
    """A boundary without one profile in it is in a wrong CRS, or is the wrong layer."""
    if survey.boundary is None:
        return
    xy = _placed(project, survey)
    if shapely.intersects_xy(survey.boundary, *xy.T).any():
        return
    polygons = boundary_polygons(project, frame)
    assert polygons is not None
    distance = shapely.distance(survey.boundary, shapely.multipoints(xy))
    refusal = (
        f"No profile lies inside the boundary {polygons.path}; the nearest is {distance / 1000:,.1f} km from it. "
        "Check the CRS of that file, and of the coordinates."
    )
    raise SoilbookError("\n".join([refusal, *(remark.message for remark in polygons.remarks)]))


def project_grid(project: Project, survey: Survey) -> Grid:
    if survey.frame is None:
        raise SoilbookError(str(no_crs(project, survey)))
    crs, area = project.config.project.crs, project.config.area
    in_degrees = (not crs or parse_crs(crs).is_geographic) and area.bounds and max(map(abs, area.bounds)) <= 180
    _check_boundary(project, survey, survey.frame)
    grid = make_grid(
        area, survey.frame, survey.boundary, _placed(project, survey), (crs or "EPSG:4326") if in_degrees else None
    )
    masks = [polygons.union() for polygons in mask_polygons(project, survey.frame)]
    return replace(grid, holes=shapely.union_all(masks).wkb) if masks else grid
