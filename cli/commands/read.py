"""`soilbook read`: prints one file's cleaned rows, with no project file."""

import sys
from pathlib import Path

from soilbook.cli.printout import print_rows
from soilbook.config.errors import SoilbookError
from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.project import hints_from_options
from soilbook.db.findings import Finding
from soilbook.ingest.archive import read_file
from soilbook.validate.causes import fold_common_causes
from soilbook.validate.checks import check_archive, withhold


def print_file(
    file: Path,
    *,
    sheets: list[str],
    columns: list[str],
    units: list[str],
    encoding: str | None,
    shape: str | None = None,
) -> None:
    vocabulary = standard_vocabulary()
    hints = hints_from_options(columns, units, encoding=encoding, vocabulary=vocabulary, shape=shape)
    archive = read_file(file, sheets=sheets, hints=hints, vocabulary=vocabulary)
    findings = sorted(check_archive(archive, vocabulary), key=Finding.order)
    if not archive.rows():
        raise SoilbookError(str(findings[0]))  # the most severe finding says why nothing was read
    withhold(archive, findings)
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    print_rows(archive, vocabulary, sys.stdout)
    for finding in sorted(fold_common_causes(findings, archive), key=Finding.order):
        print(f"{finding.severity} [{finding.code}] {finding}", file=sys.stderr)
