"""Macedonia at 30 m against a tenth of the cells, 50,000 synthetic points, and the default neighbourhood."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Cost, copy_project, report, run_soilbook

SYNTHETIC_POINT_COUNT = 50_000
SYNTHETIC_PROJECT = """
[project]
crs = "EPSG:32634"

[[sources]]
path = "many.csv"

[[maps]]
property = "humus_pct"
methods = ["ok"]
"""


def run_variant(
    project: Path, name: str, *, cell_size: float, methods: str, neighbours: str | None = None, until: str = "maps"
) -> Cost:
    """Runs Macedonia with a changed project file, into the output folder `name`. `methods` is a list in TOML."""
    if neighbours:
        methods += f'\nneighbours = "{neighbours}"'
    text = (project / "soilbook.toml").read_text("utf-8")
    text = text.replace("cell_size = 250", f"cell_size = {cell_size}")
    text = text.replace('["idw", "ok", "lr", "uk"]', methods)
    project_file = project / f"{name}.toml"
    project_file.write_text(text, "utf-8")
    return run_soilbook("run", project_file, "--out", project / name, "--until", until)


def kfold_r2_by_method(output_folder: Path) -> pd.Series:
    scores = pd.read_csv(output_folder / "validation/scores.csv")
    return scores.query("scheme == 'kfold' and method != 'rnd'").set_index("method").r2


def compare_neighbourhoods(project: Path) -> None:
    r2 = {}
    for neighbours in ("auto", "all"):
        run_variant(project, neighbours, cell_size=1000, methods='["ok", "uk"]', neighbours=neighbours, until="model")
        r2[neighbours] = kfold_r2_by_method(project / neighbours)
    report("R² lost by the default neighbourhood", (r2["all"] - r2["auto"]).max(), "", at_most=0.005)


def compare_cell_sizes(project: Path) -> None:
    coarse = run_variant(project, "coarse", cell_size=30 * 10**0.5, methods='["uk"]')
    fine = run_variant(project, "fine", cell_size=30, methods='["uk"]')
    report("Macedonia at 30 m, UK", fine.seconds, "s")
    report("  peak memory", fine.megabytes, "MB", at_most=2000)
    report("  time / a tenth of the cells", fine.seconds / coarse.seconds, "x", at_most=11)
    report("  memory / a tenth of the cells", fine.megabytes / coarse.megabytes, "x", at_most=1.3)


def run_many_points(folder: Path) -> None:
    random = np.random.default_rng(1)
    x, y = random.uniform(0, 200_000, (2, SYNTHETIC_POINT_COUNT))
    humus = 5 + np.sin(x / 9000) + np.cos(y / 7000) + random.normal(0, 0.5, SYNTHETIC_POINT_COUNT)
    table = pd.DataFrame({"profile": range(len(x)), "x": x + 450_000, "y": y + 4_500_000, "humus": humus})
    table.round(2).to_csv(folder / "many.csv", index=False)
    (folder / "soilbook.toml").write_text(SYNTHETIC_PROJECT)
    cost = run_soilbook("run", folder)
    report("50,000 synthetic points, OK with every validation", cost.seconds, "s")
    report("  peak memory", cost.megabytes, "MB", at_most=2000)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        macedonia = copy_project("macedonia", Path(scratch))
        compare_neighbourhoods(macedonia)
        compare_cell_sizes(macedonia)
        run_many_points(Path(scratch))
