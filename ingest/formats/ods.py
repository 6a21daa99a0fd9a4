"""Reads OpenDocument spreadsheets (.ods), which are zip files of XML, one row at a time."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import IO, NoReturn
from xml.etree.ElementTree import Element, iterparse
from xml.parsers import expat

from soilbook.ingest.formats.sheet import Cell, MergedRange, Sheet, Styled, date_cell, number_cell, unstruck_text

NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"

STYLE_LISTS = (f"{OFFICE}styles", f"{OFFICE}automatic-styles")
# A file states repeats as a count, so a few bytes could otherwise ask for all the memory.
MAX_STYLED_COLUMNS = 16_384
MAX_REPEATED_CHARACTERS = 1_000


@dataclass(frozen=True)
class CellStyles:
    """What each named style means for the reading of a cell."""

    number_formats: dict[str, str]  # in as much of Excel's notation as matters here
    strikes: dict[str, bool]  # whether it strikes text through; empty if no style of the workbook does


def read_ods(data: bytes) -> list[Sheet]:
    """Every sheet of the workbook. A damaged file raises the error of whichever step meets the damage."""
    style_elements: dict[str, Element] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as zip_file:
        if "styles.xml" in zip_file.namelist():
            for element in _elements(zip_file, "styles.xml"):
                if element.tag in STYLE_LISTS:
                    style_elements |= _by_name(element)
        return _read_content(_elements(zip_file, "content.xml"), style_elements)


def _read_content(elements: Iterator[Element], style_elements: dict[str, Element]) -> list[Sheet]:
    sheets = []
    reader = SheetReader(_cell_styles(style_elements))
    for element in elements:
        if element.tag in STYLE_LISTS:  # the format puts these before the first sheet
            style_elements = style_elements | _by_name(element)
            reader = SheetReader(_cell_styles(style_elements))
        elif element.tag == f"{TABLE}table-column":
            reader.add_column(element)
        elif element.tag == f"{TABLE}table-row":
            reader.add_row(element)
        elif element.tag == f"{TABLE}table":
            reader.sheet.name = element.get(f"{TABLE}name", "")
            sheets.append(reader.sheet)
            reader = SheetReader(reader.styles)
    if not sheets:
        raise ValueError("the document holds no sheet")
    return sheets


def _elements(zip_file: zipfile.ZipFile, member: str) -> Iterator[Element]:
    """The style lists, and each sheet's columns and rows followed by the sheet. Each is freed once it is read."""
    with zip_file.open(member) as stream:
        _refuse_entities(stream)
    ancestors: list[Element] = []
    open_tables = 0
    with zip_file.open(member) as stream:
        for event, element in iterparse(stream, events=("start", "end")):
            is_table = element.tag == f"{TABLE}table"
            if event == "start":
                ancestors.append(element)
                open_tables += is_table
                continue
            ancestors.pop()
            is_sheet_part = is_table or element.tag in (f"{TABLE}table-row", f"{TABLE}table-column")
            if element.tag in STYLE_LISTS or (is_sheet_part and open_tables == 1 and _is_in_sheet(element, ancestors)):
                yield element
                ancestors[-1].remove(element)
            open_tables -= is_table


def _is_in_sheet(element: Element, ancestors: list[Element]) -> bool:
    """A sheet lies at document/body/spreadsheet/table. Tables elsewhere belong to a text or to a link's cache."""
    path = [node.tag for node in [*ancestors, element][2:4]]
    return path == [f"{OFFICE}spreadsheet", f"{TABLE}table"]


def _refuse_entities(stream: IO[bytes]) -> None:
    """Entities can swell a tiny file to gigabytes. They can be declared only before the first element."""

    def refuse(*declaration: object) -> NoReturn:
        raise ValueError("no spreadsheet program writes XML entities")

    started_elements = []
    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = lambda name, attributes: started_elements.append(name)
    while not started_elements and (chunk := stream.read(1 << 16)):
        parser.Parse(chunk)


def _by_name(style_list: Element) -> dict[str, Element]:
    return {name: style for style in style_list if (name := style.get(f"{STYLE}name"))}


def _cell_styles(style_elements: dict[str, Element]) -> CellStyles:
    number_formats = {}
    strikes = {}
    for name, style in style_elements.items():
        number_style = style_elements.get(style.get(f"{STYLE}data-style-name", ""))
        if number_style is not None:
            number_formats[name] = _number_format(number_style)
        is_struck = _strikes_through(name, style_elements)
        if is_struck is not None:
            strikes[name] = is_struck
    return CellStyles(number_formats, strikes if any(strikes.values()) else {})


def _number_format(number_style: Element) -> str:
    """The style in Excel's notation, as far as `number_cell` and `date_cell` look at it."""
    notation = ""
    for part in number_style:
        kind = part.tag.removeprefix(NUMBER)
        if kind == "number":
            notation += "#,##" if part.get(f"{NUMBER}grouping") == "true" else ""
            notation += "0" * min(int(part.get(f"{NUMBER}min-integer-digits", 1)), MAX_REPEATED_CHARACTERS)
            notation += ".0" if int(part.get(f"{NUMBER}decimal-places", 0)) else ""
        elif kind in ("day", "month", "year"):
            notation += kind[0]
    return notation


