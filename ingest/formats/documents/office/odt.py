"""Reads OpenDocument text (.odt), as it looks with all tracked changes accepted."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from soilbook.ingest.formats.documents.content import Content, Grid
from soilbook.ingest.formats.documents.limits import locked_error
from soilbook.ingest.formats.documents.office.blocks import (
    Format,
    Run,
    TableCell,
    TypedLine,
    as_contents,
    picture_remarks,
    table_grid,
    typed_lines,
)
from soilbook.ingest.formats.documents.office.package import (
    attribute,
    elements_at_depth,
    name_of,
    opened_package,
    outermost,
)
from soilbook.ingest.formats.sheet import Sheet

_MANIFEST = "META-INF/manifest.xml"
_SKIPPED = ("tracked-changes", "annotation", "note", "table-of-content")  # deleted text is kept in the first
_SPECIAL_CHARACTERS = {"tab": "\t", "line-break": "\n"}
_MAX_SPACES = 3  # more mean no more


def read_odt(data: bytes) -> Iterator[Content]:
    with opened_package(data) as package:
        members = package.namelist()
        if _MANIFEST in members and b"encryption-data" in package.read(_MANIFEST):
            raise locked_error()
        reader = _BodyReader(_styles(package))
        elements = elements_at_depth(package, "content.xml", depth=3)
        yield from as_contents(block for element in elements for block in reader.blocks(element))
        yield from picture_remarks(sum(name.startswith(("Pictures/", "ObjectReplacements/")) for name in members))


def _styles(package: zipfile.ZipFile) -> dict[str, Element]:
    styles = {}
    for member in ("styles.xml", "content.xml"):
        if member in package.namelist():
            for element in elements_at_depth(package, member, depth=2):
                if name_of(element) == "style":
                    styles[attribute(element, "name") or ""] = element
    return styles


def _count(element: Element, name: str) -> int:
    return max(int(attribute(element, name) or 1), 1)


class _BodyReader:
    """Reads the elements of a document's body, with the document's styles at hand."""

    def __init__(self, styles: dict[str, Element]) -> None:
        self._styles = styles

    def blocks(self, element: Element) -> Iterator[TypedLine | Grid]:
        name = name_of(element)
        if name in ("p", "h"):
            yield from typed_lines(self._runs(element, Format()))
            for text_box in outermost(element, "text-box", skipping=_SKIPPED):
                yield from self.blocks(text_box)
        elif name == "table" and element.find(".//{*}table") is None:
            if grid := table_grid(self._rows(element)):
                yield grid
        elif name not in _SKIPPED:  # a section, a list, or a table that only lays out the page
            for child in element:
                yield from self.blocks(child)

    def _rows(self, table: Element) -> list[list[TableCell]]:
        rows: list[list[TableCell]] = []
        cell_count = 0
        for row_element in outermost(table, "table-row"):
            row = self._cells(row_element)
            repeats = _count(row_element, "number-rows-repeated") if row else 1
            cell_count += repeats * len(row)
            Sheet("", cell_count=cell_count).check_size(rows=len(rows) + repeats, columns=0)
            rows += [row] * repeats
        return rows

    def _cells(self, row: Element) -> list[TableCell]:
        cells = []
        column = 0
        for element in outermost(row, "table-cell", "covered-table-cell"):
            repeats = _count(element, "number-columns-repeated")
            Sheet("").check_size(rows=0, columns=column + repeats)
            if name_of(element) == "table-cell":
                paragraphs = outermost(element, "p", "h", skipping=_SKIPPED)
                lines = [line for paragraph in paragraphs for line in typed_lines(self._runs(paragraph, Format()))]
                width = _count(element, "number-columns-spanned")
                height = _count(element, "number-rows-spanned")
                cells += [TableCell(lines, column + index, width=width, height=height) for index in range(repeats)]
            column += repeats
        return cells

    def _runs(self, element: Element, outer_format: Format) -> Iterator[Run]:
        text_format = self._styled(outer_format, attribute(element, "style-name"))
        yield Run(_collapsed(element.text), text_format)
        for child in element:
            name = name_of(child)
            if name == "s":
                yield Run(" " * min(_count(child, "c"), _MAX_SPACES), text_format)
            elif name in _SPECIAL_CHARACTERS:
                yield Run(_SPECIAL_CHARACTERS[name], text_format)
            elif name not in (*_SKIPPED, "frame"):
                yield from self._runs(child, text_format)
            yield Run(_collapsed(child.tail), text_format)

    def _styled(self, text_format: Format, style_name: str | None) -> Format:
        lineage: list[Element] = []
        while style_name in self._styles and self._styles[style_name] not in lineage:
            lineage.append(self._styles[style_name])
            style_name = attribute(lineage[-1], "parent-style-name")
        for style in reversed(lineage):
            for properties in outermost(style, "text-properties"):
                text_format = _with_properties(text_format, properties)
        return text_format


def _collapsed(text: str | None) -> str:
    """In this format, any white space in the XML is one space."""
    return re.sub(r"[ \t\r\n]+", " ", text or "")


def _with_properties(text_format: Format, properties: Element) -> Format:
    if line := attribute(properties, "text-line-through-style"):
        text_format = text_format._replace(is_struck=line != "none")
    if position := attribute(properties, "text-position"):  # such as "super 58%" or "33% 58%"
        text_format = text_format._replace(is_raised=re.match("super|[1-9]", position) is not None)
    if display := attribute(properties, "display"):
        text_format = text_format._replace(is_hidden=display == "none")
    return text_format
