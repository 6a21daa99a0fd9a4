"""Reads OpenDocument spreadsheets through odfpy."""

import contextlib
import io
from datetime import date
from typing import Any

from odf import teletype
from odf.namespaces import NUMBERNS, OFFICENS, STYLENS, TABLENS, TEXTNS
from odf.opendocument import load
from odf.table import Table, TableColumn, TableRow

from soilbook.ingest.sheet import Cell, Sheet, Styled, dated, formatted, unstruck_text


def read_ods(data: bytes) -> list[Sheet]:
    # odfpy reports broken XML by printing it, and then returns the part that it could read.
    with contextlib.redirect_stdout(io.StringIO()) as complaints:
        document = load(io.BytesIO(data))
    if complaints.getvalue():
        raise ValueError("broken XML")
    styles = [*document.styles.childNodes, *document.automaticstyles.childNodes]
    formats = _number_formats(styles)
    strikes = _strikes(styles)
    return [_sheet(table, formats, strikes) for table in document.spreadsheet.getElementsByType(Table)]


def _count(node: Any, attribute: str) -> int:
    return int(node.attributes.get((TABLENS, attribute), 1))


def _number_formats(styles: list[Any]) -> dict[str | None, str]:
    """Each cell style's number format, in as much of Excel's notation as matters here."""
    named = {style.attributes.get((STYLENS, "name")): style for style in styles if hasattr(style, "qname")}
    formats = {}
    for name, style in named.items():
        number_style = named.get(style.attributes.get((STYLENS, "data-style-name"), ""))
        text = ""
        for part in number_style.childNodes if number_style is not None else ():
            kind = getattr(part, "qname", ("", ""))[1]
            if kind == "number":
                text += "#,##" if part.attributes.get((NUMBERNS, "grouping")) == "true" else ""
                text += "0" * int(part.attributes.get((NUMBERNS, "min-integer-digits"), 1))
                text += ".0" if int(part.attributes.get((NUMBERNS, "decimal-places"), 0)) else ""
            elif kind in ("day", "month", "year"):
                text += kind[0]
        formats[name] = text
    return formats


def _strikes(styles: list[Any]) -> dict[str | None, bool]:
    """Whether each style strikes text through, for those that say so themselves or through a parent."""
    named = {style.attributes.get((STYLENS, "name")): style for style in styles if hasattr(style, "qname")}
    named.pop(None, None)
    strikes = {}
    for name in named:
        ancestor, seen = name, set()
        while ancestor in named and ancestor not in seen and name not in strikes:
            seen.add(ancestor)
            for part in named[ancestor].childNodes:
                if line := (getattr(part, "attributes", None) or {}).get((STYLENS, "text-line-through-style")):
                    strikes[name] = line != "none"
            ancestor = named[ancestor].attributes.get((STYLENS, "parent-style-name"))
    return strikes if any(strikes.values()) else {}


def _runs(node: Any, is_struck: bool, strikes: dict[str | None, bool]) -> list[tuple[str, bool]]:
    """The pieces of a cell's text, each with whether it is struck through. Comments are left out."""
    runs = []
    for child in node.childNodes:
        if not hasattr(child, "qname"):
            runs.append((str(child), is_struck))
        elif child.qname[0] == TEXTNS:
            runs += _runs(child, strikes.get(child.attributes.get((TEXTNS, "style-name")), is_struck), strikes)
    return runs


def _sheet(table: Any, formats: dict[str | None, str], strikes: dict[str | None, bool]) -> Sheet:
    sheet, number = Sheet(table.getAttribute("name")), 1
    defaults = [
        column.attributes.get((TABLENS, "default-cell-style-name"))
        for column in table.getElementsByType(TableColumn)
        for _ in range(min(_count(column, "number-columns-repeated"), 16_384))
    ]
    for row in table.getElementsByType(TableRow):
        cells: list[Cell] = []
        position = 0
        struck: dict[int, str] = {}
        row_styles = [row.attributes.get((TABLENS, name)) for name in ("default-cell-style-name", "style-name")]
        is_row_struck = any(strikes.get(name) for name in row_styles)
        for node in row.childNodes:
            if not hasattr(node, "qname"):
                continue
            style = node.attributes.get(
                (TABLENS, "style-name"), defaults[position] if position < len(defaults) else None
            )
            cell, repeats = _typed(node, formats.get(style, "")), _count(node, "number-columns-repeated")
            down, across = _count(node, "number-rows-spanned"), _count(node, "number-columns-spanned")
            if down * across > 1:
                sheet.merged.append((number, number + down - 1, position, position + across - 1))
            if cell is not None:
                sheet.check(0, position + repeats)
                cells += [None] * (position - len(cells)) + [cell] * repeats
            if cell is not None and strikes:
                is_struck = strikes.get(style, is_row_struck)
                rest = unstruck_text(_runs(node, is_struck, strikes) or [(str(cell), is_struck)])
                if rest is not None:
                    struck.update(dict.fromkeys(range(position, position + repeats), rest))
            position += repeats
        repeats = _count(row, "number-rows-repeated")
        if cells:
            sheet.check(repeats, 0)
            for copy in range(number, number + repeats):
                sheet.add(copy, cells)
                for column, text in struck.items():
                    sheet.strike(copy, column, text)
                if row.attributes.get((TABLENS, "visibility"), "visible") != "visible":
                    sheet.hidden.add(copy)
        number += repeats
    return sheet


def _typed(node: Any, number_format: str) -> Cell:
    kind = node.attributes.get((OFFICENS, "value-type"))
    if kind in ("float", "percentage", "currency"):
        return formatted(float(node.attributes[OFFICENS, "value"]), "%" if kind == "percentage" else number_format)
    if kind == "date":
        return dated(date.fromisoformat(node.attributes[OFFICENS, "date-value"][:10]), number_format)
    lines = [teletype.extractText(child) for child in node.childNodes if getattr(child, "qname", None) == (TEXTNS, "p")]
    if not lines and kind is None and (formula := node.attributes.get((TABLENS, "formula"))):
        return Styled("", "formula", formula.removeprefix("of:"))
    return "\n".join(lines) or node.attributes.get((OFFICENS, "string-value"))
