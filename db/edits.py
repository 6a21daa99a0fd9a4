"""Changes a TOML file that a user also edits by hand: one writer at a time, all at once, and with its comments kept."""

import os
import threading
import tomllib
from collections.abc import Callable
from contextlib import suppress
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.toml_files.reading import read_text
from soilbook.db.outputs.held_files import retry_while_held

LOCK_WAIT = 60  # seconds
MOST_ATTEMPTS = 20  # to save into a file that something else keeps changing
_thread_lock = threading.Lock()  # threads queue here, and processes at the lock file


def edit_file(path: Path, edit: Callable[[str], str], check: Callable[[Path], object] | None = None) -> None:
    """Replaces the file's text with what `edit` makes of it. When this returns, the change is on the disk.

    A file that does not exist counts as empty. `check` gets a draft in the same folder, and raises if that is unusable.
    """
    from filelock import FileLock, Timeout  # slow to import, and only the pages change these files

    path = path.resolve()  # a link to a shared file stays a link
    try:
        with _thread_lock, FileLock(path.with_name(f".{path.name}.lock"), timeout=LOCK_WAIT):
            for _ in range(MOST_ATTEMPTS):
                if _try_to_edit(path, edit, check):
                    return
    except Timeout as error:
        raise SoilbookError(f"Another soilbook keeps {path} locked; the change is not saved.") from error
    except OSError as error:
        raise SoilbookError(f"{path} cannot be written ({error.strerror}); the change is not saved.") from error
    raise SoilbookError(f"Another program keeps changing {path}; the change is not saved.")


def _try_to_edit(path: Path, edit: Callable[[str], str], check: Callable[[Path], object] | None) -> bool:
    """False if the file is no longer as it was read, which can happen since a text editor takes no lock."""
    original = _read_bytes(path)
    draft = path.with_name(f".{path.name}.new")

    def replace_if_unchanged() -> bool:
        if _read_bytes(path) != original:
            return False
        draft.replace(path)
        return True

    try:
        old_text = retry_while_held(partial(read_text, path)).replace("\r\n", "\n") if original else ""
        new_text = _with_lost_comments(old_text, edit(old_text))
        retry_while_held(partial(_write, draft, new_text))
        if check:
            check(draft)
        return retry_while_held(replace_if_unchanged)
    except Exception:
        if _read_bytes(path) == original:
            raise
        return False
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def _read_bytes(path: Path) -> bytes:
    try:
        return retry_while_held(path.read_bytes)
    except FileNotFoundError:
        return b""


def _write(path: Path, text: str) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def _with_lost_comments(old_text: str, new_text: str) -> str:
    """Puts back the lines of comment that went with a removed table. They are often about the table after it."""
    old_lines = old_text.splitlines()
    new_lines = new_text.splitlines()
    lost = {line for line in old_lines if line.lstrip().startswith("#")}.difference(new_lines)
    if not lost:
        return new_text
    lines = []
    for _, old_start, old_end, new_start, new_end in SequenceMatcher(a=old_lines, b=new_lines).get_opcodes():
        lines += [line for line in old_lines[old_start:old_end] if line in lost]
        lines += new_lines[new_start:new_end]
    restored = "\n".join(lines) + "\n"
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(restored) == tomllib.loads(new_text):  # unless they landed inside a text of several lines
            return restored
    return new_text
