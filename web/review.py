"""Answers the review page's requests: it shows findings, saves decisions and starts runs."""

import sqlite3
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from fastapi import HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import BaseModel

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.pages import render
from soilbook.config.progress import Progress
from soilbook.db.cache import digest
from soilbook.db.decisions import (
    CellDecision,
    CellReference,
    LinkDecision,
    add_decision,
    can_be_right,
    read_decisions,
    remove_decision,
)
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE, published_files
from soilbook.validate.error_report import meaning_of
from soilbook.validate.marked import write_marked
from soilbook.validate.sources import Sources
from soilbook.web import desktop
from soilbook.web.excerpts import read_excerpt, read_spot
from soilbook.web.listing import StoredFinding, filter_and_group, filter_options, load_finding, load_findings
from soilbook.web.media_types import file_response, image_response
from soilbook.web.runner import Runner, Task

BATCH_SIZE = 40  # findings of one group that are sent at a time
LINK_CODES = ("link_doubtful", "copies_differ")  # findings that ask whether two entries are one profile
SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt")
LARGE_SQLITE_INTEGER = 1 << 62


class Choice(BaseModel):
    """What the user chose to do about one finding."""

    finding: int
    run: int  # findings are numbered anew by each run
    action: Literal["correct", "right", "same", "different", "open"]
    place: int = 0  # an index into the finding's places; 0 is where the finding itself is
    value: str = ""
    fingerprint: str | None = None  # of the finding as shown; runs count from 1 again in a new output folder


class Undo(BaseModel):
    """A request to remove one decision."""

    kind: Literal["cell", "link"]
    index: int
    text: str  # the decision as it was shown


class RunFindings(NamedTuple):
    """All findings in the database, and the run that made them."""

    run_id: int
    findings: list[StoredFinding]


