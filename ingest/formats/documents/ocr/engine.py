"""Says whether the extra `ocr` is installed, and where its model is, without loading any of it."""

from functools import cache
from importlib import metadata
from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say

_PACKAGES = ("rapidocr", "onnxruntime", "opencv-python-headless")
_MODEL_IN_WHEEL = "rapidocr/models/PP-OCRv6_rec_small.onnx"


@cache
def engine_versions() -> tuple[str, ...]:
    """The versions of the engine's packages. It is empty if the engine is not installed."""
    try:
        versions = tuple(metadata.version(name) for name in _PACKAGES)
    except metadata.PackageNotFoundError:
        return ()
    return versions if model_path().is_file() else ()


def model_path() -> Path:
    """The recogniser that RapidOCR's wheel holds. RapidOCR's own code is not used, since it may download models."""
    return Path(str(metadata.distribution("rapidocr").locate_file(_MODEL_IN_WHEEL)))


def require_engine() -> None:
    """Raises `SoilbookError` with a sentence about "it" if scans cannot be read."""
    if not engine_versions():
        raise SoilbookError(
            say(
                'It is a scan, and reading scans needs the extra "ocr". In soilbook\'s folder, add it with '
                'python scripts/run.py add-ocr, or with pip install ".[ocr]" if you installed soilbook with pip.'
            )
        )
