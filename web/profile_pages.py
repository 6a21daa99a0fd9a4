"""Answers the page's requests about profiles: it lists and searches them, shows one, and places one."""

import sqlite3
from typing import Annotated, NamedTuple

import numpy as np
from fastapi import Path
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import BaseModel, Field

from soilbook.config.crs.frame import WGS84, Frame
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.db.decisions import PlaceDecision
from soilbook.harmonise.placements import point_in_frame
from soilbook.ingest.cells.degrees import parse_coordinate
from soilbook.ingest.cells.words import words_of
from soilbook.web.corrections import Corrections
from soilbook.web.excerpts import read_excerpt, read_spot
from soilbook.web.geography import Position, is_typed_in_degrees, lonlat_of, positions, profile_positions, stored_frame
from soilbook.web.profiles import StoredProfile, load_profile, load_profiles, naming_cell, search_profiles, typed_runs
from soilbook.web.workspace import Workspace, outdated_page_error

BATCH_SIZE = 60  # profiles that are sent at a time
MOST_EXCERPTS = 6
FARTHEST_M = 500_000  # from every other profile; a point beyond is taken for a slip
LARGEST_PROFILE_ID = 2**31
ProfileId = Annotated[int, Path(ge=0, le=LARGEST_PROFILE_ID)]


class Placement(BaseModel):
    """Where the user says that a profile lies. The coordinates are as typed."""

    profile: int = Field(ge=0, le=LARGEST_PROFILE_ID)
    x: str
    y: str
    in_degrees: bool  # on WGS 84; otherwise they are in the project's system


class PlacingForm(NamedTuple):
    """What the form that places a profile starts from."""

    profile: StoredProfile
    x: str
    y: str
    in_degrees: bool
    position: Position | None


class ProfilePages:
    """Each public method serves one route of `add_review_routes`."""

    def __init__(self, workspace: Workspace, corrections: Corrections) -> None:
        self._workspace = workspace
        self._corrections = corrections

    def profile_list(self, search: str = "", unplaced: bool = False, start: int = 0) -> HTMLResponse:
        profiles = self._workspace.from_database(load_profiles)
        if unplaced:
            profiles = [profile for profile in profiles if profile.x is None]
        found = search_profiles(profiles, search)
        return self._workspace.render("profiles.html", profiles=found, start=start, end=start + BATCH_SIZE)

    def profile_detail(self, profile_id: ProfileId) -> HTMLResponse:
        with self._workspace.connect() as connection:
            form = placing_form(connection, self._workspace, profile_id)
            if form is None:
                raise outdated_page_error()
            excerpts = [
                read_excerpt(connection, self._workspace, run.first, only_rows=run.sheet_rows)
                for run in typed_runs(connection, profile_id)[:MOST_EXCERPTS]
            ]
        return self._workspace.render("profile.html", placing=form, excerpts=excerpts)

    def profile_positions(self) -> JSONResponse:
        return JSONResponse(self._workspace.from_database(profile_positions))

    def place_profile(self, placement: Placement) -> JSONResponse:
        """Answers with the profile's new position on the map, if the coordinate system is known."""
        workspace = self._workspace
        x = _read_coordinate(placement.x, workspace.project.vocabulary, hemispheres=("east", "west"))
        y = _read_coordinate(placement.y, workspace.project.vocabulary, hemispheres=("north", "south"))
        crs = WGS84 if placement.in_degrees else None
        with workspace.connect() as connection:
            cell = naming_cell(connection, placement.profile)
            if cell is None:
                raise outdated_page_error()
            frame = stored_frame(connection)
            _check_point(connection, placement, (x, y), frame)
            spot = read_spot(connection, workspace.sources, cell)
        self._corrections.save([PlaceDecision(**spot.model_dump(), x=x, y=y, crs=crs)])
        return JSONResponse(_position(x, y, in_degrees=placement.in_degrees, frame=frame))


def placing_form(connection: sqlite3.Connection, workspace: Workspace, profile_id: int | None) -> PlacingForm | None:
    """It holds the user's own placement if there is one, and otherwise the coordinates of the last run."""
    profile = load_profile(connection, profile_id)
    if profile is None:
        return None
    frame = stored_frame(connection)
    cell = naming_cell(connection, profile.profile_id)
    for decision in reversed(workspace.decisions().place):
        if decision.anchor().place == cell and decision.crs in (None, WGS84):
            in_degrees = decision.crs == WGS84
            position = _position(decision.x, decision.y, in_degrees=in_degrees, frame=frame)
            return PlacingForm(
                profile, x=f"{decision.x:.12g}", y=f"{decision.y:.12g}", in_degrees=in_degrees, position=position
            )
    is_in_degrees = frame is not None and is_typed_in_degrees(connection)
    if profile.x is None or profile.y is None:
        has_points = connection.execute("SELECT 1 FROM profile WHERE x NOT NULL").fetchone() is not None
        return PlacingForm(profile, x="", y="", in_degrees=is_in_degrees or not has_points, position=None)
    position = _position(profile.x, profile.y, in_degrees=False, frame=frame)
    if position and is_in_degrees:
        latitude, longitude = position
        return PlacingForm(profile, x=f"{longitude:.9g}", y=f"{latitude:.9g}", in_degrees=True, position=position)
    return PlacingForm(profile, x=f"{profile.x:.1f}", y=f"{profile.y:.1f}", in_degrees=False, position=position)


def _position(x: float, y: float, *, in_degrees: bool, frame: Frame | None) -> Position | None:
    if in_degrees:
        return [y, x]
    on_globe = positions(lonlat_of(frame, np.array([[x, y]]))) if frame else []
    return on_globe[0] if on_globe else None


def _read_coordinate(typed: str, vocabulary: Vocabulary, *, hemispheres: tuple[str, str]) -> float:
    """Reads it as a table's cell is read. `hemispheres` are those of its axis, the positive one first."""
    words = words_of(vocabulary)
    coordinate = parse_coordinate(typed.strip(), words) if typed.strip() else None
    if coordinate:
        positive, negative = hemispheres
        hemisphere = words.hemisphere(coordinate.letter)
        if hemisphere == negative or (hemisphere is None and coordinate.has_minus):
            return -coordinate.magnitude
        if hemisphere in (None, positive) and not coordinate.has_minus:
            return coordinate.magnitude
    message = say('"{typed}" cannot be read as this coordinate. Type one number into each box.', typed=typed)
    raise SoilbookError(message)


def _check_point(
    connection: sqlite3.Connection, placement: Placement, point: tuple[float, float], frame: Frame | None
) -> None:
    """Refuses a point that is off the globe or far from the survey, as when the two numbers are swapped."""
    x, y = point
    if placement.in_degrees and (abs(x) > 180 or abs(y) > 90):
        raise SoilbookError(say("These numbers are no longitude and latitude. Choose the survey's own system."))
    query = "SELECT x, y FROM profile WHERE x NOT NULL AND profile_id != ?"
    others = np.array(connection.execute(query, (placement.profile,)).fetchall())
    if not len(others):
        return
    in_frame = point_in_frame(x, y, WGS84 if placement.in_degrees else None, frame)
    distance = np.hypot(*(others - in_frame).T).min()
    if distance > FARTHEST_M:
        message = say(
            "That is {distance:,.0f} km from the nearest profile. "
            "Check the order of the two numbers, and their system.",
            distance=distance / 1000,
        )
        raise SoilbookError(message)
