"""Reads the format "XML Spreadsheet 2003", which many programs export under the name .xls."""

import io
import math
import re
from dataclasses import dataclass
from datetime import date
from html import unescape
from xml.etree.ElementTree import Element, iterparse

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.encodings import decode_markup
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

SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"

_WORKBOOK_TAG = re.compile(rb"<(?:\w+:)?Workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet")
_BYTES_SEARCHED = 4096
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
# A CDATA section is matched only so that the ampersands inside it are passed over.
_STRAY_AMPERSAND = re.compile(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))|&(?!#|(?:amp|lt|gt|quot|apos);)(?:\w+;)?", re.DOTALL)
_NAMED_FORMATS = {"Percent": "0%", "Standard": "#,##0.00"}  # the other names change no cell's meaning
_FORMAT_NAME = re.compile(r"General.*|(?:Long|Medium|Short) .*|Fixed|Scientific|.*Currency")


@dataclass(frozen=True)
class _Style:
    """What a named style means for the reading of a cell."""

    number_format: str = "General"
    is_struck: bool = False


def is_xml_spreadsheet(data: bytes) -> bool:
    return bool(_WORKBOOK_TAG.search(data[:_BYTES_SEARCHED].replace(b"\0", b"")))  # which makes ASCII of UTF-16


def read_xml_spreadsheet(data: bytes, encoding: str | None) -> list[Sheet]:
    """Every sheet of the workbook. `encoding` is the one that the user states, if any."""
    text, guessed_encoding = decode_markup(data, encoding)
    if "<!ENTITY" in text:  # entities can swell a tiny file to gigabytes
        raise SoilbookError(say("It defines XML entities, which are not read; open it and save it as .xlsx."))
    sheets = []
    styles: dict[str, _Style] = {}
    reader = _SheetReader(styles)
    for _, element in iterparse(io.StringIO(_well_formed(text))):
        if element.tag == f"{SPREADSHEET}Style":
            styles[_attribute(element, "ID")] = _read_style(element, styles)
        elif element.tag == f"{SPREADSHEET}Row":
            reader.add_row(element)
            element.clear()
        elif element.tag == f"{SPREADSHEET}Worksheet":
            reader.sheet.name = _attribute(element, "Name")
            reader.sheet.guessed_encoding = guessed_encoding
            sheets.append(reader.sheet)
            reader = _SheetReader(styles)
    return sheets


def _well_formed(text: str) -> str:
    """Mends what exporting scripts get wrong: a blank line at the start, a bare "&", and HTML's named characters."""

    def mend(match: re.Match[str]) -> str:
        return match[1] or unescape(match[0]).replace("&", "&amp;").replace("<", "&lt;")

    return _STRAY_AMPERSAND.sub(mend, _DECLARATION.sub("", text).strip())


def _attribute(element: Element | None, name: str) -> str:
    """Empty if the element or the attribute is absent. Scripts often leave out an attribute's namespace."""
    if element is None:
        return ""
    return element.get(SPREADSHEET + name) or element.get(name, "")


def _count(element: Element, name: str) -> int:
    return max(int(_attribute(element, name) or 0), 0)


def _read_style(element: Element, styles: dict[str, _Style]) -> _Style:
    parent = styles.get(_attribute(element, "Parent"), _Style())
    number_format = _attribute(element.find(f"{SPREADSHEET}NumberFormat"), "Format") or parent.number_format
    if _FORMAT_NAME.fullmatch(number_format):
        number_format = "General"
    font = element.find(f"{SPREADSHEET}Font")
    is_struck = parent.is_struck if font is None else _attribute(font, "StrikeThrough") == "1"
    return _Style(_NAMED_FORMATS.get(number_format, number_format), is_struck)


class _SheetReader:
    """Builds one sheet from its rows. A row or a cell follows the one before it, unless it states its index."""

    def __init__(self, styles: dict[str, _Style]) -> None:
        self.sheet = Sheet("")
        self._styles = styles
        self._next_number = 1

    def add_row(self, row: Element) -> None:
        number = _count(row, "Index") or self._next_number
        self._next_number = number + _count(row, "Span") + 1
        cells: list[Cell] = []
        struck = {}
        next_position = 0
        for element in row.iterfind(f"{SPREADSHEET}Cell"):
            position = max(_count(element, "Index") - 1, next_position)
            next_position = position + _count(element, "MergeAcross") + 1
            last_row = number + _count(element, "MergeDown")
            if last_row > number or next_position > position + 1:
                merged = MergedRange(number, last_row, first_column=position, last_column=next_position - 1)
                self.sheet.merged.append(merged)
            style = self._styles.get(_attribute(element, "StyleID") or _attribute(row, "StyleID"), _Style())
            data = element.find(f"{SPREADSHEET}Data")
            runs = [] if data is None else _text_runs(data, style.is_struck, after="")
            cell = _convert_cell(element, "".join(text for text, _ in runs), style)
            if cell == "":
                continue
            self.sheet.check_size(rows=0, columns=position + 1)
            cells += [None] * (position - len(cells)) + [cell]
            struck[position] = unstruck_text(runs)
        self.sheet.add_row(number, cells)
        for position, unstruck in struck.items():
            if unstruck is not None:
                self.sheet.strike(number, position, unstruck)
        if _attribute(row, "Hidden") == "1":
            self.sheet.hidden.add(number)


def _text_runs(element: Element, is_struck: bool, *, after: str) -> list[tuple[str, bool]]:
    """The pieces of a text, each with whether it is struck through. Rich text is marked up as in HTML."""
    tag = element.tag.rpartition("}")[2]
    is_struck = is_struck or tag == "S"
    runs = [(element.text or "", is_struck)]
    for child in element:
        runs += _text_runs(child, is_struck, after=after + "".join(text for text, _ in runs))
        runs.append((child.tail or "", is_struck))
    if tag == "Sup":
        return [(raised_text(text, after=after), is_run_struck) for text, is_run_struck in runs]
    return runs


def _convert_cell(cell: Element, text: str, style: _Style) -> Cell:
    data = cell.find(f"{SPREADSHEET}Data")
    if data is None and (formula := _attribute(cell, "Formula")):
        return Styled("", "formula", formula)
    kind = _attribute(data, "Type")
    try:
        if kind == "Number" and math.isfinite(float(text)):
            return number_cell(float(text), style.number_format)
        if kind == "DateTime":
            return date_cell(date.fromisoformat(text[:10]), style.number_format)
    except ValueError:  # a script may call a whole column numbers, whatever it holds
        return text
    return str(text == "1") if kind == "Boolean" else text
