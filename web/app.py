"""The review page's routes. None can change the project file, or reach a file that the project does not name."""

from pathlib import Path

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import FileResponse, PlainTextResponse
from xstatic.pkg.leaflet import BASE_DIR as LEAFLET_FOLDER

from soilbook.config.errors import SoilbookError
from soilbook.config.pages import compile_templates
from soilbook.db.cache import code_digest
from soilbook.validate.sources import Sources
from soilbook.web import geography
from soilbook.web.corrections import Corrections
from soilbook.web.media_types import file_response
from soilbook.web.printed_pages import PrintedPages
from soilbook.web.profile_pages import ProfilePages
from soilbook.web.review import Review
from soilbook.web.runner import Runner, Task
from soilbook.web.workspace import Workspace

STATIC_FILES = {path.name: path for path in (Path(__file__).parent / "static").iterdir()} | {
    "leaflet.js": Path(LEAFLET_FOLDER, "leaflet-src.esm.js"),
    "leaflet.css": Path(LEAFLET_FOLDER, "leaflet.css"),
}


def make_app(sources: Sources, folder: Path, run: Task) -> FastAPI:
    """`folder` is the project's output folder, and `run` is what the button "Run again" starts."""
    app = FastAPI(openapi_url=None)
    review = add_review_routes(app, Workspace(sources, folder), Runner(), run_again=run)
    app.add_api_route("/", review.page)
    return app


def add_review_routes(app: FastAPI, workspace: Workspace, runner: Runner, *, run_again: Task) -> Review:
    """Adds all routes but that of the page itself. `soilbook open` has them too."""
    corrections = Corrections(workspace)
    review = Review(workspace, corrections, runner, run_again)
    profiles = ProfilePages(workspace, corrections)

    app.add_api_route("/findings", review.finding_list)
    app.add_api_route("/findings/{finding_id}", review.finding_detail)
    app.add_api_route("/decide", review.decide, methods=["POST"])
    app.add_api_route("/group", review.group_preview)
    app.add_api_route("/group", review.decide_group, methods=["POST"])

    app.add_api_route("/profiles", profiles.profile_list)
    app.add_api_route("/profiles/{profile_id}", profiles.profile_detail)
    app.add_api_route("/positions", profiles.profile_positions)
    app.add_api_route("/positions", profiles.place_profile, methods=["POST"])

    app.add_api_route("/cells", corrections.edit_cell, methods=["POST"])
    app.add_api_route("/decisions", corrections.decision_list)
    app.add_api_route("/undo", corrections.remove, methods=["POST"])
    app.add_api_route("/undo-last", corrections.undo_last, methods=["POST"])
    app.add_api_route("/tally", corrections.tally)

    app.add_api_route("/start/{task}", review.start, methods=["POST"])
    app.add_api_route("/stop", runner.stop, methods=["POST"])
    app.add_api_route("/progress", review.progress)

    app.add_api_route("/scans/{scan_id}", review.scan)
    app.add_api_route("/printed/{row_id}/{column_id}", PrintedPages(workspace).marked_page)
    app.add_api_route("/out/{name:path}", review.output_file)
    app.add_api_route("/outlines", geography.outlines)
    app.add_api_route("/static/{name}", _static_file, methods=["GET", "HEAD"])
    app.add_exception_handler(SoilbookError, _error_as_text)
    _prepare_first_finding(workspace)
    return review


def _prepare_first_finding(workspace: Workspace) -> None:
    """Does at the start all that the first finding would otherwise wait for."""
    compile_templates("soilbook.web", "finding.html", "evidence.html", "sketch.html")
    if workspace.sources.cache.folder:
        code_digest()  # a part of every key in the cache
        workspace.read_ahead()


def _static_file(name: str) -> FileResponse:
    if name not in STATIC_FILES:
        raise HTTPException(404)
    return file_response(STATIC_FILES[name])


def _error_as_text(request: Request, error: Exception) -> PlainTextResponse:
    """The page shows this text in its status bar."""
    return PlainTextResponse(str(error), status_code=409)
