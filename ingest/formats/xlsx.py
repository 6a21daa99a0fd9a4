"""Reads .xlsx and .xlsm through openpyxl.

openpyxl's streaming mode hides merged cells, hidden rows and formulas without a result, and its full mode is several
times slower. Its worksheet parser sees all three, so it is used directly.
"""

import io
import os
import re
import string
import warnings
from datetime import date
from typing import IO, Any
from xml.etree.ElementTree import iterparse

# With defusedxml installed, openpyxl parses in pure Python. `files` refuses the entities that it would guard against.
os.environ.setdefault("OPENPYXL_DEFUSEDXML", "False")

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string
from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from soilbook.ingest.formats.sheet import (
    Cell,
    MergedRange,
    Sheet,
    Styled,
    date_cell,
    number_cell,
    raised_text,
    unstruck_text,
)
from soilbook.ingest.formats.xlsx_strict import as_transitional
from soilbook.ingest.formats.xlsx_styles import CellStyles, is_switched_on, read_styles

_NUMBERED_ROW = re.compile(rb'<row r="\d')
_CELL_CONTENT = re.compile(rb"<(?:v|is|f)[ >]")  # a value, an inline string or a formula
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>))*+</row>)')
_TEXT_TAG = f"{{{SHEET_MAIN_NS}}}t"
_CHUNK_BYTES = 1 << 22
# Excel writes a character that XML cannot hold by its code, such as _x000D_ for a carriage return.
_ESCAPED_CHARACTER = re.compile(r"_x(?![Dd][89A-Fa-f])([0-9A-Fa-f]{4})_")


class _StruckText(str):
    """Rich text of which some or all is struck through."""

    unstruck: str


class _SheetParser(WorkSheetParser):
    """openpyxl's worksheet parser, extended to keep rich text and formulas that have no saved result."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        """Nearly all cells hold a plain number or text. Those are read here, which is faster than openpyxl's way."""
        address = element.get("r")
        style_id = int(element.get("s") or 0)
        value = self._plain_value(element, style_id)
        if value is None or not address:
            return self._parse_other_cell(element)
        self.col_counter = column_index_from_string(address.rstrip(string.digits))
        return {"column": self.col_counter, "value": value, "style_id": style_id}

    def _plain_value(self, element: Any, style_id: int) -> str | int | float | None:
        """None for a cell that is empty, or holds a date, an error, a truth value or rich text of its own."""
        kind = element.get("t", "n")
        if kind == "inlineStr":
            inline_string = element.find(INLINE_STRING)
            if inline_string is None:
                return None
            return inline_string.findtext(_TEXT_TAG) or None
        text = element.findtext(VALUE_TAG)
        if text and kind == "s":
            return self.shared_strings[int(text)]
        if text and kind == "n" and style_id not in self.date_formats:
            return int(text) if text.lstrip("-").isdecimal() else float(text)
        return None

    def _parse_other_cell(self, element: Any) -> dict[str, Any]:
        rich_text = element.find(INLINE_STRING) if element.get("t") == "inlineStr" else None
        styled_text = None if rich_text is None else _styled_text(rich_text)
        cell: dict[str, Any] = super().parse_cell(element)
        if styled_text:
            cell["value"] = styled_text
        formula = element.find(FORMULA_TAG) if cell["value"] is None else None
        if formula is not None:
            result_is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            if not result_is_empty_text:
                cell["value"] = Styled("", "formula", f"={formula.text or ''}")
        return cell


