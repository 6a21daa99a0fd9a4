"""Reads the lines above a table, or above a part of it, which may name its one profile and say where that lies."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.db.records import Address
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_text
from soilbook.ingest.tables.agreement import values_agree
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.headers.heading import Heading, Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
from soilbook.ingest.tables.keys.block_columns import AddedColumn, BlockColumns
from soilbook.ingest.tables.layout.block import Block
from soilbook.ingest.tables.layout.profile_titles import parse_profile_title

_MAX_LINES = 60
_MAX_KEY_CHARACTERS = 30
_MAX_NAME_CHARACTERS = 60
_POSITION_FIELDS = ("x", "y", "xy", "zone")
_SURE_ONLY_FIELDS = ("site", "location", "year")  # "Date" may be the day of typing
_CAPTION_FIELDS = ("label", *_POSITION_FIELDS, *_SURE_ONLY_FIELDS)
# What stands between two entries of one cell, as in "Lat: 42.1, Lon: 19.3" or "B1 * LATITUDE: 2.42"
_ENTRY_SEPARATOR = re.compile(r"\s\*\s|[\n|]|(?:[,;]|\s|(?<=\d)|(?<=[\d\"'″′°][NSEW]))\s+(?=[^\W\d][^:\d,;]{0,29}:)")


class Caption(NamedTuple):
    """The lines that stand above a row of data, up to the data before it."""

    first_index: int  # of that row, among the block's rows
    lines: list[int]  # the numbers of the lines, from the top down


class _Entry(NamedTuple):
    """A "key: value" of a caption."""

    key: str
    match: Match
    value: Cell
    address: Address


def find_captions(sheet: Sheet, block: Block) -> list[Caption]:
    """The first caption is above the header, and may have no lines."""
    captions = [Caption(0, _lines_above(sheet, block))]
    header_cells = sheet.rows.get(block.first_row)
    for index, (number_above, number) in enumerate(pairwise(block.rows), start=1):
        between = range(max(number_above + 1, number - _MAX_LINES), number)
        if lines := [line for line in between if sheet.rows.get(line, header_cells) != header_cells]:
            captions.append(Caption(index, lines))
    return captions


def _lines_above(sheet: Sheet, block: Block) -> list[int]:
    lines = []
    for number in range(block.first_row - 1, max(0, block.first_row - 1 - _MAX_LINES), -1):
        if number in sheet.rows:
            if _is_data(sheet.rows[number]):
                break
            lines.append(number)
    return lines[::-1]


def _is_data(cells: list[Cell]) -> bool:
    """Whether a row belongs to another table, having more numbers than words."""
    texts = [cell_text(cell) for cell in cells if cell is not None]
    number_count = sum(not any(map(str.isalpha, text)) for text in texts)
    return number_count >= 2 and number_count > len(texts) - number_count


def take_caption_rows(sheet: Sheet, block: Block, vocabulary: Vocabulary) -> None:
    """Takes lines such as "Latitude: | 42.8" out of the block's rows, where their numbers made them pass for data."""

    def is_caption(number: int) -> bool:
        first = sheet.rows[number][0]
        if not isinstance(first, str) or ":" not in first:
            return False
        texts = [cell_text(cell) for cell in sheet.rows[number] if cell is not None]
        has_only_entries = all(":" in text or before.endswith(":") for before, text in pairwise(texts))
        return has_only_entries and any(_entries(sheet, [number], vocabulary))

    block.rows = [number for number in block.rows if not is_caption(number)] or block.rows


def add_caption_columns(columns: BlockColumns, depth_order: Callable[[], list[float | None]]) -> list[int]:
    """Adds the label, position, location and year that the captions give, if each stands above one profile.

    `depth_order` gives a number for each row that grows down a profile. Returns the added columns' positions.
    """
    label_column = columns.column_for("label")
    has_own_label = label_column is not None and columns.is_sure(label_column)
    if has_own_label and not _has_entries_above_header(columns):
        return []
    entries_by_start = _entries_by_start(columns)
    if not any(entries_by_start.values()):
        return []
    depths = depth_order()
    labels = columns.cells_by_column[label_column] if label_column is not None and has_own_label else []
    for start, end in pairwise([*entries_by_start, len(depths)]):
        if not _is_one_profile(depths[start:end]) or len(set(labels[start:end]) - {None}) > 1:
            return []

    known = {name for name in _SURE_ONLY_FIELDS if columns.column_for(name) is not None}
    if has_own_label:
        known |= {"label", "site"}
    if columns.column_for("x", "xy") is not None:
        known |= set(_POSITION_FIELDS)
    names = dict.fromkeys(name for entries in entries_by_start.values() for name in entries if name not in known)
    if not ("x" in names and "y" in names):
        names = {name: None for name in names if name not in ("x", "y")}
    if label_column is not None and ("label" in names or "site" in names):
        columns.remove_matches(label_column, "label")  # a doubtful header such as "Sample"
    return [_add_column(columns, name, entries_by_start) for name in names]


