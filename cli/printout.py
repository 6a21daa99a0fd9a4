"""One file's cleaned rows as CSV, for `soilbook read`."""

from typing import IO

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import label_key, place_key
from soilbook.db.records import DEPTHS, Archive, Row
from soilbook.db.spreadsheets import write_csv

EXTRAS = ("lab_number", "location", "section", "square", "horizon", "year")
Position = tuple[float | None, float | None, str | None]  # x, y and the zone


def print_rows(archive: Archive, vocabulary: Vocabulary, stream: IO[str]) -> None:
    rows = archive.rows("horizons", "lab") or archive.rows()
    present = dict.fromkeys(name for row in {row.table: row for row in rows}.values() for name in row.table.measured)
    known = [name for name in vocabulary.properties if name in present]
    unknown = [name for name in present if name not in known]
    points = _points(archive)
    axes = ["x", "y"] if points else []
    extras = [name for name in EXTRAS if any(_own(row, name) is not None for row in rows)]
    if any(zone for *_, zone in points.values()):
        axes.append("zone")
    qualified = [name for name in known if any(_qualifier(row, name) for row in rows)]
    header = [
        "sheet",
        "sheet_row",
        "label",
        *DEPTHS,
        *axes,
        *known,
        *unknown,
        *extras,
        *(f"{name}_qualifier" for name in qualified),
    ]
    lines = (
        [
            row.table.sheet,
            row.sheet_row,
            row.label,
            *(row.value(name) for name in DEPTHS),
            *points.get(row, (None, None, None))[: len(axes)],
            *(row.value(name) for name in known),
            *(row.cells[name].raw if _qualifier(row, name) else row.value(name) for name in unknown),
            *(_own(row, name) for name in extras),
            *(_qualifier(row, name) for name in qualified),
        ]
        for row in rows
    )
    write_csv(stream, header, lines)


def _own(row: Row, name: str) -> object:
    return getattr(row, name) if name in ("location", "section", "square") else row.value(name)


def _qualifier(row: Row, name: str) -> str | None:
    cell = row.cells.get(name)
    return cell.qualifier if cell and cell.qualifier not in ("missing", "unreadable") else None


def _points(archive: Archive) -> dict[Row, Position]:
    """Each row's coordinates: its own, its profile's, or those of the one site with its name."""

    def name(row: Row) -> tuple[str, str]:
        return place_key(row.section or ""), label_key(row.label or "")

    def point(row: Row) -> Position | None:
        return (row.number("x"), row.number("y"), row.zone) if row.number("x") is not None else None

    points = {row: found for row in archive.rows() if (found := point(row))}
    sites: dict[tuple[str, str], set[Position]] = {}
    for row in archive.rows("sites"):
        if row in points and row.label:
            sites.setdefault(name(row), set()).add(points[row])
    for entry in archive.entries:
        offers = [points[row] for row in entry.rows if row in points][:1] or list(sites.get(name(entry.first), ()))
        if len(offers) == 1:
            for row in entry.rows:
                points.setdefault(row, offers[0])
    return points
