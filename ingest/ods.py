"""Reads OpenDocument spreadsheets through odfpy."""

import contextlib
import io
from datetime import date
from typing import Any

from odf import teletype
from odf.namespaces import NUMBERNS, OFFICENS, STYLENS, TABLENS, TEXTNS
from odf.opendocument import load
from odf.table import Table, TableColumn, TableRow

from soilbook.ingest.sheet import Cell, Sheet, Styled, dated, formatted


def read_ods(data: bytes) -> list[Sheet]:
    # odfpy reports broken XML by printing it, and then returns the part that it could read.
    with contextlib.redirect_stdout(io.StringIO()) as complaints:
        document = load(io.BytesIO(data))
    if complaints.getvalue():
        raise ValueError("broken XML")
    formats = _number_formats([*document.styles.childNodes, *document.automaticstyles.childNodes])
    return [_sheet(table, formats) for table in document.spreadsheet.getElementsByType(Table)]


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


def _sheet(table: Any, formats: dict[str | None, str]) -> Sheet:
    sheet, number = Sheet(table.getAttribute("name")), 1
    defaults = [
        column.attributes.get((TABLENS, "default-cell-style-name"))
        for column in table.getElementsByType(TableColumn)
        for _ in range(min(_count(column, "number-columns-repeated"), 16_384))
    ]
    for row in table.getElementsByType(TableRow):
        cells: list[Cell] = []
        position = 0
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
            position += repeats
        repeats = _count(row, "number-rows-repeated")
        if cells:
            sheet.check(repeats, 0)
            for copy in range(number, number + repeats):
                sheet.add(copy, cells)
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
