"""The step Place: the profiles on a map of the world, and the choice of the coordinate system that puts them there."""

import re
import sqlite3
import warnings
from typing import Annotated, Any, NamedTuple

import numpy as np
import shapely
from fastapi import Query
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from soilbook.config.crs.countries import country_at, country_names
from soilbook.config.crs.frame import WGS84, Floats, Frame, make_frame, parse_crs
from soilbook.config.crs.ranking import CrsChoice, rank_systems
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.polygons import project_boundary
from soilbook.config.project import Project
from soilbook.ingest.inputs import COORDINATES_SOURCE
from soilbook.web.geography import LARGEST_DEGREES, Position, is_typed_in_degrees, positions, profile_positions
from soilbook.web.steps.project_file import Document, editing_project, sections_by_source, set_key
from soilbook.web.steps.runs import Runs
from soilbook.web.workspace import Workspace

MOST_PREVIEW_POINTS = 800
# A code, or a PROJ string with no path in it, since PROJ would open a file that one names
SYSTEM_TEXT = re.compile(r"[A-Z]+:\d+|\+proj=[\w.,=+ -]+")
SHIFT_TEXT = re.compile(r"[\w.,:=+ -]+")
DOUBTS_QUERY = """
    SELECT DISTINCT message FROM finding WHERE severity != 'note' AND code != 'crs_missing' AND (
        code LIKE 'crs%' OR code LIKE 'datum%'
        OR code IN ('survey_outside_crs', 'local_grid', 'degrees_assumed', 'sign_missing', 'zone_ambiguous'))"""


class SystemChoice(BaseModel):
    """What to write into the project file."""

    crs: str
    datum_shift: str | None = None
    source_crs: str | None = None  # for the sources with coordinates, where the maps need another system than theirs


class TypedCoordinates(NamedTuple):
    """The numbers whose system is to be chosen, and the sources that hold them."""

    xy: Floats
    sources: list[str]

    @property
    def are_degrees(self) -> bool:
        return bool(np.median(np.abs(self.xy)) <= LARGEST_DEGREES)


class OfferedSystem(NamedTuple):
    """A choice, with where it would put the profiles."""

    choice: CrsChoice
    positions: list[Position]

    @property
    def counts_feet(self) -> bool:
        return "foot" in parse_crs(self.choice.crs).axis_info[0].unit_name.lower()


