"""Writes changes.html, with a map of the difference for each map that was made anew."""

import sqlite3

from soilbook.config.language import say
from soilbook.config.pages import data_uri, render
from soilbook.db.changes import Changes
from soilbook.db.outputs.folder import OutputFolder
from soilbook.db.quoted import QUOTED_SCHEMES
from soilbook.maps.report.finished_maps import FinishedMaps

MOST_LISTED = 500


def write_changes(
    connection: sqlite3.Connection, changes: Changes, maps: FinishedMaps, *, outputs: OutputFolder, synthetic: bool
) -> None:
    pictures = []
    for finished in maps.numeric:
        if not finished.is_remade:
            continue
        # This loads GDAL and Matplotlib, which a run that keeps its maps does without.
        from soilbook.maps.report.difference import draw_difference

        path = draw_difference(finished, outputs, synthetic)
        if path:
            pictures.append(data_uri(path.read_bytes()))
    page = render(
        "soilbook.maps.report",
        "changes.html",
        connection,
        changes=changes,
        scores=[(*columns, say(QUOTED_SCHEMES[scheme])) for *columns, scheme in changes.scores],
        pictures=pictures,
        most_listed=MOST_LISTED,
    )
    outputs.path("changes.html").write_text(page, encoding="utf-8")
