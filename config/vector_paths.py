"""Gives pyogrio paths that it cannot misread. It parses a path as a URL, in which `!`, `;` and `?` have a meaning."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from soilbook.config.sidecars import with_sidecars

_SAFE_CHARACTERS = str.maketrans("!;?", "___")


def _is_safe(path: Path) -> bool:
    return str(path).translate(_SAFE_CHARACTERS) == str(path)


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """The path itself, or that of a temporary copy of the file and its sidecars."""
    if _is_safe(path):
        yield path
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, path.name.translate(_SAFE_CHARACTERS))
        if path.is_dir():
            shutil.copytree(path, copy)
        else:
            for part in with_sidecars(path):
                shutil.copyfile(part, copy.with_name(part.name.translate(_SAFE_CHARACTERS)))
        yield copy


@contextmanager
def writable(path: Path) -> Iterator[Path]:
    """The path itself, or a temporary one whose file is moved there afterwards."""
    if _is_safe(path):
        yield path
        return
    with TemporaryDirectory() as folder:
        draft = Path(folder, path.name.translate(_SAFE_CHARACTERS))
        yield draft
        shutil.move(draft, path)
