"""Paths that are safe to hand to pyogrio, which takes a path for a URL and `!` for the end of an archive's name."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from soilbook.config.sidecars import with_sidecars

_PLAIN = str.maketrans("!;?", "___")


def _is_plain(path: Path) -> bool:
    return str(path).translate(_PLAIN) == str(path)


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """The path itself, or that of a temporary copy of the file and its sidecars."""
    if _is_plain(path):
        yield path
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, path.name.translate(_PLAIN))
        if path.is_dir():
            shutil.copytree(path, copy)
        else:
            for part in with_sidecars(path):
                shutil.copyfile(part, copy.with_name(part.name.translate(_PLAIN)))
        yield copy


@contextmanager
def writable(path: Path) -> Iterator[Path]:
    """The path itself, or a temporary one whose file is moved there afterwards."""
    if _is_plain(path):
        yield path
        return
    with TemporaryDirectory() as folder:
        draft = Path(folder, path.name.translate(_PLAIN))
        yield draft
        shutil.move(draft, path)
