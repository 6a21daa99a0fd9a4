"""Finds profile labels that are not simply in the label column: on a row of their own, or in a column of sites."""

from itertools import pairwise

from soilbook.config.language import say
from soilbook.db.records import FROM_ABOVE, Reading, Table
from soilbook.ingest.formats.sheet import Sheet, cell_at, cell_text
from soilbook.ingest.tables.draft import TableDraft, rename_column
from soilbook.ingest.tables.headers.heading import Rank
from soilbook.ingest.tables.headers.matcher import matcher_of
from soilbook.ingest.tables.keys.key_columns import WITH_SITE
from soilbook.ingest.tables.layout.block import Block


def take_label_rows(sheet: Sheet, block: Block) -> dict[int, str]:
    """Takes out of the block the rows that only name the profile below them.

    Returns each label by the number of the row of its first horizon.
    """
    label_column = block.likeliest_column("label", "site")
    depth_column = block.likeliest_column("depth", "top_cm")
    if label_column is None or depth_column is None:
        return {}
    labels_by_row = {}
    label_rows = set()
    for number, number_below in pairwise(block.rows):
        cells = sheet.rows[number]
        label = cell_at(cells, label_column)
        if label is None or len(cells) - cells.count(None) > 1:
            continue
        cells_below = sheet.rows[number_below]
        if cell_at(cells_below, label_column) is None and cell_at(cells_below, depth_column) is not None:
            labels_by_row[number_below] = cell_text(label)
            label_rows.add(number)
    block.rows = [number for number in block.rows if number not in label_rows]
    return labels_by_row


def apply_label_rows(draft: TableDraft, labels_by_row: dict[int, str]) -> None:
    """Gives each label from `take_label_rows` to its first horizon. "Profile 12" becomes "12"."""
    name = "label" if "label" in draft.table.columns else "site"
    matcher = matcher_of(draft.vocabulary)
    for row in draft.table.rows:
        if raw := labels_by_row.get(row.sheet_row):
            first_word, _, rest = raw.partition(" ")
            starts_with_title = rest and any(match.field == name for match in matcher.match_text(first_word))
            row.cells[name] = Reading(raw, rest.strip() if starts_with_title else raw, repair=FROM_ABOVE)


def resolve_site_column(draft: TableDraft) -> None:
    """Makes a column of sites the label if there is no other, and otherwise the location or the square.

    Where labels repeat from site to site, the site also becomes a part of the label.
    """
    table = draft.table
    if "site" not in table.columns:
        return
    site_column = table.columns.pop("site")
    site_cells = [row.cells.pop("site", None) for row in table.rows]
    if _labels_are_sample_ids(draft):
        new_name = f"{draft.header('label')} (2)" if "lab_number" in table.columns else "lab_number"
        rename_column(table, "label", new_name)
    if "label" in table.columns and _prefix_labels_with_sites(table, site_cells):
        message = say(
            'Labels repeat, so "{header}" and "{other_header}" together name a profile.',
            header=site_column.header,
            other_header=draft.header("label"),
        )
        draft.report_column("labels_combined", "label", message)
    name = next((name for name in ("label", "location", "square") if name not in table.columns), None)
    if name:
        table.columns[name] = site_column
        for row, site_cell in zip(table.rows, site_cells):
            if site_cell:
                row.cells[name] = site_cell


def _labels_are_sample_ids(draft: TableDraft) -> bool:
    """Under a doubtful header such as "ID", a name that differs on every horizon numbers the samples, not the pits."""
    table = draft.table
    match = draft.assignment.matches.get("label")
    if match is None or "top_cm" not in table.columns:
        return False
    labels = [row.text("label") for row in table.rows]
    return match.rank > Rank.SURE and len(set(labels)) == len(labels)


def _prefix_labels_with_sites(table: Table, site_cells: list[Reading | None]) -> bool:
    """Does so only if some label occurs at more than one site. Returns whether it did."""
    typed_sites = [cell.value if cell else None for cell in site_cells]
    typed_labels = [row.text("label") for row in table.rows]
    filled_down = []
    site = None
    label = None
    for typed_site, typed_label in zip(typed_sites, typed_labels):
        site = typed_site or site
        label = typed_label or label
        filled_down.append((site, label))
    if len(set(filled_down)) == len({label for _, label in filled_down}):
        return False
    for row, typed_site, typed_label, (site, label) in zip(table.rows, typed_sites, typed_labels, filled_down):
        if site and label and (typed_site or typed_label):
            row.cells["label"] = Reading(typed_label or "", f"{site} {label}", repair=WITH_SITE)
    return True
