"""Waits for files that another program holds.

On Windows an open file cannot be renamed, replaced or deleted. Virus scanners, indexers and sync clients open each
new file for a moment, so a refusal is final only when it has lasted some seconds.
"""

import errno
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.0, 1.0, 1.5)  # seconds between attempts
# Access denied, sharing violation, lock violation, a folder whose files are still being deleted, a mapped file.
WINDOWS_CODES = (5, 32, 33, 145, 1224)


def is_held(error: BaseException | None) -> bool:
    """Whether this error, or its cause, is how the system says that another program has the file open."""
    if error is None:
        return False
    if isinstance(error, OSError):
        return (
            isinstance(error, PermissionError)
            or error.errno == errno.EBUSY
            or getattr(error, "winerror", None) in WINDOWS_CODES
        )
    return is_held(error.__cause__)


def retry_while_held(action: Callable[[], T]) -> T:
    """Repeats the action while its file is held. The last refusal is raised."""
    for pause in PAUSES:
        try:
            return action()
        except Exception as error:
            if not is_held(error):
                raise
        time.sleep(pause)
    return action()


def still_held(names: list[str], action: Callable[[str], None]) -> list[str]:
    """Does the action for each file, and returns those that stayed held. All of them share one wait."""

    def is_refused(name: str) -> bool:
        try:
            action(name)
        except OSError as error:
            if not is_held(error):
                raise
            return True
        return False

    held = [name for name in names if is_refused(name)]
    for pause in PAUSES:
        if not held:
            break
        time.sleep(pause)
        held = [name for name in held if is_refused(name)]
    return held


def replace(source: Path, target: Path) -> None:
    """Moves a file over another, and waits if one of them is held."""
    retry_while_held(partial(source.replace, target))


def remove_folder(folder: Path) -> None:
    """Deletes a folder if it exists, and waits if a file in it is held."""
    if folder.exists():
        retry_while_held(partial(shutil.rmtree, folder))
