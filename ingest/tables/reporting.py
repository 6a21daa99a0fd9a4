"""Reports what a user should know about a table that was read: guessed and unknown columns, long and hidden rows."""

from soilbook.config.language import say
from soilbook.db.findings import Finding, Place
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.headers.heading import Rank

_MAX_SUGGESTED_COLUMNS = 3


def report_columns(draft: TableDraft) -> None:
    """Reports the columns whose field was guessed, those with no field, and the lack of a label column."""
    table = draft.table
    for name, match in draft.assignment.matches.items():
        if name in table.columns and match.rank > Rank.SURE:
            message = say('"{header}" is read as {name}, and its values agree.', header=draft.header(name), name=name)
            draft.report_column("header_guessed", name, message)
    unknown_columns = [name for name in table.measured if name not in draft.assignment.matches]
    for name in unknown_columns:
        _report_unknown_column(draft, name)
    if table.role == "horizons" and "label" not in table.columns and "x" not in table.columns:
        message = say(
            "No column is known as the profile's label, so a profile starts wherever the depths start again.{offer}",
            offer=_suggest_label_column(draft, unknown_columns),
        )
        draft.report_column("column_needed", None, message)


def _report_unknown_column(draft: TableDraft, name: str) -> None:
    if repeated_field := draft.assignment.repeated_fields.get(name):
        message = say(
            '"{header}" is a second column for {repeats}. The first is used, and this one is kept as "{name}".',
            header=draft.header(name),
            repeats=repeated_field,
            name=name,
        )
        draft.report_column("column_repeated", name, message)
    elif draft.table.role != "sites":
        message = say(
            '"{name}" is not a known column, and is kept under that name. To say what it is, use `columns`.', name=name
        )
        draft.report_column("unknown_column", name, message)


def _suggest_label_column(draft: TableDraft, unknown_columns: list[str]) -> str:
    """A sentence, with a space in front, that names the unknown columns that could hold the labels."""
    if not unknown_columns:
        return ""
    text_columns = [name for name in unknown_columns if any(row.text(name) for row in draft.table.rows)]
    candidates = text_columns or unknown_columns
    return " " + say(
        'If it is {names}, say so: columns = {{ "{texts}" = "label" }}.',
        names=" or ".join(f'"{name}"' for name in candidates[:_MAX_SUGGESTED_COLUMNS]),
        texts=candidates[0],
    )


def report_long_lines(draft: TableDraft) -> None:
    """In a text file, a stray separator shifts the values after it, so none of that line's numbers can be trusted."""
    if not draft.sheet.is_delimited:
        return
    width = len(draft.block.headings)
    for row in draft.table.rows:
        if len(draft.sheet.rows[row.sheet_row]) > width:
            message = say(
                "The line has more than the header's {width} values. "
                "If a comma is a decimal mark, put quotes around the number.",
                width=width,
            )
            draft.findings.append(Finding("row_too_long", row.place(), message, (*draft.table.measured, "x", "y")))


def report_hidden_rows(draft: TableDraft) -> None:
    table = draft.table
    for row in table.rows:
        if row.sheet_row in draft.sheet.hidden:
            place = Place(table.file, table.sheet, row.sheet_row)
            draft.findings.append(Finding("hidden_row", place, say("This hidden row was read.")))
