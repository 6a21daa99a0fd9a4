"""A cold run on the whole of North Macedonia: its time and memory, and what its figures and report take of that."""

import tempfile
import time
from pathlib import Path

from measure import copy_project, pandas_seconds, report, soilbook

from soilbook.cli.runs import run_project
from soilbook.maps.report import page as pages
from soilbook.model import fitting as making

spent = []


def time_calls(module: object, name: str) -> None:
    work = getattr(module, name)

    def timed(*arguments: object) -> object:
        start, result = time.perf_counter(), work(*arguments)
        spent.append(time.perf_counter() - start)
        return result

    setattr(module, name, timed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        project, peer = copy_project("macedonia", Path(scratch)), pandas_seconds()
        cost = soilbook("run", project)
        for module, name in ((making, "explore"), (making, "paint"), (pages, "write_report")):
            time_calls(module, name)
        run_project(project, force=True)
        size = (project / "out/report.html").stat().st_size
    report("country run", cost.seconds, "s", at_most=120)
    report("country run, peak memory", cost.megabytes, "MB", at_most=2000)
    report("country run / pandas opening the notebook archive", cost.seconds / peer, "x")
    report("figures and report / the same", sum(spent) / peer, "x", at_most=3)
    report("report.html", size / 1e6, "MB", at_most=15)
