"""Matching: its speed against `pandas.read_excel`, its growth, and each matcher's recall on damaged archives."""

import gc
import tempfile
from pathlib import Path

from measure import NOTEBOOKS, best_of, pandas_seconds, report

from soilbook.config.project import Project
from soilbook.db.cache import Cache
from soilbook.demo.project import write_survey
from soilbook.harmonise.matching import published
from soilbook.harmonise.matching.evidence import make_items
from soilbook.harmonise.matching.links import match_entries
from soilbook.ingest.archive import read_project
from soilbook.validate.checks import check_archive, withhold

gc.set_threshold(2_000_000, 20, 50)  # as the command line does


def entries_of(folder: Path) -> list:
    project = Project(folder)
    archive = read_project(project, Cache(), jobs=2)
    withhold(archive, check_archive(archive, project.vocabulary))
    return archive.entries


def seconds(entries: list) -> float:
    return best_of(lambda: match_entries(entries, {}, set(), 10))


def quality(title: str, **options: object) -> None:
    found: dict[str, list[bool]] = {}
    pairs = 0
    for seed in (1, 2, 3):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch).resolve()
            key = write_survey(folder, 3000, seed, unmapped=0.35, with_maps=False, **options)
            entries = entries_of(folder)
        pit = {(typed.file.relative_to(folder).as_posix(), typed.sheet_row): typed.line.pit.number for typed in key}
        truth = {entry: pit[entry.first.table.file, entry.first.sheet_row] for entry in entries}
        pairs += len(
            set.intersection(*({typed.line.pit.number for typed in key if typed.kind == kind} for kind in ("C", "MP")))
        )
        items = make_items(entries, {})
        alone = {
            "georeference": published.by_georeference(items, set()),
            "label and depths": published.by_label_and_depths(items),
            "runs of 10": published.by_runs(items, 10),
        }
        for name, proposed in alone.items():
            found.setdefault(name, []).extend(truth[entries[a]] == truth[entries[b]] for a, b in proposed)
        found.setdefault("soilbook", []).extend(
            truth[link.one] == truth[link.other] for link in match_entries(entries, {}, set(), 10).links
        )
    print(f"{title}: {pairs} true pairs")
    for name, right in found.items():
        print(
            f"  {name:18} recall {100 * sum(right) / pairs:6.2f}%   wrong {right.count(False):4} "
            f"({100 * right.count(False) / len(right):.3f}%)"
        )


if __name__ == "__main__":
    report(
        "matching the notebook archive / pandas", seconds(entries_of(NOTEBOOKS)) / pandas_seconds(), "x", at_most=0.5
    )
    times = []
    for size in (4000, 40_000):
        with tempfile.TemporaryDirectory() as scratch:
            write_survey(Path(scratch), size, unmapped=0.35, with_maps=False)
            times.append(seconds(entries_of(Path(scratch))))
    report("40,000 synthetic profiles / 4,000", times[1] / times[0], "x")
    quality("5% of labels, of depths and of locations mistyped", damage=0.05)
    quality("The same with no location column", damage=0.05, with_location=False)
