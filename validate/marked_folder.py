"""The folder of marked copies: their names, and which of them were saved since soilbook wrote them."""

from functools import partial
from pathlib import Path, PurePosixPath

from soilbook.config.project import Project
from soilbook.db.cache import file_digest
from soilbook.db.outputs.folder import PRIVATE, published_files
from soilbook.db.outputs.held_files import patiently

MARKED = "marked"
UNREADABLE = "unreadable"  # in place of a hash


def copy_name(file: str) -> str:
    """A source file's name inside the folder. The copy of a file that is no .xlsx or .xlsm adds ".xlsx" to it."""
    return "/".join(part.replace(":", "") for part in PurePosixPath(file).parts if part not in ("..", "/"))


def as_written(marked: Path, digest: str) -> Path:
    """Where the copy with this hash is kept as soilbook wrote it."""
    return marked / PRIVATE / "written" / f"{digest}.kept"


def touched_copies(marked: Path) -> dict[str, str]:
    """The workbooks in the folder that are not known to be as soilbook wrote them, with their hashes."""
    recorded = published_files(marked)
    touched = {}
    for path in sorted(marked.rglob("*")):
        name = path.relative_to(marked).as_posix()
        is_workbook = path.suffix.lower() in (".xlsx", ".xlsm") and not path.name.startswith(("~$", "._"))
        if not is_workbook or name.startswith(f"{PRIVATE}/"):
            continue
        try:
            digest = patiently(partial(file_digest, path))
        except OSError:
            digest = UNREADABLE
        if digest != recorded.get(name):
            touched[name] = digest
    return touched


def hash_touched_copies(project: Project, output_folder: Path) -> dict[str, str]:
    """They give findings, so they count among a run's inputs."""
    marked = output_folder / MARKED
    return {project.relative(marked / name): digest for name, digest in touched_copies(marked).items()}
