"""Reads Excel 97-2003 workbooks through xlrd."""

import io
from typing import Any

import xlrd

from soilbook.ingest.sheet import Cell, Sheet, dated, formatted


def read_xls(data: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    sheets = []
    for source in book.sheets():
        sheet = Sheet(source.name)
        for index in range(source.nrows):
            sheet.add(index + 1, [_typed(cell, book) for cell in source.row(index)])
        sheet.merged = [(top + 1, bottom, left, right - 1) for top, bottom, left, right in source.merged_cells]
        sheet.hidden = {index + 1 for index, row in source.rowinfo_map.items() if row.hidden}
        sheets.append(sheet)
    return sheets


def _typed(cell: Any, book: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return str(cell.value)
    entry = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    number_format = entry.format_str or "" if entry else ""
    if cell.ctype == xlrd.XL_CELL_DATE and 0 < cell.value < 2_958_466:  # up to the year 9999
        return dated(xlrd.xldate_as_datetime(cell.value, book.datemode), number_format)
    return formatted(cell.value, number_format)
