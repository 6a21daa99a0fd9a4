"""Finds the cells that the user's decisions are about, and reads their corrections in place of those cells.

Only the sheets in memory change. The file stays as it is.
"""

from soilbook.config.language import say
from soilbook.db.decisions import Anchor
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Table
from soilbook.ingest.formats.sheet import Sheet, cell_at, cell_text
from soilbook.ingest.tables.shapes.averages import AVERAGED

# A row that was edited is still recognised if this many of its other cells, and this share of them, are unchanged.
_MIN_UNCHANGED_CELLS = 2
_MIN_UNCHANGED_SHARE = 0.75


def locate_anchors(anchors: tuple[Anchor, ...], sheets: list[Sheet]) -> dict[Anchor, Place]:
    """Where each anchor is now. One whose row is gone, or whose cell has changed, is left out."""
    places = {}
    new_names = _new_sheet_names(anchors, sheets)
    for sheet in sheets:
        in_sheet = [
            anchor
            for anchor in anchors
            if new_names.get(anchor) == sheet.name or _is_in_sheet(anchor, sheet, is_only_sheet=len(sheets) == 1)
        ]
        if not in_sheet:
            continue
        row_texts = sheet.texts()
        for anchor in in_sheet:
            number = _find_row(anchor, row_texts) if anchor.row else anchor.place.sheet_row
            if number not in sheet.rows:
                continue
            text = cell_text(cell_at(sheet.rows[number], anchor.place.column))
            if anchor.typed in (None, text):
                places[anchor] = anchor.place._replace(sheet=sheet.name, sheet_row=number)
    return places


def _new_sheet_names(anchors: tuple[Anchor, ...], sheets: list[Sheet]) -> dict[Anchor, str]:
    """For each anchor whose sheet is gone, the only sheet that has its row.

    A document's sheets are named after their headers, which a new scan may give differently.
    """
    names = {sheet.name for sheet in sheets}
    orphans = [anchor for anchor in anchors if anchor.row and anchor.place.sheet not in names]
    if not orphans:
        return {}
    rows_by_name = {sheet.name: set(map(tuple, sheet.texts().values())) for sheet in sheets}
    new_names = {}
    for anchor in orphans:
        holders = [name for name, rows in rows_by_name.items() if anchor.row in rows]
        if len(holders) == 1:
            new_names[anchor] = holders[0]
    return new_names


def _is_in_sheet(anchor: Anchor, sheet: Sheet, *, is_only_sheet: bool) -> bool:
    """A file's only sheet needs no name, and may be renamed if the anchor has the row's content."""
    if anchor.place.sheet == sheet.name:
        return True
    return is_only_sheet and (not anchor.place.sheet or bool(anchor.row))


def _find_row(anchor: Anchor, row_texts: dict[int, list[str]]) -> int | None:
    """The number of the row that is as it was, or else of the only one that differs from it in a few other cells."""
    identical = [number for number, texts in row_texts.items() if tuple(texts) == anchor.row]
    if identical:
        return identical[anchor.copy - 1] if anchor.copy <= len(identical) else None
    other_cells = [
        (position, text) for position, text in enumerate(anchor.row) if text and position != anchor.place.column
    ]
    unchanged_counts = {
        number: sum(position < len(texts) and texts[position] == text for position, text in other_cells)
        for number, texts in row_texts.items()
    }
    most_unchanged = max(unchanged_counts.values(), default=0)
    best_rows = [number for number, count in unchanged_counts.items() if count == most_unchanged]
    is_close = most_unchanged >= max(_MIN_UNCHANGED_CELLS, _MIN_UNCHANGED_SHARE * len(other_cells))
    return best_rows[0] if is_close and len(best_rows) == 1 else None


def apply_corrections(sheet: Sheet, anchor_places: dict[Anchor, Place]) -> list[Finding]:
    """Puts each corrected value into its cell, with a note. Of two corrections for one cell, the later holds."""
    findings = {}
    for anchor, place in anchor_places.items():
        if anchor.value is None or place.sheet != sheet.name or not place.sheet_row or place.column is None:
            continue
        _remove_strike(sheet, place.sheet_row, place.column)
        cells = sheet.rows[place.sheet_row]
        cells += [None] * (place.column + 1 - len(cells))
        cells[place.column] = anchor.value.strip() or None
        message = say('"{typed}" is read as "{value}", by a decision.', typed=anchor.typed, value=anchor.value)
        findings[place] = Finding("decision_applied", place, message)
    # A correction may have emptied a row's last cell, and a sheet holds no empty rows.
    sheet.rows = {number: cells for number, cells in sheet.rows.items() if cells.count(None) < len(cells)}
    return list(findings.values())


def _remove_strike(sheet: Sheet, number: int, position: int) -> None:
    """A correction of a struck cell holds, unless the whole row is struck through."""
    struck_cells = sheet.struck.get(number, {})
    if position in struck_cells and not sheet.is_struck_out(number):
        del struck_cells[position]
        if not struck_cells:
            del sheet.struck[number]


def restore_typed_text(tables: list[Table], anchor_places: dict[Anchor, Place]) -> None:
    """Gives each corrected cell the file's text as its raw text again, so that provenance shows what the file holds."""
    typed_texts = {
        (place.sheet, place.sheet_row, place.column): anchor.typed or ""
        for anchor, place in anchor_places.items()
        if anchor.value is not None
    }
    if not typed_texts:
        return
    for table in tables:
        for row in table.rows:
            for name in table.columns.keys() & row.cells.keys():
                place = row.place(name)
                typed = typed_texts.get((place.sheet, place.sheet_row, place.column))
                if typed is not None and row.cells[name].repair != AVERAGED:  # a mean's text is that of all its cells
                    row.cells[name] = row.cells[name]._replace(raw=typed, repair="decision")
