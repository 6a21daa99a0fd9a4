"""soilbook: typed legacy soil surveys in; a database, an error report and validated maps out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from soilbook.config.errors import SoilbookError

if TYPE_CHECKING:
    from soilbook.db.reading import open_database

__version__ = "0.1.0"
__all__ = ["SoilbookError", "__version__", "open_database"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line starts at once."""
    if name == "open_database":
        return import_module("soilbook.db.reading").open_database
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
