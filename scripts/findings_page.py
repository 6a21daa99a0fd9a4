"""Writes the tables of docs/findings.md again from the catalogue of finding codes. The prose is kept."""

import re
from pathlib import Path

from soilbook.db.findings import SEVERITIES, catalogue

PAGE = Path(__file__).resolve().parent.parent / "docs" / "findings.md"
TABLE = re.compile(r"^\| Code \| Meaning \|\n(?:\|.*\n)+", re.MULTILINE)


def table(severity: str) -> str:
    rows = [f"| `{code}` | {meaning} |\n" for code, (level, meaning) in catalogue().items() if level == severity]
    return "| Code | Meaning |\n|---|---|\n" + "".join(rows)


if __name__ == "__main__":
    tables = iter(map(table, SEVERITIES))
    PAGE.write_text(TABLE.sub(lambda _: next(tables), PAGE.read_text("utf-8")), "utf-8")
