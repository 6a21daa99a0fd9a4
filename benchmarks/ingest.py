"""A cold ingest of the notebook archive against `pandas.read_excel`, and of ten times the archive."""

import shutil
import tempfile
from pathlib import Path

from measure import Cost, copy_project, pandas_seconds, report, run_soilbook

SOURCE_FOLDERS = ("notebooks", "second-survey", "book")


def cold_ingest(project: Path) -> Cost:
    return run_soilbook("run", project, "--until", "ingest", "--force")


def add_copies_of_sources(project: Path, count: int) -> None:
    with (project / "soilbook.toml").open("a", encoding="utf-8") as file:
        for copy in range(count):
            for source in SOURCE_FOLDERS:
                shutil.copytree(project / source, project / f"{source}{copy}")
                file.write(f'\n[[sources]]\npath = "{source}{copy}"\n')


def main(scratch: Path) -> None:
    project = copy_project("notebooks", scratch)
    pandas_time = pandas_seconds()
    single = min(cold_ingest(project) for _ in range(3))
    add_copies_of_sources(project, 9)
    tenfold = cold_ingest(project)
    report("pandas.read_excel", pandas_time, "s")
    report("run --until ingest, with the database and error report", single.seconds, "s")
    report("ingest / pandas", single.seconds / pandas_time, "x", at_most=2)
    report("time at ten times the size", tenfold.seconds / single.seconds, "x", at_most=11)
    report("memory at ten times the size", tenfold.megabytes / single.megabytes, "x", at_most=11)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
