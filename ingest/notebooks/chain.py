"""Joins a notebook's pages across its files, and notices pages that are missing or typed twice."""

from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import groupby

from soilbook.config.language import say
from soilbook.db.findings import Finding
from soilbook.db.records import Row
from soilbook.ingest.notebooks.fill_down import FillState, fill_row


@dataclass
class _FirstTyping:
    """A page as it was first typed."""

    state_at_top: FillState
    rows: list[Row] = field(default_factory=list)


class PageChain:
    """Fills down the rows of one notebook in place, page after page, and collects the findings."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self._first_typings: dict[int, _FirstTyping] = {}  # by page
        self._furthest_state = FillState()  # after the furthest row so far
        self._furthest_row: Row | None = None  # among the first typings

    def add_file(self, rows: list[Row], *, trailing_section: str | None) -> None:
        """Takes the rows of the next file, in page order. `trailing_section` is a section marker below the last row."""
        state = None  # until the file's first page shows where in the notebook the file starts
        for page, group in groupby(rows, key=lambda row: row.page):
            page_rows = list(group)
            first_typing = None if page is None else self._first_typings.get(page)
            if first_typing and _link_copies(first_typing.rows, page_rows):
                state = self._add_second_typing(page_rows, first_typing, state)
            else:
                state = self._add_first_typing(page_rows, state)
        if trailing_section and state:
            state.section = trailing_section
            state.square = None

    def _add_first_typing(self, rows: list[Row], state: FillState | None) -> FillState:
        """Adds a new page, or more rows of one that is there already. Returns the state after it."""
        if state is None:
            state = replace(self._furthest_state)
        self._check_for_missing_pages(rows[0], state)
        page = rows[0].page
        if page is not None:
            first_typing = self._first_typings.setdefault(page, _FirstTyping(state_at_top=replace(state)))
            first_typing.rows += rows
        self._fill(rows, state)
        self._furthest_state = state
        self._furthest_row = rows[-1]
        return state

    def _add_second_typing(self, rows: list[Row], first_typing: _FirstTyping, state: FillState | None) -> FillState:
        """Adds a page that another file has too. Returns the state after it."""
        self.findings.append(_typed_twice_finding(rows[0], original=first_typing.rows[0]))
        original = rows[0].copy_of
        if original and original is not first_typing.rows[0]:  # the second typing starts part of the way down
            row_above = first_typing.rows[first_typing.rows.index(original) - 1]
            state = FillState(row_above, section=row_above.section, square=row_above.square)
        elif state is None:
            state = replace(first_typing.state_at_top)
        self._fill(rows, state)
        if rows[-1].copy_of is None:  # the second typing goes further than the first
            self._furthest_state = state
        return state

    def _fill(self, rows: list[Row], state: FillState) -> None:
        for row in rows:
            self.findings += fill_row(row, state)

    def _check_for_missing_pages(self, row: Row, state: FillState) -> None:
        """Reports a gap before this row's page. Where rows seem to be lost in it, nothing is filled down across it."""
        if row.boxes is not None:  # a printed report has pages of prose between its tables
            return
        last_row = self._furthest_row
        if last_row is None or last_row.page is None or row.page is None or row.page <= last_row.page + 1:
            return
        first_missing = last_row.page + 1
        last_missing = row.page - 1
        if first_missing == last_missing:
            problem = say("Page {page} is in no file.", page=first_missing)
        else:
            problem = say("Pages {first} to {last} are in no file.", first=first_missing, last=last_missing)

        number_before = last_row.text("lab_number") or ""
        number_after = row.text("lab_number") or ""
        if number_before.isdecimal() and number_after.isdecimal() and int(number_after) == int(number_before) + 1:
            remedy = say("The lab numbers run on, so perhaps only a page marker is missing.")
        elif row.table.file == last_row.table.file and not (number_before and number_after):
            remedy = say("Add them, or correct the page marker.")
        else:
            remedy = say(
                "The section and profile before them are not carried on. Add the pages, or a section marker here."
            )
            state.clear()
        self.findings.append(Finding("page_missing", row.place(), f"{problem} {remedy}"))


def _typed_twice_finding(copy: Row, *, original: Row) -> Finding:
    message = say(
        "Page {page} is also typed in {place}. The two become one.",
        page=copy.page,
        place=original.place()._replace(sheet=None, sheet_row=None, page=None),
    )
    return Finding("page_typed_twice", copy.place(), message, related=(original.place(),))


def _link_copies(earlier: list[Row], later: list[Row]) -> bool:
    """Sets `copy_of` on the later rows of a page, if they are a second typing of the earlier ones.

    Returns False if they are rather the rest of the page: they are in the same file, or fewer than half match.
    """
    if earlier[0].table.file == later[0].table.file:
        return False
    key = _lab_number if _has_lab_numbers(earlier) and _has_lab_numbers(later) else _depth_and_first_values
    matcher = SequenceMatcher(None, list(map(key, earlier)), list(map(key, later)), autojunk=False)
    matching_rows = sum(block.size for block in matcher.get_matching_blocks())
    if matching_rows < min(len(earlier), len(later)) / 2:
        return False
    # Runs of equal length are paired even if they differ, since a typing error may be in the key itself.
    for _, earlier_start, earlier_end, later_start, later_end in matcher.get_opcodes():
        originals = earlier[earlier_start:earlier_end]
        copies = later[later_start:later_end]
        if len(originals) == len(copies):
            for original, copy in zip(originals, copies):
                copy.copy_of = original
    return True


def _has_lab_numbers(rows: list[Row]) -> bool:
    return any("lab_number" in row.cells for row in rows)


def _lab_number(row: Row) -> object:
    return row.value("lab_number")


def _depth_and_first_values(row: Row) -> object:
    return row.interval, *(row.value(name) for name in sorted(row.table.measured)[:2])
