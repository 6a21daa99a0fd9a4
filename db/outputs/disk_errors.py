"""Turns a failure of the disk into a sentence. SQLite, GDAL and the system each have their own way to report one."""

import errno
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from soilbook.config.errors import SoilbookError

FULL_CODES = (errno.ENOSPC, errno.EDQUOT)
FULL_WORDS = ("disk is full", "no space left", "not enough space", "quota exceeded", "free disk space")
# GDAL often tells only which step of writing a GeoTIFF or a GeoPackage failed, and not why.
WRITE_FAILURE_WORDS = (
    "disk i/o error",
    "file too large",
    "write error",
    "write failed",
    "tiffwrite",
    "tiffreaddirectory",
    "sqlite3_exec(",
    "failed to commit",
    "failed to execute insert",
)
NEARLY_FULL_BYTES = 1 << 20


def explain_disk_error(error: Exception, folder: Path | None = None) -> SoilbookError | None:
    """None if the disk is not to blame. `folder` is the output folder, where one was being written."""
    if isinstance(error, SoilbookError):
        return error
    causes = list(_causes(error))
    words = " ".join(map(str, causes)).lower()
    disk = f"The disk of {folder}" if folder else "The disk"
    kept = " The previous outputs are kept." if folder else ""
    if (
        any(getattr(cause, "errno", None) in FULL_CODES for cause in causes)
        or any(phrase in words for phrase in FULL_WORDS)
        or (folder and folder.is_dir() and shutil.disk_usage(folder).free < NEARLY_FULL_BYTES)
    ):
        return SoilbookError(f"{disk} is full; free some space and run again.{kept}")
    if any(phrase in words for phrase in WRITE_FAILURE_WORDS):
        return SoilbookError(f"{disk} refused a file ({error}); check that it is connected and not full.{kept}")
    cannot_open = isinstance(error, sqlite3.OperationalError) and ("unable to open" in words or "is locked" in words)
    if isinstance(error, OSError) or cannot_open:
        file = getattr(error, "filename", None) or folder or "A file"
        reason = getattr(error, "strerror", None) or error
        remedy = "check it, or choose another folder with --out" if folder else "check it and try again"
        return SoilbookError(f"{file} cannot be written or read ({reason}); {remedy}.")
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
