"""The command line, and the order of the stages. Stages are imported when they run, so that `--help` is instant."""

import gc
import os
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

if not __package__:  # run as `python pipeline.py`: this folder is the package, installed or not
    from importlib import util

    _spec = util.spec_from_file_location("soilbook", Path(__file__).with_name("__init__.py"))
    assert _spec is not None
    assert _spec.loader is not None
    sys.modules["soilbook"] = util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["soilbook"])

import typer

from soilbook import __version__
from soilbook.config.errors import SoilbookError
from soilbook.config.interrupts import stopping_with_a_sentence
from soilbook.config.language import use_language
from soilbook.config.progress import Progress, progress_bars, silent

if TYPE_CHECKING:
    from soilbook.cli.summary import Summary
    from soilbook.config.project import Project
    from soilbook.db.cache import Cache
    from soilbook.db.changes import Changes
    from soilbook.db.decisions import Decisions
    from soilbook.db.findings import Finding
    from soilbook.db.outputs.folder import OutputFolder
    from soilbook.db.records import Archive, Samples, Survey
    from soilbook.model.core.request import RunContext
    from soilbook.validate.sources import Sources


class Stage(StrEnum):
    ingest = "ingest"
    validate = "validate"
    harmonise = "harmonise"
    model = "model"
    maps = "maps"

    def reaches(self, other: "Stage") -> bool:
        return list(Stage).index(self) >= list(Stage).index(other)


