"""Finds the rows that decisions are about, and reads corrections in place of cells. The file stays as it is."""

from soilbook.config.language import say
from soilbook.db.decisions import Anchor
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Table
from soilbook.ingest.formats.sheet import Sheet, shown
from soilbook.ingest.tables.layout import at


def locate(anchors: tuple[Anchor, ...], sheets: list[Sheet]) -> dict[Anchor, Place]:
    """Where each anchor is now. One whose row is gone, or whose cell has changed, is left out."""
    found = {}
    for sheet in sheets:
        own = [
            anchor for anchor in anchors if anchor.place.sheet == sheet.name or (len(sheets) == 1 and _loose(anchor))
        ]
        texts = sheet.texts() if own else {}
        for anchor in own:
            number = _row_of(anchor, texts) if anchor.row else anchor.place.sheet_row
            if number in sheet.rows and anchor.typed in (None, shown(at(sheet.rows[number], anchor.place.column))):
                found[anchor] = anchor.place._replace(sheet=sheet.name, sheet_row=number)
    return found


def _loose(anchor: Anchor) -> bool:
    """A file's only sheet needs no name, and may be renamed if the row itself is known."""
    return not anchor.place.sheet or bool(anchor.row)


def _row_of(anchor: Anchor, texts: dict[int, list[str]]) -> int | None:
    """The row as it was, or else the only one that differs from it in a few other cells."""
    if same := [number for number, cells in texts.items() if tuple(cells) == anchor.row]:
        return same[anchor.copy - 1] if anchor.copy <= len(same) else None
    others = [(column, text) for column, text in enumerate(anchor.row) if text and column != anchor.place.column]
    agreeing = {
        number: sum(column < len(cells) and cells[column] == text for column, text in others)
        for number, cells in texts.items()
    }
    most = max(agreeing.values(), default=0)
    best = [number for number, count in agreeing.items() if count == most]
    return best[0] if len(best) == 1 and most >= max(2, 0.75 * len(others)) else None


def correct(sheet: Sheet, located: dict[Anchor, Place]) -> list[Finding]:
    findings = {}
    for anchor, place in located.items():
        if anchor.value is not None and place.sheet == sheet.name and place.sheet_row and place.column is not None:
            cells = sheet.rows[place.sheet_row]
            struck = sheet.struck.get(place.sheet_row, {})
            if place.column in struck and not sheet.is_struck_out(place.sheet_row):
                del struck[place.column]  # the value that is typed in its place holds
                if not struck:
                    del sheet.struck[place.sheet_row]
            cells += [None] * (place.column + 1 - len(cells))
            cells[place.column] = anchor.value.strip() or None
            message = say('"{typed}" is read as "{value}", by a decision.', typed=anchor.typed, value=anchor.value)
            findings[place] = Finding("decision_applied", place, message)
    sheet.rows = {number: cells for number, cells in sheet.rows.items() if cells.count(None) < len(cells)}
    return list(findings.values())


def keep_typed_text(tables: list[Table], located: dict[Anchor, Place]) -> None:
    """Provenance gives what the workbook holds, also where a correction is read."""
    typed = {place[1:4]: anchor.typed or "" for anchor, place in located.items() if anchor.value is not None}
    for row in (row for table in tables for row in table.rows) if typed else ():
        for name, column in row.table.columns.items():
            if name in row.cells and (raw := typed.get((row.table.sheet, row.sheet_row, column.position))) is not None:
                row.cells[name] = row.cells[name]._replace(raw=raw, repair="decision")
