"""The data and the library of the report's interactive map."""

import base64
import json
import re
import sqlite3
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from soilbook.config.language import say
from soilbook.maps.atlas import FinishedMap
from soilbook.model.core.orientation import orient

# SQLite writes the JSON itself, several times faster than Python could from its rows.
PARTS = {
    "profiles": "SELECT json_array(profile_id, label, section, location, x, y) FROM profile WHERE x NOT NULL",
    "horizons": "SELECT json_array(horizon_id, profile_id, top_cm, bottom_cm, horizon) FROM horizon "
    "JOIN profile USING (profile_id) WHERE x NOT NULL",
    "rows": """
        SELECT json_array(horizon_id, sheet_id, sheet_row, page, page_row, json((
            SELECT json_group_array(json_array(column_id, coalesce(value, raw), coalesce(qualifier, '')))
            FROM cell WHERE row_id = r.row_id AND used)))
        FROM typed_row r JOIN horizon_row USING (row_id) JOIN profile USING (profile_id) WHERE x NOT NULL""",
    "sheets": "SELECT json_array(sheet_id, file, sheet) FROM sheet",
    "columns": "SELECT json_array(column_id, field, letters) FROM sheet_column",
}


def leaflet() -> dict[str, str]:
    """Its script and style, from the package that ships them. Its images are for controls that we do not use."""
    from xstatic.pkg.leaflet import BASE_DIR

    script, style = (Path(BASE_DIR, name).read_text("utf-8") for name in ("leaflet.js", "leaflet.css"))
    return {"script": re.sub(r"//# sourceMappingURL=.*", "", script), "style": re.sub(r"url\([^)]*\)", "none", style)}


def viewer_data(connection: sqlite3.Connection, sheets: list[FinishedMap]) -> dict[str, Any]:
    parts = (f'"{name}":[{",".join(line for (line,) in connection.execute(query))}]' for name, query in PARTS.items())
    titles = {
        name: [say(title) if origin != "unknown" else title, unit]
        for name, title, unit, origin in connection.execute("SELECT name, title, unit, origin FROM property")
    }
    titles["horizon"] = [say("Horizon"), ""]
    survey = f'{{{",".join(parts)},"titles":{json.dumps(titles)}}}'
    grid = sheets[0].plan.grid
    page = orient(grid)
    return {
        "bounds": grid.bounds,
        "page": {"swapped": page.is_swapped, "signs": page.signs, "north": page.north},
        "survey": base64.b64encode(zlib.compress(survey.encode(), 3)).decode(),
        "layers": [
            asdict(layer)
            | {
                "data": base64.b64encode(layer.data).decode(),
                "property": say(sheet.plan.field.title),
                "unit": sheet.plan.field.unit,
                "depth": say("surface horizon")
                if sheet.plan.settings.depth == "surface"
                else f"{sheet.plan.settings.depth} cm",
                "method": next(say(fit.title) for fit in sheet.outcome.fits if fit.method == layer.method),
            }
            for sheet in sheets
            for layer in sorted(sheet.outcome.layers, key=lambda layer: layer.method != sheet.outcome.best().method)
        ],
    }
