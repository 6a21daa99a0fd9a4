"""`auto` on gstat's own folds of Macedonia, and against the recipe's UK in sheet-sized windows.

With the argument `on_the_country` or `in_windows`, only that part is run.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from measure import DATA, report

from soilbook.config.crs.frame import make_frame
from soilbook.config.polygons import project_boundary
from soilbook.config.project import MapSettings, Project
from soilbook.model.core.grid import Grid, make_grid
from soilbook.model.core.scale import Scale
from soilbook.model.core.scores import Score
from soilbook.model.core.threads import blas
from soilbook.model.covariates.at_points import TERRAIN_SCALES
from soilbook.model.covariates.stack import CovariateStack
from soilbook.model.methods.registry import METHODS
from soilbook.model.methods.tuning import TrainingPoints, TuningContext
from soilbook.model.validation.cross_validation import CrossValidator

PROJECT = Project(DATA / "macedonia")
GSTAT_METHODS = ("idw", "lr", "ok", "uk")  # columns of predictions in the reference table
REQUIRED_R2_GAIN = {"p2o5_mg_100g": 0.015, "humus_pct": 0.015, "ph_h2o": 0.01}  # over gstat's best method
PCA_SHARE = 0.8
# A window is as large as a sheet of the topographic map.
WINDOW_WIDTH_M = 18_500
WINDOW_HEIGHT_M = 21_000
MIN_POINTS_IN_WINDOW = 40


def out_of_fold_score(method_name: str, table: pd.DataFrame, grid: Grid) -> Score:
    """Everything is learned anew in each of the table's folds. Its values are on the modelling scale already."""
    method = METHODS[method_name]
    xy = table[["x", "y"]].to_numpy()
    dem, bands = PROJECT.rasters()
    stack = CovariateStack(grid, dem, bands, band_nodata=0, scales=[scale * grid.cell_size for scale in TERRAIN_SCALES])
    features, covariates = stack.survey(xy, PCA_SHARE)
    points = TrainingPoints(xy, table.observed.to_numpy(), drift=features(method.covariates, covariates))
    identity = Scale(kind="none", centre=0, spread=1, limits=(-np.inf, np.inf))
    context = TuningContext(settings=MapSettings(property="p"), scale=identity, grid=grid, seed=1, sites=xy)
    usable = np.flatnonzero(np.isfinite(points.drift).all(axis=1))
    validator = CrossValidator(name=method_name, method=method, context=context, points=points, usable=usable)
    return validator.refit_trial("refit_user", table.fold.to_numpy()[usable]).score()


def gstat_r2(table: pd.DataFrame, method_name: str) -> float:
    return 1 - np.mean((table[method_name] - table.observed) ** 2) / np.var(table.observed)


def on_the_country(tables_by_property: dict[str, pd.DataFrame], grid: Grid) -> None:
    for name, table in tables_by_property.items():
        best_gstat_r2 = max(gstat_r2(table, method_name) for method_name in GSTAT_METHODS)
        score = out_of_fold_score("auto", table, grid)
        print(
            f"{name}: {score.n} points, R² {score.r2:.3f} against {best_gstat_r2:.3f}; "
            f"{score.below:.1%} below the 90% interval, {score.above:.1%} above"
        )
        report("  auto less gstat's best", score.r2 - best_gstat_r2, "R²", at_least=REQUIRED_R2_GAIN[name])


def windows(table: pd.DataFrame, grid: Grid) -> Iterator[tuple[pd.DataFrame, Grid]]:
    """The points and the grid of each window that has enough points. The windows do not overlap."""
    western_edges = table.x // WINDOW_WIDTH_M * WINDOW_WIDTH_M
    southern_edges = table.y // WINDOW_HEIGHT_M * WINDOW_HEIGHT_M
    for (west, south), window_table in table.groupby([western_edges, southern_edges]):
        if len(window_table) >= MIN_POINTS_IN_WINDOW:
            window_grid = replace(
                grid,
                west=west,
                north=south + WINDOW_HEIGHT_M,
                width=int(WINDOW_WIDTH_M // grid.cell_size),
                height=int(WINDOW_HEIGHT_M // grid.cell_size),
            )
            yield window_table, window_grid


def in_windows(tables_by_property: dict[str, pd.DataFrame], grid: Grid) -> None:
    """The principal components are computed anew in each window."""
    for name, table in tables_by_property.items():
        auto_r2 = []
        uk_r2 = []
        for window_table, window_grid in windows(table, grid):
            auto_r2.append(out_of_fold_score("auto", window_table, window_grid).r2)
            uk_r2.append(out_of_fold_score("uk", window_table, window_grid).r2)
        gains = np.subtract(auto_r2, uk_r2)
        print(
            f"{name}: {len(gains)} windows, mean R² {np.mean(auto_r2):.3f} against UK's {np.mean(uk_r2):.3f}; "
            f"better in {(gains > 0).sum()}"
        )
        report("  auto less the recipe's UK", gains.mean(), "R²", at_least=1e-3)


def main(chosen_parts: list[str]) -> None:
    blas().limit(limits=1)
    frame = make_frame("EPSG:6204", "EPSG:3962")
    grid = make_grid(PROJECT.config.area, frame, boundary=project_boundary(PROJECT, frame), xy=np.empty((0, 2)))
    reference = pd.read_csv(PROJECT.folder / "reference/gstat_10fold.csv")
    tables_by_property = dict(list(reference.groupby("property", sort=False)))
    for part in (on_the_country, in_windows):
        if not chosen_parts or part.__name__ in chosen_parts:
            part(tables_by_property, grid)


if __name__ == "__main__":
    main(sys.argv[1:])
