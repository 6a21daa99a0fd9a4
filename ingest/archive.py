"""The entry points of ingest: they read a whole project, or a single file, into an archive."""

import os
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import language, say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.progress import Progress, silent, tracked
from soilbook.config.project import Hints, Project
from soilbook.db.cache import Cache, digest, unpack
from soilbook.db.decisions import Anchor, Decisions
from soilbook.db.findings import Finding, Place
from soilbook.db.outputs.folder import PRIVATE
from soilbook.db.outputs.held_files import retry_while_held
from soilbook.db.records import Archive
from soilbook.ingest.assembly import assemble
from soilbook.ingest.coordinate_table import settle_coordinate_table
from soilbook.ingest.file_content import Workbook
from soilbook.ingest.formats.documents.ocr.engine import engine_versions
from soilbook.ingest.formats.documents.ocr.reader import ScanSettings, keep_cached_pages, reading_scans
from soilbook.ingest.formats.documents.reader import document_format
from soilbook.ingest.formats.files import open_sheets, read_bytes
from soilbook.ingest.inputs import SourceFile, list_source_files, unread_pictures
from soilbook.ingest.notebooks.scans import find_scans
from soilbook.ingest.workbook import unreadable_workbook
from soilbook.ingest.workers import ReadTask, read_in_workers, read_packed

PARALLEL_FROM_BYTES = 400_000  # below this, starting processes costs more than it saves


def read_project(
    project: Project, cache: Cache, jobs: int = 1, progress: Progress = silent, decisions: Decisions | None = None
) -> Archive:
    """Reads all the project's sources, in up to `jobs` processes. A file that has not changed comes from the cache."""
    source_files = _with_anchors(list_source_files(project), decisions)
    books = _read_workbooks(source_files, project.vocabulary, cache=cache, jobs=jobs, progress=progress)
    files_and_books = list(zip(source_files, books))
    settle_coordinate_table(files_and_books)
    _check_sheet_names(project, files_and_books)
    archive = assemble([(source_file.source, book) for source_file, book in files_and_books])
    if not archive.rows("horizons", "lab"):
        reason = min(archive.findings, key=Finding.order, default="the sources hold no soil table.")
        raise SoilbookError(f"Nothing could be read. {reason}")
    archive.scans.update(_scans_of_pages(project, files_and_books))
    archive.findings.extend(_notes_on_pictures(project, source_files))
    return archive


def read_file(
    path: Path, sheets: list[str], hints: Hints, vocabulary: Vocabulary, progress: Progress = silent
) -> Archive:
    """Reads one file, with no project."""
    source_file = SourceFile(source="", path=path, file=path.name, sheet_names=sheets, hints=hints)
    (book,) = _read_workbooks([source_file], vocabulary, cache=Cache(), jobs=os.cpu_count() or 1, progress=progress)
    return assemble([(source_file.source, book)])


def typed_sheets(project: Project, file: str, out: Path | None = None) -> dict[str, dict[int, list[str]]]:
    """A source file's cells as a person sees them, by sheet name and row number.

    Scanned pages come from the cache in the output folder `out`, which by default is the project's own.
    """
    source_file = next((candidate for candidate in list_source_files(project) if candidate.file == file), None)
    if source_file is None:
        raise SoilbookError(f"{file}: It is no source of this project.")
    path = source_file.path
    cache = Cache(project.output_folder(out) / PRIVATE / "cache")
    try:
        with reading_scans(ScanSettings(cache, jobs=os.cpu_count() or 1, stores_pages=False)):
            sheets = open_sheets(read_bytes(path), path.suffix, sheet_names=[], encoding=source_file.hints.encoding)
    except SoilbookError as error:
        raise SoilbookError(f"{file}: {error}") from error
    return {sheet.name: sheet.texts() for sheet in sheets}


def _with_anchors(source_files: list[SourceFile], decisions: Decisions | None) -> list[SourceFile]:
    """Gives each file the anchors of the decisions about it."""
    if decisions is None:
        return source_files
    anchors_by_file: dict[str, list[Anchor]] = {}
    for spot in decisions.spots():
        anchor = spot.anchor()
        anchors_by_file.setdefault(anchor.place.file, []).append(anchor)
    return [
        replace(source_file, anchors=tuple(anchors_by_file.get(source_file.file, ()))) for source_file in source_files
    ]