def run_project(
    path: Path,
    out: Path | None = None,
    until: Stage = Stage.maps,
    *,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> "Summary":
    from soilbook.cli.summary import summarise
    from soilbook.config.project import Project
    from soilbook.db import history
    from soilbook.db.cache import Cache
    from soilbook.db.outputs.folder import DATABASE, open_outputs
    from soilbook.db.outputs.held_files import patiently
    from soilbook.ingest.inputs import check_output_folder, hash_inputs
    from soilbook.model.core.threads import use_cores
    from soilbook.validate.marked_folder import hash_touched_copies

    project = Project(path)
    folder = project.output_folder(out)
    check_output_folder(project, folder)
    use_cores(jobs)
    use_language(project.config.project.language)
    with open_outputs(folder) as outputs:
        cache, runs = Cache(outputs.private / "cache", fresh=force), history.earlier_runs(folder / DATABASE)
        hashes = hash_inputs(project, with_rasters=until.reaches(Stage.model))
        hashes |= hash_touched_copies(project, folder)
        key = cache.key("run", until, hashes, project.relative(folder))
        unchanged = not force and outputs.previous.get("key") == key and outputs.keep(outputs.previous["files"])
        remade, changes = (
            ([], None) if unchanged else _stages(project, outputs, cache, until, hashes, progress, scheduler)
        )
        history.record(outputs, runs, history.this_run(project, until, hashes))
        summary = summarise(outputs, until, remade, unchanged, changes)
        outputs.publish(keep_others=until != Stage.maps, key=key)
        summary.lines.extend(f"Still old {notice}" for notice in outputs.notices)
        with suppress(OSError):  # what is held does no harm, and a later run drops it
            patiently(cache.prune)
    return summary


def _read(
    project: "Project", cache: "Cache", until: Stage, progress: Progress
) -> "tuple[Archive, Survey, Decisions, list[Finding]]":
    """Ingest, validate and harmonise."""
    from soilbook.db.decisions import read_decisions
    from soilbook.db.records import Survey
    from soilbook.harmonise.survey import harmonise
    from soilbook.ingest.archive import read_project
    from soilbook.model.core.threads import cores
    from soilbook.validate.checks import check_archive, withhold
    from soilbook.validate.verdicts import link_verdicts, overrule

    decisions = read_decisions(project.decisions_file)
    archive = read_project(project, cache, cores(), progress, decisions)
    progress("Checking", 0, 1)
    findings = check_archive(archive, project.vocabulary) if until.reaches(Stage.validate) else archive.findings
    withhold(archive, overrule(findings, decisions, archive))
    progress("Matching profiles", 0, 1)
    survey = (
        harmonise(archive, project, link_verdicts(decisions, archive)) if until.reaches(Stage.harmonise) else Survey()
    )
    return archive, survey, decisions, findings + survey.findings


def _prepare_maps(
    project: "Project", survey: "Survey", outputs: "OutputFolder", draw: bool, progress: Progress, scheduler: str | None
) -> "tuple[RunContext, list[Samples]]":
    from soilbook.harmonise.samples import select_samples
    from soilbook.ingest.folds import read_folds
    from soilbook.maps.atlas import project_grid
    from soilbook.model.core.request import RunContext

    samples = [select_samples(survey, own, project.vocabulary, read_folds(project, own)) for own in project.config.maps]
    return RunContext(
        project, project_grid(project, survey), *project.rasters(), outputs, draw, progress, scheduler
    ), samples


def _stages(
    project: "Project",
    outputs: "OutputFolder",
    cache: "Cache",
    until: Stage,
    hashes: dict[str, str],
    progress: Progress,
    scheduler: str | None,
) -> tuple[list[str], "Changes | None"]:
    """Writes every output aside. Returns the names of the maps that were made anew, and what has changed."""
    from soilbook.db.changes import compare
    from soilbook.db.findings import Finding
    from soilbook.db.migrations import connect
    from soilbook.db.outputs.folder import DATABASE
    from soilbook.db.store import write_database
    from soilbook.maps.atlas import FinishedMaps, make_maps, no_crs
    from soilbook.maps.report.difference import write_changes
    from soilbook.maps.report.page import write_report
    from soilbook.maps.report.tables import score_lines, write_tables
    from soilbook.validate.error_report import write_error_report
    from soilbook.validate.verdicts import overrule, stale_decisions

    (archive, survey, decisions, findings), atlas = _read(project, cache, until, progress), FinishedMaps()
    if until.reaches(Stage.model) and project.config.maps and survey.frame is None:
        findings.append(no_crs(project, survey))
    elif until.reaches(Stage.model) and project.config.maps:
        atlas = make_maps(
            *_prepare_maps(project, survey, outputs, until == Stage.maps, progress, scheduler), hashes, cache
        )
        findings += atlas.findings(project.path.name)
        write_tables(atlas, outputs, cache, project.config.project.synthetic)
    if until.reaches(Stage.validate):
        findings += _edits_in_marked_copies(project, outputs.folder, archive)
    findings = [*overrule(findings, decisions, archive), *stale_decisions(decisions, archive, project.folder)]
    progress("Writing the database", 0, 2)
    database = outputs.path(DATABASE)
    write_database(database, project, archive, survey, sorted(findings, key=Finding.order), score_lines(atlas.sheets))
    progress("Writing the reports", 1, 2)
    with connect(database) as connection:
        if changes := compare(outputs.folder / DATABASE, database):
            write_changes(connection, changes, atlas.sheets, outputs)
        write_error_report(connection, outputs, project.folder)
        if until == Stage.maps:
            write_report(connection, atlas, outputs)
    return atlas.remade, changes


def _edits_in_marked_copies(project: "Project", folder: Path, archive: "Archive") -> "list[Finding]":
    from soilbook.validate.marked_folder import MARKED, touched_copies

    if not touched_copies(folder / MARKED):
        return []
    from soilbook.ingest.archive import typed_sheets
    from soilbook.validate.marked_edits import find_edits
    from soilbook.validate.sources import Sources

    return list(find_edits(Sources(project, typed_sheets), folder / MARKED, archive))


app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
ProjectArgument = Annotated[
    Path, typer.Argument(metavar="PROJECT", help="A project file, or a folder that holds soilbook.toml.")
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The output folder. By default, out/ beside the project file.")
]


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Typed legacy soil surveys in; a database, an error report and validated maps out."""
    if version:
        print(f"soilbook {__version__}")
        raise typer.Exit


@app.command()
def demo(folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path("soilbook-demo")) -> None:
    """Write a synthetic archive with scans and rasters, and run it."""
    from soilbook.demo.project import write_demo

    fresh = write_demo(folder)
    print(f"{'Wrote a' if fresh else 'Found the'} synthetic survey in {folder}")
    run(folder)


@app.command()
def run(
    project: ProjectArgument,
    out: OutOption = None,
    until: Annotated[Stage, typer.Option(help="The last stage to run.")] = Stage.maps,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 1 if errors are found.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Rebuild everything, changed or not.")] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many cores to use. By default, all.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Run again whenever an input is saved.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Predict the tiles on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Read the workbooks, and write the database, the error report and the maps."""

    def once(force: bool) -> "Summary":
        with progress_bars() as progress:
            summary = run_project(project, out, until, force=force, jobs=jobs, scheduler=scheduler, progress=progress)
        print(summary, flush=True)
        return summary

    if not watch:
        raise typer.Exit(1 if once(force).errors and strict else 0)
    from soilbook.cli.watch import saves

    for count, _ in enumerate(saves(project)):
        try:
            once(force and not count)
        except SoilbookError as error:
            print(error, file=sys.stderr)
        print("Waiting for a file to be saved (Ctrl+C stops).\n", flush=True)


def _sources(path: Path) -> "Sources":
    from soilbook.config.project import Project
    from soilbook.ingest.archive import typed_sheets
    from soilbook.validate.sources import Sources

    project = Project(path)
    use_language(project.config.project.language)
    return Sources(project, typed_sheets)


@app.command()
def review(
    project: ProjectArgument,
    out: OutOption = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="By default, any free port.")] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open the browser.")] = True,
) -> None:
    """Open the review page: each finding beside its scan, with corrections and a button that runs again."""
    from soilbook.db.outputs.folder import DATABASE
    from soilbook.web.app import make_app
    from soilbook.web.server import serve

    sources = _sources(project)
    folder = sources.project.output_folder(out)
    if not (folder / DATABASE).exists():
        with progress_bars() as progress:
            run_project(project, out, Stage.harmonise, progress=progress)
    serve(make_app(sources, folder, lambda progress: str(run_project(project, out, progress=progress))), port, browser)


