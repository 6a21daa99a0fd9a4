"""Makes lines and grids of a word processor's paragraphs and tables, whichever format they come from."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.ingest.formats.documents.content import (
    Content,
    DocumentRemark,
    Grid,
    GridRow,
    Line,
    Span,
    Text,
    ends_in_footnote_letter,
    filled,
    joined,
    raised,
)
from soilbook.ingest.formats.documents.tables import unread_rows_remark
from soilbook.ingest.formats.documents.terms import is_numeric
from soilbook.ingest.formats.sheet import Sheet, unstruck_text

_MIN_TYPED_COLUMNS = 3
_MIN_NUMBERS_IN_TYPED_ROW = 2


class Format(NamedTuple):
    """What matters of the way in which text is set."""

    is_struck: bool = False
    is_raised: bool = False
    is_hidden: bool = False


class Run(NamedTuple):
    """A piece of a paragraph in one format."""

    text: str
    format: Format


class TypedLine(NamedTuple):
    """A line of a paragraph, with one cell for each stretch between its tabs."""

    cells: GridRow


class TableCell(NamedTuple):
    """A cell of a word processor's table."""

    lines: list[TypedLine]
    column: int
    width: int = 1  # in columns
    height: int = 1  # in rows


def typed_lines(runs: Iterable[Run]) -> list[TypedLine]:
    """A paragraph's lines. Several spaces in a row count as a tab."""
    lines: list[list[list[tuple[str, bool]]]] = [[[]]]  # by line and cell, each text with whether it is struck
    for text, text_format in runs:
        if text_format.is_hidden:
            continue
        if text_format.is_raised and len(text) == 1:
            text_before = "".join(piece for piece, _ in lines[-1][-1])
            if ends_in_footnote_letter(text_before + text):
                continue
        for piece in re.split(r"(\n|\t| {3,})", raised(text) if text_format.is_raised else text):
            if piece == "\n":
                lines.append([[]])
            elif piece == "\t" or piece.startswith("   "):
                lines[-1].append([])
            else:
                lines[-1][-1].append((piece, text_format.is_struck))
    return [TypedLine([_text_of(pieces) for pieces in line]) for line in lines]


def _text_of(pieces: list[tuple[str, bool]]) -> Text | None:
    text = " ".join("".join(piece for piece, _ in pieces).replace("\u200b", "").split())
    unstruck = unstruck_text(pieces)
    return Text(text, unstruck=unstruck and unstruck.strip()) if text else None


def table_grid(rows: list[list[TableCell]]) -> Grid | None:
    """The table's grid, or None if it is empty."""
    width = max((cell.column + cell.width for row in rows for cell in row), default=0)
    Sheet("", cell_count=width * len(rows)).check_size(rows=len(rows), columns=width)
    grid_rows: list[GridRow] = []
    starts = []  # where each of the table's rows starts in the grid
    for row in rows:
        starts.append(len(grid_rows))
        grid_rows += _grid_rows(row, width)
    starts.append(len(grid_rows))
    spans = [
        Span(starts[index], starts[min(index + cell.height, len(rows))] - 1, cell.column, cell.column + cell.width - 1)
        for index, row in enumerate(rows)
        for cell in row
        if cell.width * cell.height > 1
    ]
    return Grid(grid_rows, spans) if any(map(any, grid_rows)) else None


def _grid_rows(row: list[TableCell], width: int) -> list[GridRow]:
    """One row, or one for each line where a typist has put all of a profile's horizons into the same cells."""
    lines_by_column = {cell.column: [_line_text(line) for line in cell.lines] for cell in row}
    stacks = [lines for lines in lines_by_column.values() if sum(is_numeric(line.text) for line in filled(lines)) > 1]
    heights = {max(index for index, line in enumerate(lines) if line) + 1 for lines in stacks}
    # Where one column has fewer lines than the others, nothing says which horizons they belong to.
    height = heights.pop() if len(stacks) > 1 and len(heights) == 1 else 1
    grid_rows: list[GridRow] = [[None] * width for _ in range(height)]
    for column, lines in lines_by_column.items():
        if (
            height > 1
            and not any(lines[height:])
            and (len(lines) >= height or all(is_numeric(line.text) for line in filled(lines)))
        ):
            for grid_row, line in zip(grid_rows, lines):
                grid_row[column] = line
        elif any(lines):
            grid_rows[0][column] = _cell_text(filled(lines))
    return grid_rows


def _line_text(line: TypedLine) -> Text | None:
    return joined(filled(line.cells)) if any(line.cells) else None


def _cell_text(lines: list[Text]) -> Text:
    """Numbers under each other are kept apart, since "1 200" would be one number."""
    text = joined(lines)
    if len(lines) > 1 and all(line.text.isdecimal() for line in lines):
        return text._replace(text=" / ".join(line.text for line in lines))
    return text


def as_contents(blocks: Iterable[TypedLine | Grid | DocumentRemark]) -> Iterator[Content]:
    """Lines that follow each other and have several tabs are a table that was typed without a frame."""
    with_text = (block for block in blocks if not isinstance(block, TypedLine) or any(block.cells))
    for is_tabbed, group in groupby(with_text, key=_is_tabbed):
        if is_tabbed:
            yield from _tabbed_table([block.cells for block in group if isinstance(block, TypedLine)])
        else:
            yield from (Line(filled(block.cells)) if isinstance(block, TypedLine) else block for block in group)


def _is_tabbed(block: TypedLine | Grid | DocumentRemark) -> bool:
    if not isinstance(block, TypedLine) or len(block.cells) < _MIN_TYPED_COLUMNS:
        return False
    cells = filled(block.cells)
    return len(cells) > 1 and not any(re.search(r"[^\W\d] ?[:=]", cell.text) for cell in cells)


def _tabbed_table(rows: list[GridRow]) -> Iterator[Content]:
    """The columns are sure if all lines have equally many tabs, or equally many texts."""
    for candidate in (rows, [list(filled(row)) for row in rows]):
        if len(rows) > 1 and len({len(row) for row in candidate}) == 1:
            yield Grid([list(row) for row in candidate])
            return
    yield from (Line(filled(row)) for row in rows)
    with_numbers = [
        row for row in rows if sum(is_numeric(cell.text) for cell in filled(row)) >= _MIN_NUMBERS_IN_TYPED_ROW
    ]
    if with_numbers:
        yield unread_rows_remark(with_numbers[0], count=len(with_numbers))


def picture_remarks(count: int) -> Iterator[DocumentRemark]:
    if count:
        message = say(
            "Pictures and embedded objects are not read: {count:,}. If one shows a table, save it as its own file.",
            count=count,
        )
        yield DocumentRemark("pictures_skipped", message)
