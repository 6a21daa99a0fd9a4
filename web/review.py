"""Answers the review page's requests about findings: it shows them, and saves what the user chooses to do."""

import sqlite3
from typing import Any, Literal

from fastapi import HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import BaseModel

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.progress import Progress
from soilbook.db.cache import digest
from soilbook.db.decisions import CellDecision, CellReference, LinkDecision
from soilbook.db.outputs.folder import published_files
from soilbook.ingest.formats.documents.reader import DOCUMENT_SUFFIXES
from soilbook.validate.error_report import meaning_of
from soilbook.validate.marked import write_marked
from soilbook.web import desktop
from soilbook.web.corrections import Corrections
from soilbook.web.excerpts import read_examples, read_excerpt, read_spot
from soilbook.web.listing import (
    FindingGroup,
    StoredFinding,
    filter_and_group,
    filter_options,
    load_finding,
    load_findings,
)
from soilbook.web.media_types import file_response, image_response
from soilbook.web.profile_pages import placing_form
from soilbook.web.profiles import profile_id_at
from soilbook.web.runner import Runner, Task
from soilbook.web.tally import count_left
from soilbook.web.workspace import LARGE_SQLITE_INTEGER, Workspace, outdated_page_error

BATCH_SIZE = 40  # findings of one group that are sent at a time
LINK_CODES = ("link_doubtful", "copies_differ")  # findings that ask whether two entries are one profile
SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".dbf", ".csv", ".tsv", ".txt")
OPENABLE_SUFFIXES = (*SPREADSHEET_SUFFIXES, *DOCUMENT_SUFFIXES)

GroupAction = Literal["accept", "keep"]  # each finding's suggestion, or each value as it was typed


class Choice(BaseModel):
    """What the user chose to do about one finding."""

    finding: int
    run: int  # findings are numbered anew by each run
    action: Literal["correct", "right", "same", "different", "open"]
    place: int = 0  # an index into the finding's places; 0 is where the finding itself is
    value: str = ""
    fingerprint: str | None = None  # of the finding as shown; runs count from 1 again in a new output folder


class GroupChoice(BaseModel):
    """What the user chose to do about the findings that stayed ticked in a group's preview."""

    findings: list[int]
    action: GroupAction
    fingerprint: str  # of the run that the preview was made from


