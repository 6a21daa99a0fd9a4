"""Opens a file in the program that the user's system has for it, such as Excel for a workbook."""

import os
import subprocess
import sys
from pathlib import Path

from soilbook.config.errors import SoilbookError


def open_in_program(path: Path) -> None:
    try:
        if sys.platform == "win32":
            os.startfile(path)
        else:
            opener = "open" if sys.platform == "darwin" else "xdg-open"
            subprocess.Popen([opener, path], stdin=subprocess.DEVNULL)
    except OSError as error:
        raise SoilbookError(f"No program is set to open {path}; open it yourself.") from error
