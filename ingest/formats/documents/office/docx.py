"""Reads Word files (.docx), as they look with all tracked changes accepted."""

import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from soilbook.ingest.formats.documents.content import Content, Grid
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

# Deleted text, the second copy of a drawing for older programs, and properties
_SKIPPED = ("del", "moveFrom", "Fallback", "pPr", "sdtPr")
_SPECIAL_CHARACTERS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
_SYMBOL_FONT = {"B0": "°", "B1": "±", "6D": "µ", "2D": "-", "3C": "<", "3E": ">", "A2": "′", "B2": "″", "B8": "-"}
_OFF = ("0", "false", "off")


def read_docx(data: bytes) -> Iterator[Content]:
    with opened_package(data) as package:
        members = package.namelist()
        reader = _BodyReader(_styles(package))
        main_part = min(name for name in members if name.startswith("word/document"))
        elements = elements_at_depth(package, main_part, depth=2)
        yield from as_contents(block for element in elements for block in reader.blocks(element))
        yield from picture_remarks(sum(name.startswith(("word/media/", "word/embeddings/")) for name in members))


def _styles(package: zipfile.ZipFile) -> dict[str, Element]:
    if "word/styles.xml" not in package.namelist():
        return {}
    styles = elements_at_depth(package, "word/styles.xml", depth=1)
    return {name: style for style in styles if (name := attribute(style, "styleId"))}


def _setting(element: Element, *path: str) -> str | None:
    """The value of a property such as tcPr/gridSpan. It is empty for one that is there without a value."""
    found = element.find("/".join(f"{{*}}{name}" for name in path))
    return None if found is None else attribute(found, "val") or ""


class _BodyReader:
    """Reads the elements of a document's body, with the document's styles at hand."""

    def __init__(self, styles: dict[str, Element]) -> None:
        self._styles = styles

    def blocks(self, element: Element) -> Iterator[TypedLine | Grid]:
        name = name_of(element)
        if name == "p":
            yield from self._lines(element)
            for text_box in outermost(element, "txbxContent", skipping=_SKIPPED):
                yield from self.blocks(text_box)
        elif name == "tbl" and element.find(".//{*}tbl") is None:
            if grid := table_grid(self._rows(element)):
                yield grid
        elif name not in _SKIPPED:  # a wrapper, or a table that only lays out the page
            for child in element:
                yield from self.blocks(child)

    def _rows(self, table: Element) -> list[list[TableCell]]:
        rows: list[list[TableCell]] = []
        merge_starts: dict[int, tuple[list[TableCell], int]] = {}  # by column, the row and index of the latest cell
        for row_element in outermost(table, "tr", skipping=_SKIPPED):
            if _setting(row_element, "trPr", "del") is not None:
                continue
            row: list[TableCell] = []
            column = int(_setting(row_element, "trPr", "gridBefore") or 0)
            for element in outermost(row_element, "tc", skipping=_SKIPPED):
                width = max(int(_setting(element, "tcPr", "gridSpan") or 1), 1)
                lines = [line for block in outermost(element, "p", skipping=_SKIPPED) for line in self._lines(block)]
                if _setting(element, "tcPr", "vMerge") in ("", "continue") and column in merge_starts:
                    first_row, index = merge_starts[column]
                    first_row[index] = first_row[index]._replace(height=first_row[index].height + 1)
                elif _setting(element, "tcPr", "hMerge") in ("", "continue") and row:
                    row[-1] = row[-1]._replace(width=row[-1].width + width)
                else:
                    merge_starts[column] = (row, len(row))
                    row.append(TableCell(lines, max(column, 0), width))
                column += width
            rows.append(row)
        return rows

    def _lines(self, paragraph: Element) -> list[TypedLine]:
        paragraph_format = self._styled(Format(), _setting(paragraph, "pPr", "pStyle"))
        runs = []
        for run in outermost(paragraph, "r", skipping=_SKIPPED):
            run_format = _with_properties(self._styled(paragraph_format, _setting(run, "rPr", "rStyle")), run)
            runs.append(Run("".join(map(_text_of, run)), run_format))
        return typed_lines(runs)

    def _styled(self, text_format: Format, style_name: str | None) -> Format:
        lineage: list[Element] = []
        while style_name in self._styles and self._styles[style_name] not in lineage:
            lineage.append(self._styles[style_name])
            style_name = _setting(lineage[-1], "basedOn")
        for style in reversed(lineage):
            text_format = _with_properties(text_format, style)
        return text_format


def _with_properties(text_format: Format, run_or_style: Element) -> Format:
    for setting in run_or_style.iterfind("{*}rPr/*"):
        name = name_of(setting)
        value = attribute(setting, "val")
        if name == "strike" or (name == "dstrike" and value not in _OFF):
            text_format = text_format._replace(is_struck=value not in _OFF)
        elif name == "vanish":
            text_format = text_format._replace(is_hidden=value not in _OFF)
        elif name == "vertAlign":
            text_format = text_format._replace(is_raised=value == "superscript")
    return text_format


def _text_of(part: Element) -> str:
    name = name_of(part)
    if name == "t":
        return part.text or ""
    if name == "sym":
        return _SYMBOL_FONT.get((attribute(part, "char") or "")[-2:].upper(), "\N{REPLACEMENT CHARACTER}")
    return _SPECIAL_CHARACTERS.get(name, "")
