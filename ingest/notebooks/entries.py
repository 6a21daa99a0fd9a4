"""Groups a notebook's or a sheet's rows into profiles, as that one place has them."""

from soilbook.config.language import say
from soilbook.config.spelling import label_key, place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Entry, Row


def group_rows(rows: list[Row], sequence: str) -> tuple[list[Entry], list[Finding]]:
    """Rows must be filled down already. Where a profile starts without a label, the filled one is taken back."""
    originals = [row for row in rows if row.copy_of is None]
    # A database export names the profile on every row, in any order. A notebook names it once, and reuses labels.
    is_export = all(row.page is None for row in originals) and sum(
        "label" in row.cells for row in originals
    ) >= 0.9 * len(originals)
    entries: list[Entry] = []
    findings = []
    by_name: dict[object, list[Entry]] = {}
    entry_of: dict[Row, Entry] = {}
    above: Row | None = None
    for row in rows:
        if row.copy_of is not None:
            entry_of[row], above = entry_of[row.copy_of], row
            continue
        entry = entry_of[above] if above else None
        if entry is None or _starts_profile(row, entry, is_export):
            name = (place_key(row.section or ""), label_key(row.label or ""))
            if row.text("label") is None:
                if "label" in row.table.columns:
                    findings.append(
                        row.finding(
                            "label_missing",
                            "label",
                            say("A profile starts here, but has no label. Type it from the page."),
                        )
                    )
                row.label, name = None, ("", _point(row))  # type: ignore[assignment]
            earlier = by_name.setdefault(name, []) if name[1] and (is_export or row.label is None) else []
            entry = next((entry for entry in earlier if _fits(row, entry)), None)
            if entry is None:
                entry = Entry([], sequence)
                entries.append(entry)
                earlier.append(entry)
        elif row.text("label") is None or row.cells["label"].repair == "ditto":
            row.label = entry.first.label
        entry.rows.append(row)
        entry_of[row], above = entry, row
    for row in rows:
        if row.copy_of is not None:
            entry_of[row].rows.append(row)
    return entries, findings


def _point(row: Row) -> tuple[float, float] | None:
    x, y = row.number("x"), row.number("y")
    return None if x is None or y is None else (x, y)


def _elsewhere(row: Row, entry: Entry) -> bool:
    first = next((other for other in entry.rows if not other.is_struck_out), row)
    here, there = _point(row), _point(first)
    return here is not None and there is not None and here != there


def _starts_profile(row: Row, entry: Entry, is_export: bool) -> bool:
    last, typed = entry.rows[-1], row.text("label")
    if typed is not None and (label_key(typed) != label_key(last.label or "") or row.section != last.section):
        return True
    if row.label is None and last.label is not None:  # pages are missing between the two
        return True
    if "top_cm" not in row.table.columns:  # surface samples
        return typed is None or _elsewhere(row, entry)
    standing = next((other for other in reversed(entry.rows) if not other.is_struck_out), None)
    if row.is_struck_out or standing is None:  # struck depths say nothing about where a profile starts
        return False
    here, before = row.interval, standing.interval
    if here is None or before is None:
        return False
    back_at_surface = here[0] <= 0 and here[0] < (before[1] if before[1] is not None else before[0])
    if typed is None:
        no_labels = "label" not in row.table.columns
        return (
            _elsewhere(row, entry)
            or (back_at_surface and (here != before or no_labels))
            or (no_labels and here[0] < before[0])
        )
    moved = _elsewhere(row, entry) or place_key(row.location or "") != place_key(last.location or "")
    return here[0] <= before[0] and (moved or not is_export) and (back_at_surface or moved)


def _fits(row: Row, entry: Entry) -> bool:
    """Whether a row belongs to a profile of the same name further up the table."""
    if _elsewhere(row, entry) or place_key(row.location or "") != place_key(entry.first.location or ""):
        return False
    here = row.interval
    if here is None or _point(row) is not None:
        return True
    for other in entry.rows:
        there = other.interval
        if there and there != here and here[0] < (there[1] or there[0]) and there[0] < (here[1] or here[0]):
            return False
    return True
