"""The order of the stages: ingest, validate, harmonise, model, maps. `python pipeline.py` starts the command line."""

import sys
from importlib import util
from pathlib import Path

if not __package__:  # run as a script: this folder is the package, whether or not it is installed
    _package = util.spec_from_file_location("soilbook", Path(__file__).with_name("__init__.py"))
    assert _package is not None
    assert _package.loader is not None
    sys.modules["soilbook"] = util.module_from_spec(_package)
    _package.loader.exec_module(sys.modules["soilbook"])

if __name__ == "__main__":  # before the imports below, which `--help` does not need
    from soilbook.cli.main import main

    main()
    sys.exit()

from dataclasses import dataclass

from soilbook.config.progress import Progress
from soilbook.config.project import Project
from soilbook.config.stages import Stage
from soilbook.db.cache import Cache
from soilbook.db.changes import Changes, compare
from soilbook.db.decisions import Decisions, read_decisions
from soilbook.db.findings import Finding
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE, OutputFolder
from soilbook.db.records import Archive, Samples, Survey
from soilbook.db.store import write_database
from soilbook.harmonise.samples import select_samples
from soilbook.harmonise.survey import harmonise
from soilbook.ingest.archive import read_project, typed_sheets
from soilbook.ingest.folds import read_folds
from soilbook.maps.atlas import FinishedMaps, make_maps, no_crs, project_grid
from soilbook.maps.report.difference import write_changes
from soilbook.maps.report.page import write_report
from soilbook.maps.report.tables import score_lines, write_tables
from soilbook.model.core.request import RunContext
from soilbook.model.core.threads import cores
from soilbook.validate.checks import check_archive, withhold
from soilbook.validate.error_report import write_error_report
from soilbook.validate.marked_folder import MARKED, touched_copies
from soilbook.validate.sources import Sources
from soilbook.validate.verdicts import link_verdicts, overrule, stale_decisions


@dataclass(frozen=True)
class CleanedData:
    """What the first three stages make of the source files."""

    archive: Archive
    survey: Survey
    decisions: Decisions
    findings: list[Finding]


def clean_data(project: Project, cache: Cache, until: Stage, progress: Progress) -> CleanedData:
    """Ingest, validate and harmonise."""
    decisions = read_decisions(project.decisions_file)
    archive = read_project(project, cache, cores(), progress, decisions)

    progress("Checking", 0, 1)
    findings = archive.findings
    if until.reaches(Stage.validate):
        findings = check_archive(archive, project.vocabulary)
    withhold(archive, overrule(findings, decisions, archive))

    progress("Matching profiles", 0, 1)
    survey = Survey()
    if until.reaches(Stage.harmonise):
        survey = harmonise(archive, project, link_verdicts(decisions, archive))
    return CleanedData(archive, survey, decisions, findings + survey.findings)


def samples_for_maps(project: Project, survey: Survey) -> list[Samples]:
    """The points of each entry of [[maps]], in its order."""
    return [
        select_samples(survey, settings, project.vocabulary, read_folds(project, settings))
        for settings in project.config.maps
    ]


def run_stages(
    project: Project,
    outputs: OutputFolder,
    cache: Cache,
    *,
    until: Stage,
    hashes: dict[str, str],
    progress: Progress,
    scheduler: str | None,
) -> tuple[list[str], Changes | None]:
    """Writes every output aside. Returns the names of the maps that were made anew, and what has changed."""
    data = clean_data(project, cache, until, progress)
    archive = data.archive
    survey = data.survey
    findings = list(data.findings)

    maps = FinishedMaps()
    if until.reaches(Stage.model) and project.config.maps and survey.frame is None:
        findings.append(no_crs(project, survey))
    elif until.reaches(Stage.model) and project.config.maps:
        samples = samples_for_maps(project, survey)
        grid = project_grid(project, survey)
        run = RunContext(project, grid, *project.rasters(), outputs, until == Stage.maps, progress, scheduler)
        maps = make_maps(run, samples, hashes, cache)
        findings += maps.findings(project.path.name)
        write_tables(maps, outputs, cache, project.config.project.synthetic)

    if until.reaches(Stage.validate):
        findings += _edits_in_marked_copies(project, outputs.folder, archive)
    findings = [*overrule(findings, data.decisions, archive), *stale_decisions(data.decisions, archive, project.folder)]

    progress("Writing the database", 0, 2)
    database = outputs.path(DATABASE)
    write_database(database, project, archive, survey, sorted(findings, key=Finding.order), score_lines(maps.sheets))

    progress("Writing the reports", 1, 2)
    with connect(database) as connection:
        if changes := compare(outputs.folder / DATABASE, database):
            write_changes(connection, changes, maps.sheets, outputs)
        write_error_report(connection, outputs, project.folder)
        if until == Stage.maps:
            write_report(connection, maps, outputs)
    return maps.remade, changes


def _edits_in_marked_copies(project: Project, folder: Path, archive: Archive) -> list[Finding]:
    if not touched_copies(folder / MARKED):
        return []
    from soilbook.validate.marked_edits import find_edits  # loads openpyxl, which a cached run does without

    return list(find_edits(Sources(project, typed_sheets), folder / MARKED, archive))
