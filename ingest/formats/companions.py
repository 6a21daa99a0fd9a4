"""The companions of a file: the others beside it that hold a part of its table, such as a shapefile's .dbf.

Readers get only bytes, and a table is read again only when these change. So a file and its companions travel as one
bundle, which is a zip file in memory.
"""

import io
import zipfile
from pathlib import Path

from soilbook.config.sidecars import files_beside

_COMPANION_SUFFIXES = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".dbf": (".cpg",),
    ".gpkg": (".gpkg-wal",),  # holds the latest edits while a GIS has the file open
}


def companions(path: Path) -> list[Path]:
    """Those companions of the file that exist."""
    suffixes = _COMPANION_SUFFIXES.get(path.suffix.lower())
    return files_named_alike(path, suffixes) if suffixes else []


def files_named_alike(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """The files beside it that have its name with one of these extensions, in any letter case."""
    names = {path.stem.lower() + suffix for suffix in suffixes}
    return [other for other in files_beside(path) if other.name.lower() in names]


def bundle(paths: list[Path]) -> bytes:
    """The files as one. The same contents always give the same bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as zip_file:
        for path in paths:
            zip_file.writestr(zipfile.ZipInfo(f"table{path.suffix.lower()}"), path.read_bytes())
    return stream.getvalue()
