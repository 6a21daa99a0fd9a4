"""Writes report.html: one file that needs no other."""

import base64
import sqlite3
from typing import Any

from soilbook.db.outputs import Outputs
from soilbook.db.pages import render
from soilbook.maps.atlas import Sheet
from soilbook.maps.tables import MEASURES, extreme_lines, scheme_scores
from soilbook.model.validation import SCHEMES

GROUPS = {"All": "1", "With MP": "t.has_mp", "With C": "t.has_c", "With both": "t.has_mp AND t.has_c"}
MOST_LISTED = 200


def survey_counts(connection: sqlite3.Connection) -> dict[str, list[int]]:
    """For each group: profiles, horizons, georeferenced profiles and georeferenced horizons."""
    return {
        group: [
            connection.execute(
                f"SELECT count(*) FROM {table} t JOIN profile p USING (profile_id) WHERE {condition} AND {placed}"
            ).fetchone()[0]
            for placed in ("1", "p.x IS NOT NULL")
            for table in ("profile", "horizon")
        ]
        for group, condition in GROUPS.items()
    }


def write_report(connection: sqlite3.Connection, sheets: list[Sheet], outputs: Outputs) -> None:
    page = render(
        "soilbook.maps",
        "report.html",
        connection,
        counts=survey_counts(connection),
        links=connection.execute("SELECT method, count(*) FROM link GROUP BY 1 ORDER BY 2 DESC").fetchall(),
        settings=dict(connection.execute("SELECT key, value FROM setting")),
        maps=[_section(sheet, outputs) for sheet in sheets],
        measures=MEASURES,
        most_listed=MOST_LISTED,
    )
    outputs.path("report.html").write_text(page, encoding="utf-8")


def _section(sheet: Sheet, outputs: Outputs) -> dict[str, Any]:
    plan, outcome, observed = sheet.plan, sheet.outcome, sheet.plan.observed

    def embedded(name: str) -> str | None:
        return (
            "data:image/png;base64," + base64.b64encode(outputs.current(name).read_bytes()).decode()
            if name in outcome.files
            else None
        )

    r2 = {method: score.r2 or 0 for method, score in scheme_scores(sheet, "kfold").items()}
    best = max(outcome.fits, key=lambda fit: r2[fit.method])
    lacking = [sample for point in outcome.without_covariates for sample in observed.samples[point]]
    return {
        "title": plan.title,
        "log": observed.scale.log,
        "points": len(observed.xy),
        "best": best,
        "best_r2": r2[best.method],
        "methods": [(fit, embedded(plan.picture(fit.method)), plan.raster(fit.method)) for fit in outcome.fits],
        "figures": {
            name: image for name in ("bubbles", "histograms", "variograms") if (image := embedded(plan.figure(name)))
        },
        "tables": {words: scheme_scores(sheet, scheme) for scheme, words in SCHEMES.items()},
        "extremes": list(extreme_lines(sheet)),
        "counts": observed.counts
        | (
            {"Where a raster has no data: left out of LR and UK, and listed": len(lacking)}
            if outcome.components
            else {}
        ),
        "listed": {"Outside the area": observed.outside, "Where a raster has no data": lacking},
        "components": outcome.components,
        "notes": outcome.notes,
    }
