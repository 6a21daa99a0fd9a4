"""Cuts a sheet into upright strips, where unlike tables stand beside each other with empty columns between them."""

from dataclasses import replace
from itertools import groupby, pairwise

from soilbook.config.language import say
from soilbook.ingest.formats.sheet import cell_text
from soilbook.ingest.tables.layout.refusals import is_copy
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, NAME_FIELDS, Clues, has_depth, has_label
from soilbook.ingest.tables.shapes.grid import LINES_SAMPLED, Grid, Line, Step
from soilbook.ingest.tables.shapes.segments import Piece, find_grids
from soilbook.ingest.tables.shapes.side_by_side import side_table_remark
from soilbook.ingest.tables.shapes.turned import turn_tables

_LINES_COMPARED = 20


def find_tables(lines: list[Line], clues: Clues) -> list[Piece]:
    """All the tables in a sheet's lines, from the top down in each strip, and the lines that belong to none."""
    spans = [part for span in _filled_spans(lines) for part in _cut_at_repeated_names(lines, span, clues)]
    separate = None
    if len(spans) > 1 and _tables_in_strips(lines[:LINES_SAMPLED], spans, clues):
        separate = _tables_in_strips(lines, spans, clues)
    return separate or _tables_in(lines, clues)


def _tables_in_strips(lines: list[Line], spans: list[range], clues: Clues) -> list[Piece] | None:
    return _separate_strips([_tables_in(_cut(lines, span), clues) for span in spans], clues)


def _tables_in(lines: list[Line], clues: Clues) -> list[Piece]:
    pieces: list[Piece] = []
    for are_lines, run in groupby(turn_tables(lines, clues), key=lambda piece: isinstance(piece, Line)):
        found = list(run)
        pieces += find_grids([line for line in found if isinstance(line, Line)], clues) if are_lines else found
    return pieces


def _filled_spans(lines: list[Line]) -> list[range]:
    """The runs of columns that hold anything."""
    width = max(len(line.cells) for line in lines)
    is_filled = [any(line.cell(position) is not None for line in lines) for position in range(width)]
    runs = [list(run) for filled, run in groupby(range(width), key=is_filled.__getitem__) if filled]
    return [range(run[0], run[-1] + 1) for run in runs]


def _cut_at_repeated_names(lines: list[Line], span: range, clues: Clues) -> list[range]:
    """Tables with their properties down the side need no gap, since each starts with its names."""
    named = [line for line in lines[:_LINES_COMPARED] if clues.is_word(line.cell(span.start))]
    starts = [span.start]
    for position in span[2:]:
        repeated = {cell_text(line.cell(position)) for line in named if line.cell(position) == line.cell(span.start)}
        if len(repeated) >= max(2, len(named) / 2) and any(map(clues.names_property, repeated)):
            starts.append(position)
    return [range(start, end) for start, end in pairwise([*starts, span.stop])]


def _cut(lines: list[Line], span: range) -> list[Line]:
    cut_lines = []
    for line in lines:
        cells = line.cells[span.start : span.stop]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            cut_lines.append(Line(line.number, cells, line.pick(span)))
    return cut_lines


def _separate_strips(strips: list[list[Piece]], clues: Clues) -> list[Piece] | None:
    """The pieces of all strips, if each strip stands by itself. None if the empty columns are only spacers."""
    first_grids = [next((piece for piece in strip if isinstance(piece, Grid)), None) for strip in strips]
    grids = [grid for grid in first_grids if grid]
    if len(grids) < 2:
        return None
    main, *others = grids
    if all(_is_twin(main, other) for other in others):
        return None
    side_tables = {id(other): side_table_remark(main, other, clues) for other in others}
    if not all(side_tables[id(other)] or _stands_alone(main, other, clues) for other in others):
        return None
    step = Step("side-by-side", say("Tables stand side by side."))
    pieces: list[Piece] = []
    for strip, first_grid in zip(strips, first_grids):
        if remark := side_tables.get(id(first_grid)):
            main.remarks += (remark,)
        else:
            pieces += strip
    return [
        replace(piece, steps=(step, *piece.steps), typed_width=None) if isinstance(piece, Grid) else piece
        for piece in pieces
    ]


def _is_twin(main: Grid, other: Grid) -> bool:
    """Tables with one header row and the same names are left to `side_by_side`, which keeps the order of pages."""
    if main.steps or other.steps or main.header_row != other.header_row:
        return False
    return [title.text for title in main.titles] == [title.text for title in other.titles]


def _stands_alone(main: Grid, other: Grid, clues: Clues) -> bool:
    """Whether the other table says itself which samples its rows are, and not just by a copy of the main one's keys."""
    if other.steps:
        return True
    main_fields = clues.column_fields(main)
    fields = clues.column_fields(other)
    if not (has_label(fields) and has_label(main_fields)) and not (has_depth(fields) and has_depth(main_fields)):
        return False
    if has_label(main_fields) and not has_label(fields):
        return False
    keys = [name for name in fields if name in (*NAME_FIELDS, *DEPTH_FIELDS) and name in main_fields]
    are_copies = all(
        is_copy(other.sample(fields.index(name)), original=main.sample(main_fields.index(name))) for name in keys
    )
    repeats_property = any(clues.is_property(name) and name in main_fields for name in fields)
    return not are_copies or (repeats_property and not has_label(fields))
