"""Undoes what only print does to a table, so that it has one horizon in each row and its label in the first of them.

Cells may move freely here, since each keeps its box on the page.
"""

from itertools import pairwise

from soilbook.config.language import say
from soilbook.ingest.formats.documents.content import DocumentRemark, GridRow, Text, filled, first_page, joined
from soilbook.ingest.formats.documents.tables import BodyRow, PrintedTable
from soilbook.ingest.formats.documents.terms import Terms, is_numeric, is_range, range_start

_MAX_NAME_CHARACTERS = 12
_MIN_LETTERS_IN_WORD = 4  # a horizon's name has fewer


def turn_upright(table: PrintedTable, terms: Terms) -> tuple[PrintedTable, list[DocumentRemark]]:
    """Makes each column of values a row, so that the table can take its profile's label and share a sheet."""
    other_columns = [column for column in range(1, table.width) if table.column_texts(column)]
    value_columns = [column for column in other_columns if _holds_values(table, column, terms)]
    unit_columns = [
        column for column in other_columns if column not in value_columns and _holds_units(table, column, terms)
    ]
    names: GridRow = []
    source_rows = []
    for index, row in enumerate([*table.header, *(row.cells for row in table.body)]):
        values = [row[column] for column in value_columns]
        if index < len(table.header):
            name = _name_of_header_row(row[0], filled(values), terms)
        else:
            name = joined(filled([row[0], *(row[column] for column in unit_columns)])) if row[0] else None
        if any(values) and (name or index >= len(table.header)):
            names.append(name)
            source_rows.append(values)
    body = [BodyRow(list(cells), table.body[0].context) for cells in zip(*source_rows)]
    left_out = [column for column in other_columns if column not in (*value_columns, *unit_columns)]
    upright = PrintedTable([names], body, width=len(names), key=table.key, caption_below=table.caption_below)
    return upright, [_left_out_remark(table, column) for column in left_out]


def _holds_values(table: PrintedTable, column: int, terms: Terms) -> bool:
    """Columns of methods, ratings and recommended ranges do not, nor does one that alone has no header."""
    texts = [text for text in table.column_texts(column) if not terms.is_placeholder(text)]
    has_numbers = sum(is_numeric(text) and not is_range(text) for text in texts) >= len(texts) / 2
    return has_numbers and (not table.header or bool(table.column_name(column)))


def _holds_units(table: PrintedTable, column: int, terms: Terms) -> bool:
    texts = [text for text in table.column_texts(column) if not terms.is_placeholder(text)]
    return sum(map(terms.is_unit, texts)) >= len(texts) / 2


def _name_of_header_row(corner: Text | None, cells: list[Text], terms: Terms) -> Text | None:
    """The corner of "Analysis | Result" or "Property | 0-20 | 20-40" does not say what stands beside it."""
    if corner and terms.leading_field(corner.text):
        return corner
    if cells and all(is_range(cell.text) for cell in cells):
        return corner if corner and terms.mentions_depth(corner.text) else Text("Depth")
    if len(cells) > 1:
        return corner or Text("Sample")
    return None


def _left_out_remark(table: PrintedTable, column: int) -> DocumentRemark:
    message = say(
        'The properties of a table run down its side. Its column "{header}" is no sample, and is not read.',
        header=table.column_name(column) or table.column_texts(column)[0],
    )
    return DocumentRemark("table_part_skipped", message, first_page(table.body[0].cells))


def raise_centred_labels(table: PrintedTable) -> None:
    """Moves a label or a place that is printed halfway down its profile to the profile's first row."""
    depth_column = table.range_column()
    if not depth_column:
        return
    profiles = _split_where_depths_restart(table.body, depth_column)
    for column in range(depth_column):
        holders = [[row for row in rows if row.cells[column]] for rows in profiles]
        # The first and the last profile may run over a page's edge, and have their labels on the other page.
        if any(len(rows) > 1 for rows in holders) or not all(holders[1:-1]):
            continue
        for rows, rows_with_text in zip(profiles, holders):
            if not rows_with_text:
                continue
            (holder,) = rows_with_text
            first_horizon = next((row for row in rows if row.cells[depth_column]), holder)
            if holder is not first_horizon:
                first_horizon.cells[column] = holder.cells[column]
                holder.cells[column] = None
    table.body = [row for row in table.body if any(row.cells)]


def _split_where_depths_restart(body: list[BodyRow], depth_column: int) -> list[list[BodyRow]]:
    """Rows without a depth go with the next row that has one."""
    profiles: list[list[BodyRow]] = [[]]
    waiting = []
    top_above = None
    for row in body:
        waiting.append(row)
        depth = row.cells[depth_column]
        if depth is None:
            continue
        top = range_start(depth.text)
        if top is not None and top_above is not None and top <= top_above:
            profiles.append([])
        top_above = top_above if top is None else top
        profiles[-1] += waiting
        waiting = []
    profiles[-1] += waiting
    return profiles


def gather_descriptions(table: PrintedTable, terms: Terms) -> None:
    """Gives its own column to a description that runs on under a name, as in "W1", "Tidal", "forest"."""
    if terms.leading_field(table.column_name(0)) == "horizon":
        return
    starts = [index for index, row in enumerate(table.body) if _is_name(row.cells[0])]
    if not starts or starts[0] != 0:
        return
    profiles = [table.body[start:end] for start, end in pairwise([*starts, len(table.body)])]
    descriptions = [filled([row.cells[0] for row in rows[1:]]) for rows in profiles]
    for rows, description in zip(profiles, descriptions):
        if not _is_description(description, rows_below=rows[1:]):
            return
    if all(rows[-1].cells[0] for rows in profiles):  # a full column may just as well name each row
        return
    for header_row in table.header:
        header_row.append(Text("Description") if header_row is table.header[0] else None)
    table.width += 1
    for (first_row, *rows_below), description in zip(profiles, descriptions):
        first_row.cells.append(joined(description))
        for row in rows_below:
            row.cells = [None, *row.cells[1:], None]
    table.body = [row for row in table.body if any(row.cells)]


def _is_name(cell: Text | None) -> bool:
    if cell is None or is_numeric(cell.text):
        return False
    return len(cell.text) <= _MAX_NAME_CHARACTERS and any(map(str.isdigit, cell.text))


def _is_description(lines: list[Text], *, rows_below: list[BodyRow]) -> bool:
    """Whether there are lines, right under the name, and they hold words and no numbers."""
    if not lines or not all(row.cells[0] for row in rows_below[: len(lines)]):
        return False
    has_word = any(sum(map(str.isalpha, line.text)) >= _MIN_LETTERS_IN_WORD for line in lines)
    return has_word and not any(character.isdigit() for line in lines for character in line.text)
