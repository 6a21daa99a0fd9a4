"""What shows when rows are compared with their neighbours, or with a second typing."""

from collections.abc import Iterator
from itertools import pairwise

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import label_key, place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Row, Table

RUNNING_SHARE = 0.7  # of steps that are +1, for lab numbers to count as a running series


def check_lab_numbers(tables: list[Table]) -> Iterator[Finding]:
    series: dict[object, list[Row]] = {}
    for table in tables:
        if table.role == "horizons" and "lab_number" in table.columns:
            series.setdefault((table.source, table.notebook or (table.file, table.sheet)), []).extend(
                row for row in table.rows if row.copy_of is None
            )
    for rows in series.values():
        numbered = [
            (index, int(text))
            for index, row in enumerate(rows)
            if (text := row.text("lab_number") or "").isdecimal() and len(text) < 15 and not row.is_struck_out
        ]
        steps = [b - a for (_, a), (_, b) in pairwise(numbered)]
        if len(steps) >= 3 and steps.count(1) >= RUNNING_SHARE * len(steps):
            yield from _breaks(rows, numbered)


def _breaks(rows: list[Row], numbered: list[tuple[int, int]]) -> Iterator[Finding]:
    expected_after_slip = None
    for position in range(1, len(numbered)):
        (before_index, before), (index, number) = numbered[position - 1], numbered[position]
        row = rows[index]
        # Rows without a number may have used some up, and a new series may start at 1.
        if 0 < number - before <= index - before_index or number == expected_after_slip or (number == 1 != before):
            expected_after_slip = None
            continue
        after = numbered[position + 1][1] if position + 1 < len(numbered) else None
        expected_after_slip = after if after == before + 2 else None
        suggestion = str(before + 1) if expected_after_slip else None
        if number == before:
            yield row.finding(
                "lab_number_repeated",
                "lab_number",
                say("Lab number {number} also stands in the row above.", number=number),
                suggestion,
            )
        else:
            hint = (
                ""
                if suggestion
                else " " + say("Was a row left out?")
                if number > before
                else " " + say("Were rows typed twice?")
            )
            yield row.finding(
                "lab_number_jump",
                "lab_number",
                say("Lab number {number} follows {before}.{hint}", number=number, before=before, hint=hint),
                suggestion,
            )


def check_typings(rows: list[Row], vocabulary: Vocabulary) -> Iterator[Finding]:
    for row in rows:
        first = row.copy_of
        if first is None:
            continue
        names = [
            name
            for name in ("label", "location", "top_cm", *row.table.measured)
            if name in row.table.columns and name in first.table.columns
        ]
        for name in names:
            cells = [typing.cells.get(name) for typing in (row, first)]
            if any(cell and cell.qualifier == "unreadable" for cell in cells) or _comparable(row, name) == _comparable(
                first, name
            ):
                continue
            if name in ("label", "location") and not any(cell and cell.repair != "ditto" for cell in cells):
                continue  # reported where it was typed
            here, there = (f'"{cell.raw}"' if cell else say("empty") for cell in cells)
            title = say("Depth") if name == "top_cm" else vocabulary.title(name)
            message = say(
                "{title} is {here} here, but {there} in the other typing ({place}). Check the page.",
                title=title,
                here=here,
                there=there,
                place=first.place(name),
            )
            yield row.finding("typings_differ", name, message, related=(first.place(name),))


def _comparable(row: Row, name: str) -> object:
    if name == "label":
        return label_key(row.label or "")
    if name == "location":
        return place_key(row.location or "")
    return row.interval if name == "top_cm" else row.value(name)