def _read_workbooks(
    source_files: list[SourceFile], vocabulary: Vocabulary, *, cache: Cache, jobs: int, progress: Progress
) -> list[Workbook]:
    """One workbook for each file, in the same order."""
    vocabulary_digest = digest(vocabulary.model_dump_json())
    books: dict[int, Workbook] = {}  # by the file's index
    tasks = []
    uncached = []  # the index and the cache key of each task
    for index, source_file in enumerate(source_files):
        try:
            task = ReadTask(source_file, read_bytes(source_file.path))
        except SoilbookError as error:
            books[index] = unreadable_workbook(source_file.file, error, vocabulary)
            continue
        key = _cache_key(cache, task, vocabulary_digest)
        if book := cache.get(key):
            books[index] = book
            if _may_hold_scans(task):
                keep_cached_pages(task.data, cache)
        elif _may_hold_scans(task):
            # Such a file is read in this process and at once: its pages are spread over the cores, and it is large.
            scan_settings = ScanSettings(cache, jobs=jobs, progress=progress, task=f"Reading {source_file.file}")
            with reading_scans(scan_settings):
                books[index] = _stored(read_packed(task, vocabulary), cache, key)
        else:
            tasks.append(task)
            uncached.append((index, key))
    with closing(_run_tasks(tasks, vocabulary, jobs)) as results:
        for packed, (index, key) in zip(tracked(results, "Reading workbooks", len(tasks), progress), uncached):
            books[index] = _stored(packed, cache, key)
    return [books[index] for index in range(len(source_files))]


def _may_hold_scans(task: ReadTask) -> bool:
    is_zip = task.data.startswith(b"PK")  # telling which kind of zip file it is would take time
    return not is_zip and document_format(task.data) is not None


def _stored(packed_book: bytes, cache: Cache, key: str) -> Workbook:
    retry_while_held(partial(cache.put, key, packed_book))
    return unpack(packed_book)


def _cache_key(cache: Cache, task: ReadTask, vocabulary_digest: str) -> str:
    """The key covers all that a workbook depends on, down to the language of its findings."""
    source_file = task.source_file
    options = (source_file.file, source_file.sheet_names, source_file.hints, source_file.anchors)
    environment = (vocabulary_digest, language(), engine_versions() if _may_hold_scans(task) else ())
    return cache.key("workbook", task.data, *options, *environment)


def _run_tasks(tasks: list[ReadTask], vocabulary: Vocabulary, jobs: int) -> Generator[bytes, None, None]:
    worker_count = min(jobs, len(tasks))
    if worker_count > 1 and sum(len(task.data) for task in tasks) >= PARALLEL_FROM_BYTES:
        return read_in_workers(tasks, vocabulary, worker_count)
    return (read_packed(task, vocabulary) for task in tasks)


def _check_sheet_names(project: Project, files_and_books: list[tuple[SourceFile, Workbook]]) -> None:
    """Refuses a name in a source's `sheets` that none of its files has, since a part of the survey would be lost."""
    for source in project.config.sources:
        books = [book for source_file, book in files_and_books if source_file.source == source.name]
        existing_names = {name for book in books for name in book.sheet_names}
        if not any(existing_names):  # the sheets of text files have no names
            continue
        for name in source.sheets:
            if name not in existing_names:
                message = f'No file of "{source.name}" has the sheet "{name}"; correct `sheets`.'
                raise project.error_about(name, ["sheets"], f"{message} {did_you_mean(name, existing_names)}")


def _notes_on_pictures(project: Project, source_files: list[SourceFile]) -> list[Finding]:
    """One note for each folder with pictures that are passed over, at the first of them."""
    pictures_by_folder: dict[Path, list[Path]] = {}
    for picture in unread_pictures(project, {source_file.path for source_file in source_files}):
        pictures_by_folder.setdefault(picture.parent, []).append(picture)
    notes = []
    for pictures in pictures_by_folder.values():
        file = project.relative(pictures[0])
        message = say(
            "Pictures beside typed tables are not read; this folder has {count:,}. "
            'If they are scans of printed tables, add a source with path = "{path}".',
            count=len(pictures),
            path=file.removesuffix(pictures[0].name) + f"*{pictures[0].suffix}",
        )
        notes.append(Finding("pictures_beside_tables", Place(file), message))
    return notes


def _scans_of_pages(project: Project, files_and_books: list[tuple[SourceFile, Workbook]]) -> dict[tuple[str, int], str]:
    """The scan of each page that has rows, by file and page. A document shows its own pages."""
    folders = {source_file.path.parent for source_file, _ in files_and_books}
    scans_by_folder = {folder: find_scans(folder) for folder in folders}
    scans = {}
    for source_file, book in files_and_books:
        scan_of_page = scans_by_folder[source_file.path.parent]
        for page in {row.page for table in book.tables for row in table.rows if not row.boxes}:
            if page in scan_of_page:
                scans[source_file.file, page] = project.relative(scan_of_page[page])
    return scans
