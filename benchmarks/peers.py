"""soilbook's engine beside PyKrige and R gstat, on the same jobs. Needs Debian's r-cran-gstat and libopenblas0."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import best_of, report
from pykrige.ok import OrdinaryKriging

from soilbook.model import IDW, Kriging, Variogram
from soilbook.model.core.threads import use_cores

NUGGET, PARTIAL_SILL, RANGE, CELL = 0.25, 1.0, 3000.0, 90
MODEL = Variogram("exponential", NUGGET, PARTIAL_SILL, RANGE)
FIRST_CALL = """
import time
start = time.perf_counter()
import numpy as np
from soilbook.model import Kriging, Variogram
xy = np.random.default_rng(1).uniform(0, 9, (200, 2))
Kriging(Variogram("exponential", 0.2), 32).fit(xy, xy[:, 0]).predict(xy + 0.1)
print(time.perf_counter() - start)
"""


class Job(NamedTuple):
    title: str
    kind: str  # ok, uk, idw or loo
    points: int
    side: float
    neighbours: int | None
    cells: tuple[int, int] | int  # a grid, or a number of scattered targets
    target: float | None


JOBS = [
    Job("OK, 125 points, all neighbours, 48,000 cells", "ok", 125, 20_000, None, (200, 240), 8),
    Job("OK, 3,900 points, 32 neighbours, 100,000 cells", "ok", 3900, 117_000, 32, (250, 400), 20),
    Job("leave-one-out, 400 points", "loo", 400, 20_000, None, 0, 200),
    Job("UK, 4 drifts, 32 neighbours, 100,000 cells", "uk", 3900, 117_000, 32, (250, 400), 20),
    Job("IDW, 3,900 points, all neighbours, 100,000 cells", "idw", 3900, 117_000, None, (250, 400), 10),
    Job("IDW, 32 neighbours, 100,000 cells", "idw", 3900, 117_000, 32, (250, 400), 10),
    Job("OK, 32 neighbours, 100,000 scattered targets", "ok", 3900, 117_000, 32, 100_000, None),
]


def make_data(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Points and targets, each with the columns x, y, z and four drifts."""
    random = np.random.default_rng(1)
    if isinstance(job.cells, int):
        targets = random.uniform(0, job.side, (job.cells, 2))
    else:
        targets = (np.indices(job.cells)[::-1].reshape(2, -1).T - np.array(job.cells)[::-1] / 2) * CELL + job.side / 2
    points = random.uniform(0, job.side, (job.points, 2))
    return tuple(np.column_stack([xy, random.normal(size=(len(xy), 5))]) for xy in (points, targets))


def ours(job: Job, points: np.ndarray, targets: np.ndarray) -> tuple:
    drifts = [table[:, 3:] if job.kind == "uk" else None for table in (points, targets)]
    predictor = IDW(2, job.neighbours) if job.kind == "idw" else Kriging(MODEL, job.neighbours)
    predictor.fit(points[:, :2], points[:, 2], drifts[0])
    return predictor.leave_one_out() if job.kind == "loo" else predictor.predict(targets[:, :2], drifts[1])


def gstat(job: Job, points: np.ndarray, targets: np.ndarray) -> tuple[float, tuple]:
    with tempfile.TemporaryDirectory() as scratch:
        for name, table in (("points", points), ("targets", targets)):
            table.tofile(Path(scratch, name))
        settings = [scratch, job.kind, job.neighbours or "Inf", NUGGET, PARTIAL_SILL, RANGE]
        seconds = subprocess.check_output(["Rscript", Path(__file__).with_name("peers.R"), *map(str, settings)])
        return float(seconds), tuple(np.fromfile(Path(scratch, "result")).reshape(2, -1))


def pykrige(job: Job, points: np.ndarray, targets: np.ndarray) -> tuple[float, tuple]:
    """With whichever back end is fastest."""
    parameters, results = {"psill": PARTIAL_SILL, "range": 3 * RANGE, "nugget": NUGGET}, []

    def run(backend: str) -> None:
        engine = OrdinaryKriging(*points[:, :3].T, "exponential", parameters)
        results.append(engine.execute("points", *targets[:, :2].T, backend=backend, n_closest_points=job.neighbours))

    backends = ("C", "loop" if job.neighbours else "vectorized")
    return min(best_of(lambda backend=backend: run(backend), 2) for backend in backends), results[0]


def compare(job: Job) -> None:
    data = make_data(job)
    result, seconds = ours(job, *data), best_of(lambda: ours(job, *data), 15)
    use_cores(1)
    alone = best_of(lambda: ours(job, *data), 5)
    use_cores(None)
    peers = {"gstat": gstat(job, *data)} | ({"PyKrige": pykrige(job, *data)} if job.kind == "ok" else {})
    gap = max(np.abs(a - b).max() for _, theirs in peers.values() for a, b in zip(result, theirs) if a is not None)
    times = ", ".join(f"{name} {taken:.3g} s" for name, (taken, _) in peers.items())
    print(f"{job.title}: {seconds:.3g} s, on one core {alone:.3g} s; {times}; they differ by {gap:.0e}")
    if not gap <= 1e-8:
        sys.exit("The results do not agree to 1e-8.")
    report("  faster peer / soilbook", min(taken for taken, _ in peers.values()) / seconds, "x", at_least=job.target)


if __name__ == "__main__":
    for job in JOBS:
        compare(job)
    with tempfile.TemporaryDirectory() as empty:
        for title in ("first call ever, with compiling", "first call in a later process, with imports"):
            output = subprocess.check_output(
                [sys.executable, "-c", FIRST_CALL], env=os.environ | {"NUMBA_CACHE_DIR": empty}
            )
            report(title, float(output), "s")
