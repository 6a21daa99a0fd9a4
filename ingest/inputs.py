"""Which files a project reads."""

from dataclasses import dataclass
from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Hints, Project
from soilbook.config.sidecars import with_sidecars
from soilbook.db.cache import file_digest
from soilbook.db.decisions import Anchor
from soilbook.ingest.formats.files import find_files, find_scans, natural
from soilbook.ingest.formats.sheet import MAX_FILE_BYTES

COORDINATES = "[coordinates]"  # the source name of the coordinate table


@dataclass(frozen=True)
class SourceFile:
    source: str
    path: Path
    file: str
    sheets: list[str]
    hints: Hints
    anchors: tuple[Anchor, ...] = ()  # of the decisions about this file


def list_jobs(project: Project) -> list[SourceFile]:
    config, jobs = project.config, []
    table = config.coordinates
    table_path = project.file(table.path, "[coordinates] path") if table else None
    if table and table_path:
        jobs.append(
            SourceFile(
                COORDINATES, table_path, project.relative(table_path), [table.sheet] if table.sheet else [], table
            )
        )
    owners: dict[tuple[Path, str], str] = {}
    for source in config.sources:
        named = project.files([source.path], f'the source "{source.name}"')
        paths = sorted(
            {path for start in named for path in find_files(start)}, key=lambda path: natural(path.as_posix())
        )
        if not paths:
            raise SoilbookError(
                f'{project.path}: the source "{source.name}" has no workbook or CSV file in "{source.path}"; '
                "correct the path."
            )
        for path in paths:
            for sheet in source.sheets or [""]:
                if owners.setdefault((path, sheet), source.name) != source.name:
                    raise SoilbookError(
                        f'{project.path}: {project.relative(path)} is in both "{owners[path, sheet]}" and '
                        f'"{source.name}"; narrow one path.'
                    )
            if path != table_path or (table and table.sheet) or named == [path]:
                jobs.append(SourceFile(source.name, path, project.relative(path), source.sheets, source))
    return jobs


def input_files(project: Project, with_rasters: bool) -> list[Path]:
    config = project.config
    paths = [project.path, *(job.path for job in list_jobs(project))]
    if project.decisions_file.exists():
        paths.append(project.decisions_file)
    if config.project.vocabulary:
        paths.append(project.file(config.project.vocabulary, "[project] vocabulary"))
    if config.area.boundary:
        paths += with_sidecars(project.file(config.area.boundary.path, "[area] boundary"))
    if with_rasters and config.maps:
        paths += project.map_inputs()
    return list(dict.fromkeys(paths))


def hash_inputs(project: Project, with_rasters: bool) -> dict[str, str]:
    """Every input's SHA-256, by its name relative to the project file. Of a scan only the name matters."""
    paths, tables = input_files(project, with_rasters), {job.path for job in list_jobs(project)}
    hashes = {
        project.relative(scan): "scan"
        for folder in sorted({path.parent for path in tables})
        for scan in find_scans(folder).values()
    }
    for path in paths:
        try:
            hashes[project.relative(path)] = (
                "too large" if path in tables and path.stat().st_size > MAX_FILE_BYTES else file_digest(path)
            )
        except OSError:
            hashes[project.relative(path)] = "unreadable"  # whoever reads it says why
    return hashes


def check_output_folder(project: Project, folder: Path) -> None:
    """Outputs among the inputs could replace one, or be read as one."""
    for job in list_jobs(project):
        if job.path.resolve().is_relative_to(folder):
            raise SoilbookError(f"The output folder {folder} holds the input {job.file}; choose another with --out.")
