"""Builds small inputs, and reads results back."""

import csv
import io
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import rasterio
from scipy.spatial.distance import cdist

from soilbook.cli.runs import run_project
from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.project import Hints
from soilbook.config.stages import Stage
from soilbook.ingest.archive import assemble
from soilbook.ingest.workbook import read_workbook
from soilbook.validate.checks import check_archive, withhold

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
needs_shared = pytest.mark.skipif(not DATA.is_dir(), reason="the test data in ../shared is absent")


def grid(text):
    """Rows from lines of cells between bars."""
    return [[cell.strip() or None for cell in line.split("|")] for line in text.strip("\n").splitlines()]


def xlsx(rows, edit=None, **more_sheets):
    book = openpyxl.Workbook()
    for name, lines in {None: rows, **more_sheets}.items():
        sheet = book.create_sheet(name) if name else book.active
        for line in grid(lines) if isinstance(lines, str) else lines:
            sheet.append(line)
    if edit:
        edit(book.active)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


class Read:
    """Files by name, as bytes or as a `grid`, read and checked."""

    def __init__(self, files, **hints):
        files = files if isinstance(files, dict) else {"book.xlsx": files}
        vocabulary = standard_vocabulary()
        data = {name: content if isinstance(content, bytes) else xlsx(content) for name, content in files.items()}
        self.archive = assemble(
            [("source", read_workbook(content, name, [], Hints(**hints), vocabulary)) for name, content in data.items()]
        )
        self.findings = check_archive(self.archive, vocabulary)
        withhold(self.archive, self.findings)
        self.rows = self.archive.rows("horizons", "lab")
        self.problems = sorted((f.code, f.place.cell) for f in self.findings if f.severity != "note")
        self.codes = {finding.code for finding in self.findings}

    def column(self, name):
        return [
            getattr(row, name) if name in ("label", "location", "section", "page", "interval") else row.value(name)
            for row in self.rows
        ]

    def finding(self, code):
        return next(finding for finding in self.findings if finding.code == code)


def query(database, sql, *parameters):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute(sql, parameters).fetchall()


def content(database):
    """Everything but the record of runs."""
    with closing(sqlite3.connect(database)) as connection:
        return [line for line in connection.iterdump() if not line.startswith('INSERT INTO "run"')]


def write_project(folder, files, config="", project='crs = "EPSG:8678"\ndatum_shift = "EPSG:3965"'):
    """Each top-level folder of `files` is a source, and `coordinates.xlsx` the coordinate table."""
    for name, rows in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(rows if isinstance(rows, bytes) else xlsx(rows))
    sources = "".join(
        f'[[sources]]\npath = "{name}"\n' for name in dict.fromkeys(name.split("/")[0] for name in files if "/" in name)
    )
    coordinates = '[coordinates]\npath = "coordinates.xlsx"\n' * ("coordinates.xlsx" in files)
    (folder / "soilbook.toml").write_text(f"[project]\n{project}\n{sources}{coordinates}{config}", encoding="utf-8")
    return folder


def harmonised(folder, files=None, **options):
    """A function that queries the project's database."""
    if files:
        write_project(folder, files, **options)
    run_project(folder, until=Stage.harmonise, jobs=1)
    return lambda sql: query(folder / "out/soil.sqlite", sql)


def cli(*arguments, **options):
    return subprocess.run(
        [sys.executable, ROOT / "pipeline.py", *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@contextmanager
def started(*arguments):
    """A command that runs until it is stopped."""
    command = [sys.executable, ROOT / "pipeline.py", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process
        finally:
            process.kill()


def edit(path, change):
    book = openpyxl.load_workbook(path)
    change(book.active)
    book.save(path)


def published(out):
    """The outputs' bytes, by name."""
    files = (path for path in out.rglob("*") if path.is_file() and ".soilbook" not in path.parts)
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def field(variogram, count, seed, side=10_000):
    """Random points, and a Gaussian field on them."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, side, (count, 2))
    stretched = variogram._stretched(xy)
    return xy, np.linalg.cholesky(variogram.sill - variogram(cdist(stretched, stretched))) @ random.normal(size=count)


ORIGIN = np.array([6_570_000, 4_680_000])


def survey(folder, xy, columns, config, **options):
    """A project of surface samples at `xy` from ORIGIN, after a run. It returns the output folder."""
    lines = [
        ["Profile", "x", "y", *columns],
        *zip((f"P{n}" for n in range(len(xy))), *(xy + ORIGIN).T.tolist(), *columns.values()),
    ]
    run_project(write_project(folder, {"a/b.xlsx": lines}, config), **options)
    return folder / "out"


def save_raster(path, values, cell_size, **options):
    """Its south-western corner is ORIGIN."""
    transform = rasterio.Affine(cell_size, 0, ORIGIN[0], 0, -cell_size, ORIGIN[1] + len(values) * cell_size)
    height, width = values.shape
    with rasterio.open(path, "w", "GTiff", width, height, 1, "EPSG:8678", transform, values.dtype, **options) as file:
        file.write(values, 1)


def bands(path):
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, file.read()))
