"""The review page's routes. They are private to the page, and no request names a path on the disk."""

from pathlib import Path

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import FileResponse, PlainTextResponse

from soilbook.config.errors import SoilbookError
from soilbook.validate.sources import Sources
from soilbook.web.media_types import file_response
from soilbook.web.review import Review
from soilbook.web.runner import Task

STATIC_FOLDER = Path(__file__).parent / "static"


def make_app(sources: Sources, folder: Path, run: Task) -> FastAPI:
    """`folder` is the project's output folder, and `run` is what the button "Run again" starts."""
    review = Review(sources, folder, run)
    app = FastAPI(openapi_url=None)
    app.add_api_route("/", review.page)
    app.add_api_route("/findings", review.finding_list)
    app.add_api_route("/findings/{finding_id}", review.finding_detail)
    app.add_api_route("/decisions", review.decision_list)
    app.add_api_route("/scans/{scan_id}", review.scan)
    app.add_api_route("/out/{name:path}", review.output_file)
    app.add_api_route("/static/{name}", _static_file, methods=["GET", "HEAD"])
    app.add_api_route("/progress", review.progress)
    app.add_api_route("/decide", review.decide, methods=["POST"])
    app.add_api_route("/undo", review.undo, methods=["POST"])
    app.add_api_route("/start/{task}", review.start, methods=["POST"])
    app.add_exception_handler(SoilbookError, _error_as_text)
    return app


def _static_file(name: str) -> FileResponse:
    if name not in {path.name for path in STATIC_FOLDER.iterdir()}:
        raise HTTPException(404)
    return file_response(STATIC_FOLDER / name)


def _error_as_text(request: Request, error: Exception) -> PlainTextResponse:
    """The page shows this text in its status bar."""
    return PlainTextResponse(str(error), status_code=409)
