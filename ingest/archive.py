"""Reads every file of a project, and joins each notebook's files."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Generator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.interrupts import starting_workers
from soilbook.config.language import language, use_language
from soilbook.config.lexicon import Vocabulary
from soilbook.config.progress import Progress, silent, tracked
from soilbook.config.project import Hints, Project
from soilbook.db.cache import Cache, digest, pack, unpack
from soilbook.db.decisions import Anchor, Decisions
from soilbook.db.findings import Finding
from soilbook.db.outputs.held_files import patiently
from soilbook.db.records import Archive, Entry, Table
from soilbook.ingest.formats.files import find_scans, natural, open_sheets, read_bytes
from soilbook.ingest.inputs import COORDINATES, SourceFile, list_jobs
from soilbook.ingest.notebooks.chain import Chain
from soilbook.ingest.notebooks.entries import group_rows
from soilbook.ingest.tables.table import SURFACE
from soilbook.ingest.workbook import Workbook, read_workbook, unreadable_workbook

PARALLEL_FROM_BYTES = 400_000  # below this, starting processes costs more than it saves


def read_project(
    project: Project, cache: Cache, jobs: int = 1, progress: Progress = silent, decisions: Decisions | None = None
) -> Archive:
    anchors: dict[str, list[Anchor]] = {}
    for anchor in (spot.anchor() for spot in decisions.spots()) if decisions else ():
        anchors.setdefault(anchor.place.file, []).append(anchor)
    todo = [replace(job, anchors=tuple(anchors.get(job.file, ()))) for job in list_jobs(project)]
    books = _read_all(todo, project.vocabulary, cache, jobs, progress)
    _check_sources(project, todo, books)
    archive = assemble([(job.source, book) for job, book in zip(todo, books)])
    if not archive.rows("horizons", "lab"):
        reason = min(archive.findings, key=Finding.order, default="the sources hold no soil table.")
        raise SoilbookError(f"Nothing could be read. {reason}")
    scans = {folder: find_scans(folder) for folder in {job.path.parent for job in todo}}
    for job, book in zip(todo, books):
        for page in {row.page for table in book.tables for row in table.rows}:
            if page is not None and (scan := scans[job.path.parent].get(page)):
                archive.scans[job.file, page] = project.relative(scan)
    return archive


def read_file(path: Path, sheets: list[str], hints: Hints, vocabulary: Vocabulary) -> Archive:
    """One file, with no project."""
    books = _read_all([SourceFile("", path, path.name, sheets, hints)], vocabulary, Cache(), 1, silent)
    return assemble([("", books[0])])


def typed_sheets(project: Project, file: str) -> dict[str, dict[int, list[str]]]:
    """A source file's cells as a person sees them."""
    job = next((job for job in list_jobs(project) if job.file == file), None)
    try:
        if job is None:
            raise SoilbookError("It is no source of this project.")
        sheets = open_sheets(read_bytes(job.path), job.path.suffix, [], job.hints.encoding)
    except SoilbookError as error:
        raise SoilbookError(f"{file}: {error}") from error
    return {sheet.name: sheet.texts() for sheet in sheets}


def _read_all(
    todo: list[SourceFile], vocabulary: Vocabulary, cache: Cache, jobs: int, progress: Progress
) -> list[Workbook]:
    books: dict[int, Workbook] = {}
    pending, words = [], digest(vocabulary.model_dump_json())
    for index, job in enumerate(todo):
        try:
            data = read_bytes(job.path)
        except SoilbookError as error:
            books[index] = unreadable_workbook(job.file, error, vocabulary)
            continue
        key = cache.key("workbook", data, job.file, job.sheets, job.hints, job.anchors, words, language())
        if book := cache.get(key):
            books[index] = book
        else:
            pending.append((index, key, data))
    with closing(_run([(data, todo[index]) for index, _, data in pending], vocabulary, jobs)) as results:
        for packed, (index, key, _) in zip(tracked(results, "Reading workbooks", len(pending), progress), pending):
            patiently(partial(cache.put, key, packed))
            books[index] = unpack(packed)
    return [books[index] for index in range(len(todo))]


_vocabulary: list[Vocabulary] = []  # a worker's own, so that its parsers are built once


def _read_packed(task: tuple[bytes, SourceFile], vocabulary: Vocabulary | None = None) -> bytes:
    data, job = task
    return pack(read_workbook(data, job.file, job.sheets, job.hints, vocabulary or _vocabulary[0], job.anchors))


