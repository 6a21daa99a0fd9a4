"""Writes changes.html, with a map of the difference for each map that was made anew."""

import sqlite3

from soilbook.config.language import say
from soilbook.config.pages import data_uri, render
from soilbook.db.changes import Changes
from soilbook.db.outputs.folder import OutputFolder
from soilbook.db.quoted import QUOTED_SCHEMES
from soilbook.maps.atlas import FinishedMap

MOST_LISTED = 500


def write_changes(
    connection: sqlite3.Connection, changes: Changes, sheets: list[FinishedMap], outputs: OutputFolder
) -> None:
    pictures = [picture for sheet in sheets if sheet.remade and (picture := _difference(sheet, outputs))]
    scores = [(*line, say(QUOTED_SCHEMES[scheme])) for *line, scheme in changes.scores]
    page = render(
        "soilbook.maps.report",
        "changes.html",
        connection,
        changes=changes,
        scores=scores,
        pictures=pictures,
        most=MOST_LISTED,
    )
    outputs.path("changes.html").write_text(page, encoding="utf-8")


def _difference(sheet: FinishedMap, outputs: OutputFolder) -> str | None:
    """Of the best method, as a data URI. None if there was no such map on the same grid, or nothing differs."""
    import numpy as np
    from rasterio.errors import RasterioError

    from soilbook.maps.figures.palette import Palette
    from soilbook.maps.figures.surfaces import Painter
    from soilbook.maps.rasters.geotiffs import lies_on, read_previews

    fit, plan, setting = sheet.outcome.best(), sheet.plan, sheet.setting
    name, grid = plan.raster(fit.method), plan.grid
    try:
        if name not in sheet.outcome.files or not lies_on(outputs.folder / name, grid):
            return None
        difference = np.subtract(
            *(read_previews(path)["prediction"] for path in (outputs.current(name), outputs.folder / name))
        )
    except RasterioError:
        return None
    if not (largest := float(np.nanmax(np.abs(difference), initial=0))):
        return None
    largest = float(np.nanquantile(np.abs(difference), 0.997)) or largest  # one peak would wash out the rest
    name, subtitle = (
        f"changes/{plan.settings.stem()}.png",
        say("{method}: this run less the last", method=say(fit.title)),
    )
    caption = say("Change in {what}", what=plan.field.caption)
    Painter(plan, setting).surface(name, subtitle, difference, Palette("PuOr_r", -largest, largest), caption)
    return data_uri(outputs.path(name).read_bytes())
