"""The routes of `soilbook open`: those of the review page, and those of the other four steps."""

from pathlib import Path
from typing import Literal

from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from soilbook.validate.sources import Sources
from soilbook.web.app import add_review_routes
from soilbook.web.review import review_page_values
from soilbook.web.runner import Runner
from soilbook.web.steps.files import FilesStep
from soilbook.web.steps.maps import MapStep
from soilbook.web.steps.place import PlaceStep
from soilbook.web.steps.project_file import editing_project, set_key
from soilbook.web.steps.runs import Runs, Tasks
from soilbook.web.steps.share import ShareStep
from soilbook.web.workspace import Workspace


class LanguageChoice(BaseModel):
    """The language of the pages, the findings and the reports."""

    language: Literal["en", "sr-Latn"]


def make_steps_app(sources: Sources, folder: Path, tasks: Tasks) -> FastAPI:
    """`folder` is the project's output folder."""
    workspace = Workspace(sources, folder)
    runner = Runner()
    runs = Runs(workspace, runner, tasks)
    files = FilesStep(workspace, runs)
    place = PlaceStep(workspace, runs)
    maps = MapStep(workspace, runs)
    share = ShareStep(workspace, runs)

    def check_page() -> HTMLResponse:
        if not workspace.database.exists():
            return runs.waiting_page("check")
        return workspace.render("review.html", frame=runs.frame("check"), **review_page_values(workspace))

    def set_language(choice: LanguageChoice) -> None:
        editing_project(workspace.project, lambda document: set_key(document["project"], "language", choice.language))

    app = FastAPI(openapi_url=None)
    add_review_routes(app, workspace, runner, run_again=runs.run_again)
    app.add_api_route("/runs/{kind}", runs.start, methods=["POST"])
    app.add_api_route("/language", set_language, methods=["POST"])

    app.add_api_route("/", files.page)
    app.add_api_route("/files", files.page)
    app.add_api_route("/files/column", files.name_column, methods=["POST"])
    app.add_api_route("/files/use", files.use_table, methods=["POST"])

    app.add_api_route("/place", place.page)
    app.add_api_route("/place/systems", place.system_list)
    app.add_api_route("/place/system", place.set_system, methods=["POST"])

    app.add_api_route("/check", check_page)

    app.add_api_route("/map", maps.page)
    app.add_api_route("/map", maps.make_maps, methods=["POST"])
    app.add_api_route("/map/layer", maps.layer)
    app.add_api_route("/map/picture", maps.picture)
    app.add_api_route("/map/point", maps.point_detail)

    app.add_api_route("/share", share.page)
    app.add_api_route("/share/folder", share.open_folder, methods=["POST"])
    app.add_api_route("/share/qgis", share.open_in_qgis, methods=["POST"])
    app.add_api_route("/export/{name:path}", share.exported_file)
    return app
