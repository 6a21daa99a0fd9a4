"""`soilbook demo`: writes a synthetic survey, and runs it."""

from pathlib import Path

from soilbook.cli.commands.run import RunOptions, run_once
from soilbook.demo.project import write_demo


def run_demo(folder: Path) -> None:
    is_new = write_demo(folder)
    print(f"Wrote a synthetic survey in {folder}" if is_new else f"Found the synthetic survey in {folder}")
    run_once(folder, RunOptions())
