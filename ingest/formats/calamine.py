"""Reads workbooks through python-calamine: .xlsb, and those that openpyxl or xlrd cannot open.

calamine gives values only. It does not show strike-through, hidden rows, number formats or error values.
"""

import io
import re
import struct
import zipfile
from datetime import date
from typing import Any

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.db.findings import column_index
from soilbook.ingest.formats.other_formats import locked_with_password
from soilbook.ingest.formats.sheet import MAX_CELLS, Cell, MergedRange, Sheet, SheetRemark, date_cell

# calamine keeps every cell of the rectangle in use, even the empty ones, and ends the process if memory runs out.
_MAX_CELLS_IN_RECTANGLE = 2 * MAX_CELLS
_XLSB_RECTANGLE = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)  # the record BrtWsDim
_XLSB_BYTES_SEARCHED = 1024
_XML_CELL_WITH_CONTENT = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def read_xlsb(data: bytes, sheet_names: list[str]) -> list[Sheet]:
    """Every sheet of a binary workbook. If `sheet_names` are given, the other sheets stay empty."""
    message = say(
        "Only the values of an .xlsb workbook are read. Strike-through, merged cells, per-cent and date formats, and "
        "error values are not seen. If they matter, save it as .xlsx."
    )
    return _read(data, sheet_names, SheetRemark("formatting_not_read", message))


def read_values_only(data: bytes, sheet_names: list[str]) -> list[Sheet]:
    """As `read_xlsb`, for a workbook that the reader of its own format has failed on."""
    message = say(
        "The workbook is built in an unusual way, so only its values are read. Strike-through, per-cent and date "
        "formats, and error values are not seen. If they matter, open it in a spreadsheet program and save it again."
    )
    return _read(data, sheet_names, SheetRemark("formatting_not_read", message))


def _read(data: bytes, sheet_names: list[str], remark: SheetRemark) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum  # few files need it

    if data.startswith(b"PK"):
        _refuse_huge_rectangles(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [Sheet(listed.name) for listed in book.sheets_metadata if listed.typ == SheetTypeEnum.WorkSheet]
        wanted_sheets = [sheet for sheet in sheets if not sheet_names or sheet.name in sheet_names]
        for sheet in wanted_sheets:
            _fill_sheet(sheet, book.get_sheet_by_name(sheet.name))
    except PasswordError as error:
        raise locked_with_password() from error
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # from Rust; it is no `Exception`, and cannot be imported
            raise ValueError("calamine has failed") from error
        raise
    if not sheets:
        raise ValueError("calamine finds no worksheet")
    if wanted_sheets:
        wanted_sheets[0].remarks.append(remark)
    return sheets


def _refuse_huge_rectangles(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as workbook:
        for name in workbook.namelist():
            if "worksheets/" in name and _cells_in_rectangle(workbook, name) > _MAX_CELLS_IN_RECTANGLE:
                raise SoilbookError(
                    say("A sheet of it reaches very far beyond its table; copy the table into a new .xlsx workbook.")
                )


def _cells_in_rectangle(workbook: zipfile.ZipFile, member: str) -> int:
    """The size of the rectangle from A1 that holds all the cells of a sheet."""
    if member.endswith(".bin"):
        with workbook.open(member) as stream:
            record = _XLSB_RECTANGLE.search(stream.read(_XLSB_BYTES_SEARCHED))
        _, last_row, _, last_column = struct.unpack("<4I", record[1] if record else bytes(16))
        return int((last_row + 1) * (last_column + 1))
    row_count = 0
    column_count = 0
    for cell in _XML_CELL_WITH_CONTENT.finditer(workbook.read(member)):
        column_count = max(column_count, column_index(cell[1].decode()) + 1)
        row_count = max(row_count, int(cell[2]))
    return row_count * column_count


def _fill_sheet(sheet: Sheet, calamine_sheet: Any) -> None:
    """calamine counts rows from 0, and starts at the first row and column that hold anything."""
    if calamine_sheet.start is None:
        return
    first_row, first_column = calamine_sheet.start
    margin: list[Cell] = [None] * first_column
    for number, values in enumerate(calamine_sheet.to_python(skip_empty_area=True), first_row + 1):
        sheet.add_row(number, margin + [_convert_value(value) for value in values])
    sheet.merged = [
        MergedRange(first_row=top + 1, last_row=bottom + 1, first_column=left, last_column=right)
        for (top, left), (bottom, right) in calamine_sheet.merged_cell_ranges or []
    ]


def _convert_value(value: Any) -> Cell:
    if type(value) in (int, float):  # `isinstance` would let True and False pass
        return value
    return date_cell(value, "yyyy-mm-dd") if isinstance(value, date) else str(value)
