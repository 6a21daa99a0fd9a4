"""Keeps the results of slow work under the hash of everything that they depend on."""

import hashlib
import io
import pickle
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from soilbook import __version__

# An output folder may come from someone else, so a stored result can name data classes only, never a function.
_PLAIN_DATA = {
    ("numpy", "ndarray"),
    ("numpy", "dtype"),
    ("numpy._core.multiarray", "_reconstruct"),
    ("numpy._core.multiarray", "scalar"),
    ("numpy._core.numeric", "_frombuffer"),
}


LIBRARIES = ("numba", "numpy", "openpyxl", "pykrige", "pyproj", "rasterio", "scikit-learn", "scipy")


@cache
def versions() -> dict[str, str]:
    return {"soilbook": __version__, "python": platform.python_version()} | {
        name: metadata.version(name) for name in LIBRARIES
    }


def digest(*parts: object) -> str:
    """A hash of bytes, and of other things by their `repr`."""
    result = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        result.update(len(data).to_bytes(8, "big") + data)
    return result.hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest() -> str:
    """Changes with any version, and in a checkout with any edit to the code or the vocabulary."""
    root = Path(__file__).parent.parent
    folders = ("config", "db", "ingest", "validate", "harmonise", "model", "maps", "web", "cli")
    files = [
        path
        for folder in folders
        for path in sorted((root / folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]
    return digest(__version__, *(path.read_bytes() for path in files), *versions().values())


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _PLAIN_DATA:
            return super().find_class(module, name)
        if module.startswith("soilbook.") and "." not in name:
            found = super().find_class(module, name)
            is_record = hasattr(found, "__dataclass_fields__") or hasattr(found, "_fields")
            if isinstance(found, type) and is_record and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not a record")


def pack(value: object) -> bytes:
    return pickle.dumps(value, protocol=5)


def unpack(data: bytes) -> Any:
    return _Unpickler(io.BytesIO(data)).load()


class Cache:
    """With no folder it keeps nothing. With `fresh` it stores, but finds nothing."""

    def __init__(self, folder: Path | None = None, fresh: bool = False) -> None:
        self.folder, self.fresh = folder, fresh
        self._used: set[str] = set()

    def key(self, kind: str, *inputs: object) -> str:
        return f"{kind}-{digest(code_digest(), *inputs)[:32]}"

    def get(self, key: str) -> Any:
        """The stored result, or None if there is none or it is damaged."""
        self._used.add(key)
        if self.folder is None or self.fresh:
            return None
        try:
            data = (self.folder / key).read_bytes()
            return unpack(data[32:]) if hashlib.sha256(data[32:]).digest() == data[:32] else None
        except (OSError, pickle.UnpicklingError):
            return None

    def put(self, key: str, packed: bytes) -> None:
        self._used.add(key)
        if self.folder is not None:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / key).write_bytes(hashlib.sha256(packed).digest() + packed)

    def prune(self) -> None:
        """Drops what this run did not ask for, among the kinds that it did ask for."""
        kinds = {key.partition("-")[0] for key in self._used}
        for path in self.folder.glob("*") if self.folder else ():
            if path.name not in self._used and path.name.partition("-")[0] in kinds:
                path.unlink(missing_ok=True)