def read_xlsx(data: bytes, sheet_names: list[str]) -> list[Sheet]:
    """Every sheet of the workbook. If `sheet_names` are given, the other sheets are not parsed, and stay empty."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that would be lost on saving
        reader = ExcelReader(io.BytesIO(as_transitional(data)), read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        _style_shared_strings(reader)
        reader.read_workbook()
        styles = read_styles(reader.archive)
        sheets = []
        for listed_sheet, relation in reader.parser.find_sheets():
            if "worksheet" not in relation.Type:  # such as a chart
                continue
            sheet = Sheet(listed_sheet.name)
            if not sheet_names or sheet.name in sheet_names:
                sheet_xml = _without_empty_rows(reader.archive.open(relation.target))
                _fill_sheet(sheet, sheet_xml, reader=reader, styles=styles)
            sheets.append(sheet)
        if not sheets:
            raise ValueError("openpyxl finds no worksheet")
        return sheets


def _style_shared_strings(reader: Any) -> None:
    """openpyxl drops the runs of shared strings, so they are read again if any is struck through or raised."""
    part = reader.package.find(SHARED_STRINGS)
    xml = reader.archive.read(part.PartName[1:]) if part is not None else b""
    if b"strike" in xml or b"superscript" in xml:
        strings = (element for _, element in iterparse(io.BytesIO(xml)) if element.tag.endswith("}si"))
        for index, element in enumerate(strings):
            reader.shared_strings[index] = _styled_text(element) or reader.shared_strings[index]
            element.clear()


def _styled_text(rich_text: Any) -> str:
    """The text of a rich-text element's runs, which is a `_StruckText` if any of them is struck through."""
    text = ""
    runs = []
    for run in rich_text.iterfind("{*}r"):
        run_text = run.findtext("{*}t", "")
        if run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None:
            run_text = raised_text(run_text, after=text)
        runs.append((run_text, is_switched_on(run.find("{*}rPr/{*}strike"))))
        text += run_text
    unstruck = unstruck_text(runs)
    if unstruck is None:
        return text
    struck_text = _StruckText(text)
    struck_text.unstruck = _unescape(unstruck)
    return struck_text


def _unescape(text: str) -> str:
    return _ESCAPED_CHARACTER.sub(lambda match: chr(int(match[1], 16)), text).replace("\r\n", "\n")


def _without_empty_rows(sheet_xml: IO[bytes]) -> IO[bytes]:
    """Formatting can reach row 1,048,576. Dropping such rows unparsed saves minutes."""
    kept = io.BytesIO()
    unfinished_row = b""
    while chunk := sheet_xml.read(_CHUNK_BYTES):
        chunk = unfinished_row + chunk
        start = chunk.find(b"<row ")
        end = chunk.rfind(b"<row ")
        if start < 0:
            start = end = len(chunk)
        rows = chunk[start:end]
        unfinished_row = chunk[end:]
        kept.write(chunk[:start])
        # Rows that do not state their number are counted, so none of them may be dropped.
        if _CELL_CONTENT.search(rows) or not _NUMBERED_ROW.match(rows):
            kept.write(_EMPTY_ROW.sub(b"", rows))
    kept.write(unfinished_row)
    kept.seek(0)
    return kept


def _fill_sheet(sheet: Sheet, sheet_xml: IO[bytes], *, reader: Any, styles: CellStyles) -> None:
    parser = _SheetParser(
        sheet_xml, reader.shared_strings, data_only=True, epoch=reader.wb.epoch, date_formats=styles.dates
    )
    for number, parsed_cells in parser.parse():
        cells, has_struck_text = _convert_row(parsed_cells, styles.number_formats)
        sheet.add_row(number, cells)
        if styles.struck or has_struck_text:
            row_style = int(parser.row_dimensions.get(str(number), {}).get("s", 0))
            for cell in parsed_cells:
                if type(cell["value"]) is _StruckText:
                    sheet.strike(number, cell["column"] - 1, cell["value"].unstruck)
                elif (cell["style_id"] or row_style) in styles.struck:
                    sheet.strike(number, cell["column"] - 1)
    sheet.hidden = {int(number) for number, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")}
    if parser.merged_cells:
        sheet.merged = [
            MergedRange(span.min_row, span.max_row, first_column=span.min_col - 1, last_column=span.max_col - 1)
            for span in parser.merged_cells.mergeCell
        ]


def _convert_row(parsed_cells: list[dict[str, Any]], number_formats: list[str]) -> tuple[list[Cell], bool]:
    """The row's cells, each at its column's position, and whether any of them holds struck text."""
    cells: list[Cell] = []
    has_struck_text = False
    for cell in parsed_cells:
        value = cell["value"]
        if value is None:
            continue
        if type(value) is not str:
            has_struck_text = has_struck_text or type(value) is _StruckText
            style = cell["style_id"]
            value = _convert_value(value, number_formats[style] if style < len(number_formats) else "General")
        if type(value) is str and "_x" in value:
            value = _unescape(value)
        skipped_columns = cell["column"] - 1 - len(cells)
        if skipped_columns > 0:
            cells += [None] * skipped_columns
        cells.append(value)
    return cells, has_struck_text


def _convert_value(value: Any, number_format: str) -> Cell:
    if type(value) in (int, float):  # `isinstance` would let True and False pass
        return value if number_format == "General" else number_cell(value, number_format)
    if isinstance(value, date):
        return date_cell(value, number_format)
    return value if isinstance(value, Styled) else str(value)
