"""Scores the reading of scans on synthetic pages, and times a page beside the bare OCR engine.

    python benchmarks/scans.py [--pages 30] [--worse-pages 4] [--first-seed 1000] [--keep FOLDER]

Each set of pages is a project that is run as a user would run it. A value is right if it has the right label, depths,
property and number. It has a finding if an error or a warning names its cell, or its row's label or depths.
"""

import argparse
import os
import sqlite3
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

from measure import report
from scan_pages import PROPERTIES, SyntheticPage, make_page, style_for

from soilbook.cli.runs import run_project
from soilbook.config.stages import Stage
from soilbook.ingest.formats.documents.ocr.reader import read_scanned_pages

ORDINARY_QUALITIES = ("clean", "grey", "photocopy")  # all at 200 dpi
WORSE_QUALITIES = ("150 dpi", "thin photocopy", "faded", "100 dpi")
TIMED_PAGES = 3
VALUES_SQL = """
    SELECT p.file, r.label, r.top_cm, r.bottom_cm, p.field, p.value, EXISTS (
        SELECT 1 FROM findings f
        WHERE f.severity != 'note' AND (f.file, f.sheet, f.sheet_row) = (r.file, r.sheet, r.sheet_row)
        AND (f.cell IS p.cell OR NOT EXISTS (
            SELECT 1 FROM provenance other
            WHERE other.row_id = p.row_id AND other.cell = f.cell AND other.field IN ({properties})))
    )
    FROM provenance p JOIN source_rows r USING (row_id)
    WHERE p.field IN ({properties})
"""


def score(pages: dict[str, SyntheticPage], folder: Path) -> Counter[str]:
    """Counts the printed values, and those that are right, wrong or missing with no finding."""
    (folder / "scans").mkdir(parents=True, exist_ok=True)
    for file, page in pages.items():
        (folder / file).write_bytes(page.data)
    (folder / "soilbook.toml").write_text('[project]\nname = "Synthetic scans"\n[[sources]]\npath = "scans"\n')
    run_project(folder, until=Stage.harmonise)
    properties = ", ".join(f"'{column.name}'" for column in PROPERTIES)
    with closing(sqlite3.connect(folder / "out" / "soil.sqlite")) as connection:
        rows = connection.execute(VALUES_SQL.format(properties=properties)).fetchall()

    unread = {(file, *key): value for file, page in pages.items() for key, value in page.values.items()}
    counts = Counter(printed=len(unread))
    for *key, value, has_finding in rows:
        printed_value = unread.pop(tuple(key), None)
        if value is None and printed_value is None:  # a dash
            continue
        if has_finding:
            counts["with a finding"] += 1
        elif value == printed_value:
            counts["right"] += 1
        else:
            counts["wrong"] += 1
            print(f"  wrong with no finding: {key} is {printed_value}, and was read as {value}")
    return counts


def make_pages(seeds: range, qualities: tuple[str, ...]) -> dict[str, SyntheticPage]:
    pages = {seed: make_page(seed, style_for(seed, qualities)) for seed in seeds}
    return {f"scans/{seed}{page.suffix}": page for seed, page in pages.items()}


def report_score(title: str, counts: Counter[str], *, has_targets: bool) -> None:
    printed = counts["printed"]
    print(f"{title}: {printed} values")
    report("  right, with no finding", 100 * counts["right"] / printed, "%", at_least=98 if has_targets else None)
    report(
        "  wrong, with no finding, in 1,000", 1000 * counts["wrong"] / printed, "", at_most=1 if has_targets else None
    )
    report("  with a finding", 100 * counts["with a finding"] / printed, "%")
    missing_count = printed - counts["right"] - counts["wrong"] - counts["with a finding"]
    report("  not read as a value of its property", 100 * max(missing_count, 0) / printed, "%")


def report_times(pages: list[SyntheticPage]) -> None:
    """Both run on one core, with their models loaded. Processor time is not swayed by other programs."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    from rapidocr import RapidOCR

    engine = RapidOCR(params={"EngineConfig.onnxruntime.intra_op_num_threads": 1, "Global.log_level": "error"})
    start = time.process_time()
    for page in pages:
        list(read_scanned_pages(page.data))
    own_seconds = (time.process_time() - start) / len(pages)
    start = time.process_time()
    for page in pages:
        engine(page.data)
    bare_seconds = (time.process_time() - start) / len(pages)
    report("A page on one core, with the second reading", own_seconds, "s")
    report("The same page with RapidOCR alone", bare_seconds, "s")
    report("  ratio", own_seconds / bare_seconds, "x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--pages", type=int, default=30, help="at 200 dpi")
    parser.add_argument("--worse-pages", type=int, default=4, help="of each worse quality")
    parser.add_argument("--timed-pages", type=int, default=TIMED_PAGES)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--keep", type=Path, help="a folder in which the pages and the outputs stay")
    options = parser.parse_args()
    first = options.first_seed
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        pages = make_pages(range(first, first + options.pages), ORDINARY_QUALITIES)
        report_score(f"{len(pages)} pages at 200 dpi", score(pages, folder / "200 dpi"), has_targets=True)
        for quality in WORSE_QUALITIES if options.worse_pages else ():
            worse_pages = make_pages(range(first, first + options.worse_pages), (quality,))
            report_score(
                f"{len(worse_pages)} pages, {quality}", score(worse_pages, folder / quality), has_targets=False
            )
    if options.timed_pages:
        report_times(list(pages.values())[: options.timed_pages])


if __name__ == "__main__":
    main()
