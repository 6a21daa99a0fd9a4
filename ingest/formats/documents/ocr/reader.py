"""Reads the scanned pages of a file, on several cores, and keeps each page in the cache under its pixels' hash."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.progress import Progress, silent, tracked
from soilbook.db.cache import Cache, pack
from soilbook.db.outputs.held_files import retry_while_held
from soilbook.ingest.formats.documents.ocr.engine import engine_versions, require_engine
from soilbook.ingest.formats.documents.page import PrintedPage

if TYPE_CHECKING:
    from soilbook.ingest.formats.documents.ocr.pictures import ImagePages, PdfPages, Picture

_MAX_PAGES_AT_ONCE = 8  # each takes some hundred megabytes; further cores share the words of these pages


@dataclass(frozen=True)
class ScanSettings:
    """What a run lends to the reading of scans. The readers between the run and this module need not know of it."""

    cache: Cache = field(default_factory=Cache)
    jobs: int = 1
    progress: Progress = silent
    task: str = "Reading scanned pages"  # as the progress shows it
    stores_pages: bool = True  # only a run may write to its output folder


_settings: ContextVar[ScanSettings] = ContextVar("scan_settings")


@contextmanager
def reading_scans(settings: ScanSettings) -> Iterator[None]:
    """Scans that are read within the block use these settings."""
    token = _settings.set(settings)
    try:
        yield
    finally:
        _settings.reset(token)


def read_scanned_pages(data: bytes, page_numbers: list[int] | None = None) -> Iterator[PrintedPage]:
    """These pages of a PDF, TIFF, PNG or JPEG file, or all of them. Raises `SoilbookError` with a sentence on "it"."""
    from soilbook.ingest.formats.documents.ocr.pictures import check_limits, opened_pages  # Pillow is slow to load

    settings = _settings.get(ScanSettings())
    with opened_pages(data) as pages:
        numbers = list(range(1, pages.count + 1)) if page_numbers is None else page_numbers
        check_limits(pages, numbers)
        if numbers:
            require_engine()
            with closing(_PageReader(data, pages, settings, page_count=len(numbers))) as reader:
                yield from tracked(reader.read(numbers), settings.task, len(numbers), settings.progress)


def keep_cached_pages(data: bytes, cache: Cache) -> None:
    """Marks a file's pages as used, so that they outlast a run that did not have to read the file."""
    for page_key in (cache.get(_index_key(cache, data)) or {}).values():
        cache.get(page_key)


def _index_key(cache: Cache, data: bytes) -> str:
    """A file's index gives the key of each page by its number, which spares drawing the pages to hash them."""
    return cache.key("pages", data, engine_versions())


class _PageReader:
    """Reads the pages of one file. Threads suffice, since the network and OpenCV run without Python's lock."""

    def __init__(self, data: bytes, pages: "PdfPages | ImagePages", settings: ScanSettings, *, page_count: int) -> None:
        self._pages = pages
        self._settings = settings
        self._index_key = _index_key(settings.cache, data)
        self._page_keys: dict[int, str] = settings.cache.get(self._index_key) or {}
        self._pages_at_once = min(settings.jobs, page_count, _MAX_PAGES_AT_ONCE)
        self._pool = ThreadPoolExecutor(self._pages_at_once)

    def read(self, numbers: list[int]) -> Iterator[PrintedPage]:
        """Only a few pictures are in memory at a time."""
        started: deque[PrintedPage | Future[PrintedPage]] = deque()
        for number in numbers:
            started.append(self._start(number))
            if len(started) > self._pages_at_once:
                yield self._finish(started.popleft())
        while started:
            yield self._finish(started.popleft())

    def _start(self, number: int) -> "PrintedPage | Future[PrintedPage]":
        cache = self._settings.cache
        if number in self._page_keys and (page := cache.get(self._page_keys[number])):
            return _renumbered(page, number)
        picture = self._pages.picture(number)
        content = (picture.grey.tobytes(), picture.grey.shape, picture.points_per_pixel)
        self._page_keys[number] = cache.key("page", *content, engine_versions())
        if page := cache.get(self._page_keys[number]):
            return _renumbered(page, number)
        return self._submit(picture, number)

    def _submit(self, picture: "Picture", number: int) -> Future[PrintedPage]:
        try:
            from soilbook.ingest.formats.documents.ocr.recogniser import shared_recogniser
            from soilbook.ingest.formats.documents.ocr.words import read_picture

            shared_recogniser()
        except ImportError as error:
            message = say(
                'It is a scan, and the extra "ocr" does not load ({error}). Install it again; on Windows it also '
                "needs the Microsoft Visual C++ Redistributable.",
                error=error,
            )
            raise SoilbookError(message) from error
        return self._pool.submit(read_picture, picture, number, threads=self._settings.jobs // self._pages_at_once)

    def _finish(self, started: "PrintedPage | Future[PrintedPage]") -> PrintedPage:
        if isinstance(started, PrintedPage):
            return started
        page = started.result()
        self._store(self._page_keys[page.number], page)
        return page

    def _store(self, key: str, value: object) -> None:
        if self._settings.stores_pages:
            retry_while_held(partial(self._settings.cache.put, key, pack(value)))

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._store(self._index_key, self._page_keys)


def _renumbered(page: PrintedPage, number: int) -> PrintedPage:
    """A page from the cache may have had another place in its file."""
    words = [word._replace(box=word.box._replace(page=number)) for word in page.words]
    return replace(page, number=number, words=words)
