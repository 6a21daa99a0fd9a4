"""`soilbook review`: serves the review page, after a first run if the project has no database yet."""

from pathlib import Path

from soilbook.cli.runs import open_project, run_project
from soilbook.config.progress import Progress, progress_bars
from soilbook.config.stages import Stage
from soilbook.db.outputs.folder import DATABASE
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.sources import Sources
from soilbook.web.app import make_app
from soilbook.web.server import serve


def serve_review(path: Path, out: Path | None, *, port: int, open_browser: bool) -> None:
    project = open_project(path)
    folder = project.output_folder(out)
    if not (folder / DATABASE).exists():
        with progress_bars() as progress:
            run_project(path, out, Stage.harmonise, progress=progress)

    def run_again(progress: Progress) -> str:
        return str(run_project(path, out, progress=progress))

    app = make_app(Sources(project, typed_sheets), folder, run_again)
    serve(app, port, open_browser)
