"""Macedonia at 30 m against a tenth of the cells, 50,000 synthetic points, and the default neighbourhood."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import copy_project, report, soilbook

POINTS = 50_000


def run(project: Path, name: str, **changes: str) -> tuple:
    text = (project / "soilbook.toml").read_text("utf-8")
    text = text.replace("cell_size = 250", f"cell_size = {changes['size']}").replace(
        '["idw", "ok", "lr", "uk"]', changes["methods"]
    )
    (project / f"{name}.toml").write_text(text, "utf-8")
    return soilbook("run", project / f"{name}.toml", "--out", project / name, "--until", changes.get("until", "maps"))


def r2(folder: Path) -> pd.Series:
    return (
        pd.read_csv(folder / "validation/scores.csv")
        .query("scheme == 'kfold' and method != 'rnd'")
        .set_index("method")
        .r2
    )


with tempfile.TemporaryDirectory() as scratch:
    project = copy_project("macedonia", Path(scratch))
    for name, reach in (("near", "auto"), ("all", "all")):
        run(project, name, size="1000", methods=f'["ok", "uk"]\nneighbours = "{reach}"', until="model")
    report(
        "R² lost by the default neighbourhood", (r2(project / "all") - r2(project / "near")).max(), "", at_most=0.005
    )
    coarse, fine = (run(project, f"at{size:.0f}", size=str(size), methods='["uk"]') for size in (30 * 10**0.5, 30))
    report("Macedonia at 30 m, UK", fine.seconds, "s")
    report("  peak memory", fine.megabytes, "MB", at_most=2000)
    report("  time / a tenth of the cells", fine.seconds / coarse.seconds, "x", at_most=11)
    report("  memory / a tenth of the cells", fine.megabytes / coarse.megabytes, "x", at_most=1.3)

    random = np.random.default_rng(1)
    x, y = random.uniform(0, 200_000, (2, POINTS))
    humus = 5 + np.sin(x / 9000) + np.cos(y / 7000) + random.normal(0, 0.5, POINTS)
    table = pd.DataFrame({"profile": range(POINTS), "x": x + 450_000, "y": y + 4_500_000, "humus": humus})
    table.round(2).to_csv(Path(scratch, "many.csv"), index=False)
    config = (
        '[project]\ncrs = "EPSG:32634"\n[[sources]]\npath = "many.csv"\n[[maps]]\nproperty = "humus_pct"\n'
        'methods = ["ok"]'
    )
    Path(scratch, "soilbook.toml").write_text(config)
    many = soilbook("run", scratch)
    report("50,000 synthetic points, OK with every validation", many.seconds, "s")
    report("  peak memory", many.megabytes, "MB", at_most=2000)