@app.command()
def mark(project: ProjectArgument, out: OutOption = None) -> None:
    """Write copies of the workbooks, with the cells of errors and warnings coloured and commented."""
    from soilbook.validate.marked import write_marked

    sources = _sources(project)
    with progress_bars() as progress:
        folder, count = write_marked(sources, sources.project.output_folder(out), progress)
    print(f"Wrote {count} marked copies to {folder}")


@app.command()
def explore(project: ProjectArgument, out: OutOption = None) -> None:
    """Describe where the pits lie and how alike near values are, for each of [[maps]]."""
    from soilbook.db.cache import Cache
    from soilbook.db.outputs.folder import open_outputs
    from soilbook.ingest.inputs import check_output_folder
    from soilbook.maps.report.explore import write_exploration

    own = _sources(project).project
    if not own.config.maps:
        raise SoilbookError(f"{own.path} names no property to explore; add [[maps]] with a property.")
    check_output_folder(own, folder := own.output_folder(out))
    with progress_bars() as progress, open_outputs(folder) as main, open_outputs(folder / "explore") as outputs:
        survey = _read(own, Cache(main.private / "cache"), Stage.harmonise, progress)[1]
        lines = write_exploration(*_prepare_maps(own, survey, outputs, True, progress, None))
        outputs.publish(keep_others=False)
    print(*lines, f"Figures: {outputs.folder / 'explore.html'}", *outputs.notices, sep="\n")


@app.command()
def read(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    sheet: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Read only this sheet. Can be repeated.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="HEADER=NAME", help="Say what a column is. Can be repeated.")
    ] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="HEADER=UNIT", help="Say a column's unit. Can be repeated.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A text file's encoding, such as windows-1250.")
    ] = None,
) -> None:
    """Print one file's cleaned rows as CSV. Findings go to standard error."""
    from soilbook.cli.printout import print_rows
    from soilbook.config.lexicon import standard_vocabulary
    from soilbook.config.project import hints_from_options
    from soilbook.db.findings import Finding
    from soilbook.ingest.archive import read_file
    from soilbook.validate.checks import check_archive, withhold

    vocabulary = standard_vocabulary()
    archive = read_file(
        file, sheet or [], hints_from_options(column or [], unit or [], encoding, vocabulary), vocabulary
    )
    findings = sorted(check_archive(archive, vocabulary), key=Finding.order)
    if not archive.rows():
        raise SoilbookError(str(findings[0]))
    withhold(archive, findings)
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    print_rows(archive, vocabulary, sys.stdout)
    for finding in findings:
        print(f"{finding.severity} [{finding.code}] {finding}", file=sys.stderr)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Look at a folder, and write a commented soilbook.toml for it."""
    from soilbook.cli.proposal import propose

    with progress_bars() as progress:
        advice = propose(folder, progress)
    print("\n".join(advice))


@app.command()
def export(project: ProjectArgument, out: OutOption = None) -> None:
    """Write the database as GeoPackage, CSV and Excel, with tables for R's aqp."""
    from soilbook.config.project import Project
    from soilbook.db.export import export as write_exports

    print(f"Wrote {write_exports(Project(project).output_folder(out))}")


def _flush_printed_output() -> None:
    """Output that is sent to a file can meet a full disk too. Python would otherwise try again on its way out."""
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # the reader, such as `head`, has seen enough
            raise


def main() -> None:
    gc.set_threshold(2_000_000, 20, 50)  # a run makes a million small records and frees few
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        with stopping_with_a_sentence():
            try:
                app(prog_name="soilbook")
            finally:
                _flush_printed_output()
    except Exception as error:
        from soilbook.db.outputs.disk_errors import explain_disk_error

        explanation = explain_disk_error(error)
        if explanation is None:
            raise
        print(explanation, file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # spares collecting them all on the way out


if __name__ == "__main__":
    main()
