"""Runs on the notebook archive with nothing changed, and after one K₂O cell is fixed, against a cold run."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import openpyxl
from measure import copy_project, report, run_soilbook


def seconds_after_a_fix(project: Path) -> float:
    """The best of three runs, each after a new value is typed into a cell that no map uses."""
    with closing(sqlite3.connect(project / "out/soil.sqlite")) as connection:
        query = "SELECT file, cell FROM provenance WHERE field = 'k2o_mg_100g' AND used"
        file, cell = connection.execute(query).fetchone()
    times = []
    for value in (11.1, 12.2, 13.3):
        book = openpyxl.load_workbook(project / file)
        book.active[cell] = value
        book.save(project / file)
        times.append(run_soilbook("run", project).seconds)
    return min(times)


def main(scratch: Path) -> None:
    project = copy_project("notebooks", scratch)
    run_soilbook("run", project)  # so that compiling does not flatter the ratios
    (project / "out").rename(project / ".first")
    cold_time = run_soilbook("run", project).seconds
    unchanged_time = min(run_soilbook("run", project).seconds for _ in range(3))

    modified_before = {path: path.stat().st_mtime_ns for path in (project / "out/maps").iterdir()}
    fixed_time = seconds_after_a_fix(project)
    remade_count = sum(path.stat().st_mtime_ns != modified for path, modified in modified_before.items())

    report("cold run", cold_time, "s")
    report("nothing changed / cold", unchanged_time / cold_time, "x", at_most=0.1)
    report("one K₂O cell fixed / cold", fixed_time / cold_time, "x", at_most=0.25)
    print(f"map files made anew: {remade_count} of {len(modified_before)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
