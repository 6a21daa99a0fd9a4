"""Reports what a user should know about a table that was read: guessed and unknown columns, long and hidden rows."""

from soilbook.config.language import say
from soilbook.config.project import IGNORE
from soilbook.db.findings import Finding, Place
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.headers.heading import REPLICATE_ORDER, Match, Rank

_MAX_SUGGESTED_COLUMNS = 3


def report_columns(draft: TableDraft) -> None:
    """Reports the columns whose field was guessed, those with no field, and the lack of a label column."""
    table = draft.table
    matches = {name: match for name, match in draft.assignment.matches.items() if name in table.columns}
    guesses = {name: match for name, match in matches.items() if match.is_guess}
    if guesses:
        _report_guesses(draft, guesses)
    for name, match in matches.items():
        if match.rank > Rank.SURE and not match.is_guess:
            message = say('"{header}" is read as {name}, and its values agree.', header=draft.header(name), name=name)
            draft.report_column("header_guessed", name, message)
    unknown_columns = [name for name in table.measured if name not in draft.assignment.matches]
    for name in unknown_columns:
        _report_unknown_column(draft, name)
    _report_unused_columns(draft)
    if table.role == "horizons" and "label" not in table.columns and "x" not in table.columns:
        message = say(
            "No column is known as the profile's label, so a profile starts wherever the depths start again.{offer}",
            offer=_suggest_label_column(draft, unknown_columns),
        )
        draft.report_column("column_needed", None, message)


def _report_guesses(draft: TableDraft, guesses: dict[str, Match]) -> None:
    """One warning for the table, since all its guesses have one cause and one remedy."""
    names = sorted(guesses, key=lambda name: draft.table.columns[name].position)
    readings = []
    for name in names:
        unit = guesses[name].unit or draft.vocabulary.field(name).unit
        reading = f'"{draft.header(name)}" = {name}'
        readings.append(f"{reading} ({unit})" if unit else reading)
    message = say(
        "These headers leave the property or its unit open, and are read in the way that fits their values: "
        "{readings}. Confirm or correct each with `columns` and `units`.",
        readings=", ".join(readings),
    )
    draft.findings.append(Finding("property_guessed", draft.table.place(names[0]), message, tuple(names)))


def _report_unused_columns(draft: TableDraft) -> None:
    """Reports the columns that are in no output, so that none vanishes without a word."""
    table = draft.table
    for position, name in draft.assignment.empty_twins.items():
        if name in table.columns:
            message = say('This column is empty, so "{header}" further right is used.', header=draft.header(name))
            draft.findings.append(Finding("column_not_used", table.place()._replace(column=position), message))

    used = {column.position for column in table.columns.values()}
    axes = [axis for axis in ("x", "y") if axis in table.columns]
    if len(axes) == 1 and "xy" not in table.columns:
        used.remove(table.columns[axes[0]].position)
    reported = {finding.place.column for finding in draft.findings if finding.place.sheet_row == table.header_row}
    for position, (heading, matches) in enumerate(zip(draft.block.headings, draft.block.matches)):
        if position in used or position in reported or any(match.field == IGNORE for match in matches):
            continue
        if any(cell is not None for cell in draft.cells_by_column[position]):
            message = say(
                '"{header}" is in no output under its own name. To say what it is, use `columns`.', header=heading.text
            )
            draft.findings.append(Finding("column_not_used", table.place()._replace(column=position), message))


def _report_repeated_column(draft: TableDraft, name: str, repeated_field: str) -> None:
    column = draft.table.columns[name]
    used = draft.table.columns.get(repeated_field)
    if used and column.method and column.method != used.method:
        message = say(
            '"{header}" holds {repeats} by another method ({method}) than "{used}". It is kept apart, as "{name}".',
            header=column.header,
            repeats=repeated_field,
            method=column.method,
            used=used.header,
            name=name,
        )
        draft.report_column("method_kept_apart", name, message)
        return
    message = say(
        '"{header}" is a second column for {repeats}. The other is used, and this one is kept as "{name}".',
        header=column.header,
        repeats=repeated_field,
        name=name,
    )
    draft.report_column("unknown_column" if _is_harmless_repeat(draft, name) else "column_repeated", name, message)


def _is_harmless_repeat(draft: TableDraft, name: str) -> bool:
    """Whether a column that is known only by its parts is a replicate or a text, which no map would take instead."""
    match = next(iter(draft.block.matches[draft.table.columns[name].position]), None)
    if match is None or match.is_whole:
        return False
    return match.order >= REPLICATE_ORDER or draft.vocabulary.field(match.field).type != "number"


def _has_numbers(draft: TableDraft, name: str) -> bool:
    return any(row.number(name) is not None for row in draft.table.rows)


def _report_misfit(draft: TableDraft, name: str, match: Match) -> None:
    count = sum(row.number(name) is not None for row in draft.table.rows)
    message = say(
        '"{name}" seems to be {title}, but its {count:,} numbers do not fit {unit}. They are kept under that name, '
        "and are in no map of {field}. State their unit with `units`, or say what they are with `columns`.",
        name=name,
        title=draft.vocabulary.title(match.field),
        count=count,
        unit=match.unit or draft.vocabulary.field(match.field).unit or match.field,
        field=match.field,
    )
    draft.report_column("unit_not_settled", name, message)


def _report_unknown_column(draft: TableDraft, name: str) -> None:
    if repeated_field := draft.assignment.repeated_fields.get(name):
        _report_repeated_column(draft, name, repeated_field)
    elif name in draft.assignment.misfits and _has_numbers(draft, name):
        _report_misfit(draft, name, draft.assignment.misfits[name])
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
