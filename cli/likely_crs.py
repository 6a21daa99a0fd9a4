"""Words what `soilbook init` says about the coordinate system. For projected coordinates it never chooses one."""

from typing import NamedTuple

import numpy as np

from soilbook.cli.inventory import Inventory
from soilbook.config.crs.frame import WGS84, Floats, utm_frame
from soilbook.config.crs.ranking import CrsChoice, rank_systems
from soilbook.db.records import Table


class CrsProposal(NamedTuple):
    """What the project file says about the CRS, and what the user is told about it in the terminal."""

    lines: list[str]
    advice: list[str]
    has_coordinates: bool


def propose_crs(inventory: Inventory) -> CrsProposal:
    """Longitudes and latitudes get their UTM zone. For projected coordinates the likely systems are only listed."""
    xy = _typed_points([table for table in inventory.tables if not table.crs])
    if not len(xy):
        if len(_typed_points(inventory.tables)):
            return CrsProposal(["# The files state their coordinate system."], advice=[], has_coordinates=True)
        return CrsProposal(["# No coordinates were found, so there is no map yet."], advice=[], has_coordinates=False)

    choices = rank_systems(xy, within=inventory.region) if inventory.region else []
    x, y = np.median(xy, axis=0)
    if abs(x) <= 180 and abs(y) <= 90:
        zones = [choice.project_crs for choice in choices if choice.crs == WGS84]
        zone = zones[0] if zones else utm_frame(x, y).code
        line = f'crs = "{zone}"   # the UTM zone to which longitude and latitude (WGS 84) are projected'
        return CrsProposal([line], advice=[], has_coordinates=True)

    if choices:
        remarks = ["These systems put the points inside the folder's boundary or rasters, the likeliest first."]
    else:
        choices = rank_systems(xy)
        remarks = [
            "Nothing in the folder shows where the points lie, so these are only examples from several countries.",
            "Numbers that fit one UTM zone fit every other. `soilbook open` asks for the place, and lists its systems.",
        ]
    lines = [
        f"# The coordinates, around ({x:.0f}, {y:.0f}), do not tell their system.",
        *(f"# {remark}" for remark in remarks),
        "# Remove the # before the right crs and its datum_shift, or write your own.",
    ]
    for choice in choices:
        lines += _choice_lines(choice)
    if not choices:
        lines.append('# crs = "EPSG:..."')
    advice = [
        "The coordinates do not tell their system. Maps are made once you set crs in the file.",
        *remarks,
        *(f"  {choice.crs}  {_describe(choice)}" for choice in choices),
    ]
    return CrsProposal(lines, advice, has_coordinates=True)


def _typed_points(tables: list[Table]) -> Floats:
    rows = [row for table in tables for row in table.rows]
    points = [(row.number("x"), row.number("y")) for row in rows if row.number("x") and row.number("y")]
    return np.array(points, float).reshape(-1, 2)


def _choice_lines(choice: CrsChoice) -> list[str]:
    """The choice's keys, commented out."""
    lines = ["#", f'# crs = "{choice.project_crs}"   # {_describe(choice)}']
    if choice.datum_shift:
        lines.append(f'# datum_shift = "{choice.datum_shift}"   # {choice.shift_name}')
    if choice.source_crs:
        lines.append(f'#   Maps need metres, so also write crs = "{choice.source_crs}" where the file is named below.')
    return lines


def _describe(choice: CrsChoice) -> str:
    north_or_south = "S" if choice.lat < 0 else "N"
    east_or_west = "W" if choice.lon < 0 else "E"
    text = f"{choice.name}: {choice.country or 'at sea'}, "
    text += f"{abs(choice.lat):.2f}° {north_or_south}, {abs(choice.lon):.2f}° {east_or_west}"
    if choice.swapped:
        text += ", with x as the northing"
    if choice.easting_offset > 0:
        text += ", with the zone's number left out"
    if choice.lacks_shift:
        text += "; no datum shift is known there"
    return text
