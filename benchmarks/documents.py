"""The time and the peak memory of reading a synthetic PDF report with text, at 30 pages and at 300."""

import random
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from measure import ROOT, Cost, report, run_soilbook

sys.path.append(str(ROOT / "tests"))
from reports import pdf, typed

PAGE_COUNTS = (30, 300)
PROFILES_ON_PAGE = 2
DEPTHS = ("0-20", "20-45", "45-80", "80-120")
PROSE = "The pit lies on a gentle slope, 240 m above the sea, under 35 years of pasture."
LINES_OF_PROSE = 18  # under each heading


def profile_lines(label: int, numbers: random.Random) -> list[str]:
    lines = [f"Profile {label}", *[PROSE] * LINES_OF_PROSE, "", "Depth cm    pH H2O    Humus %    Clay %"]
    for depth in DEPTHS:
        ph = numbers.uniform(6, 7)
        humus = numbers.uniform(1, 3)
        clay = numbers.uniform(20, 30)
        lines.append(f"{depth:8}{ph:10.2f}{humus:11.2f}{clay:10.1f}")
    return [*lines, ""]


def write_report(path: Path, page_count: int, *, pages_with_tables: int) -> None:
    """The pages after the first `pages_with_tables` hold only prose."""
    numbers = random.Random(0)
    pages = []
    for page in range(page_count):
        labels = range(page * PROFILES_ON_PAGE + 1, (page + 1) * PROFILES_ON_PAGE + 1)
        lines = [line for label in labels for line in profile_lines(label, numbers)]
        if page >= pages_with_tables:
            lines = [PROSE] * len(lines)
        pages.append(typed("\n".join(lines), top=70))
    path.write_bytes(pdf(*pages))


def read_report(folder: Path, page_count: int, *, pages_with_tables: int) -> Cost:
    folder.mkdir()
    write_report(folder / "report.pdf", page_count, pages_with_tables=pages_with_tables)
    (folder / "soilbook.toml").write_text('[project]\n[[sources]]\npath = "report.pdf"\n', encoding="utf-8")
    cost = run_soilbook("run", folder, "--until", "ingest")
    with closing(sqlite3.connect(folder / "out" / "soil.sqlite")) as connection:
        (row_count,) = connection.execute("SELECT count(clay_pct) FROM source_rows").fetchone()
    if row_count != pages_with_tables * PROFILES_ON_PAGE * len(DEPTHS):
        sys.exit(f"{row_count} rows were read from {pages_with_tables} pages with tables.")
    return cost


def main(scratch: Path) -> None:
    few, many = PAGE_COUNTS
    short = read_report(scratch / "short", few, pages_with_tables=few)
    long = read_report(scratch / "long", many, pages_with_tables=few)
    full = read_report(scratch / "full", many, pages_with_tables=many)
    for title, cost in (
        (f"{few} pages", short),
        (f"{many} pages, with the same rows", long),
        (f"{many} pages, with ten times the rows", full),
    ):
        report(f"{title}: time", cost.seconds, "s")
        report(f"{title}: peak memory", cost.megabytes, "MB")
    report("memory at ten times the pages", long.megabytes / short.megabytes, "x", at_most=1.05)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