def _has_entries_above_header(columns: BlockColumns) -> bool:
    """A quick test, which spares ordinary tables the search between their rows."""
    return any(_entries(columns.sheet, _lines_above(columns.sheet, columns.block), columns.vocabulary))


def _entries_by_start(columns: BlockColumns) -> dict[int, dict[str, _Entry]]:
    """The entries of each caption by field, by the index of the row under it. A comment starts no profile."""
    entries_by_start = {}
    for caption in find_captions(columns.sheet, columns.block):
        entries: dict[str, _Entry] = {}
        for entry in _entries(columns.sheet, caption.lines, columns.vocabulary):
            earlier = entries.get(entry.match.field)
            if earlier is None or entry.match.rank < earlier.match.rank:
                entries[entry.match.field] = entry
        if caption.first_index == 0 or entries.keys() & {"label", "site", "x", "xy"}:
            entries_by_start[caption.first_index] = entries
    return entries_by_start


def _is_one_profile(depths: list[float | None]) -> bool:
    """Whether the depths never start again. Litter above the surface may be counted either way."""
    tops = [abs(depth) for depth in depths if depth is not None]
    mineral = tops[tops.index(0) :] if 0 in tops else tops
    return all(upper < lower for upper, lower in pairwise(mineral))


def _add_column(columns: BlockColumns, name: str, entries_by_start: dict[int, dict[str, _Entry]]) -> int:
    cells: list[Cell] = []
    addresses: list[Address | None] = []
    entry = None
    for index in range(len(columns.block.rows)):
        if index in entries_by_start:
            entry = entries_by_start[index].get(name)
        cells.append(entry.value if entry else None)
        addresses.append(entry.address if entry else None)
    first = next(entries[name] for entries in entries_by_start.values() if name in entries)
    return columns.add(first.match._replace(rank=Rank.SURE), first.key, cells, AddedColumn(addresses=addresses))


def _entries(sheet: Sheet, lines: list[int], vocabulary: Vocabulary) -> Iterator[_Entry]:
    for number in lines:
        for key, value, position in _keys_and_values(sheet.rows[number], vocabulary):
            if match := _match_entry(key, value, vocabulary):
                yield _Entry(key, match, value, Address(number, position))


def _keys_and_values(cells: list[Cell], vocabulary: Vocabulary) -> Iterator[tuple[str, Cell, int]]:
    """Reads "Profile: P1", "Profile: | P1", "Profile | P1" and "Profile P1". Each comes with its value's position."""
    pieces: list[tuple[Cell, int]] = []
    for position, cell in enumerate(cells):
        if isinstance(cell, str):
            pieces += [(piece.strip(), position) for piece in _ENTRY_SEPARATOR.split(cell) if piece.strip()]
        elif cell is not None:
            pieces.append((cell, position))

    for (piece, position), (following, following_position) in pairwise([*pieces, (None, 0)]):
        if not isinstance(piece, str):
            continue
        key, colon, value = (part.strip() for part in piece.partition(":"))
        following_text = cell_text(following)
        is_value_next = bool(following_text) and not following_text.endswith(":")
        if value:
            yield key, value, position
        elif is_value_next and (colon or len(pieces) == 2 or any(map(str.isdigit, following_text))):
            yield key, following, following_position
        title = None if colon else parse_profile_title(piece, matcher_of(vocabulary).match_text, vocabulary)
        if title and title.is_sure:
            yield title.key, title.label, position


def _match_entry(key: str, value: Cell, vocabulary: Vocabulary) -> Match | None:
    if not 0 < len(key) <= _MAX_KEY_CHARACTERS or len(cell_text(value)) > _MAX_NAME_CHARACTERS:
        return None
    for match in matcher_of(vocabulary).match(Heading((key,))):
        if match.field not in _CAPTION_FIELDS or match.rank > Rank.WEAK:
            continue
        if match.rank <= Rank.SURE:
            if match.field not in _POSITION_FIELDS or any(map(str.isdigit, cell_text(value))):
                return match
        elif match.field not in _SURE_ONLY_FIELDS and values_agree(match, [value], vocabulary):
            return match
    return None


def report_caption_columns(draft: TableDraft, positions: list[int]) -> None:
    """Adds a note for each column from `add_caption_columns`."""
    for name, column in draft.table.columns.items():
        if column.position in positions:
            message = say('"{header}" above the table is read as {name}.', header=column.header, name=name)
            first_row = next((row for row in draft.table.rows if name in row.cells), draft.table.rows[0])
            draft.findings.append(first_row.finding("caption_read", name, message))
