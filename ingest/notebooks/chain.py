"""What runs on from row to row and from file to file: sections, labels, locations and ditto marks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import groupby

from soilbook.config.language import say
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Reading, Row
from soilbook.ingest.cells.ditto import expand
from soilbook.ingest.tables.struck import fields_resting_on
from soilbook.ingest.workbook import Workbook

FILLED_DOWN = ("label", "location", "section", "square")


@dataclass
class State:
    above: Row | None = None
    section: str | None = None
    square: str | None = None


class Chain:
    """One notebook, or one sheet that belongs to none. Fills its rows in place."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self._pages: dict[int, tuple[State, list[Row]]] = {}  # the state at the top of each page, and its first typing
        self._state = State()  # after the furthest row so far
        self._furthest: Row | None = None

    def add(self, book: Workbook, rows: list[Row]) -> None:
        """Files come in page order."""
        state: State | None = None
        for page, group in groupby(rows, key=lambda row: row.page):
            typed = list(group)
            top, first_typing = self._pages.get(page, (None, [])) if page is not None else (None, [])
            is_copy = top is not None and first_typing[0].table.file != book.file and _align(first_typing, typed)
            if is_copy:
                message = say(
                    "Page {page} is also typed in {place}. The two become one.",
                    page=page,
                    place=first_typing[0].place()._replace(sheet=None, sheet_row=None, page=None),
                )
                self.findings.append(
                    Finding("page_typed_twice", typed[0].place(), message, related=(first_typing[0].place(),))
                )
            if state is None:
                state = replace(top if is_copy and top else self._state)
            if is_copy and typed[0].copy_of and typed[0].copy_of is not first_typing[0]:
                before = first_typing[first_typing.index(typed[0].copy_of) - 1]
                state = State(before, before.section, before.square)
            if not is_copy:
                self._check_gap(state, typed[0])
                if page is not None:
                    self._pages.setdefault(page, (replace(state), []))[1].extend(typed)
            for row in typed:
                self.findings += _fill(row, state)
            if not is_copy:
                self._state, self._furthest = state, typed[-1]
            elif typed[-1].copy_of is None:  # the second typing goes further than the first
                self._state = state
        if book.last_section and state:
            state.section, state.square = book.last_section, None

    def _check_gap(self, state: State, row: Row) -> None:
        last = self._furthest
        if last is None or last.page is None or row.page is None or row.page <= last.page + 1:
            return
        pages = say("Pages {first} to {last} are in no file.", first=last.page + 1, last=row.page - 1)
        pages = say("Page {page} is in no file.", page=last.page + 1) if row.page == last.page + 2 else pages
        before, after = last.text("lab_number") or "", row.text("lab_number") or ""
        if before.isdecimal() and after.isdecimal() and int(after) == int(before) + 1:
            remedy = say("The lab numbers run on, so perhaps only a page marker is missing.")
        elif row.table.file == last.table.file and not (before and after):
            remedy = say("Add them, or correct the page marker.")
        else:
            remedy = say(
                "The section and profile before them are not carried on. Add the pages, or a section marker here."
            )
            state.above = state.section = state.square = None
        self.findings.append(Finding("page_missing", row.place(), f"{pages} {remedy}"))


def _align(first: list[Row], second: list[Row]) -> bool:
    """Pairs the rows of two typings. False if the second is rather the rest of the page."""
    by_lab_number = all(any("lab_number" in row.cells for row in rows) for rows in (first, second))

    def key(row: Row) -> object:
        return (
            row.value("lab_number")
            if by_lab_number
            else (row.interval, *(row.value(name) for name in sorted(row.table.measured)[:2]))
        )

    matcher = SequenceMatcher(None, list(map(key, first)), list(map(key, second)), autojunk=False)
    if sum(block.size for block in matcher.get_matching_blocks()) * 2 < min(len(first), len(second)):
        return False
    for _, start, end, other_start, other_end in matcher.get_opcodes():
        if end - start == other_end - other_start:
            for original, copy in zip(first[start:end], second[other_start:other_end]):
                copy.copy_of = original
    return True