def _start_worker(vocabulary: Vocabulary, tag: str) -> None:
    use_language(tag)
    _vocabulary[:] = [vocabulary]
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker whose parent is killed would wait for its next workbook for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(tasks: list[tuple[bytes, SourceFile]], vocabulary: Vocabulary, jobs: int) -> Generator[bytes, None, None]:
    if min(jobs, len(tasks)) < 2 or sum(len(data) for data, _ in tasks) < PARALLEL_FROM_BYTES:
        yield from (_read_packed(task, vocabulary) for task in tasks)
        return
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    pool = ProcessPoolExecutor(min(jobs, len(tasks), 32), context, _start_worker, (vocabulary, language()))
    try:
        with starting_workers():
            results = pool.map(_read_packed, tasks)
        yield from results
    except BrokenProcessPool as error:
        raise SoilbookError(
            "A process that was reading workbooks was ended, perhaps for lack of memory; run again with --jobs 1."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _check_sources(project: Project, todo: list[SourceFile], books: list[Workbook]) -> None:
    """A fault in the coordinate table, or a sheet that no file has, would spoil the whole run."""
    for job, book in zip(todo, books):
        if job.source != COORDINATES:
            continue
        located = [table for table in book.tables if {"x", "y", "label"} <= table.columns.keys()]
        if not located:
            reason = (
                min(book.findings, key=Finding.order).message
                if not book.tables
                else 'Name them, as in columns = { ID = "label" }.'
            )
            raise SoilbookError(f"{job.file} gives no table with a label, x and y for [coordinates]. {reason}")
        book.tables = located
        for table in located:
            table.role = "sites"
        sheets = {table.sheet for table in located}
        book.findings = [finding for finding in book.findings if finding.place.sheet in (None, *sheets)]
        for other_job, other in zip(todo, books):
            if other_job is not job and other_job.path == job.path and (len(other.tables) > len(located) or job.sheets):
                other.tables = [table for table in other.tables if table.sheet not in sheets]
                other.findings = [finding for finding in other.findings if finding.place.sheet not in sheets]
            elif (
                other_job is not job
                and other_job.path == job.path
                and any(table.role == "horizons" for table in other.tables)
            ):
                book.tables, book.findings = [], []  # the coordinates stand on the samples' own rows
    for source in project.config.sources:
        seen = {name for job, book in zip(todo, books) if job.source == source.name for name in book.sheets}
        for name in source.sheets if seen - {""} else ():
            if name not in seen:
                raise SoilbookError(
                    f'{project.path}: no file of "{source.name}" has the sheet "{name}"; correct `sheets`. '
                    f"{did_you_mean(name, seen)}"
                )


def assemble(books: list[tuple[str, Workbook]]) -> Archive:
    """Takes each workbook with its source's name, the sources in order of trust."""
    findings = [finding for _, book in books for finding in book.findings]
    sequences: dict[tuple[str, str], list[tuple[Workbook, list[Table]]]] = {}
    for source, book in books:
        for table in book.tables:
            table.source = source
            name = book.name.notebook if table.role == "horizons" else None
            parts = sequences.setdefault(
                (
                    source,
                    name
                    or f"{book.file} {table.sheet}".strip() + ("" if table.role == "horizons" else f" {table.role}"),
                ),
                [],
            )
            if not parts or parts[-1][0] is not book:
                parts.append((book, []))
            parts[-1][1].append(table)
    _settle_roles([table for _, book in books for table in book.tables])
    order = list(dict.fromkeys(source for source, _ in books))
    tables: list[Table] = []
    entries: list[Entry] = []

    def position(key: tuple[str, str]) -> tuple[object, ...]:
        book = sequences[key][0][0]
        return order.index(key[0]), natural(book.name.notebook or book.file)

    for source, name in sorted(sequences, key=position):
        chain, rows = Chain(), []
        for book, own in sorted(sequences[source, name], key=_page_order):
            part = [row for table in own for row in table.rows]
            chain.add(book, part)
            tables += own
            rows += part
        findings += chain.findings
        if rows[0].table.role == "horizons":
            grouped, found = group_rows(rows, f"{source}: {name}")
            entries += grouped
            findings += found
    return Archive(tables, entries, findings, {}, {key: at for _, book in books for key, at in book.located.items()})


def _page_order(part: tuple[Workbook, list[Table]]) -> tuple[object, ...]:
    """Of two files that start on one page, the longer is its first typing, unless the other ends the page before."""
    book, tables = part
    first, last = tables[0].rows[0], tables[-1].rows[-1]
    lab_number = first.text("lab_number") or ""
    start = int(lab_number) if lab_number.isdecimal() and first.page is not None else 0
    return first.page or 0, start, -(last.page or 0), natural(book.file)


def _settle_roles(tables: list[Table]) -> None:
    """Points with only unknown columns are samples, unless there are horizons for them to be the sites of."""
    if any(table.role == "horizons" for table in tables):
        return
    for table in tables:
        if table.role == "sites" and table.source != COORDINATES and table.measured:
            table.role = "horizons"
            for row in table.rows:
                row.cells["top_cm"] = SURFACE
