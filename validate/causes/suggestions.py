"""Takes back the suggestions for single cells in a column whose unit is in doubt. There, each would be a guess."""

from dataclasses import replace

from soilbook.config.language import say
from soilbook.db.findings import Finding


def withdraw_suggestions(findings: list[Finding]) -> list[Finding]:
    """A unit is in doubt wherever a warning or an error about it stands at the column."""
    doubted_columns = {
        _column_of(finding) for finding in findings if finding.code.startswith("unit_") and finding.severity != "note"
    }
    return [
        without_suggestion(finding) if finding.suggestion and _column_of(finding) in doubted_columns else finding
        for finding in findings
    ]


def _column_of(finding: Finding) -> tuple[object, ...]:
    return finding.place.file, finding.place.sheet, finding.fields[:1]


def without_suggestion(finding: Finding) -> Finding:
    question = " " + say("Did you mean {suggestion}?", suggestion=finding.suggestion)
    return replace(finding, message=finding.message.removesuffix(question), suggestion=None)
