"""Reads one block of a sheet into a table, column by column."""

from dataclasses import replace
from typing import Literal, NamedTuple

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints
from soilbook.config.spelling import tidy
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Column, Row, Table
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.reader import CellReader, CellResult
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_at
from soilbook.ingest.tables.columns import ColumnAssignment, assign_columns
from soilbook.ingest.tables.depths.absent import (
    report_absent_depths,
    report_names_among_ranges,
    warn_if_samples_look_like_layers,
)
from soilbook.ingest.tables.depths.columns import depth_order, find_depth_columns
from soilbook.ingest.tables.depths.forms import DepthColumns, Form
from soilbook.ingest.tables.depths.limits import complete_down_profiles, convert_within_rows, report_depth_columns
from soilbook.ingest.tables.depths.litter import move_litter_above_surface
from soilbook.ingest.tables.depths.reader import (
    convert_unstated_metres,
    read_as_surface_samples,
    read_depth_ranges,
    read_ranges_among_tops,
)
from soilbook.ingest.tables.depths.units import implied_depth_factor
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.evidence.caption import with_form_from_caption
from soilbook.ingest.tables.keys.aliases import keep_typed_headers
from soilbook.ingest.tables.keys.block_columns import BlockColumns, point_to_true_cells
from soilbook.ingest.tables.keys.captions import add_caption_columns, report_caption_columns, take_caption_rows
from soilbook.ingest.tables.keys.label_column import settle_label, take_stated_label_parts
from soilbook.ingest.tables.labels import apply_label_rows, take_label_rows
from soilbook.ingest.tables.layout.block import Block
from soilbook.ingest.tables.missing_codes import drop_all_zero_textures, drop_missing_codes
from soilbook.ingest.tables.positions.columns import match_position_columns
from soilbook.ingest.tables.positions.reader import POSITION_FIELDS, read_positions
from soilbook.ingest.tables.reporting import report_columns, report_hidden_rows, report_long_lines
from soilbook.ingest.tables.struck import mark_struck_fields, report_struck_cells
from soilbook.ingest.tables.units import convert_fractions_to_percent, normalise_stated_units, stated_unit_factor


class TableResult(NamedTuple):
    """A table that was read, and the findings about it."""

    table: Table
    findings: list[Finding]


class _CopiedCell(NamedTuple):
    """A cell that took its value from a merged cell above it."""

    row_index: int  # among the table's rows
    position: int


class _Keys(NamedTuple):
    """What is known, before a block's cells are read, of where its labels and depths are."""

    depths: DepthColumns | None
    stated_label_parts: list[int]  # positions
    caption_columns: list[int]


def read_table(
    sheet: Sheet, block: Block, *, file: str, notebook_kind: str | None, vocabulary: Vocabulary, hints: Hints
) -> TableResult:
    """Raises `SoilbookError` if the block's shape cannot be read, or if a unit that the user states does not fit.

    `notebook_kind` is "MP" or "C", if the file's name says so.
    """
    labels_by_row = take_label_rows(sheet, block)
    take_caption_rows(sheet, block, vocabulary)
    block = with_form_from_caption(block, sheet, vocabulary)
    cells_by_column = _cells_by_column(sheet, block)
    copied_cells = _copy_merged_cells(sheet, block, cells_by_column)
    columns = BlockColumns(sheet, block, cells_by_column, vocabulary)
    keys = _find_keys(columns, file)
    matched_block = match_position_columns(columns.block, cells_by_column, vocabulary)
    assignment = assign_columns(matched_block, cells_by_column, vocabulary)
    table = _empty_table(assignment, block, vocabulary, file=file, sheet_name=sheet.name, notebook_kind=notebook_kind)
    draft = TableDraft(
        table=table,
        sheet=sheet,
        block=columns.block,
        cells_by_column=cells_by_column,
        assignment=assignment,
        stated_units=normalise_stated_units(hints),
        vocabulary=vocabulary,
        is_notebook=notebook_kind is not None,
    )

    decimal_mark = _decimal_mark(draft)
    columns_without_unit = _read_columns(draft, decimal_mark, keys.depths)
    draft.findings += read_positions(draft, decimal_mark)

    draft.findings += drop_missing_codes(table, vocabulary)
    draft.findings += drop_all_zero_textures(table)
    convert_fractions_to_percent(draft, columns_without_unit)
    apply_label_rows(draft, labels_by_row)
    if keys.depths:
        _settle_layers(draft, keys, keys.depths, columns_without_unit)
    else:
        _settle_samples(draft, keys, columns)
    keep_typed_headers(draft, typed_block=block)
    report_caption_columns(draft, keys.caption_columns)
    point_to_true_cells(draft, columns.added)
    mark_struck_fields(table, sheet)

    draft.findings += report_struck_cells(table, sheet)
    report_columns(draft)
    _report_copied_cells(draft, copied_cells)
    report_long_lines(replace(draft, block=block))  # against the header as it was typed
    report_hidden_rows(draft)
    return TableResult(table, draft.findings)


