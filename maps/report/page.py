"""Writes report.html: one file that needs no other, and no network."""

import sqlite3
from typing import Any

from soilbook.config.language import later, say
from soilbook.config.pages import data_uri, render
from soilbook.db.outputs.folder import OutputFolder
from soilbook.maps.atlas import FinishedMap, FinishedMaps
from soilbook.maps.report import glance
from soilbook.maps.report.paragraph import methods_paragraph
from soilbook.maps.report.tables import MEASURES, extreme_lines, scale_sentence, scheme_scores
from soilbook.maps.report.viewer import leaflet, viewer_data
from soilbook.model.core.scores import HONEST, RECIPE

MOST_LISTED = 200
WITHOUT_COVARIATES = later("Where a raster has no data: left out of the methods that need it, and listed")


def write_report(connection: sqlite3.Connection, atlas: FinishedMaps, outputs: OutputFolder) -> None:
    settings = dict(connection.execute("SELECT key, value FROM setting"))
    page = render(
        "soilbook.maps.report",
        "report.html",
        connection,
        settings=settings,
        maps=[_section(sheet, settings) for sheet in atlas.sheets],
        class_maps=[
            (subject, outcome, [*map(data_uri, outcome.pictures.values())]) for subject, outcome in atlas.classes
        ],
        viewer=viewer_data(connection, atlas.sheets) if atlas.sheets else None,
        leaflet=leaflet() if atlas.sheets else None,
        counts=glance.survey_counts(connection),
        counts_by=glance.counts_by(connection),
        curves=glance.depth_curves(connection),
        textures=glance.textures(connection),
        links=connection.execute("SELECT method, count(*) FROM link GROUP BY 1 ORDER BY 2 DESC").fetchall(),
        measures=MEASURES,
        most_listed=MOST_LISTED,
    )
    outputs.path("report.html").write_text(page, encoding="utf-8")


def _section(sheet: FinishedMap, settings: dict[str, str]) -> dict[str, Any]:
    plan, outcome, observed = sheet.plan, sheet.outcome, sheet.plan.observed
    pictures, start = (
        {name: data_uri(data) for name, data in outcome.pictures.items()},
        plan.figure("").removesuffix(".png"),
    )
    lacking = [sample for point in outcome.without_covariates for sample in observed.samples[point]]
    return {
        "plan": plan,
        "outcome": outcome,
        "methods": [(fit, pictures[plan.picture(fit.method)]) for fit in outcome.fits],
        "figures": {
            name.removeprefix(start).removesuffix(".png"): uri
            for name, uri in pictures.items()
            if name.startswith(start)
        },
        "honest": {say(words): scores for scheme, words in HONEST.items() if (scores := scheme_scores(sheet, scheme))},
        "recipe": {say(words): scores for scheme, words in RECIPE.items() if (scores := scheme_scores(sheet, scheme))},
        "scale": scale_sentence(sheet),
        "extremes": list(extreme_lines(sheet)),
        "counts": observed.counts | ({WITHOUT_COVARIATES: len(lacking)} if outcome.components else {}),
        "listed": {say("Outside the area"): observed.outside, say("Where a raster has no data"): lacking},
        "paragraph": methods_paragraph(sheet, settings),
    }
