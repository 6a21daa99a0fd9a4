"""Keeps the results of slow work under the hash of everything that they depend on."""

import hashlib
import io
import pickle
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from soilbook import __version__

LIBRARIES = (
    "numba", "numpy", "openpyxl", "pykrige", "pyopenvba", "pypdfium2", "pyproj", "python-calamine", "rasterio",
    "scikit-learn", "scipy",
)  # fmt: skip
OPTIONAL_LIBRARIES = ("onnxruntime", "rapidocr")  # the extra `ocr`
SOURCE_FOLDERS = ("config", "db", "ingest", "validate", "harmonise", "model", "maps", "web", "cli")
CHECKSUM_BYTES = 32  # a cache file starts with the SHA-256 of the rest
KEY_DIGITS = 32
_NUMPY_CONSTRUCTORS = {
    ("numpy", "ndarray"),
    ("numpy", "dtype"),
    ("numpy._core.multiarray", "_reconstruct"),
    ("numpy._core.multiarray", "scalar"),
    ("numpy._core.numeric", "_frombuffer"),
}


@cache
def versions() -> dict[str, str]:
    """The versions of soilbook, Python and the libraries that can change a result."""
    libraries = {name: metadata.version(name) for name in LIBRARIES}
    for name in OPTIONAL_LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            libraries[name] = metadata.version(name)
    return {"soilbook": __version__, "python": platform.python_version(), **libraries}


def digest(*parts: object) -> str:
    """One hash of all the parts. Any that is not bytes is hashed by its `repr`."""
    sha256 = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        sha256.update(len(data).to_bytes(8, "big") + data)  # the length keeps ("ab", "c") apart from ("a", "bc")
    return sha256.hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest() -> str:
    """A hash that changes with any of the versions, and with any edit to the code or the vocabulary."""
    root = Path(__file__).parent.parent
    contents = []
    for folder in SOURCE_FOLDERS:
        for path in sorted((root / folder).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                contents.append(path.read_bytes())
    return digest(__version__, *contents, *versions().values())


class _RecordUnpickler(pickle.Unpickler):
    """Loads only arrays and our data classes and named tuples.

    An output folder may come from someone else, and an unrestricted pickle can run any code.
    """

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _NUMPY_CONSTRUCTORS:
            return super().find_class(module, name)
        if module.startswith("soilbook.") and "." not in name:
            candidate = super().find_class(module, name)
            is_record = hasattr(candidate, "__dataclass_fields__") or hasattr(candidate, "_fields")
            if isinstance(candidate, type) and is_record and candidate.__module__ == module:
                return candidate
        raise pickle.UnpicklingError(f"{module}.{name} is not a record")


def pack(value: object) -> bytes:
    """Pickles a result for `Cache.put`, or to send it from a worker process."""
    return pickle.dumps(value, protocol=5)


def unpack(data: bytes) -> Any:
    """The reverse of `pack`."""
    return _RecordUnpickler(io.BytesIO(data)).load()


class Cache:
    """A folder with one file for each stored result.

    With no folder it stores nothing. With `fresh` it stores results but never returns one, which is what --force needs.
    """

    def __init__(self, folder: Path | None = None, fresh: bool = False) -> None:
        self.folder = folder
        self.fresh = fresh
        self._used_keys: set[str] = set()

    def key(self, kind: str, *inputs: object) -> str:
        """The name for a result of some kind, such as "run", that depends on these inputs and on the code."""
        return f"{kind}-{digest(code_digest(), *inputs)[:KEY_DIGITS]}"

    def get(self, key: str) -> Any:
        """The stored result, or None if there is none or it is damaged."""
        self._used_keys.add(key)
        if self.folder is None or self.fresh:
            return None
        try:
            content = (self.folder / key).read_bytes()
            packed = content[CHECKSUM_BYTES:]
            is_intact = hashlib.sha256(packed).digest() == content[:CHECKSUM_BYTES]
            return unpack(packed) if is_intact else None
        except (OSError, pickle.UnpicklingError):
            return None

    def put(self, key: str, packed: bytes) -> None:
        """Stores a result that `pack` has turned into bytes."""
        self._used_keys.add(key)
        if self.folder is not None:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / key).write_bytes(hashlib.sha256(packed).digest() + packed)

    def prune(self) -> None:
        """Deletes the results that this run did not use. Kinds that it never asked for stay, as after --until."""
        if self.folder is None:
            return
        used_kinds = {_kind_of(key) for key in self._used_keys}
        for path in self.folder.glob("*"):
            if path.name not in self._used_keys and _kind_of(path.name) in used_kinds:
                path.unlink(missing_ok=True)


def _kind_of(key: str) -> str:
    return key.partition("-")[0]
