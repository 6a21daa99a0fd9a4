"""soilbook: typed legacy soil surveys in; a database, an error report and validated maps out.

docs/python.md lists the public names. To follow a run through the code, start at `pipeline.py`.
"""

from os import PathLike
from typing import TYPE_CHECKING

from soilbook.config.errors import SoilbookError

if TYPE_CHECKING:
    from soilbook.db.reading import Database

__version__ = "0.1.0"
__all__ = ["SoilbookError", "__version__", "open_database"]


def open_database(path: str | PathLike[str]) -> "Database":
    """Opens a `soil.sqlite`, or the output folder that holds one, as data frames."""
    from soilbook.db.reading import read_database  # it loads geopandas, which would delay every command

    return read_database(path)
