"""Runs on the notebook archive with nothing changed, and after one K₂O cell is fixed, against a cold run."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import openpyxl
from measure import copy_project, report, soilbook

with tempfile.TemporaryDirectory() as scratch:
    project = copy_project("notebooks", Path(scratch))
    soilbook("run", project)  # so that compiling does not flatter the ratios
    (project / "out").rename(project / ".first")
    cold = soilbook("run", project).seconds
    same = min(soilbook("run", project).seconds for _ in range(3))
    with closing(sqlite3.connect(project / "out/soil.sqlite")) as connection:
        file, cell = connection.execute(
            "SELECT file, cell FROM provenance WHERE field = 'k2o_mg_100g' AND used"
        ).fetchone()
    maps = {path: path.stat().st_mtime_ns for path in (project / "out/maps").iterdir()}
    times = []
    for value in (11.1, 12.2, 13.3):
        book = openpyxl.load_workbook(project / file)
        book.active[cell] = value
        book.save(project / file)
        times.append(soilbook("run", project).seconds)
    remade = sum(path.stat().st_mtime_ns != stamp for path, stamp in maps.items())

report("cold run", cold, "s")
report("nothing changed / cold", same / cold, "x", at_most=0.1)
report("one K₂O cell fixed / cold", min(times) / cold, "x", at_most=0.25)
print(f"map files made anew: {remade} of {len(maps)}")
