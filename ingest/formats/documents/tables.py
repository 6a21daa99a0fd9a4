"""Joins a document's grids into whole tables, and tells each row which profile the text above it names."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from soilbook.config.language import say
from soilbook.config.lexicon import tokens
from soilbook.ingest.formats.documents.content import (
    Content,
    DocumentRemark,
    Grid,
    GridRow,
    Line,
    Span,
    filled,
    first_page,
)
from soilbook.ingest.formats.documents.context import Context, ContextTracker
from soilbook.ingest.formats.documents.statements import Statement, is_caption, read_statements
from soilbook.ingest.formats.documents.terms import Terms, are_column_numbers, is_numeric, is_range

_MIN_PROPERTIES_DOWN_THE_SIDE = 2
_MIN_SHARE_OF_DIFFERENT_NAMES = 0.8  # where they repeat, the table has one result in each row
_MAX_CELLS_IN_HEADING = 2
_MIN_NUMBER_COLUMNS = 2  # in rows without a header; with fewer they are a form or a table of contents
_MAX_QUOTED_CHARACTERS = 80
_MAX_LINES_TO_CAPTION = 3  # under a table, where its footnotes may come first


@dataclass
class BodyRow:
    """A row under a table's header."""

    cells: GridRow
    context: Context
    merged_down: dict[int, int] = field(default_factory=dict)  # by column, how many further rows its cell covers


@dataclass
class PrintedTable:
    """A table from its header to its last row, over any number of pages."""

    header: list[GridRow]
    body: list[BodyRow]
    width: int
    key: str  # equal for tables that name the same things
    header_spans: list[Span] = field(default_factory=list)
    is_turned: bool = False  # its properties run down the side
    caption_below: Statement | None = None  # the label in a caption right under it, which may be the next table's

    def column_name(self, column: int) -> str:
        return " ".join(cell.text for cell in filled([row[column] for row in self.header]))

    def column_texts(self, column: int) -> list[str]:
        return [cell.text for cell in filled([row.cells[column] for row in self.body])]

    def range_column(self) -> int | None:
        """The first column that holds mostly ranges, as one of depths does."""
        return _range_column([row.cells for row in self.body])

    def own_fields(self, terms: Terms) -> set[str | None]:
        """The fields for which it has a column."""
        names = [self.column_name(column) for column in range(self.width)]
        fields = {terms.leading_field(name, must_be_sure=True) for name in names}
        if self.range_column() is not None or any(map(terms.mentions_depth, names)):
            fields.add("depth")
        return fields

    def has_labels(self, terms: Terms) -> bool:
        """Whether a column may name its profiles, as "Site" or "No." may."""
        return any(terms.leading_field(self.column_name(column)) in ("label", "site") for column in range(self.width))

    def is_about_soil(self, terms: Terms) -> bool:
        """Whether it has depths or properties. A table of rainfall is no profile's."""
        if "depth" in self.own_fields(terms):
            return True
        names = [cell.text for row in self.header for cell in filled(row) if terms.names_property(cell.text)]
        return len(names) > 1 or any(terms.leading_field(name, must_be_sure=True) for name in names)


def read_tables(contents: Iterable[Content], terms: Terms) -> Iterator[PrintedTable | DocumentRemark]:
    """The document's tables in order, with the remarks that come up between them."""
    collector = _TableCollector(terms)
    for content in contents:
        if isinstance(content, DocumentRemark):
            yield content
        elif isinstance(content, Line):
            collector.read_line(content)
        else:
            yield from collector.add(content)
    if collector.open_table:
        yield collector.open_table


