"""Reads CSV and TSV files, with any common separator."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.encodings import decode_text
from soilbook.ingest.formats.other_formats import not_a_table
from soilbook.ingest.formats.sheet import Sheet

SEPARATORS = "\t;,|"  # a tie goes to the earlier one, since commas also mark decimals

_DOS_END_OF_FILE = "\x1a"
_NUL_PADDING = re.compile(r"\x00+(?=[\t;,|\"\r\n]|\Z)")  # fixed-width exports leave it at the end of cells
_CONTROL_CHARACTER = re.compile("[\x00-\x08]")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[^\S\r\n]*(?:\r\n|\r|\n)', re.IGNORECASE)  # Excel's "sep=;"
_ESCAPED_LINE_BREAK = re.compile(r"_x000[AD]_")  # scripts that convert workbooks leave Excel's escapes in the text
_CHARACTERS_CHECKED_FOR_BINARY = 10_000
_CHARACTERS_SAMPLED = 200_000
_ROWS_SAMPLED = 500


def read_delimited(data: bytes, encoding: str | None) -> Sheet:
    """The file as one sheet with no name. `encoding` is the one that the user states, if any."""
    text, guessed_encoding = decode_text(data, encoding)
    text = _NUL_PADDING.sub("", text)
    if _CONTROL_CHARACTER.search(text[:_CHARACTERS_CHECKED_FOR_BINARY]):
        raise not_a_table()
    text = text.rstrip(_DOS_END_OF_FILE)
    if separator_line := _SEPARATOR_LINE.match(text):
        separator = separator_line[1]
        text = text[separator_line.end() :]
    else:
        separator = max(SEPARATORS, key=lambda candidate: _separator_score(text[:_CHARACTERS_SAMPLED], candidate))
    try:
        sheet = _split_into_cells(text, separator)
    except SoilbookError:
        sheet = _split_into_cells(_escape_lone_quotes(text, separator), separator)
    sheet.guessed_encoding = guessed_encoding
    return sheet


def _split_into_cells(text: str, separator: str) -> Sheet:
    sheet = Sheet("", is_delimited=True)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    has_escapes = "_x000" in text
    lines_read = 0
    try:
        for number, cells in enumerate(reader, 1):
            # An unclosed quote, often a ditto mark, swallows the lines below it into one cell.
            spans_lines = reader.line_num > lines_read + 1
            if spans_lines and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error
            lines_read = reader.line_num
            if has_escapes:
                cells = [_ESCAPED_LINE_BREAK.sub("\n", cell) for cell in cells]
            sheet.add_row(number, list(cells))
    except csv.Error as error:
        message = say(
            "Line {line} opens a quotation mark that it does not close; remove it, or write a ditto mark as -II-.",
            line=lines_read + 1,
        )
        raise SoilbookError(message) from error
    return sheet


def _escape_lone_quotes(text: str, separator: str) -> str:
    """Quotes each cell that is nothing but one quotation mark. It is a ditto mark, and opens no quoted text."""
    cell_character = rf"[^{re.escape(separator)}\r\n]"
    return re.sub(rf'(?<!{cell_character}) *" *(?!{cell_character})', '""""', text)


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines looks like rows of a table: about two values on each line follow a separator."""
    lines = cell.splitlines()
    if len(lines) < 2:
        return False
    values = re.findall(rf"{re.escape(separator)}(?:\d|$)", "\n".join(lines), re.MULTILINE)
    return len(values) >= 2 * len(lines) - 1


def _separator_score(text: str, separator: str) -> float:
    """How well the separator fits: mainly the share of rows that it cuts into several cells."""
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        rows = [row for row in islice(reader, _ROWS_SAMPLED) if row]
    except csv.Error:
        rows = [line.split(separator) for line in text.splitlines()]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    rows_of_usual_width = max(widths.values())
    # Rows may be ragged, so an even width counts little. A wrong separator leaves the right one inside the cells.
    cells_with_separator = sum("\t" in cell or ";" in cell or ',"' in cell for row in rows for cell in row)
    share_with_separator = cells_with_separator / sum(map(len, rows))
    return (widths.total() + rows_of_usual_width / 10) / len(rows) - 2 * share_with_separator
