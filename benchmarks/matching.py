"""Matching: its speed against `pandas.read_excel`, its growth, and each matcher's recall on damaged archives."""

import tempfile
from collections import Counter
from pathlib import Path

from measure import NOTEBOOKS, best_seconds, pandas_seconds, report

from soilbook.cli.main import collect_garbage_rarely
from soilbook.config.project import Project
from soilbook.db.cache import Cache
from soilbook.db.records import Entry, Link
from soilbook.demo.project import write_survey
from soilbook.harmonise.matching import published
from soilbook.harmonise.matching.evidence import summarise_entries
from soilbook.harmonise.matching.links import match_entries
from soilbook.ingest.archive import read_project
from soilbook.validate.checks import check_archive, withhold

RUN_LENGTH = 10
UNMAPPED_SHARE = 0.35


def read_entries(folder: Path) -> list[Entry]:
    project = Project(folder)
    archive = read_project(project, Cache(), jobs=2)
    withhold(archive, check_archive(archive, project.vocabulary))
    return archive.entries


def match(entries: list[Entry]) -> list[Link]:
    return match_entries(entries, points={}, sites=set(), run_length=RUN_LENGTH).links


def matching_seconds(entries: list[Entry]) -> float:
    return best_seconds(lambda: match(entries))


def synthetic_matching_seconds(profile_count: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        write_survey(Path(scratch), profile_count, unmapped=UNMAPPED_SHARE, with_maps=False)
        return matching_seconds(read_entries(Path(scratch)))


def links_by_matcher(entries: list[Entry]) -> dict[str, list[tuple[Entry, Entry]]]:
    """What each of the published matchers links on its own, and what soilbook links."""
    items = summarise_entries(entries, points={})
    index_pairs = {
        "georeference": published.by_georeference(items, sites=set()),
        "label and depths": published.by_label_and_depths(items),
        f"runs of {RUN_LENGTH}": published.by_runs(items, RUN_LENGTH),
    }
    links = {}
    for matcher, pairs in index_pairs.items():
        links[matcher] = [(entries[one], entries[other]) for one, other in pairs]
    links["soilbook"] = [(link.one, link.other) for link in match(entries)]
    return links


def print_recall(title: str, *, damage: float, with_location: bool) -> None:
    """Counts each matcher's right and wrong links on three synthetic surveys."""
    true_pair_count = 0
    link_counts: Counter[str] = Counter()
    right_counts: Counter[str] = Counter()
    for seed in (1, 2, 3):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch).resolve()
            answer_key = write_survey(
                folder,
                profiles=3000,
                seed=seed,
                damage=damage,
                unmapped=UNMAPPED_SHARE,
                with_location=with_location,
                with_maps=False,
            )
            entries = read_entries(folder)
        pit_by_row = {
            (row.file.relative_to(folder).as_posix(), row.sheet_row): row.line.pit.number for row in answer_key
        }
        pit_by_entry = {entry: pit_by_row[entry.first.table.file, entry.first.sheet_row] for entry in entries}
        pits_in_c = {row.line.pit.number for row in answer_key if row.kind == "C"}
        pits_in_mp = {row.line.pit.number for row in answer_key if row.kind == "MP"}
        true_pair_count += len(pits_in_c & pits_in_mp)
        for matcher, links in links_by_matcher(entries).items():
            link_counts[matcher] += len(links)
            right_counts[matcher] += sum(pit_by_entry[one] == pit_by_entry[other] for one, other in links)

    print(f"{title}: {true_pair_count} true pairs")
    for matcher, link_count in link_counts.items():
        recall = right_counts[matcher] / true_pair_count
        wrong_count = link_count - right_counts[matcher]
        print(f"  {matcher:18} recall {recall:7.2%}   wrong {wrong_count:4} ({wrong_count / link_count:.3%})")


def main() -> None:
    collect_garbage_rarely()  # as the command line does
    archive_time = matching_seconds(read_entries(NOTEBOOKS))
    report("matching the notebook archive / pandas", archive_time / pandas_seconds(), "x", at_most=0.5)
    small_time = synthetic_matching_seconds(4000)
    large_time = synthetic_matching_seconds(40_000)
    report("40,000 synthetic profiles / 4,000", large_time / small_time, "x")
    print_recall("5% of labels, of depths and of locations mistyped", damage=0.05, with_location=True)
    print_recall("The same with no location column", damage=0.05, with_location=False)


if __name__ == "__main__":
    main()