def _fill(row: Row, state: State) -> Iterator[Finding]:
    above = state.above
    for name, cell in row.cells.items():
        if cell.qualifier == "ditto" and (finding := _resolve(row, name, cell, above)):
            yield finding
        if cell.qualifier == "ditto" and above and name in above.struck and name not in (*row.struck, *FILLED_DOWN):
            yield from _repeats_struck(row, name)
    if above and above.struck and (finding := _filled_from_struck(row, above)):
        yield finding
    if section := row.text("section") or row.section:
        state.section, state.square = section, state.square if section == state.section else None
    typed_label = row.text("label")
    goes_on = above is not None and typed_label in (None, above.label)
    if not goes_on and "section" in row.table.columns and not section and row.table.role == "sites":
        state.section = None
    if "square" in row.table.columns and not goes_on:
        state.square = None
    state.square = row.text("square") or row.square or state.square
    row.section, row.square = state.section, state.square
    row.label = typed_label or (
        above.label if above and row.table.role == "horizons" and "top_cm" in row.table.columns else None
    )
    row.location = row.text("location") or (above.location if above else None)
    state.above = row


def _repeats_struck(row: Row, name: str) -> Iterator[Finding]:
    """The ditto mark keeps the struck value, so that the user can mark it as right."""
    row.struck[name] = ""
    if name != "bottom_cm" or row.table.columns[name] != row.table.columns.get("top_cm"):
        message = say(
            '"{typed}" repeats a cell that is struck through. Type the value in full.', typed=row.cells[name].raw
        )
        yield row.finding("struck_through", fields_resting_on(row, name), message)


def _filled_from_struck(row: Row, above: Row) -> Finding | None:
    """Names run on from a struck row, since its profile may well go on below it."""
    if row.is_struck_out:
        for name in FILLED_DOWN:  # it passes them on
            if name in above.struck and name not in row.cells:
                row.struck[name] = ""
        return None
    for name in FILLED_DOWN:
        cell = row.cells.get(name)
        is_filled = cell.repair == "ditto" if cell else name != "label" or "top_cm" in row.table.columns
        if name in above.struck and is_filled and getattr(above, name):
            message = say(
                '"{value}" is taken from row {row}, where it is struck through. Type it here if it holds, with any '
                "coordinates.",
                value=getattr(above, name),
                row=above.sheet_row,
            )
            return row.finding("filled_from_struck_row", name, message, related=(above.place(name),))
    return None


def _resolve(row: Row, name: str, cell: Reading, above: Row | None) -> Finding | None:
    source = above.cells.get(name) if above else None
    if above and name in ("label", "location", "section"):
        source = Reading("", getattr(above, name)) if getattr(above, name) else None
    if (
        above is None
        or (source is None and name in ("label", "location"))
        or (source and source.qualifier == "unreadable")
    ):
        row.cells[name] = Reading(cell.raw, None, "unreadable")
        if name == "bottom_cm" and row.table.columns[name] == row.table.columns.get("top_cm"):
            return None
        return row.finding(
            "ditto_without_source",
            DEPTHS if name == "top_cm" else name,
            say('"{typed}" has nothing readable above it. Type the value in full.', typed=cell.raw),
        )
    if source is None:
        row.cells[name] = Reading(cell.raw, None, "missing", "ditto")
    elif isinstance(cell.value, str):
        text, sure = expand(cell.value, str(source.value))
        row.cells[name] = Reading(cell.raw, text, None, "ditto")
        return row.finding(
            "partial_ditto" if sure else "doubtful_repair",
            name,
            say(
                '"{typed}" under "{value}" is read as "{other_typed}".',
                typed=cell.raw,
                value=source.value,
                other_typed=text,
            ),
        )
    else:
        row.cells[name] = Reading(cell.raw, source.value, source.qualifier, "ditto")
    return None
