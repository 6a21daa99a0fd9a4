"""A cold ingest of the notebook archive against `pandas.read_excel`, and of ten times the archive."""

import shutil
import tempfile
from pathlib import Path

from measure import SOURCES, copy_project, pandas_seconds, report, soilbook

with tempfile.TemporaryDirectory() as scratch:
    project = copy_project("notebooks", Path(scratch))
    peer = pandas_seconds()
    one = min(soilbook("run", project, "--until", "ingest", "--force") for _ in range(3))
    with (project / "soilbook.toml").open("a", encoding="utf-8") as file:
        for copy in range(9):
            for source in SOURCES:
                shutil.copytree(project / source, project / f"{source}{copy}")
                file.write(f'\n[[sources]]\npath = "{source}{copy}"\n')
    ten = soilbook("run", project, "--until", "ingest", "--force")
report("pandas.read_excel", peer, "s")
report("run --until ingest, with the database and error report", one.seconds, "s")
report("ingest / pandas", one.seconds / peer, "x", at_most=2)
report("time at ten times the size", ten.seconds / one.seconds, "x", at_most=11)
report("memory at ten times the size", ten.megabytes / one.megabytes, "x", at_most=11)
