"""Reads what an .xlsx workbook's styles mean for its cells: number formats and strike-through.

openpyxl checks every style against the schema, and refuses a whole workbook for an odd colour or font family. Many
programs write such styles, and Excel accepts them. So only the attributes that matter are read here.
"""

import zipfile
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, fromstring

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

_STYLES_PART = "xl/styles.xml"
_BUILT_IN_FORMATS = {str(format_id): code for format_id, code in BUILTIN_FORMATS.items()}


@dataclass(frozen=True)
class CellStyles:
    """The styles of a workbook. A cell names its style by its index."""

    number_formats: list[str] = field(default_factory=list)  # of each style
    dates: set[int] = field(default_factory=set)  # the styles that show a number as a date
    struck: set[int] = field(default_factory=set)  # the styles whose font is struck through


def read_styles(workbook: zipfile.ZipFile) -> CellStyles:
    if _STYLES_PART not in workbook.namelist():
        return CellStyles()
    root = fromstring(workbook.read(_STYLES_PART))
    custom_formats = {
        element.get("numFmtId", ""): element.get("formatCode", "General")
        for element in root.iterfind("{*}numFmts/{*}numFmt")
    }
    format_by_id = _BUILT_IN_FORMATS | custom_formats
    fonts = _entries(root, "fonts", "font")
    struck_font_ids = {str(index) for index, font in enumerate(fonts) if is_switched_on(font.find("{*}strike"))}
    styles = _entries(root, "cellXfs", "xf")
    number_formats = [format_by_id.get(style.get("numFmtId", "0"), "General") for style in styles]
    return CellStyles(
        number_formats=number_formats,
        dates={index for index, number_format in enumerate(number_formats) if is_date_format(number_format)},
        struck={index for index, style in enumerate(styles) if style.get("fontId", "0") in struck_font_ids},
    )


def _entries(root: Element, list_name: str, entry_name: str) -> list[Element]:
    """The entries of one of the lists. Some programs wrap an entry in a choice of versions, of which one counts."""
    entries = []
    for child in root.iterfind(f"{{*}}{list_name}/*"):
        wrapped = child.find(f".//{{*}}{entry_name}")
        entries.append(child if wrapped is None else wrapped)
    return entries


def is_switched_on(switch: Element | None) -> bool:
    """An element such as <strike/> is on unless its value says otherwise."""
    return switch is not None and switch.get("val", "").lower() not in ("0", "false", "off", "none")
