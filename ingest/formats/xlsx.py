"""Reads .xlsx and .xlsm through openpyxl.

openpyxl's streaming mode hides merged cells, hidden rows and formulas without a result, and its full mode is several
times slower. Its worksheet parser sees all three, so it is used directly.
"""

import io
import os
import re
import warnings
from datetime import date
from typing import IO, Any
from xml.etree.ElementTree import SubElement, iterparse

# With defusedxml installed, openpyxl parses in pure Python. `files` refuses the entities that it would guard against.
os.environ.setdefault("OPENPYXL_DEFUSEDXML", "False")

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from soilbook.ingest.formats.sheet import Cell, Sheet, Styled, dated, formatted, unstruck_text

_NUMBERED_ROW = re.compile(rb'<row r="\d')
_CONTENT = re.compile(rb"<(?:v|is|f)[ >]")
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>))*+</row>)')
_PLAIN_TEXT = f"{INLINE_STRING}/{{{SHEET_MAIN_NS}}}t"
_CHUNK = 1 << 22


class _StruckText(str):
    """Rich text of which some or all is struck through."""

    rest: str


def _struck_text(element: Any) -> _StruckText | None:
    runs = []
    for run in element.iterfind("{*}r"):
        strike = run.find("{*}rPr/{*}strike")
        runs.append((run.findtext("{*}t", ""), strike is not None and strike.get("val") not in ("0", "false")))
    rest = unstruck_text(runs)
    if rest is None:
        return None
    text = _StruckText("".join(text for text, _ in runs))
    text.rest = rest
    return text


def _mark_struck_strings(reader: Any) -> None:
    """openpyxl drops the runs of shared strings, so they are read again if any is struck through."""
    part = reader.package.find(SHARED_STRINGS)
    data = reader.archive.read(part.PartName[1:]) if part is not None else b""
    if b"strike" in data:
        strings = (element for _, element in iterparse(io.BytesIO(data)) if element.tag.endswith("}si"))
        for index, element in enumerate(strings):
            reader.shared_strings[index] = _struck_text(element) or reader.shared_strings[index]
            element.clear()


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> dict[str, Any]:
        struck = None
        if element.get("t") == "inlineStr":
            if text := element.findtext(_PLAIN_TEXT):
                element.set("t", "str")  # openpyxl is far slower on an inline string than on the same as a value
                SubElement(element, VALUE_TAG).text = text
            elif (rich_text := element.find(INLINE_STRING)) is not None:
                struck = _struck_text(rich_text)
        cell: dict[str, Any] = super().parse_cell(element)
        if struck:
            cell["value"] = struck
        formula = element.find(FORMULA_TAG) if cell["value"] is None else None
        if formula is not None and (element.get("t") != "str" or element.find(VALUE_TAG) is None):
            cell["value"] = Styled("", "formula", f"={formula.text or ''}")
        return cell


def read_xlsx(data: bytes, wanted: list[str]) -> list[Sheet]:
    """Every sheet; those not `wanted` come back empty."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that would be lost on saving
        reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        _mark_struck_strings(reader)
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        sheets = []
        for entry, relation in reader.parser.find_sheets():
            if "worksheet" in relation.Type:
                sheets.append(Sheet(entry.name))
                if not wanted or entry.name in wanted:
                    _fill(sheets[-1], reader, _without_empty_rows(reader.archive.open(relation.target)))
        return sheets


def _without_empty_rows(source: IO[bytes]) -> IO[bytes]:
    """Formatting can reach row 1,048,576. Dropping such rows unparsed saves minutes."""
    kept, rest = io.BytesIO(), b""
    while chunk := source.read(_CHUNK):
        chunk = rest + chunk
        start, end = chunk.find(b"<row "), chunk.rfind(b"<row ")
        if start < 0:
            start = end = len(chunk)
        rows, rest = chunk[start:end], chunk[end:]
        kept.write(chunk[:start])
        if _CONTENT.search(rows) or not _NUMBERED_ROW.match(rows):
            kept.write(_EMPTY_ROW.sub(b"", rows))
    kept.write(rest)
    kept.seek(0)
    return kept


def _fill(sheet: Sheet, reader: Any, source: IO[bytes]) -> None:
    book = reader.wb
    formats = [
        BUILTIN_FORMATS.get(style.numFmtId, "General")
        if style.numFmtId < 164
        else book._number_formats[style.numFmtId - 164]
        for style in book._cell_styles
    ]
    parser = _Parser(source, reader.shared_strings, data_only=True, epoch=book.epoch, date_formats=book._date_formats)
    struck_fonts = {index for index, font in enumerate(book._fonts) if font.strike}
    struck_styles = {index for index, style in enumerate(book._cell_styles) if style.fontId in struck_fonts}
    for number, found in parser.parse():
        has_struck_text = False
        cells: list[Cell] = []
        for cell in found:
            value = cell["value"]
            if value is None:
                continue
            if type(value) is not str:
                has_struck_text = has_struck_text or type(value) is _StruckText
                style = cell["style_id"]
                value = _typed(value, formats[style] if style < len(formats) else "General")
            if (gap := cell["column"] - 1 - len(cells)) > 0:
                cells += [None] * gap
            cells.append(value)
        sheet.add(number, cells)
        if struck_styles or has_struck_text:
            row_style = int(parser.row_dimensions.get(str(number), {}).get("s", 0))
            for cell in found:
                if type(cell["value"]) is _StruckText:
                    sheet.strike(number, cell["column"] - 1, cell["value"].rest)
                elif (cell["style_id"] or row_style) in struck_styles:
                    sheet.strike(number, cell["column"] - 1)
    sheet.hidden = {int(number) for number, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")}
    for span in parser.merged_cells.mergeCell if parser.merged_cells else ():
        sheet.merged.append((span.min_row, span.max_row, span.min_col - 1, span.max_col - 1))


def _typed(value: Any, number_format: str) -> Cell:
    if type(value) in (int, float):
        return value if number_format == "General" else formatted(value, number_format)
    if isinstance(value, date):
        return dated(value, number_format)
    return value if isinstance(value, Styled) else str(value)
