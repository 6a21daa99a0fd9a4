"""`auto` on gstat's own folds of Macedonia, and against the recipe's UK in sheet-sized windows."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from measure import DATA, report

from soilbook.config.crs.frame import make_frame
from soilbook.config.polygons import project_boundary
from soilbook.config.project import MapSettings, Project
from soilbook.model.core.grid import Grid, make_grid
from soilbook.model.core.scale import Scale
from soilbook.model.core.threads import blas
from soilbook.model.covariates.at_points import SCALES
from soilbook.model.covariates.stack import CovariateStack
from soilbook.model.methods.registry import METHODS
from soilbook.model.methods.tuning import TrainingPoints, TuningContext
from soilbook.model.validation.cross_validation import CrossValidator

PROJECT = Project(DATA / "macedonia")
SHEET, LEAST_POINTS = np.array([18_500, 21_000]), 40
MARGINS = {"p2o5_mg_100g": 0.015, "humus_pct": 0.015, "ph_h2o": 0.01}


def out_of_fold(name: str, table: pd.DataFrame, grid: Grid) -> tuple:
    """Everything is learned anew in each of the table's folds."""
    xy, values = table[["x", "y"]].to_numpy(), table.observed.to_numpy()
    features, raw = CovariateStack(
        grid, *PROJECT.rasters(), 0, (), [scale * grid.cell_size for scale in SCALES]
    ).survey(xy, 0.8)
    points = TrainingPoints(xy, values, features(METHODS[name].covariates, raw))
    context = TuningContext(MapSettings(property="p"), Scale("none", 0, 1, (-np.inf, np.inf)), grid, 1, xy)
    usable = np.flatnonzero(np.isfinite(points.drift).all(axis=1))
    return (
        CrossValidator(name, METHODS[name], context, points, usable)
        .refitted("refit_user", table.fold.to_numpy()[usable])
        .score()
    )


def on_the_country(tables: dict, grid: Grid) -> None:
    for name, table in tables.items():
        theirs = max(
            1 - np.mean((table[method] - table.observed) ** 2) / np.var(table.observed)
            for method in ("idw", "lr", "ok", "uk")
        )
        score = out_of_fold("auto", table, grid)
        print(
            f"{name}: {score.n} points, R² {score.r2:.3f} against {theirs:.3f}; "
            f"{score.below:.1%} below the 90% interval, {score.above:.1%} above"
        )
        report("  auto less gstat's best", score.r2 - theirs, "R²", at_least=MARGINS[name])


def in_windows(tables: dict, grid: Grid) -> None:
    """The windows do not overlap, and each has its own components."""
    for name, table in tables.items():
        corners, pairs = (table[["x", "y"]] // SHEET * SHEET), []
        for (west, south), own in table.groupby([corners.x, corners.y]):
            if len(own) >= LEAST_POINTS:
                width, height = (SHEET // grid.cell_size).astype(int).tolist()
                sheet = replace(grid, west=west, north=south + SHEET[1], width=width, height=height)
                pairs.append([out_of_fold(method, own, sheet).r2 for method in ("auto", "uk")])
        ours, theirs = np.array(pairs).T
        print(
            f"{name}: {len(pairs)} windows, mean R² {ours.mean():.3f} against UK's {theirs.mean():.3f}; "
            f"better in {(ours > theirs).sum()}"
        )
        report("  auto less the recipe's UK", (ours - theirs).mean(), "R²", at_least=1e-3)


if __name__ == "__main__":
    blas().limit(limits=1)
    frame = make_frame("EPSG:6204", "EPSG:3962")
    country = make_grid(PROJECT.config.area, frame, project_boundary(PROJECT, frame), np.empty((0, 2)))
    by_property = dict(
        tuple(pd.read_csv(PROJECT.folder / "reference/gstat_10fold.csv").groupby("property", sort=False))
    )
    for part in (on_the_country, in_windows):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(by_property, country)
