"""Reads Excel 97-2003 workbooks through xlrd."""

import io
from typing import Any

import xlrd

from soilbook.ingest.formats.sheet import Cell, Sheet, dated, formatted, unstruck_text


def read_xls(data: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    sheets = []
    for source in book.sheets():
        sheet = Sheet(source.name)
        for index in range(source.nrows):
            sheet.add(index + 1, [_typed(cell, book) for cell in source.row(index)])
        sheet.merged = [(top + 1, bottom, left, right - 1) for top, bottom, left, right in source.merged_cells]
        sheet.hidden = {index + 1 for index, row in source.rowinfo_map.items() if row.hidden}
        if any(font.struck_out for font in book.font_list):
            _mark_struck(sheet, source, book)
        sheets.append(sheet)
    return sheets


def _mark_struck(sheet: Sheet, source: Any, book: Any) -> None:
    struck_fonts = {index for index, font in enumerate(book.font_list) if font.struck_out}
    struck_styles = {index for index, style in enumerate(book.xf_list) if style.font_index in struck_fonts}
    for number in sheet.rows:
        row = source.rowinfo_map.get(number - 1)
        is_row_struck = bool(row and row.has_default_xf_index and row.xf_index in struck_styles)
        for position, cell in enumerate(source.row(number - 1)):
            is_struck = is_row_struck or cell.xf_index in struck_styles
            if fonts := source.rich_text_runlist_map.get((number - 1, position)):
                starts = [(0, is_struck), *((offset, font in struck_fonts) for offset, font in fonts)]
                ends = [*(offset for offset, _ in fonts), None]
                rest = unstruck_text([(cell.value[start:end], struck) for (start, struck), end in zip(starts, ends)])
                if rest is not None:
                    sheet.strike(number, position, rest)
            elif is_struck:
                sheet.strike(number, position)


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
