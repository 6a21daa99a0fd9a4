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
CANNOT_OPEN_WORDS = ("unable to open", "is locked")
NEARLY_FULL_BYTES = 1024 * 1024


def explain_disk_error(error: Exception, folder: Path | None = None) -> SoilbookError | None:
    """The error to show the user, or None if the disk is not to blame. `folder` is the output folder, if known."""
    if isinstance(error, SoilbookError):
        return error
    causes = list(_chain_of_causes(error))
    text = " ".join(str(cause) for cause in causes).lower()
    disk = f"The disk of {folder}" if folder else "The disk"
    reassurance = " The previous outputs are kept." if folder else ""

    has_full_code = any(getattr(cause, "errno", None) in FULL_CODES for cause in causes)
    if has_full_code or _mentions(text, FULL_WORDS) or _is_nearly_full(folder):
        return SoilbookError(f"{disk} is full; free some space and run again.{reassurance}")
    if _mentions(text, WRITE_FAILURE_WORDS):
        return SoilbookError(f"{disk} refused a file ({error}); check that it is connected and not full.{reassurance}")
    cannot_open_database = isinstance(error, sqlite3.OperationalError) and _mentions(text, CANNOT_OPEN_WORDS)
    if isinstance(error, OSError) or cannot_open_database:
        file = getattr(error, "filename", None) or folder or "A file"
        reason = getattr(error, "strerror", None) or error
        remedy = "check it, or choose another folder with --out" if folder else "check it and try again"
        return SoilbookError(f"{file} cannot be written or read ({reason}); {remedy}.")
    return None


def _chain_of_causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _mentions(text: str, phrases: tuple[str, ...]) -> bool:
    return any(phrase in text for phrase in phrases)


def _is_nearly_full(folder: Path | None) -> bool:
    return folder is not None and folder.is_dir() and shutil.disk_usage(folder).free < NEARLY_FULL_BYTES
