"""The review page's routes. They are private to the page, and no request names a path on the disk."""

import io
import sqlite3
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse
from PIL import Image
from pydantic import BaseModel

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.pages import render
from soilbook.config.progress import Progress
from soilbook.db import decisions
from soilbook.db.cache import digest
from soilbook.db.findings import catalogue
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE, published_files
from soilbook.validate.marked import write_marked
from soilbook.validate.sources import Sources
from soilbook.web import detail, listing, server
from soilbook.web.media_types import file_response
from soilbook.web.runner import Runner

STATIC = Path(__file__).parent / "static"
PAGE = 40  # findings of one group that are sent at a time
LINK_CODES = ("link_doubtful", "copies_differ")
SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt")
SHOWN_BY_BROWSERS = (".jpg", ".jpeg", ".png", ".gif", ".webp", ".bmp")


class Choice(BaseModel):
    """What the user chose to do about one finding."""

    finding: int
    run: int  # findings are numbered anew by each run
    action: Literal["correct", "right", "same", "different", "open"]
    place: int = 0  # 0 is the finding's own, and further ones are its candidates
    value: str = ""
    fingerprint: str | None = None  # of the finding as shown; runs count from 1 again in a new output folder


class Undo(BaseModel):
    """A request to remove one decision."""

    kind: Literal["cell", "link"]
    index: int
    text: str  # the decision as it was shown


class Review:
    """Answers the page's requests for one project."""

    def __init__(self, sources: Sources, folder: Path, run: Callable[[Progress], str]) -> None:
        self.sources, self.folder, self.run, self.runner = sources, folder, run, Runner()
        self.database, self.file = folder / DATABASE, sources.project.decisions_file
        self._findings = lru_cache(maxsize=1)(self._load)

    def _load(self, stamp: object) -> tuple[int, list[dict[str, Any]]]:
        with connect(self.database) as connection:
            return connection.execute("SELECT max(run_id) FROM run").fetchone()[0], listing.load_findings(connection)

    def findings(self) -> tuple[int, list[dict[str, Any]]]:
        """The run's number too. The database is never held open, since a run must be able to replace it."""
        if not self.database.exists():
            return self._findings(None)
        status = self.database.stat()
        return self._findings((status.st_mtime_ns, status.st_size, status.st_ino))

    def html(self, template: str, **values: Any) -> HTMLResponse:
        with connect(self.database) as connection:
            return HTMLResponse(render("soilbook.web", template, connection, **values))

    def page(self) -> HTMLResponse:
        run, findings = self.findings()
        return self.html("review.html", run=run, choices=listing.choices(findings), files=published_files(self.folder))

    def groups(self, request: Request, group: str | None = None, start: int = 0) -> HTMLResponse:
        groups = listing.select(self.findings()[1], dict(request.query_params))
        decided = {(spot.file, spot.cell) for spot in decisions.read_decisions(self.file).spots()}
        shown = [own for own in groups if group in (None, own.key)]
        values = {"start": start, "page": PAGE, "decided": decided, "whole": group is None}
        return self.html("list.html", groups=shown, title=self.sources.project.vocabulary.title, **values)

    def detail(self, number: int, run: int) -> HTMLResponse:
        with connect(self.database) as connection:
            finding = _finding(connection, number, run)
            excerpts = [detail.excerpt(connection, self.sources, place) for place in detail.places_of(finding)]
        return self.html(
            "finding.html",
            finding=finding,
            run=run,
            meaning=say(catalogue()[finding["code"]][1]).replace("`", ""),
            excerpts=excerpts,
            can_be_right=decisions.can_be_right(finding["code"]) and finding["code"] != "link_doubtful",
            is_link=finding["code"] in LINK_CODES,
        )

    def decide(self, choice: Choice) -> None:
        with connect(self.database) as connection:  # one connection, so that all is read from the same run
            finding = _finding(connection, choice.finding, choice.run, choice.fingerprint)
            places = detail.places_of(finding)
            if not 0 <= choice.place < len(places):
                raise HTTPException(404)
            place = places[choice.place]
            if choice.action == "open":
                if not place.file.lower().endswith(SPREADSHEETS):  # the system would run a program of another kind
                    raise HTTPException(404)
                return server.open_in_program(self.sources.path(place.file).resolve())
            own, other = (detail.spot(connection, self.sources, at) for at in (places[0], place))
        try:
            decision: decisions.CellDecision | decisions.LinkDecision
            if choice.action == "correct":
                decision = decisions.CellDecision(**other.model_dump(), value=choice.value.strip())
            elif choice.action == "right":
                decision = decisions.CellDecision(**own.model_dump(), right=finding["code"])
            else:
                decision = decisions.LinkDecision(same=choice.action == "same", one=own, other=other)
        except ValueError as error:
            raise SoilbookError(say("That cannot be decided for this finding.")) from error
        return decisions.add_decision(self.file, decision)

    def decisions(self) -> HTMLResponse:
        return self.html("decisions.html", decisions=decisions.read_decisions(self.file), file=self.file.name)

    def undo(self, undo: Undo) -> None:
        decisions.remove_decision(self.file, undo.kind, undo.index, shown=undo.text)

    def scan(self, number: int) -> Response:
        with connect(self.database) as connection:
            found = connection.execute(
                "SELECT image FROM scan WHERE rowid = ?", (min(abs(number), 1 << 62),)
            ).fetchone()
        if not found or not (path := self.sources.path(found[0])).is_file():
            raise HTTPException(404)
        if path.suffix.lower() in SHOWN_BY_BROWSERS:
            return file_response(path)
        try:
            with Image.open(path) as image:
                image.convert("RGB").save(stream := io.BytesIO(), "JPEG", quality=90)
        except OSError as error:
            raise SoilbookError(f"{found[0]} cannot be read as an image; save it again as JPEG.") from error
        return Response(stream.getvalue(), media_type="image/jpeg")

    def output(self, name: str) -> FileResponse:
        if name not in published_files(self.folder) or not (self.folder / name).is_file():
            raise HTTPException(404)
        return file_response(self.folder / name)

    def start(self, task: Literal["run", "mark"]) -> None:
        def mark(progress: Progress) -> str:
            notices: list[str] = []
            folder, count = write_marked(self.sources, self.folder, progress, notices.append)
            return "\n".join([say("Marked copies: {count}, in {folder}", count=count, folder=folder), *notices])

        self.runner.start(self.run if task == "run" else mark)


