"""Writes changes.html, with a map of the difference for each map that was made anew."""

import base64
import sqlite3

from soilbook.config.language import say
from soilbook.db.changes import Changes
from soilbook.db.outputs import Outputs
from soilbook.db.pages import render
from soilbook.maps.atlas import Sheet

MOST_LISTED = 500


def write_changes(connection: sqlite3.Connection, changes: Changes, sheets: list[Sheet], outputs: Outputs) -> None:
    synthetic = connection.execute("SELECT value FROM setting WHERE key = 'synthetic'").fetchone()[0] == "true"
    pictures = [picture for sheet in sheets if sheet.remade and (picture := _difference(sheet, outputs, synthetic))]
    page = render("soilbook.maps", "changes.html", connection, changes=changes, pictures=pictures, most=MOST_LISTED)
    outputs.path("changes.html").write_text(page, encoding="utf-8")


def _difference(sheet: Sheet, outputs: Outputs, synthetic: bool) -> str | None:
    """Of the best method, as a data URI. None if there was no such map on the same grid, or nothing differs."""
    import numpy as np
    from matplotlib.colors import CenteredNorm
    from rasterio.errors import RasterioError

    from soilbook.maps.canvas import add_legend, figure, frame_map, map_size
    from soilbook.maps.rasters import lies_on, read_preview

    fit, plan = sheet.outcome.best(), sheet.plan
    name, grid = plan.raster(fit.method), plan.grid
    try:
        if name not in sheet.outcome.files or not lies_on(outputs.folder / name, grid):
            return None
        difference = read_preview(outputs.current(name)) - read_preview(outputs.folder / name)
    except RasterioError:
        return None
    if not (largest := float(np.nanmax(np.abs(difference), initial=0))):
        return None
    west, south, east, north = grid.bounds
    path = outputs.path(f"changes/{plan.wanted.stem()}.png")
    with figure(path, map_size(grid), synthetic) as canvas:
        axes = canvas.subplots()
        image = axes.imshow(difference, extent=(west, east, south, north), cmap="PuOr", norm=CenteredNorm(0, largest))
        frame_map(axes, grid)
        add_legend(canvas, axes, image, say("Change in {what}", what=plan.field.caption))
        axes.set_title(f"{plan.title}\n" + say("{method}: this run less the last", method=say(fit.title)), loc="left")
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
