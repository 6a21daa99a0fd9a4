"""What the benchmarks share: timing a command, the peer that they are compared with, and a larger archive."""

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
SOURCES = ("notebooks", "second-survey", "book")
PEER = """
import os, pathlib, sys, time
os.environ["OPENPYXL_DEFUSEDXML"] = "False"  # as fast as where defusedxml is not installed
import openpyxl, pandas
start = time.perf_counter()
for path in pathlib.Path(sys.argv[1]).rglob("*.xlsx"):
    pandas.read_excel(path, sheet_name=None, header=None, engine="openpyxl")
print(time.perf_counter() - start)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def soilbook(*arguments: object) -> Cost:
    """The whole command, start-up included. Memory is read from wait4, so this needs Linux."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, ROOT / "pipeline.py", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"soilbook {arguments} failed")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)


def pandas_seconds(folder: Path = NOTEBOOKS, repeats: int = 3) -> float:
    """What `pandas.read_excel` takes to open every workbook, without its imports."""
    return min(float(subprocess.check_output([sys.executable, "-c", PEER, folder])) for _ in range(repeats))


def best_of(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def copy_project(name: str, target: Path) -> Path:
    """A writable copy of a shared project, with the Macedonian rasters beside it."""
    if not DATA.is_dir():
        sys.exit(f"This benchmark needs the test data in {DATA}.")
    for folder in {name, "macedonia"}:
        for path in (DATA / folder).rglob("*"):
            if path.is_file():
                (target / path.relative_to(DATA)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target / path.relative_to(DATA))
    return target / name


def report(what: str, value: float, unit: str, at_most: float | None = None, at_least: float | None = None) -> None:
    target = f"at most {at_most:g}" if at_most else f"at least {at_least:g}" if at_least else ""
    missed = (at_most and value > at_most) or (at_least and value < at_least)
    print(f"{what:58} {value:10.3f} {unit:3} {target}{'  MISSED' if missed else ''}", flush=True)
