"""The output folder. A run writes aside, and its files take their places only when all of them are whole."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from soilbook.config.errors import SoilbookError
from soilbook.db.cache import file_digest

PRIVATE = ".soilbook"
DATABASE = "soil.sqlite"
MANIFEST = "manifest.json"


class Outputs:
    def __init__(self, folder: Path) -> None:
        self.folder, self.private = folder, folder / PRIVATE
        self.staging, self._ready, self._backup = (self.private / name for name in ("staging", "ready", "backup"))
        self.files: dict[str, str] = {}  # this run's, with their hashes
        self.previous: dict[str, Any] = {"files": {}}

    def path(self, name: str) -> Path:
        """Where to write an output."""
        path = self.staging / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def current(self, name: str) -> Path:
        """Where an output of this run is now, whether it is new or kept."""
        return self.staging / name if (self.staging / name).exists() else self.folder / name

    def new_files(self) -> list[str]:
        """What was written since `written` was last called."""
        names = (path.relative_to(self.staging).as_posix() for path in self.staging.rglob("*") if path.is_file())
        return sorted(name for name in names if name not in self.files)

    def written(self) -> dict[str, str]:
        """The same, with their hashes."""
        new = {name: file_digest(self.staging / name) for name in self.new_files()}
        self.files |= new
        return new

    def keep(self, files: dict[str, str]) -> bool:
        """Carries files over from an earlier run, if all of them are still as it left them."""
        if intact := all(
            (self.folder / name).is_file() and file_digest(self.folder / name) == digest
            for name, digest in files.items()
        ):
            self.files |= files
        return intact

    def publish(self, keep_others: bool, **facts: Any) -> None:
        self.written()
        files = (self.previous["files"] if keep_others else {}) | self.files
        self.path(MANIFEST).write_text(json.dumps({"files": files, **facts}), encoding="utf-8")
        for path in self.staging.rglob("*"):
            if path.is_file():
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
        self.staging.rename(self._ready)  # from here on, a killed run is finished by the next one
        self._finish()

    def _read_manifest(self, path: Path) -> dict[str, Any]:
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            inside = all(
                (self.folder / name).resolve().is_relative_to(self.folder.resolve()) for name in manifest["files"]
            )
        except (OSError, ValueError, KeyError, TypeError):
            inside = False
        return manifest if inside else {"files": {}}

    def _finish(self) -> None:
        if not (self._ready / MANIFEST).exists():
            shutil.rmtree(self._ready)
            return
        old, new = (self._read_manifest(folder / MANIFEST)["files"] for folder in (self.private, self._ready))
        placed: list[str] = []
        try:
            for name in [
                *(name for name in new if (self._ready / name).exists()),
                *(name for name in old if name not in new),
            ]:
                self._place(name, remove=name not in new)
                placed.append(name)
        except OSError as error:
            for done in placed:
                if (self._backup / done).exists():
                    (self._backup / done).replace(self.folder / done)
                else:
                    (self.folder / done).unlink(missing_ok=True)
            shutil.rmtree(self._ready)
            if isinstance(error, PermissionError):
                raise SoilbookError(
                    f"{self.folder / name} is open in another program, or is read-only; close it and run again. "
                    "The previous outputs are kept."
                ) from error
            raise
        (self._ready / MANIFEST).replace(self.private / MANIFEST)
        shutil.rmtree(self._ready)
        shutil.rmtree(self._backup, ignore_errors=True)

    def _place(self, name: str, remove: bool) -> None:
        target, backup = self.folder / PurePosixPath(name), self._backup / name
        if target.exists() and not backup.exists():
            backup.parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(target, backup)
            except OSError:  # a file system without hard links
                shutil.copyfile(target, backup)
        if remove:
            target.unlink(missing_ok=True)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            (self._ready / name).replace(target)

    def recover(self) -> None:
        if self._ready.exists():
            self._finish()
        for leftover in (self.staging, self._backup):
            shutil.rmtree(leftover, ignore_errors=True)
        self.previous = self._read_manifest(self.private / MANIFEST)


def published_files(folder: Path) -> dict[str, str]:
    """What the last run left in an output folder."""
    return dict(Outputs(folder)._read_manifest(folder / PRIVATE / MANIFEST)["files"])


@contextmanager
def open_outputs(folder: Path) -> Iterator[Outputs]:
    """Holds the folder against other runs. The system frees the lock if this one is killed."""
    outputs = Outputs(folder)
    try:
        outputs.private.mkdir(parents=True, exist_ok=True)
        with FileLock(outputs.private / "lock", timeout=0):
            outputs.recover()
            try:
                yield outputs
            finally:
                shutil.rmtree(outputs.staging, ignore_errors=True)
    except Timeout as error:
        raise SoilbookError(f"Another run is writing to {folder}; wait until it ends.") from error
    except SoilbookError:
        raise
    except Exception as error:
        # SQLite, GDAL and the rest each have their own way to say that the disk is full.
        full = getattr(error, "errno", None) == 28 or any(
            words in str(error).lower() for words in ("disk is full", "no space left")
        )
        if full or (folder.is_dir() and shutil.disk_usage(folder).free < 1 << 20):
            raise SoilbookError(
                f"The disk of {folder} is full; free some space and run again. The previous outputs are kept."
            ) from error
        if isinstance(error, OSError) and error.strerror:
            raise SoilbookError(
                f"{error.filename or folder} cannot be written or read ({error.strerror}); "
                "check it, or choose another folder with --out."
            ) from error
        raise