class Review:
    """Answers the page's requests for one project. Each public method serves one route of `make_app`.

    The database is opened anew for each request, since a run must be able to replace it.
    """

    def __init__(self, sources: Sources, output_folder: Path, run_again: Task) -> None:
        self._sources = sources
        self._output_folder = output_folder
        self._run_again = run_again
        self._database = output_folder / DATABASE
        self._decisions_file = sources.project.decisions_file
        self._runner = Runner()
        self._load_findings_cached = lru_cache(maxsize=1)(self._load_findings)

    def page(self) -> HTMLResponse:
        run_id, findings = self._current_findings()
        return self._render(
            "review.html",
            run=run_id,
            filter_options=filter_options(findings),
            files=published_files(self._output_folder),
        )

    def finding_list(self, request: Request, group: str | None = None, start: int = 0) -> HTMLResponse:
        """The findings that pass the query's filters. With `group`, only that group's next batch, from `start`."""
        groups = filter_and_group(self._current_findings().findings, dict(request.query_params))
        if group is not None:
            groups = [candidate for candidate in groups if candidate.key == group]
        return self._render(
            "list.html",
            groups=groups,
            with_headings=group is None,
            start=start,
            end=start + BATCH_SIZE,
            decided_cells={(spot.file, spot.cell) for spot in read_decisions(self._decisions_file).spots()},
            field_title=self._sources.project.vocabulary.title,
        )

    def finding_detail(self, finding_id: int, run: int) -> HTMLResponse:
        with connect(self._database) as connection:
            finding, fingerprint = _finding_of_run(connection, finding_id, run)
            excerpts = [read_excerpt(connection, self._sources, place) for place in finding.places()]
        return self._render(
            "finding.html",
            finding=finding,
            fingerprint=fingerprint,
            run=run,
            meaning=meaning_of(finding.code),
            excerpts=excerpts,
            can_be_right=can_be_right(finding.code) and finding.code != "link_doubtful",
            is_link=finding.code in LINK_CODES,
        )

    def decide(self, choice: Choice) -> None:
        """Saves the choice in the decisions file, or for "open" opens the workbook."""
        with connect(self._database) as connection:  # one connection, so that all is read from the same run
            finding, fingerprint = _finding_of_run(connection, choice.finding, choice.run)
            if choice.fingerprint not in (None, fingerprint):
                raise _outdated_page_error()
            places = finding.places()
            if not 0 <= choice.place < len(places):
                raise HTTPException(404)
            if choice.action == "open":
                self._open_workbook(places[choice.place].file)
                return
            finding_spot = read_spot(connection, self._sources, places[0])
            chosen_spot = read_spot(connection, self._sources, places[choice.place])
        decision = _make_decision(choice, finding.code, finding_spot=finding_spot, chosen_spot=chosen_spot)
        add_decision(self._decisions_file, decision)

    def decision_list(self) -> HTMLResponse:
        decisions = read_decisions(self._decisions_file)
        return self._render("decisions.html", decisions=decisions, file=self._decisions_file.name)

    def undo(self, undo: Undo) -> None:
        remove_decision(self._decisions_file, undo.kind, undo.index, shown=undo.text)

    def scan(self, scan_id: int) -> Response:
        rowid = min(abs(scan_id), LARGE_SQLITE_INTEGER)  # SQLite raises an error beyond 64 bits
        with connect(self._database) as connection:
            row = connection.execute("SELECT image FROM scan WHERE rowid = ?", (rowid,)).fetchone()
        if row is None:
            raise HTTPException(404)
        (file,) = row
        path = self._sources.path(file)
        if not path.is_file():
            raise HTTPException(404)
        return image_response(path, name=file)

    def output_file(self, name: str) -> FileResponse:
        """Only a file that a run has published is served."""
        path = self._output_folder / name
        if name not in published_files(self._output_folder) or not path.is_file():
            raise HTTPException(404)
        return file_response(path)

    def start(self, task: Literal["run", "mark"]) -> None:
        self._runner.start(self._run_again if task == "run" else self._write_marked_copies)

    def progress(self) -> dict[str, Any]:
        return self._runner.state

    def _write_marked_copies(self, progress: Progress) -> str:
        notices: list[str] = []
        folder, count = write_marked(self._sources, self._output_folder, progress=progress, notify=notices.append)
        return "\n".join([say("Marked copies: {count}, in {folder}", count=count, folder=folder), *notices])

    def _open_workbook(self, file: str) -> None:
        if not file.lower().endswith(SPREADSHEET_SUFFIXES):  # the system would run a program of another kind
            raise HTTPException(404)
        desktop.open_in_program(self._sources.path(file).resolve())

    def _current_findings(self) -> RunFindings:
        """They are read again only when the database file has changed."""
        file_stamp = None
        if self._database.exists():
            status = self._database.stat()
            file_stamp = (status.st_mtime_ns, status.st_size, status.st_ino)
        return self._load_findings_cached(file_stamp)

    def _load_findings(self, file_stamp: object) -> RunFindings:
        """`file_stamp` is only the cache's key."""
        with connect(self._database) as connection:
            (run_id,) = connection.execute("SELECT max(run_id) FROM run").fetchone()
            return RunFindings(run_id, load_findings(connection))

    def _render(self, template: str, **values: Any) -> HTMLResponse:
        with connect(self._database) as connection:
            return HTMLResponse(render("soilbook.web", template, connection, **values))


def _finding_of_run(connection: sqlite3.Connection, finding_id: int, run_id: int) -> tuple[StoredFinding, str]:
    """The finding and its fingerprint, a hash of it and of the run's inputs. Refuses any run but the last."""
    last_run_id, inputs = connection.execute("SELECT run_id, inputs FROM run ORDER BY run_id DESC").fetchone()
    finding = load_finding(connection, finding_id)
    if finding is None or run_id != last_run_id:
        raise _outdated_page_error()
    return finding, digest(finding, inputs)


def _outdated_page_error() -> SoilbookError:
    return SoilbookError(say("There has been another run since this page was loaded. Load it again."))


def _make_decision(
    choice: Choice, code: str, *, finding_spot: CellReference, chosen_spot: CellReference
) -> CellDecision | LinkDecision:
    """`chosen_spot` is the place whose button was pressed: the finding's, or one that it is compared with."""
    try:
        if choice.action == "correct":
            return CellDecision(**chosen_spot.model_dump(), value=choice.value.strip())
        if choice.action == "right":
            return CellDecision(**finding_spot.model_dump(), right=code)
        return LinkDecision(same=choice.action == "same", one=finding_spot, other=chosen_spot)
    except ValueError as error:
        raise SoilbookError(say("That cannot be decided for this finding.")) from error
