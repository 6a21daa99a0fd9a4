"""Reports the rows and cells that the typist struck through. They are read, and the error then withholds them."""

from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.db.findings import Finding, Place
from soilbook.db.records import DEPTHS, Row, Table
from soilbook.ingest.formats.sheet import Sheet, cell_text


def mark_struck_fields(table: Table, sheet: Sheet) -> None:
    """Fills in `row.struck` for each row, from the sheet's struck cells."""
    if not sheet.struck:
        return
    for row in table.rows:
        struck_cells = sheet.struck.get(row.sheet_row, {})
        row.struck = {
            name: struck_cells[column.position]
            for name, column in table.columns.items()
            if column.position in struck_cells
        }


def report_struck_cells(table: Table, sheet: Sheet) -> Iterator[Finding]:
    """Gives one error for a row that is struck as a whole, and otherwise one for each struck cell."""
    for row in table.rows:
        if not row.struck:
            continue
        is_whole_row_struck = sheet.is_struck_out(row.sheet_row)
        if is_whole_row_struck:
            message = say("The row is struck through, and is withheld. If it holds, mark this finding as right.")
            place = row.place()._replace(column=min(sheet.struck[row.sheet_row]))
            yield Finding("struck_through", place, message, _all_fields(row))
        else:
            # One cell can hold several fields, as a depth range does. It is reported under the first.
            first_field_of_cell = {table.columns[name].position: name for name in reversed(row.struck)}
            yield from (_struck_cell_finding(row, name) for name in first_field_of_cell.values() if name in row.cells)
        if is_whole_row_struck or "label" in row.struck:  # values under a struck label belong to no profile
            row.is_struck_out = True
            row.struck = dict.fromkeys(row.cells, "") | row.struck


def _struck_cell_finding(row: Row, name: str) -> Finding:
    typed = row.cells[name].raw
    unstruck = row.struck[name]
    if name == "label":
        message = say('The label "{typed}" is struck through, so its row is withheld.', typed=typed)
    elif unstruck:
        message = say('A part of "{typed}" is struck through, so the cell is withheld.', typed=typed)
    else:
        message = say('"{typed}" is struck through, and is withheld.', typed=typed)
    return row.finding("struck_through", with_dependent_fields(row, name), message, suggestion=unstruck or None)


def with_dependent_fields(row: Row, name: str) -> tuple[str, ...]:
    """The field, followed by those that have no meaning without it."""
    dependent: tuple[str, ...] = ()
    if name == "label":
        dependent = _all_fields(row)
    elif name in DEPTHS:
        dependent = DEPTHS
    elif name not in row.table.measured and (name in ("x", "y", "zone") or name.startswith(("x_", "y_", "xy_"))):
        dependent = ("x", "y")
    return tuple(dict.fromkeys((name, *dependent)))


def _all_fields(row: Row) -> tuple[str, ...]:
    """A row of lab results keeps its number, so that it is not also reported as unmatched."""
    return tuple(name for name in row.cells if name != "lab_number" or row.table.role != "lab")


def report_struck_headings(file: str, sheet: Sheet, *, other_rows: set[int]) -> Iterator[Finding]:
    """Reports struck headers, markers and rows that name a profile. `other_rows` are the data rows and comments."""
    for number in sorted((sheet.struck.keys() & sheet.rows.keys()) - other_rows):
        position = min(sheet.struck[number])
        message = say(
            '"{typed}" is struck through, but what stands under it is read. Remove what does not hold.',
            typed=cell_text(sheet.rows[number][position]),
        )
        yield Finding("struck_heading", Place(file, sheet.name, number, position), message)