class Review:
    """Answers the page's requests for one project. Each public method serves one route of `add_review_routes`."""

    def __init__(self, workspace: Workspace, corrections: Corrections, runner: Runner, run_again: Task) -> None:
        self._workspace = workspace
        self._corrections = corrections
        self._runner = runner
        self._run_again = run_again

    def page(self) -> HTMLResponse:
        return self._workspace.render("review.html", frame=None, **review_page_values(self._workspace))

    def finding_list(self, request: Request, group: str | None = None, start: int = 0) -> HTMLResponse:
        """The findings that pass the query's filters. With `group`, only that group's next batch, from `start`."""
        return self._workspace.render(
            "list.html",
            groups=self._groups(request, group),
            with_headings=group is None,
            start=start,
            end=start + BATCH_SIZE,
            decided=count_left(self._workspace).decided,
            field_title=self._workspace.project.vocabulary.title,
        )

    def finding_detail(self, finding_id: int, run: int) -> HTMLResponse:
        workspace = self._workspace
        with workspace.connect() as connection:
            finding, fingerprint = _finding_of_run(connection, finding_id, run)
            places = finding.places()
            examples = read_examples(connection, workspace, places[0], finding.related_places())
            excerpts = [examples] if examples else [read_excerpt(connection, workspace, place) for place in places]
            profile_id = profile_id_at(connection, places[0]) if finding.is_about_position else None
            placing = placing_form(connection, workspace, profile_id)
        return workspace.render(
            "finding.html",
            finding=finding,
            fingerprint=fingerprint,
            run=run,
            meaning=meaning_of(finding.code),
            excerpts=excerpts,
            placing=placing,
            is_link=finding.code in LINK_CODES,
            openable_suffixes=OPENABLE_SUFFIXES,
        )

    def decide(self, choice: Choice) -> None:
        """Saves the choice in the decisions file, or for "open" opens the source file."""
        sources = self._workspace.sources
        with self._workspace.connect() as connection:  # one connection, so that all is read from the same run
            finding, fingerprint = _finding_of_run(connection, choice.finding, choice.run)
            if choice.fingerprint not in (None, fingerprint):
                raise outdated_page_error()
            places = finding.places()
            if not 0 <= choice.place < len(places):
                raise HTTPException(404)
            if choice.action == "open":
                self._open_file(places[choice.place].file)
                return
            finding_spot = read_spot(connection, sources, places[0])
            chosen_spot = read_spot(connection, sources, places[choice.place])
        decision = _make_decision(choice, finding.code, finding_spot=finding_spot, chosen_spot=chosen_spot)
        self._corrections.save([decision])

    def group_preview(self, request: Request, group: str, action: GroupAction) -> HTMLResponse:
        """Lists what the action would do to each finding of the group that is not decided yet."""
        with self._workspace.connect() as connection:
            fingerprint = _run_fingerprint(connection)
        decided = count_left(self._workspace).decided
        findings = [
            finding
            for candidate in self._groups(request, group)
            for finding in candidate.findings
            if _allows(finding, action) and finding.finding_id not in decided
        ]
        return self._workspace.render("group.html", findings=findings, action=action, fingerprint=fingerprint)

    def decide_group(self, choice: GroupChoice) -> None:
        """Saves all the decisions or none."""
        sources = self._workspace.sources
        decisions = []
        with self._workspace.connect() as connection:
            if choice.fingerprint != _run_fingerprint(connection):
                raise outdated_page_error()
            for finding_id in choice.findings:
                finding = load_finding(connection, finding_id)
                if finding is None or not _allows(finding, choice.action):
                    raise _undecidable_error()
                spot = read_spot(connection, sources, finding.places()[0]).model_dump()
                if choice.action == "accept":
                    decisions.append(CellDecision(**spot, value=finding.suggestion))
                else:
                    decisions.append(CellDecision(**spot, right=finding.code))
        if decisions:
            self._corrections.save(decisions)

    def scan(self, scan_id: int) -> Response:
        rowid = min(abs(scan_id), LARGE_SQLITE_INTEGER)
        with self._workspace.connect() as connection:
            row = connection.execute("SELECT image FROM scan WHERE rowid = ?", (rowid,)).fetchone()
        if row is None:
            raise HTTPException(404)
        (file,) = row
        path = self._workspace.sources.path(file)
        if not path.is_file():
            raise HTTPException(404)
        return image_response(path, name=file)

    def output_file(self, name: str) -> FileResponse:
        """Only a file that a run has published is served."""
        folder = self._workspace.output_folder
        if name not in published_files(folder) or not (folder / name).is_file():
            raise HTTPException(404)
        return file_response(folder / name)

    def start(self, task: Literal["run", "mark"]) -> None:
        self._runner.start(self._run_again if task == "run" else self._write_marked_copies)

    def progress(self) -> dict[str, Any]:
        return self._runner.state

    def _groups(self, request: Request, key: str | None) -> list[FindingGroup]:
        findings = self._workspace.from_database(load_findings).findings
        groups = filter_and_group(findings, dict(request.query_params))
        return [group for group in groups if key in (None, group.key)]

    def _write_marked_copies(self, progress: Progress) -> str:
        workspace = self._workspace
        notices: list[str] = []
        folder, count = write_marked(
            workspace.sources, workspace.output_folder, progress=progress, notify=notices.append
        )
        return "\n".join([say("Marked copies: {count}, in {folder}", count=count, folder=folder), *notices])

    def _open_file(self, file: str) -> None:
        if not file.lower().endswith(OPENABLE_SUFFIXES):  # the system would run a program of another kind
            raise HTTPException(404)
        desktop.open_in_program(self._workspace.sources.path(file).resolve())


def review_page_values(workspace: Workspace) -> dict[str, Any]:
    """What review.html needs, whether it stands alone or is a step of `soilbook open`."""
    run_id, findings = workspace.from_database(load_findings)
    return {
        "run": run_id,
        "filter_options": filter_options(findings),
        "files": published_files(workspace.output_folder),
    }


def _allows(finding: StoredFinding, action: GroupAction) -> bool:
    return finding.can_be_accepted if action == "accept" else finding.can_be_kept


def _run_fingerprint(connection: sqlite3.Connection) -> str:
    return digest(connection.execute("SELECT run_id, stage, inputs FROM run ORDER BY run_id DESC").fetchone())


def _finding_of_run(connection: sqlite3.Connection, finding_id: int, run_id: int) -> tuple[StoredFinding, str]:
    """The finding and its fingerprint, a hash of it and of the run's inputs. Refuses any run but the last."""
    last_run_id, inputs = connection.execute("SELECT run_id, inputs FROM run ORDER BY run_id DESC").fetchone()
    finding = load_finding(connection, finding_id)
    if finding is None or run_id != last_run_id:
        raise outdated_page_error()
    return finding, digest(finding, inputs)


def _undecidable_error() -> SoilbookError:
    return SoilbookError(say("That cannot be decided for this finding."))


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
        raise _undecidable_error() from error
