"""Groups a notebook's or a sheet's rows into entries: the profiles as that one source has them."""

from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import label_key, place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Entry, Interval, Row

_MIN_LABELLED_SHARE_OF_EXPORT = 0.9
_MIN_PROFILES_FOR_ONE_FINDING = 5


class Grouping(NamedTuple):
    """The entries of one notebook or sheet, and the findings about profiles that have no label."""

    entries: list[Entry]
    findings: list[Finding]


def group_into_entries(rows: list[Row], sequence: str) -> Grouping:
    """The rows must be filled down already. `sequence` names the notebook or sheet.

    Where a profile starts without a label, the label that was filled down is taken away again.
    """
    grouper = _Grouper(sequence, is_export=_is_database_export(rows))
    entry_of_row: dict[Row, Entry] = {}
    entry = None
    for row in rows:
        entry = entry_of_row[row.copy_of] if row.copy_of else grouper.add_row(row, entry_above=entry)
        entry_of_row[row] = entry
    for row in rows:  # a page's second typing comes last in each entry
        if row.copy_of is not None:
            entry_of_row[row].rows.append(row)
    return Grouping(grouper.entries, _report_missing_labels(grouper.unlabelled_rows, len(grouper.entries)))


def _report_missing_labels(rows: list[Row], entry_count: int) -> list[Finding]:
    """Where most profiles have no label, the cause is the column and not its cells, and is reported once."""
    if len(rows) < _MIN_PROFILES_FOR_ONE_FINDING or len(rows) <= entry_count / 2:
        message = say("A profile starts here, but has no label. Type it from the page.")
        return [row.finding("label_missing", "label", message) for row in rows]
    message = say(
        '{count:,} of {total:,} profiles, starting here, have no label in "{header}". Type the labels, or name the '
        "right column as label with `columns`.",
        count=len(rows),
        total=entry_count,
        header=rows[0].table.columns["label"].header,
    )
    return [rows[0].finding("label_missing", "label", message)]


def _is_database_export(rows: list[Row]) -> bool:
    """An export names the profile on every row, in any order. A notebook names it once, and reuses labels."""
    originals = [row for row in rows if row.copy_of is None]
    if any(row.page is not None for row in originals):
        return False
    return sum("label" in row.cells for row in originals) >= _MIN_LABELLED_SHARE_OF_EXPORT * len(originals)


class _Grouper:
    """Collects the entries of one notebook or sheet, row by row."""

    def __init__(self, sequence: str, *, is_export: bool) -> None:
        self.sequence = sequence
        self.is_export = is_export
        self.entries: list[Entry] = []
        self.unlabelled_rows: list[Row] = []  # they start a profile, and their cell for the label is empty
        self._entries_by_key: dict[object, list[Entry]] = {}  # those that a later row may return to

    def add_row(self, row: Row, *, entry_above: Entry | None) -> Entry:
        """Adds the row to the entry above it, to an earlier one or to a new one, and returns that entry."""
        has_typed_label = row.text("label") is not None
        if entry_above is None or _starts_profile(row, entry_above, is_export=self.is_export):
            if not has_typed_label:
                self._remove_filled_label(row)
            entry = self._earlier_or_new_entry(row)
        else:
            entry = entry_above
            if not has_typed_label or row.cells["label"].repair == "ditto":
                row.label = entry.first.label
        entry.rows.append(row)
        return entry

    def _remove_filled_label(self, row: Row) -> None:
        row.label = None
        if "label" in row.table.columns:
            self.unlabelled_rows.append(row)

    def _earlier_or_new_entry(self, row: Row) -> Entry:
        key = self._profile_key(row)
        candidates = self._entries_by_key.setdefault(key, []) if key else []
        for candidate in candidates:
            if _fits_earlier_entry(row, candidate):
                return candidate
        entry = Entry([], self.sequence)
        self.entries.append(entry)
        candidates.append(entry)
        return entry

    def _profile_key(self, row: Row) -> object:
        """What rows of one profile share even if they are not adjacent. None if only adjacent rows belong together."""
        if row.text("label") is None:
            return _point(row)
        label = label_key(row.label or "")
        return (place_key(row.section or ""), label) if label and self.is_export else None


def _starts_profile(row: Row, entry_above: Entry, *, is_export: bool) -> bool:
    """Whether the row belongs to another profile than the row above it."""
    last_row = entry_above.rows[-1]
    typed_label = row.text("label")
    if typed_label is not None:
        has_other_label = label_key(typed_label) != label_key(last_row.label or "")
        if has_other_label or row.section != last_row.section:
            return True
    if row.label is None and last_row.label is not None:  # pages are missing between the two
        return True
    if "top_cm" not in row.table.columns:  # surface samples
        return typed_label is None or _is_at_other_point(row, entry_above)

    last_unstruck = next((other for other in reversed(entry_above.rows) if not other.is_struck_out), None)
    if row.is_struck_out or last_unstruck is None:  # struck depths say nothing about where a profile starts
        return False
    interval = row.interval
    interval_above = last_unstruck.interval
    if interval is None or interval_above is None:
        return False
    if typed_label is None:
        return _is_at_other_point(row, entry_above) or _depths_start_again(row, interval, interval_above)

    # The same label is typed again. It may be a second pit of that name.
    if interval[0] > interval_above[0]:
        return False
    if _is_at_other_point(row, entry_above) or _has_other_location(row, last_row):
        return True
    return not is_export and _is_back_at_surface(interval, interval_above)


def _depths_start_again(row: Row, interval: Interval, interval_above: Interval) -> bool:
    """Judges a row with no typed label. Where the table has labels, the same depths once more are a replicate."""
    if "label" in row.table.columns:
        return _is_back_at_surface(interval, interval_above) and interval != interval_above
    return _is_back_at_surface(interval, interval_above) or interval[0] < interval_above[0]


def _is_back_at_surface(interval: Interval, interval_above: Interval) -> bool:
    top, _ = interval
    top_above, bottom_above = interval_above
    return top <= 0 and top < (top_above if bottom_above is None else bottom_above)


def _fits_earlier_entry(row: Row, entry: Entry) -> bool:
    """Whether a row belongs to a profile of the same name further up the table."""
    if _is_at_other_point(row, entry) or _has_other_location(row, entry.first):
        return False
    interval = row.interval
    if interval is None or _point(row) is not None:
        return True
    other_intervals = (other.interval for other in entry.rows)
    return not any(other and other != interval and _overlap(interval, other) for other in other_intervals)


def _overlap(one: Interval, other: Interval) -> bool:
    """An open-ended interval counts as having no thickness."""
    top, bottom = one
    other_top, other_bottom = other
    return top < (other_bottom or other_top) and other_top < (bottom or top)


def _point(row: Row) -> tuple[float, float] | None:
    x = row.number("x")
    y = row.number("y")
    return None if x is None or y is None else (x, y)


def _is_at_other_point(row: Row, entry: Entry) -> bool:
    first_unstruck = next((other for other in entry.rows if not other.is_struck_out), row)
    point = _point(row)
    entry_point = _point(first_unstruck)
    return point is not None and entry_point is not None and point != entry_point


def _has_other_location(row: Row, other: Row) -> bool:
    return place_key(row.location or "") != place_key(other.location or "")
