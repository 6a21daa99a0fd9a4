"""Walks down each page, and sorts its lines into tables and other text."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.ingest.formats.documents.content import Content, DocumentRemark, Grid, filled
from soilbook.ingest.formats.documents.layout.body import LineJudge, body_rows, find_body_end
from soilbook.ingest.formats.documents.layout.columns import Column, ColumnOutline, find_columns, match_columns
from soilbook.ingest.formats.documents.layout.header import Header, find_header_start, read_header
from soilbook.ingest.formats.documents.layout.lines import PageLine, is_running_head, read_lines
from soilbook.ingest.formats.documents.page import PrintedPage
from soilbook.ingest.formats.documents.terms import Terms

_MAX_LINES_WITHIN_TABLE = 6  # such as footnotes and a running head, between two parts of a table without depths
_MAX_LINES_OF_STRANDED_HEADER = 3
_MAX_SPECKS = 10  # that a scan of a blank page may give as words


class _EarlierTable(NamedTuple):
    """The latest table, which rows without a header may continue."""

    columns: list[ColumnOutline]
    page: int


def read_pages(pages: Iterable[PrintedPage | DocumentRemark], terms: Terms) -> Iterator[Content]:
    """The content of the pages, of which only one is held at a time."""
    finder = _TableFinder(terms)
    for page in pages:
        if isinstance(page, DocumentRemark):
            yield page
        else:
            yield from _legibility_remarks(page)
            yield from finder.read_page(page)


def _legibility_remarks(page: PrintedPage) -> Iterator[DocumentRemark]:
    """A table on such a page may not be found at all, and then none of its cells gets a finding."""
    doubtful_count = sum(word.second_reading is not None for word in page.words)
    if doubtful_count > max(len(page.words) / 2, _MAX_SPECKS):
        message = say(
            "Most words of this page are hard to read, so a table on it may be missed. "
            "Scan it again at 300 dpi, or type it into a workbook if it is handwritten."
        )
        yield DocumentRemark("page_illegible", message, page.number)


class _TableFinder:
    """What the walk remembers from one page to the next."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.earlier: _EarlierTable | None = None
        self.lines_since_table = 0
        self.stranded_header: list[PageLine] = []  # at the foot of the page before

    def read_page(self, page: PrintedPage) -> Iterator[Content]:
        lines, ruling = read_lines(page)
        judge = LineJudge(self.terms, ruling)
        lines = self._with_stranded_header(_without_running_heads(lines, page, judge), judge)
        done = 0
        index = 0
        while index < len(lines):
            if not judge.is_data(lines[index]):
                index += 1
                continue
            end = find_body_end(lines, index, judge)
            yield from self._read_table(lines[done:index], lines[index:end], judge, page=page.number)
            done = index = end
        self.stranded_header = self._header_at_foot(lines[done:])
        yield from self._as_text(lines[done:])

    def _as_text(self, lines: list[PageLine]) -> Iterator[Content]:
        self.lines_since_table += len(lines)
        return (line.as_line() for line in lines)

    def _header_at_foot(self, lines: list[PageLine]) -> list[PageLine]:
        last_lines = lines[-_MAX_LINES_OF_STRANDED_HEADER:]
        for index, line in enumerate(last_lines):
            if self._count_names(line.texts) > 1:
                return last_lines[index:]
        return []

    def _count_names(self, texts: list[str]) -> int:
        return sum(self.terms.leading_field(text, must_be_sure=True) is not None for text in texts)

    def _with_stranded_header(self, lines: list[PageLine], judge: LineJudge) -> list[PageLine]:
        """Puts a header whose rows all went to this page above them."""
        first_rows = [index for index, line in enumerate(lines[:2]) if judge.is_data(line)]
        if not self.stranded_header or not first_rows or self._count_names(lines[0].texts) > 1:
            return lines
        index = first_rows[0]
        shift = lines[index].middle - 1.5 * lines[index].height - self.stranded_header[-1].middle
        return [
            *lines[:index],
            *(replace(line, middle=line.middle + shift) for line in self.stranded_header),
            *lines[index:],
        ]

    def _read_table(
        self, above: list[PageLine], body: list[PageLine], judge: LineJudge, *, page: int
    ) -> Iterator[Content]:
        columns = find_columns(body, judge.ruling)
        above, between = _split_off_first_heading(above, judge)
        header_start = find_header_start(above, columns, judge)
        header_lines = above[header_start:]
        label_lines = _label_lines(header_lines, columns)
        if label_lines:
            body = [*label_lines, *body]
            columns = find_columns(body, judge.ruling)
        header = read_header(header_lines[: len(header_lines) - len(label_lines)], columns, judge)
        continued_columns = self._continued_columns(columns, page=page, lines_above=len(above))
        if self._is_sound(header, has_alternative=continued_columns is not None):
            yield from self._as_text([*above[:header_start], *between])
            rows = [*header.rows, *body_rows(body, header.columns, judge)]
            yield Grid(rows, header.spans, header_height=len(header.rows))
            self._remember(header.columns, page)
            return
        yield from self._as_text([*above[: len(above) - len(label_lines)], *between])
        rows = body_rows(body, continued_columns or columns, judge)
        yield Grid(rows, header_height=0, may_continue=continued_columns is not None)
        if continued_columns and self.earlier:
            self.earlier = self.earlier._replace(page=page)
            self.lines_since_table = 0
        elif len(body) > 1:
            self._remember(columns, page)

    def _is_sound(self, header: Header, *, has_alternative: bool) -> bool:
        """Whether the lines are a header, and not a running head or a title over rows that run on."""
        headed = [any(cells) for cells in zip(*header.rows)]
        if sum(headed) < 2 or sum(headed) < len(header.columns) / 2:
            return len(header.columns) == 2 and any(headed[1:]) and not has_alternative
        names = [cell.text for row in header.rows for cell in filled(row)]
        return not has_alternative or all(headed[1:]) or self._count_names(names) > 1

    def _remember(self, columns: list[Column], page: int) -> None:
        self.earlier = _EarlierTable(
            [ColumnOutline(column.left, column.right, column.kind) for column in columns], page
        )
        self.lines_since_table = 0

    def _continued_columns(self, columns: list[Column], *, page: int, lines_above: int) -> list[Column] | None:
        """The earlier table's columns with these rows' cells, if the rows can continue it."""
        earlier = self.earlier
        if earlier is None or page > earlier.page + 1:
            return None
        has_depths = any(column.kind == "range" for column in columns)
        is_near = self.lines_since_table + lines_above <= _MAX_LINES_WITHIN_TABLE
        is_full = len(columns) >= len(earlier.columns) / 2
        indices = match_columns(columns, earlier.columns) if has_depths or (is_near and is_full) else None
        if indices is None:
            return None
        continued = [Column(outline.left, outline.right) for outline in earlier.columns]
        for index, column in zip(indices, columns):
            continued[index].absorb(column)
        return continued


def _without_running_heads(lines: list[PageLine], page: PrintedPage, judge: LineJudge) -> list[PageLine]:
    for from_edge in (lines, lines[::-1]):
        if lines and is_running_head(from_edge, page_height=page.height) and not judge.is_statement(from_edge[0]):
            lines = [line for line in lines if line is not from_edge[0]]
    return lines


def _split_off_first_heading(above: list[PageLine], judge: LineJudge) -> tuple[list[PageLine], list[PageLine]]:
    """Where several profiles share one header, the first one's heading stands between that header and the rows."""
    start = len(above)
    while start and judge.is_statement(above[start - 1]):
        start -= 1
    has_header_above = start > 0 and len(above[start - 1].phrases) > 2
    return (above[:start], above[start:]) if has_header_above else (above, [])


def _label_lines(header_lines: list[PageLine], columns: list[Column]) -> list[PageLine]:
    """The header's last line, if it is rather a label such as "P1" that stands above its profile's rows."""
    if len(header_lines) < 2 or len(header_lines[-1].phrases) > 1:
        return []
    (phrase,) = header_lines[-1].phrases
    is_label = phrase.left < columns[0].right and phrase.text[-1].isdigit()
    return header_lines[-1:] if is_label else []
