"""Lists the files that a project reads, and hashes them."""

from dataclasses import dataclass
from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Hints, Project, Source
from soilbook.config.sidecars import with_sidecars
from soilbook.db.cache import file_digest
from soilbook.db.decisions import Anchor
from soilbook.ingest.formats.companions import companions
from soilbook.ingest.formats.documents.reader import DOCUMENT_SUFFIXES, PICTURE_SUFFIXES
from soilbook.ingest.formats.files import find_files, natural_sort_key
from soilbook.ingest.formats.sheet import MAX_FILE_BYTES
from soilbook.ingest.notebooks.scans import IMAGE_SUFFIXES, find_scans

COORDINATES_SOURCE = "[coordinates]"  # the source name of the coordinate table
_PRINT_SUFFIXES = (".pdf", *IMAGE_SUFFIXES)


@dataclass(frozen=True)
class SourceFile:
    """One file of one source, and what the project says about reading it."""

    source: str  # the source's name
    path: Path
    file: str  # the path relative to the project file, as findings give it
    sheet_names: list[str]  # empty for all sheets
    hints: Hints
    anchors: tuple[Anchor, ...] = ()  # of the decisions about this file


def list_source_files(project: Project) -> list[SourceFile]:
    """The coordinate table, if there is one, and then the files of each source in the order of trust."""
    coordinates = _coordinates_file(project)
    source_files = [coordinates] if coordinates else []
    source_of_sheet: dict[tuple[Path, str], str] = {}
    for source in project.config.sources:
        named_paths = project.files([source.path], f'the source "{source.name}"')
        for path in _files_of_source(project, source, named_paths):
            _claim_sheets(project, source, path, source_of_sheet)
            # A file of nothing but coordinates may lie in a source's folder. It is a source only if it is named as one.
            is_coordinates_only = coordinates and path == coordinates.path and not coordinates.sheet_names
            if is_coordinates_only and named_paths != [path]:
                continue
            file = project.relative(path)
            hints = project.hints_for(file, source)
            source_files.append(SourceFile(source.name, path, file=file, sheet_names=source.sheets, hints=hints))
    return source_files


def _coordinates_file(project: Project) -> SourceFile | None:
    coordinates = project.config.coordinates
    if coordinates is None:
        return None
    path = project.file(coordinates.path, "[coordinates] path")
    sheet_names = [coordinates.sheet] if coordinates.sheet else []
    file = project.relative(path)
    hints = project.hints_for(file, coordinates)
    return SourceFile(COORDINATES_SOURCE, path, file=file, sheet_names=sheet_names, hints=hints)


def _files_of_source(project: Project, source: Source, named_paths: list[Path]) -> list[Path]:
    paths = {path for named_path in named_paths for path in find_files(named_path)}
    if Path(source.path).suffix.lower() not in _PRINT_SUFFIXES:
        paths = without_pictures_to_show(paths)
    if not paths:
        message = f'The source "{source.name}" has no workbook or CSV file in "{source.path}"; correct the path.'
        raise project.error_about(source.path, ["path"], message)
    return sorted(paths, key=lambda path: natural_sort_key(path.as_posix()))


def without_pictures_to_show(paths: set[Path]) -> set[Path]:
    """Leaves out the pictures that merely lie in a source's folder, since reading one takes seconds.

    Those are a notebook's scans, any picture in a source that has typed tables, and rasters.
    """
    printed = {path for path in paths if path.suffix.lower() in _PRINT_SUFFIXES}
    if not printed:
        return paths
    notebook_scans = _in_images_folders(printed, among=paths)
    pictures = {path for path in printed if path.suffix.lower() in IMAGE_SUFFIXES}
    if any(path.suffix.lower() not in DOCUMENT_SUFFIXES for path in paths - printed):
        return paths - notebook_scans - pictures
    return paths - notebook_scans - _rasters(pictures)


def _in_images_folders(paths: set[Path], *, among: set[Path]) -> set[Path]:
    folders = {path.parent for path in among}
    return {path for path in paths if any(up.name.lower() == "images" and up.parent in folders for up in path.parents)}


def _rasters(pictures: set[Path]) -> set[Path]:
    tiffs = {path for path in pictures if path.suffix.lower() in (".tif", ".tiff")}
    if not tiffs:
        return set()
    from soilbook.ingest.formats.documents.ocr.pictures import is_geotiff  # Pillow is slow to load

    return set(filter(is_geotiff, tiffs))


def unread_pictures(project: Project, source_paths: set[Path]) -> list[Path]:
    """The pictures in the sources' folders that are neither read, nor shown as a notebook's scans, nor rasters."""
    paths = {
        path
        for source in project.config.sources
        for named_path in project.files([source.path], f'the source "{source.name}"')
        for path in find_files(named_path, PICTURE_SUFFIXES)
        if path.suffix.lower() in PICTURE_SUFFIXES
    }
    pictures = paths - source_paths - _in_images_folders(paths, among=paths | source_paths)
    return sorted(pictures - _rasters(pictures), key=lambda path: natural_sort_key(path.as_posix()))


def _claim_sheets(project: Project, source: Source, path: Path, source_of_sheet: dict[tuple[Path, str], str]) -> None:
    """Records which source reads the file's sheets. Raises `SoilbookError` if another source reads them already."""
    for sheet_name in source.sheets or [""]:
        first_source = source_of_sheet.setdefault((path, sheet_name), source.name)
        if first_source != source.name:
            message = f'{project.relative(path)} is in both "{first_source}" and "{source.name}"; narrow one path.'
            raise project.error_about(source.path, ["path"], message)


def input_files(project: Project, with_rasters: bool) -> list[Path]:
    """Every file whose content a run depends on. `with_rasters` adds those that only the maps need."""
    config = project.config
    paths = [project.path]
    for source_file in list_source_files(project):
        paths += [source_file.path, *companions(source_file.path)]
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
    paths = input_files(project, with_rasters)
    source_paths = {source_file.path for source_file in list_source_files(project)}
    hashes = {
        project.relative(scan): "scan"
        for folder in sorted({path.parent for path in source_paths})
        for scan in find_scans(folder).values()
    }
    hashes |= {project.relative(picture): "scan" for picture in unread_pictures(project, source_paths)}
    for path in paths:
        hashes[project.relative(path)] = _hash_file(path, is_source=path in source_paths)
    return hashes


def _hash_file(path: Path, *, is_source: bool) -> str:
    """A file that will not be read gets a word in place of a hash. The stage that needs the file reports why."""
    try:
        return "too large" if is_source and path.stat().st_size > MAX_FILE_BYTES else file_digest(path)
    except OSError:
        return "unreadable"


def check_output_folder(project: Project, folder: Path) -> None:
    """Refuses an output folder that holds a source file, since an output could replace it or be read as a source."""
    for source_file in list_source_files(project):
        if source_file.path.resolve().is_relative_to(folder):
            raise SoilbookError(
                f"The output folder {folder} holds the input {source_file.file}; choose another with --out."
            )
