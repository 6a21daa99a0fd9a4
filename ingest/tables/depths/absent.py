"""Reports, once for a table, that most of its rows lack a depth, or that its surface samples look like layers."""

from itertools import pairwise

from soilbook.config.language import say
from soilbook.db.records import DEPTHS, Reading, Row
from soilbook.ingest.tables.depths.columns import find_rising_column, mentions_depth
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.keys.block_columns import BlockColumns

_MIN_ROWS_FOR_ONE_FINDING = 5
_MAX_LAYER_NAMES = 12  # a column with more distinct values does not name standard layers


def report_absent_depths(draft: TableDraft) -> None:
    """Gives one finding in place of many. The rows are marked, so that the checks do not report each again."""
    table = draft.table
    without_top = [row for row in table.rows if _lacks_top(row)]
    if _are_most(without_top, draft):
        message = say(
            '{count:,} of {total:,} rows, starting here, have no readable depth in "{header}", and are left out of '
            "profiles. Type the depths, or name the right column with `columns`. For surface samples, name this one "
            '"ignore".',
            count=len(without_top),
            total=len(table.rows),
            header=draft.header("top_cm"),
        )
        _report_once(draft, without_top, message)
        return
    without_bottom = [row for row in table.rows if "bottom_cm" not in row.cells and "top_cm" in row.cells]
    if _are_most(without_bottom, draft):
        for row in without_bottom:
            row.cells["bottom_cm"] = Reading("", qualifier="missing")
        message = say(
            '{count:,} of {total:,} rows, starting here, have no bottom in "{header}". Type the bottoms, or name the '
            "right column with `columns`.",
            count=len(without_bottom),
            total=len(table.rows),
            header=draft.header("bottom_cm"),
        )
        draft.findings.append(without_bottom[0].finding("depth_missing", "bottom_cm", message))
    elif len(without_bottom) >= _MIN_ROWS_FOR_ONE_FINDING:
        _leave_deepest_open(draft, set(without_bottom))


def _leave_deepest_open(draft: TableDraft, without_bottom: set[Row]) -> None:
    """Where most profiles end without a bottom, that is how the table shows an open end."""
    rows = [row for row in draft.table.rows if row.interval]
    deepest = [row for row, below in pairwise([*rows, None]) if row and not _lies_above(row, below)]
    open_ended = [row for row in deepest if row in without_bottom]
    if len(open_ended) < _MIN_ROWS_FOR_ONE_FINDING or len(open_ended) <= len(deepest) / 2:
        return
    for row in open_ended:
        row.cells["bottom_cm"] = Reading("", qualifier=">")
    message = say(
        "The deepest horizon has no bottom in {count:,} of {total:,} profiles, and is read as open-ended.",
        count=len(open_ended),
        total=len(deepest),
    )
    draft.report_column("depth_inferred", "bottom_cm", message)


def _lies_above(row: Row, other: Row | None) -> bool:
    return other is not None and (row.number("top_cm") or 0) < (other.number("top_cm") or 0)


def _lacks_top(row: Row) -> bool:
    cell = row.cells.get("top_cm")
    return cell is None or (cell.value is None and cell.qualifier != "ditto")


def _are_most(rows: list[Row], draft: TableDraft) -> bool:
    return len(rows) >= _MIN_ROWS_FOR_ONE_FINDING and len(rows) > len(draft.table.rows) / 2


def report_names_among_ranges(draft: TableDraft) -> None:
    """In a column that was not headed as depths, a word such as "Litter" is no typing error, and is reported once."""
    rows_by_word: dict[str, list[Row]] = {}
    for row in draft.table.rows:
        cell = row.cells.get("top_cm")
        if cell and cell.qualifier == "unreadable" and any(map(str.isalpha, cell.raw)):
            rows_by_word.setdefault(cell.raw, []).append(row)
    for word, rows in rows_by_word.items():
        if len(rows) > 1:
            message = say(
                '{count:,} rows, starting here, have "{typed}" for a depth, and are left out of profiles. '
                "Type a range, such as +3-0 for litter.",
                count=len(rows),
                typed=word,
            )
            _report_once(draft, rows, message)


def _report_once(draft: TableDraft, rows: list[Row], message: str) -> None:
    numbers = {row.sheet_row for row in rows}
    draft.findings = [
        finding
        for finding in draft.findings
        if not (finding.place.sheet_row in numbers and finding.fields[:1] in (("top_cm",), ("bottom_cm",)))
    ]
    for row in rows:
        typed = row.cells.get("top_cm", Reading(""))
        row.cells["top_cm"] = Reading(typed.raw, qualifier="unreadable")
    draft.findings.append(rows[0].finding("depth_missing", DEPTHS, message))


def warn_if_samples_look_like_layers(draft: TableDraft, columns: BlockColumns) -> None:
    """For a table in which no depth was found."""
    name = _column_of_layers(draft, columns)
    if name:
        message = say(
            'The rows are read as surface samples, but "{header}" suggests that they are layers. Add their depths, or '
            "name the column that holds them with `columns`.",
            header=draft.header(name),
        )
        draft.report_column("layers_without_depth", name, message)


def _column_of_layers(draft: TableDraft, columns: BlockColumns) -> str | None:
    """A column of horizons or of depths in words, or one of numbers that rise under each label."""
    table = draft.table
    unknown = [name for name in table.measured if name not in draft.assignment.matches]
    suspects = [name for name in unknown if mentions_depth(draft.header(name), columns)]
    if "horizon" in table.columns:
        suspects.insert(0, "horizon")
    for name in suspects:
        value_count = len({row.value(name) for row in table.rows} - {None})
        if value_count > 1 and (name == "horizon" or value_count <= min(_MAX_LAYER_NAMES, len(table.rows) / 2)):
            return name
    position = find_rising_column(columns)
    return next((name for name in unknown if table.columns[name].position == position), None)
