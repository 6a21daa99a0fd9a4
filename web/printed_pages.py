"""Shows the page of a PDF or a scan on which a value is printed, with a box around the value."""

import io
import json
import sqlite3
from typing import NamedTuple

from fastapi import HTTPException, Response
from PIL import Image, ImageDraw

from soilbook.db.findings import Place
from soilbook.web.profiles import row_id_at
from soilbook.web.workspace import LARGE_SQLITE_INTEGER, Workspace

DPI = 150
BOX_COLOUR = "#d1242f"
BOX_MARGIN = 5  # pixels, so that the line hides no decimal mark
BOX_LINE = 3

_BOXES = """
    FROM cell_box b JOIN sheet_column k USING (column_id) JOIN sheet s USING (sheet_id)
    LEFT JOIN cell_address a USING (row_id, column_id)"""


class PrintedValue(NamedTuple):
    """A cell that has a box on a page. `middle` is the box's centre, in shares of the page's width and height."""

    row_id: int
    column_id: int
    page: int
    middle: tuple[float, float]


def printed_value_at(connection: sqlite3.Connection, place: Place) -> PrintedValue | None:
    """The place's cell, or else the first printed cell of its row. None for a workbook, which has no pages."""
    if connection.execute("SELECT 1 FROM cell_box").fetchone() is None:
        return None
    letters = (place.cell or "").rstrip("0123456789")
    found = connection.execute(
        f"SELECT row_id, column_id, page, box {_BOXES} WHERE row_id = ? "
        "ORDER BY coalesce(a.letters, k.letters) = ? DESC, column_id",
        (row_id_at(connection, place), letters),
    ).fetchone()
    if found is None:
        return None
    row_id, column_id, page, box = found
    left, top, right, bottom = json.loads(box)
    return PrintedValue(row_id, column_id, page, middle=((left + right) / 2, (top + bottom) / 2))


class PrintedPages:
    """Answers the requests for pictures of pages."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def marked_page(self, row_id: int, column_id: int) -> Response:
        from soilbook.ingest.formats.documents.rendering import render_page  # loads the PDF library

        sources = self._workspace.sources
        with self._workspace.connect() as connection:
            found = connection.execute(
                f"SELECT s.file, page, box {_BOXES} WHERE row_id = ? AND column_id = ?",
                (min(abs(row_id), LARGE_SQLITE_INTEGER), min(abs(column_id), LARGE_SQLITE_INTEGER)),
            ).fetchone()
            if found is None or not sources.is_unchanged(connection, found[0]):
                raise HTTPException(404)
        file, page, box = found
        picture = render_page(sources.path(file).read_bytes(), page, DPI)
        return Response(_with_box(picture, json.loads(box)), media_type="image/png")


def _with_box(png: bytes, edges: list[float]) -> bytes:
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    left, top, right, bottom = edges
    corners = (
        left * picture.width - BOX_MARGIN,
        top * picture.height - BOX_MARGIN,
        right * picture.width + BOX_MARGIN,
        bottom * picture.height + BOX_MARGIN,
    )
    ImageDraw.Draw(picture).rectangle(corners, outline=BOX_COLOUR, width=BOX_LINE)
    stream = io.BytesIO()
    picture.save(stream, "PNG", compress_level=1)
    return stream.getvalue()