def _find_keys(columns: BlockColumns, file: str) -> _Keys:
    stated_label_parts = take_stated_label_parts(columns)
    depths = find_depth_columns(columns, file)
    caption_columns = add_caption_columns(columns, lambda: depth_order(columns, depths)) if depths else []
    return _Keys(depths, stated_label_parts, caption_columns)


def _settle_layers(draft: TableDraft, keys: _Keys, depths: DepthColumns, columns_without_unit: set[str]) -> None:
    """The runs of depths show which column is the label, and the label shows which layers follow each other."""
    report_depth_columns(draft, depths)
    if depths.form == Form.LIMITS and not depths.are_heights:
        read_ranges_among_tops(draft)
    convert_unstated_metres(draft, columns_without_unit)
    convert_within_rows(draft, depths)
    has_depth_order = depths.form not in (Form.THICKNESSES, Form.ELEVATIONS)
    settle_label(draft, keys.stated_label_parts, has_depth_order=has_depth_order)
    complete_down_profiles(draft, depths)
    draft.findings += move_litter_above_surface(draft.table)
    if depths.reason:
        report_names_among_ranges(draft)
    report_absent_depths(draft)


def _settle_samples(draft: TableDraft, keys: _Keys, columns: BlockColumns) -> None:
    """For a table without depths: of surface samples, of sites, or of laboratory results."""
    settle_label(draft, keys.stated_label_parts, has_depth_order=True)
    if draft.table.role == "horizons":
        read_as_surface_samples(draft.table)
        warn_if_samples_look_like_layers(draft, columns)


def _cells_by_column(sheet: Sheet, block: Block) -> list[list[Cell]]:
    """The block's data cells. A data row may be wider than the header."""
    rows = [sheet.rows[number] for number in block.rows]
    width = max(len(block.headings), *map(len, rows))
    return [[cell_at(cells, position) for cells in rows] for position in range(width)]


def _copy_merged_cells(sheet: Sheet, block: Block, cells_by_column: list[list[Cell]]) -> list[_CopiedCell]:
    """Copies a cell that is merged over several data rows into each of them, with any strike through it."""
    index_of_row = {number: index for index, number in enumerate(block.rows)}
    copied_cells = []
    for merged in sheet.merged:
        position = merged.first_column
        if merged.first_row not in index_of_row or position >= len(cells_by_column):
            continue
        cells = cells_by_column[position]
        first_index = index_of_row[merged.first_row]
        unstruck = sheet.struck.get(merged.first_row, {}).get(position)
        for index in range(first_index + 1, len(block.rows)):
            number = block.rows[index]
            if number > merged.last_row:
                break
            cells[index] = cells[first_index]
            copied_cells.append(_CopiedCell(index, position))
            if unstruck is not None:
                sheet.struck.setdefault(number, {})[position] = unstruck
    return copied_cells


