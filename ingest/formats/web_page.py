"""Reads the tables of a web page. Many web portals export HTML under the name .xls.

As in Excel, the page becomes one sheet: its tables stand one below the other, and any text between them gets a row.
"""

import email
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.encodings import DecodedText, decode_markup
from soilbook.ingest.formats.sheet import MAX_COLUMNS, Cell, MergedRange, Sheet, raised_text, unstruck_text

_START_OF_PAGE = re.compile(
    rb"[\xef\xbb\xbf\xff\xfe\s]*(?:<\?xml[^>]*>\s*)?"
    rb"<(?:!doctype\s+html|!--|(?:html|head|meta|title|link|style|script|body|div|span|form|center|font|table|tr"
    rb"|h\d|p|b|br)[\s>/])",
    re.IGNORECASE,
)
_START_OF_WEB_ARCHIVE = re.compile(rb"\s*MIME-Version:", re.IGNORECASE)  # Excel's "Single File Web Page"
_BYTES_SEARCHED = 2048

_UNSEEN_TAGS = ("script", "style", "title", "xml")
_LINE_TAGS = ("br", "p", "div", "li", "caption", "h1", "h2", "h3", "h4", "h5", "h6")
_STRIKE_TAGS = ("s", "strike", "del")
_INLINE_TAGS = (*_STRIKE_TAGS, "sup", "span", "font")  # those that may strike text through, or raise it
_STYLE_RULE = re.compile(r"\.([\w-]+)\s*\{([^{}]*)")
_HIDDEN = re.compile(r"display\s*:\s*none")

Attributes = dict[str, str]


def is_web_page(data: bytes) -> bool:
    start = data[:_BYTES_SEARCHED].replace(b"\0", b"")  # which makes ASCII of UTF-16
    return bool(_START_OF_PAGE.match(start) or _START_OF_WEB_ARCHIVE.match(start))


def read_web_page(data: bytes, encoding: str | None) -> Sheet:
    """The page as one sheet with no name. `encoding` is the one that the user states, if any."""
    text, guessed_encoding = _decode_page(data, encoding)
    parser = _PageParser()
    parser.feed(text)
    parser.close()
    if not parser.has_table_rows:
        message = say(
            "It is a web page without a table. If it was downloaded, download it again; "
            "if Excel shows a table, save that as .xlsx."
        )
        raise SoilbookError(message)
    sheet = parser.grid.sheet
    sheet.guessed_encoding = guessed_encoding
    return sheet


def _decode_page(data: bytes, encoding: str | None) -> DecodedText:
    """The pages of a web archive are joined into one."""
    if not _START_OF_WEB_ARCHIVE.match(data):
        return decode_markup(data, encoding)
    parts = email.message_from_bytes(data.lstrip()).walk()
    payloads = [part.get_payload(decode=True) for part in parts if part.get_content_type() == "text/html"]
    return decode_markup(b"".join(payload for payload in payloads if isinstance(payload, bytes)), encoding)


@dataclass
class _OpenCell:
    """A cell whose end has not been reached, or a line of text outside the tables."""

    attributes: Attributes = field(default_factory=dict)
    is_struck: bool = False
    runs: list[tuple[str, bool]] = field(default_factory=list)  # its text, each piece with whether it is struck

    @property
    def text(self) -> str:
        lines = "".join(text for text, _ in self.runs).split("\n")
        return "\n".join(" ".join(line.split()) for line in lines if line.strip())

    def value(self) -> Cell:
        """Excel writes a number rounded, and keeps all its digits in `x:num`. A date or a percentage stays as shown."""
        text = self.text
        stored = self.attributes.get("x:num", "")
        if re.fullmatch(r"-?[\d.,]+", text) and re.fullmatch(r"-?\d+\.\d+(?:E-\d+)?", stored):
            return float(stored)
        return text

    def span(self, name: str) -> int:
        digits = re.match(r"\s*(\d{1,6})", self.attributes.get(name, ""))
        return max(int(digits[1]), 1) if digits else 1


