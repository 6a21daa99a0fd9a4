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
from soilbook.ingest.assembly import assemble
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
    """A workbook's bytes. Each sheet is a list of rows, or a text for `grid`. `edit` may change the first sheet."""
    book = openpyxl.Workbook()
    _fill_sheet(book.active, rows)
    for name, sheet_rows in more_sheets.items():
        _fill_sheet(book.create_sheet(name), sheet_rows)
    if edit:
        edit(book.active)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _fill_sheet(sheet, rows):
    for row in grid(rows) if isinstance(rows, str) else rows:
        sheet.append(row)


def _file_bytes(content):
    return content if isinstance(content, bytes) else xlsx(content)


class Read:
    """Reads and checks files, with no project.

    `files` is one file's content, or a dict of contents by file name. A content is bytes, or rows for `xlsx`.
    """

    def __init__(self, files, **hints):
        files = files if isinstance(files, dict) else {"book.xlsx": files}
        vocabulary = standard_vocabulary()
        workbooks = [
            read_workbook(_file_bytes(content), name, sheets=[], hints=Hints(**hints), vocabulary=vocabulary)
            for name, content in files.items()
        ]
        self.archive = assemble([("source", workbook) for workbook in workbooks])
        self.findings = check_archive(self.archive, vocabulary)
        withhold(self.archive, self.findings)
        self.rows = self.archive.rows("horizons", "lab")
        self.codes = {finding.code for finding in self.findings}
        # The code and the cell of each error and warning
        self.problems = sorted(
            (finding.code, finding.place.cell) for finding in self.findings if finding.severity != "note"
        )

    def column(self, name):
        """Each row's value of a field."""
        if name in ("label", "location", "section", "page", "interval"):
            return [getattr(row, name) for row in self.rows]
        return [row.value(name) for row in self.rows]

    def finding(self, code):
        """The first finding with this code."""
        return next(finding for finding in self.findings if finding.code == code)


def query(database, sql, *parameters):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute(sql, parameters).fetchall()


def content(database):
    """The database as lines of SQL, without the record of runs."""
    with closing(sqlite3.connect(database)) as connection:
        return [line for line in connection.iterdump() if not line.startswith('INSERT INTO "run"')]


def write_project(folder, files, config="", project='crs = "EPSG:8678"\ndatum_shift = "EPSG:3965"'):
    """Each top-level folder of `files` is a source, and `coordinates.xlsx` the coordinate table."""
    for name, file_content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(_file_bytes(file_content))
    text = f"[project]\n{project}\n"
    for source in dict.fromkeys(name.split("/")[0] for name in files if "/" in name):
        text += f'[[sources]]\npath = "{source}"\n'
    if "coordinates.xlsx" in files:
        text += '[coordinates]\npath = "coordinates.xlsx"\n'
    (folder / "soilbook.toml").write_text(text + config, encoding="utf-8")
    return folder


def harmonised(folder, files=None, **options):
    """Writes the project if `files` are given, runs it without maps, and returns a function that queries it."""
    if files:
        write_project(folder, files, **options)
    run_project(folder, until=Stage.harmonise, jobs=1)
    return lambda sql: query(folder / "out/soil.sqlite", sql)


def cli(*arguments, **options):
    """Runs a soilbook command in a new process."""
    return subprocess.run(
        [sys.executable, ROOT / "pipeline.py", *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@contextmanager
def started(*arguments):
    """Starts a soilbook command that runs until it is stopped, and stops it at the end of the block."""
    command = [sys.executable, ROOT / "pipeline.py", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process
        finally:
            process.kill()


def edit(path, change):
    """Calls `change` on a workbook's first sheet, and saves it."""
    book = openpyxl.load_workbook(path)
    change(book.active)
    book.save(path)


def published(out):
    """The outputs' bytes, by name."""
    files = (path for path in out.rglob("*") if path.is_file() and ".soilbook" not in path.parts)
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def field(variogram, count, seed, side=10_000):
    """Random points, and the values there of a Gaussian random field with this variogram."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, side, (count, 2))
    stretched = variogram._stretched(xy)
    covariance = variogram.sill - variogram(cdist(stretched, stretched))
    return xy, np.linalg.cholesky(covariance) @ random.normal(size=count)


ORIGIN = np.array([6_570_000, 4_680_000])


def survey(folder, xy, columns, config, **options):
    """Writes and runs a project of surface samples at `xy` from ORIGIN, and returns its output folder."""
    labels = [f"P{number}" for number in range(len(xy))]
    x, y = (xy + ORIGIN).T.tolist()
    rows = [["Profile", "x", "y", *columns], *zip(labels, x, y, *columns.values())]
    run_project(write_project(folder, {"a/b.xlsx": rows}, config), **options)
    return folder / "out"


def save_raster(path, values, cell_size, **options):
    """Writes a GeoTIFF whose south-western corner is ORIGIN."""
    height, width = values.shape
    west, south = ORIGIN
    transform = rasterio.Affine(cell_size, 0, west, 0, -cell_size, south + height * cell_size)
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=width,
        height=height,
        count=1,
        crs="EPSG:8678",
        transform=transform,
        dtype=values.dtype,
        **options,
    ) as file:
        file.write(values, 1)


def bands(path):
    """A raster's bands by name."""
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, file.read()))
