"""Prints one file's cleaned rows as CSV, for `soilbook read`."""

from typing import IO, NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import label_key, place_key
from soilbook.db.records import DEPTHS, Archive, Row
from soilbook.db.spreadsheets import write_csv

OPTIONAL_FIELDS = ("lab_number", "location", "section", "square", "horizon", "year")  # printed if any row has them
FILLED_DOWN_FIELDS = ("location", "section", "square")  # a row has these as attributes, and not in its cells


class Position(NamedTuple):
    """Coordinates as the file gives them."""

    x: float | None = None
    y: float | None = None
    zone: str | None = None


def print_rows(archive: Archive, vocabulary: Vocabulary, stream: IO[str]) -> None:
    rows = archive.rows("horizons", "lab") or archive.rows()
    tables = dict.fromkeys(row.table for row in rows)
    measured = dict.fromkeys(name for table in tables for name in table.measured)
    properties = [name for name in vocabulary.properties if name in measured]
    unknown_columns = [name for name in measured if name not in properties]
    optional_fields = [name for name in OPTIONAL_FIELDS if any(_optional_value(row, name) is not None for row in rows)]
    qualified_properties = [name for name in properties if any(_qualifier(row, name) for row in rows)]
    positions = _positions(archive)
    position_columns = _position_columns(positions)

    header = [
        "sheet",
        "sheet_row",
        "label",
        *DEPTHS,
        *position_columns,
        *properties,
        *unknown_columns,
        *optional_fields,
        *(f"{name}_qualifier" for name in qualified_properties),
    ]

    def values_of(row: Row) -> list[object]:
        position = positions.get(row, Position())
        return [
            row.table.sheet,
            row.sheet_row,
            row.label,
            *(row.value(name) for name in DEPTHS),
            *(getattr(position, name) for name in position_columns),
            *(row.value(name) for name in properties),
            *(_value_of_unknown_column(row, name) for name in unknown_columns),
            *(_optional_value(row, name) for name in optional_fields),
            *(_qualifier(row, name) for name in qualified_properties),
        ]

    write_csv(stream, header, map(values_of, rows))


def _optional_value(row: Row, name: str) -> object:
    return getattr(row, name) if name in FILLED_DOWN_FIELDS else row.value(name)


def _value_of_unknown_column(row: Row, name: str) -> object:
    """An unknown column gets no column of qualifiers, so a value such as "<1" is printed as it was typed."""
    return row.cells[name].raw if _qualifier(row, name) else row.value(name)


def _qualifier(row: Row, name: str) -> str | None:
    cell = row.cells.get(name)
    return cell.qualifier if cell and cell.qualifier not in ("missing", "unreadable") else None


def _position_columns(positions: dict[Row, Position]) -> list[str]:
    if any(position.zone for position in positions.values()):
        return ["x", "y", "zone"]
    return ["x", "y"] if positions else []


def _positions(archive: Archive) -> dict[Row, Position]:
    """Each row's coordinates: those typed in it, else the first in its profile, else those of its profile's site."""
    positions = {
        row: Position(row.number("x"), row.number("y"), row.zone)
        for row in archive.rows()
        if row.number("x") is not None
    }
    positions_by_site: dict[tuple[str, str], set[Position]] = {}
    for row in archive.rows("sites"):
        if row in positions and row.label:
            positions_by_site.setdefault(_site_key(row, row.label), set()).add(positions[row])

    for entry in archive.entries:
        position = next((positions[row] for row in entry.rows if row in positions), None)
        if position is None:
            site_positions = _positions_of_site(entry.first, positions_by_site)
            if len(site_positions) != 1:  # no site has the profile's name, or several disagree
                continue
            (position,) = site_positions
        for row in entry.rows:
            positions.setdefault(row, position)
    return positions


def _positions_of_site(row: Row, positions_by_site: dict[tuple[str, str], set[Position]]) -> set[Position]:
    """Those of the site with the profile's label, or else of the site that the row names, as several cores may do."""
    by_label = positions_by_site.get(_site_key(row, row.label))
    return by_label or positions_by_site.get(_site_key(row, row.text("site")), set())


def _site_key(row: Row, name: str | None) -> tuple[str, str]:
    return place_key(row.section or ""), label_key(name or "")
