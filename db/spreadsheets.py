"""Writes CSV and Excel files in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from soilbook.config.spelling import number_text

Lines = Iterable[Sequence[Any]]


def xml_safe(text: str) -> str:
    """Without the control characters that no XML file may hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text)


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if value != value else number_text(value)
    # A spreadsheet would run such text as a formula; the apostrophe is its own sign for "text".
    if (
        isinstance(value, str)
        and value.lstrip().startswith(("=", "+", "-", "@"))
        and not re.fullmatch(r"[-+]?[\d.]*|-+", value)
    ):
        return "'" + value
    return value


def write_csv(stream: IO[str], header: Sequence[str], lines: Lines) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, line) for line in lines)


def save_csv(path: Path, header: Sequence[str], lines: Lines, for_excel: bool = False) -> None:
    """Excel needs a byte-order mark to see that a file is UTF-8."""
    with path.open("w", encoding="utf-8-sig" if for_excel else "utf-8", newline="") as stream:
        write_csv(stream, header, lines)


def save_xlsx(path: Path, sheets: dict[str, tuple[Sequence[str], Lines]], widths: dict[str, int] | None = None) -> None:
    """One sheet for each header and its lines, with the header frozen and filterable."""
    import xlsxwriter  # only some commands need it

    stream = io.BytesIO()  # a zip file that fails on a full disk complains again when it is collected
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(stream, options) as book:
        bold = book.add_format({"bold": True})
        for name, (header, lines) in sheets.items():
            sheet, last = book.add_worksheet(name), 0
            for position, title in enumerate(header):
                sheet.set_column(position, position, (widths or {}).get(title, max(len(title) + 4, 10)))
                sheet.write_string(0, position, title, bold)
            for last, line in enumerate(lines, 1):
                for position, value in enumerate(line):
                    if isinstance(value, str):
                        sheet.write_string(last, position, value)
                    elif value is not None and value == value:
                        sheet.write_number(last, position, value)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, last, len(header) - 1)
    path.write_bytes(stream.getbuffer())
