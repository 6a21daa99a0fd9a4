"""Which files are read with a raster or a vector file, and the door that refuses any that the cache key lacks.

This module imports nothing heavy, since a run with nothing to do needs it.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from xml.etree import ElementTree

from soilbook.config.errors import SoilbookError
from soilbook.config.landsat_names import band_of, metadata_files, quality_files, scene_of

# GDAL has too many kinds of sidecar to list. So every namesake of a file counts, but for those that it never reads.
_NEVER_READ = re.compile(r"\.(xls[xmb]?|ods|csv|toml|docx?|pdf|zip|qml|qg[sz]|lyrx?|lock|gpkg-shm)$", re.IGNORECASE)
_ONLY_A_SIDECAR = re.compile(
    r"\.(xml|aux|ovr|msk|rrd|prj|qpj|cpg|dbf|shx|sb[nx]|qix|qml|qmd|hdr|stx|sgrd|mgrd|wld|tfw|tifw|jgw|pgw|j2w|blw"
    r"|gpkg-wal|gpkg-shm)$",
    re.IGNORECASE,
)
_keyed: ContextVar[frozenset[Path] | None] = ContextVar("keyed", default=None)


def normal(path: Path | str) -> Path:
    """Absolute, with links left as they are: GDAL looks for sidecars beside the link."""
    return Path(os.path.normpath(Path(path).absolute()))


def files_beside(path: Path) -> list[Path]:
    try:
        return sorted(path.parent / entry.name for entry in os.scandir(path.parent) if entry.is_file())
    except OSError:  # whoever opens the file says why
        return []


def _first_word(path: Path) -> str:
    return path.name.lower().partition(".")[0]


class _Folder:
    """A folder's files, listed once however many tiles it holds."""

    def __init__(self, member: Path) -> None:
        self.files = files_beside(member)
        self.by_first_word: dict[str, list[Path]] = defaultdict(list)
        for path in self.files:
            self.by_first_word[_first_word(path)].append(path)
        self.of_landsat = [path for path in self.files if re.search("QA_PIXEL|_MTL", path.name, re.IGNORECASE)]

    def namesakes(self, path: Path) -> list[Path]:
        if path.suffix.lower() == ".adf":  # an Esri grid is its whole folder
            return self.files
        start = f"{path.stem.lower()}."
        return [
            other
            for other in self.by_first_word[_first_word(path)]
            if other.name.lower().startswith(start) and not _NEVER_READ.search(other.name)
        ]


def with_sidecars(*paths: Path) -> list[Path]:
    """The files, and all that may be read with them: namesakes, Landsat's QA and MTL, and a VRT's sources."""
    folders: dict[Path, _Folder] = {}
    found: dict[Path, None] = {}
    visited: set[Path] = set()

    def visit(path: Path) -> None:
        if path in visited:
            return
        visited.add(path)
        if path.is_dir():
            inside = (part for part in sorted(path.rglob("*")) if part.is_file() and not _NEVER_READ.search(part.name))
            found.update(dict.fromkeys(inside))
        else:
            found[path] = None
        if path.parent not in folders:
            folders[path.parent] = _Folder(path)
        folder = folders[path.parent]
        found.update(dict.fromkeys(folder.namesakes(path)))
        if scene_of(path) or band_of(path):
            for other in (*quality_files(path, folder.of_landsat), *metadata_files(path, folder.of_landsat)):
                visit(other)
        if path.suffix.lower() == ".vrt":
            for source in vrt_sources(path):
                if source.exists():
                    visit(source)

    for path in paths:
        visit(normal(path))
    return list(found)


def vrt_sources(path: Path) -> list[Path]:
    """The files that a virtual raster or vector file names, whether they exist or not."""
    try:
        root = ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError):  # whoever opens the file says why
        return []
    sources = []
    for element in root.iter():
        if element.tag in ("SourceFilename", "SourceDataset", "SrcDataSource") and element.text:
            attributes = {name.lower(): value for name, value in element.items()}
            start = path.parent if attributes.get("relativetovrt") == "1" else Path()
            sources.append(normal(start / file_in(element.text.strip())))
    return sources


def file_in(gdal_name: str) -> str:
    """The file on disk behind a name such as `NETCDF:"a.nc":rain` or `/vsizip/a.zip/rain.tif`."""
    inner = (
        re.match(r'\w{2,}:"(.+)"', gdal_name)
        or re.match(r"(?:NETCDF|GPKG):(.+):[^:]+$", gdal_name, re.IGNORECASE)
        or re.match(r"/vsi(?:zip|tar|gzip)/\{?(.+?\.(?:zip|tar\.gz|tar|tgz|gz))", gdal_name, re.IGNORECASE)
    )
    return inner[1] if inner else gdal_name


def without_sidecars(paths: list[Path]) -> list[Path]:
    """What a wildcard found, less the files that only describe another of them."""
    described = {(path.parent, _first_word(path)) for path in paths if not _ONLY_A_SIDECAR.search(path.name)}
    return [
        path
        for path in paths
        if not _ONLY_A_SIDECAR.search(path.name) or (path.parent, _first_word(path)) not in described
    ]


@contextmanager
def reading_only(keyed: Iterable[Path]) -> Iterator[None]:
    """Within this, `admit` refuses every file but these, whose hashes are in the cache key."""
    token = _keyed.set(frozenset(map(normal, keyed)))
    try:
        yield
    finally:
        _keyed.reset(token)


def admit(path: Path, also_read: Iterable[str] = ()) -> None:
    """The door for every raster, vector and metadata file. `also_read` is what GDAL says that it reads for it."""
    if path.suffix.lower() == ".vrt":
        for source in vrt_sources(path):
            if not source.exists():
                raise SoilbookError(
                    f"{path} is made from {source}, which is no file on this computer; "
                    "put that file back, or save the layer as a file of its own."
                )
    keyed = _keyed.get()
    if keyed is None:
        return
    for file in (normal(path), *(normal(file_in(name)) for name in also_read)):
        if file not in keyed and not file.is_dir():
            raise SoilbookError(
                f"{path} needs {file}, which was not among the inputs when the run began, so a change in it would go "
                "unnoticed. Run again; if this stays, save the layer as one GeoTIFF or GeoPackage."
            )
