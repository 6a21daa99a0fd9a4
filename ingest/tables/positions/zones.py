"""Gives each point its UTM zone, from a column of zones, from the front of the easting, or from the header."""

from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.language import say
from soilbook.db.records import FROM_ABOVE, Reading, Row, Table
from soilbook.ingest.cells.zones import parse_zone
from soilbook.ingest.tables.draft import rename_column
from soilbook.ingest.tables.positions.fill_down import fill_down, resolve_dittos
from soilbook.ingest.tables.positions.points import PositionDraft, TypedPoint, mark_unreadable


def read_zones(positions: PositionDraft) -> None:
    """Gives the rows the cell `zone`, if anything in the table names a zone."""
    table = positions.table
    header_zone = positions.axis_headers["x"].zone or positions.axis_headers["y"].zone
    if "zone" in table.columns and "zone" not in table.measured:
        _read_zone_column(positions, header_zone)
    elif "x" in table.columns and (header_zone or any(point.zone for point in positions.points)):
        _read_zones_of_eastings(positions, header_zone)


def _read_zone_column(positions: PositionDraft, header_zone: ZoneName | None) -> None:
    for point, text in fill_down(positions, "zone", fills_empty=not _empty_cells_are_omissions(positions)):
        zone = parse_zone(text, positions.words)
        cell = point.row.cells.get("zone", Reading(""))
        if text and zone is None:
            mark_unreadable(point.row, "zone")
            message = say('"{typed}" is no zone such as 35 or 35L.', typed=text)
            positions.reject(point, code="unreadable_cell", name="zone", message=message)
        elif zone and point.zone and cell.raw and zone.number != point.zone.number:
            message = say("The zone is {zone} here, but {other} in front of the easting.", zone=zone, other=point.zone)
            positions.reject(point, code="coordinate_contradiction", name="zone", message=message)
        else:
            _store_zone(positions, point, point.zone or zone or header_zone, cell)


def _empty_cells_are_omissions(positions: PositionDraft) -> bool:
    """Where most points name one of several zones, an empty cell does not mean "as above". Harmonise settles it."""
    cells = resolve_dittos(positions, "zone")
    texts = [cell.text for point, cell in zip(positions.points, cells) if point.coordinates]
    zones = {parse_zone(text, positions.words) for text in texts} - {None}
    return len(zones) > 1 and texts.count("") < len(texts) / 2


def _read_zones_of_eastings(positions: PositionDraft, header_zone: ZoneName | None) -> None:
    """With no column of zones, the column of eastings stands for the field `zone` too."""
    table = positions.table
    _rename_unknown_zone_column(table)
    table.columns["zone"] = table.columns["x"]
    zone_above = None
    for point in positions.points:
        if point.zone:
            repair = "from the easting"
            zone_above = None if "x" in point.row.struck else point.zone
        elif header_zone:
            repair = "from the header"
        else:
            repair = FROM_ABOVE
        if "x" in point.row.cells:
            cell = Reading(point.row.cells["x"].raw, repair=repair)
            _store_zone(positions, point, point.zone or header_zone or zone_above, cell)


def _rename_unknown_zone_column(table: Table) -> None:
    """An unknown column may itself be headed "zone", and must then leave that name to the field."""
    if "zone" in table.measured:
        new_name = "zone (2)"
        table.measured = tuple(new_name if name == "zone" else name for name in table.measured)
        rename_column(table, "zone", new_name)


def _store_zone(positions: PositionDraft, point: TypedPoint, zone: ZoneName | None, cell: Reading) -> None:
    """Stores `cell` with the zone as its value. A point in degrees has no zone."""
    row = point.row
    if any(coordinate.in_degrees for coordinate in point.coordinates.values()):
        row.cells.pop("zone", None)
        return
    if zone is None:
        return
    if hemisphere := _stated_hemisphere(positions, row):
        if zone.hemisphere not in (None, hemisphere):
            message = say('Zone "{zone}" does not lie in the hemisphere that is given for it.', zone=zone)
            positions.reject(point, code="coordinate_contradiction", name="zone", message=message)
        zone = ZoneName(zone.number, hemisphere)
    row.cells["zone"] = cell._replace(value=str(zone))


def _stated_hemisphere(positions: PositionDraft, row: Row) -> str | None:
    """Returns "north" or "south", if the row's hemisphere cell or the northing's header says so."""
    in_header = positions.hemisphere(positions.axis_headers["y"].letter)
    if "y_hemisphere" not in row.cells:
        return "south" if in_header == "south" else None  # "Y (N)" only names the northing
    hemisphere = positions.hemisphere(row.text("y_hemisphere")) or in_header
    return hemisphere if hemisphere in ("north", "south") else None
