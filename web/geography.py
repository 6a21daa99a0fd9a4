"""Gives the pages' maps what they draw: the outlines of countries, and the profiles in longitude and latitude."""

import sqlite3

import numpy as np
from fastapi import Response

from soilbook.config.crs.countries import outlines_geojson
from soilbook.config.crs.degrees import wrap_longitude
from soilbook.config.crs.frame import Floats, Frame

DEGREE_DECIMALS = 6  # a tenth of a metre
LARGEST_DEGREES = 360
COORDINATES_TO_TELL_DEGREES = 40

Position = list[float]  # the latitude and the longitude, in Leaflet's order


def outlines() -> Response:
    return Response(outlines_geojson(), media_type="application/geo+json")


def stored_frame(connection: sqlite3.Connection) -> Frame | None:
    """The frame of the last run, with its datum shift. None while the coordinate system is not known."""
    (definition,) = connection.execute("SELECT value FROM setting WHERE key = 'crs_definition'").fetchone()
    return Frame(definition) if definition else None


def lonlat_of(frame: Frame, xy: Floats) -> Floats:
    return np.column_stack(frame.lonlat(xy[:, 0], xy[:, 1]))


def positions(lonlat: Floats) -> list[Position]:
    """The points that are on the globe. A survey across the date line stays in one piece."""
    lon, lat = lonlat[np.isfinite(lonlat).all(axis=1)].T
    if len(lon):
        lon = lon[0] + wrap_longitude(lon - lon[0])
    return np.column_stack([lat, lon]).round(DEGREE_DECIMALS).tolist()


def profile_positions(connection: sqlite3.Connection) -> list[Position]:
    frame = stored_frame(connection)
    xy = np.array(connection.execute("SELECT x, y FROM profile WHERE x NOT NULL").fetchall()).reshape(-1, 2)
    return positions(lonlat_of(frame, xy)) if frame and len(xy) else []


def is_typed_in_degrees(connection: sqlite3.Connection) -> bool:
    """Whether the tables give longitudes and latitudes, going by the first few profiles that they place."""
    coordinates = connection.execute(
        "SELECT value FROM profile CROSS JOIN cell ON cell.row_id = placed_by_row_id "
        "JOIN sheet_column USING (column_id) WHERE field IN ('x', 'y') AND value LIMIT ?",
        (COORDINATES_TO_TELL_DEGREES,),
    ).fetchall()
    return bool(coordinates) and all(abs(value) <= LARGEST_DEGREES for (value,) in coordinates)
