"""What the benchmarks share: timing a command, timing pandas as a yardstick, copying test data and printing results."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
NOTEBOOKS = DATA / "notebooks"
PANDAS_SCRIPT = """
import os, pathlib, sys, time
os.environ["OPENPYXL_DEFUSEDXML"] = "False"  # as fast as where defusedxml is not installed
import openpyxl, pandas
start = time.perf_counter()
for path in pathlib.Path(sys.argv[1]).rglob("*.xlsx"):
    pandas.read_excel(path, sheet_name=None, header=None, engine="openpyxl")
print(time.perf_counter() - start)
"""


class Cost(NamedTuple):
    """The time and the memory that a command took."""

    seconds: float
    megabytes: float  # the peak of the largest process


def run_soilbook(*arguments: object) -> Cost:
    """Measures the whole command, start-up included. Memory is read from wait4, so this needs Linux."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, ROOT / "pipeline.py", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"soilbook {arguments} failed")
    return Cost(seconds=time.perf_counter() - start, megabytes=usage.ru_maxrss / 1024)


def pandas_seconds(folder: Path = NOTEBOOKS, repeats: int = 3) -> float:
    """What `pandas.read_excel` takes to open every workbook, without its imports."""
    command = [sys.executable, "-c", PANDAS_SCRIPT, folder]
    return min(float(subprocess.check_output(command)) for _ in range(repeats))


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def copy_project(name: str, target: Path) -> Path:
    """Makes a writable copy of a shared project, with the Macedonian rasters beside it, and returns its folder."""
    if not DATA.is_dir():
        sys.exit(f"This benchmark needs the test data in {DATA}.")
    for folder in {name, "macedonia"}:
        for path in (DATA / folder).rglob("*"):
            if path.is_file():
                copy = target / path.relative_to(DATA)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
    return target / name


def report(title: str, value: float, unit: str, *, at_most: float | None = None, at_least: float | None = None) -> None:
    """Prints one result, with its target if it has one."""
    target = ""
    is_missed = False
    if at_most is not None:
        target = f"at most {at_most:g}"
        is_missed = value > at_most
    elif at_least is not None:
        target = f"at least {at_least:g}"
        is_missed = value < at_least
    verdict = "  MISSED" if is_missed else ""
    print(f"{title:58} {value:10.3f} {unit:3} {target}{verdict}", flush=True)
