"""Writes the tables of docs/findings.md again from the catalogue of finding codes. The prose is kept."""

import re
from pathlib import Path

from soilbook.db.findings import SEVERITIES, catalogue

PAGE = Path(__file__).resolve().parent.parent / "docs" / "findings.md"
TABLE_PATTERN = re.compile(r"^\| Code \| Meaning \|\n(?:\|.*\n)+", re.MULTILINE)


def markdown_table(severity: str) -> str:
    lines = ["| Code | Meaning |", "|---|---|"]
    for code, (code_severity, meaning) in catalogue().items():
        if code_severity == severity:
            lines.append(f"| `{code}` | {meaning} |")
    return "\n".join(lines) + "\n"


def main() -> None:
    """The page has one table for each severity, in the order of SEVERITIES."""
    new_tables = (markdown_table(severity) for severity in SEVERITIES)
    text = TABLE_PATTERN.sub(lambda old_table: next(new_tables), PAGE.read_text("utf-8"))
    PAGE.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
