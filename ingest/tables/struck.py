"""Rows and cells that the typist struck through. They are read, and an error withholds them."""

from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.db.findings import Finding, Place
from soilbook.db.records import DEPTHS, Row, Table
from soilbook.ingest.formats.sheet import Sheet, shown


def mark_struck(table: Table, sheet: Sheet) -> None:
    """Tells each row which of its fields are struck through."""
    for row in table.rows if sheet.struck else ():
        struck = sheet.struck.get(row.sheet_row, {})
        row.struck = {name: struck[at.position] for name, at in table.columns.items() if at.position in struck}


def report_struck(table: Table, sheet: Sheet) -> Iterator[Finding]:
    for row in table.rows:
        if not row.struck:
            continue
        # Values under a struck label belong to no profile.
        row.is_struck_out = sheet.is_struck_out(row.sheet_row) or "label" in row.struck
        if sheet.is_struck_out(row.sheet_row):
            message = say("The row is struck through, and is withheld. If it holds, mark this finding as right.")
            place = row.place()._replace(column=min(sheet.struck[row.sheet_row]))
            yield Finding("struck_through", place, message, _all_fields(row))
        else:
            first_names = {table.columns[name].position: name for name in reversed(row.struck)}
            yield from (struck_cell(row, name) for name in first_names.values() if name in row.cells)
        if row.is_struck_out:
            row.struck = dict.fromkeys(row.cells, "") | row.struck


def _all_fields(row: Row) -> tuple[str, ...]:
    """A row of lab results keeps its number, so that it is not also reported as unmatched."""
    return tuple(name for name in row.cells if name != "lab_number" or row.table.role != "lab")


def fields_resting_on(row: Row, name: str) -> tuple[str, ...]:
    """The field, and those that have no meaning without it."""
    others: tuple[str, ...] = ()
    if name == "label":
        others = _all_fields(row)
    elif name in DEPTHS:
        others = DEPTHS
    elif name not in row.table.measured and (name in ("x", "y", "zone") or name.startswith(("x_", "y_", "xy_"))):
        others = ("x", "y")
    return tuple(dict.fromkeys((name, *others)))


def struck_cell(row: Row, name: str) -> Finding:
    typed, rest = row.cells[name].raw, row.struck[name]
    if name == "label":
        message = say('The label "{typed}" is struck through, so its row is withheld.', typed=typed)
    elif rest:
        message = say('A part of "{typed}" is struck through, so the cell is withheld.', typed=typed)
    else:
        message = say('"{typed}" is struck through, and is withheld.', typed=typed)
    return row.finding("struck_through", fields_resting_on(row, name), message, rest or None)


def report_struck_headings(file: str, sheet: Sheet, passed: set[int]) -> Iterator[Finding]:
    """For headers, markers and rows that name a profile. `passed` holds the data rows and the comments."""
    for number in sorted((sheet.struck.keys() & sheet.rows.keys()) - passed):
        position = min(sheet.struck[number])
        message = say(
            '"{typed}" is struck through, but what stands under it is read. Remove what does not hold.',
            typed=shown(sheet.rows[number][position]),
        )
        yield Finding("struck_heading", Place(file, sheet.name, number, position), message)