class _TableCollector:
    """Holds the latest table open, since the next grid may continue it."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.tracker = ContextTracker(terms)
        self.open_table: PrintedTable | None = None
        self._lines_since_grid = 0

    def read_line(self, line: Line) -> None:
        self.tracker.read(line)
        self._lines_since_grid += 1
        table = self.open_table
        if table is None or table.caption_below or self._lines_since_grid > _MAX_LINES_TO_CAPTION:
            return
        if line.phrases and is_caption(line.phrases[0].text):
            table.caption_below = next(
                (fact for fact in read_statements(line, self.terms) if fact.field == "label"), None
            )

    def add(self, grid: Grid) -> Iterator[PrintedTable | DocumentRemark]:
        self._lines_since_grid = 0
        rows = grid.rows
        header_start = self._read_titles(rows) if grid.header_height is None else 0
        body_start = grid.header_height
        if body_start is None:
            body_start = next((index for index, row in enumerate(rows) if self._starts_body(row, index)), len(rows))
            body_start = max(body_start, header_start)
        header = [row for row in rows[header_start:body_start] if self._is_header_row(row)]
        is_turned = self._is_turned(header, rows[body_start:])
        if not is_turned and (body_start == len(rows) or self._is_form(rows[header_start:])):
            self._read_as_lines(rows[header_start:])
        elif not header and self.open_table and self._continues(self.open_table, grid, body_start):
            self.open_table.body += self._body(grid, body_start, self.open_table.key)
            yield from _continuation_remarks(rows[body_start])
        elif header or is_turned:
            if self.open_table:
                yield self.open_table
            spans = [
                span._replace(first_row=span.first_row - header_start, last_row=span.first_row - header_start)
                for span in grid.spans
                if header_start <= span.first_row < header_start + len(header) and span.last_column > span.first_column
            ]
            key = header_key([[row[0] for row in rows[body_start:]]] if is_turned else header)
            self.tracker.start_table(key)
            body = self._body(grid, body_start, key)
            self.open_table = PrintedTable(
                header, body, width=len(rows[0]), key=key, header_spans=spans, is_turned=is_turned
            )
        else:
            self._read_as_lines(rows[body_start:])
            yield from _headless_remarks(rows[body_start:])

    def _read_titles(self, rows: list[GridRow]) -> int:
        """Reads the first rows that only hold a title or facts about the profile. Returns how many there are."""
        for index, row in enumerate(rows):
            cells = filled(row)
            is_title = len(cells) <= 1 and (not cells or row[0] is not None)
            has_keys = any(":" in cell.text for cell in cells) and read_statements(Line(cells), self.terms)
            if not (is_title or has_keys or self._is_heading(row)):
                return index
            self._read_as_lines([row])
        return len(rows)

    def _starts_body(self, row: GridRow, index: int) -> bool:
        texts = [cell.text for cell in filled(row)]
        if self._is_heading(row) or (len(texts) == 1 and row[0] is not None):  # a title, or a label above its rows
            return index > 0 and any(map(str.isdigit, texts[0])) and len(texts[0].split()) <= _MAX_CELLS_IN_HEADING + 1
        return self.terms.is_data_row(texts) and not any(text.endswith(":") for text in texts)

    def _is_header_row(self, row: GridRow) -> bool:
        return any(row) and not are_column_numbers([cell.text for cell in filled(row)])

    def _is_heading(self, row: GridRow) -> bool:
        cells = filled(row)
        if not 0 < len(cells) <= _MAX_CELLS_IN_HEADING:
            return False
        if len(cells) > 1 and is_numeric(cells[1].text) and any(map(str.isdigit, cells[0].text)):
            return False  # "Profile 3 | 6.5" is a row of values
        return any(statement.field == "label" for statement in read_statements(Line(cells), self.terms))

    def _is_form(self, rows: list[GridRow]) -> bool:
        """Whether names and their values stand side by side, as in "Latitude | 42.43 | Altitude | 240"."""
        names = [row[0].text for row in rows if row[0]]
        fields = {self.terms.sure_field(name) for name in names}
        has_colons = sum(name.endswith(":") for name in names) > len(rows) / 2
        return has_colons or len(fields & {"label", "location", "x", "y"}) > 1

    def _is_turned(self, header: list[GridRow], body: list[GridRow]) -> bool:
        """Whether the first column names the properties, or names the depths that stand beside it."""
        if not body:
            return False
        names = [row[0].text for row in body if row[0]]
        down = self._count_properties(names)
        across = self._count_properties([cell.text for row in header for cell in filled(row[1:])])
        for name, *others in [*header, *body]:
            depths = [cell for cell in filled(others) if is_range(cell.text)]
            if name and len(depths) > 1 and self.terms.leading_field(name.text) == "depth":
                return down >= across
        if len(set(names)) < _MIN_SHARE_OF_DIFFERENT_NAMES * len(names) or _has_depths_down(body):
            return False
        return down >= _MIN_PROPERTIES_DOWN_THE_SIDE and down > across

    def _count_properties(self, texts: list[str]) -> int:
        """How many different ones the texts name. A horizon "C" names none, and labels "P-1" to "P-9" at most one."""
        return len({self.terms.leading_field(text) for text in texts if text[1:] and self.terms.names_property(text)})

    def _continues(self, table: PrintedTable, grid: Grid, body_start: int) -> bool:
        rows = grid.rows[body_start:]
        if not grid.may_continue or len(rows[0]) != table.width:
            return False
        if table.is_turned:  # under another heading, or with the same properties again, it is another profile
            is_same_profile = bool(table.body) and self.tracker.is_current(table.body[-1].context)
            names = set(table.column_texts(0))
            return is_same_profile and sum(row[0].text in names for row in rows if row[0]) <= len(rows) / 2
        if grid.header_height is not None:  # the layout of the page has compared the columns
            return True
        return _range_column(rows) == table.range_column() and not self._is_turned([], rows)

    def _body(self, grid: Grid, body_start: int, table_key: str) -> list[BodyRow]:
        """A heading among the rows is no row, and names the profile of those below it."""
        rows_by_index = {}
        for index in range(body_start, len(grid.rows)):
            cells = grid.rows[index]
            if self._is_heading(cells):
                self._read_as_lines([cells])
            elif any(cells):
                rows_by_index[index] = BodyRow(cells, self.tracker.context_of_row(table_key, first_page(cells)))
        for span in grid.spans:
            covered = sum(index in rows_by_index for index in range(span.first_row + 1, span.last_row + 1))
            if covered and span.first_row in rows_by_index:
                rows_by_index[span.first_row].merged_down[span.first_column] = covered
        return list(rows_by_index.values())

    def _read_as_lines(self, rows: list[GridRow]) -> None:
        for row in rows:
            if any(row):
                self.tracker.read(Line(filled(row)))


def _has_depths_down(rows: list[GridRow]) -> bool:
    """The ranges that a laboratory recommends stand further right than the depths of horizons do."""
    return _range_column(rows) in (0, 1)


def _range_column(rows: list[GridRow]) -> int | None:
    for column, cells in enumerate(zip(*rows)):
        texts = [cell.text for cell in cells if cell]
        if sum(map(is_range, texts)) > len(texts) / 2:
            return column
    return None


def header_key(header: list[GridRow]) -> str:
    """A text that is equal for headers that differ only in case, spacing and punctuation."""
    return "\n".join("|".join(_cell_key(cell.text) if cell else "" for cell in row) for row in header)


def _cell_key(text: str) -> str:
    signs = [character for character in text if character in "<>"]
    return "".join([*signs, *tokens(text)])


def quoted_row(row: GridRow) -> str:
    return " | ".join(cell.text for cell in filled(row))[:_MAX_QUOTED_CHARACTERS]


def _continuation_remarks(first_row: GridRow) -> Iterator[DocumentRemark]:
    message = say(
        'The rows from "{typed}" on have no header of their own, and are read under that of the table before them.',
        typed=quoted_row(first_row),
    )
    yield DocumentRemark("table_continued", message, first_page(first_row))


def _headless_remarks(rows: list[GridRow]) -> Iterator[DocumentRemark]:
    if any(sum(is_numeric(cell.text) for cell in filled(row)) >= _MIN_NUMBER_COLUMNS for row in rows):
        yield unread_rows_remark(rows[0], count=len(rows))


def unread_rows_remark(first_row: GridRow, *, count: int) -> DocumentRemark:
    message = say(
        '{count:,} lines with numbers, from "{typed}" on, fit no header and are not read. '
        "If they are soil data, type them into a workbook.",
        count=count,
        typed=quoted_row(first_row),
    )
    return DocumentRemark("lines_not_read", message, first_page(first_row))
