"""Declares the commands and their options. Each imports its module when it runs, so that `--help` is instant."""

import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from soilbook import __version__
from soilbook.config.interrupts import stopping_with_a_sentence
from soilbook.config.stages import Stage

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
ProjectArgument = Annotated[
    Path, typer.Argument(metavar="PROJECT", help="A project file, or a folder that holds soilbook.toml.")
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The output folder. By default, out/ beside the project file.")
]
PortOption = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="By default, any free port.")]
BrowserOption = Annotated[bool, typer.Option(help="Whether to open the browser.")]


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Typed legacy soil surveys in; a database, an error report and validated maps out."""
    if version:
        print(f"soilbook {__version__}")
        raise typer.Exit


@app.command("open")
def open_folder(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The survey's folder, or its project file.")],
    port: PortOption = 0,
    browser: BrowserOption = True,
) -> None:
    """Do the whole job in the browser: from a folder of tables to a finished map."""
    from soilbook.cli.commands.open import serve_steps

    serve_steps(folder, port=port, open_browser=browser)


@app.command()
def demo(folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path("soilbook-demo")) -> None:
    """Write a synthetic archive with scans and rasters, and run it."""
    from soilbook.cli.commands.demo import run_demo

    run_demo(folder)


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
    from soilbook.cli.commands.run import RunOptions, run_on_every_save, run_once

    options = RunOptions(out=out, until=until, force=force, jobs=jobs, scheduler=scheduler)
    if watch:
        run_on_every_save(project, options)
        return
    summary = run_once(project, options)
    if strict and summary.errors:
        raise typer.Exit(1)


@app.command()
def review(
    project: ProjectArgument,
    out: OutOption = None,
    port: PortOption = 0,
    browser: BrowserOption = True,
) -> None:
    """Open the review page: each finding beside its scan, with corrections and a button that runs again."""
    from soilbook.cli.commands.review import serve_review

    serve_review(project, out, port=port, open_browser=browser)


@app.command()
def mark(project: ProjectArgument, out: OutOption = None) -> None:
    """Write copies of the workbooks, with the cells of errors and warnings coloured and commented."""
    from soilbook.cli.commands.mark import mark_workbooks

    mark_workbooks(project, out)


@app.command()
def explore(project: ProjectArgument, out: OutOption = None) -> None:
    """Describe where the pits lie and how alike near values are, for each of [[maps]]."""
    from soilbook.cli.commands.explore import explore_points

    explore_points(project, out)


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
    shape: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table's shape, such as down-the-side or plain.")
    ] = None,
) -> None:
    """Print one file's cleaned rows as CSV. Findings go to standard error."""
    from soilbook.cli.commands.read import print_file

    print_file(file, sheets=sheet or [], columns=column or [], units=unit or [], encoding=encoding, shape=shape)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Look at a folder, and write a commented soilbook.toml for it."""
    from soilbook.cli.commands.init import write_project_file

    write_project_file(folder)


@app.command()
def export(project: ProjectArgument, out: OutOption = None) -> None:
    """Write the database as GeoPackage, CSV and Excel, for R's aqp and GloSIS, and as a QGIS project."""
    from soilbook.cli.commands.export import export_database

    export_database(project, out)


def _flush_printed_output() -> None:
    """Flushes while errors can still be explained: output that is sent to a file can meet a full disk too."""
    try:
        sys.stdout.flush()
    except OSError as error:
        # Python flushes again on its way out, and would print the same error as a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # the reader, such as `head`, has seen enough
            raise


def collect_garbage_rarely() -> None:
    """A run makes a million small records and frees few, so Python's frequent collections would only cost time."""
    gc.set_threshold(2_000_000, 20, 50)


def main() -> None:
    """Runs the command line. An error that the user can mend is printed as one sentence, with exit status 2."""
    collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):  # a Windows console may lack letters such as ć or ₂
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        with stopping_with_a_sentence():
            try:
                app(prog_name="soilbook")
            finally:
                _flush_printed_output()
    except Exception as error:
        from soilbook.db.outputs.disk_errors import explain_disk_error  # here, so that `--help` does without it

        explanation = explain_disk_error(error)
        if explanation is None:
            raise
        print(explanation, file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # spares collecting the run's records on the way out
