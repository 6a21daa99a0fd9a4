"""`soilbook run`: runs a project once, or again whenever one of its inputs is saved."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

from soilbook.cli.runs import run_project
from soilbook.cli.summary import Summary
from soilbook.cli.watch import each_save
from soilbook.config.errors import SoilbookError
from soilbook.config.progress import progress_bars
from soilbook.config.stages import Stage


@dataclass(frozen=True)
class RunOptions:
    """The options of `soilbook run` that every run under `--watch` gets too."""

    out: Path | None = None
    until: Stage = Stage.maps
    force: bool = False
    jobs: int | None = None
    scheduler: str | None = None


def run_once(project: Path, options: RunOptions) -> Summary:
    with progress_bars() as progress:
        summary = run_project(
            project,
            out=options.out,
            until=options.until,
            force=options.force,
            jobs=options.jobs,
            scheduler=options.scheduler,
            progress=progress,
        )
    print(summary, flush=True)
    return summary


def run_on_every_save(project: Path, options: RunOptions) -> None:
    for _ in each_save(project):
        try:
            run_once(project, options)
        except SoilbookError as error:
            print(error, file=sys.stderr)
        options = replace(options, force=False)  # `--force` holds for the first run only
        print("Waiting for a file to be saved (Ctrl+C stops).\n", flush=True)