def _finding(connection: sqlite3.Connection, number: int, run: int, fingerprint: str | None = None) -> dict[str, Any]:
    """The finding that a page means, with its fingerprint. A page from another run is refused."""
    current, inputs = connection.execute("SELECT run_id, inputs FROM run ORDER BY run_id DESC").fetchone()
    finding = listing.load_finding(connection, number)
    if finding is not None and run == current:
        finding["fingerprint"] = digest(finding, inputs)
        if fingerprint in (None, finding["fingerprint"]):
            return finding
    raise SoilbookError(say("There has been another run since this page was loaded. Load it again."))


def _static(name: str) -> FileResponse:
    if name not in {path.name for path in STATIC.iterdir()}:
        raise HTTPException(404)
    return file_response(STATIC / name)


def make_app(sources: Sources, folder: Path, run: Callable[[Progress], str]) -> FastAPI:
    review, routes = Review(sources, folder, run), APIRouter()
    routes.get("/")(review.page)
    routes.get("/findings")(review.groups)
    routes.get("/findings/{number}")(review.detail)
    routes.get("/decisions")(review.decisions)
    routes.get("/scans/{number}")(review.scan)
    routes.get("/out/{name:path}")(review.output)
    routes.api_route("/static/{name}", methods=["GET", "HEAD"])(_static)
    routes.get("/progress")(lambda: review.runner.state)
    routes.post("/decide")(review.decide)
    routes.post("/undo")(review.undo)
    routes.post("/start/{task}")(review.start)
    app = FastAPI(openapi_url=None)
    app.include_router(routes)
    app.exception_handler(SoilbookError)(lambda request, error: PlainTextResponse(str(error), 409))
    return app
