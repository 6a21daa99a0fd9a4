"""The data and the library of the report's interactive map. `templates/viewer.js` shows them."""

import base64
import json
import re
import sqlite3
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from xstatic.pkg.leaflet import BASE_DIR as LEAFLET_FOLDER

from soilbook.config.language import say
from soilbook.maps.report.finished_maps import FinishedMap
from soilbook.model.core.orientation import orient

# Each query gives one JSON array for each row. SQLite writes them several times faster than Python could.
SURVEY_QUERIES = {
    "profiles": "SELECT json_array(profile_id, label, section, location, x, y) FROM profile WHERE x NOT NULL",
    "horizons": "SELECT json_array(horizon_id, profile_id, top_cm, bottom_cm, horizon) FROM horizon "
    "JOIN profile USING (profile_id) WHERE x NOT NULL",
    "rows": """
        SELECT json_array(horizon_id, sheet_id, sheet_row, page, page_row, json((
            SELECT json_group_array(iif(
                a.letters IS NULL,
                json_array(column_id, coalesce(value, raw), coalesce(qualifier, '')),
                json_array(column_id, coalesce(value, raw), coalesce(qualifier, ''), a.letters || a.sheet_row)))
            FROM cell LEFT JOIN cell_address a USING (row_id, column_id) WHERE row_id = r.row_id AND used)))
        FROM typed_row r JOIN horizon_row USING (row_id) JOIN profile USING (profile_id) WHERE x NOT NULL""",
    "sheets": "SELECT json_array(sheet_id, file, sheet) FROM sheet",
    "columns": "SELECT json_array(column_id, field, letters) FROM sheet_column",
}


def leaflet() -> dict[str, str]:
    """Leaflet's script and style, without their links to other files. We use no control that needs an image."""
    script = Path(LEAFLET_FOLDER, "leaflet.js").read_text("utf-8")
    style = Path(LEAFLET_FOLDER, "leaflet.css").read_text("utf-8")
    return {"script": re.sub(r"//# sourceMappingURL=.*", "", script), "style": re.sub(r"url\([^)]*\)", "none", style)}


def viewer_data(connection: sqlite3.Connection, maps: list[FinishedMap]) -> dict[str, Any]:
    """All that the interactive map shows, ready to be written as JSON."""
    grid = maps[0].request.grid
    orientation = orient(grid)
    return {
        "bounds": grid.bounds,
        "page": {"swapped": orientation.is_swapped, "signs": orientation.signs, "north": orientation.north},
        "survey": _base64(zlib.compress(_survey_json(connection).encode(), 3)),
        "layers": [band for finished in maps for band in _bands(finished)],
    }


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _survey_json(connection: sqlite3.Connection) -> str:
    """The georeferenced profiles, with the typed cell behind each value."""
    members = []
    for name, query in SURVEY_QUERIES.items():
        rows = ",".join(row for (row,) in connection.execute(query))
        members.append(f'"{name}":[{rows}]')
    members.append(f'"titles":{json.dumps(_titles_and_units(connection))}')
    return "{" + ",".join(members) + "}"


def _titles_and_units(connection: sqlite3.Connection) -> dict[str, list[str]]:
    """By field. An unknown column keeps its header as it was typed."""
    titles = {
        name: [title if origin in ("unknown", "alias") else say(title), unit]
        for name, title, unit, origin in connection.execute("SELECT name, title, unit, origin FROM property")
    }
    titles["horizon"] = [say("Horizon"), ""]
    return titles


def _bands(finished: FinishedMap) -> list[dict[str, Any]]:
    """One map's bands, with the texts by which the reader chooses them. Those of the best method come first."""
    request = finished.request
    best_method = finished.result.best_fit().method
    bands = sorted(finished.embedded.viewer_bands, key=lambda band: band.method != best_method)
    return [
        {
            **asdict(band),
            "data": _base64(band.data),
            "property": say(request.field.title),
            "unit": request.field.unit,
            "depth": request.depth_title,
            "method": say(finished.result.fit_of(band.method).title),
        }
        for band in bands
    ]
