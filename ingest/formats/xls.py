"""Reads Excel 97-2003 workbooks (.xls) through xlrd."""

import io
from typing import Any

import xlrd

from soilbook.ingest.formats.sheet import Cell, MergedRange, Sheet, date_cell, number_cell, raised_text, unstruck_text

_FIRST_DAY_OF_YEAR_10000 = 2_958_466  # as an Excel serial number; Python's dates end before it
_SUPERSCRIPT = 1  # a font's escapement


def read_xls(data: bytes) -> list[Sheet]:
    """Every sheet of the workbook."""
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [_read_sheet(xlrd_sheet, book) for xlrd_sheet in book.sheets()]


def _read_sheet(xlrd_sheet: Any, book: Any) -> Sheet:
    """xlrd counts rows from 0, and its ranges leave out their end."""
    sheet = Sheet(xlrd_sheet.name)
    for index in range(xlrd_sheet.nrows):
        sheet.add_row(index + 1, [_convert_cell(cell, book) for cell in xlrd_sheet.row(index)])
    sheet.merged = [
        MergedRange(first_row=top + 1, last_row=bottom, first_column=left, last_column=right - 1)
        for top, bottom, left, right in xlrd_sheet.merged_cells
    ]
    sheet.hidden = {index + 1 for index, row in xlrd_sheet.rowinfo_map.items() if row.hidden}
    _raise_footnote_digits(sheet, xlrd_sheet, book)
    if any(font.struck_out for font in book.font_list):
        _mark_struck_cells(sheet, xlrd_sheet, book)
    return sheet


def _convert_cell(cell: Any, book: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return str(cell.value)
    xlrd_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    number_format = (xlrd_format.format_str or "") if xlrd_format else ""
    if cell.ctype == xlrd.XL_CELL_DATE and 0 < cell.value < _FIRST_DAY_OF_YEAR_10000:
        return date_cell(xlrd.xldate_as_datetime(cell.value, book.datemode), number_format)
    return number_cell(cell.value, number_format)


def _raise_footnote_digits(sheet: Sheet, xlrd_sheet: Any, book: Any) -> None:
    raised_fonts = {index for index, font in enumerate(book.font_list) if font.escapement == _SUPERSCRIPT}
    for (index, position), font_changes in xlrd_sheet.rich_text_runlist_map.items():
        run_starts = [(0, False), *((offset, font in raised_fonts) for offset, font in font_changes)]
        text = ""
        for run, is_raised in _text_runs(xlrd_sheet.cell_value(index, position), run_starts):
            text += raised_text(run, after=text) if is_raised else run
        if text != xlrd_sheet.cell_value(index, position):
            sheet.rows[index + 1][position] = text


def _mark_struck_cells(sheet: Sheet, xlrd_sheet: Any, book: Any) -> None:
    """A strike can come from the row's style, the cell's style, or the font of a part of the cell's text."""
    struck_fonts = {index for index, font in enumerate(book.font_list) if font.struck_out}
    struck_styles = {index for index, style in enumerate(book.xf_list) if style.font_index in struck_fonts}
    for number in sheet.rows:
        row = xlrd_sheet.rowinfo_map.get(number - 1)
        is_row_struck = bool(row and row.has_default_xf_index and row.xf_index in struck_styles)
        for position, cell in enumerate(xlrd_sheet.row(number - 1)):
            is_struck = is_row_struck or cell.xf_index in struck_styles
            if font_changes := xlrd_sheet.rich_text_runlist_map.get((number - 1, position)):
                strike_changes = [(offset, font in struck_fonts) for offset, font in font_changes]
                unstruck = unstruck_text(_text_runs(cell.value, [(0, is_struck), *strike_changes]))
                if unstruck is not None:
                    sheet.strike(number, position, unstruck)
            elif is_struck:
                sheet.strike(number, position)


def _text_runs(text: str, run_starts: list[tuple[int, bool]]) -> list[tuple[str, bool]]:
    """Cuts the text into runs. Each is given by the offset where it starts and by whether it has some style."""
    ends = [offset for offset, _ in run_starts[1:]] + [len(text)]
    return [(text[start:end], has_style) for (start, has_style), end in zip(run_starts, ends)]