class PlaceStep:
    """Each public method serves one route of `make_steps_app`."""

    def __init__(self, workspace: Workspace, runs: Runs) -> None:
        self._workspace = workspace
        self._runs = runs

    def page(self) -> HTMLResponse:
        workspace = self._workspace
        if not workspace.database.exists():
            return self._runs.waiting_page("place")
        frame = self._runs.frame("place")  # first, so that a run that ends meanwhile is still noticed
        with workspace.connect() as connection:
            settings = dict(connection.execute("SELECT key, value FROM setting"))
            total, placed = connection.execute("SELECT count(*), count(x) FROM profile").fetchone()
            typed = _typed_coordinates(connection, workspace.project)
            is_in_degrees = is_typed_in_degrees(connection)
            doubts = [message for (message,) in connection.execute(DOUBTS_QUERY)]
        located = workspace.from_database(profile_positions)
        latitude, longitude = np.median(located, axis=0) if located else (np.nan, np.nan)
        return workspace.render(
            "place.html",
            frame=frame,
            system=_describe_system(settings["crs"]) if settings["crs"] else None,
            is_in_degrees=is_in_degrees,
            datum_shift=settings["datum_shift"],
            country=country_at(longitude, latitude),
            total=total,
            placed=placed,
            typed=typed if len(typed.xy) else None,
            doubts=doubts,
            countries=country_names(),
        )

    def system_list(
        self,
        country: str = "",
        lon: Annotated[float | None, Query(allow_inf_nan=False)] = None,
        lat: Annotated[float | None, Query(ge=-90, le=90)] = None,
    ) -> HTMLResponse:
        """The systems that put the profiles into the country, or near the click, or else onto the project's layers."""
        project = self._workspace.project
        with self._workspace.connect() as connection:
            xy = _typed_coordinates(connection, project).xy
        choices = None
        if country:
            choices = rank_systems(xy, country=country)
        elif lon is not None and lat is not None:
            choices = rank_systems(xy, near=(lon, lat))
            country = country_at(lon, lat) or ""
        elif (region := _region_of_layers(project)) is not None:
            choices = rank_systems(xy, within=region)
            country = (choices[0].country or "") if choices else ""
        shown_xy = xy[:: len(xy) // MOST_PREVIEW_POINTS + 1]
        offered = None
        if choices is not None:
            offered = [OfferedSystem(choice, positions(choice.lonlat(shown_xy))) for choice in choices]
        return self._workspace.render("systems.html", offered=offered, country=country)

    def set_system(self, choice: SystemChoice) -> None:
        project = self._workspace.project
        crs = _checked_system(choice.crs)
        source_crs = _checked_system(choice.source_crs) if choice.source_crs else None
        datum_shift = _checked_shift(choice.datum_shift or "", crs)
        with self._workspace.connect() as connection:
            sources = _typed_coordinates(connection, project).sources

        def change(document: Document) -> None:
            set_key(document["project"], "crs", crs)
            set_key(document["project"], "datum_shift", datum_shift)
            for name, section in sections_by_source(document).items():
                if name in sources:
                    set_key(section, "crs", source_crs)

        editing_project(project, change)


def _typed_coordinates(connection: sqlite3.Connection, project: Project) -> TypedCoordinates:
    """Degrees and sources with a system of their own need no choice, so they count only where there is nothing else."""
    rows = connection.execute(
        "SELECT source, x.value, y.value FROM sheet JOIN typed_row USING (sheet_id) "
        "JOIN sheet_column kx ON kx.sheet_id = sheet.sheet_id AND kx.field = 'x' "
        "JOIN sheet_column ky ON ky.sheet_id = sheet.sheet_id AND ky.field = 'y' "
        "JOIN cell x ON x.row_id = typed_row.row_id AND x.column_id = kx.column_id "
        "JOIN cell y ON y.row_id = typed_row.row_id AND y.column_id = ky.column_id WHERE x.value AND y.value"
    )
    points_by_source: dict[str, list[tuple[float, float]]] = {}
    for source, x, y in rows:
        points_by_source.setdefault(source, []).append((x, y))
    typed = [TypedCoordinates(np.unique(points, axis=0), [source]) for source, points in points_by_source.items()]

    config = project.config
    with_system = {source.name for source in config.sources if source.crs}
    if config.coordinates and config.coordinates.crs:
        with_system.add(COORDINATES_SOURCE)
    typed = [part for part in typed if not part.are_degrees] or typed
    typed = [part for part in typed if part.sources[0] not in with_system] or typed
    xy = np.concatenate([np.empty((0, 2)), *(part.xy for part in typed)])
    return TypedCoordinates(xy, [part.sources[0] for part in typed])


def _region_of_layers(project: Project) -> Any:
    """The boundary in degrees, or else the extent of the elevation model or of the bands. None without any."""
    import rasterio  # slow to import, and only this step and the map's picture need it
    from rasterio.warp import transform_bounds

    if project.config.area.boundary:
        return project_boundary(project, Frame(WGS84))
    dem, bands = project.rasters()
    extents = []
    for path in dem or bands:
        try:
            with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
                if raster.crs:
                    extents.append(shapely.box(*transform_bounds(raster.crs, WGS84, *raster.bounds)))
        except rasterio.errors.RasterioError:  # the run will report it
            continue
    return shapely.union_all(extents) if extents else None


def _describe_system(code: str) -> str:
    name = parse_crs(code).name
    return code if name == "unknown" else f"{name} ({code})"


def _as_code(text: str) -> str:
    """A bare number is an EPSG code."""
    text = text.strip()
    if text.isdecimal():
        return f"EPSG:{text}"
    return text.upper().replace(" ", "") if re.fullmatch(r"[A-Za-z]+ ?: ?\d+", text) else text


def _checked_system(text: str) -> str:
    code = _as_code(text)
    if not SYSTEM_TEXT.fullmatch(code):
        raise SoilbookError(say('"{typed}" is no code of a coordinate system. Type one such as 32634.', typed=text))
    parse_crs(code)
    return code


def _checked_shift(text: str, crs: str) -> str | None:
    shift = _as_code(text) or None
    if shift and not SHIFT_TEXT.fullmatch(shift):
        raise SoilbookError(say('"{typed}" is no code of a datum shift. Type one such as 3962.', typed=text))
    if not parse_crs(crs).is_geographic:
        make_frame(crs, shift)
    return shift
