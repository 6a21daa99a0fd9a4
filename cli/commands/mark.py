"""`soilbook mark`: writes copies of the workbooks in which the cells of findings are coloured."""

from pathlib import Path

from soilbook.cli.runs import open_project
from soilbook.config.progress import progress_bars
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.marked import write_marked
from soilbook.validate.sources import Sources


def mark_workbooks(path: Path, out: Path | None) -> None:
    project = open_project(path)
    with progress_bars() as progress:
        folder, count = write_marked(Sources(project, typed_sheets), project.output_folder(out), progress)
    print(f"Wrote {count} marked copies to {folder}")
