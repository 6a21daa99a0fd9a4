"""How quickly the pages of `soilbook open` answer on the notebook archive, against a cold run.

It also times the first finding in a large workbook, Macedonia's, before that has been cached.
"""

import re
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import httpx
from measure import ROOT, copy_project, report, run_soilbook

SEARCHES = ("ph", "typist 50", "no such word", "12")
CELLS_SAVED = 40
MOST_FINDINGS_OF_A_CODE = 25


@contextmanager
def opened(project: Path) -> Iterator[httpx.Client]:
    """A client that has loaded the step Check, as a browser would have before its user can do anything."""
    command = [sys.executable, ROOT / "pipeline.py", "open", project, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            address, query = re.search(r"(http://\S+/)(\?\S+)", process.stdout.readline()).groups()
            with httpx.Client(base_url=address, trust_env=False, timeout=120) as client:
                for path in (f"/check{query}", "/findings", "/tally"):
                    client.get(path).raise_for_status()
                yield client
        finally:
            process.terminate()


def seconds(client: httpx.Client, path: str, **options: object) -> float:
    start = time.perf_counter()
    client.request("POST" if "json" in options else "GET", path, **options).raise_for_status()
    return time.perf_counter() - start


def query(project: Path, sql: str) -> list[tuple]:
    with closing(sqlite3.connect(project / "out/soil.sqlite")) as connection:
        return connection.execute(sql).fetchall()


def finding_addresses(project: Path) -> list[str]:
    """An even sample of each kind of finding."""
    ((run,),) = query(project, "SELECT max(run_id) FROM runs")
    addresses = []
    for (ids,) in query(
        project, "SELECT group_concat(finding_id) FROM findings GROUP BY code ORDER BY min(finding_id)"
    ):
        ids = ids.split(",")
        addresses += [f"/findings/{id}?run={run}" for id in ids[:: len(ids) // MOST_FINDINGS_OF_A_CODE + 1]]
    return addresses


def seconds_to_save(client: httpx.Client, address: str) -> float:
    """The save of a finding's cell, and the new count of what is left."""
    page = client.get(address).text
    file, sheet, version = re.search(r'data-file="(.*?)" data-sheet="(.*?)" data-version="(\w+)"', page).groups()
    cell = re.search(r'data-cell="(\w+)"[^>]*target', page)[1]
    edit = {"file": file, "sheet": sheet, "version": version, "cell": cell, "value": "1"}
    return seconds(client, "/cells", json=edit) + seconds(client, "/tally")


def main(scratch: Path) -> None:
    project = copy_project("notebooks", scratch)
    run_soilbook("run", project)  # so that compiling does not flatter the ratios
    (project / "out").rename(project / ".first")
    cold_time = run_soilbook("run", project).seconds

    addresses = finding_addresses(project)
    with opened(project) as client:
        opening = [seconds(client, address) for address in addresses]
        saving = [seconds_to_save(client, address) for address in addresses[:CELLS_SAVED]]
        searching = [
            seconds(client, path, params={"search": text, "severity": "all"})
            for path in ("/findings", "/profiles")
            for text in SEARCHES
        ]
    report("cold run", cold_time, "s")
    for title, times in (("opening a finding", opening), ("saving a cell", saving), ("searching", searching)):
        report(f"{title}, median of {len(times)}", sorted(times)[len(times) // 2], "s")
        report(f"{title}, slowest / cold", 100 * max(times) / cold_time, "%", at_most=1)

    large = scratch / "macedonia"
    run_soilbook("run", large, "--until", "harmonise")
    with opened(large) as client:
        first_time = seconds(client, finding_addresses(large)[0])
    report("first finding in a large workbook", first_time, "s")
    report("first finding in a large workbook / cold", 100 * first_time / cold_time, "%", at_most=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        main(Path(folder))
