"""`soilbook init`: writes a project file for a folder, and says what is left to fill in."""

from pathlib import Path

from soilbook.cli.proposal import propose
from soilbook.config.progress import progress_bars


def write_project_file(folder: Path) -> None:
    with progress_bars() as progress:
        advice = propose(folder, progress)
    print("\n".join(advice))