def _strikes_through(name: str, style_elements: dict[str, Element]) -> bool | None:
    """What the style or its nearest ancestor says about striking text through. None if none of them says."""
    visited = set()
    while name in style_elements and name not in visited:
        visited.add(name)
        for properties in style_elements[name]:
            if line := properties.get(f"{STYLE}text-line-through-style"):
                return line != "none"
        name = style_elements[name].get(f"{STYLE}parent-style-name", "")
    return None


class SheetReader:
    """Builds one sheet from its columns and rows, in the order that the file lists them."""

    def __init__(self, styles: CellStyles) -> None:
        self.styles = styles
        self.sheet = Sheet("")
        self._column_styles: list[str] = []
        self._row_number = 1

    def add_column(self, column: Element) -> None:
        repeats = min(_count(column, "number-columns-repeated"), MAX_STYLED_COLUMNS - len(self._column_styles))
        self._column_styles += [column.get(f"{TABLE}default-cell-style-name", "")] * repeats

    def add_row(self, row: Element) -> None:
        cells, struck = self._read_cells(row)
        repeats = _count(row, "number-rows-repeated")
        if cells:
            self.sheet.check_size(rows=repeats, columns=0)
            for number in range(self._row_number, self._row_number + repeats):
                self.sheet.add_row(number, cells)
                for position, unstruck in struck.items():
                    self.sheet.strike(number, position, unstruck)
                if row.get(f"{TABLE}visibility", "visible") != "visible":
                    self.sheet.hidden.add(number)
        self._row_number += repeats

    def _read_cells(self, row: Element) -> tuple[list[Cell], dict[int, str]]:
        """The row's cells, and by position what is left of those that are struck through. Notes merged cells."""
        strikes = self.styles.strikes
        row_styles = (row.get(f"{TABLE}default-cell-style-name", ""), row.get(f"{TABLE}style-name", ""))
        is_row_struck = any(strikes.get(name) for name in row_styles)
        cells: list[Cell] = []
        struck: dict[int, str] = {}
        position = 0
        for element in row:
            column_style = self._column_styles[position] if position < len(self._column_styles) else ""
            style = element.get(f"{TABLE}style-name", column_style)
            cell = _convert_cell(element, self.styles.number_formats.get(style, ""))
            repeats = _count(element, "number-columns-repeated")
            self._note_merge(element, position)
            if cell is not None:
                self.sheet.check_size(rows=0, columns=position + repeats)
                cells += [None] * (position - len(cells)) + [cell] * repeats
            if cell is not None and strikes:
                is_struck = strikes.get(style, is_row_struck)
                unstruck = unstruck_text(_text_runs(element, is_struck, strikes) or [(str(cell), is_struck)])
                if unstruck is not None:
                    struck.update(dict.fromkeys(range(position, position + repeats), unstruck))
            position += repeats
        return cells, struck

    def _note_merge(self, cell: Element, position: int) -> None:
        down = _count(cell, "number-rows-spanned")
        across = _count(cell, "number-columns-spanned")
        if down * across > 1:
            merged = MergedRange(
                first_row=self._row_number,
                last_row=self._row_number + down - 1,
                first_column=position,
                last_column=position + across - 1,
            )
            self.sheet.merged.append(merged)


def _count(element: Element, attribute: str) -> int:
    """A count of repeats or of spanned cells, which is 1 unless it is stated."""
    return int(element.get(TABLE + attribute, 1))


def _convert_cell(cell: Element, number_format: str) -> Cell:
    kind = cell.get(f"{OFFICE}value-type")
    if kind in ("float", "percentage", "currency"):
        return number_cell(float(cell.attrib[f"{OFFICE}value"]), "%" if kind == "percentage" else number_format)
    if kind == "date":
        return date_cell(date.fromisoformat(cell.attrib[f"{OFFICE}date-value"][:10]), number_format)
    lines = [_plain_text(child) for child in cell if child.tag == f"{TEXT}p"]
    if not lines and kind is None and (formula := cell.get(f"{TABLE}formula")):
        return Styled("", "formula", formula.removeprefix("of:"))
    return "\n".join(lines) or cell.get(f"{OFFICE}string-value")


def _plain_text(element: Element) -> str:
    """A paragraph's text. The format writes line breaks, tabs and runs of spaces as elements."""
    if element.tag == f"{TEXT}line-break":
        return "\n"
    if element.tag == f"{TEXT}tab":
        return "\t"
    if element.tag == f"{TEXT}s":
        return " " * min(int(element.get(f"{TEXT}c") or 1), MAX_REPEATED_CHARACTERS)
    return (element.text or "") + "".join(_plain_text(child) + (child.tail or "") for child in element)


def _text_runs(element: Element, is_struck: bool, strikes: dict[str, bool]) -> list[tuple[str, bool]]:
    """The pieces of a cell's text, each with whether it is struck through. Comments are left out."""
    runs = [(element.text, is_struck)] if element.text else []
    for child in element:
        if child.tag.startswith(TEXT):
            runs += _text_runs(child, strikes.get(child.get(f"{TEXT}style-name", ""), is_struck), strikes)
        if child.tail:
            runs.append((child.tail, is_struck))
    return runs
