"""Checks running lab numbers. A break in the series shows a row that was left out or typed twice."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Row

# Lab numbers are a running series if there are this many steps between them, and this share of the steps is +1.
MIN_STEPS = 3
MIN_SHARE_OF_UNIT_STEPS = 0.7
MAX_DIGITS = 14


class NumberedRow(NamedTuple):
    """A row whose lab number is a whole number."""

    row: Row
    position: int  # among all rows of its notebook or sheet, those without a number included
    number: int


def check_lab_numbers(archive: Archive, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Each notebook is one series. Outside the notebooks, each sheet is one."""
    rows_by_series: dict[object, list[Row]] = {}
    for table in archive.tables:
        if table.role == "horizons" and "lab_number" in table.columns:
            series = (table.source, table.notebook or (table.file, table.sheet))
            rows_by_series.setdefault(series, []).extend(row for row in table.rows if row.copy_of is None)
    for rows in rows_by_series.values():
        numbered = _numbered_rows(rows)
        if _is_running_series(numbered):
            yield from _find_breaks(numbered)


def _numbered_rows(rows: list[Row]) -> list[NumberedRow]:
    numbered = []
    for position, row in enumerate(rows):
        text = row.text("lab_number") or ""
        if text.isdecimal() and len(text) <= MAX_DIGITS and not row.is_struck_out:
            numbered.append(NumberedRow(row, position, int(text)))
    return numbered


def _is_running_series(numbered: list[NumberedRow]) -> bool:
    steps = [current.number - previous.number for previous, current in pairwise(numbered)]
    return len(steps) >= MIN_STEPS and steps.count(1) >= MIN_SHARE_OF_UNIT_STEPS * len(steps)


def _find_breaks(numbered: list[NumberedRow]) -> Iterator[Finding]:
    """A single mistyped number, as in 4, 55, 6, gives one finding with a suggestion, and not two."""
    follows_mistyped_number = False
    for index, (previous, current) in enumerate(pairwise(numbered), start=1):
        if follows_mistyped_number or _is_in_sequence(previous, current):
            follows_mistyped_number = False
            continue
        next_number = numbered[index + 1].number if index + 1 < len(numbered) else None
        is_mistyped = next_number == previous.number + 2
        yield _break_finding(previous, current, suggestion=str(previous.number + 1) if is_mistyped else None)
        follows_mistyped_number = is_mistyped


def _is_in_sequence(previous: NumberedRow, current: NumberedRow) -> bool:
    """Rows without a number may have used some numbers up, and a new series may start at 1."""
    if current.number == 1 and previous.number != 1:
        return True
    return 0 < current.number - previous.number <= current.position - previous.position


def _break_finding(previous: NumberedRow, current: NumberedRow, suggestion: str | None) -> Finding:
    if current.number == previous.number:
        message = say("Lab number {number} also stands in the row above.", number=current.number)
        return current.row.finding("lab_number_repeated", "lab_number", message, suggestion=suggestion)
    if suggestion:
        hint = ""
    elif current.number > previous.number:
        hint = " " + say("Was a row left out?")
    else:
        hint = " " + say("Were rows typed twice?")
    message = say(
        "Lab number {number} follows {before}.{hint}", number=current.number, before=previous.number, hint=hint
    )
    return current.row.finding("lab_number_jump", "lab_number", message, suggestion=suggestion)
