"""Writes CSV and Excel files in which users' text stays text, and never runs as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from soilbook.config.spelling import number_text

Lines = Iterable[Sequence[Any]]  # the cells of each row below the header

FORMULA_STARTS = ("=", "+", "-", "@")
_NUMBER_OR_DASHES = re.compile(r"[-+]?[\d.]*|-+")
NARROWEST_COLUMN = 10  # characters
FILTER_BUTTON_WIDTH = 4


def xml_safe(text: str) -> str:
    """The text without the control characters that no XML file may hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text)


def _looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(FORMULA_STARTS) and not _NUMBER_OR_DASHES.fullmatch(text)


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else number_text(value)
    if isinstance(value, str) and _looks_like_formula(value):
        return "'" + value  # a spreadsheet's own sign for "this is text"
    return value


def write_csv(stream: IO[str], header: Sequence[str], lines: Lines) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, line) for line in lines)


def save_csv(path: Path, header: Sequence[str], lines: Lines, for_excel: bool = False) -> None:
    """`for_excel` adds the byte-order mark that Excel needs to see that a file is UTF-8."""
    with path.open("w", encoding="utf-8-sig" if for_excel else "utf-8", newline="") as stream:
        write_csv(stream, header, lines)


def save_xlsx(
    path: Path, sheets: Mapping[str, tuple[Sequence[str], Lines]], widths: dict[str, int] | None = None
) -> None:
    """Writes a sheet for each header and its lines. `widths` go by header, and are in characters."""
    import xlsxwriter  # slow to import, and only some commands need it

    stream = io.BytesIO()  # a zip file that fails on a full disk complains again when it is collected
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(stream, options) as book:
        bold = book.add_format({"bold": True})
        for name, (header, lines) in sheets.items():
            sheet = book.add_worksheet(name)
            _write_header(sheet, header, widths=widths or {}, cell_format=bold)
            last_row = _write_lines(sheet, lines)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, last_row, len(header) - 1)
    path.write_bytes(stream.getbuffer())


def _write_header(sheet: Any, header: Sequence[str], widths: dict[str, int], cell_format: Any) -> None:
    for column, title in enumerate(header):
        default_width = max(len(title) + FILTER_BUTTON_WIDTH, NARROWEST_COLUMN)
        sheet.set_column(column, column, widths.get(title, default_width))
        sheet.write_string(0, column, title, cell_format)


def _write_lines(sheet: Any, lines: Lines) -> int:
    """Returns the index of the last row."""
    row = 0
    for row, line in enumerate(lines, 1):
        for column, value in enumerate(line):
            if isinstance(value, str):
                sheet.write_string(row, column, value)
            elif value is not None and not math.isnan(value):
                sheet.write_number(row, column, value)
    return row
