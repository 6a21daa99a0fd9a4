"""`soilbook review`: serves the review page, after a first run if the project has no database yet."""

from contextlib import closing
from functools import partial
from pathlib import Path

from soilbook.cli.page_tasks import cached_sources, run_with_summary
from soilbook.cli.runs import open_project, run_project
from soilbook.config.progress import progress_bars
from soilbook.config.stages import Stage
from soilbook.db.outputs.folder import DATABASE
from soilbook.web.app import make_app
from soilbook.web.server import serve
from soilbook.web.worker import Worker


def serve_review(path: Path, out: Path | None, *, port: int, open_browser: bool) -> None:
    project = open_project(path)
    folder = project.output_folder(out)
    if not (folder / DATABASE).exists():
        with progress_bars() as progress:
            run_project(path, out, Stage.harmonise, progress=progress)

    with closing(Worker()) as worker:
        run_again = partial(worker.run, partial(run_with_summary, path, out, Stage.maps))
        serve(make_app(cached_sources(project, folder), folder, run_again), port, open_browser)
