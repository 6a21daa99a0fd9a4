"""Decides whether a sheet has a table that is not plain, and takes each table through the steps that undo a shape."""

import re
from functools import lru_cache
from itertools import pairwise

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints
from soilbook.config.spelling import text_key
from soilbook.db.findings import Finding, Place
from soilbook.ingest.formats.sheet import Sheet
from soilbook.ingest.tables.headers.heading import Heading, Rank
from soilbook.ingest.tables.layout.block import Block, Layout
from soilbook.ingest.tables.layout.words import shape_words_of
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, Clues
from soilbook.ingest.tables.shapes.grid import LINES_SAMPLED, Grid, Line, Title, Value, lines_of
from soilbook.ingest.tables.shapes.headings import SheetDepth, depth_from_heading, depth_of_sheet, label_from_headings
from soilbook.ingest.tables.shapes.horizon_groups import stack_depth_columns, stack_numbered_horizons
from soilbook.ingest.tables.shapes.indexes import find_families, repeated_titles
from soilbook.ingest.tables.shapes.plain_sheet import PlainSheet, write_plain_sheet
from soilbook.ingest.tables.shapes.replicates import merge_replicate_columns, merge_replicate_rows
from soilbook.ingest.tables.shapes.results import gather_results
from soilbook.ingest.tables.shapes.segments import Piece
from soilbook.ingest.tables.shapes.side_by_side import (
    set_aside_side_table,
    stack_prefixed_columns,
    stack_profile_columns,
    stack_repeated_columns,
)
from soilbook.ingest.tables.shapes.strips import find_tables

# In this order, since each may uncover the next: "pH 0-20 rep 1" has replicates once its depth is taken out.
_STEPS = (
    stack_depth_columns,
    stack_numbered_horizons,
    stack_profile_columns,
    stack_prefixed_columns,
    gather_results,
    merge_replicate_columns,
    merge_replicate_rows,
)


def reshape_sheet(
    sheet: Sheet, layout: Layout, *, file: str, sheet_names: list[str], vocabulary: Vocabulary, hints: Hints
) -> PlainSheet | None:
    """None if the sheet is to be read as it stands. `layout` is what `scan_sheet` found in it."""
    if hints.shape == "plain" or not sheet.rows:
        return None
    if hints.shape is None and _is_evidently_plain(sheet, layout, vocabulary):
        return None
    clues = Clues(sheet, vocabulary, hints)
    lines = lines_of(sheet)
    sheet_depth = depth_of_sheet(file, sheet_names, clues)
    if _is_one_long_table(layout, vocabulary) and not _reshape(lines[:LINES_SAMPLED], sheet_depth, clues):
        return None
    pieces = _reshape(lines, sheet_depth, clues)
    return write_plain_sheet(pieces, clues, file=file, hints=hints) if pieces else None


def _is_one_long_table(layout: Layout, vocabulary: Vocabulary) -> bool:
    """Such a table shows its shape in its first lines, since its properties are in columns already."""
    if len(layout.blocks) != 1 or layout.stray or len(layout.blocks[0].rows) < 2 * LINES_SAMPLED:
        return False
    return sum(bool(matches) and matches[0].field in vocabulary.properties for matches in layout.blocks[0].matches) > 1


def _reshape(lines: list[Line], sheet_depth: SheetDepth | None, clues: Clues) -> list[Piece]:
    """The tables and the lines between them, if any table was reshaped."""
    found = find_tables(lines, clues)
    is_one_of_several = sum(isinstance(piece, Grid) for piece in found) > 1
    pieces: list[Piece] = []
    labelled = None
    for piece in found:
        if not isinstance(piece, Grid):
            pieces.append(piece)
            continue
        for grid in _make_plain(piece, clues):
            labelled = label_from_headings(grid, clues, above=labelled, is_one_of_several=is_one_of_several)
            pieces.append(depth_from_heading(labelled, sheet_depth, clues, is_one_of_several=is_one_of_several))
    return pieces if any(isinstance(piece, Grid) and piece.steps for piece in pieces) else []


def _make_plain(typed: Grid, clues: Clues) -> list[Grid]:
    grids = []
    for grid in stack_repeated_columns(set_aside_side_table(typed, clues), clues):
        for step in _STEPS:
            grid = step(grid, clues)
        grids.append(grid)
    return grids


def report_missing_shape(sheet: Sheet, layout: Layout, *, file: str, hints: Hints) -> list[Finding]:
    """The warning for a sheet of horizons that was read as it stands, although the user states a shape."""
    has_properties = any(len(block.headings) > 1 and not block.likeliest_column("x") for block in layout.blocks)
    if hints.shape in (None, "plain") or not has_properties:
        return []
    message = say('The sheet does not have the shape "{shape}", and is read as it stands.', shape=hints.shape)
    return [Finding("shape_doubtful", Place(file, sheet.name, layout.blocks[0].first_row), message)]


def _is_evidently_plain(sheet: Sheet, layout: Layout, vocabulary: Vocabulary) -> bool:
    """A quick test on the headers, which spares ordinary tables the search for shapes."""
    if (
        not layout.blocks
        or layout.stray
        or not all(_has_keys_and_results(block, vocabulary) for block in layout.blocks)
    ):
        return False
    if max(map(len, sheet.rows.values())) > max(len(block.headings) for block in layout.blocks) + 1:
        return False
    mean_words = shape_words_of(vocabulary).mean
    skipped_cells = (cell for number in layout.skipped for cell in sheet.rows[number])
    if any(isinstance(cell, str) and text_key(cell) in mean_words for cell in skipped_cells):
        return False
    unclear = (block for block in layout.blocks if not _names_each_field_once(block))
    return not any(_hints_at_shape(tuple(block.headings), vocabulary) for block in unclear)


def _names_each_field_once(block: Block) -> bool:
    """Whether every header is known, and no two are the same field."""
    fields = {matches[0].field for matches in block.matches if matches}
    return len(fields) == sum(bool(heading.lines) for heading in block.headings)


def _has_keys_and_results(block: Block, vocabulary: Vocabulary) -> bool:
    likeliest = [matches[0] for matches in block.matches if matches]
    has_label = any(match.field == "label" and match.rank <= Rank.SURE for match in likeliest)
    has_depth = any(match.field in DEPTH_FIELDS for match in likeliest)
    return has_label and has_depth and any(match.field in vocabulary.properties for match in likeliest)


@lru_cache(maxsize=256)
def _hints_at_shape(headings: tuple[Heading, ...], vocabulary: Vocabulary) -> bool:
    """Whether a header has a gap, repeats a name, numbers its names, or speaks of replicates."""
    if any(left.lines and not right.lines for left, right in pairwise(headings)):
        return True
    words = shape_words_of(vocabulary)
    header_words = {text_key(word) for heading in headings for word in re.findall(r"[^\W\d_]+", heading.text)}
    if not header_words.isdisjoint(words.replicate | words.mean):
        return True
    titles = [Title((Value(" ".join(heading.lines_with_group_title)),)) for heading in headings]
    names = [Title((Value(re.sub(r"\.\d+$", "", heading.lines[-1])),)) for heading in headings if heading.lines]
    repeats_name = any(any(map(str.isalpha, names[family["1"].position].text)) for family in repeated_titles(names))
    return repeats_name or any(len(family) > 1 for family in find_families(titles))