class _Grid:
    """Lays cells out in a sheet. A cell that spans several rows pushes those of the lower rows to the right."""

    def __init__(self) -> None:
        self.sheet = Sheet("")
        self._number = 1
        self._cells: list[Cell] = []
        self._struck: dict[int, str] = {}
        self._last_spanned_row: dict[int, int] = {}  # by position
        self._merged_before_table = 0  # how many of the sheet's merged ranges are in earlier tables

    def add_cell(self, cell: _OpenCell) -> None:
        while self._last_spanned_row.get(len(self._cells), 0) >= self._number:
            self._cells.append(None)
        position = len(self._cells)
        across = min(cell.span("colspan"), MAX_COLUMNS)
        last_row = self._number + cell.span("rowspan") - 1
        if position >= MAX_COLUMNS and not cell.text:
            return
        self.sheet.check_size(rows=0, columns=position + 1)
        self._cells += [cell.value()] + [None] * (across - 1)
        if across > 1 or last_row > self._number:
            last_column = position + across - 1
            merged = MergedRange(self._number, last_row, first_column=position, last_column=last_column)
            self.sheet.merged.append(merged)
            self._last_spanned_row.update(dict.fromkeys(range(position, last_column + 1), last_row))
        unstruck = unstruck_text(cell.runs)
        if unstruck is not None:
            self._struck[position] = unstruck

    def end_row(self, *, is_hidden: bool = False) -> None:
        self.sheet.add_row(self._number, self._cells)
        for position, unstruck in self._struck.items():
            self.sheet.strike(self._number, position, unstruck)
        if is_hidden:
            self.sheet.hidden.add(self._number)
        self._number += 1
        self._cells = []
        self._struck = {}

    def end_table(self) -> None:
        """No cell reaches beyond its table, whatever span it states."""
        merged = self.sheet.merged
        for index in range(self._merged_before_table, len(merged)):
            merged[index] = merged[index]._replace(last_row=min(merged[index].last_row, self._number - 1))
        self._merged_before_table = len(merged)
        self._last_spanned_row = {}


class _PageParser(HTMLParser):
    """Walks through a page, whose tags need not be closed. A table inside a cell is read as a table of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.grid = _Grid()
        self.has_table_rows = False
        self._row_style: str | None = None  # None outside a row
        self._cell: _OpenCell | None = None
        self._line = _OpenCell()  # the text outside the cells
        self._inline_tags: list[tuple[str, bool]] = []  # the open ones, each with whether it strikes text through
        self._unseen_tag: str | None = None
        self._style_by_class: dict[str, str] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        if tag in _UNSEEN_TAGS:
            self._unseen_tag = self._unseen_tag or tag
        elif tag == "table":
            self._end_table()
        elif tag == "tr":
            self._end_row()
            self._start_row(self._style(attributes))
        elif tag in ("td", "th"):
            self._start_cell(attributes)
        elif tag in _INLINE_TAGS:
            self._inline_tags.append((tag, tag in _STRIKE_TAGS or "line-through" in self._style(attributes)))
        elif tag in _LINE_TAGS:
            self._break_line()

    def handle_endtag(self, tag: str) -> None:
        if tag == self._unseen_tag:
            self._unseen_tag = None
        elif tag == "table":
            self._end_table()
        elif tag == "tr":
            self._end_row()
        elif tag in ("td", "th"):
            self._end_cell()
        elif self._inline_tags and self._inline_tags[-1][0] == tag:
            self._inline_tags.pop()
        elif tag in _LINE_TAGS:
            self._break_line()

    def handle_data(self, data: str) -> None:
        if self._unseen_tag == "style":
            self._style_by_class.update(_STYLE_RULE.findall(data))
        if self._unseen_tag:
            return
        cell = self._cell or self._line
        text = re.sub(r"\s+", " ", data)
        if any(tag == "sup" for tag, _ in self._inline_tags):
            text = raised_text(text, after=cell.text)
        cell.runs.append((text, cell.is_struck or any(strikes for _, strikes in self._inline_tags)))

    def close(self) -> None:
        super().close()
        self._end_table()

    def _style(self, attributes: Attributes) -> str:
        """The element's own CSS, and that of its classes."""
        of_classes = [self._style_by_class.get(name, "") for name in attributes.get("class", "").split()]
        return ";".join([*of_classes, attributes.get("style", "")]).lower()

    def _start_row(self, style: str) -> None:
        self._end_line()
        self._row_style = style
        self.has_table_rows = True

    def _start_cell(self, attributes: Attributes) -> None:
        self._end_cell()
        if self._row_style is None:
            self._start_row("")
        self._inline_tags = []
        self._cell = _OpenCell(attributes, is_struck="line-through" in f"{self._row_style};{self._style(attributes)}")

    def _break_line(self) -> None:
        if self._cell:
            self._cell.runs.append(("\n", False))
        elif self._row_style is None:
            self._end_line()

    def _end_line(self) -> None:
        if self._line.text:
            self.grid.add_cell(self._line)
            self.grid.end_row()
        self._line = _OpenCell()

    def _end_cell(self) -> None:
        if self._cell:
            self.grid.add_cell(self._cell)
        self._cell = None

    def _end_row(self) -> None:
        self._end_cell()
        if self._row_style is not None:
            self.grid.end_row(is_hidden=bool(_HIDDEN.search(self._row_style)))
            self._line = _OpenCell()  # stray text between cells belongs to none of them
        self._row_style = None

    def _end_table(self) -> None:
        self._end_row()
        self.grid.end_table()
        self._end_line()
