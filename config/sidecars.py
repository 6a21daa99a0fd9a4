"""Lists the sidecars of a raster or a vector file: the other files that are read with it, such as .prj and .tfw.

A map is made again only when the hash of one of its inputs changes, so the sidecars must be hashed too.
`check_is_hashed` refuses to read any other file. This module imports nothing slow, since every run needs it.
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

# GDAL has too many kinds of sidecar to list. So every file of the same name counts, except those that it never reads.
_NEVER_READ = re.compile(r"\.(xls[xmb]?|ods|csv|toml|docx?|pdf|zip|qml|qg[sz]|lyrx?|lock|gpkg-shm)$", re.IGNORECASE)
_ONLY_A_SIDECAR = re.compile(
    r"\.(xml|aux|ovr|msk|rrd|prj|qpj|cpg|dbf|shx|sb[nx]|qix|qml|qmd|hdr|stx|sgrd|mgrd|wld|tfw|tifw|jgw|pgw|j2w|blw"
    r"|gpkg-wal|gpkg-shm)$",
    re.IGNORECASE,
)
_LANDSAT_SIDECAR = re.compile("QA_PIXEL|_MTL", re.IGNORECASE)
_hashed_inputs: ContextVar[frozenset[Path] | None] = ContextVar("hashed_inputs", default=None)


def _absolute(path: Path | str) -> Path:
    """Links are not resolved, since GDAL looks for sidecars beside the link."""
    return Path(os.path.normpath(Path(path).absolute()))


def files_beside(path: Path) -> list[Path]:
    """The files in the same folder, sorted."""
    try:
        return sorted(path.parent / entry.name for entry in os.scandir(path.parent) if entry.is_file())
    except OSError:  # the code that opens the file reports why
        return []


def _base_name(path: Path) -> str:
    """The name up to its first dot, in lower case."""
    return path.name.lower().partition(".")[0]


class _FolderListing:
    """The files beside a file. A folder is listed once, however many rasters it holds."""

    def __init__(self, member: Path) -> None:
        self.files = files_beside(member)
        self.by_base_name: dict[str, list[Path]] = defaultdict(list)
        for path in self.files:
            self.by_base_name[_base_name(path)].append(path)
        self.landsat_sidecars = [path for path in self.files if _LANDSAT_SIDECAR.search(path.name)]

    def files_named_like(self, path: Path) -> list[Path]:
        """The files whose names differ from this one's only in their extensions."""
        if path.suffix.lower() == ".adf":  # an Esri grid is its whole folder
            return self.files
        prefix = f"{path.stem.lower()}."
        return [
            other
            for other in self.by_base_name[_base_name(path)]
            if other.name.lower().startswith(prefix) and not _NEVER_READ.search(other.name)
        ]

    def datasets_read_with(self, path: Path) -> list[Path]:
        """A Landsat band's QA and MTL files, and a VRT's sources. These may have sidecars too."""
        datasets = []
        if scene_of(path) or band_of(path):
            datasets += quality_files(path, self.landsat_sidecars)
            datasets += metadata_files(path, self.landsat_sidecars)
        datasets += [source for source in _vrt_sources(path) if source.exists()]
        return datasets


def with_sidecars(*paths: Path) -> list[Path]:
    """The files, and all that may be read with them, each once."""
    listings: dict[Path, _FolderListing] = {}
    visited: set[Path] = set()
    files: list[Path] = []

    def visit(path: Path) -> None:
        if path in visited:
            return
        visited.add(path)
        if path.parent not in listings:
            listings[path.parent] = _FolderListing(path)
        listing = listings[path.parent]
        files.extend(_files_inside(path) if path.is_dir() else [path])
        files.extend(listing.files_named_like(path))
        for dataset in listing.datasets_read_with(path):
            visit(dataset)

    for path in paths:
        visit(_absolute(path))
    return list(dict.fromkeys(files))


def _files_inside(folder: Path) -> list[Path]:
    """The files of a dataset that is a folder, such as a file geodatabase."""
    return [path for path in sorted(folder.rglob("*")) if path.is_file() and not _NEVER_READ.search(path.name)]


def _vrt_sources(path: Path) -> list[Path]:
    """The files that a virtual raster or vector file names, whether they exist or not. Other files name none."""
    if path.suffix.lower() != ".vrt":
        return []
    try:
        root = ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError):  # the code that opens the file reports why
        return []
    sources = []
    for element in root.iter():
        if element.tag in ("SourceFilename", "SourceDataset", "SrcDataSource") and element.text:
            attributes = {name.lower(): value for name, value in element.items()}
            folder = path.parent if attributes.get("relativetovrt") == "1" else Path()
            sources.append(_absolute(folder / _file_on_disk(element.text.strip())))
    return sources


def _file_on_disk(gdal_name: str) -> str:
    """The file behind a name such as `NETCDF:"a.nc":rain` or `/vsizip/a.zip/rain.tif`."""
    match = (
        re.match(r'\w{2,}:"(.+)"', gdal_name)
        or re.match(r"(?:NETCDF|GPKG):(.+):[^:]+$", gdal_name, re.IGNORECASE)
        or re.match(r"/vsi(?:zip|tar|gzip)/\{?(.+?\.(?:zip|tar\.gz|tar|tgz|gz))", gdal_name, re.IGNORECASE)
    )
    return match[1] if match else gdal_name


def without_sidecars(paths: list[Path]) -> list[Path]:
    """The paths that a wildcard found, without those that only describe another of them."""
    datasets = {(path.parent, _base_name(path)) for path in paths if not _ONLY_A_SIDECAR.search(path.name)}

    def is_sidecar(path: Path) -> bool:
        return bool(_ONLY_A_SIDECAR.search(path.name)) and (path.parent, _base_name(path)) in datasets

    return [path for path in paths if not is_sidecar(path)]


@contextmanager
def reading_only(hashed: Iterable[Path]) -> Iterator[None]:
    """Within this block `check_is_hashed` refuses every file but these, whose hashes are in the cache key."""
    token = _hashed_inputs.set(frozenset(map(_absolute, hashed)))
    try:
        yield
    finally:
        _hashed_inputs.reset(token)


def check_is_hashed(path: Path, also_read: Iterable[str] = ()) -> None:
    """Checks that a file is among the hashed inputs. Call it for every raster, vector and metadata file that is read.

    `also_read` are the files that GDAL says it reads with this one.
    """
    for source in _vrt_sources(path):
        if not source.exists():
            raise SoilbookError(
                f"{path} is made from {source}, which is no file on this computer; "
                "put that file back, or save the layer as a file of its own."
            )
    hashed = _hashed_inputs.get()
    if hashed is None:
        return
    files = [_absolute(path), *(_absolute(_file_on_disk(name)) for name in also_read)]
    for file in files:
        if file not in hashed and not file.is_dir():
            raise SoilbookError(
                f"{path} needs {file}, which was not among the inputs when the run began, so a change in it would go "
                "unnoticed. Run again; if this stays, save the layer as one GeoTIFF or GeoPackage."
            )
