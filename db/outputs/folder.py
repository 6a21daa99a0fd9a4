"""The output folder. A run writes aside, and its files take their places only when all of them are whole."""

import json
import os
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from soilbook.config.errors import SoilbookError
from soilbook.config.interrupts import uninterrupted
from soilbook.db.cache import file_digest
from soilbook.db.outputs.disk_errors import explain_disk_error
from soilbook.db.outputs.held_files import is_held, patiently, remove_folder, replace, still_held
from soilbook.db.outputs.whole_tiffs import is_cut_short

PRIVATE = ".soilbook"
DATABASE = "soil.sqlite"
MANIFEST = "manifest.json"
MOST_STAND_INS = 20  # names that are tried for the new version of one held file

# The record of what a run published. Beside the caller's own facts it has:
#   files      each output's hash
#   stand_ins  for an output whose place another program held, the name under which its new version waits
#   outdated   the hash of each held file that could not be replaced or removed
Manifest = dict[str, Any]
NO_MANIFEST: Manifest = {"files": {}}


class OutputFolder:
    """The files of one run, from their writing to their places in the output folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.private = folder, folder / PRIVATE
        self.staging, self._ready, self._backup = (self.private / name for name in ("staging", "ready", "backup"))
        self.files: dict[str, str] = {}  # this run's, with their hashes
        self.previous = NO_MANIFEST
        self.notices: list[str] = []  # after publishing, a sentence for each file that is left old
        self._spellings: dict[str, str] = {}

    def path(self, name: str) -> Path:
        """Where to write an output."""
        path = self.staging / name
        path.parent.mkdir(parents=True, exist_ok=True)
        twin = self._spellings.setdefault(_folded(name), name)
        if twin != name and _is_same_file(path, self.staging / twin):
            raise SoilbookError(
                f"The outputs {twin} and {name} would be one file in {self.folder}, where letter case does not count; "
                "rename one of the columns or files that they are named after."
            )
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
        new = {name: patiently(partial(file_digest, self.staging / name)) for name in self.new_files()}
        for name in new:
            if is_cut_short(self.staging / name):
                raise SoilbookError(
                    f"{name} could not be written to its end, so the disk of {self.folder} is probably full; "
                    "free some space and run again. The previous outputs are kept."
                )
        self.files |= new
        return new

    def stand_in(self, name: str) -> Path | None:
        """Where the last run left this output, if another program held its place."""
        stand_in = self.previous.get("stand_ins", {}).get(name)
        return self.folder / stand_in if stand_in else None

    def keep(self, files: dict[str, str]) -> bool:
        """Carries files over from an earlier run, if all of them are still as it left them."""
        waiting = {}
        for name, digest in files.items():
            if _has_digest(self.folder / name, digest):
                continue
            stand_in = self.stand_in(name)
            if stand_in is None or not _has_digest(stand_in, digest):
                return False
            waiting[name] = stand_in
        for name, stand_in in waiting.items():
            shutil.copyfile(stand_in, self.path(name))
        self.files |= files
        return True

    def publish(self, keep_others: bool, **facts: Any) -> None:
        """Moves the new files into place. One whose place is held goes beside it, and `notices` says so."""
        self.written()
        others = {}
        if keep_others:
            others = {name: digest for name, digest in self.previous["files"].items() if name not in self.files}
            for name in others.keys() & self.previous.get("stand_ins", {}).keys():
                self.keep({name: others[name]})
        self.path(MANIFEST).write_text(json.dumps({"files": others | self.files, **facts}), encoding="utf-8")
        for path in self.staging.rglob("*"):
            if path.is_file():
                patiently(partial(_flush, path))
        with uninterrupted():
            patiently(partial(self.staging.rename, self._ready))  # a run killed after this is finished by the next
            self._finish()

    def _finish(self) -> None:
        manifest = read_manifest(self.folder, self._ready)
        if manifest is NO_MANIFEST:
            remove_folder(self._ready)
            return
        earlier = files_on_disk(read_manifest(self.folder))
        new = manifest["files"]
        spellings = {_folded(name): name for name in new}
        arriving = [name for name in new if (self._ready / name).exists()]
        stand_ins: dict[str, str] = manifest.setdefault("stand_ins", {})
        leaving = [name for name in earlier if name not in new and name not in stand_ins.values()]
        # A file whose name changes only in letter case goes first, since its old name may also be its new one.
        respelled = [name for name in leaving if _folded(name) in spellings]
        moved: list[str] = []

        def move(name: str) -> None:
            successor = spellings.get(_folded(name), name)
            has_arrived = successor != name and not (self._ready / successor).exists()
            if not (has_arrived and _is_same_file(self.folder / name, self.folder / successor)):
                self._place(name, remove=name not in new)
                moved.append(name)

        try:
            held = still_held([*respelled, *arriving], move)
            held = [name for name in held if not _has_digest(self.folder / name, new.get(name))]
            for name in held:
                if name in new:
                    stand_ins[name] = self._place_beside(name, earlier)
                    moved.append(stand_ins[name])
            superseded = [name for name in leaving if name not in respelled and name not in stand_ins.values()]
            held += still_held(superseded, move)
            manifest["outdated"] = manifest.get("outdated", {}) | {name: earlier.get(name, "") for name in held}
            if held:
                draft = self._ready / f"{MANIFEST}.new"
                draft.write_text(json.dumps(manifest), encoding="utf-8")
                replace(draft, self._ready / MANIFEST)
        except OSError:
            self._roll_back(moved, leaving)
            raise
        replace(self._ready / MANIFEST, self.private / MANIFEST)
        self.notices = [self._notice(name, stand_ins.get(name)) for name in held if name not in respelled]
        for folder in (self._ready, self._backup):
            shutil.rmtree(folder, ignore_errors=True)  # the next run removes what is held

    def _notice(self, name: str, stand_in: str | None) -> str:
        reason = f"{self.folder / name} is open in another program, or is read-only"
        if stand_in is None:
            return f"{reason}. It is left from an earlier run; close it, and the next run removes it."
        return (
            f"{reason}, so it is still the old one. The new one is {self.folder / stand_in}; "
            "close both and run again to put it in its place."
        )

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

    def _place_beside(self, name: str, ours: dict[str, str]) -> str:
        """Returns the stand-in's name, such as "errors (new).xlsx". A file of the user's is never replaced."""
        path = PurePosixPath(name)
        for number in range(1, MOST_STAND_INS + 1):
            label = "new" if number == 1 else f"new {number}"
            stand_in = str(path.with_stem(f"{path.stem} ({label})"))
            if stand_in not in ours and (self.folder / stand_in).exists():
                continue
            try:
                shutil.copyfile(self._ready / name, self._ready / stand_in)  # a scanner may hold the new file itself
                patiently(partial(self._place, stand_in, remove=False))
            except OSError as error:
                if not (is_held(error) and (self.folder / stand_in).exists()):
                    raise
            else:
                return stand_in
        raise PermissionError(13, "it is open in another program", str(self.folder / name))

    def _roll_back(self, moved: list[str], removed: list[str]) -> None:
        for name in reversed(moved):
            if (self._backup / name).exists():
                replace(self._backup / name, self.folder / name)
            elif name not in removed:
                patiently(partial((self.folder / name).unlink, missing_ok=True))
        remove_folder(self._ready)

    def recover(self) -> None:
        """Finishes the move of a run that was killed, and clears away what it had written aside."""
        if self._ready.exists():
            with uninterrupted():
                self._finish()
            remove_folder(self._ready)
        remove_folder(self.staging)  # or its files would be published as this run's
        shutil.rmtree(self._backup, ignore_errors=True)
        self.previous = read_manifest(self.folder)


def _folded(name: str) -> str:
    """A name as Windows and macOS compare it."""
    return unicodedata.normalize("NFC", name).casefold()


def _is_same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _has_digest(path: Path, digest: str | None) -> bool:
    try:
        return file_digest(path) == digest
    except OSError:  # it is gone, or another program lets nobody read it
        return False


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def read_manifest(folder: Path, kept_in: Path | None = None) -> Manifest:
    """That of an output folder. One that is missing, damaged or names a file outside the folder lists no files."""
    path = (kept_in or folder / PRIVATE) / MANIFEST
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        manifest: Manifest = json.loads(patiently(path.read_bytes))
        root = folder.resolve()
        if all((folder / name).resolve().is_relative_to(root) for name in files_on_disk(manifest)):
            return manifest
    return NO_MANIFEST


def files_on_disk(manifest: Manifest) -> dict[str, str]:
    """Each file that a run left in its folder, with the hash that it had then."""
    files = manifest["files"]
    stand_ins = {stand_in: files[name] for name, stand_in in manifest.get("stand_ins", {}).items()}
    return {**files, **manifest.get("outdated", {}), **stand_ins}


def published_files(folder: Path) -> dict[str, str]:
    """What the last run left in an output folder."""
    return files_on_disk(read_manifest(folder))


def current_database(folder: Path) -> Path:
    """The folder's database. One that the last run could not replace is refused, since its data are old."""
    if DATABASE in read_manifest(folder).get("stand_ins", {}):
        raise SoilbookError(
            f"{folder / DATABASE} is old, since it was open in another program during the last run; "
            "close it and run soilbook again first."
        )
    return folder / DATABASE


@contextmanager
def open_outputs(folder: Path) -> Iterator[OutputFolder]:
    """Holds the folder against other runs. The system frees the lock if this one is killed."""
    outputs = OutputFolder(folder)
    with _explaining_disk_errors(folder):
        outputs.private.mkdir(parents=True, exist_ok=True)
        with FileLock(outputs.private / "lock", timeout=0):
            outputs.recover()
            try:
                with _explaining_disk_errors(folder):  # before clearing up makes room on a full disk
                    yield outputs
            finally:
                shutil.rmtree(outputs.staging, ignore_errors=True)


@contextmanager
def _explaining_disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except Timeout as error:
        raise SoilbookError(f"Another run is writing to {folder}; wait until it ends.") from error
    except SoilbookError:
        raise
    except Exception as error:
        if explanation := explain_disk_error(error, folder):
            raise explanation from error
        raise
