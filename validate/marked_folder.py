"""The folder of marked copies: their names, and which of them were saved since soilbook wrote them."""

from functools import partial
from pathlib import Path, PurePosixPath

from soilbook.config.project import Project
from soilbook.db.cache import file_digest
from soilbook.db.outputs.folder import PRIVATE, published_files
from soilbook.db.outputs.held_files import retry_while_held

MARKED = "marked"  # the folder's name in the output folder
UNREADABLE = "unreadable"  # in place of a hash
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
HIDDEN_PREFIXES = ("~$", "._")  # of Excel's lock files and macOS's metadata files


def copy_name(file: str) -> str:
    """A source file's name inside the folder. The copy of a file that is no .xlsx or .xlsm adds ".xlsx" to it."""
    parts = [part for part in PurePosixPath(file).parts if part not in ("..", "/")]
    return "/".join(parts).replace(":", "")  # the colon of a Windows drive


def baseline_folder(marked: Path) -> Path:
    """Holds the baselines: a duplicate of each copy as soilbook wrote it, against which edits are found."""
    return marked / PRIVATE / "written"


def baseline_path(marked: Path, digest: str) -> Path:
    """The baseline of the copy that was written with this hash."""
    return baseline_folder(marked) / f"{digest}.kept"


def touched_copies(marked: Path) -> dict[str, str]:
    """The workbooks in the folder that are not known to be as soilbook wrote them, with their hashes."""
    recorded_digests = published_files(marked)
    touched = {}
    for path in sorted(marked.rglob("*")):
        name = path.relative_to(marked).as_posix()
        is_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES and not path.name.startswith(HIDDEN_PREFIXES)
        if not is_workbook or name.startswith(f"{PRIVATE}/"):
            continue
        try:
            digest = retry_while_held(partial(file_digest, path))
        except OSError:
            digest = UNREADABLE
        if digest != recorded_digests.get(name):
            touched[name] = digest
    return touched


def hash_touched_copies(project: Project, output_folder: Path) -> dict[str, str]:
    """Their hashes, by path from the project file. Touched copies give findings, so they are inputs of a run."""
    marked = output_folder / MARKED
    return {project.relative(marked / name): digest for name, digest in touched_copies(marked).items()}
