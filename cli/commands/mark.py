"""`soilbook mark`: writes copies of the workbooks in which the cells of findings are coloured."""

from pathlib import Path

from soilbook.cli.page_tasks import cached_sources
from soilbook.cli.runs import open_project
from soilbook.config.progress import progress_bars
from soilbook.validate.marked import write_marked


def mark_workbooks(path: Path, out: Path | None) -> None:
    project = open_project(path)
    output_folder = project.output_folder(out)
    with progress_bars() as progress:
        folder, count = write_marked(cached_sources(project, output_folder), output_folder, progress)
    print(f"Wrote {count} marked copies to {folder}")