def _empty_table(
    assignment: ColumnAssignment,
    block: Block,
    vocabulary: Vocabulary,
    *,
    file: str,
    sheet_name: str,
    notebook_kind: str | None,
) -> Table:
    """The table with its columns and rows, but with no cell read yet."""
    columns = assignment.columns
    measured = tuple(name for name in columns if name not in vocabulary.fields or name not in assignment.matches)
    property_kinds = {vocabulary.field(name).kind for name in measured}
    kinds = [kind for kind in ("MP", "C") if kind in property_kinds]
    table = Table(
        file=file,
        sheet=sheet_name,
        header_row=block.first_row,
        columns=columns,
        measured=measured,
        role=_role(columns, has_properties=bool(kinds)),
        kind=notebook_kind or "+".join(kinds) or "C",
    )
    table.rows = [Row(table, number, {}) for number in block.rows]
    return table


def _role(columns: dict[str, Column], *, has_properties: bool) -> Literal["horizons", "sites", "lab"]:
    """What the rows are: horizons or surface samples, the places of profiles, or results listed by lab number."""
    if any(name in columns for name in ("depth", *DEPTHS)):
        return "horizons"
    if "xy" in columns or ("x" in columns and "y" in columns):
        return "horizons" if has_properties else "sites"
    if "lab_number" in columns and "label" not in columns and "site" not in columns:
        return "lab"
    return "horizons"


def _decimal_mark(draft: TableDraft) -> str | None:
    """The decimal mark of the numbers that were typed as text, if they all have the same one."""
    marks = set()
    for name in draft.table.columns:
        if draft.vocabulary.field(name).type == "text":
            continue
        for cell in set(draft.column_cells(name)):
            number = parse_number(tidy(cell)) if isinstance(cell, str) else None
            if number and number.decimal_mark and not number.is_ambiguous:
                marks.add(number.decimal_mark)
    return marks.pop() if len(marks) == 1 else None


def _read_columns(draft: TableDraft, decimal_mark: str | None, depths: DepthColumns | None) -> set[str]:
    """Reads every column but those of positions. Returns the names of the columns for which nothing gives a unit."""
    columns_without_unit = set()
    for name in list(draft.table.columns):
        if name == "zone" and name in draft.table.measured:
            # This unknown column only shares the field's name. Under another name, it is not read as that field.
            _read_column(draft, name, CellReader("Zone", draft.vocabulary, decimal_mark=decimal_mark))
        if name in POSITION_FIELDS:
            continue
        factor = stated_unit_factor(draft, name)
        if name == "depth" or name in DEPTHS:
            factor = factor or implied_depth_factor(draft, name)
        if factor is None:
            columns_without_unit.add(name)
        if name == "depth":
            has_single_numbers = depths is not None and depths.form == Form.SINGLE_NUMBERS
            read_depth_ranges(draft, factor, has_single_numbers=has_single_numbers)
        else:
            reader = CellReader(
                name, draft.vocabulary, factor=factor or 1, decimal_mark=decimal_mark, column=draft.column_cells(name)
            )
            _read_column(draft, name, reader)
    return columns_without_unit


def _read_column(draft: TableDraft, name: str, reader: CellReader) -> None:
    results: dict[Cell, CellResult] = {}  # most values recur, and each is read only once
    for row, cell in zip(draft.table.rows, draft.column_cells(name)):
        if cell is None:
            continue
        result = results.get(cell)
        if result is None:
            result = results[cell] = reader.read(cell)
        row.cells[name] = result.reading
        if result.remark:
            draft.report_cell(row, (name,), result.remark)


def _report_copied_cells(draft: TableDraft, copied_cells: list[_CopiedCell]) -> None:
    """A merged label is usual, but a merged measurement is worth a note."""
    table = draft.table
    name_of_position = {column.position: name for name, column in table.columns.items()}
    for row_index, position in copied_cells:
        row = table.rows[row_index]
        name = name_of_position.get(position)
        if name in table.measured and name in row.cells:
            message = say("The merged cell's value also counts for this row.")
            draft.findings.append(row.finding("merged_cell", name, message))
